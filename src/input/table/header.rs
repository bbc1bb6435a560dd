//! Finding the separator and the header row, by the names that the reader knows.

use super::split::{SEPARATORS, each_row};
use super::{Opening, pivot_words, stacked};
use crate::error::Result;
use crate::input::numbers::Readings;
use std::ops::ControlFlow;

/// Titles and notes above the header may take this many rows.
const SEARCHED_ROWS: usize = 60;

/// Marks that part cells in some exports. One is believed only if it fits nearly every row.
const RARE_SEPARATORS: &[u8] = b"$^~:!@#&*=\\`%+/\x01\x1e\x1f";

/// Tells whether a cell is a header that means something to the caller.
pub type Recognise<'a> = &'a dyn Fn(&str) -> bool;

/// The first and last lines of a header, counted as an editor counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct HeaderLines {
    pub first: u64,
    pub last: u64,
}

#[derive(Debug, Clone, Default)]
pub struct Header {
    pub separator: u8,
    /// Its first line, and its last.
    pub line: u64,
    pub last_line: u64,
    pub names: Vec<String>,
    pub recognised: usize,
    /// The share of the following rows that have as many cells.
    pub regularity: f64,
    /// Data rows begin with a row name that has no header, as from R's `write.table`.
    pub row_names: bool,
    /// Whether any row below holds a digit.
    pub has_data: bool,
    /// Whether the user said where it is.
    pub is_chosen: bool,
}

impl Header {
    /// Whether it is the header of one column, such as "Rate per 100,000", cut at its comma.
    fn is_cut_in_a_number(&self) -> bool {
        let is_cut = |pair: &[String]| {
            pair[0].ends_with(|c: char| c.is_ascii_digit()) && pair[1].starts_with("000")
        };
        self.separator == b',' && self.names.len() > 1 && self.names.windows(2).all(is_cut)
    }

    pub fn rank(&self) -> (usize, bool, u64) {
        (self.recognised, self.names.len() > 1, (self.regularity * 100.0) as u64)
    }
}

/// `None` if the text has no cells at all.
pub fn find(text: &str, separator: Option<u8>, opening: Opening) -> Result<Option<Header>> {
    // Excel obeys a first line such as "sep=;".
    let declared = text
        .trim_start_matches('"')
        .strip_prefix("sep=")
        .and_then(|rest| rest.bytes().next())
        .filter(u8::is_ascii);
    if let Some(separator) = separator.or(declared) {
        return with_separator(text, separator, opening);
    }
    let mut best: Option<Header> = None;
    for (separator, _) in SEPARATORS {
        if best.as_ref().is_some_and(|b| b.recognised > 1 && b.regularity == 1.0) {
            break;
        }
        let Some(header) = with_separator(text, separator, opening)? else { continue };
        // Any title splits into words, so spaces must fit the rows too, and nothing else may.
        let plausible = separator != b' '
            || (header.regularity > 0.7
                && best.as_ref().is_none_or(|b| b.names.len() == 1 || b.regularity == 0.0));
        if plausible && best.as_ref().is_none_or(|best| header.rank() > best.rank()) {
            best = Some(header);
        }
    }
    if best.as_ref().is_some_and(Header::is_cut_in_a_number) {
        return with_separator(text, b'\t', opening);
    }
    for &separator in RARE_SEPARATORS {
        let Some(usual) = best.as_ref().filter(|b| b.recognised < 2 || b.regularity < 0.7) else {
            break;
        };
        if !text.bytes().take(1 << 16).any(|byte| byte == separator) {
            continue;
        }
        let is_better = |rare: &Header| {
            let gains = rare.recognised > usual.recognised.max(1)
                || (rare.names.len() > usual.names.len().max(2)
                    && rare.recognised >= usual.recognised);
            gains && rare.regularity > 0.9
        };
        best = with_separator(text, separator, opening)?.filter(is_better).or(best);
    }
    Ok(best)
}

/// Replaces a separator that is not ASCII, which the splitter cannot take, by one that is.
pub fn with_plain_separator(text: String) -> String {
    let is_steady = |mark: &char| {
        let counts: Vec<usize> =
            text.lines().take(20).map(|line| line.matches(*mark).count()).collect();
        let usual = counts.iter().max().filter(|&&most| most > 0);
        counts.len() > 1
            && 4 * counts.iter().filter(|&own| Some(own) == usual).count() > 3 * counts.len()
    };
    match ['¦', '§', '¬', 'þ', '¤', '·', '；', '│'].into_iter().find(is_steady) {
        Some(mark) => text.replace(mark, "\x1f"),
        None => text,
    }
}

fn with_separator(text: &str, separator: u8, opening: Opening) -> Result<Option<Header>> {
    let recognise = opening.recognise;
    let mut rows: Vec<(u64, Vec<String>, bool)> = Vec::new();
    let sample =
        &text[..(0..=text.len().min(1 << 20)).rfind(|&i| text.is_char_boundary(i)).unwrap_or(0)];
    each_row(sample, separator, |row| {
        if opening.header_lines.is_some_and(|lines| row.line < lines.first) {
            return Ok(ControlFlow::Continue(()));
        }
        rows.push((row.line, row.cells().map(String::from).collect(), row.raw.starts_with('"')));
        Ok(if rows.len() < SEARCHED_ROWS + 20 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        })
    })?;
    let is_number = |cell: &String| Readings::of(cell).is_number();
    let widest = rows.iter().map(|row| row.1.len()).max().unwrap_or(0);
    let score = |cells: &[String]| {
        let known = cells.iter().filter(|cell| cell.len() < 120 && recognise(cell)).count();
        // A row of data can hold a word such as "outcome", but a header has few numbers.
        let numbers: Vec<&String> = cells.iter().filter(|cell| is_number(cell)).collect();
        let is_next = |pair: &[&String]| {
            pair[0].parse::<u32>().is_ok_and(|n| pair[1].parse() == Ok(n.saturating_add(1)))
        };
        let are_weeks = numbers.len() > 1
            && numbers.windows(2).all(is_next)
            && cells.first().is_some_and(|cell| !is_number(cell));
        let known = if are_weeks { known.min(1) } else { known.saturating_sub(numbers.len()) };
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        (if filled * 3 > widest { known } else { known / 2 }, filled * 2 > widest)
    };
    // After a row of numbers, only a clearly better row can be the header; after a good header, none can.
    let (mut best, mut seen_numbers) = (None::<(usize, (usize, bool))>, false);
    for (i, (_, cells, _)) in rows.iter().enumerate().take(SEARCHED_ROWS) {
        // "n" under a header is its unit, though alone it would be a count.
        let is_units =
            best.is_some_and(|(_, top)| top.0 > usize::from(!top.1)) && stacked::are_units(cells);
        let found = if is_units { (0, false) } else { score(cells) };
        if best.is_none_or(|(_, top)| found > top && (!seen_numbers || found.0 > 1)) {
            best = Some((i, found));
        }
        seen_numbers |= cells.iter().any(is_number);
        if best.is_some_and(|(at, top)| top.0 > 1 && top.1 && i >= at + 3) {
            break;
        }
    }
    let of_pivot_table =
        rows.iter().position(|row| row.1.iter().any(|cell| pivot_words::is_row_labels(cell)));
    let index = match opening.header_lines {
        Some(lines) => rows.iter().position(|row| row.0 == lines.first),
        None => of_pivot_table.or(best.map(|(index, _)| index)),
    };
    let Some(index) = index else { return Ok(None) };
    let (mut first, mut last, mut names) = (index, index, rows[index].1.clone());
    let row = |i: usize| rows.get(i).map_or(&[][..], |row| &row.1);
    // Spaces part the words of any title, so only a real separator can make a second row of headers.
    if separator != b' ' {
        let data = index + 2 + usize::from(stacked::are_units(row(index + 2)));
        let above = index.checked_sub(1).filter(|&i| rows[i].0 + 1 == rows[index].0);
        if let Some(lines) = opening.header_lines {
            let has_second = rows.get(index + 1).is_some_and(|second| second.0 == lines.last);
            if has_second && !stacked::are_units(row(index + 1)) {
                (last, names) = (index + 1, stacked::joined(&names, row(index + 1), recognise));
            }
        } else if of_pivot_table.is_some() {
            // Only the labels of columns with several sums each are part of the header.
            if let Some(i) = above.filter(|_| stacked::repeats(&names)) {
                (first, names) = (i, stacked::joined(row(i), &names, recognise));
            }
        } else if let Some(both) =
            above.and_then(|i| stacked::with_row_above(row(i), &names, recognise))
        {
            (first, names) = (index - 1, both);
        } else if let Some(both) =
            stacked::with_row_below(&names, row(index + 1), row(data), recognise)
        {
            (last, names) = (index + 1, both);
        }
        if let Some(both) = stacked::with_units(&names, row(last + 1), row(last + 2)) {
            (last, names) = (last + 1, both);
        }
    }
    let (names, below) = (&names, &rows[last + 1..]);
    let row_names = !below.is_empty()
        && below.iter().all(|(_, cells, quoted)| *quoted && cells.len() == names.len() + 1);
    let fitting =
        below.iter().filter(|row| row.1.len() == names.len() + usize::from(row_names)).count();
    Ok(Some(Header {
        separator,
        line: rows[first].0,
        last_line: rows[last].0,
        recognised: score(names).0,
        regularity: fitting as f64 / below.len().max(1) as f64,
        row_names,
        is_chosen: opening.header_lines.is_some(),
        has_data: below
            .iter()
            .flat_map(|row| &row.1)
            .any(|cell| cell.contains(|c: char| c.is_ascii_digit())),
        names: names.clone(),
    }))
}
