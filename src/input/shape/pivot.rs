//! Tables with the looks across their columns.

use super::choices::{Across, Turning};
use super::{Draft, across, sums};
use crate::error::{Error, Need, Result};
use crate::input::Part;
use crate::input::columns::fields::header_words;
use crate::input::columns::{Field, Mapping, Measure, Timing, wide};
use crate::input::looks::{LookKey, RawLook, Unit};
use crate::input::table::{Cells, Moved};
use crate::notice::{Concern, say};
use crate::study::names::{is_everyone, is_total, is_unknown, sex};
use crate::study::{AGE, Band, SEX, limits};
use crate::text::{listed, quoted};
use std::collections::HashMap;

/// A column that is one look.
#[derive(Debug, Clone)]
pub struct LookColumn {
    column: usize,
    look: String,
    /// The kind of look that the rest of its header names, such as "week ending".
    timing: Option<String>,
    /// The measure that the rest of its header names, such as "observed".
    measure: Option<String>,
}

fn is_measure(text: &str) -> bool {
    text.len() > 2 && Field::of(text).and_then(|field| field.measure()).is_some()
}

/// Reads a header such as "2026-W03", "Week ending 4 Jan 2026" or "Jan 2026 observed".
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

/// Whether a header names one look.
pub fn is_look(header: &str) -> bool {
    look_column(0, header).is_some()
}

/// Returns the columns that the user says are looks. A header that is no look is refused later.
fn chosen(draft: &Draft, turning: &Turning) -> Vec<LookColumn> {
    let look = |column: usize| {
        let header = &draft.headers[column];
        let is_sum = header.split(' ').any(is_total) || is_everyone(header);
        let plain = LookColumn { column, look: header.clone(), timing: None, measure: None };
        let found = look_column(column, header).or((!is_sum).then_some(plain))?;
        let is_specific = Field::of(&turning.label) != Some(Field::Timing(Timing::Look));
        let timing = is_specific.then(|| turning.label.clone()).or(found.timing.clone());
        Some(LookColumn { timing, ..found })
    };
    across::unnamed_columns(draft).into_iter().filter_map(look).collect()
}

/// Returns the columns that are looks, unless a column holds the looks in the usual way.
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
    let is_number = |column: &LookColumn| {
        matches!(
            RawLook::parse(&column.look, Unit::Any, None),
            Some(RawLook::Known(LookKey::Number(_)))
        )
    };
    let is_bare = |column: &LookColumn| {
        is_number(column)
            && column.timing.is_none()
            && !column.look.starts_with(char::is_alphabetic)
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

/// Returns the header for the looks: what their headers, the table's corner or its title call them.
fn look_header(draft: &Draft, looks: &[LookColumn], captions: &[String]) -> String {
    let named = |text: &String| {
        // "Weekly" names weeks.
        let stem = |word: String| word.trim_end_matches("ly").to_owned();
        let words: Vec<String> = header_words(text).into_iter().map(stem).collect();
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
    let is_vague = matches!(first, Some(RawLook::Date(_) | RawLook::InYear(..)))
        || usual == "week"
        || looks[0].look.parse::<u32>().is_ok();
    let corner = draft.headers[..looks[0].column]
        .iter()
        .chain(captions)
        .find_map(named)
        .filter(|_| is_vague);
    looks[0].timing.clone().or(corner).unwrap_or_else(|| usual.into())
}

/// Returns the header for a column of labels in the corner, which often has none, or has one that
/// is about the numbers.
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
    let mut labels = draft.column(column).filter(|cell| !is_everyone(cell) && !is_unknown(cell));
    if is_named || draft.mapped(column).is_some() || !draft.holds_words(column) {
        header.clone()
    } else if labels.clone().all(|cell| Band::parse(cell).is_some()) {
        AGE.into()
    } else if labels.all(|cell| sex(cell).is_some()) {
        SEX.into()
    } else if column > 0 && header.len() > 2 && Field::of(header).is_none() {
        header.clone()
    } else if draft.part != Part::Doses && !has_outcome {
        "outcome".into()
    } else if header.is_empty() || Field::of(header).is_some() {
        "stratum".into()
    } else {
        header.clone()
    }
}

/// The filled columns that are not looks.
struct OtherColumns {
    /// Those that each new row repeats.
    kept: Vec<usize>,
    /// Those headed as totals over the looks.
    sums: Vec<usize>,
    /// The one that names each row's measure, as in a table turned on its side.
    measures: Option<usize>,
}

impl OtherColumns {
    fn of(draft: &Draft, looks: &[LookColumn]) -> Result<Self> {
        let others = (0..draft.headers.len()).filter(|&c| {
            looks.iter().all(|look| look.column != c)
                && draft.column(c).any(|cell| !cell.is_empty())
        });
        let (sums, mut kept): (Vec<usize>, Vec<usize>) =
            others.partition(|&c| names_sum(&draft.headers[c]) && !draft.holds_words(c));
        let names_measures =
            |&c: &usize| draft.column(c).all(|cell| is_measure(cell) || is_total(cell));
        let measures = kept.iter().position(names_measures).map(|place| kept.remove(place));
        let accrues = |&c: &usize| {
            let measure = draft.field(c).and_then(|field| field.measure());
            measure.is_some_and(Measure::accrues) && !draft.holds_words(c)
        };
        match kept.iter().copied().find(accrues) {
            Some(column) => Err(belongs_to_no_look(draft, &draft.headers[column])),
            None => Ok(Self { kept, sums, measures }),
        }
    }
}

fn names_sum(header: &str) -> bool {
    let opens_sum = |word: &String| ["cumulative", "ytd", "all"].contains(&word.as_str());
    header.split(' ').any(is_total)
        || is_everyone(header)
        || header_words(header).first().is_some_and(opens_sum)
}

fn belongs_to_no_look(draft: &Draft, header: &str) -> Error {
    let problem = format!(
        "the looks run across the columns, so {} could be for each look or for all of them",
        quoted(header)
    );
    let ignore = Mapping::remedy(draft.part, "ignore", header);
    (draft.table.header_error(problem))
        .remedy(say!["Give it a row or a column for each look, or add ", ignore, "."])
        .needing(Need::Mapping)
}

/// Turns the columns that are looks into rows. A table with none is left as it is.
pub fn unpivot(draft: &mut Draft) -> Result<()> {
    let Some(looks) = find(draft) else { return Ok(()) };
    if looks.is_empty() {
        return Err(across::none_to_turn(draft));
    }
    let table = draft.table;
    if looks.len() * draft.rows.len() > limits::TABLE_ROWS {
        return Err(limits::exceeded("cells", limits::TABLE_ROWS as u64).in_file(&table.name));
    }
    let others = OtherColumns::of(draft, &looks)?;
    let has_outcome = others.kept.iter().any(|&c| draft.field(c) == Some(Field::Outcome));
    let mut headers: Vec<String> =
        others.kept.iter().map(|&c| label_header(draft, c, has_outcome)).collect();
    headers.push(look_header(draft, &looks, &table.captions()));
    let first_measure = headers.len();
    let rows = rows_by_look(draft, &looks, &others, &mut headers);
    let read_as = listed(headers[first_measure..].iter().map(|header| quoted(header)));
    let first = quoted(&draft.headers[looks[0].column]);
    let remark =
        format!("the columns from {first} on were read as looks, and their numbers as {read_as}");
    draft.account.remark(Concern::Format, &table.name, remark);
    for column in others.sums {
        report_sum(draft, column, &looks);
    }
    draft.headers = headers;
    draft.rows = rows;
    Ok(())
}

/// Returns a row for each look and set of labels. Each measure that is met is added to `headers`.
fn rows_by_look(
    draft: &Draft,
    looks: &[LookColumn],
    others: &OtherColumns,
    headers: &mut Vec<String>,
) -> Vec<Cells> {
    let chosen = match &draft.across {
        Some(Across::Labels(turning)) => turning.measure.clone(),
        _ => None,
    };
    let usual = chosen.unwrap_or_else(|| draft.usual_measure(looks[0].column));
    let first_measure = headers.len();
    let mut rows: Vec<Cells> = Vec::new();
    let mut places = HashMap::new();
    for row in &draft.rows {
        let measure_of_row = others.measures.map(|c| &row.cells[c]);
        if measure_of_row.is_some_and(|name| is_total(name)) {
            continue;
        }
        for look in looks {
            let measure = look.measure.as_ref().or(measure_of_row).unwrap_or(&usual);
            let known = (first_measure..headers.len()).find(|&c| headers[c] == *measure);
            let column = known.unwrap_or(headers.len());
            if known.is_none() {
                headers.push(measure.clone());
            }
            let kept = others.kept.iter().map(|&c| row.cells[c].clone());
            let labels: Vec<String> = kept.chain([look.look.clone()]).collect();
            // A second value for one cell begins another row, which the reader then refuses as a
            // duplicate.
            let is_free =
                |&place: &usize| rows[place].moved.iter().all(|moved| moved.column != column);
            let place = places.get(&labels).copied().filter(is_free).unwrap_or(rows.len());
            if place == rows.len() {
                places.insert(labels.clone(), place);
                rows.push(Cells { line: row.line, cells: labels, moved: Vec::new() });
            }
            let target = &mut rows[place];
            target.cells.resize(target.cells.len().max(column + 1), String::new());
            target.cells[column].clone_from(&row.cells[look.column]);
            let header = draft.headers[look.column].clone();
            target.moved.push(Moved { column, line: row.line, header });
        }
    }
    for row in &mut rows {
        row.cells.resize(headers.len(), String::new());
    }
    rows
}

/// A total belongs to no look, so it is never read. One that the looks do not give shows a gap.
fn report_sum(draft: &mut Draft, column: usize, looks: &[LookColumn]) {
    let adds_up = |row: &Cells| {
        let total = row.cells[column].as_str();
        let of_measure = |look: &LookColumn| {
            let alike = looks.iter().filter(|other| other.measure == look.measure);
            sums::add_up(alike.map(|other| row.cells[other.column].as_str()), total)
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
