//! A value with its interval in one cell, as "150.0 (120.9–181.3)", or an interval in a column of its own.

use super::Draft;
use crate::input::columns::{Field, Measure};
use crate::input::numbers::Readings;
use crate::study::names::{is_missing, words};

pub fn may_hold_one(cell: &str) -> bool {
    cell.ends_with([')', ']']) && with_interval(cell).is_some()
}

pub fn is_header(header: &str) -> bool {
    let words = words(header);
    words.iter().any(|word| word == "ci" || word == "interval")
        && words.iter().all(|word| {
            ["95", "ci", "confidence", "interval", "rate", "rr"].contains(&word.as_str())
        })
}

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
    let source = Some([estimates, (0..width).filter(is_alone).collect()].concat())
        .filter(|all| all.len() == 1 && !has_limits)
        .map(|all| all[0]);
    for row in &mut draft.rows {
        if let Some(c) = source {
            let cell = row.cells[c].clone();
            let pair = with_interval(&cell)
                .map(|own| own.1)
                .or_else(|| limits(&cell).filter(|_| !values.contains(&c)));
            row.cells.extend(pair.unwrap_or_default().map(String::from));
            row.moved.extend(
                [width, width + 1].map(|column| (column, row.line, draft.headers[c].clone())),
            );
        }
        for &c in &values {
            if let Some(value) = with_interval(&row.cells[c]).map(|own| own.0.to_owned()) {
                row.cells[c] = value;
            }
        }
    }
    if source.is_some() {
        draft.headers.extend(["lower", "upper"].map(String::from));
    }
}
