//! Columns that are known by what they hold, under a header in any language.

use super::layout::Basis;
use super::spellings::is_identifier;
use super::wording::{Wording, header_words};
use super::{Field, Layout, Mapping, Measure, Timing, add_up, windows};
use crate::input::files::Part;
use crate::input::looks::{LookKey, RawLook, Unit};
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::notice::{Concern, Doubt, Notice, Reading, Remedy};
use crate::settings::Window;
use crate::study::names::{is_everyone, is_missing, is_unknown, sex, squashed};
use crate::study::{AGE, Band, SEX};
use crate::text::{listed, quoted};
use std::collections::BTreeSet;

/// The number of rows that are looked at.
const SAMPLE: usize = 200;

/// More unknown columns than this are unlikely all to be parts of the doses.
const MOST_PARTS: usize = 5;

/// The first cells of one column, without those that are empty or stand for all or for unknown.
struct Sample<'a> {
    cells: Vec<&'a str>,
    distinct: BTreeSet<&'a str>,
}

impl<'a> Sample<'a> {
    fn of(rows: &'a [Vec<String>], column: usize) -> Self {
        let says_something =
            |cell: &&str| !is_missing(cell) && !is_everyone(cell) && !is_unknown(cell);
        let cells: Vec<&str> =
            rows.iter().map(|row| &*row[column]).filter(says_something).collect();
        Self { distinct: cells.iter().copied().collect(), cells }
    }

    /// Whether nearly all the distinct cells pass a test. One in five may fail it, as a total in
    /// another language would.
    fn holds(&self, is_such: impl Fn(&str) -> bool) -> bool {
        let strays = self.distinct.len() / 5;
        let mut others = self.distinct.iter().filter(|cell| !is_such(cell));
        !self.distinct.is_empty() && others.nth(strays).is_none()
    }

    fn holds_numbers(&self) -> bool {
        self.holds(|cell| Readings::of(cell).is_number())
    }

    fn timing(&self) -> Option<Timing> {
        let kind = |cell: &str| match RawLook::parse(cell, Unit::Any, None)? {
            RawLook::Date(_) => Some(Timing::Date(None, false)),
            RawLook::Known(LookKey::Week(..)) => Some(Timing::Week(None)),
            RawLook::Known(LookKey::Month(..)) => Some(Timing::Month),
            RawLook::Known(LookKey::Quarter(..)) => Some(Timing::Period),
            RawLook::InYear(..) if !Readings::of(cell).is_number() => Some(Timing::Period),
            _ => {
                let is_week = ["w", "kw"].iter().any(|mark| squashed(cell).starts_with(mark));
                is_week.then_some(Timing::Week(None))
            }
        };
        let first = self.cells.iter().take(3).find_map(|cell| kind(cell))?;
        self.holds(|cell| kind(cell) == Some(first)).then_some(first)
    }

    fn holds_sexes(&self) -> bool {
        let has = |wanted| self.distinct.iter().any(|cell| sex(cell) == Some(wanted));
        let is_word = |cell: &str| sex(cell).is_some() && !cell.starts_with(char::is_numeric);
        self.holds(is_word) && has("female") && has("male")
    }

    /// Ranges alone could be days. Ages have an open band, say "years", or begin late and lie
    /// apart.
    fn holds_ages(&self) -> bool {
        let is_band = |cell: &str| Band::parse(cell).is_some() && !Readings::of(cell).is_number();
        let bands = || self.distinct.iter().filter_map(|cell| Band::parse(cell));
        let is_marked = |cell: &&str| {
            let is_open = Band::parse(cell).is_some_and(|band| band.holds(Band::at(120.0)));
            is_open || cell.contains(['y', 'Y'])
        };
        let is_adult = |band: Band| !band.overlaps(Band::starting_at(&[0, 16])[0]);
        let lie_apart = || bands().any(|band| bands().any(|other| !band.overlaps(other)));
        let reach_adults = || bands().any(|band| is_adult(band) && band.months() > 12);
        self.holds(is_band)
            && (self.distinct.iter().any(is_marked) || (lie_apart() && reach_adults()))
    }

    /// Windows name their unit, or are ranges that all begin just after the dose.
    fn holds_windows(&self) -> bool {
        let is_window = |cell: &str| {
            let is_early = |window: Window| window.first <= 2 && window.last <= 366;
            let has_unit = windows::unit_in(cell).is_some();
            !Readings::of(cell).is_number()
                && windows::risk_window(cell, 1.0).is_ok_and(|window| has_unit || is_early(window))
        };
        self.holds(is_window)
    }

    /// Whether the cells number the rows, or are codes with leading zeros.
    fn holds_identifiers(&self) -> bool {
        let numbers: Vec<u64> = self.cells.iter().map_while(|cell| cell.parse().ok()).collect();
        let is_padded = |cell: &&str| cell.len() > 1 && cell.starts_with('0');
        let count_up = numbers.len() > 4
            && numbers.windows(2).all(|pair| pair[1].checked_sub(pair[0]) == Some(1));
        numbers.len() == self.cells.len() && (count_up || self.cells.iter().any(is_padded))
    }

    /// Counts repeat or are 0, which the numbers of records do not.
    fn may_be_counts(&self) -> bool {
        self.distinct.len() < self.cells.len() || self.distinct.contains("0")
    }
}

impl Layout {
    /// Gives a field to each unknown column whose cells show what it is.
    pub(super) fn read_cells(&mut self, table: &Table) {
        let is_singular =
            |c: &usize| ["case", "report", "event"].contains(&&*squashed(&table.headers[*c]));
        let singular: Vec<usize> = (0..self.fields.len()).filter(is_singular).collect();
        if self.unknown().is_empty() && singular.is_empty() {
            return;
        }
        let rows = table.preview(SAMPLE);
        for column in singular {
            if !self.chosen[column] && Sample::of(&rows, column).holds_identifiers() {
                self.fields[column] = None;
            }
        }
        let mut samples: Vec<_> =
            self.unknown().into_iter().map(|column| (column, Sample::of(&rows, column))).collect();
        // Of two columns of dates, the one that changes more often tells the looks.
        samples.sort_by_key(|(_, sample)| std::cmp::Reverse(sample.distinct.len()));
        for (column, sample) in samples {
            if let Some(field) = self.field_of(&sample, rows.len()) {
                self.fields[column] = Some(field);
                self.bases[column] = Basis::Cells;
            }
        }
    }

    /// Returns the field that a column's cells show it to be, if the table still lacks it.
    fn field_of(&self, sample: &Sample, rows: usize) -> Option<Field> {
        let lacks = |field: &Field| !self.fields.contains(&Some(field.clone()));
        let stratum = |name: &str| Some(Field::Stratum(name.into())).filter(lacks);
        let is_timed = self.timing().is_some_and(|(_, timing)| timing != Timing::Year);
        // One date on every row is that of the extract.
        let may_be_looks =
            !is_timed && self.part != Part::Rates && sample.distinct.len() >= rows.min(2);
        let may_be_windows = (self.part == Part::Rates || self.has(Measure::Rate))
            && self.find(Field::is_window).is_empty();
        if 2 * sample.cells.len() < rows {
            None
        } else if let Some(timing) = may_be_looks.then(|| sample.timing()).flatten() {
            Some(Field::Timing(timing))
        } else if sample.holds_sexes() {
            stratum(SEX)
        } else if sample.holds_ages() {
            stratum(AGE)
        } else {
            (may_be_windows && sample.holds_windows()).then_some(Field::RiskWindow)
        }
    }

    /// Proposes the one remaining column of numbers as a measure that the table must have.
    pub(super) fn propose(&mut self, table: &Table, measure: Measure) {
        if self.timing().is_none() {
            return;
        }
        let rows = table.preview(SAMPLE);
        let is_candidate = |&column: &usize| {
            let header = &table.headers[column];
            let is_any_count = measure == Measure::Doses
                && !self.chosen[column]
                && ["n", "count"].contains(&squashed(header).as_str());
            let sample = Sample::of(&rows, column);
            let is_code =
                sample.holds_identifiers() || (is_identifier(header) && !sample.may_be_counts());
            (self.fields[column].is_none() || is_any_count) && sample.holds_numbers() && !is_code
        };
        let candidates: Vec<usize> = (0..self.fields.len()).filter(is_candidate).collect();
        // Among several, one that the others add up to is the whole.
        let is_whole_of_rest = |column: &usize| {
            let rest: Vec<usize> = candidates.iter().copied().filter(|c| c != column).collect();
            rest.is_empty() || (rest.len() > 1 && add_up(table, &rest, &[*column]))
        };
        let Some(column) = candidates.iter().copied().find(is_whole_of_rest) else {
            if measure == Measure::Doses {
                self.propose_sum(table, &candidates);
            }
            return;
        };
        let header = &table.headers[column];
        let is_whole = |cell: &str| {
            let readings = Readings::of(cell);
            [readings.point, readings.comma].into_iter().flatten().any(|x| x.fract() == 0.0)
        };
        let fits = !measure.is_count() || Sample::of(&rows, column).holds(is_whole);
        if fits && !names_something_else(header) {
            let cumulative = Wording::of(header).is_cumulative;
            self.fields[column] = Some(Field::Number { measure, cumulative });
            self.bases[column] = Basis::Elimination;
        }
    }

    /// Proposes that a few like columns in a table of doses are parts, as of brands or doses.
    fn propose_sum(&mut self, table: &Table, columns: &[usize]) {
        let header = |&column: &usize| table.headers[column].as_str();
        let Some(first) = columns.first().filter(|_| columns.len() <= MOST_PARTS) else { return };
        let cumulative = Wording::of(header(first)).is_cumulative;
        let is_part = |header: &str| {
            !header.is_empty()
                && !header.contains('+')
                && !names_something_else(header)
                && Wording::of(header).is_cumulative == cumulative
        };
        if self.part != Part::Doses || !columns.iter().map(header).all(is_part) {
            return;
        }
        let field = Field::Number { measure: Measure::Doses, cumulative };
        let answer = |headers: &str| Mapping::remedy(self.part, &field.name(), headers);
        let headers: Vec<&str> = columns.iter().map(header).collect();
        let alone = |column: &usize| {
            let others = columns.iter().filter(|&other| other != column);
            let ignored = others.map(|other| Mapping::remedy(self.part, "ignore", header(other)));
            let answer = ignored.fold(answer(header(column)), Remedy::and);
            Reading::new(format!("{} alone", quoted(header(column))), answer)
        };
        let sum = Reading::new("different doses, to be added", answer(&headers.join("+")));
        let readings: Vec<Reading> = [sum].into_iter().chain(columns.iter().map(alone)).collect();
        let names = listed(headers.iter().map(|header| quoted(header)));
        let words = format!("no header says which of {names} holds the doses");
        let notice = Notice::new(Concern::Columns, words).in_file(&table.name);
        self.questions.push((*first, notice.asking(Doubt::Firm, readings)));
        for &column in columns {
            self.fields[column] = Some(field.clone());
            self.added[column] = true;
            self.bases[column] = Basis::Cells;
        }
    }
}

/// Whether a header says that its numbers are a share, a time or a population.
pub(super) fn names_something_else(header: &str) -> bool {
    const OTHERS: &str = "per percent pct rate ratio share proportion coverage uptake person time \
        population age mean average";
    let is_other = |word: &String| OTHERS.split(' ').any(|other| other == word);
    let mut words = header_words(header);
    // "Per week" only names the row's own period.
    if let [.., per, period] = &words[..]
        && per == "per"
        && windows::days_in(period).is_some()
    {
        words.truncate(words.len() - 2);
    }
    header.contains(['%', '/']) || words.iter().any(is_other)
}
