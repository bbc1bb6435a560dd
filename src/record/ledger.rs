//! The record file: entries that are only ever added, chained by their hashes.

use super::files::{self, Existing};
use super::snapshot::Look;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::source::sha256;
use crate::notice::Concern;
use crate::notice::Words;
use crate::notice::say;
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use std::fmt::Write;
use std::path::{Path, PathBuf};

const FORMAT: &str = "seqwatch record";
const VERSION: u64 = 2;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Entry {
    pub time: String,
    pub program: String,
    pub note: Option<String>,
    #[serde(flatten)]
    pub event: Event,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Event {
    Look(Box<Look>),
    /// The plan changes from the next look on.
    Amendment {
        reason: String,
        changes: Vec<String>,
        plan: super::snapshot::Plan,
    },
    /// `look` counts the looks that stood at the time.
    Withdrawal {
        look: usize,
        reason: String,
    },
    /// Its reason is the entry's note.
    Decision {
        outcome: String,
        status: crate::settings::ReviewStatus,
        reviewer: String,
        after_signal: bool,
    },
    /// A note that came with no new data.
    Note,
}

#[derive(Debug)]
pub struct Ledger {
    pub path: PathBuf,
    pub entries: Vec<Entry>,
    /// The entries as stored, so that writing keeps fields that this version does not know.
    stored: Vec<Json>,
}

/// Keys in order and numbers as their bits, so that the hash depends on no way of printing them.
fn canonical(value: &Json, text: &mut String) {
    let _ = match value {
        Json::Number(n) => write!(text, "n{:x};", n.as_f64().unwrap_or(0.0).to_bits()),
        Json::String(s) => write!(text, "s{}:{s}", s.len()),
        Json::Array(items) => {
            for item in items {
                canonical(item, text);
            }
            write!(text, "a{};", items.len())
        }
        Json::Object(fields) => {
            for (key, item) in fields.iter().collect::<std::collections::BTreeMap<_, _>>() {
                let _ = write!(text, "k{}:{key}", key.len());
                canonical(item, text);
            }
            write!(text, "o{};", fields.len())
        }
        other => write!(text, "{other};"),
    };
}

/// An entry's hash covers the one before it.
fn hash(entry: &Json, previous: &Json) -> Json {
    let (mut content, mut text) = (entry.clone(), String::new());
    content.as_object_mut().map(|fields| fields.remove("hash"));
    canonical(&json!([previous, content]), &mut text);
    sha256(text.as_bytes()).into()
}

/// Indented JSON in which a short value stays on one line.
fn readable(value: &Json, depth: usize) -> String {
    let (compact, indent) = (value.to_string(), "  ".repeat(depth));
    let block = |lines: Vec<String>, [open, close]: [char; 2]| {
        format!("{open}\n{indent}  {}\n{indent}{close}", lines.join(&format!(",\n{indent}  ")))
    };
    match value {
        Json::Array(items) if compact.len() > 140 => {
            block(items.iter().map(|item| readable(item, depth + 1)).collect(), ['[', ']'])
        }
        Json::Object(fields) if compact.len() > 140 => block(
            fields
                .iter()
                .map(|(key, item)| format!("{}: {}", json!(key), readable(item, depth + 1)))
                .collect(),
            ['{', '}'],
        ),
        _ => compact,
    }
}

impl Ledger {
    /// An empty ledger if there is no file yet.
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = path
            .try_exists()
            .map_err(|e| Error::io("opened", path, &e))?
            .then(|| Source::File(path.into()).read())
            .transpose()?;
        let empty = Self { path: path.into(), entries: Vec::new(), stored: Vec::new() };
        bytes
            .map_or(Ok(None), |bytes| Self::parse(path, bytes).map(Some))
            .map(|ledger| ledger.unwrap_or(empty))
    }

    pub fn parse(path: &Path, bytes: Vec<u8>) -> Result<Self> {
        let damaged = |problem: String| {
            Error::new(Concern::Record, problem).in_file(path.display().to_string()).remedy(say![
                "Restore the record from a backup. Correct a mistake ",
                Words::either("with `seqwatch record --withdraw`", "by withdrawing its look"),
                ", never by editing."
            ])
        };
        let text = crate::input::table::decode(bytes, None)
            .map_err(|_| damaged("the record is damaged: it is not text".into()))?
            .text;
        let mut document: Json = serde_json::from_str(&text).map_err(|e| {
            damaged("the record is damaged: it is not valid JSON".into()).at_line(e.line() as u64)
        })?;
        match document["version"].as_u64().filter(|_| document["format"] == FORMAT) {
            Some(1..=VERSION) => {}
            Some(version @ 3..) => {
                return Err(damaged(format!(
                    "the record is of version {version}, from a newer seqwatch than this one"
                ))
                .remedy("Update seqwatch to open it. Nothing was changed."));
            }
            _ => return Err(damaged("this is not a seqwatch record".into())),
        }
        let Json::Array(stored) = document["entries"].take() else {
            return Err(damaged("the record has no entries".into()));
        };
        let (mut previous, mut entries) = (Json::Null, Vec::new());
        for (number, entry) in (1..).zip(&stored) {
            previous = hash(entry, &previous);
            if entry["hash"] != previous {
                return Err(damaged(format!(
                    "entry {number} does not match its hash, so the record has been edited"
                )));
            }
            entries.push(
                Entry::deserialize(entry)
                    .map_err(|e| damaged(format!("entry {number} cannot be read: {e}")))?,
            );
        }
        if document["head"] != previous {
            return Err(damaged("the last entries have been removed from the record".into()));
        }
        Ok(Self { path: path.into(), entries, stored })
    }

    /// The hash of the last entry, which vouches for all of them.
    pub fn head(&self) -> Option<&str> {
        self.stored.last().and_then(|entry| entry["hash"].as_str())
    }

    pub fn add(&mut self, event: Event, note: Option<String>) {
        let time = jiff::Timestamp::now().strftime("%Y-%m-%dT%H:%M:%SZ").to_string();
        let entry = Entry {
            time,
            program: concat!("seqwatch ", env!("CARGO_PKG_VERSION")).into(),
            note,
            event,
        };
        let mut stored = json!(entry);
        stored["hash"] = hash(&stored, &json!(self.head()));
        self.stored.push(stored);
        self.entries.push(entry);
    }

    /// Replaces the file in one step, so that a kill or a full disk leaves it as it was.
    pub fn save(&self, _: &Lock) -> Result<()> {
        let text = readable(
            &json!({"format": FORMAT, "version": VERSION, "head": self.head(), "entries": self.stored}),
            0,
        ) + "\n";
        // What cannot be read back must never take the place of what can.
        Self::parse(&self.path, text.clone().into_bytes())?;
        files::remove_leftovers(&self.path);
        files::write(&self.path, text.as_bytes(), Existing::Replace, &[])
    }
}

/// The sole right to add to a record. The system releases it however the process ends.
#[derive(Debug)]
pub struct Lock(std::fs::File);

impl Lock {
    fn path(record: &Path) -> PathBuf {
        record.canonicalize().unwrap_or_else(|_| record.into()).with_extension("lock")
    }

    /// Leaves word that there is a record, for a study file that cannot say so itself.
    pub fn mark(&self) {
        if self.0.metadata().is_ok_and(|own| own.len() == 0) {
            let _ = std::io::Write::write_all(&mut &self.0, b"This study has a record.\n");
        }
    }

    pub fn marked(record: &Path) -> Option<PathBuf> {
        Some(Self::path(record)).filter(|path| path.metadata().is_ok_and(|own| own.len() > 0))
    }

    /// Waits for any other writer. The lock is on a file of its own, since the record is replaced.
    pub fn take(record: &Path) -> Result<Self> {
        let path = Self::path(record);
        // Another account's lock file may be closed to writing, and can be locked all the same.
        let file = std::fs::File::options()
            .create(true)
            .append(true)
            .read(true)
            .open(&path)
            .or_else(|error| std::fs::File::open(&path).map_err(|_| error));
        file.and_then(|file| file.lock().map(|()| Self(file)))
            .map_err(|e| Error::io("locked", &path, &e))
    }
}
