//! The rates of the R package IncidencePrevalence: its wide table, and its long `summarised_result`.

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

fn varies(table: &Table, column: usize) -> bool {
    let (mut first, mut varies) = (None, false);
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
    // The package leaves a rate out if there is no person-time, or to hide a small count. Neither is a rate of 0.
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

/// A row for each rate of a `summarised_result`, which has one for each figure and each setting.
fn widened(table: &Table) -> Result<Option<Rows>> {
    type Named<'a> = BTreeMap<&'a str, &'a str>;
    let headers = Headers::of(table);
    if !["estimatename", "estimatevalue", "grouplevel"].iter().all(|name| headers.has(name)) {
        return Ok(None);
    }
    let long = rows(table)?;
    let mut settings: HashMap<&str, Named> = HashMap::new();
    let mut results: HashMap<(&str, Named), (Option<u64>, Named)> = HashMap::new();
    for (line, cells) in &long[1..] {
        let cell = |name: &str| headers.place(name).map_or("", |column| cells[column].as_str());
        let (id, name, value) = (cell("resultid"), cell("estimatename"), cell("estimatevalue"));
        if cell("variablename") == "settings" {
            if ["analysis_", "denominator_", "outcome_cohort_name"]
                .iter()
                .any(|word| name.starts_with(word))
            {
                settings.entry(id).or_default().insert(name, value);
            }
            continue;
        }
        let mut labels = Named::from([("cdm_name", cell("cdmname"))]);
        for [names, levels] in [
            ["groupname", "grouplevel"],
            ["strataname", "stratalevel"],
            ["additionalname", "additionallevel"],
        ] {
            let pairs = cell(names)
                .split("&&&")
                .map(str::trim)
                .zip(cell(levels).split("&&&").map(str::trim));
            labels.extend(pairs.filter(|pair| !["overall", ""].contains(&pair.0)));
        }
        if cell("variablename") == "outcome_cohort_name" {
            labels.insert("outcome_cohort_name", cell("variablelevel"));
        }
        let (own_line, figures) = results.entry((id, labels)).or_default();
        if figures.insert(name, value).is_some_and(|before| before != value)
            && squashed(name) == RATE
        {
            let column = headers.place("estimatevalue").unwrap_or(0);
            return Err(table
                .cell_error(*line, column, "an earlier line gives another value for the same rate")
                .remedy("Export each analysis under its own result_id."));
        }
        *own_line = own_line.or((squashed(name) == RATE).then_some(*line));
    }
    let whole = |((id, labels), (line, figures))| {
        let mut all: Named = settings.get(id).cloned().unwrap_or_default();
        all.extend::<Named>(labels);
        all.extend::<Named>(figures);
        Option::map(line, |line: u64| (line, all))
    };
    let rates: BTreeMap<u64, Named> = results.into_iter().filter_map(whole).collect();
    if rates.is_empty() {
        return Err(table
            .header_error("this summarised_result holds no incidence_100000_pys")
            .remedy("Export the result of estimateIncidence(); a prevalence is not a rate."));
    }
    let names: BTreeSet<&str> = rates.values().flat_map(BTreeMap::keys).copied().collect();
    let row = |(&line, own): (&u64, &Named)| {
        (
            line,
            names
                .iter()
                .map(|name| own.get(name).copied().unwrap_or("overall").to_owned())
                .collect(),
        )
    };
    let header = (table.header_line(), names.iter().map(|&name| name.into()).collect());
    Ok(Some([header].into_iter().chain(rates.iter().map(row)).collect()))
}
