//! Reads lengths of time, such as an age or a time to onset, in days.

use crate::input::numbers::Readings;
use crate::study::calendar::DAYS_PER_YEAR;
use crate::study::names::{self, is_missing};

/// Returns the days in a cell. Its unit is the one written after its number, or else `unit`; with
/// neither, a 1 stands for `usual_days`.
pub fn duration(cell: &str, unit: &str, usual_days: f64) -> Option<f64> {
    if cell.contains(':') {
        return clock(cell);
    }
    let split = cell.trim_end_matches(|c: char| c.is_alphabetic() || c == '.').len();
    let readings = Readings::of(cell[..split].trim());
    // Nobody writes a thousands separator in an age or a time to onset.
    let number = if cell.contains(',') { readings.comma } else { readings.point }?;
    let suffix = &cell[split..];
    let unit = if suffix.is_empty() { unit } else { suffix };
    Some(number * if is_missing(unit) { usual_days } else { days_in(unit)? })
}

/// Returns the days in a unit of time.
fn days_in(unit: &str) -> Option<f64> {
    Some(match names::fold(unit).trim_end_matches(['s', '.']) {
        "min" | "minute" | "minuten" | "minuto" => 1.0 / 1440.0,
        "h" | "hr" | "hour" | "heure" | "hora" | "ore" | "std" | "stunde" | "stunden" => 1.0 / 24.0,
        "d" | "dy" | "day" | "jour" | "dia" | "giorni" | "tag" | "tage" | "tagen" | "dagen" => 1.0,
        "w" | "wk" | "week" | "semaine" | "semana" | "woche" | "wochen" => 7.0,
        "mo" | "mon" | "mth" | "month" | "moi" | "mese" | "mesi" | "monate" | "monaten" => {
            DAYS_PER_YEAR / 12.0
        }
        "y" | "yr" | "year" | "an" | "ano" | "anni" | "jahre" | "jahren" => DAYS_PER_YEAR,
        _ => return None,
    })
}

/// Returns the days in the unit that a header names, as "Age (months)" does.
pub fn days_in_header(header: &str) -> Option<f64> {
    let is_unit = |word: &&String| !["an", "mon", "min"].contains(&word.as_str());
    names::words(header).iter().rev().filter(is_unit).find_map(|word| days_in(word))
}

/// Returns the days in hours and minutes such as 36:00 or 36:00:00, which may follow whole days as
/// in "1 day, 12:00:00".
fn clock(cell: &str) -> Option<f64> {
    let (days, time) = cell.rsplit_once(' ').unwrap_or(("0", cell));
    let days =
        days.trim_end_matches([',', 's']).trim_end_matches("day").trim().parse::<i32>().ok()?;
    let (sign, time) = time.strip_prefix('-').map_or((1.0, time), |time| (-1.0, time));
    let parts: Vec<u32> = time.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let seconds: f64 =
        parts.iter().zip([3600.0, 60.0, 1.0]).map(|(&part, size)| f64::from(part) * size).sum();
    (parts.len() <= 3 && parts[1..].iter().all(|&part| part < 60))
        .then(|| f64::from(days) + sign * seconds / 86_400.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_in_the_cell_overrules_that_of_the_column() {
        assert_eq!(duration("2 weeks", "days", 1.0), Some(14.0));
        assert_eq!(duration("2", "weeks", 1.0), Some(14.0));
        assert_eq!(duration("2", "", 30.0), Some(60.0));
    }

    #[test]
    fn a_clock_may_run_past_a_day() {
        assert_eq!(clock("36:00"), Some(1.5));
        assert_eq!(clock("1 day, 12:00:00"), Some(1.5));
        assert_eq!(clock("12:75"), None);
    }
}
