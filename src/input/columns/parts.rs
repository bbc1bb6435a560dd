//! Wide tables with a column for each age group, sex or dose.
//!
//! A header proposes that a column is a part. A column that the parts add up to is their total,
//! and is left out. Where a total shows that they are not all the parts, they do not replace it.

use super::cells::names_something_else;
use super::layout::Basis;
use super::wide::{self, Group, Level};
use super::wording::{Wording, is_filler};
use super::{Field, Layout, Mapping, Measure};
use crate::error::Result;
use crate::input::files::Part;
use crate::input::numbers::Readings;
use crate::input::table::{Row, Table};
use crate::notice::{Concern, Doubt, Notice, Reading, Remedy};
use crate::settings::DecimalMark;
use crate::study::names::{is_everyone, is_missing, is_unknown};
use crate::study::{AGE, DOSE, SEX};
use crate::text::{listed, quoted};

const FURTHER: &str = "further doses, to be added";
const HELD_ALREADY: &str = "doses that the other columns hold already";

/// A doubt about some columns, and its two readings, of which the first is taken.
struct Choice {
    words: String,
    readings: [Reading; 2],
}

/// A column whose header names a group of people.
#[derive(Debug, Clone)]
struct PartColumn {
    column: usize,
    field: Field,
    group: Group,
}

impl PartColumn {
    fn strata(&self) -> Vec<&'static str> {
        self.group.levels.iter().map(|level| level.stratum).collect()
    }

    fn is_like(&self, other: &Self) -> bool {
        self.field.measure() == other.field.measure()
            && self.is_cumulative() == other.is_cumulative()
            && self.strata() == other.strata()
    }

    fn is_cumulative(&self) -> bool {
        matches!(self.field, Field::Number { cumulative: true, .. })
    }

    /// Whether the other column is for some of the same people, as "Booster 2" is beside
    /// "Boosters".
    fn holds(&self, other: &Self) -> bool {
        let holds = |(level, other): (&Level, &Level)| level.holds(other);
        self.group.levels != other.group.levels
            && self.group.levels.iter().zip(&other.group.levels).all(holds)
    }
}

fn holds_numbers(table: &Table, column: usize) -> bool {
    let rows = table.preview(20);
    let is_word = |cell: &str| !is_missing(cell) && !Readings::of(cell).is_number();
    2 * rows.iter().filter(|row| is_word(&row[column])).count() <= rows.len()
}

fn headers(table: &Table, columns: &[usize]) -> String {
    listed(columns.iter().map(|&column| quoted(&table.headers[column])))
}

fn columns(parts: &[PartColumn]) -> Vec<usize> {
    parts.iter().map(|part| part.column).collect()
}

/// Whether two sets of columns have the same sum on every row on which both can be read.
pub fn add_up(table: &Table, parts: &[usize], whole: &[usize]) -> bool {
    let sum = |row: Row, columns: &[usize], mark| -> Option<f64> {
        let cells = columns.iter().map(|&column| row.cell(column));
        let filled: Vec<&str> = cells.filter(|cell| !is_missing(cell)).collect();
        if filled.is_empty() {
            return None;
        }
        filled.into_iter().map(|cell| Readings::of(cell).under(mark)).sum()
    };
    let mut is_proved = false;
    let mut is_refuted = false;
    table.peek(|row| {
        let sums = [DecimalMark::Point, DecimalMark::Comma]
            .map(|mark| sum(row, parts, mark).zip(sum(row, whole, mark)));
        let mut sums = sums.into_iter().flatten().peekable();
        if sums.peek().is_some() {
            let agreed = sums.find(|(a, b)| (a - b).abs() <= 1e-9 * b.abs());
            is_refuted = agreed.is_none();
            is_proved |= agreed.is_some_and(|(sum, _)| sum != 0.0);
        }
        !is_refuted
    });
    is_proved && !is_refuted
}

/// Whether the smallest parts that lie within a column add up to it.
///
/// A band that its parts do not fill is a level of the stratum, and is judged later, as rows are.
fn is_subtotal(table: &Table, whole: &PartColumn, family: &[PartColumn]) -> bool {
    let is_smallest = |part: &&PartColumn| !family.iter().any(|other| part.holds(other));
    let inside = family.iter().filter(is_smallest).filter(|part| whole.holds(part));
    let inside: Vec<usize> = inside.map(|part| part.column).collect();
    !inside.is_empty() && add_up(table, &inside, &[whole.column])
}

/// Whether a header, such as "All" or "Total", names neither a group nor a measure.
fn names_only_a_total(header: &str) -> bool {
    is_everyone(header)
        || (!header.is_empty() && Wording::of(header).words.iter().all(|word| is_filler(word)))
}

impl Layout {
    /// Finds the columns that are parts. `bare` is what a column headed only by its group holds.
    pub(super) fn spread_by_group(&mut self, table: &Table, bare: &Field) -> Result<()> {
        let mut found = self.part_columns(table, bare);
        let by_age = found.iter().any(|part| part.strata().contains(&AGE));
        if let Some(header) = table.headers.iter().find(|h| by_age && wide::is_mangled_band(h)) {
            let problem = format!(
                "the header {} looks like an age band that a spreadsheet turned into a date",
                quoted(header)
            );
            return Err(table.header_error(problem).remedy(wide::MANGLED_REMEDY));
        }
        // New amounts come before running totals, then the finest groups, then ages.
        found.sort_by_key(|part| {
            let strata = part.strata();
            (part.is_cumulative(), usize::MAX - strata.len(), strata)
        });
        while let Some(first) = found.first().cloned() {
            let family: Vec<_> = found.extract_if(.., |part| part.is_like(&first)).collect();
            let read = self.find(|field| field.measure() == first.field.measure());
            let read: Vec<usize> = read.into_iter().filter(|&c| self.is_spread(c)).collect();
            if read.is_empty() {
                self.spread_family(table, family);
            } else {
                self.set_aside(table, &family, &read);
            }
        }
        Ok(())
    }

    fn part_columns(&self, table: &Table, bare: &Field) -> Vec<PartColumn> {
        let part = |column: usize| {
            let group = wide::by_group(&table.headers[column])?;
            let is_stratum =
                |level: &Level| self.fields.contains(&Some(Field::Stratum(level.stratum.into())));
            if group.levels.iter().any(is_stratum) {
                return None;
            }
            let of_doses = group.levels.iter().any(|level| level.stratum == DOSE);
            let field = match (group.field.clone(), bare) {
                (Some(field), _) => field,
                (None, &Field::Number { measure, .. }) => {
                    let measure = if of_doses { Measure::Doses } else { measure };
                    Field::Number { measure, cumulative: group.is_cumulative }
                }
                (None, rate) => rate.clone(),
            };
            Some(PartColumn { column, field, group })
        };
        let is_open = |&c: &usize| {
            !self.chosen[c] && self.fields[c].as_ref().is_none_or(|field| field.measure().is_some())
        };
        let mut found: Vec<_> = (0..self.fields.len()).filter(is_open).filter_map(part).collect();
        // "Dose 1" may as well head the dates of first doses.
        found.retain(|part| part.strata() == [AGE] || holds_numbers(table, part.column));
        found
    }

    /// Leaves out columns that give again, in another way, what other parts give.
    fn set_aside(&mut self, table: &Table, family: &[PartColumn], read: &[usize]) {
        let is_read =
            |part: &PartColumn| read.iter().any(|&c| self.spread[c].levels == part.group.levels);
        let run_beside = family.iter().all(|part| part.is_cumulative() && is_read(part));
        let repeats = run_beside || add_up(table, &columns(family), read);
        for part in family {
            self.fields[part.column] = repeats.then_some(Field::Ignored);
        }
    }

    /// Reads like columns as the parts of their measure, unless another reading is likelier.
    fn spread_family(&mut self, table: &Table, mut family: Vec<PartColumn>) {
        let first = family[0].clone();
        let measure = first.field.measure();
        let is_other = |c: &usize| family.iter().all(|part| part.column != *c);
        let of_measure = self.find(|field| field.measure() == measure);
        let is_plain = |&c: &usize| self.chosen[c] || wide::by_group(&table.headers[c]).is_none();
        let plain: Vec<usize> = of_measure.into_iter().filter(is_other).filter(is_plain).collect();
        let is_lone_sex = family.len() < 2 && first.strata() == [SEX];
        // One dose column among other numbers is no more likely to be the doses than they are.
        let has_rivals =
            self.unknown().iter().filter(|c| is_other(c)).any(|&c| holds_numbers(table, c));
        let is_lone_dose = family.len() < 2 && first.strata() == [DOSE] && has_rivals;
        if is_lone_sex || is_lone_dose || plain.iter().any(|&column| self.chosen[column]) {
            return;
        }
        if measure.is_some_and(Measure::accrues) {
            family.extend(self.unknown_level(table, &first));
            if !self.settle_totals(table, &mut family, &plain) {
                return;
            }
        }
        for part in family {
            self.fields[part.column] = Some(part.field);
            self.spread[part.column].levels = part.group.levels;
            if part.group.has_remark {
                self.bases[part.column] = Basis::BeforeRemark;
            }
        }
    }

    /// Returns the column for those whose age or sex is not known.
    fn unknown_level(&self, table: &Table, first: &PartColumn) -> Option<PartColumn> {
        let [stratum @ (AGE | SEX)] = first.strata()[..] else { return None };
        let is_such = |&c: &usize| table.headers[c].len() > 2 && is_unknown(&table.headers[c]);
        let column =
            self.unknown().into_iter().find(is_such).filter(|_| first.group.field.is_none())?;
        let levels = vec![Level { stratum, name: "unknown".into() }];
        let group = Group { levels, ..first.group.clone() };
        (self.part != Part::Rates).then(|| PartColumn { column, field: first.field.clone(), group })
    }

    /// Leaves out the totals among and beside the parts. Returns whether the parts are to be read.
    fn settle_totals(
        &mut self,
        table: &Table,
        family: &mut Vec<PartColumn>,
        plain: &[usize],
    ) -> bool {
        let all = family.clone();
        let subtotals: Vec<_> =
            family.extract_if(.., |whole| is_subtotal(table, whole, &all)).collect();
        let parts = columns(family);
        let is_bare_total = |&c: &usize| names_only_a_total(&table.headers[c]);
        let unknown =
            self.unknown().into_iter().filter(|c| all.iter().all(|part| part.column != *c));
        let named: Vec<usize> =
            unknown.clone().filter(is_bare_total).chain(plain.iter().copied()).collect();
        let is_sum = |&column: &usize| parts.len() > 1 && add_up(table, &parts, &[column]);
        let totals: Vec<usize> = unknown.chain(plain.iter().copied()).filter(is_sum).collect();
        let is_by_age = family[0].strata().contains(&AGE);
        if totals.is_empty() && !plain.is_empty() && !is_by_age {
            return false;
        }
        if totals.is_empty() {
            let is_alike = |&c: &usize| {
                Wording::of(&table.headers[c]).is_cumulative == family[0].is_cumulative()
            };
            self.doubt_parts(table, family, named.iter().copied().find(is_alike));
        }
        for column in totals.into_iter().chain(columns(&subtotals)) {
            self.fields[column] = Some(Field::Ignored);
            self.totals.push(column);
        }
        true
    }

    /// Asks about parts that no total bears out.
    fn doubt_parts(&mut self, table: &Table, family: &[PartColumn], total: Option<usize>) {
        // Counts are compared with a total under their own name once they have been read.
        let are_doses = family[0].field.measure() == Some(Measure::Doses);
        let question = match total.filter(|&total| are_doses || self.fields[total].is_none()) {
            Some(total) => Some(self.doubt_total(table, family, total)),
            None => self.doubt_further(table, family).or_else(|| self.doubt_overlap(table, family)),
        };
        if let Some(Choice { words, readings }) = question {
            let notice = Notice::new(Concern::Columns, words).in_file(&table.name);
            self.questions.push((family[0].column, notice.asking(Doubt::Firm, readings)));
        }
    }

    fn answer(&self, table: &Table, name: &str, column: usize) -> Remedy {
        Mapping::remedy(self.part, name, &Self::address(table, column))
    }

    fn ignoring(&self, table: &Table, columns: &[usize]) -> Option<Remedy> {
        columns.iter().map(|&column| self.answer(table, "ignore", column)).reduce(Remedy::and)
    }

    /// Asks whether to believe the parts, or a total that they do not add up to.
    fn doubt_total(&mut self, table: &Table, family: &[PartColumn], total: usize) -> Choice {
        let header = quoted(&table.headers[total]);
        let readings = [
            Reading::new("the sum of those columns", self.answer(table, "ignore", total)),
            Reading::new(
                format!("{header} alone"),
                self.answer(table, &family[0].field.name(), total),
            ),
        ];
        self.asked.push(total);
        let parts = headers(table, &columns(family));
        Choice { words: format!("the columns {parts} do not add up to {header}"), readings }
    }

    /// Asks about a column such as "Additional doses" beside those that name their dose.
    fn doubt_further(&mut self, table: &Table, family: &[PartColumn]) -> Option<Choice> {
        let first = &family[0];
        let may_be_part = |&column: &usize| {
            let header = &table.headers[column];
            let wording = Wording::of(header);
            wording.words.iter().any(|word| word == "doses")
                && wording.is_cumulative == first.is_cumulative()
                && !names_something_else(header)
                && wide::by_group(header).is_none()
                && holds_numbers(table, column)
        };
        let further: Vec<usize> = self.unknown().into_iter().filter(may_be_part).collect();
        let left_out = self.ignoring(table, &further).filter(|_| first.strata() == [DOSE])?;
        let term = |&column: &usize| match &table.headers[column] {
            header if header.contains('+') => (column + 1).to_string(),
            header => header.clone(),
        };
        let terms: Vec<String> = columns(family).iter().chain(&further).map(term).collect();
        let sum = Mapping::remedy(self.part, &first.field.name(), &terms.join("+"));
        let readings = [Reading::new(HELD_ALREADY, left_out), Reading::new(FURTHER, sum)];
        self.asked.extend(&further);
        let words = format!("{} names no dose that is known", headers(table, &further));
        Some(Choice { words, readings })
    }

    /// Asks about a column such as "Fully vaccinated", whose doses other columns may hold too.
    fn doubt_overlap(&self, table: &Table, family: &[PartColumn]) -> Option<Choice> {
        let field = &family[0].field;
        let may_overlap = |part: &&PartColumn| {
            let is_band = part.strata().contains(&AGE);
            part.group.is_status || (!is_band && family.iter().any(|other| part.holds(other)))
        };
        let doubtful: Vec<usize> =
            family.iter().filter(may_overlap).map(|part| part.column).collect();
        if self.confirmed.contains(&field.measure()?) || doubtful.len() == family.len() {
            return None;
        }
        let every = Mapping::remedy(self.part, &field.name(), Mapping::EVERY_COLUMN);
        let left_out = self.ignoring(table, &doubtful)?;
        let readings = [Reading::new(FURTHER, every), Reading::new(HELD_ALREADY, left_out)];
        let doubtful = headers(table, &doubtful);
        let words = format!("{doubtful} may count doses that other columns count too");
        Some(Choice { words, readings })
    }
}
