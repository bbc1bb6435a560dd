//! A table of how late reports came in an earlier season.

use super::Source;
use super::numbers::Readings;
use super::rows::{Marks, thousands_question};
use super::table::{Opening, Table};
use crate::error::Result;
use crate::settings::{Blank, DecimalMark, Settings};
use crate::study::expected::Delay;
use crate::study::names::squashed;
use crate::study::{Account, limits};
use crate::text::quoted;

/// The headers of delays in weeks, delays in days, weeks, new reports and completeness.
const NAMES: [&[&str]; 5] = [
    &[
        "delay",
        "delayweeks",
        "weeksofdelay",
        "lag",
        "lagweeks",
        "weekslate",
        "weekssinceonset",
        "weeksafteronset",
    ],
    &["delaydays", "daysofdelay", "lagdays", "dayslate", "dayssinceonset", "daysafteronset"],
    &["week", "t"],
    &["reports", "count", "n", "proportion", "share", "p", "totalreports", "expectedreports"],
    &["completeness", "cumulative", "cumulativeproportion", "proportioncomplete", "complete"],
];

/// What an earlier season says.
#[derive(Debug)]
pub enum History {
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

pub fn read(source: &Source, settings: &Settings, account: &mut Account) -> Result<History> {
    let kind = |header: &str| {
        NAMES
            .iter()
            .position(|names| names.contains(&squashed(header).replace("percent", "").as_str()))
    };
    let recognise = |header: &str| kind(header).is_some();
    let table = Table::open(source, Opening { sheet: None, ..Opening::new(&recognise, settings) })?;
    let find = |kinds: std::ops::Range<usize>| {
        kinds
            .into_iter()
            .find_map(|k| Some((k, table.headers.iter().position(|h| kind(h) == Some(k))?)))
    };
    let (Some((timing, when)), Some((measure, what))) = (find(0..3), find(3..5)) else {
        return Err(table
            .header_error(
                "a table of delays needs delay_weeks or delay_days, and reports or completeness",
            )
            .remedy(
                "Name the columns so; or give week and reports for each week's eventual count.",
            ));
    };
    let in_percent = |cell: &str| {
        cell.contains('%')
            || table.headers[what].contains('%')
            || squashed(&table.headers[what]).contains("percent")
    };
    let are_counts = measure == 3
        && !in_percent("")
        && !["proportion", "share", "p"].contains(&squashed(&table.headers[what]).as_str());
    let mark = settings.decimal.or_else(|| decimal_mark(&table, what, are_counts, account));
    let (mut values, mut marked) = (Vec::<Option<f64>>::new(), false);
    let rows = table.each_row(limits::TABLE_ROWS, account, |row| {
        let number = |column: usize, whole: bool| {
            let is_blank = ["", "-", "–", "—"].contains(&row.cell(column));
            if is_blank && !whole && measure == 3 && settings.blank == Blank::Zero {
                return Ok(0.0);
            }
            let readings = readings(row.cell(column));
            let value = mark
                .filter(|_| !whole)
                .map_or(readings.point.or(readings.comma), |mark| readings.under(mark));
            let valid = |x: &f64| {
                *x >= 0.0
                    && if whole {
                        x.fract() == 0.0 && *x < 36_500.0
                    } else {
                        measure == 3 || *x <= if in_percent(row.cell(column)) { 100.0 } else { 1.0 }
                    }
            };
            value.filter(valid).ok_or_else(|| {
                table
                    .cell_error(
                        row.line,
                        column,
                        format!("{} is not a possible value", quoted(row.cell(column))),
                    )
                    .remedy("Give whole delays, and counts or proportions from 0.")
            })
        };
        marked |= row.cell(what).contains('%');
        let place = number(when, true)? as usize;
        values.resize(values.len().max(place + 1), None);
        match values[place].replace(number(what, false)?) {
            Some(_) => Err(table
                .cell_error(row.line, when, "this delay or week is given twice")
                .remedy("Keep one row for it.")),
            None => Ok(()),
        }
    })?;
    account.files.push(table.account("historical delays", rows, |c| {
        [when, what].contains(&c).then(|| squashed(&table.headers[c]))
    }));
    // A spreadsheet stores 80% as 0.8, whatever the header says.
    if measure == 4 && (marked || values.iter().flatten().any(|&value| value > 1.0)) {
        values.iter_mut().flatten().for_each(|value| *value /= 100.0);
    }
    let total: f64 = values.iter().flatten().sum();
    if total <= 0.0 {
        return Err(table.no_rows());
    }
    if timing == 2 {
        return Ok(History::Eventual(values.iter().skip(1).map(|v| v.unwrap_or(0.0)).collect()));
    }
    let mut so_far = 0.0;
    let arrive = |value: &Option<f64>| {
        so_far = if measure == 4 {
            value.unwrap_or(so_far)
        } else {
            so_far + value.unwrap_or(0.0) / total
        };
        so_far.min(1.0)
    };
    let shares: Vec<f64> = values.iter().map(arrive).collect();
    if !shares.is_sorted() {
        return Err(table
            .header_error("completeness falls as the delay grows, but it is the share of reports in hand by then")
            .remedy("If these are the shares that arrive at each delay, head the column share."));
    }
    Ok(History::Arrived(Delay::new(&shares, if timing == 1 { 1 } else { 7 })))
}
