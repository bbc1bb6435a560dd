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

/// A table's header row, and how well it fits.
#[derive(Debug, Clone, Default)]
pub struct Header {
    pub separator: u8,
    /// Its first line, and its last.
    pub line: u64,
    pub last_line: u64,
    pub names: Vec<String>,
    /// How many of the names the caller knows, less any that are numbers.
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

    /// Returns what the headers under different separators are compared by. Greater is better.
    pub fn rank(&self) -> (usize, bool, u64) {
        (self.recognised, self.names.len() > 1, (self.regularity * 100.0) as u64)
    }
}

/// Finds the header, and the separator if none is given. Returns `None` if there are no cells.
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
            && 4 * counts.iter().filter(|&count| Some(count) == usual).count() > 3 * counts.len()
    };
    match ['¦', '§', '¬', 'þ', '¤', '·', '；', '│'].into_iter().find(is_steady) {
        Some(mark) => text.replace(mark, "\x1f"),
        None => text,
    }
}

/// One of the first rows of a text, any of which may be the header.
struct TopRow {
    line: u64,
    cells: Vec<String>,
    begins_with_quote: bool,
}

/// How like a header a row is. The earlier field counts for more.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    known: usize,
    /// Whether it fills more than half of the widest row.
    is_wide: bool,
}

/// The places of a header's first and last rows, and the names that they give together.
struct Span {
    first: usize,
    last: usize,
    names: Vec<String>,
}

/// Finds the header of a text whose cells are parted by this separator.
fn with_separator(text: &str, separator: u8, opening: Opening) -> Result<Option<Header>> {
    let rows = top_rows(text, separator, opening)?;
    let widest = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let of_pivot_table =
        rows.iter().position(|row| row.cells.iter().any(|cell| pivot_words::is_row_labels(cell)));
    let index = match opening.header_lines {
        Some(lines) => rows.iter().position(|row| row.line == lines.first),
        None => of_pivot_table.or_else(|| likeliest(&rows, widest, opening.recognise)),
    };
    let Some(index) = index else { return Ok(None) };
    let mut span = Span { first: index, last: index, names: rows[index].cells.clone() };
    // Spaces part the words of any title, so only a real separator can make a second row of
    // headers.
    if separator != b' ' {
        span.take_in_neighbours(&rows, of_pivot_table.is_some(), opening);
    }
    let Span { first, last, names } = span;
    let below = &rows[last + 1..];
    let row_names = !below.is_empty()
        && below.iter().all(|row| row.begins_with_quote && row.cells.len() == names.len() + 1);
    let width = names.len() + usize::from(row_names);
    let fitting = below.iter().filter(|row| row.cells.len() == width).count();
    let has_digit = |cell: &String| cell.contains(|c: char| c.is_ascii_digit());
    Ok(Some(Header {
        separator,
        line: rows[first].line,
        last_line: rows[last].line,
        recognised: Score::of(&names, widest, opening.recognise).known,
        regularity: fitting as f64 / below.len().max(1) as f64,
        row_names,
        is_chosen: opening.header_lines.is_some(),
        has_data: below.iter().flat_map(|row| &row.cells).any(has_digit),
        names,
    }))
}

/// Returns the rows that are searched for the header, and a few more by which to judge it.
fn top_rows(text: &str, separator: u8, opening: Opening) -> Result<Vec<TopRow>> {
    let end = (0..=text.len().min(1 << 20)).rfind(|&i| text.is_char_boundary(i)).unwrap_or(0);
    let mut rows = Vec::new();
    each_row(&text[..end], separator, |row| {
        if opening.header_lines.is_some_and(|lines| row.line < lines.first) {
            return Ok(ControlFlow::Continue(()));
        }
        let cells = row.cells().map(String::from).collect();
        rows.push(TopRow { line: row.line, cells, begins_with_quote: row.raw.starts_with('"') });
        let is_enough = rows.len() >= SEARCHED_ROWS + 20;
        Ok(if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    Ok(rows)
}

fn is_number(cell: &str) -> bool {
    Readings::of(cell).is_number()
}

impl Score {
    fn of(cells: &[String], widest: usize, recognise: Recognise) -> Self {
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
        Self {
            known: if filled * 3 > widest { known } else { known / 2 },
            is_wide: filled * 2 > widest,
        }
    }
}

/// Returns the place of the row that is most like a header.
///
/// After a row of numbers, only a clearly better row can be the header. The search ends three
/// rows after a good one.
fn likeliest(rows: &[TopRow], widest: usize, recognise: Recognise) -> Option<usize> {
    let mut best: Option<(usize, Score)> = None;
    let mut seen_numbers = false;
    for (i, TopRow { cells, .. }) in rows.iter().enumerate().take(SEARCHED_ROWS) {
        // "n" under a header is its unit, though alone it would be a count.
        let is_under_header = best.is_some_and(|(_, top)| top.known > usize::from(!top.is_wide));
        let is_units = is_under_header && stacked::are_units(cells);
        let score = if is_units { Score::default() } else { Score::of(cells, widest, recognise) };
        if best.is_none_or(|(_, top)| score > top && (!seen_numbers || score.known > 1)) {
            best = Some((i, score));
        }
        seen_numbers |= cells.iter().any(|cell| is_number(cell));
        if best.is_some_and(|(at, top)| top.known > 1 && top.is_wide && i >= at + 3) {
            break;
        }
    }
    best.map(|(index, _)| index)
}

impl Span {
    /// Widens a header of one row by a row of groups above, of parts below, or of units below.
    fn take_in_neighbours(&mut self, rows: &[TopRow], is_pivot_table: bool, opening: Opening) {
        let recognise = opening.recognise;
        let index = self.first;
        let row = |i: usize| rows.get(i).map_or(&[][..], |row| &row.cells);
        let data = index + 2 + usize::from(stacked::are_units(row(index + 2)));
        let above = index.checked_sub(1).filter(|&i| rows[i].line + 1 == rows[index].line);
        if let Some(lines) = opening.header_lines {
            let has_second = rows.get(index + 1).is_some_and(|second| second.line == lines.last);
            if has_second && !stacked::are_units(row(index + 1)) {
                self.last = index + 1;
                self.names = stacked::joined(&self.names, row(index + 1), recognise);
            }
        } else if is_pivot_table {
            // Only the labels of columns with several sums each are part of the header.
            if let Some(i) = above.filter(|_| stacked::repeats(&self.names)) {
                self.first = i;
                self.names = stacked::joined(row(i), &self.names, recognise);
            }
        } else if let Some(both) =
            above.and_then(|i| stacked::with_row_above(row(i), &self.names, recognise))
        {
            self.first = index - 1;
            self.names = both;
        } else if let Some(both) =
            stacked::with_row_below(&self.names, row(index + 1), row(data), recognise)
        {
            self.last = index + 1;
            self.names = both;
        }
        if let Some(both) = stacked::with_units(&self.names, row(self.last + 1), row(self.last + 2))
        {
            self.last += 1;
            self.names = both;
        }
    }
}
