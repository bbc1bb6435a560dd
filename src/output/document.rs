//! Headings, prose and tables in sequence, for the terminal, a TUI page or the report.

use super::chart::Chart;
use super::table::Table;
use crate::notice::Notice;
use crate::text::wrapped;

/// One part of a document.
#[derive(Debug, Clone)]
pub enum Block {
    Heading(String),
    Text(String),
    Warning(Notice),
    Table(Table),
    /// Drawn only where there is room for them.
    Charts(Vec<Chart>),
    /// HTML that has been escaped already, for the report alone.
    Drawn(String),
}

/// Returns the blocks as plain text. Warnings are left out, since they go to standard error.
pub fn text(blocks: &[Block], width: usize) -> String {
    let mut text = String::new();
    for block in blocks {
        let part = match block {
            Block::Heading(heading) => {
                format!("{}{}", if text.is_empty() { "" } else { "\n" }, wrapped(heading, width))
            }
            Block::Text(words) => wrapped(words, width),
            Block::Warning(_) | Block::Charts(_) | Block::Drawn(_) => String::new(),
            Block::Table(table) => table.clone().fitted(width, 2).to_string(),
        };
        text += &part;
    }
    text
}
