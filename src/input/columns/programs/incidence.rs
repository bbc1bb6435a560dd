//! The rates of the R package IncidencePrevalence: its wide table, and its long
//! `summarised_result`.

use super::{Headers, Rows, number, rows};
use crate::error::Result;
use crate::input::columns::{Field, Measure};
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::study::names::{is_missing, squashed};
use crate::study::{AGE, SEX, SITE};
use std::collections::{BTreeMap, BTreeSet, HashMap};

const RATE: &str = "incidence100000pys";

fn is_wide(headers: &Headers) -> bool {
    headers.has(RATE) || (headers.has("outcomecohortname") && headers.has("personyears"))
}

/// Whether a column holds more than one value.
fn varies(table: &Table, column: usize) -> bool {
    let mut first = None;
    let mut varies = false;
    table.peek(|row| {
        varies = row.width() > 1
            && *first.get_or_insert_with(|| row.cell(column).to_owned()) != row.cell(column);
        !varies
    });
    varies
}

pub(super) fn read_headers(table: &Table, headers: &Headers, fields: &mut [Option<Field>]) {
    if !is_wide(headers) {
        return;
    }
    let stratum = |name: &str| Field::Stratum(name.into());
    let [has_age, has_sex] = [AGE, SEX].map(|name| fields.contains(&Some(stratum(name))));
    let is_described = headers.has("denominatoragegroup");
    for (column, header) in headers.0.iter().enumerate() {
        let is_setting = ["analysis", "denominator"].iter().any(|word| header.starts_with(word));
        fields[column] = Some(match header.as_str() {
            "outcomecohortname" => Field::Outcome,
            "outcomecohortid" => Field::OutcomeId,
            "outcomecount" | "nevents" => number(Measure::Observed),
            "denominatoragegroup" if !has_age => stratum(AGE),
            "denominatorsex" if !has_sex => stratum(SEX),
            // These only number what the other columns describe.
            "analysisid" | "denominatorcohortid" | "denominatorcohortname" if is_described => {
                Field::Ignored
            }
            "denominatorcount" | "npersons" | "incidenceenddate" => Field::Ignored,
            "persondays" if headers.has("personyears") => Field::Ignored,
            "cdmname" if varies(table, column) => stratum(SITE),
            // The years that the rates come from are not looks.
            "incidencestartdate" if varies(table, column) => stratum("incidence_start_date"),
            _ if is_setting && varies(table, column) => {
                stratum(&format!("analysis ({})", table.headers[column]))
            }
            _ if is_setting || (header.starts_with("incidence") && fields[column].is_none()) => {
                Field::Ignored
            }
            _ => continue,
        });
    }
}

pub(super) fn tidy(mut table: Table) -> Result<Table> {
    if let Some(rows) = widened(&table)? {
        table = table.rewritten(&rows, "a summarised_result, of which the incidence was read");
    }
    let headers = Headers::of(&table);
    let (Some(rate), Some(time)) = (headers.place(RATE), headers.place("personyears")) else {
        return Ok(table);
    };
    // The package leaves a rate out if there is no person-time, or to hide a small count. Neither
    // is a rate of 0.
    let mut rows = rows(&table)?;
    if !rows.iter().any(|(_, cells)| is_missing(&cells[rate])) {
        return Ok(table);
    }
    rows.retain(|(_, cells)| {
        !is_missing(&cells[rate]) || Readings::of(&cells[time]).point != Some(0.0)
    });
    for (_, cells) in rows.iter_mut().filter(|(_, cells)| is_missing(&cells[rate])) {
        cells[rate] = "suppressed".into();
    }
    Ok(table.rewritten(&rows, "rows with no person-time were left out"))
}

/// Values by their names.
type Named<'a> = BTreeMap<&'a str, &'a str>;

/// The figures of one result for one set of labels.
#[derive(Default)]
struct Estimate<'a> {
    /// The line of its rate, if it has one.
    line: Option<u64>,
    figures: Named<'a>,
}

/// Returns the group, stratum and period that a row of a `summarised_result` is for.
fn labels_of<'a>(cell: impl Fn(&str) -> &'a str) -> Named<'a> {
    let mut labels = Named::from([("cdm_name", cell("cdmname"))]);
    let list = |header: &str| cell(header).split("&&&").map(str::trim);
    for [names, levels] in [
        ["groupname", "grouplevel"],
        ["strataname", "stratalevel"],
        ["additionalname", "additionallevel"],
    ] {
        let pairs = list(names).zip(list(levels));
        labels.extend(pairs.filter(|(name, _)| !["overall", ""].contains(name)));
    }
    if cell("variablename") == "outcome_cohort_name" {
        labels.insert("outcome_cohort_name", cell("variablelevel"));
    }
    labels
}

/// Returns a row for each rate of a `summarised_result`, which has one for each figure and each
/// setting. Any other table gives `None`.
fn widened(table: &Table) -> Result<Option<Rows>> {
    let headers = Headers::of(table);
    if !["estimatename", "estimatevalue", "grouplevel"].iter().all(|name| headers.has(name)) {
        return Ok(None);
    }
    let long = rows(table)?;
    let mut settings: HashMap<&str, Named> = HashMap::new();
    let mut estimates: HashMap<(&str, Named), Estimate> = HashMap::new();
    for (line, cells) in &long[1..] {
        let cell = |name: &str| headers.place(name).map_or("", |column| cells[column].as_str());
        let id = cell("resultid");
        let name = cell("estimatename");
        let value = cell("estimatevalue");
        if cell("variablename") == "settings" {
            let prefixes = ["analysis_", "denominator_", "outcome_cohort_name"];
            if prefixes.iter().any(|prefix| name.starts_with(prefix)) {
                settings.entry(id).or_default().insert(name, value);
            }
            continue;
        }
        let estimate = estimates.entry((id, labels_of(cell))).or_default();
        let conflicts = estimate.figures.insert(name, value).is_some_and(|before| before != value);
        if squashed(name) != RATE {
            continue;
        }
        if conflicts {
            let column = headers.place("estimatevalue").unwrap_or(0);
            return Err(table
                .cell_error(*line, column, "an earlier line gives another value for the same rate")
                .remedy("Export each analysis under its own result_id."));
        }
        estimate.line.get_or_insert(*line);
    }
    let mut rates: BTreeMap<u64, Named> = BTreeMap::new();
    for ((id, labels), estimate) in estimates {
        let Some(line) = estimate.line else { continue };
        let mut values = settings.get(id).cloned().unwrap_or_default();
        values.extend(labels);
        values.extend(estimate.figures);
        rates.insert(line, values);
    }
    if rates.is_empty() {
        return Err(table
            .header_error("this summarised_result holds no incidence_100000_pys")
            .remedy("Export the result of estimateIncidence(); a prevalence is not a rate."));
    }
    let names: BTreeSet<&str> = rates.values().flat_map(BTreeMap::keys).copied().collect();
    let mut wide: Rows =
        vec![(table.header_line(), names.iter().map(|&name| name.into()).collect())];
    for (&line, values) in &rates {
        let cells = names.iter().map(|name| values.get(name).copied().unwrap_or("overall"));
        wide.push((line, cells.map(String::from).collect()));
    }
    Ok(Some(wide))
}
