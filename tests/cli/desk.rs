//! A scratch folder with the sample files, and the program run in it.

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub struct Desk(tempfile::TempDir);

/// Words split at spaces, except inside quotes.
pub fn words(line: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut is_quoted = false;
    for c in line.chars() {
        match c {
            '"' | '\'' => is_quoted = !is_quoted,
            _ if c.is_whitespace() && !is_quoted => words.push(String::new()),
            _ => words.last_mut().unwrap().push(c),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.copy_from("sample-data");
        desk
    }

    /// Copies the files of one of the project's folders.
    pub fn copy_from(&self, folder: &str) {
        for entry in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder))
            .unwrap()
            .flatten()
            .filter(|e| e.path().is_file())
        {
            std::fs::copy(entry.path(), self.0.path().join(entry.file_name())).unwrap();
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Any program, kept away from the user's own configuration.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .envs(["HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"].map(|name| (name, self.0.path())));
        command.env("SEQWATCH_CONFIG", self.path("config.toml"));
        command
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_seqwatch"));
        command.args(words(line));
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    #[track_caller]
    pub fn text(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{line} --format json"))).unwrap()
    }

    /// The analysis of a table.
    #[track_caller]
    pub fn analyze(&self, table: impl AsRef<[u8]>, flags: &str) -> Value {
        self.put("table.csv", table).json(&format!("analyze table.csv {flags}"))
    }

    #[track_caller]
    pub fn refuses(&self, line: &str, mentions: &[&str]) {
        let output = self.run(line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{line}: {message}");
        assert!(
            mentions.iter().all(|word| message.contains(word)),
            "{line}: not all of {mentions:?} in {message}"
        );
    }
}

/// The value at a dotted path; `*` maps over a list.
pub fn at(value: &Value, path: &str) -> Value {
    let (head, rest) = path.split_once('.').unwrap_or((path, ""));
    match head {
        "" => value.clone(),
        "*" => value.as_array().unwrap().iter().map(|item| at(item, rest)).collect(),
        _ => at(head.parse::<usize>().map_or(&value[head], |i| &value[i]), rest),
    }
}

#[track_caller]
pub fn number(value: &Value, path: &str) -> f64 {
    at(value, path).as_f64().unwrap_or_else(|| panic!("{path} is {}", at(value, path)))
}

#[track_caller]
pub fn near(value: &Value, path: &str, want: &[f64], tolerance: f64) {
    let found = at(value, path);
    let got: Vec<f64> = found
        .as_array()
        .map_or(vec![&found], |items| items.iter().collect())
        .iter()
        .filter_map(|x| x.as_f64())
        .collect();
    let agrees =
        got.len() == want.len() && got.iter().zip(want).all(|(g, w)| (g - w).abs() <= tolerance);
    assert!(agrees, "{path} is {found}, wanted {want:?}");
}

#[track_caller]
pub fn warns(value: &Value, text: &str) {
    assert!(
        value["warnings"].as_array().unwrap().iter().any(|w| w.as_str().unwrap().contains(text)),
        "no {text:?} in {}",
        value["warnings"]
    );
}

/// Something is in the account for the record, and is no warning.
#[track_caller]
pub fn remarks(value: &Value, text: &str) {
    let has = |list: &str| {
        value[list].as_array().unwrap().iter().any(|entry| entry.as_str().unwrap().contains(text))
    };
    assert!(
        has("remarks") && !has("warnings"),
        "{text:?} in {} and {}",
        value["remarks"],
        value["warnings"]
    );
}
