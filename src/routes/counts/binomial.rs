//! Makes the cells that set events in risk time against events in control time.

use super::periods::Periods;
use super::series::Tally;
use crate::error::Result;
use crate::input::columns::Measure;
use crate::input::rows::{Record, Records};
use crate::input::table::report_skipped;
use crate::notice::Concern;
use crate::settings::Settings;
use crate::study::reconciliation::Quantity;
use crate::study::{Account, Cell};

/// Returns the cells of each outcome, and says which rows compare with nothing.
pub fn tallies(
    counts: &Records,
    periods: &Periods,
    settings: &Settings,
    account: &mut Account,
) -> Result<Vec<Tally>> {
    let mut uncompared = Vec::new();
    let mut tallies = Vec::new();
    for (index, rows) in
        counts.by_outcome().into_iter().enumerate().filter(|(_, rows)| !rows.is_empty())
    {
        let mut tally = Tally::new(counts.outcomes.shown.get(index).cloned(), counts.role(index));
        for record in rows {
            let Some(look) = periods.of_counts[record.look] else { continue };
            let cell = cell(counts, record, look, settings)?;
            tally.first_seen.push((record.line, record.strata.clone()));
            let has_events =
                [Measure::Cases, Measure::Controls].iter().any(|&m| record.get(m) != Some(0.0));
            if cell.controls.is_none() {
                tally.uncompared += record.amount(Quantity::Events);
                if has_events {
                    uncompared.push(record.line);
                }
            }
            tally.cells.push(cell);
        }
        tallies.push(tally);
    }
    if !counts.is_tabulated {
        let why = "there is no risk time or no control time, so its events compare with nothing";
        report_skipped(account, &counts.file, &uncompared, why);
    } else if !uncompared.is_empty() {
        let words = "left out the events of weeks with no risk time or no control time, since they \
            compare with nothing";
        account.remark(Concern::Comparator, &counts.file, words);
    }
    Ok(tallies)
}

/// Returns the cell of a record. It has controls only if it has a z, the ratio of control time to
/// risk time.
fn cell(records: &Records, record: &Record, look: usize, settings: &Settings) -> Result<Cell> {
    let ratio = |below, above| Some(record.get(above)? / record.get(below)?);
    let z = (record.get(Measure::Z))
        .or(ratio(Measure::RiskDays, Measure::ControlDays))
        .or(ratio(Measure::Exposed, Measure::Unexposed))
        .or(record.get(Measure::CaseProbability).map(|p| (1.0 - p) / p))
        .or(settings.z);
    let controls = record.get(Measure::Controls).unwrap_or(0.0);
    let persons = record.get(Measure::Exposed).zip(record.get(Measure::Unexposed));
    let cell = Cell {
        look,
        strata: record.strata.clone(),
        observed: record.get(Measure::Cases).unwrap_or(0.0),
        line: record.line,
        persons,
        time: record.get(Measure::RiskDays).zip(record.get(Measure::ControlDays)).or(persons),
        ..Cell::default()
    };
    match z {
        Some(z @ 1e-9..=1e9) => Ok(Cell { controls: Some((controls, z)), ..cell }),
        // With no control time yet, or no risk time, the events there compare with nothing.
        Some(0.0) if controls == 0.0 && record.get(Measure::Z).is_none() => {
            Ok(Cell { observed: 0.0, ..cell })
        }
        Some(f64::INFINITY) if cell.observed == 0.0 => Ok(cell),
        _ if cell.observed == 0.0 && controls == 0.0 => Ok(cell),
        _ => {
            let problem = "there are events, but z, the ratio of control time to risk time, is not \
                a positive number";
            let remedy = "Give a z above 0 for this row, or its risk_days and control_days.";
            Err(records.error(record, Measure::Z, problem).remedy(remedy))
        }
    }
}
