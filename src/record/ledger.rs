//! The record file: entries that are only ever added, chained by their hashes.

use super::files::{self, Existing};
use super::snapshot::Look;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::source::sha256;
use crate::notice::{Concern, Words, say};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value as Json, json};
use std::fmt::Write;
use std::path::{Path, PathBuf};

const FORMAT: &str = "seqwatch record";
const VERSION: u64 = 2;

/// One addition to the record.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Entry {
    pub time: String,
    pub program: String,
    pub note: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub brought: Option<Brought>,
    #[serde(flatten)]
    pub event: Event,
}

impl Entry {
    /// Returns when it was made, in this record or in the copy that it came from.
    pub fn time_made(&self) -> &str {
        self.brought.as_ref().map_or(&self.time, |brought| &brought.time)
    }
}

/// Where an entry came from, if it was first made in another copy of the record.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Brought {
    pub from: String,
    /// Its hash and time in that copy.
    pub hash: String,
    pub time: String,
    /// How many entries that copy began with in common with this record.
    pub entries_shared: usize,
}

/// What an entry records.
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
        /// The LLR of the signal that it judged, if that was not yet recorded.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        unrecorded_llr: Option<f64>,
    },
    /// A note that came with no new data.
    Note,
}

/// A record in memory.
#[derive(Debug, Default)]
pub struct Ledger {
    pub path: PathBuf,
    pub entries: Vec<Entry>,
    /// The entries as stored, so that writing keeps fields that this version does not know.
    stored: Vec<String>,
    /// The hash of each.
    hashes: Vec<String>,
    /// How many of them came from the file.
    saved: usize,
}

/// The file, with its entries still as text, so that they can be read side by side.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Document<'a> {
    format: Json,
    version: Json,
    head: Json,
    #[serde(borrow)]
    entries: Option<&'a RawValue>,
}

/// Returns the hash that an entry claims.
fn stated_hash(entry: &str) -> Option<String> {
    #[derive(Deserialize)]
    struct Hashed {
        hash: String,
    }
    serde_json::from_str::<Hashed>(entry).ok().map(|entry| entry.hash)
}

/// Reads the entries from `first` on. Each must match its hash, which covers that of the one
/// before.
fn checked(stored: &[String], first: usize) -> std::result::Result<Vec<Entry>, String> {
    let entry = |place: usize| {
        let number = place + 1;
        let unreadable = |error| format!("entry {number} cannot be read: {error}");
        let mut content: Json = serde_json::from_str(&stored[place]).map_err(unreadable)?;
        let stated = content.as_object_mut().and_then(|fields| fields.remove("hash"));
        let previous = json!(place.checked_sub(1).and_then(|before| stated_hash(&stored[before])));
        if stated != Some(hash(&content, &previous).into()) {
            let problem = "does not match its hash, so the record has been edited";
            return Err(format!("entry {number} {problem}"));
        }
        Entry::deserialize(content).map_err(unreadable)
    };
    let entries: Vec<_> = (first..stored.len()).into_par_iter().map(entry).collect();
    entries.into_iter().collect()
}

/// Appends a value's text for hashing. Keys come in order and numbers as their bits, so that the
/// hash depends on no way of printing them.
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

/// Returns an entry's hash, which covers the hash of the one before it.
fn hash(content: &Json, previous: &Json) -> String {
    let mut text = String::new();
    canonical(previous, &mut text);
    canonical(content, &mut text);
    // The two are hashed as a list.
    text.push_str("a2;");
    sha256(text.as_bytes())
}

/// Returns indented JSON in which a short value stays on one line.
fn readable(value: &Json, depth: usize) -> String {
    const LONGEST_LINE: usize = 140;
    let compact = value.to_string();
    let indent = "  ".repeat(depth);
    let block = |lines: Vec<String>, [open, close]: [char; 2]| {
        format!("{open}\n{indent}  {}\n{indent}{close}", lines.join(&format!(",\n{indent}  ")))
    };
    match value {
        Json::Array(items) if compact.len() > LONGEST_LINE => {
            block(items.iter().map(|item| readable(item, depth + 1)).collect(), ['[', ']'])
        }
        Json::Object(fields) if compact.len() > LONGEST_LINE => {
            let line = |(key, item)| format!("{}: {}", json!(key), readable(item, depth + 1));
            block(fields.iter().map(line).collect(), ['{', '}'])
        }
        _ => compact,
    }
}

impl Ledger {
    /// Reads a record and checks its hashes. The ledger is empty if there is no file yet.
    pub fn read(path: &Path) -> Result<Self> {
        if !path.try_exists().map_err(|error| Error::io("opened", path, &error))? {
            return Ok(Self { path: path.into(), ..Self::default() });
        }
        Self::parse(path, Source::File(path.into()).read()?)
    }

    /// Reads a record from the bytes of its file, and checks its hashes.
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
        let document: Document = serde_json::from_str(&text).or_else(|error| {
            let invalid = damaged("the record is damaged: it is not valid JSON".into());
            let other_json = error.is_data().then(Document::default);
            other_json.ok_or_else(|| invalid.at_line(error.line() as u64))
        })?;
        match document.version.as_u64().filter(|_| document.format == FORMAT) {
            Some(1..=VERSION) => {}
            Some(version @ 3..) => {
                return Err(damaged(format!(
                    "the record is of version {version}, from a newer seqwatch than this one"
                ))
                .remedy("Update seqwatch to open it. Nothing was changed."));
            }
            _ => return Err(damaged("this is not a seqwatch record".into())),
        }
        let listed = document.entries.and_then(|list| serde_json::from_str(list.get()).ok());
        let listed: Vec<&RawValue> =
            listed.ok_or_else(|| damaged("the record has no entries".into()))?;
        let stored: Vec<String> = listed.into_iter().map(|entry| entry.get().into()).collect();
        let entries = checked(&stored, 0).map_err(damaged)?;
        let hashes: Vec<String> =
            stored.par_iter().filter_map(|entry| stated_hash(entry)).collect();
        if document.head != json!(hashes.last()) {
            return Err(damaged("the last entries have been removed from the record".into()));
        }
        Ok(Self { path: path.into(), saved: entries.len(), entries, stored, hashes })
    }

    /// Returns what happened at each entry, in order.
    pub fn events(&self) -> impl DoubleEndedIterator<Item = &Event> {
        self.entries.iter().map(|entry| &entry.event)
    }

    /// Returns the hash of the last entry, which vouches for all of them.
    pub fn head(&self) -> Option<&str> {
        self.hashes.last().map(String::as_str)
    }

    /// Returns the hash of each entry, in order.
    pub fn hashes(&self) -> &[String] {
        &self.hashes
    }

    /// Adds an entry in memory. The file changes only on [`Self::save`].
    pub fn add(&mut self, event: Event, note: Option<String>) {
        self.append(event, note, None);
    }

    /// Adds an entry that was first made in another copy of the record.
    pub fn add_brought(&mut self, event: Event, note: Option<String>, brought: Brought) {
        self.append(event, note, Some(brought));
    }

    fn append(&mut self, event: Event, note: Option<String>, brought: Option<Brought>) {
        let entry = Entry {
            time: jiff::Timestamp::now().strftime("%Y-%m-%dT%H:%M:%SZ").to_string(),
            program: concat!("seqwatch ", env!("CARGO_PKG_VERSION")).into(),
            note,
            brought,
            event,
        };
        let mut stored = json!(entry);
        self.hashes.push(hash(&stored, &json!(self.head())));
        stored["hash"] = json!(self.head());
        self.stored.push(readable(&stored, 2));
        self.entries.push(entry);
    }

    /// Returns the record as its file holds it.
    pub fn text(&self) -> String {
        let head = json!(self.head());
        let entries = self.stored.join(",\n    ");
        format!(
            "{{\n  \"format\": \"{FORMAT}\",\n  \"version\": {VERSION},\n  \"head\": {head},\n  \
             \"entries\": [\n    {entries}\n  ]\n}}\n"
        )
    }

    /// Replaces the file in one step, so that a kill or a full disk leaves it as it was.
    pub fn save(&self, _: &Lock) -> Result<()> {
        // What cannot be read back must never take the place of what can.
        checked(&self.stored, self.saved).map_err(|problem| {
            Error::new(Concern::Record, problem).remedy("Nothing was changed.")
        })?;
        files::remove_leftovers(&self.path);
        files::write(&self.path, self.text().as_bytes(), Existing::Replace, &[])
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
        if self.0.metadata().is_ok_and(|metadata| metadata.len() == 0) {
            let _ = std::io::Write::write_all(&mut &self.0, b"This study has a record.\n");
        }
    }

    /// Returns the lock file of a record, if [`Self::mark`] has written in it.
    pub fn marked(record: &Path) -> Option<PathBuf> {
        Some(Self::path(record))
            .filter(|path| path.metadata().is_ok_and(|metadata| metadata.len() > 0))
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
        let locked = file.and_then(|file| file.lock().map(|()| Self(file)));
        locked.map_err(|error| Error::io("locked", &path, &error))
    }
}
