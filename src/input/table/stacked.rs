//! Headers that take more than one row: groups over their parts, and a row of units.

use super::header::Recognise;
use crate::input::numbers::Readings;
use crate::study::names::{is_missing, squashed, words};

/// Words in a row of units that leave a column's meaning as it is.
const PLAIN: [&str; 22] = [
    "n", "no", "nr", "number", "numbers", "count", "counts", "cases", "events", "reports", "doses",
    "persons", "text", "date", "integer", "unit", "units", "ratio", "id", "code", "name", "of",
];
/// Words in a row of units that change a column's meaning.
const TELLING: [&str; 26] = [
    "per",
    "percent",
    "x",
    "in",
    "k",
    "m",
    "s",
    "thousand",
    "thousands",
    "million",
    "millions",
    "person",
    "py",
    "hour",
    "hours",
    "day",
    "days",
    "week",
    "weeks",
    "month",
    "months",
    "year",
    "years",
    "yrs",
    "cumulative",
    "proportion",
];

fn cell(row: &[String], column: usize) -> &str {
    row.get(column).map_or("", String::as_str)
}

fn is_number(cell: &str) -> bool {
    Readings::of(cell).is_number() && !cell.trim_start_matches('\'').starts_with("000")
}

/// Returns whether a unit changes what its column means, or `None` if the cell is no unit.
fn unit(cell: &str) -> Option<bool> {
    let words = words(cell);
    let is_pattern = |word: &String| word.chars().all(|c| "dmyhw".contains(c));
    let is_telling = |word: &String| {
        TELLING.contains(&word.as_str())
            || word.starts_with(['0', '1']) && word.chars().skip(1).all(|c| c == '0')
    };
    match &words[..] {
        [] => Some(cell.contains(['%', '‰'])),
        _ if is_number(cell) => None,
        [_, _, ..] if words.iter().all(is_pattern) => Some(false),
        _ if words.iter().all(|word| PLAIN.contains(&word.as_str()) || is_telling(word)) => {
            Some(words.iter().any(is_telling) || cell.contains('%'))
        }
        _ => None,
    }
}

/// Whether every cell of a row is a unit, such as "n" or "per 100,000".
pub fn are_units(row: &[String]) -> bool {
    // "Week 1" is made of the words of units, but is not one.
    row.iter().all(|cell| {
        unit(cell).is_some()
            && words(cell).last().is_none_or(|word| !["1", "01", "10"].contains(&word.as_str()))
    })
}

/// Returns the names with the units in `row`, if that is what it holds. `data` is the next row.
pub fn with_units(names: &[String], row: &[String], data: &[String]) -> Option<Vec<String>> {
    let is_over_a_value = |c: usize| {
        !is_missing(cell(row, c)) && cell(data, c).contains(|c: char| c.is_ascii_digit())
    };
    let units: Vec<bool> = row.iter().map(|cell| unit(cell)).collect::<Option<_>>()?;
    if !are_units(row) || row.len() > names.len() || !(0..row.len()).any(is_over_a_value) {
        return None;
    }
    let name = |(c, name): (usize, &String)| {
        let unit = cell(row, c).trim_matches(['(', ')', '[', ']']);
        let adds_meaning = units.get(c) == Some(&true) && !squashed(name).contains(&squashed(unit));
        let adds_percent = unit == "%" && !name.contains('%');
        if adds_meaning || adds_percent { format!("{name} ({unit})") } else { name.clone() }
    };
    Some(names.iter().enumerate().map(name).collect())
}

/// Whether a name stands twice in a row.
pub fn repeats(row: &[String]) -> bool {
    row.iter().enumerate().any(|(c, name)| !name.is_empty() && row[..c].contains(name))
}

/// Returns one name for each column of two rows. A group stands over the empty cells to its right,
/// whether or not they were merged.
pub fn joined(upper: &[String], lower: &[String], recognise: Recognise) -> Vec<String> {
    let mut group = "";
    let name = |c: usize| {
        let above = cell(upper, c);
        let below = cell(lower, c);
        group = if !above.is_empty() || below.is_empty() { above } else { group };
        let both = format!("{group} {below}");
        let is_unique = lower.iter().filter(|other| *other == below).count() == 1;
        if below.is_empty() || below == group {
            std::mem::take(&mut group).to_owned()
        } else if group.is_empty() || (is_unique && recognise(below) && !recognise(&both)) {
            below.to_owned()
        } else {
            both
        }
    };
    (0..upper.len().max(lower.len())).map(name).collect()
}

fn known(names: &[String], recognise: Recognise) -> usize {
    names.iter().filter(|name| recognise(name)).count()
}

/// Returns the names joined with the row above, if that is part of the header and not a title.
pub fn with_row_above(
    above: &[String],
    names: &[String],
    recognise: Recognise,
) -> Option<Vec<String>> {
    let first = names.iter().position(|name| !name.is_empty())?;
    let groups: Vec<&String> =
        above.iter().skip(first + 1).filter(|cell| !cell.is_empty()).collect();
    if groups.is_empty()
        || above.iter().any(|cell| cell.ends_with(':'))
        || groups.iter().any(|cell| cell.len() > 60)
    {
        return None;
    }
    let both = joined(above, names, recognise);
    let qualifies = groups
        .iter()
        .any(|cell| unit(cell) == Some(true) || squashed(cell).starts_with("cumulative"));
    let tells_apart = repeats(names) && !repeats(&both);
    let is_words = groups.iter().all(|cell| !is_number(cell));
    (tells_apart || is_words && (qualifies || known(&both, recognise) > known(names, recognise)))
        .then_some(both)
}

/// Returns the names joined with the row below, if that holds their parts and not data.
pub fn with_row_below(
    names: &[String],
    below: &[String],
    data: &[String],
    recognise: Recognise,
) -> Option<Vec<String>> {
    let first = names.iter().position(|name| !name.is_empty())?;
    let spans = repeats(names)
        || (first + 1..below.len()).any(|c| cell(names, c).is_empty() && !below[c].is_empty());
    let label = cell(below, first);
    let has_no_label = label.is_empty() || label == names[first];
    let is_words = below.iter().all(|cell| !is_number(cell))
        && (0..below.len()).any(|c| !below[c].is_empty() && is_number(cell(data, c)));
    let both = joined(names, below, recognise);
    let helps = known(&both, recognise) > known(names, recognise);
    let fills_spans = spans && has_no_label && !cell(data, first).is_empty() && !repeats(&both);
    let adds_names = is_words && helps && (spans || has_no_label);
    (fills_spans || adds_names).then_some(both)
}
