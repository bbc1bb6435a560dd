//! The results of the R package Sequential, as saved or as printed: Poisson, binomial and
//! conditional Poisson.

use super::{Headers, Rows};
use crate::input::columns::{Field, Measure};
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::notice::{Concern, say};
use crate::settings::Key;
use crate::study::Account;
use crate::study::names::squashed;
use crate::text::{plain, quoted};

fn is_results(headers: &Headers) -> bool {
    headers.has("test") && (headers.has("rejecth0") || headers.has("h0rejected"))
}

/// Returns what a header holds, be it new at the look or cumulative. R adds ".1" to a name that it
/// has used.
fn measure(header: &str) -> Option<Measure> {
    match header.trim_start_matches("cumulative").trim_start_matches("cum").trim_end_matches('1') {
        "mu0" => Some(Measure::Expected),
        "persontimer" | "persontimeratio" => Some(Measure::Ratio),
        "events" => Some(Measure::Observed),
        "cases" => Some(Measure::Cases),
        "controls" => Some(Measure::Controls),
        _ => None,
    }
}

fn columns(headers: &Headers, wanted: Measure) -> Vec<usize> {
    (0..headers.0.len()).filter(|&c| measure(&headers.0[c]) == Some(wanted)).collect()
}

pub(super) fn read_headers(headers: &Headers, fields: &mut [Option<Field>]) {
    if !is_results(headers) {
        return;
    }
    for (column, header) in headers.0.iter().enumerate() {
        if let Some(measure) = measure(header) {
            let alike = columns(headers, measure);
            let cumulative = header.starts_with("cum") || alike[0] != column;
            // Each figure is rounded, so the running total is the more exact.
            let is_spare = !measure.is_count() && !cumulative && alike.len() > 1;
            fields[column] =
                Some(if is_spare { Field::Ignored } else { Field::Number { measure, cumulative } });
        } else if ["ecases", "rr", "llr", "cv", "target", "actual", "lower", "upper"]
            .iter()
            .any(|word| header.starts_with(word))
        {
            fields[column] = Some(Field::Ignored);
        }
    }
}

/// The printed table has spaces within its headers as well as between them. A session prints it
/// anew at each test.
pub(super) fn tidy(table: Table) -> Table {
    let mut rows = Rows::new();
    let mut history = None;
    let mut is_in_table = false;
    if !table
        .lines()
        .take(200)
        .any(|(_, line)| line.trim_start().starts_with("Test ") && line.contains(" LLR "))
    {
        return table;
    }
    for (number, line) in table.lines() {
        let mut words: Vec<String> = line.split_whitespace().map(String::from).collect();
        let is_header = words.len() > 6
            && words[0] == "Test"
            && words[1..5].iter().all(|w| measure(&squashed(w)).is_some());
        if is_header {
            words.truncate(if words[5].starts_with("E[") { 6 } else { 5 });
            words[3..5].iter_mut().for_each(|word| word.insert_str(0, "Cum. "));
            rows = vec![(number, words)];
            is_in_table = true;
        } else if is_in_table && words.first().is_some_and(|word| word.parse::<u32>().is_ok()) {
            words.resize(rows[0].1.len(), String::new());
            rows.push((number, words));
        } else if let Some((_, rest)) = line.split_once("Historical number of events=") {
            history = rest
                .split_whitespace()
                .next()
                .map(|events| events.trim_end_matches([',', '.']).to_owned());
        } else {
            is_in_table &= words.is_empty();
        }
    }
    if let Some(((_, header), data)) = rows.split_first_mut() {
        header.push("Reject H0".into());
        if history.is_some() {
            header.push("historical_events".into());
        }
        for (_, cells) in data {
            cells.push(String::new());
            cells.extend(history.clone());
        }
    }
    table.rewritten(&rows, "the last table that Sequential printed")
}

/// Says where the table's rounding, or a `z` that is not the table's own, can change the result.
pub fn report(table: &Table, z: Option<f64>, account: &mut Account) {
    let headers = Headers::of(table);
    if !is_results(&headers) {
        return;
    }
    let rows = table.preview(crate::study::limits::TABLE_ROWS);
    let value = |row: &[String], column: usize| {
        Readings::of(&row[column]).point.or(Readings::of(&row[column]).comma)
    };
    let total = |measure| columns(&headers, measure).last().copied();
    if let Some(column) = total(Measure::Expected).or(total(Measure::Ratio)) {
        let words = format!("Sequential rounds {} to two decimals", quoted(&table.headers[column]));
        if rows.iter().any(|row| value(row, column).is_some_and(|x| x < 0.5)) {
            account.warn(
                Concern::Columns,
                &table.name,
                format!("{words}, which can be over 1% of it here; its own input is exact"),
            );
        } else {
            account.remark(Concern::Columns, &table.name, words);
        }
    }
    let (Some(z), Some(stated)) =
        (z, headers.0.iter().position(|header| header.starts_with("ecases")))
    else {
        return;
    };
    let differs = |row: &Vec<String>| {
        let events = value(row, total(Measure::Cases)?)? + value(row, total(Measure::Controls)?)?;
        ((events / (1.0 + z) - value(row, stated)?).abs() > 0.051).then(|| row[stated].clone())
    };
    if let Some(cell) = rows
        .iter()
        .find_map(differs)
        .filter(|_| !headers.has("z") && columns(&headers, Measure::Cases).len() > 1)
    {
        let header = quoted(&table.headers[stated]);
        let z = plain(z);
        account.warn(
            Concern::Columns,
            &table.name,
            say![
                format!("z = {z} does not give the {cell} in {header}; check "),
                Key::Z.ask(),
                ", or add a z column if it varied"
            ],
        );
    }
}
