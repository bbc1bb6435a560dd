//! Guesses what the columns of a line list hold when no known header names them. A header's words
//! propose a kind, and the cells must suit it.

use super::durations::days_in_header;
use super::sheet::Sheet;
use crate::input::Part;
use crate::input::columns::Mapping;
use crate::input::columns::guess::{Holds, names_other_date};
use crate::input::columns::report::Column;
use crate::input::numbers::Readings;
use crate::notice::{Concern, Doubt, Notice, Reading, Remedy};
use crate::settings::Settings;
use crate::study::calendar::Day;
use crate::study::names::{key, squashed};
use crate::text::quoted;

/// The dates of one report usually lie within this many days of each other. A birth does not.
const LONGEST_GAP: Day = 365;
/// How many rows are searched for a wanted name.
const SEARCHED_ROWS: usize = 20_000;

impl Sheet {
    /// Fills in the kinds of column that are lacking.
    pub(super) fn propose(&mut self, settings: &Settings) {
        self.find_intervals();
        self.find_by_name(Column::Reactions, &settings.reaction);
        self.find_by_name(Column::Vaccine, &settings.vaccine);
        for kind in [Column::Id, Column::Reactions, Column::Age, Column::Sex] {
            self.adopt(kind);
        }
        // A lone date in a table of reactions does not make it a table of reports.
        let is_list = self.sample.holding(Holds::Dates).count() > 1
            || self.has(Column::Vaccinated)
            || !self.proposed(Column::Vaccinated).is_empty();
        if is_list && !self.is_timed() {
            self.find_dates();
        }
        if !self.has_receipt() {
            self.adopt(Column::Reported);
        }
        self.ask_unit();
    }

    /// Small numbers under "Onset" are times to onset, since no spreadsheet's date is so small.
    fn find_intervals(&mut self) {
        for column in self.places(Column::Onset) {
            let is_small =
                |cell: &str| Readings::of(cell).point.is_none_or(|number| number < 3000.0);
            if self.sample.holds[column] == Holds::Numbers
                && !self.chosen.contains(&column)
                && self.sample.cells(column).all(is_small)
            {
                self.read_as(column, Column::DaysToOnset);
            }
        }
    }

    fn is_timed(&self) -> bool {
        Column::are_timed(|column| self.has(column))
    }

    /// Returns the unread columns whose words and cells both suit a kind.
    fn proposed(&self, kind: Column) -> Vec<usize> {
        let unread = [Holds::Dates, Holds::Numbers, Holds::Text].map(|holds| self.unread(holds));
        let suits = |&c: &usize| self.sample.proposal(&self.table.headers[c], c) == Some(kind);
        unread.into_iter().flatten().filter(suits).collect()
    }

    /// Takes the only column that is proposed for a kind that is lacking.
    fn adopt(&mut self, kind: Column) {
        if let [only] = self.proposed(kind)[..]
            && !self.has(kind)
        {
            self.read_as(only, kind);
        }
    }

    fn read_as(&mut self, column: usize, kind: Column) {
        self.columns[column] = Some(kind);
        let words = format!("{} was read as {}", quoted(&self.header(column)), kind.name());
        self.notices.remark(Concern::Columns, &self.table.name, words);
    }

    /// Returns a column's header, or its number if it has none.
    fn header(&self, column: usize) -> String {
        let header = &self.table.headers[column];
        if header.is_empty() { (column + 1).to_string() } else { header.clone() }
    }

    /// Returns the setting that gives a column this name.
    fn answer(&self, column: usize, name: &str) -> Remedy {
        Mapping::remedy(Part::Data, name, &self.header(column))
    }

    /// The only column that lists a wanted reaction or vaccine is that of reactions or vaccines.
    fn find_by_name(&mut self, kind: Column, wanted: &[String]) {
        if self.has(kind) || wanted.is_empty() {
            return;
        }
        let wanted: Vec<String> = wanted.iter().flat_map(|text| text.split(',')).map(key).collect();
        let texts = self.unread(Holds::Text);
        let mut found = Vec::new();
        let mut rows = 0;
        self.table.peek(|row| {
            let lists = |&&c: &&usize| {
                row.cell(c).split([',', ';', '|']).any(|name| wanted.contains(&key(name)))
            };
            found.extend(texts.iter().filter(lists));
            rows += 1;
            rows < SEARCHED_ROWS && (found.is_empty() || rows < 200)
        });
        found.sort_unstable();
        found.dedup();
        if let [only] = found[..] {
            self.read_as(only, kind);
        }
    }

    fn find_dates(&mut self) {
        for kind in [Column::Born, Column::Vaccinated, Column::Onset] {
            self.adopt(kind);
        }
        if !self.has_receipt() {
            self.adopt(Column::Reported);
        }
        if !self.is_timed() && !self.has(Column::Onset) {
            self.adopt(Column::DaysToOnset);
        }
        if !self.is_timed() {
            self.guess_from_sequence();
        }
    }

    /// Takes the earlier of two dates as the dose and the later as the onset. It asks, since they
    /// could as well be an onset and its report.
    fn guess_from_sequence(&mut self) {
        let mut dates = self.unread(Holds::Dates);
        dates.retain(|&c| !names_other_date(&self.table.headers[c]));
        let named_dose = self.places(Column::Vaccinated).first().copied();
        let named_onset = self.places(Column::Onset).first().copied();
        dates.extend(named_dose);
        dates.extend(named_onset);
        let Some(&any) = dates.first() else { return };
        dates.sort_by_cached_key(|&c| self.sample.usual_gap(any, c));
        if let [first, second, _, ..] = dates[..]
            && self.sample.usual_gap(first, second) > LONGEST_GAP
        {
            dates.remove(0);
        }
        let ([dose, onset] | [dose, onset, _]) = dates[..] else { return };
        let fits = named_dose.is_none_or(|c| c == dose) && named_onset.is_none_or(|c| c == onset);
        if !fits || self.sample.usual_gap(dose, onset) > LONGEST_GAP {
            return;
        }
        let as_dose = self.answer(dose, Column::Vaccinated.name());
        let mut taken = as_dose.clone().and(self.answer(onset, Column::Onset.name()));
        let mut other = as_dose.and(self.answer(onset, Column::Reported.name()));
        let mut other_meaning = "the days of vaccination and of the report";
        if named_onset.is_some() {
            other = self.answer(dose, "ignore");
            other_meaning = "some other day and that of onset";
        }
        if let Some(&last) = dates.get(2) {
            let name = if self.has_receipt() { "ignore" } else { Column::Submitted.name() };
            taken = taken.and(self.answer(last, name));
            other = other.and(self.answer(last, name));
            self.columns[last] = Column::of(name);
        }
        self.columns[dose] = Some(Column::Vaccinated);
        self.columns[onset] = Some(Column::Onset);
        let [first, second] = [dose, onset].map(|c| quoted(&self.header(c)));
        let words = format!("only their sequence suggests what the dates {first} and {second} are");
        let readings = [
            Reading::new("the days of vaccination and of onset", taken),
            Reading::new(other_meaning, other),
        ];
        self.ask(words, readings);
    }

    /// Asks whether times to onset with no unit are hours, unless all would then fall within a day.
    fn ask_unit(&mut self) {
        let [column] = self.places(Column::DaysToOnset)[..] else { return };
        let header = &self.table.headers[column];
        let is_stated = self.chosen.contains(&column)
            || self.has(Column::OnsetUnit)
            || self.has(Column::Onset)
            || days_in_header(header).is_some()
            || squashed(header).contains("day");
        let is_long = |cell: &str| cell.parse::<f64>().is_ok_and(|number| number >= 24.0);
        if is_stated || !self.sample.cells(column).any(is_long) {
            return;
        }
        let readings = [
            Reading::new("days", self.answer(column, Column::DaysToOnset.name())),
            Reading::new("hours", self.answer(column, Column::HoursToOnset.name())),
        ];
        self.ask(format!("{} has no unit", quoted(header)), readings);
    }

    fn ask(&mut self, words: String, readings: [Reading; 2]) {
        let notice = Notice::new(Concern::Columns, words).in_file(&self.table.name);
        self.notices.ask(notice.asking(Doubt::Firm, readings));
    }
}
