//! The table of counts as CSV. It holds outcome names, weeks, bands and totals, and nothing of any one report.

use super::outcomes::Outcome;
use super::tables::Tables;
use super::tabulate::{Contrast, Tabulation, Time};
use crate::error::{Error, Result};
use crate::input::columns::Field;
use crate::input::columns::report::REPORTERS_REMARK;
use crate::input::columns::selection::by_strata;
use crate::input::{Inputs, Source};
use crate::notice::Concern;
use crate::settings::{DecimalMark, Settings};
use crate::study::Study;
use crate::study::account::Flaw;
use crate::study::calendar::calendar;
use crate::study::{Account, limits};
use crate::text::{csv_text, inert};
use rayon::prelude::*;
use std::collections::HashMap;

/// Ten digits keep sums exact enough and the file readable. A fourth decimal rules out a thousands separator.
pub fn decimal(value: f64) -> String {
    let text = format!("{value:.9e}").parse().unwrap_or(value).to_string();
    if text.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) {
        text + "0"
    } else {
        text
    }
}

/// The header and the rows, without expected counts.
pub fn rows(
    tabulation: &Tabulation,
    outcomes: &[Outcome],
    settings: &Settings,
    flaw: Option<Flaw>,
) -> Result<Vec<Vec<String>>> {
    let (frame, weeks) = (tabulation.frame, tabulation.frame.weeks());
    if outcomes.len()
        * tabulation.groups.len()
        * weeks
        * tabulation.strata.count()
        * tabulation.slices
        > limits::TABLE_ROWS
        || outcomes.len() * weeks > limits::OUTCOME_LOOKS
    {
        return Err(Error::new(Concern::Reports, "the table of counts would be too large to open")
            .remedy("Narrow --start and --end, raise --min-reports, or use fewer strata."));
    }
    let needed = |s: usize| tabulation.replay || s + 1 == weeks;
    let completeness: Vec<Vec<f64>> = (0..weeks)
        .map(|s| if needed(s) { tabulation.delays.completeness(s) } else { Vec::new() })
        .collect();
    let remark = |header: &str| {
        if header.ends_with("days") && matches!(tabulation.time, Time::Reporters) {
            REPORTERS_REMARK
        } else {
            ""
        }
    };
    let header: Vec<String> = ["outcome", "week_starting"]
        .into_iter()
        .chain(tabulation.headers())
        .map(|name| format!("{name}{}", remark(name)))
        .collect();
    let (width, mut carried) = (header.len(), carried(tabulation, settings));
    carried.extend(flaw.map(|flaw| (Flaw::HEADER, flaw.words().into())));
    let has_doses =
        matches!((tabulation.contrast, tabulation.time), (Contrast::Rate, Time::Doses(_)));
    let doses_header =
        has_doses.then_some(if settings.replay { "cumulative_doses" } else { "doses" });
    if matches!(tabulation.contrast, Contrast::OtherVaccines(_)) {
        carried.push((crate::study::account::CAUTION, super::other_vaccines::CAUTION.into()));
    }
    let has_window = tabulation.contrast != Contrast::OtherVaccines(None);
    let later = doses_header
        .into_iter()
        .chain(has_window.then_some("risk_window"))
        .chain(carried.iter().map(|own| own.0));
    let mut rows = vec![header.into_iter().chain(later.map(String::from)).collect::<Vec<_>>()];
    let lines: Vec<_> =
        outcomes.par_iter().map(|outcome| tabulation.lines(outcome, &completeness)).collect();
    for (outcome, lines) in outcomes.iter().zip(lines) {
        for line in lines {
            let labels = [inert(&outcome.name), frame.label(line.week)]
                .into_iter()
                .chain(line.labels.iter().map(|label| inert(label)));
            let cells = labels
                .chain(line.values.into_iter().map(decimal))
                .take(width)
                .chain(has_doses.then(|| decimal(line.doses)));
            // With its unit, a spreadsheet does not take a window for a date.
            rows.push(
                cells
                    .chain(has_window.then(|| format!("{} days", outcome.window)))
                    .chain(carried.iter().map(|own| own.1.clone()))
                    .collect(),
            );
        }
    }
    Ok(rows)
}

pub fn table(
    mut rows: Vec<Vec<String>>,
    tabulation: &Tabulation,
    tables: &Tables,
    settings: &Settings,
    account: &mut Account,
) -> Result<String> {
    if settings.rates.is_some() && tabulation.contrast == Contrast::Rate {
        let (expected, width) = (
            expected(&rows, tabulation, tables, settings, account)?,
            2 + tabulation.headers().len(),
        );
        rows.iter_mut().zip(expected).for_each(|(row, cell)| row.insert(width, cell));
    }
    Ok(csv_text(rows))
}

/// What the events were counted under, so that doses joined later are treated alike.
fn carried(tabulation: &Tabulation, settings: &Settings) -> Vec<(&'static str, String)> {
    let (frame, has_doses) = (tabulation.frame, matches!(tabulation.time, Time::Doses(_)));
    let day = |day, stated: bool| {
        if stated || has_doses { calendar(day).to_string() } else { String::new() }
    };
    let dating = match tabulation.contrast {
        Contrast::Rate if tabulation.replay => "report",
        Contrast::Rate => "onset",
        _ => "",
    };
    let all = [
        ("counted_by", dating.into()),
        ("study_start", day(frame.start, settings.start.is_some())),
        ("study_end", day(frame.end, settings.end.is_some())),
        ("study_vaccine", settings.vaccine.join("; ")),
        ("study_dose", settings.dose.join("; ")),
        ("study_where", settings.only_where.join("; ")),
        ("study_by", settings.by.join("; ")),
    ];
    all.into_iter()
        .filter(|own| !own.1.is_empty())
        .map(|(header, text)| (header, inert(&text)))
        .collect()
}

const NAME: &str = "the prepared counts";

/// The rows as the monitor reads them, with the rates.
pub fn opened(
    rows: &[Vec<String>],
    tabulation: &Tabulation,
    tables: &Tables,
    settings: &Settings,
) -> Result<Study> {
    // The decimal mark that is given for the rates holds for both tables.
    let marked = |cell: &String| match settings.decimal {
        Some(DecimalMark::Comma) if cell.parse::<f64>().is_ok() => cell.replace('.', ","),
        _ => cell.clone(),
    };
    let inputs = Inputs {
        data: vec![Source::memory(NAME, csv_text(rows.iter().map(|row| row.iter().map(marked))))],
        doses: None,
        rates: settings
            .rates
            .as_deref()
            .filter(|_| tabulation.contrast == Contrast::Rate)
            .map(Source::at),
    };
    let groups = by_strata(settings)
        .into_iter()
        .filter(|name| Field::of(name).is_none())
        .map(|name| format!("stratum={name}"));
    let reading = Settings {
        column: tables.rate_columns(settings).into_iter().chain(groups).collect(),
        rates_sheet: settings.rates_sheet.clone(),
        encoding: settings.encoding.clone(),
        decimal: settings.decimal,
        date_order: settings.date_order,
        roles: settings.roles.clone(),
        negative_control: settings.negative_control.clone(),
        ..Settings::default()
    };
    crate::routes::counts::load(&inputs, &reading)
}

/// The column of expected counts, with its header: person-time × rate × completeness × margin, as in the paper, by
/// the monitor's own arithmetic.
fn expected(
    rows: &[Vec<String>],
    tabulation: &Tabulation,
    tables: &Tables,
    settings: &Settings,
    account: &mut Account,
) -> Result<Vec<String>> {
    // Every row needs its expected count, also in a group that cannot be tested alone.
    let width = rows[0].iter().position(|header| header == "study_by").unwrap_or(rows[0].len());
    let undivided: Vec<Vec<String>> = rows.iter().map(|row| row[..width].to_vec()).collect();
    let mut own = opened(&undivided, tabulation, tables, settings)?;
    own.account.files.remove(0);
    for entries in [&mut own.account.warnings, &mut own.account.remarks] {
        entries.retain(|entry| !entry.to_string().starts_with(NAME));
    }
    account.absorb(own.account);
    let mut column = vec!["0".to_owned(); rows.len()];
    column[0] = if settings.replay { "cumulative_expected" } else { "expected" }.into();
    for outcome in &own.outcomes {
        let mut totals: HashMap<&[usize], f64> = HashMap::new();
        for cell in &outcome.cells {
            let total = totals.entry(&cell.strata).or_default();
            *total = if settings.replay { *total } else { 0.0 } + cell.expected * settings.margin;
            column[cell.line as usize - 1] = decimal(total.max(0.0));
        }
    }
    if settings.margin != 1.0 {
        account.warn(
            Concern::Reports,
            "margin",
            "it is already in the expected counts; do not give it again when you analyse them",
        );
    }
    Ok(column)
}
