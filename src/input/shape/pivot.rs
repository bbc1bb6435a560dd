//! Tables with the looks across their columns.

use super::choices::{Across, Turning};
use super::{Draft, across, sums};
use crate::error::{Need, Result};
use crate::input::Part;
use crate::input::columns::fields::header_words;
use crate::input::columns::{Field, Mapping, Timing, wide};
use crate::input::looks::{LookKey, RawLook, Unit};
use crate::input::table::Cells;
use crate::notice::Concern;
use crate::notice::say;
use crate::study::names::{is_everyone, is_total, sex};
use crate::study::{AGE, Band, SEX, limits};
use crate::text::{listed, quoted};
use std::collections::HashMap;

/// A column that is one look.
#[derive(Debug, Clone)]
pub struct LookColumn {
    column: usize,
    look: String,
    /// What the rest of its header says: the kind of look, as "week ending", or the measure, as "observed".
    timing: Option<String>,
    measure: Option<String>,
}

fn is_measure(text: &str) -> bool {
    text.len() > 2 && Field::of(text).and_then(|field| field.measure()).is_some()
}

fn look_column(column: usize, header: &str) -> Option<LookColumn> {
    // R puts an X before a header that begins with a digit.
    let header = header
        .strip_prefix('X')
        .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
        .unwrap_or(header);
    let is_look = |text: &str| {
        RawLook::parse(text, Unit::Any, None).is_some() && wide::by_age(text).is_none()
    };
    let found = |look: &str, timing: Option<&str>, measure: Option<&str>| {
        is_look(look).then(|| LookColumn {
            column,
            look: look.into(),
            timing: timing.map(String::from),
            measure: measure.map(String::from),
        })
    };
    let bare = |text: &str, measure: Option<&str>| {
        let cuts =
            text.match_indices([' ', '_']).map(|(at, _)| (&text[..at], text[at + 1..].trim()));
        let named = cuts.rev().find_map(|(name, look)| {
            let name = if name.eq_ignore_ascii_case("w/e") { "week ending" } else { name };
            matches!(Field::of(name), Some(Field::Timing(_)))
                .then(|| found(look, Some(name), measure))?
        });
        named.or_else(|| found(text, None, measure))
    };
    let cuts = || {
        header
            .match_indices([' ', '_'])
            .map(|(at, _)| (header[..at].trim(), header[at + 1..].trim()))
    };
    let mut halves = cuts().chain(cuts().map(|(measure, look)| (look, measure)));
    halves
        .find_map(|(look, measure)| bare(look, Some(measure)).filter(|_| is_measure(measure)))
        .or_else(|| bare(header, None))
}

pub fn is_look(header: &str) -> bool {
    look_column(0, header).is_some()
}

/// The columns that the user says are looks. A header that is no look is refused when it is read.
fn chosen(draft: &Draft, turning: &Turning) -> Vec<LookColumn> {
    let look = |column: usize| {
        let header = &draft.headers[column];
        let is_sum = header.split(' ').any(is_total) || is_everyone(header);
        let plain = LookColumn { column, look: header.clone(), timing: None, measure: None };
        let own = look_column(column, header).or((!is_sum).then_some(plain))?;
        let is_specific = Field::of(&turning.label) != Some(Field::Timing(Timing::Look));
        let timing = is_specific.then(|| turning.label.clone()).or(own.timing.clone());
        Some(LookColumn { timing, ..own })
    };
    across::unnamed_columns(draft).into_iter().filter_map(look).collect()
}

/// The columns that are looks, unless a column holds the looks in the usual way.
pub fn find(draft: &Draft) -> Option<Vec<LookColumn>> {
    match &draft.across {
        Some(Across::Labels(turning)) => return Some(chosen(draft, turning)),
        Some(Across::Nothing) => return None,
        None => {}
    }
    let columns = (0..draft.headers.len()).filter(|&c| draft.field(c).is_none());
    let looks: Vec<LookColumn> =
        columns.filter_map(|c| look_column(c, &draft.headers[c])).collect();
    let holds_looks = |c: usize| {
        matches!(draft.field(c), Some(Field::Timing(timing)) if timing != Timing::Year)
            && draft.column(c).any(|cell| RawLook::parse(cell, Unit::Date, None).is_some())
    };
    let is_number = |own: &LookColumn| {
        matches!(
            RawLook::parse(&own.look, Unit::Any, None),
            Some(RawLook::Known(LookKey::Number(_)))
        )
    };
    let is_bare = |own: &LookColumn| {
        is_number(own) && own.timing.is_none() && !own.look.starts_with(char::is_alphabetic)
    };
    // Years beside a rate say where it came from, and one bare number may be anything.
    let is_doubtful = looks.iter().all(is_bare) && (looks.len() < 2 || draft.part == Part::Rates);
    (!is_doubtful && !(0..draft.headers.len()).any(holds_looks)).then_some(looks)
}

/// Returns the header for looks that are written like this one.
pub fn usual_header(look: &str) -> &'static str {
    match RawLook::parse(look, Unit::Any, None) {
        Some(RawLook::Date(_)) => "date",
        Some(RawLook::Known(LookKey::Week(..))) => "week",
        _ if look.starts_with(['w', 'W']) => "week",
        Some(RawLook::Known(LookKey::Number(_)))
            if look.starts_with(char::is_alphabetic)
                && crate::input::dates::month_number(&look.to_lowercase()).is_some() =>
        {
            "month"
        }
        _ => "period",
    }
}

/// The header for the looks: what their own headers, the corner of the table or its title call them.
fn look_header(draft: &Draft, looks: &[LookColumn], captions: &[String]) -> String {
    let named = |text: &String| {
        let words: Vec<String> = header_words(text)
            .into_iter()
            .map(
                |word| if word.ends_with("ly") { word.trim_end_matches("ly").into() } else { word },
            )
            .collect();
        let phrases = (1..=4).rev().flat_map(|n| words.windows(n).map(|phrase| phrase.join(" ")));
        phrases.into_iter().find(|phrase| {
            matches!(
                Field::of(phrase),
                Some(Field::Timing(Timing::Week(_) | Timing::Month | Timing::Date(Some(_), _)))
            )
        })
    };
    let first = RawLook::parse(&looks[0].look, Unit::Any, None);
    let usual = usual_header(&looks[0].look);
    let says_nothing = matches!(first, Some(RawLook::Date(_) | RawLook::InYear(..)))
        || usual == "week"
        || looks[0].look.parse::<u32>().is_ok();
    let corner = draft.headers[..looks[0].column]
        .iter()
        .chain(captions)
        .find_map(named)
        .filter(|_| says_nothing);
    looks[0].timing.clone().or(corner).unwrap_or_else(|| usual.into())
}

/// The header for a column of labels in the corner, which often has none, or one that is about the numbers.
fn label_header(draft: &Draft, column: usize, has_outcome: bool) -> String {
    let header = &draft.headers[column];
    let is_named = matches!(
        draft.field(column),
        Some(
            Field::Outcome
                | Field::OutcomeId
                | Field::Stratum(_)
                | Field::Role(_)
                | Field::RiskWindow
                | Field::Timing(Timing::Year)
        )
    );
    let mut labels = draft
        .column(column)
        .filter(|cell| !is_everyone(cell) && !crate::study::names::is_unknown(cell));
    match () {
        () if is_named || draft.mapped(column).is_some() || !draft.holds_words(column) => {
            header.clone()
        }
        () if labels.clone().all(|cell| Band::parse(cell).is_some()) => AGE.into(),
        () if labels.all(|cell| sex(cell).is_some()) => SEX.into(),
        () if column > 0 && header.len() > 2 && Field::of(header).is_none() => header.clone(),
        () if draft.part != Part::Doses && !has_outcome => "outcome".into(),
        () if header.is_empty() || Field::of(header).is_some() => "stratum".into(),
        () => header.clone(),
    }
}

pub fn unpivot(draft: &mut Draft) -> Result<()> {
    let Some(looks) = find(draft) else { return Ok(()) };
    if looks.is_empty() {
        return Err(across::none_to_turn(draft));
    }
    let table = draft.table;
    let captions = table.captions();
    if looks.len() * draft.rows.len() > limits::TABLE_ROWS {
        return Err(limits::exceeded("cells", limits::TABLE_ROWS as u64).in_file(&table.name));
    }
    let others = (0..draft.headers.len()).filter(|&c| {
        looks.iter().all(|look| look.column != c) && draft.column(c).any(|cell| !cell.is_empty())
    });
    let is_sum = |c: &usize| {
        draft.headers[*c].split(' ').any(is_total)
            || is_everyone(&draft.headers[*c])
            || header_words(&draft.headers[*c]).first().is_some_and(|word| {
                ["cumulative", "ytd"].contains(&word.as_str())
                    || (word == "all" && !draft.holds_words(*c))
            })
    };
    let (sums, mut kept): (Vec<usize>, Vec<usize>) =
        others.partition(|c| is_sum(c) && !draft.holds_words(*c));
    // The rows may be the measures, as in a table turned on its side.
    let measures = kept
        .iter()
        .position(|&c| draft.column(c).all(|cell| is_measure(cell) || is_total(cell)))
        .map(|place| kept.remove(place));
    if let Some(&c) = kept.iter().find(|&&c| {
        draft
            .field(c)
            .and_then(|f| f.measure())
            .is_some_and(super::super::columns::fields::Measure::accrues)
            && !draft.holds_words(c)
    }) {
        return Err(table
            .header_error(format!(
                "the looks run across the columns, so {} could be for each look or for all of them",
                quoted(&draft.headers[c])
            ))
            .remedy(say![
                "Give it a row or a column for each look, or add ",
                Mapping::remedy(draft.part, "ignore", &draft.headers[c]),
                "."
            ])
            .needing(Need::Mapping));
    }
    let chosen = match &draft.across {
        Some(Across::Labels(turning)) => turning.measure.clone(),
        _ => None,
    };
    let usual = chosen.unwrap_or_else(|| draft.usual_measure(looks[0].column));
    let has_outcome = kept.iter().any(|&c| draft.field(c) == Some(Field::Outcome));
    let mut headers: Vec<String> =
        kept.iter().map(|&c| label_header(draft, c, has_outcome)).collect();
    headers.push(look_header(draft, &looks, &captions));
    let (fixed, mut rows, mut places) = (headers.len(), Vec::<Cells>::new(), HashMap::new());
    for row in draft.rows.iter().filter(|row| measures.is_none_or(|c| !is_total(&row.cells[c]))) {
        for look in &looks {
            let measure =
                look.measure.as_ref().or(measures.map(|c| &row.cells[c])).unwrap_or(&usual);
            let column = headers
                .iter()
                .skip(fixed)
                .position(|header| header == measure)
                .map_or(headers.len(), |place| fixed + place);
            headers.extend((column == headers.len()).then(|| measure.clone()));
            let labels: Vec<String> =
                kept.iter().map(|&c| row.cells[c].clone()).chain([look.look.clone()]).collect();
            // A second value for one cell begins another row, which the reader then refuses as a duplicate.
            let is_free = |&place: &usize| rows[place].moved.iter().all(|own| own.0 != column);
            let place = places.get(&labels).copied().filter(is_free).unwrap_or(rows.len());
            if place == rows.len() {
                places.insert(labels.clone(), place);
                rows.push(Cells { line: row.line, cells: labels, moved: Vec::new() });
            }
            let own = &mut rows[place];
            own.cells.resize(own.cells.len().max(column + 1), String::new());
            own.cells[column].clone_from(&row.cells[look.column]);
            own.moved.push((column, row.line, draft.headers[look.column].clone()));
        }
    }
    for row in &mut rows {
        row.cells.resize(headers.len(), String::new());
    }
    let read_as = listed(headers[fixed..].iter().map(|header| quoted(header)));
    draft.account.remark(
        Concern::Format,
        &table.name,
        format!(
            "the columns from {} on were read as looks, and their numbers as {read_as}",
            quoted(&draft.headers[looks[0].column])
        ),
    );
    for column in sums {
        report_sum(draft, column, &looks);
    }
    (draft.headers, draft.rows) = (headers, rows);
    Ok(())
}

/// A total belongs to no look, so it is never read. One that the looks do not give shows a gap.
fn report_sum(draft: &mut Draft, column: usize, looks: &[LookColumn]) {
    let adds_up = |row: &Cells| {
        let total = row.cells[column].as_str();
        let of_measure = |look: &LookColumn| {
            let own = looks.iter().filter(|own| own.measure == look.measure);
            sums::add_up(own.map(|own| row.cells[own.column].as_str()), total)
        };
        // Running totals end in their total.
        let is_last = looks.last().is_some_and(|last| row.cells[last.column] == total);
        total.is_empty() || is_last || looks.iter().take(4).any(of_measure)
    };
    let skipped = format!("skipped column {}", quoted(&draft.headers[column]));
    let file = &draft.table.name;
    match draft.rows.iter().find(|row| draft.part != Part::Rates && !adds_up(row)) {
        None => draft.account.remark(Concern::Totals, file, format!("{skipped}: a total")),
        Some(row) => {
            let gap = format!("on line {} it is not the sum of the looks", row.line);
            let warning =
                format!("{skipped}, but {gap}; check that no look is missing or mistyped");
            draft.account.warn(Concern::Totals, file, warning);
        }
    }
}
