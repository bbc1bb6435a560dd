//! The choice of reports by their vaccine or dose.

use super::report::Passes;
use crate::error::{Error, Need, Result};
use crate::notice::{Concern, say};
use crate::settings::Key;
use crate::study::names::{Names, is_missing};
use crate::text::{listed, quoted};

/// The vaccines or doses that are wanted, and those that were seen.
#[derive(Debug, Default)]
pub struct Filter {
    pub wanted: Vec<String>,
    seen: Names,
    /// Whether each name in `seen` is wanted.
    passes: Vec<bool>,
}

impl Filter {
    pub fn new(wanted: &[String]) -> Self {
        Self { wanted: wanted.into(), ..Self::default() }
    }

    /// Says whether any of a row's cells is wanted.
    pub fn judge<'a>(
        &mut self,
        cells: impl Iterator<Item = &'a str>,
        key: fn(&str) -> String,
    ) -> Passes {
        let judge = |cell: &str| {
            let index = self.seen.index(cell);
            if index == self.passes.len() {
                self.passes.push(self.wanted.iter().any(|wanted| key(wanted) == key(cell)));
            }
            if self.passes[index] { Passes::Yes } else { Passes::No }
        };
        cells.filter(|cell| !is_missing(cell)).map(judge).max().unwrap_or(Passes::Unknown)
    }

    /// Refuses a choice that no report meets.
    pub fn check(&self, setting: Key, file: &str) -> Result<()> {
        let what = setting.name();
        if self.wanted.is_empty() || self.passes.contains(&true) {
            return Ok(());
        }
        let (remedy, need) = if self.seen.shown.is_empty() {
            let example = Key::Column.such_as(format!("{what}=HEADER"));
            (say!["Name its column, as in ", example, "."], Need::Mapping)
        } else {
            let seen = listed(self.seen.shown.iter().map(|name| quoted(name)));
            (say!["The file has ", seen, ". Change ", setting.ask(), "."], Need::Preparing)
        };
        let wanted = listed(self.wanted.iter().map(|name| quoted(name)));
        let problem = format!("no report has the {what} {wanted}");
        Err(Error::new(Concern::Reports, problem).in_file(file).remedy(remedy).needing(need))
    }
}
