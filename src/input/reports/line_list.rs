//! A line list once it has been read: its reports, with their reactions, vaccines and groups.

use super::groups::Groups;
use super::report::Report;
use crate::error::Result;
use crate::input::columns::report::Column;
use crate::input::columns::selection::Condition;
use crate::input::table::Table;
use crate::study::account::Findings;
use crate::study::calendar::Day;
use crate::study::limits;
use crate::study::names::Names;
use std::collections::BTreeMap;

/// The remedy for a line list that is too large.
pub const EXPORT_LESS: &str = "Export only the vaccine, the period and the columns that you need.";

/// The reports of all the files. Elsewhere a report or a term is an index into these.
#[derive(Debug, Default)]
pub struct LineList {
    pub reports: Vec<Report>,
    pub terms: Names,
    /// Pairs of report and term, sorted and distinct.
    pub reactions: Vec<(u32, u32)>,
    /// The pairs that only a follow-up gives, with the day on which the first of those was
    /// received.
    pub added: BTreeMap<(u32, u32), Option<Day>>,
    /// Each cell of reactions is one MedDRA term, and never free text.
    pub is_coded: bool,
    pub findings: Findings,
    /// Which kinds of column the files have.
    pub columns: Vec<Column>,
    /// The conditions of `--where`, each with whether the files have its column.
    pub conditions: Vec<(Condition, bool)>,
    pub groups: Groups,
    /// The vaccines and the doses that the wanted rows name.
    pub products: [Names; 2],
    /// The onset of a report's term, where its row gives another than the report's first row.
    pub own_onsets: BTreeMap<(u32, u32), Day>,
    /// The tables of reports, for the cells that a question shows. VAERS's are too large to keep.
    pub tables: Vec<Table>,
    /// The name of each table of reports, after the index of its first report.
    starts: Vec<(usize, String)>,
}

impl LineList {
    /// Begins a list with no reports.
    pub(super) fn new(conditions: Vec<Condition>, groups: Groups) -> Self {
        let conditions = conditions.into_iter().map(|condition| (condition, false)).collect();
        Self { conditions, groups, ..Self::default() }
    }

    /// Notes that the reports from here on come from this table.
    pub(super) fn begin_table(&mut self, name: &str) {
        self.starts.push((self.reports.len(), name.into()));
    }

    /// Returns the name of the table that a report came from.
    pub fn file_of(&self, report: usize) -> &str {
        self.starts.iter().rfind(|(first, _)| *first <= report).map_or("", |(_, name)| name)
    }

    /// Whether the time from the dose to the onset can be known.
    pub fn is_timed(&self) -> bool {
        Column::are_timed(|column| self.columns.contains(&column))
    }

    /// Returns the terms of a row. The reactions must be in order of row, as they are before rows
    /// are merged and once they have been sorted.
    pub(super) fn terms_of(&self, row: usize) -> impl Iterator<Item = u32> {
        let start = self.reactions.partition_point(|&(report, _)| (report as usize) < row);
        let of_row =
            self.reactions[start..].iter().take_while(move |&&(report, _)| report as usize == row);
        of_row.map(|&(_, term)| term)
    }

    /// Refuses a list that has grown beyond the limits.
    pub(super) fn check_size(&self) -> Result<()> {
        let sizes = [
            ("reports", self.reports.len(), limits::REPORTS),
            ("reactions in all", self.reactions.len(), limits::REACTIONS),
            ("different reactions", self.terms.shown.len(), limits::TERMS),
        ];
        for (what, size, limit) in sizes {
            if size > limit {
                return Err(limits::exceeded(what, limit as u64).remedy(EXPORT_LESS));
            }
        }
        Ok(())
    }
}
