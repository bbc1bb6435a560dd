//! Quotation marks that mislead a CSV parser: those around whole rows, and stray ones. Lines keep
//! their numbers.

/// Returns what a line holds, if it is one quoted cell.
fn sole_cell(line: &str) -> Option<String> {
    let inner =
        line.trim_end().trim_end_matches([',', ';']).strip_prefix('"')?.strip_suffix('"')?;
    inner.split("\"\"").all(|piece| !piece.contains('"')).then(|| inner.replace("\"\"", "\""))
}

/// Takes the quotes off each row that was saved as one cell and that `is_row` accepts. Returns
/// `None` if there is no such row.
pub fn unwrapped(text: &str, is_row: impl Fn(&str) -> bool) -> Option<String> {
    let row = |line: &str| sole_cell(line).filter(|cell| is_row(cell));
    text.lines().find_map(row)?;
    Some(text.lines().map(|line| row(line).unwrap_or_else(|| line.into()) + "\n").collect())
}

/// Returns how many cells a line has.
pub fn width(line: &str, separator: u8) -> usize {
    let outside_quotes = line.split('"').step_by(2);
    1 + outside_quotes.flat_map(str::bytes).filter(|&b| b == separator).count()
}

/// Returns the place of the quote that ends a cell, in the text that follows its opening one.
fn closing(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        from += text[from..].find('"')?;
        if !text[from + 1..].starts_with('"') {
            return Some(from);
        }
        from += 2;
    }
}

/// The columns that the header leads one to expect.
struct Columns {
    separator: char,
    count: usize,
}

impl Columns {
    fn cells_in(&self, line: &str) -> usize {
        1 + line.matches(self.separator).count()
    }

    /// Whether so many cells make a row. Empty cells at the end of a row are often left off.
    fn make_a_row(&self, cells: usize) -> bool {
        cells > 1 && 2 * cells > self.count
    }

    /// Whether a pair of quotes encloses one cell. `rest` follows the first, and has the second at
    /// `end`.
    fn quotes_a_cell(&self, rest: &str, end: usize, cells_on_line: usize) -> bool {
        let inner = &rest[..end];
        let after = rest[end + 1..].trim_start_matches([' ', '\r']);
        let ends_cell = after.is_empty() || after.starts_with([self.separator, '\n']);
        match (inner.contains(self.separator), inner.matches('\n').count()) {
            (false, 0) => true,
            (false, _) => ends_cell,
            (true, 0) => ends_cell && cells_on_line != self.count,
            (true, breaks) => {
                let mut later = rest.lines().skip(1).take(breaks);
                let is_row = |line: &str| self.make_a_row(self.cells_in(line));
                ends_cell && !(self.make_a_row(cells_on_line) && later.any(is_row))
            }
        }
    }
}

/// Most programs that separate by tabs or bars quote nothing, so a narrative that begins with a
/// quotation mark would swallow the rows up to the next one. Returns the text without such marks,
/// and their lines, if it has any.
pub fn without_strays(text: &str, separator: char, columns: usize) -> Option<(String, Vec<u64>)> {
    let expected = Columns { separator, count: columns };
    let mut strays = Vec::new();
    let mut lines = Vec::new();
    let mut start = 0;
    let mut quoted_until = 0;
    for (number, line) in (1..).zip(text.split_inclusive('\n')) {
        let cells_on_line = if line.contains('"') { expected.cells_in(line) } else { 0 };
        let begins_cell = |at: usize| at == 0 || line[..at].ends_with(separator);
        for (at, _) in line.match_indices('"').filter(|&(at, _)| begins_cell(at)) {
            if start + at < quoted_until {
                continue;
            }
            let rest = &text[start + at + 1..];
            let is_cell = |&end: &usize| expected.quotes_a_cell(rest, end, cells_on_line);
            if let Some(end) = closing(rest).filter(is_cell) {
                quoted_until = start + at + end + 2;
            } else {
                strays.push(start + at);
                lines.push(number);
            }
        }
        start += line.len();
    }
    if strays.is_empty() {
        return None;
    }
    lines.dedup();
    let starts = std::iter::once(0).chain(strays.iter().map(|at| at + 1));
    let ends = strays.iter().copied().chain([text.len()]);
    let mended = starts.zip(ends).map(|(from, to)| &text[from..to]).collect();
    Some((mended, lines))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn true_quoting_is_left_alone_and_strays_go() {
        for text in [
            "1\t2\t\"a\nb\"\n",
            "1\t\"a\tb\"\t3\n",
            "\"\"\t\"say \"\"ah\"\"\"\t3\n",
            "1\t\"ill\" all day\t2\"\n",
        ] {
            assert_eq!(without_strays(text, '\t', 3), None, "{text}");
        }
        for (text, mended, lines) in [
            ("1\t2\t\"a\n3\t4\tb\"\n", "1\t2\ta\n3\t4\tb\"\n", vec![1]),
            ("1\t\"a\t2\r\n3\t\"b\t4\r\n", "1\ta\t2\r\n3\tb\t4\r\n", vec![1, 2]),
            ("1\t2\t3\n1\t\"a\tb\"\n", "1\t2\t3\n1\ta\tb\"\n", vec![2]),
        ] {
            assert_eq!(without_strays(text, '\t', 3), Some((mended.into(), lines)), "{text}");
        }
    }
}
