//! The account of how files were read: what was used, skipped and assumed.

use super::reconciliation::Balance;
use super::{Doubt, Doubted};
use crate::notice::Remedy;
use crate::notice::{Concern, Notice, Words};
use crate::settings::Key;
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Account {
    pub files: Vec<FileAccount>,
    /// What became of the events, doses and person-time of each file.
    pub reconciliation: Vec<Balance>,
    /// What can change the result. It is shown beside the verdict.
    pub warnings: Vec<Notice>,
    /// What is only for the record. It is shown on request.
    pub remarks: Vec<Notice>,
    pub flaw: Option<Flaw>,
    /// The settings that the user gave, of which an analysis may find some to have no effect.
    pub stated: crate::settings::Stated,
    /// Sentences that belong in an outcome's verdict, each after its outcome.
    pub cautions: Vec<(String, String)>,
    /// What the verdicts must say of the input. Each has a warning too, which gives its remedy.
    pub doubts: Vec<Doubted>,
    /// What a new study of these data should set, unless the user has chosen otherwise.
    pub advised: Vec<Remedy>,
}

/// The column in which a table of ours carries a caution.
pub const CAUTION: &str = "study_caution";

/// The column in which it carries the share of its reports that had not arrived, in per cent.
pub const REPORTS_TO_COME: &str = "study_per_cent_to_come";

/// The column of a prepared table whose windows may run past the next dose.
pub const NEXT_DOSE: &str = "windows_left_whole";

/// A published way of reaching expected counts under which false alarms are not held to alpha.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Flaw {
    Reporters,
    LastSeasonsCounts,
    ShareOfAllWeeks,
    Averaged,
}

impl Flaw {
    pub const ALL: [Self; 4] =
        [Self::Reporters, Self::LastSeasonsCounts, Self::ShareOfAllWeeks, Self::Averaged];
    /// The column in which a prepared table carries it.
    pub const HEADER: &'static str = "error_rate_not_controlled";

    fn warning(self) -> String {
        format!("the false-alarm rate is not controlled: {}", self.words())
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Reporters => {
                "person-time is summed over reporters only, an approximation in which the denominator depends on the numerator"
            }
            Self::LastSeasonsCounts => {
                "completeness comes from an earlier season's weekly counts, so the expected count depends on this season's"
            }
            Self::ShareOfAllWeeks => {
                "completeness is a share of all weeks' reports, not of one week's, which understates the expected count"
            }
            Self::Averaged => {
                "the completeness of recent weeks is an average of earlier ones, not their own"
            }
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, serde::Deserialize)]
pub struct FileAccount {
    pub file: String,
    /// The name of the source that the table was read from, which `file` may follow with a sheet.
    #[serde(skip)]
    pub source: String,
    /// What the table holds, such as "Poisson counts".
    pub kind: String,
    /// The file type, encoding and separator, or the sheet.
    pub format: String,
    pub sha256: String,
    pub rows: usize,
    pub columns: Vec<ColumnAccount>,
    /// Every sheet of the workbook that the table is in.
    #[serde(skip)]
    pub sheets: Vec<SheetAccount>,
}

/// What became of one sheet when a table was read from its workbook.
#[derive(Debug, Clone, PartialEq)]
pub struct SheetAccount {
    pub name: String,
    pub is_read: bool,
    pub holds_numbers: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, serde::Deserialize)]
pub struct ColumnAccount {
    pub header: String,
    /// `None` for a column that was not used.
    pub read_as: Option<String>,
}

impl Account {
    /// Enters something that can change the result.
    pub fn warn(&mut self, kind: Concern, file: &str, warning: impl Into<Words>) {
        enter(&mut self.warnings, Notice::new(kind, warning).in_file(file));
    }

    /// Enters a warning that has its own place, or that is a question.
    pub fn ask(&mut self, notice: Notice) {
        enter(&mut self.warnings, notice);
    }

    /// Enters a warning that is about a setting or the like, and not about a file.
    pub fn warn_about(
        &mut self,
        kind: Concern,
        subject: impl Into<Words>,
        warning: impl Into<Words>,
    ) {
        enter(&mut self.warnings, Notice::new(kind, subject.into().then(": ").then(warning)));
    }

    /// Enters a doubt about one series or outcome, or about all of them.
    pub fn doubt(&mut self, about: Option<&str>, doubt: Doubt) {
        let doubted = Doubted { about: about.map(String::from), doubt };
        if !self.doubts.contains(&doubted) {
            self.doubts.push(doubted);
        }
    }

    pub fn lose_control(&mut self, file: &str, flaw: Flaw) {
        self.flaw = self.flaw.or(Some(flaw));
        self.warn(Concern::ErrorRate, file, flaw.warning());
    }

    /// The same, where a setting and not a file is the cause.
    pub fn lose_control_by(&mut self, key: Key, flaw: Flaw) {
        self.flaw = self.flaw.or(Some(flaw));
        self.warn_about(Concern::ErrorRate, key, flaw.warning());
    }

    pub fn cautions_for(&self, outcome: &str) -> Vec<String> {
        let own = self
            .cautions
            .iter()
            .filter(|own| super::names::key(&own.0) == super::names::key(outcome));
        own.map(|own| crate::text::printable(&own.1).into_owned())
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect()
    }

    /// Adds another account's files and entries after these.
    pub fn absorb(&mut self, other: Self) {
        self.files.extend(other.files);
        self.reconciliation.extend(other.reconciliation);
        self.flaw = self.flaw.or(other.flaw);
        self.cautions.extend(other.cautions);
        self.doubts.extend(other.doubts);
        other.warnings.into_iter().for_each(|warning| enter(&mut self.warnings, warning));
        other.remarks.into_iter().for_each(|remark| enter(&mut self.remarks, remark));
    }

    /// Enters something that is only for the record.
    pub fn remark(&mut self, kind: Concern, file: &str, remark: impl Into<Words>) {
        enter(&mut self.remarks, Notice::new(kind, remark).in_file(file));
    }
}

fn enter(entries: &mut Vec<Notice>, entry: Notice) {
    if !entries.contains(&entry) {
        entries.push(entry);
    }
}

/// How often something happened, and the first lines at which it did.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Entry {
    pub what: &'static str,
    pub count: usize,
    pub first_lines: Vec<u64>,
}

#[derive(Debug, Clone, Default)]
pub struct Findings(BTreeMap<&'static str, Entry>);

impl Findings {
    /// Always `None`, to stand in for the value that was found wanting.
    pub fn note<T>(&mut self, what: &'static str, line: u64) -> Option<T> {
        self.add(what, line);
        None
    }

    pub fn add(&mut self, what: &'static str, line: u64) {
        let entry = self.0.entry(what).or_insert_with(|| Entry { what, ..Entry::default() });
        entry.count += 1;
        if entry.first_lines.len() < 5 {
            entry.first_lines.push(line);
        }
    }

    /// Counts without naming lines.
    pub fn tally(&mut self, what: &'static str, count: usize) {
        if count > 0 {
            self.0.entry(what).or_insert_with(|| Entry { what, ..Entry::default() }).count += count;
        }
    }

    pub fn absorb(&mut self, other: Self) {
        for Entry { what, count, first_lines } in other.0.into_values() {
            let own = self.0.entry(what).or_insert_with(|| Entry { what, ..Entry::default() });
            own.count += count;
            own.first_lines.extend(first_lines);
            own.first_lines.sort_unstable();
            own.first_lines.truncate(5);
        }
    }

    pub fn total(&self) -> usize {
        self.0.values().map(|entry| entry.count).sum()
    }

    /// The most frequent first.
    pub fn entries(self) -> Vec<Entry> {
        let mut entries: Vec<Entry> = self.0.into_values().collect();
        entries.sort_by_key(|entry| std::cmp::Reverse(entry.count));
        entries
    }
}
