//! What the TUI remembers for the user: recent files, and how a layout of columns was mapped.
//! It is a convenience, so a file that cannot be read or written is passed over.

use super::files::{self, Existing};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

const RECENT: usize = 8;

pub fn folders() -> Option<directories::ProjectDirs> {
    directories::ProjectDirs::from("", "", "seqwatch")
}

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
    pub fn of_user() -> Self {
        folders().map_or_else(Self::default, |folders| {
            Self::at(folders.data_local_dir().join("memory.json"))
        })
    }

    pub fn at(path: PathBuf) -> Self {
        let stored =
            std::fs::read(&path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        Self { path: Some(path), ..stored.unwrap_or_default() }
    }

    /// Returns a folder of the user's own in which the program may keep files.
    pub fn folder(&self) -> PathBuf {
        let own = self.path.as_ref().and_then(|path| path.parent());
        own.map_or_else(|| std::env::temp_dir().join("seqwatch"), Into::into)
    }

    pub fn note_recent(&mut self, entry: &Recent) {
        self.change(|memory| {
            memory.recent.retain(|known| known.data != entry.data);
            memory.recent.insert(0, entry.clone());
            memory.recent.truncate(RECENT);
        });
    }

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

    /// For a trainer.
    pub fn learning_csv(&self) -> String {
        crate::output::csv::of_rows(
            &["date", "activity", "right", "asked"],
            self.learning.iter().map(|own| serde_json::json!(own)),
        )
    }

    pub fn note_mapping(&mut self, layout: String, choices: Choices) {
        self.change(|memory| drop(memory.mappings.insert(layout, choices)));
    }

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
