//! Adds the rows of each table to a line list.
//!
//! A *main* table has a row for each report. A *side* table adds reactions or vaccines to those
//! reports, which it names by their identifiers.

use super::dates::{self, Dates};
use super::duplicates::{Keys, Person};
use super::filter::Filter;
use super::line_list::LineList;
use super::places::{Identity, Places, content};
use super::report::{Passes, Reason, Report};
use super::sex::Sexes;
use super::sheet::Sheet;
use super::{follow_ups, values};
use crate::error::Result;
use crate::input::columns::report::Column;
use crate::input::table::{CELL_BREAK, Rewritten, Row, report_skipped};
use crate::notice::{Concern, Notice};
use crate::settings::{DateOrder, Key, Settings};
use crate::study::names::{dose_key, is_missing, key, squashed};
use crate::study::{Account, limits};
use rayon::slice::ParallelSliceMut;
use std::hash::{DefaultHasher, Hash, Hasher};

/// Two vaccines or doses are enough to know that there are several, and a few more to name them.
const MOST_PRODUCTS: usize = 9;

/// A line list in the making.
pub struct Reader<'a> {
    settings: &'a Settings,
    pub list: LineList,
    duplicates: Keys,
    vaccines: Filter,
    doses: Filter,
    sexes: Sexes<'a>,
    /// Each follow-up, with the hash of its first report's identity.
    follow_ups: Vec<(u32, Option<u64>)>,
    /// Room for a row whose dose has been renumbered, which is used again for each row.
    room: Rewritten,
}

/// Hashes an identifier with the number of a follow-up, which is `None` for a first report.
fn hash(id: &str, follow_up: Option<i32>) -> u64 {
    let mut hasher = DefaultHasher::new();
    (id, follow_up).hash(&mut hasher);
    hasher.finish()
}

impl<'a> Reader<'a> {
    /// Begins with a list that has its conditions and groups, but no reports.
    pub fn new(list: LineList, settings: &'a Settings) -> Self {
        Self {
            settings,
            list,
            duplicates: Keys::default(),
            vaccines: Filter::new(&settings.vaccine),
            doses: Filter::new(&settings.dose),
            sexes: Sexes::new(settings),
            follow_ups: Vec::new(),
            room: Rewritten::default(),
        }
    }

    /// Reads a main table, and returns its number of rows. `has_sides` says whether any side table
    /// will follow.
    pub fn read_main(
        &mut self,
        sheet: &Sheet,
        has_sides: bool,
        account: &mut Account,
    ) -> Result<usize> {
        sheet.require_dates(&self.list, self.settings)?;
        self.list.begin_table(&sheet.table.name);
        self.duplicates.is_joined = has_sides || sheet.has(Column::Order);
        self.duplicates.is_vaers = sheet.is_vaers;
        let places = Places::of(sheet, &mut self.list, self.settings)?;
        let order = if sheet.is_vaers && !sheet.table.is_workbook {
            self.settings.date_order.unwrap_or(DateOrder::MonthFirst)
        } else {
            dates::order(sheet, &places, self.settings, account)?
        };
        let mut dates = Dates::new(sheet, &places, order, self.settings);
        let mut first_rounded = None;
        let sheet_number = account.files.len();
        let rows = sheet.table.each_row(limits::RECORD_ROWS, account, |row| {
            let Identity { mut id, follow_up } = places.identify(row, sheet)?;
            let index = self.list.reports.len() as u32;
            let days = dates.of(row, &mut self.list.findings)?;
            let mut report = values::report(row, &places, days, &mut self.list.findings);
            report.sex = self.sexes.of(row, sheet, &places)?;
            if id.is_some_and(|id| places.is_rounded(id)) {
                first_rounded.get_or_insert(row.line);
                id = None;
            }
            let identity = id.map(|id| hash(id, follow_up));
            let person = Person::of(row, &places);
            self.duplicates.add(index, identity, person, content(row, &places, sheet_number));
            if follow_up.is_some() {
                // Of a follow-up, only the terms and the day of receipt are used.
                let Report { line, reported, submitted, .. } = report;
                let dropped = Some(Reason::FollowUp);
                report = Report { line, reported, submitted, dropped, ..Report::default() };
                self.follow_ups.push((index, id.map(|id| hash(id, None))));
            }
            self.list.reports.push(report);
            self.add_details(index, row, &places);
            self.list.check_size()
        })?;
        dates.ask(account);
        if first_rounded.is_some() {
            let words = "a spreadsheet has rounded the identifiers, so each such row was read as a \
                report of its own; to find duplicates, export them again as text";
            let notice = Notice::new(Concern::Duplicates, words).in_file(&sheet.table.name);
            account.ask(notice.at_line(first_rounded));
        }
        if rows == 0 { Err(sheet.table.no_rows()) } else { Ok(rows) }
    }

    /// Reads a side table, and returns its number of rows.
    pub fn read_side(&mut self, sheet: &Sheet, account: &mut Account) -> Result<usize> {
        // Identifiers can be looked up only once the reports are merged.
        self.duplicates.merge(&mut self.list, self.settings, account);
        let places = Places::of(sheet, &mut self.list, self.settings)?;
        let mut strays = Vec::new();
        let rows = sheet.table.each_row(limits::RECORD_ROWS, account, |row| {
            let Identity { id, follow_up } = places.identify(row, sheet)?;
            match id.and_then(|id| self.duplicates.find(hash(id, follow_up))) {
                Some(index) => {
                    if sheet.has(Column::Vaccine) || sheet.has(Column::Dose) {
                        self.duplicates.add_detail(index, content(row, &places, 0));
                    }
                    self.add_details(index, row, &places);
                }
                None => strays.push(row.line),
            }
            self.list.check_size()
        })?;
        report_skipped(account, &sheet.table.name, &strays, "no report has that identifier");
        Ok(rows)
    }

    /// Checks the choices against what was seen, and settles the duplicates and follow-ups. Errors
    /// name `file`.
    pub fn finish(self, file: &str, account: &mut Account) -> Result<LineList> {
        self.vaccines.check(Key::Vaccine, file)?;
        self.doses.check(Key::Dose, file)?;
        self.sexes.ask(account)?;
        let Self { settings, mut list, mut duplicates, follow_ups, .. } = self;
        duplicates.merge(&mut list, settings, account);
        list.reactions.par_sort_unstable();
        list.reactions.dedup();
        duplicates.mark_alike(&mut list, settings.duplicates);
        let cases: Vec<_> = follow_ups
            .into_iter()
            .map(|(index, first)| (index, first.and_then(|identity| duplicates.find(identity))))
            .collect();
        follow_ups::add_terms(&mut list, &cases);
        Ok(list)
    }

    /// Adds the reactions and vaccines of a row, which may be one of several for its report.
    fn add_details(&mut self, index: u32, row: Row, places: &Places) {
        self.add_reactions(index, row, places);
        if self.list.reports[index as usize].dropped != Some(Reason::FollowUp) {
            self.apply_choices(index, row, places);
        }
    }

    fn add_reactions(&mut self, index: u32, row: Row, places: &Places) {
        // A cell of VAERS holds one MedDRA term, which may itself have a comma.
        let breaks: &[char] =
            if places.is_vaers { &[] } else { &[',', ';', '|', '\n', CELL_BREAK] };
        let terms = places.cells(row, Column::Reactions).flat_map(|cell| cell.split(breaks));
        for term in terms.map(str::trim).filter(|term| !is_missing(term)) {
            self.list.reactions.push((index, self.list.terms.index(term) as u32));
            self.list.reports[index as usize].has_reaction = true;
        }
    }

    /// Notes whether a row has the wanted vaccine and dose, and which conditions it meets.
    fn apply_choices(&mut self, index: u32, as_written: Row, places: &Places) {
        let report = &mut self.list.reports[index as usize];
        let row = places.numbering_dose(as_written, &mut self.room);
        let mut is_wanted = true;
        if !self.vaccines.wanted.is_empty() && places.has(Column::Vaccine) {
            let cells = places.cells(row, Column::Vaccine);
            let names = cells.flat_map(|cell| cell.split([';', '\n', CELL_BREAK])).map(str::trim);
            let passes = self.vaccines.judge(names, key);
            report.vaccine = report.vaccine.max(Some(passes));
            is_wanted = passes != Passes::No;
        }
        // The dose of some other vaccine given on the same day does not count.
        if is_wanted && !self.doses.wanted.is_empty() && places.has(Column::Dose) {
            let passes = self.doses.judge(places.cells(row, Column::Dose), dose_key);
            report.dose = report.dose.max(Some(passes));
        }
        for (bit, test) in places.tests.iter().enumerate() {
            let Some(test) = test else { continue };
            let (condition, _) = &self.list.conditions[bit];
            let by_header =
                places.earlier_doses.is_some() && squashed(&condition.column) == "vaxdose";
            let passes = test.passes(if by_header { as_written } else { row });
            report.chosen |= u16::from(passes) << bit;
            is_wanted &= passes;
        }
        if !is_wanted {
            return;
        }
        self.list.groups.add(index, row, &places.groups);
        for (names, column) in self.list.products.iter_mut().zip([Column::Vaccine, Column::Dose]) {
            if let Some(cell) = places.cells(row, column).next()
                && !is_missing(cell)
                && names.shown.len() < MOST_PRODUCTS
            {
                names.index(cell);
            }
        }
    }
}
