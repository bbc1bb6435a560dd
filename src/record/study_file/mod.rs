//! The study file and the user's configuration: settings as commented TOML.

mod write;

pub use write::{create, update};

use super::files::{self, Existing};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::database::Address;
use crate::input::source::folder_of;
use crate::input::table::decode;
use crate::notice::Concern;
use crate::settings::{Group, Key, Override, Setting, Settings};
use crate::text::{nearest, quoted};
use std::path::{Path, PathBuf};
use toml_edit::{Document, Item, TableLike, Value};

const VERSION: i64 = 2;

/// Reads the values of one file. It has the text to tell an error's line, and the folder to resolve
/// paths.
struct Reader<'a> {
    text: &'a str,
    folder: &'a Path,
}

impl Reader<'_> {
    /// Gives an error the line on which `span` begins.
    fn place(&self, error: Error, span: Option<std::ops::Range<usize>>) -> Error {
        match span {
            Some(span) => error.at_line(1 + lines_before(self.text, span.start) as u64),
            None => error,
        }
    }

    /// Returns a value, or each value of a list, as it would be typed after a flag.
    fn texts(name: &str, item: &Item) -> Result<Vec<String>> {
        let single = |value: &Value| match value {
            Value::String(text) => Some(text.value().clone()),
            Value::Integer(n) => Some(n.value().to_string()),
            Value::Float(x) => Some(x.value().to_string()),
            Value::Boolean(b) => Some(b.value().to_string()),
            Value::Datetime(date) => Some(date.value().to_string()),
            Value::Array(_) | Value::InlineTable(_) => None,
        };
        let texts = match item.as_array() {
            Some(values) => values.iter().map(single).collect(),
            None => item.as_value().and_then(single).map(|text| vec![text]),
        };
        texts.ok_or_else(|| {
            Error::new(Concern::StudyFile, format!("{name} must be a value or a list of values"))
                .remedy("Write it as name = value.")
        })
    }

    /// A path is relative to the file, with either kind of slash.
    fn path(&self, text: &str) -> Result<PathBuf> {
        let literal = Some(self.folder.join(text)).filter(|path| path.exists());
        // In "data\new\table.csv" TOML reads a new line and a tab.
        if literal.is_none() && text.contains(char::is_control) {
            return Err(backslash());
        }
        Ok(literal.unwrap_or_else(|| self.folder.join(text.replace('\\', "/"))))
    }

    /// Returns the settings of a table in the order in which they apply, each checked by `allowed`.
    /// `other_keys` are the keys of the table that are not settings.
    fn assignments(
        &self,
        table: &dyn TableLike,
        other_keys: &[&str],
        allowed: &dyn Fn(&Setting) -> Result<()>,
    ) -> Result<Vec<(&'static Setting, Vec<String>)>> {
        let mut found = Vec::new();
        for (name, item) in table.iter().filter(|(name, _)| !other_keys.contains(name)) {
            let at_key = |error| self.place(error, table.key(name).and_then(toml_edit::Key::span));
            let setting = setting_named(name, other_keys).map_err(at_key)?;
            allowed(setting).map_err(at_key)?;
            found.push((setting, self.checked_texts(setting, name, item).map_err(at_key)?));
        }
        found.sort_by_key(|(setting, _)| setting.key);
        Ok(found)
    }

    /// Returns the values of a setting, with any paths resolved, if the setting accepts them.
    fn checked_texts(&self, setting: &Setting, name: &str, item: &Item) -> Result<Vec<String>> {
        let mut texts = Self::texts(name, item).map_err(|error| {
            if setting.key == Key::Outcome {
                error.remedy("For one outcome's own settings, write [outcomes.\"Its name\"].")
            } else {
                error
            }
        })?;
        for text in texts.iter_mut().filter(|text| setting.names_file(text)) {
            *text = self.path(text)?.to_string_lossy().into();
        }
        setting.assign(&mut Settings::default(), &texts)?;
        Ok(texts)
    }

    /// Returns the files or the database that a study file names under `data`.
    fn data(&self, document: &Document<&str>) -> Result<Vec<Source>> {
        let item = document.get("data");
        let texts = item.map(|item| Self::texts("data", item)).transpose()?.unwrap_or_default();
        if texts.is_empty() {
            return Err(Error::new(Concern::StudyFile, "the study file names no data")
                .remedy("Add a line such as data = \"counts.csv\" near the top."));
        }
        let sources: Result<Vec<Source>> = texts.iter().map(|text| self.source(text)).collect();
        sources.map_err(|error| self.place(error, item.and_then(Item::span)))
    }

    fn source(&self, text: &str) -> Result<Source> {
        let Some(address) = Address::of(text) else { return self.path(text).map(Source::File) };
        if address.given()?.get("password").is_some() {
            let problem = "the database's URL has a password, which a study file must not keep";
            let remedy = "Take it out, and put it in PGPASSWORD or the password file (~/.pgpass, \
                          or pgpass.conf on Windows).";
            return Err(Error::new(Concern::StudyFile, problem).remedy(remedy));
        }
        Ok(Source::Database(address))
    }

    /// Returns the settings under `[outcomes]`, which hold for single outcomes.
    fn overrides(&self, item: &Item) -> Result<Vec<Override>> {
        let malformed = |item: &Item| {
            let error =
                Error::new(Concern::StudyFile, "outcomes must hold a table for each outcome")
                    .remedy("Write [outcomes.\"Its name\"], and its settings below.");
            self.place(error, item.span())
        };
        let mut overrides = Vec::new();
        for (outcome, table) in item.as_table_like().ok_or_else(|| malformed(item))?.iter() {
            let table = table.as_table_like().ok_or_else(|| malformed(table))?;
            for (setting, texts) in self.assignments(table, &[], &allowed_for_one_outcome)? {
                overrides.push(Override { outcome: outcome.into(), key: setting.key, texts });
            }
        }
        Ok(overrides)
    }
}

fn lines_before(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Finds a setting by its name. An unknown name may be a slip for one of the `other_keys`.
fn setting_named(name: &str, other_keys: &[&str]) -> Result<&'static Setting> {
    Setting::named(name).map_err(|error| {
        let known = other_keys.iter().copied().chain(Setting::all().map(|setting| setting.name));
        match nearest(name, known).filter(|near| other_keys.contains(near)) {
            Some(near) => error.remedy(format!("Did you mean {}?", quoted(near))),
            None => error,
        }
    })
}

fn allowed_in_study(setting: &Setting) -> Result<()> {
    if setting.belongs_to_study() || setting.group == Group::Display {
        return Ok(());
    }
    let problem = format!("{} is not a setting of an analysis", setting.name);
    Err(Error::new(Concern::StudyFile, problem)
        .remedy("Give it as a flag of the command that it belongs to."))
}

fn allowed_for_one_outcome(setting: &Setting) -> Result<()> {
    if setting.is_per_outcome {
        return Ok(());
    }
    let problem = format!("{} cannot differ between outcomes", setting.name);
    Err(Error::new(Concern::StudyFile, problem).remedy("Move it above the first [outcomes] table."))
}

/// Returns the error for a Windows path between double quotes.
fn backslash() -> Error {
    let problem = "between double quotes a backslash begins an escape, so it cannot part the \
                   folders of a path";
    let remedy = "Use forward slashes, as in \"C:/data/counts.csv\", or single quotes, as in \
                  'C:\\data\\counts.csv'.";
    Error::new(Concern::StudyFile, problem).remedy(remedy)
}

fn syntax_error(text: &str, cause: &toml_edit::TomlError) -> Error {
    let start = cause.span().map_or(0, |span| span.start);
    let line = text.lines().nth(lines_before(text, start));
    let error = if line.is_some_and(|line| line.contains('\\') && line.contains('"')) {
        backslash()
    } else {
        let problem = format!("this is not valid TOML: {}", cause.message().trim());
        Error::new(Concern::StudyFile, problem)
            .remedy("Put text in quotes, as in risk-window = \"1-28\".")
    };
    Reader { text, folder: Path::new("") }.place(error, cause.span())
}

/// Parses the text, and refuses a version that this program cannot read.
fn parse(text: &str) -> Result<Document<&str>> {
    let document = Document::parse(text).map_err(|cause| syntax_error(text, &cause))?;
    match document.get("version").map(Item::as_integer) {
        None | Some(Some(1..=VERSION)) => Ok(document),
        Some(Some(version @ 3..)) => Err(Error::new(
            Concern::StudyFile,
            format!("the file is of version {version}, from a newer seqwatch than this one"),
        )
        .remedy("Update seqwatch to open it.")),
        Some(_) => Err(Error::new(Concern::StudyFile, "the version is not one that exists")
            .remedy(format!("Write version = {VERSION}."))),
    }
}

fn is_first_version(document: &Document<&str>) -> bool {
    document.get("version").and_then(Item::as_integer).is_none_or(|version| version == 1)
}

/// Version 1 expected a dose's whole window at its look. Its studies go on so, lest their records
/// break.
fn has_old_dating(document: &Document<&str>) -> bool {
    is_first_version(document) && !document.contains_key(Key::CountedBy.name())
}

/// Returns each setting that a study file takes from the user's configuration, with its value.
pub fn borrowed(path: &Path, configuration: &Settings) -> Vec<String> {
    let Ok((_, configured)) = read(path, configuration.clone()) else { return Vec::new() };
    let Ok((_, alone)) = read(path, Settings::default()) else { return Vec::new() };
    let line = |setting: &Setting| {
        let value = write::stated(setting, &configured, folder_of(path));
        format!("{} = {}", setting.name, value.map(|value| value.to_string()).unwrap_or_default())
    };
    let differences = configured.differences(&alone);
    differences.into_iter().filter(|setting| setting.belongs_to_study()).map(line).collect()
}

/// Returns the name of the record that a study file says it has.
pub fn record_named(path: &Path) -> Option<String> {
    let text = text_of(path).ok()?;
    let document = parse(&text).ok()?;
    document.get("record")?.as_str().map(String::from)
}

/// Writes the record's name in a study file, and returns whether the file now has it. A file of
/// version 1 is left as it is.
pub fn name_record(path: &Path, record: &str) -> bool {
    let write = || {
        let text = text_of(path).ok()?;
        let mut document =
            parse(&text).ok().filter(|document| !is_first_version(document))?.into_mut();
        document["record"] = record.into();
        if let Some(mut key) = document.key_mut("record") {
            key.leaf_decor_mut().set_prefix("\n# The record of this study's looks\n");
        }
        files::write(path, document.to_string().as_bytes(), Existing::Replace, &[]).ok()
    };
    record_named(path).is_some_and(|named| named == record) || write().is_some()
}

/// Whether a study file dates events by vaccination only because of its age.
pub fn keeps_old_dating(path: &Path) -> bool {
    text_of(path).is_ok_and(|text| parse(&text).is_ok_and(|document| has_old_dating(&document)))
}

/// Returns the text of a file, in whatever encoding it was saved.
pub fn text_of(path: &Path) -> Result<String> {
    let bytes = Source::File(path.into()).read()?;
    let decoded = decode(bytes, None).map_err(|error| error.remedy("Save it as plain text."))?;
    Ok(decoded.text)
}

/// Returns a study file's data files and settings. Only a file of version 1 takes from `settings`
/// anything that affects a result.
pub fn read(path: &Path, settings: Settings) -> Result<(Vec<Source>, Settings)> {
    text_of(path)
        .and_then(|text| read_text(&text, path.parent().unwrap_or(Path::new("")), settings))
        .map_err(|error| error.in_file(path.display().to_string()))
}

/// Does the work of [`read`] on the text of a study file that lies in `folder`.
pub fn read_text(
    text: &str,
    folder: &Path,
    mut settings: Settings,
) -> Result<(Vec<Source>, Settings)> {
    let document = parse(text)?;
    let reader = Reader { text, folder };
    if !is_first_version(&document) {
        settings = Settings { theme: settings.theme, ascii: settings.ascii, ..Settings::default() };
    }
    let other_keys = ["version", "data", "record", "outcomes"];
    for (setting, texts) in
        reader.assignments(document.as_table(), &other_keys, &allowed_in_study)?
    {
        setting.assign(&mut settings, &texts)?;
    }
    if has_old_dating(&document) {
        settings.counted_by = Some(crate::settings::Dating::Vaccination);
    }
    settings.overrides = match document.get("outcomes") {
        Some(item) => reader.overrides(item)?,
        None => Vec::new(),
    };
    Ok((reader.data(&document)?, settings))
}

/// Returns where the user's configuration is, or would be.
pub fn configuration_path() -> Option<PathBuf> {
    std::env::var_os("SEQWATCH_CONFIG")
        .map(PathBuf::from)
        .or_else(|| Some(super::memory::folders()?.config_dir().join("config.toml")))
}

/// Returns the defaults, with the user's own over them.
pub fn configuration() -> Result<Settings> {
    let Some(path) = configuration_path().filter(|path| path.exists()) else {
        return Ok(Settings::default());
    };
    read_configuration(&path).map_err(|error| error.in_file(path.display().to_string()))
}

fn read_configuration(path: &Path) -> Result<Settings> {
    let text = text_of(path)?;
    let document = parse(&text)?;
    let reader = Reader { text: &text, folder: folder_of(path) };
    let mut settings = Settings::default();
    for (setting, texts) in reader.assignments(document.as_table(), &["version"], &|_| Ok(()))? {
        setting.assign(&mut settings, &texts)?;
    }
    Ok(settings)
}
