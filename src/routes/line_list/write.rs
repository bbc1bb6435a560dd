//! The table of counts as CSV. It holds outcome names, weeks, bands and totals, and nothing of any
//! one report.

use super::counted::Counted;
use super::tabulate::{Contrast, Tabulation, Time, rounded};
use crate::error::Result;
use crate::input::columns::report::REPORTERS_REMARK;
use crate::input::columns::{Field, Measure};
use crate::notice::Concern;
use crate::settings::Key;
use crate::study::account::{CAUTION, Flaw, NEXT_DOSE, REPORTS_TO_COME};
use crate::study::{Account, Doubt};
use crate::text::{csv_text, inert};

/// Writes a number so that it cannot be misread: a fourth decimal rules out a thousands separator.
pub fn decimal(value: f64) -> String {
    let text = rounded(value).to_string();
    if text.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) {
        text + "0"
    } else {
        text
    }
}

/// Returns the counts as CSV, with their expected counts if there are rates.
pub fn table(counted: &Counted, account: &mut Account) -> Result<String> {
    let Counted { tabulation, settings, .. } = counted;
    let mut measures = tabulation.measures();
    let mut expected = Vec::new();
    if settings.rates.is_some() && tabulation.contrast == Contrast::Rate {
        expected = counted.expected(account)?;
        let place = measures.iter().position(|&measure| measure == Measure::Doses);
        measures.insert(place.unwrap_or(measures.len()), Measure::Expected);
        if settings.margin != 1.0 {
            account.warn_about(
                Concern::Setting,
                Key::Margin,
                "it is already in the expected counts; do not give it again when you analyse them",
            );
        }
    }
    let has_window = tabulation.contrast != Contrast::OtherVaccines(None);
    let (carried_headers, carried_cells): (Vec<_>, Vec<_>) =
        carried(counted, account).into_iter().unzip();

    let labels = ["outcome", "week_starting"].into_iter().chain(tabulation.dimensions());
    let mut headers: Vec<String> = labels.map(String::from).collect();
    headers.extend(measures.iter().map(|&measure| header(tabulation, measure)));
    if has_window {
        headers.push(Field::RiskWindow.name());
    }
    headers.extend(carried_headers);

    let mut rows = vec![headers];
    for (o, (outcome, lines)) in counted.outcomes.iter().zip(&counted.lines).enumerate() {
        for (l, line) in lines.iter().enumerate() {
            let mut row = vec![inert(&outcome.name), tabulation.frame.label(line.week)];
            row.extend(line.labels.iter().map(|label| inert(label)));
            row.extend(measures.iter().map(|&measure| match measure {
                Measure::Expected => decimal(expected[o][l]),
                _ => decimal(line.get(measure)),
            }));
            if has_window {
                // With its unit, a spreadsheet does not take a window for a date.
                row.push(format!("{} days", outcome.window));
            }
            row.extend(carried_cells.iter().cloned());
            rows.push(row);
        }
    }
    Ok(csv_text(rows))
}

fn header(tabulation: &Tabulation, measure: Measure) -> String {
    let name = Field::Number { measure, cumulative: tabulation.has_running_totals() }.name();
    let is_time = matches!(measure, Measure::PersonDays | Measure::RiskDays | Measure::ControlDays);
    if is_time && matches!(tabulation.time, Time::Reporters) {
        name + REPORTERS_REMARK
    } else {
        name
    }
}

/// Returns the header and cell of each column that says what the events were counted under, so that
/// doses that are joined later are treated alike.
fn carried(counted: &Counted, account: &Account) -> Vec<(String, String)> {
    let settings = &counted.settings;

    let list = |items: &[String]| Some(items.join("; ")).filter(|text| !text.is_empty());
    let of_settings = [
        (Key::CountedBy, settings.counted_by.map(|dating| dating.to_string())),
        (Key::Start, settings.start.map(|day| day.to_string())),
        (Key::End, settings.end.map(|day| day.to_string())),
        (Key::Vaccine, list(&settings.vaccine)),
        (Key::Dose, list(&settings.dose)),
        (Key::Where, list(&settings.only_where)),
        (Key::By, list(&settings.by)),
    ];
    let mut columns = Vec::from(of_settings.map(|(key, text)| (Field::Carried(key).name(), text)));
    columns.push((Flaw::HEADER.into(), account.flaw.map(|flaw| flaw.words().into())));
    let to_come = account.doubts.iter().find_map(|doubted| match doubted.doubt {
        Doubt::LateReports { share } => Some(format!("{:.0}", 100.0 * share)),
        _ => None,
    });
    columns.push((REPORTS_TO_COME.into(), to_come));
    let is_uncut = account.doubts.iter().any(|doubted| doubted.doubt == Doubt::NextDose);
    columns.push((NEXT_DOSE.into(), is_uncut.then(|| "yes".into())));
    columns.push((CAUTION.into(), counted.tabulation.caution().map(String::from)));
    columns.into_iter().filter_map(|(header, text)| Some((header, inert(&text?)))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_decimals_gain_a_fourth() {
        assert_eq!([1.234, 1.23, 1234.0].map(decimal), ["1.2340", "1.23", "1234"]);
    }
}
