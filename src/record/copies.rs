//! Other copies of a record that hold entries which it lacks.
//!
//! A shared folder leaves such a copy when two people write at once, and may put an old record
//! back. No copy is ever changed here: what it holds is added to the record as new entries.

use super::files::{self, Existing};
use super::ledger::{Brought, Entry, Event, Ledger};
use super::paths::file_name;
use super::{Setup, custody, history, judged, memory};
use crate::error::{Error, Result};

use crate::input::source::{folder_of, sha256};
use crate::notice::{Concern, Notice, Words, say};
use crate::settings::Method;
use crate::text::count;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// A warning tells of this many entries, and counts the rest.
const MOST_TOLD: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Origin {
    BesideTheRecord,
    /// The record as this user last saw it.
    LastSeen,
}

/// A copy of the record that holds entries which the record lacks.
struct OtherCopy {
    origin: Origin,
    ledger: Ledger,
    /// The places of its entries that the record lacks.
    lacking: Vec<usize>,
}

/// Returns the files beside a record that may be copies of it. Each service names them in its own
/// way, so any record will do that has no study file of its own.
fn neighbours(record: &Path) -> Vec<PathBuf> {
    let folder = folder_of(record);
    let is_stray = |path: &PathBuf| {
        let name = file_name(path);
        let has_study = name
            .strip_suffix(custody::SUFFIX)
            .is_some_and(|stem| custody::has_study_file(folder, stem));
        let is_record =
            name.contains(".record") && name.contains(".json") && !name.starts_with('.');
        is_record && !has_study && name != file_name(record)
    };
    let all = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut found: Vec<PathBuf> = all.map(|entry| entry.path()).filter(is_stray).collect();
    found.sort();
    found
}

fn is_named_after(copy: &Path, record: &Path) -> bool {
    file_name(copy).starts_with(file_name(record).trim_end_matches(".json"))
}

/// Where the record is kept as this user last saw it, out of reach of the shared folder.
struct LastSeen {
    copy: PathBuf,
    /// Holds the hash of the copy's last entry, which spares reading the copy.
    head: PathBuf,
}

impl LastSeen {
    fn of(ledger: &Ledger) -> Option<Self> {
        // Unit tests must not write among the user's own files.
        let folders = memory::folders().filter(|_| !cfg!(test))?;
        let path = ledger.path.canonicalize().ok()?;
        let identity = format!("{}\n{}", path.display(), ledger.hashes().first()?);
        let base =
            folders.data_local_dir().join("records").join(&sha256(identity.as_bytes())[..16]);
        Some(Self { copy: base.with_extension("json"), head: base.with_extension("head") })
    }

    fn head(&self) -> Option<String> {
        std::fs::read_to_string(&self.head).ok()
    }

    /// Whether it has an entry that this record lacks.
    fn is_ahead_of(&self, ledger: &Ledger) -> bool {
        self.head().is_some_and(|head| !ledger.hashes().contains(&head))
    }
}

/// Returns each entry's hash. One that was brought over goes by the hash that it first had.
fn identities(ledger: &Ledger) -> impl Iterator<Item = &str> {
    let entries = ledger.entries.iter().zip(ledger.hashes());
    entries.map(|(entry, hash)| entry.brought.as_ref().map_or(&**hash, |brought| &brought.hash))
}

/// Returns the copies that hold something new, and a warning for each that cannot be read.
fn search(record: &Ledger) -> (Vec<OtherCopy>, Vec<Notice>) {
    let beside = neighbours(&record.path).into_iter().map(|path| (Origin::BesideTheRecord, path));
    let last_seen = LastSeen::of(record).filter(|seen| seen.is_ahead_of(record));
    let mut known: HashSet<String> = identities(record).map(String::from).collect();
    let mut copies = Vec::new();
    let mut unreadable = Vec::new();
    for (origin, path) in beside.chain(last_seen.map(|seen| (Origin::LastSeen, seen.copy))) {
        let is_named = is_named_after(&path, &record.path);
        match Ledger::read(&path) {
            Ok(ledger) if is_named || ledger.hashes().first() == record.hashes().first() => {
                let is_new =
                    |(place, hash): (usize, &str)| known.insert(hash.into()).then_some(place);
                let lacking = identities(&ledger).enumerate().filter_map(is_new).collect();
                copies.push(OtherCopy { origin, ledger, lacking });
            }
            Err(_) if is_named => unreadable.push(Notice::new(
                Concern::Record,
                format!(
                    "{} looks like another copy of the record, but is damaged; see what it holds, \
                     and then move it to another folder",
                    file_name(&path)
                ),
            )),
            Ok(_) | Err(_) => {}
        }
    }
    copies.retain(|copy| !copy.lacking.is_empty());
    (copies, unreadable)
}

/// Keeps the record as it is now, unless that would lose an entry that was seen before. This is a
/// safeguard and not the record, so a failure is passed over.
pub(super) fn remember(ledger: &Ledger) {
    let (Some(seen), Some(head)) = (LastSeen::of(ledger), ledger.head()) else { return };
    let would_lose = || {
        let known: HashSet<&str> = identities(ledger).collect();
        Ledger::read(&seen.copy).is_ok_and(|kept| identities(&kept).any(|id| !known.contains(id)))
    };
    if seen.head().as_deref() == Some(head) || (seen.is_ahead_of(ledger) && would_lose()) {
        return;
    }
    let _ = std::fs::create_dir_all(folder_of(&seen.copy));
    if files::write(&seen.copy, ledger.text().as_bytes(), Existing::Replace, &[]).is_ok() {
        let _ = files::write(&seen.head, head.as_bytes(), Existing::Replace, &[]);
    }
}

/// Returns the first few of these entries in one sentence.
fn in_words<'a>(entries: impl ExactSizeIterator<Item = &'a Entry>) -> String {
    let untold = entries.len().saturating_sub(MOST_TOLD);
    let mut lines: Vec<String> = entries.take(MOST_TOLD).map(history::dated_words).collect();
    if untold > 0 {
        lines.push(format!("and {untold} more"));
    }
    if lines.is_empty() { "nothing".into() } else { lines.join("; ") }
}

impl OtherCopy {
    /// Returns how many entries it began with in common with the record.
    fn shared_with(&self, record: &Ledger) -> usize {
        self.ledger.hashes().iter().zip(record.hashes()).take_while(|(a, b)| a == b).count()
    }

    fn name(&self) -> String {
        match self.origin {
            Origin::BesideTheRecord => file_name(&self.ledger.path),
            Origin::LastSeen => "the record as it was last seen".into(),
        }
    }

    fn warning(&self, record: &Ledger) -> Notice {
        let opening = match self.origin {
            Origin::BesideTheRecord => {
                say![self.name(), " is a conflicting copy of the record. Only that copy holds: "]
            }
            Origin::LastSeen => say![
                "the record has lost entries since you last saw it, as if an older one had been \
                 put back",
                Words::either(format!(" (yours is kept as {})", self.ledger.path.display()), ""),
                ". It lacks: "
            ],
        };
        let words = say![
            opening,
            in_words(self.lacking.iter().map(|&place| &self.ledger.entries[place])),
            ". Only the record in use holds: ",
            in_words(record.entries[self.shared_with(record)..].iter()),
            ". To bring over the decisions and notes, ",
            Words::either("run `seqwatch record STUDY --bring-over`", "press H and then b")
        ];
        Notice::new(Concern::Record, words)
    }

    /// Returns an entry as it is to be added to the record, with its note. A look cannot take its
    /// place among the others after the fact, so it becomes a note, as does any change of plan.
    fn carried(&self, place: usize, shared: usize, rule: Method) -> (Event, Option<String>) {
        let entry = &self.ledger.entries[place];
        match entry.event.clone() {
            Event::Decision { outcome, status, reviewer, after_signal, unrecorded_llr } => {
                let judged = judged::first_signal(&self.ledger.entries[..place], &outcome, rule);
                let in_copy_alone = judged.filter(|look| look.place >= shared);
                let unrecorded_llr = unrecorded_llr.or_else(|| in_copy_alone?.llr(&outcome));
                let event =
                    Event::Decision { outcome, status, reviewer, after_signal, unrecorded_llr };
                (event, entry.note.clone())
            }
            Event::Note => (Event::Note, entry.note.clone()),
            Event::Look(_) | Event::Amendment { .. } | Event::Withdrawal { .. } => {
                (Event::Note, Some(format!("in that copy alone, {}", history::words(entry))))
            }
        }
    }
}

/// Returns a warning for each other copy that holds something new, or cannot be read.
pub(super) fn warnings(record: &Ledger) -> Vec<Notice> {
    let (copies, unreadable) = search(record);
    copies.iter().map(|copy| copy.warning(record)).chain(unreadable).collect()
}

/// Returns the warnings about other copies of a study's record, for commands that show no results.
pub fn conflicts(setup: &Setup) -> Vec<Notice> {
    custody::read(setup).map(|record| warnings(&record)).unwrap_or_default()
}

/// Adds to the record what only its other copies hold. Returns what was done, in words.
pub fn bring_over(setup: &Setup) -> Result<String> {
    let (lock, mut record) = custody::take(setup)?;
    let (copies, _) = search(&record);
    if copies.is_empty() {
        let problem = "no other copy holds anything that the record lacks";
        return Err(Error::new(Concern::Record, problem)
            .in_file(record.path.display().to_string())
            .remedy("A copy must lie in the same folder as the record."));
    }
    let rule = setup.as_filed()?.settings.primary.unwrap_or(Method::MaxSprt);
    let mut as_they_were = 0;
    let mut as_notes = 0;
    for copy in &copies {
        let shared = copy.shared_with(&record);
        let hashes: Vec<&str> = identities(&copy.ledger).collect();
        for &place in &copy.lacking {
            let entry = &copy.ledger.entries[place];
            let brought = Brought {
                from: copy.name(),
                hash: hashes[place].into(),
                time: entry.time_made().into(),
                entries_shared: shared,
            };
            let (event, note) = copy.carried(place, shared, rule);
            record.add_brought(event, note, brought);
            match entry.event {
                Event::Decision { .. } | Event::Note => as_they_were += 1,
                _ => as_notes += 1,
            }
        }
    }
    custody::save(&record, &lock, setup)?;
    let mut done = format!("Decisions and notes brought over: {as_they_were}.");
    if as_notes > 0 {
        let notes = count(as_notes, "note");
        done = format!(
            "{done} The other looks, amendments and withdrawals are told of in {notes}, and do not \
             count. If one should, make it again."
        );
    }
    Ok(done + " No copy was changed.")
}
