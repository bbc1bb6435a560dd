//! The account of how files were read: what was used, skipped and assumed.

use super::reconciliation::Balance;
use super::{Doubt, Doubted, names};
use crate::notice::{Concern, Notice, Remedy, Words};
use crate::settings::{Key, Stated};
use crate::text::printable;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

/// The most lines that are named for one finding.
const LINES_NAMED: usize = 5;

/// All that the user should be able to learn about how the input was read.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Account {
    pub files: Vec<FileAccount>,
    /// What became of the events, doses and person-time of each file.
    pub reconciliation: Vec<Balance>,
    /// What can change the result. It is shown beside the verdict.
    pub warnings: Vec<Notice>,
    /// What is only for the record. It is shown on request.
    pub remarks: Vec<Notice>,
    /// The first reason, if any, why false alarms are not held to alpha.
    pub flaw: Option<Flaw>,
    /// The settings that the user gave, of which an analysis may find some to have no effect.
    pub stated: Stated,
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
    /// Person-time is summed over the people who reported.
    Reporters,
    /// Completeness comes from an earlier season's weekly counts.
    LastSeasonsCounts,
    /// Completeness is a share of all weeks' reports.
    ShareOfAllWeeks,
    /// The completeness of recent weeks is an average of earlier ones.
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

    /// Returns what is wrong, as a clause of a warning.
    pub fn words(self) -> &'static str {
        match self {
            Self::Reporters => {
                "person-time is summed over reporters only, an approximation in which the \
                 denominator depends on the numerator"
            }
            Self::LastSeasonsCounts => {
                "completeness comes from an earlier season's weekly counts, so the expected count \
                 depends on this season's"
            }
            Self::ShareOfAllWeeks => {
                "completeness is a share of all weeks' reports, not of one week's, which \
                 understates the expected count"
            }
            Self::Averaged => {
                "the completeness of recent weeks is an average of earlier ones, not their own"
            }
        }
    }
}

/// How one table was read.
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

/// What one column of a table was read as.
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

    /// Enters that false alarms are not held to alpha, because of how a file was made.
    pub fn lose_control(&mut self, file: &str, flaw: Flaw) {
        self.flaw = self.flaw.or(Some(flaw));
        self.warn(Concern::ErrorRate, file, flaw.warning());
    }

    /// Does the same where a setting, and not a file, is the cause.
    pub fn lose_control_by(&mut self, key: Key, flaw: Flaw) {
        self.flaw = self.flaw.or(Some(flaw));
        self.warn_about(Concern::ErrorRate, key, flaw.warning());
    }

    /// Returns the cautions about one outcome, in alphabetical order and each once.
    pub fn cautions_for(&self, outcome: &str) -> Vec<String> {
        let mut cautions = BTreeSet::new();
        for (about, caution) in &self.cautions {
            if names::key(about) == names::key(outcome) {
                cautions.insert(printable(caution).into_owned());
            }
        }
        cautions.into_iter().collect()
    }

    /// Adds another account's files and entries after these.
    pub fn absorb(&mut self, other: Self) {
        self.files.extend(other.files);
        self.reconciliation.extend(other.reconciliation);
        self.flaw = self.flaw.or(other.flaw);
        self.cautions.extend(other.cautions);
        self.doubts.extend(other.doubts);
        for warning in other.warnings {
            enter(&mut self.warnings, warning);
        }
        for remark in other.remarks {
            enter(&mut self.remarks, remark);
        }
    }

    /// Enters something that is only for the record.
    pub fn remark(&mut self, kind: Concern, file: &str, remark: impl Into<Words>) {
        enter(&mut self.remarks, Notice::new(kind, remark).in_file(file));
    }
}

/// Adds a notice unless it is there already.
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

/// A count of each thing that was found in the rows of a file.
#[derive(Debug, Clone, Default)]
pub struct Findings(BTreeMap<&'static str, Entry>);

impl Findings {
    fn entry(&mut self, what: &'static str) -> &mut Entry {
        self.0.entry(what).or_insert_with(|| Entry { what, ..Entry::default() })
    }

    /// Counts a finding at a line. It always returns `None`, to stand in for the value that was
    /// found wanting.
    pub fn note<T>(&mut self, what: &'static str, line: u64) -> Option<T> {
        self.add(what, line);
        None
    }

    /// Counts a finding at a line.
    pub fn add(&mut self, what: &'static str, line: u64) {
        let entry = self.entry(what);
        entry.count += 1;
        if entry.first_lines.len() < LINES_NAMED {
            entry.first_lines.push(line);
        }
    }

    /// Counts without naming lines.
    pub fn tally(&mut self, what: &'static str, count: usize) {
        if count > 0 {
            self.entry(what).count += count;
        }
    }

    /// Adds the findings from another part of the file.
    pub fn absorb(&mut self, other: Self) {
        for Entry { what, count, first_lines } in other.0.into_values() {
            let entry = self.entry(what);
            entry.count += count;
            entry.first_lines.extend(first_lines);
            entry.first_lines.sort_unstable();
            entry.first_lines.truncate(LINES_NAMED);
        }
    }

    /// Returns how often anything was found.
    pub fn total(&self) -> usize {
        self.0.values().map(|entry| entry.count).sum()
    }

    /// Returns the findings, the most frequent first.
    pub fn entries(self) -> Vec<Entry> {
        let mut entries: Vec<Entry> = self.0.into_values().collect();
        entries.sort_by_key(|entry| std::cmp::Reverse(entry.count));
        entries
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_findings_keep_the_whole_count_and_the_first_lines() {
        let [mut late, early] = [10, 1].map(|first| {
            let mut findings = Findings::default();
            for line in first..first + 3 {
                findings.add("no date", line);
            }
            findings
        });
        late.absorb(early);
        let merged = Entry { what: "no date", count: 6, first_lines: vec![1, 2, 3, 10, 11] };
        assert_eq!(late.entries(), [merged]);
    }
}
