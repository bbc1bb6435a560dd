//! A value with its interval in one cell, as "150.0 (120.9–181.3)", or an interval in a column of
//! its own.

use super::Draft;
use crate::input::columns::{Field, Measure};
use crate::input::numbers::Readings;
use crate::input::table::Moved;
use crate::study::names::{is_missing, words};

/// Whether a cell is a number followed by an interval in brackets.
pub fn may_hold_one(cell: &str) -> bool {
    cell.ends_with([')', ']']) && with_interval(cell).is_some()
}

/// Whether a header, such as "95% CI", is that of a column of intervals.
pub fn is_header(header: &str) -> bool {
    let words = words(header);
    words.iter().any(|word| word == "ci" || word == "interval")
        && words.iter().all(|word| {
            ["95", "ci", "confidence", "interval", "rate", "rr"].contains(&word.as_str())
        })
}

/// Returns the lower and upper limits in a text such as "(95% CI 1.2 to 3.4)".
fn limits(text: &str) -> Option<[&str; 2]> {
    let text = text.trim_matches(['(', ')', '[', ']', ' ']);
    let text = text
        .rsplit_once("CI")
        .map_or(text, |(_, rest)| rest.trim_start_matches([':', ',', '=', ' ']));
    let halves = |mark: &&str| {
        let pairs = text
            .match_indices(*mark)
            .map(|(at, _)| [text[..at].trim(), text[at + mark.len()..].trim()]);
        pairs.into_iter().find(|pair| pair.iter().all(|half| Readings::of(half).is_number()))
    };
    ["–", "—", " to ", ";", ", ", "-", ","].iter().find_map(halves)
}

/// Returns the value and the limits in a cell that has both.
fn with_interval(cell: &str) -> Option<(&str, [&str; 2])> {
    let (value, rest) = cell.split_once(['(', '['])?;
    Some((value.trim(), limits(rest)?)).filter(|(value, _)| Readings::of(value).is_number())
}

/// Gives the limits of a rate or an RR columns of their own. Those of anything else are dropped.
pub fn split(draft: &mut Draft) {
    let measure = |draft: &Draft, c: usize| draft.field(c).as_ref().and_then(Field::measure);
    let width = draft.headers.len();
    let values: Vec<usize> = (0..width).filter(|&c| draft.column(c).any(may_hold_one)).collect();
    let is_alone = |c: &usize| {
        is_header(&draft.headers[*c])
            && draft.column(*c).all(|cell| is_missing(cell) || limits(cell).is_some())
    };
    let estimates: Vec<usize> = values
        .iter()
        .copied()
        .filter(|&c| matches!(measure(draft, c), Some(Measure::Rate | Measure::Rr)))
        .collect();
    let has_limits = (0..width).any(|c| measure(draft, c) == Some(Measure::Lower));
    let with_limits = [estimates, (0..width).filter(is_alone).collect()].concat();
    let source = match with_limits[..] {
        [only] if !has_limits => Some(only),
        _ => None,
    };
    for row in &mut draft.rows {
        if let Some(c) = source {
            let cell = row.cells[c].clone();
            let pair = with_interval(&cell)
                .map(|(_, pair)| pair)
                .or_else(|| limits(&cell).filter(|_| !values.contains(&c)));
            row.cells.extend(pair.unwrap_or_default().map(String::from));
            for column in [width, width + 1] {
                row.moved.push(Moved { column, line: row.line, header: draft.headers[c].clone() });
            }
        }
        for &c in &values {
            if let Some(value) = with_interval(&row.cells[c]).map(|(value, _)| value.to_owned()) {
                row.cells[c] = value;
            }
        }
    }
    if source.is_some() {
        draft.headers.extend(["lower", "upper"].map(String::from));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_parted_from_its_limits() {
        assert_eq!(with_interval("150.0 (120.9–181.3)"), Some(("150.0", ["120.9", "181.3"])));
        assert_eq!(with_interval("2 [95% CI: 1 to 4]"), Some(("2", ["1", "4"])));
        assert_eq!(with_interval("Rash (1-2)"), None);
    }
}
