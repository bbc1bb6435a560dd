//! Risk windows that a table gives in weeks, months or hours.

use super::wording::header_words;
use crate::settings::Window;
use crate::study::calendar::DAYS_PER_YEAR;
use crate::study::names::words;

/// Returns the days in a unit of time.
pub(super) fn days_in(word: &str) -> Option<f64> {
    match word {
        "hour" | "hours" | "hr" | "hrs" | "h" => Some(1.0 / 24.0),
        "day" | "days" | "d" | "tage" | "tagen" | "jours" | "dias" | "giorni" | "dagen" => {
            Some(1.0)
        }
        "week" | "weeks" | "wk" | "wks" | "w" | "woche" | "wochen" | "semaines" | "semanas"
        | "settimane" | "weken" => Some(7.0),
        "month" | "months" | "monate" | "mois" | "meses" | "mesi" => Some(DAYS_PER_YEAR / 12.0),
        _ => None,
    }
}

/// Returns the days in the unit of time that a header or a cell names.
pub(super) fn unit_in(text: &str) -> Option<f64> {
    header_words(text).iter().rev().find_map(|word| days_in(word))
}

/// Reads a cell whose numbers count `unit` days each, unless it names a unit of its own.
///
/// Weeks 1 to 6 are days 1 to 42. The error is a remedy.
pub fn risk_window(cell: &str, unit: f64) -> Result<Window, String> {
    let in_days = Window::of_risk(cell);
    if unit == 1.0 && in_days.is_ok() {
        return in_days;
    }
    let plain = "Write whole days or weeks, as in 1-42 or 6 weeks.";
    in_any_unit(cell, unit).ok_or_else(|| in_days.err().unwrap_or_else(|| plain.into()))
}

fn in_any_unit(cell: &str, unit: f64) -> Option<Window> {
    let cell = cell.trim_end_matches(".0");
    if cell.contains(['.', ',', '<', '>', '+']) || cell.starts_with(['-', '−']) {
        return None;
    }
    let mut numbers: Vec<f64> = Vec::new();
    let mut units = [unit_in(cell).unwrap_or(unit); 2];
    for word in words(cell).iter().filter(|word| *word != "to") {
        match (days_in(word), numbers.len()) {
            (Some(days), 1) => units[0] = days,
            (Some(_), _) => {}
            (None, _) => numbers.push(word.parse::<u16>().ok()?.into()),
        }
    }
    let (first, last) = match numbers[..] {
        [length] => (1.0, length * units[0]),
        [0.0, last] => (0.0, last * units[1]),
        [first, last] => (((first - 1.0) * units[0]).floor() + 1.0, last * units[1]),
        _ => return None,
    };
    let window = Window { first: first as i32, last: last.round() as i32 };
    (window.first <= window.last && window.last <= 3660).then_some(window)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_is_turned_into_days() {
        for (cell, unit, first, last) in [
            ("1-6", 7.0, 1, 42),
            ("6", 7.0, 1, 42),
            ("0 to 4 weeks", 1.0, 0, 28),
            ("weeks 2-3", 1.0, 8, 21),
            ("2 days to 6 weeks", 1.0, 2, 42),
            ("1-28 days", 7.0, 1, 28),
            ("48 h", 1.0, 1, 2),
        ] {
            assert_eq!(risk_window(cell, unit), Ok(Window { first, last }), "{cell}");
        }
        assert!(["1.5 weeks", "6-1", "soon"].iter().all(|cell| risk_window(cell, 7.0).is_err()));
    }
}
