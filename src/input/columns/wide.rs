//! Headers of wide tables, which name an age group or an outcome as well as a measure.

use super::Field;
use crate::input::dates::{RawDate, month_number};
use crate::study::names::{age_key, fold, words};

/// The age band in a header such as "Report count of age 0-9", and the field that the rest names.
pub fn by_age(header: &str) -> Option<(String, Option<Field>)> {
    let mut text = fold(header).replace('≥', ">=");
    // R turns the header 0-9 into X0.9, and 80+ into X80.
    if let Some(band) =
        text.strip_prefix('x').filter(|t| t.starts_with(|c: char| c.is_ascii_digit()))
    {
        text = band
            .strip_suffix('.')
            .map_or_else(|| band.replace('.', "-"), |from| format!("{from}+"));
    }
    let start = text.find(|c: char| c.is_ascii_digit() || c == '<' || c == '>')?;
    let last_digit = text.rfind(|c: char| c.is_ascii_digit())? + 1;
    let tail = text.get(last_digit..)?.trim_start_matches([' ', '_']);
    let (open, rest) = ["+", "plus", "and over"]
        .iter()
        .find_map(|w| tail.strip_prefix(w))
        .map_or(("", tail), |rest| ("+", rest));
    let band = age_key(&format!("{}{open}", text.get(start..last_digit)?));
    let is_age = |n: &str| n.parse::<u32>().is_ok_and(|n| n < 130);
    let valid = band.split_once('-').is_some_and(|(a, b)| is_age(a) && is_age(b))
        || band.strip_suffix('+').or_else(|| band.strip_prefix(['<', '>'])).is_some_and(is_age);
    let mut others = words(&format!("{} {rest}", &text[..start]));
    others.retain(|w| !["age", "aged", "ages", "group", "years", "yrs", "y"].contains(&w.as_str()));
    match Field::of(&others.join(" ")) {
        _ if !valid => None,
        _ if others.is_empty() => Some((band, None)),
        field => field.filter(|f| f.measure().is_some()).map(|f| (band, Some(f))),
    }
}

/// The outcome and the field in a header such as "Myocarditis observed" or "expected_GBS".
pub fn by_outcome(header: &str) -> Option<(String, Field)> {
    let is_gap = |c: char| matches!(c, ' ' | '_' | '.' | ':' | '-' | '(' | ')');
    let known = |text: &str| {
        Field::of(text).filter(|f| {
            text.trim_matches(is_gap).len() > 2 && f.measure().is_some_and(super::Measure::accrues)
        })
    };
    let gaps = || header.match_indices(is_gap).map(|(i, _)| header.split_at(i));
    // The longest measure wins, so that "cumulative" stays with it.
    let suffixed = gaps().find_map(|(name, measure)| Some((name, known(measure)?)));
    let (name, field) = suffixed
        .or_else(|| gaps().rev().find_map(|(measure, name)| Some((name, known(measure)?))))?;
    Some((name.trim_matches(is_gap).replace('_', " "), field)).filter(|(name, _)| !name.is_empty())
}

/// Whether an age band such as 10-19 has been turned into a date by a spreadsheet.
pub fn is_mangled_band(cell: &str) -> bool {
    let words = words(cell);
    let has_month = words.len() == 2
        && words.iter().any(|w| month_number(w).is_some())
        && cell.contains(|c: char| c.is_ascii_digit());
    has_month || RawDate::parse_or_serial(cell).is_some()
}

pub const MANGLED_REMEDY: &str =
    "Retype the band as text, for example '10-19 with a leading apostrophe, or as \"10 to 19\".";
