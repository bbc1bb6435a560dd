//! A table made from another, whose rows keep their line numbers.

use super::Table;

impl Table {
    /// The lines of the file as they stand, each with its number.
    pub fn lines(&self) -> impl Iterator<Item = (u64, &str)> {
        (1..).zip(self.text.lines())
    }

    pub fn header_line(&self) -> u64 {
        self.header.line
    }

    /// The same file with other cells. `rows` begins with the header, and has each row with its line, in order.
    pub fn rewritten(mut self, rows: &[(u64, Vec<String>)], how: &str) -> Self {
        let Some((line, headers)) = rows.first() else { return self };
        // Semicolons stay, since they tell of the decimal mark.
        let separator = if self.header.separator == b';' { ";" } else { "\t" };
        let (mut text, mut reached) = (String::new(), 1);
        for (line, cells) in rows {
            let quote = |cell: &String| {
                format!("\"{}\"", cell.replace('"', "\"\"").replace(['\r', '\n'], " "))
            };
            text += &"\n".repeat(line.saturating_sub(reached) as usize);
            text += &cells.iter().map(quote).collect::<Vec<_>>().join(separator);
            text.push('\n');
            reached = reached.max(*line) + 1;
        }
        (self.header.separator, self.header.line, self.header.row_names) =
            (separator.as_bytes()[0], *line, false);
        self.header.last_line = *line;
        self.header.names.clone_from(headers);
        self.headers = headers.iter().map(|header| crate::text::printable(header).into()).collect();
        self.format = format!("{}; {how}", self.format);
        Self { text, ..self }
    }
}
