//! A table of how late reports came in an earlier season.

use super::Source;
use super::numbers::Readings;
use super::rows::{Marks, thousands_question};
use super::table::{Opening, Row, Table};
use crate::error::{Error, Result};
use crate::settings::{Blank, DecimalMark, Settings};
use crate::study::expected::Delay;
use crate::study::names::squashed;
use crate::study::{Account, limits};
use crate::text::quoted;

/// What each row of the table is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Timing {
    DelayInWeeks,
    DelayInDays,
    /// A week of the season.
    Week,
}

/// What the table gives for each row.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Amount {
    /// The reports that came then, as a count or a share.
    NewReports,
    /// The share of all reports that had come by then.
    Completeness,
}

/// The headers of each timing. Where a table has several, the earliest here is read.
const TIMINGS: [(Timing, &str); 3] = [
    (
        Timing::DelayInWeeks,
        "delay delayweeks weeksofdelay lag lagweeks weekslate weekssinceonset weeksafteronset",
    ),
    (Timing::DelayInDays, "delaydays daysofdelay lagdays dayslate dayssinceonset daysafteronset"),
    (Timing::Week, "week t"),
];

/// The same for each amount.
const AMOUNTS: [(Amount, &str); 2] = [
    (Amount::NewReports, "reports count n proportion share p totalreports expectedreports"),
    (
        Amount::Completeness,
        "completeness cumulative cumulativeproportion proportioncomplete complete",
    ),
];

/// What an earlier season says.
#[derive(Debug)]
pub enum History {
    /// The share of reports that is in hand after each delay.
    Arrived(Delay),
    /// Each week's reports in the end.
    Eventual(Vec<f64>),
}

/// Returns a cell without the mark of a last, open delay or of a percentage.
fn readings(cell: &str) -> Readings {
    Readings::of(cell.trim_end_matches(['+', '%', ' ']))
}

/// Returns the decimal mark that a column proves. Failing that, 1,200 reports are taken to be
/// more than a thousand, with a question, while a share is never so large.
fn decimal_mark(
    table: &Table,
    column: usize,
    are_counts: bool,
    account: &mut Account,
) -> Option<DecimalMark> {
    let mut marks = Marks::default();
    let mut doubtful = None;
    table.peek(|row| {
        let cell = row.cell(column);
        marks.see(readings(cell), row.line);
        if doubtful.is_none() && readings(cell).is_ambiguous() {
            doubtful = Some((cell.to_owned(), row.line));
        }
        true
    });
    marks.proved().or_else(|| {
        let (cell, line) = doubtful?;
        if are_counts {
            account.ask(thousands_question(&cell, line).in_file(&table.name));
        }
        Some(if cell.contains(',') == are_counts { DecimalMark::Point } else { DecimalMark::Comma })
    })
}

fn is_among(header: &str, names: &str) -> bool {
    let header = squashed(header).replace("percent", "");
    names.split(' ').any(|name| name == header)
}

/// Returns the first of these kinds that the table has, and its column.
fn find<Kind: Copy>(table: &Table, kinds: &[(Kind, &str)]) -> Option<(Kind, usize)> {
    kinds.iter().find_map(|&(kind, names)| {
        Some((kind, table.headers.iter().position(|header| is_among(header, names))?))
    })
}

/// How the two cells of a row are read.
struct Columns<'a> {
    table: &'a Table,
    timing_column: usize,
    amount_column: usize,
    amount: Amount,
    /// Whether the header says that the amounts are percentages.
    in_percent: bool,
    mark: Option<DecimalMark>,
    blank_is_zero: bool,
}

impl Columns<'_> {
    /// Returns the row's delay or week.
    fn place_in(&self, row: Row) -> Result<usize> {
        let readings = readings(row.cell(self.timing_column));
        match readings.point.or(readings.comma) {
            Some(n) if (0.0..36_500.0).contains(&n) && n.fract() == 0.0 => Ok(n as usize),
            _ => Err(self.impossible(row, self.timing_column)),
        }
    }

    fn amount_in(&self, row: Row) -> Result<f64> {
        let cell = row.cell(self.amount_column);
        let are_new = self.amount == Amount::NewReports;
        if are_new && self.blank_is_zero && ["", "-", "–", "—"].contains(&cell) {
            return Ok(0.0);
        }
        let readings = readings(cell);
        let value =
            self.mark.map_or(readings.point.or(readings.comma), |mark| readings.under(mark));
        let complete = if self.in_percent || cell.contains('%') { 100.0 } else { 1.0 };
        match value {
            Some(value) if value >= 0.0 && (are_new || value <= complete) => Ok(value),
            _ => Err(self.impossible(row, self.amount_column)),
        }
    }

    fn impossible(&self, row: Row, column: usize) -> Error {
        let problem = format!("{} is not a possible value", quoted(row.cell(column)));
        let error = self.table.cell_error(row.line, column, problem);
        error.remedy("Give whole delays, and counts or proportions from 0.")
    }

    /// Returns the amount at each delay or week from 0, and enters the table in the account.
    fn values(&self, account: &mut Account) -> Result<Vec<Option<f64>>> {
        let table = self.table;
        let mut values: Vec<Option<f64>> = Vec::new();
        let mut has_percent_sign = false;
        let rows = table.each_row(limits::TABLE_ROWS, account, |row| {
            has_percent_sign |= row.cell(self.amount_column).contains('%');
            let place = self.place_in(row)?;
            values.resize(values.len().max(place + 1), None);
            match values[place].replace(self.amount_in(row)?) {
                Some(_) => Err(table
                    .cell_error(row.line, self.timing_column, "this delay or week is given twice")
                    .remedy("Keep one row for it.")),
                None => Ok(()),
            }
        })?;
        account.files.push(table.account("historical delays", rows, |c| {
            [self.timing_column, self.amount_column]
                .contains(&c)
                .then(|| squashed(&table.headers[c]))
        }));
        // A spreadsheet stores 80% as 0.8, whatever the header says.
        let are_percentages = has_percent_sign || values.iter().flatten().any(|&value| value > 1.0);
        if self.amount == Amount::Completeness && are_percentages {
            values.iter_mut().flatten().for_each(|value| *value /= 100.0);
        }
        Ok(values)
    }
}

/// Reads a table of reports or completeness by delay, or of each week's eventual count.
pub fn read(source: &Source, settings: &Settings, account: &mut Account) -> Result<History> {
    let recognise = |header: &str| {
        TIMINGS.iter().any(|(_, names)| is_among(header, names))
            || AMOUNTS.iter().any(|(_, names)| is_among(header, names))
    };
    let table = Table::open(source, Opening { sheet: None, ..Opening::new(&recognise, settings) })?;
    let found = find(&table, &TIMINGS).zip(find(&table, &AMOUNTS));
    let Some(((timing, timing_column), (amount, amount_column))) = found else {
        let problem =
            "a table of delays needs delay_weeks or delay_days, and reports or completeness";
        let advice =
            "Name the columns so; or give week and reports for each week's eventual count.";
        return Err(table.header_error(problem).remedy(advice));
    };
    let header = &table.headers[amount_column];
    let in_percent = header.contains('%') || squashed(header).contains("percent");
    let are_counts = amount == Amount::NewReports
        && !in_percent
        && !["proportion", "share", "p"].contains(&squashed(header).as_str());
    let columns = Columns {
        table: &table,
        timing_column,
        amount_column,
        amount,
        in_percent,
        mark: settings.decimal.or_else(|| decimal_mark(&table, amount_column, are_counts, account)),
        blank_is_zero: settings.blank == Blank::Zero,
    };
    let values = columns.values(account)?;
    let total: f64 = values.iter().flatten().sum();
    if total <= 0.0 {
        return Err(table.no_rows());
    }
    if timing == Timing::Week {
        return Ok(History::Eventual(values.iter().skip(1).map(|v| v.unwrap_or(0.0)).collect()));
    }
    let mut shares: Vec<f64> = Vec::new();
    let mut so_far = 0.0_f64;
    for value in values {
        so_far = match amount {
            Amount::Completeness => value.unwrap_or(so_far),
            Amount::NewReports => so_far + value.unwrap_or(0.0) / total,
        };
        shares.push(so_far.min(1.0));
    }
    if !shares.is_sorted() {
        let problem =
            "completeness falls as the delay grows, but it is the share of reports in hand by then";
        let advice = "If these are the shares that arrive at each delay, head the column share.";
        return Err(table.header_error(problem).remedy(advice));
    }
    let days_per_row = if timing == Timing::DelayInDays { 1 } else { 7 };
    Ok(History::Arrived(Delay::new(&shares, days_per_row)))
}
