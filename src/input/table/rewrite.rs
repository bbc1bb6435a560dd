//! A table made from another, whose rows keep their line numbers.

use super::{Table, split};

impl Table {
    /// Returns the lines of the file as they stand, each with its number.
    pub fn lines(&self) -> impl Iterator<Item = (u64, &str)> {
        (1..).zip(self.text.lines())
    }

    /// Returns the line on which the header begins.
    pub fn header_line(&self) -> u64 {
        self.header.line
    }

    /// Returns the table with other cells. `rows` holds the header and then the rows, in order,
    /// each with its line. `how` is added to the table's format in the account.
    pub fn rewritten(mut self, rows: &[(u64, Vec<String>)], how: &str) -> Self {
        let Some((line, headers)) = rows.first() else { return self };
        // Semicolons stay, since they tell of the decimal mark.
        let separator = if self.header.separator == b';' { ";" } else { "\t" };
        let mut text = String::new();
        let mut reached = 1;
        for (line, cells) in rows {
            let cells: Vec<String> = cells.iter().map(|cell| split::in_quotes(cell)).collect();
            text += &"\n".repeat(line.saturating_sub(reached) as usize);
            text += &cells.join(separator);
            text.push('\n');
            reached = reached.max(*line) + 1;
        }
        self.header.separator = separator.as_bytes()[0];
        self.header.line = *line;
        self.header.row_names = false;
        self.header.last_line = *line;
        self.header.names.clone_from(headers);
        self.headers = headers.iter().map(|header| crate::text::printable(header).into()).collect();
        self.format = format!("{}; {how}", self.format);
        Self { text, ..self }
    }
}
