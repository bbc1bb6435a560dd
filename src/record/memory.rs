//! What the TUI remembers for the user: recent files, and how a layout of columns was mapped.
//! It is a convenience, so a file that cannot be read or written is passed over.

use super::files::{self, Existing};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// How many recent sets of files are kept.
const RECENT: usize = 8;

/// Returns where this system keeps the user's configuration and data for the program.
pub fn folders() -> Option<directories::ProjectDirs> {
    directories::ProjectDirs::from("", "", "seqwatch")
}

/// Files that were opened together.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Recent {
    pub data: Vec<PathBuf>,
    pub doses: Option<PathBuf>,
    pub rates: Option<PathBuf>,
}

/// A lesson that was finished, or a drill that was called.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Attempt {
    pub date: String,
    pub activity: String,
    /// Of its predictions or calls.
    pub right: usize,
    pub asked: usize,
}

/// Settings by name, as they would be typed.
pub type Choices = BTreeMap<String, Vec<String>>;

/// All that is remembered for one user.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    pub recent: Vec<Recent>,
    /// By the headers of the table.
    pub mappings: BTreeMap<String, Choices>,
    /// What the learner has done, in order.
    pub learning: Vec<Attempt>,
    #[serde(skip)]
    path: Option<PathBuf>,
}

impl Memory {
    /// Reads the memory from its usual place.
    pub fn of_user() -> Self {
        folders().map_or_else(Self::default, |folders| {
            Self::at(folders.data_local_dir().join("memory.json"))
        })
    }

    /// Reads the memory that is kept at this path.
    pub fn at(path: PathBuf) -> Self {
        let stored =
            std::fs::read(&path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        Self { path: Some(path), ..stored.unwrap_or_default() }
    }

    /// Returns a folder of the user's own in which the program may keep files.
    pub fn folder(&self) -> PathBuf {
        let folder = self.path.as_ref().and_then(|path| path.parent());
        folder.map_or_else(|| std::env::temp_dir().join("seqwatch"), Into::into)
    }

    /// Puts these files at the head of the recent ones.
    pub fn note_recent(&mut self, entry: &Recent) {
        self.change(|memory| {
            memory.recent.retain(|known| known.data != entry.data);
            memory.recent.insert(0, entry.clone());
            memory.recent.truncate(RECENT);
        });
    }

    /// Adds a lesson or a drill that was done today.
    pub fn note_attempt(&mut self, activity: String, (right, asked): (usize, usize)) {
        self.change(|memory| {
            memory.learning.push(Attempt {
                date: crate::output::report::today(),
                activity,
                right,
                asked,
            });
        });
    }

    /// Returns the learner's attempts as CSV, for a trainer.
    pub fn learning_csv(&self) -> String {
        crate::output::csv::of_rows(
            &["date", "activity", "right", "asked"],
            self.learning.iter().map(|attempt| serde_json::json!(attempt)),
        )
    }

    /// Remembers how a table with these headers was mapped.
    pub fn note_mapping(&mut self, layout: String, choices: Choices) {
        self.change(|memory| drop(memory.mappings.insert(layout, choices)));
    }

    /// Applies an edit to the latest stored memory, and writes it back.
    fn change(&mut self, edit: impl FnOnce(&mut Self)) {
        // Another window may have remembered something meanwhile.
        if let Some(path) = self.path.clone().filter(|path| path.exists()) {
            *self = Self::at(path);
        }
        edit(self);
        if let (Some(path), Ok(bytes)) = (&self.path, serde_json::to_vec_pretty(self)) {
            let _ = std::fs::create_dir_all(crate::input::source::folder_of(path));
            let _ = files::write(path, &bytes, Existing::Replace, &[]);
        }
    }
}
