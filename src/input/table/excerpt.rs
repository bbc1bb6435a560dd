//! The rows that a question is about, to have in view while answering it.

use super::Table;
use crate::notice::{Excerpt, ExcerptRow};
use crate::study::Account;
use crate::text::printable;
use std::collections::VecDeque;

const ROWS: usize = 8;

impl Table {
    pub fn lines_of_header(&self) -> std::ops::RangeInclusive<u64> {
        self.header.line..=self.header.last_line
    }

    /// Gives each question about this table its rows: those around its line, or else the first.
    pub fn illustrate(&self, account: &mut Account) {
        for notice in &mut account.warnings {
            if let Some(question) = &mut notice.question
                && notice.place.file.as_ref() == Some(&self.name)
            {
                question.excerpt = self.excerpt(notice.place.line.unwrap_or(0));
            }
        }
    }

    fn excerpt(&self, line: u64) -> Excerpt {
        let mut rows = VecDeque::new();
        let mut from_line_on = 0;
        self.peek(|row| {
            let cell = |column| printable(row.cell(column)).into_owned();
            let cells = (0..self.headers.len()).map(cell).collect();
            rows.push_back(ExcerptRow { line: row.line, cells });
            if rows.len() > ROWS {
                rows.pop_front();
            }
            from_line_on += usize::from(row.line >= line);
            rows.len() < ROWS || from_line_on < ROWS / 2
        });
        let headers = self.headers.iter().map(|header| printable(header).into_owned()).collect();
        Excerpt { headers, rows: rows.into() }
    }
}
