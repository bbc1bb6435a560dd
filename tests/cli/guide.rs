//! Plays the guide on the real program, in order, and holds its words and pictures to the screens.
//!
//! A page says what to do in comments such as `<!-- play: open a.csv | keys Enter | see Look 1 -->`.
//! A quotation, a bold figure or a picture must then be on the screen. `SEQWATCH_PICTURES=update`
//! draws the pictures afresh.

use crate::desk::Desk;
use crate::picture;
use crate::terminal::Terminal;
use std::path::{Path, PathBuf};

const PAGES: [&str; 6] =
    ["first-week", "every-week", "a-signal", "opening-files", "comparators", "a-class"];

struct Reader {
    desk: Desk,
    terminal: Option<Terminal>,
    is_drawing: bool,
}

/// Returns a text's words, without the frames and line breaks of a screen.
fn flowing(text: &str) -> String {
    text.split(|c: char| c.is_whitespace() || c == '│')
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}

fn key(word: &str) -> String {
    match word {
        "Enter" => "\r".into(),
        "Down" => "\x1b[B".into(),
        "Right" => "\x1b[C".into(),
        "Home" => "\x1b[H".into(),
        typed => typed.replace('_', " "),
    }
}

impl Reader {
    fn new() -> Self {
        let is_drawing = std::env::var_os("SEQWATCH_PICTURES").is_some();
        Self { desk: Desk::new(), terminal: None, is_drawing }
    }

    fn terminal(&mut self) -> &mut Terminal {
        self.terminal.as_mut().expect("the page has opened the program")
    }

    fn see(&mut self, words: &str) {
        println!("Looking for: {words}");
        self.terminal().wait_until(|screen| flowing(&screen.contents()).contains(&flowing(words)));
    }

    fn step(&mut self, step: &str) {
        let (verb, rest) = step.split_once(' ').unwrap_or((step, ""));
        let words: Vec<&str> = rest.split_whitespace().collect();
        match verb {
            "open" => {
                self.terminal = None;
                self.terminal = Some(Terminal::start(&words, picture::SIZE, &self.desk.path("")));
            }
            "keys" => drop(self.terminal().press(&words.into_iter().map(key).collect::<String>())),
            "see" => self.see(rest),
            "copy" => {
                std::fs::copy(self.desk.path(words[0]), self.desk.path(words[1])).unwrap();
            }
            "find" => assert!(self.desk.path(rest).exists(), "{rest}"),
            _ => panic!("{step} is no step"),
        }
    }

    /// Returns the screen, which must be among the frames of a stored picture.
    fn frame(&mut self, path: &Path) -> String {
        if self.is_drawing {
            self.terminal().settle();
        } else {
            println!(
                "Looking for {}. If it is out of date, set SEQWATCH_PICTURES=update.",
                path.display()
            );
            let stored = std::fs::read_to_string(path).unwrap();
            self.terminal().wait_until(|screen| stored.contains(&picture::frame(screen)));
        }
        picture::frame(self.terminal().parser.screen())
    }

    fn keep(&self, path: &Path, frames: &[String]) {
        let drawn = picture::document(frames);
        assert!(drawn.len() < 1_000_000);
        if self.is_drawing {
            std::fs::write(path, drawn).unwrap();
        }
    }

    /// `block` is one paragraph, table, quotation or listing.
    fn read(&mut self, block: &str, page: &Path) {
        if let Some(steps) = block.strip_prefix("<!-- play:") {
            steps.trim_end_matches("-->").split('|').for_each(|step| self.step(step.trim()));
        } else if let Some(listing) = block.strip_prefix("```csv ") {
            let (name, table) = listing.trim_end_matches('`').split_once('\n').unwrap();
            self.desk.put(name, table);
        } else if block.starts_with("> ") {
            self.see(&block.replace("> ", ""));
        } else if let Some((_, link)) =
            block.strip_prefix("![").and_then(|rest| rest.split_once("]("))
        {
            let path = page.with_file_name(link.trim_end_matches(')'));
            let frame = self.frame(&path);
            self.keep(&path, &[frame]);
        } else {
            let bold = block.split("**").skip(1).step_by(2);
            bold.filter(|text| text.starts_with(|c: char| c.is_ascii_digit()))
                .for_each(|figure| self.see(figure));
        }
    }
}

fn in_guide(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/guide").join(name)
}

#[test]
fn the_guide_can_be_followed_from_a_workbook_to_a_decision() {
    let mut reader = Reader::new();
    for name in PAGES {
        let page = in_guide(&format!("{name}.md"));
        for block in std::fs::read_to_string(&page).unwrap().split("\n\n") {
            reader.read(block.trim(), &page);
        }
    }
    let verified = reader.desk.text("verify resvax.toml");
    assert!(verified.contains("2 standing") && verified.contains("Myocarditis under review"));
}

#[test]
fn the_recording_steps_through_the_demo() {
    let mut reader = Reader::new();
    let path = in_guide("pictures/stepping.svg");
    reader.step("open");
    reader.see("Look 26/26");
    let mut frames = Vec::new();
    for look in 1..=26 {
        reader.step(if look == 1 { "keys Home" } else { "keys Right" });
        reader.see(&format!("Look {look}/26"));
        if look <= 10 || look % 2 == 0 {
            frames.push(reader.frame(&path));
        }
    }
    assert!(!frames[4].contains("SIGNAL") && frames[5].contains("SIGNAL"));
    reader.keep(&path, &frames);
}
