//! The arithmetic that shows a row or a column to be the total of others.

use super::Draft;
use crate::input::numbers::Readings;
use crate::settings::DecimalMark;
use crate::study::names::is_missing;

/// Whether some cells add up to another, with either decimal mark. An empty cell adds nothing.
pub fn add_up<'a>(parts: impl Iterator<Item = &'a str> + Clone, total: &'a str) -> bool {
    [DecimalMark::Point, DecimalMark::Comma].into_iter().any(move |mark| {
        let value = |cell: &str| {
            if is_missing(cell) { Some(0.0) } else { Readings::of(cell).under(mark) }
        };
        let sum: Option<f64> = parts.clone().map(value).sum();
        let rounding: f64 = parts.clone().chain([total]).map(|cell| rounding(cell, mark)).sum();
        sum.zip(value(total))
            .is_some_and(|(sum, total)| (sum - total).abs() <= rounding + 1e-9 * total.abs())
    })
}

/// Returns how far rounding may have moved a printed number. A whole number is taken as exact.
fn rounding(cell: &str, mark: DecimalMark) -> f64 {
    let mark = if mark == DecimalMark::Point { '.' } else { ',' };
    cell.rsplit_once(mark).map_or(0.0, |(_, decimals)| 0.5 / 10_f64.powf(decimals.len() as f64))
}

/// Whether a column is the sum of these others in every row.
pub fn is_sum_of_columns(draft: &Draft, total: usize, parts: &[usize]) -> bool {
    (draft.rows.iter())
        .all(|row| add_up(parts.iter().map(|&c| row.cells[c].as_str()), &row.cells[total]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_printed_decimals_allow_for_rounding() {
        assert!(add_up(["2", "", "3"].into_iter(), "5"));
        assert!(!add_up(["2", "3"].into_iter(), "6"));
        // Three numbers, each within 0.05, may be 0.15 apart.
        assert!(add_up(["1.2", "1.2"].into_iter(), "2.5"));
        assert!(!add_up(["1.2", "1.2"].into_iter(), "2.6"));
    }
}
