//! Wrapped text that scrolls.

use crate::notice::{Medium, Notice, Words};
use crate::output::chart::Ink;
use crate::output::document::Block;
use crate::output::reconciliation;
use crate::output::table::Table;
use crate::study::reconciliation::Balance;
use crate::text::wrap;
use crate::tui::keys::{self, Action};
use crate::tui::remedy;
use crate::tui::theme::Theme;
use crate::tui::view::View;
use crossterm::event::KeyEvent;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use std::cell::Cell;
use unicode_width::UnicodeWidthStr;

/// How far a page is scrolled. Drawing pulls it back to the end of the text.
#[derive(Debug, Default)]
pub struct Scroll(Cell<usize>);

impl Scroll {
    /// Whether the key scrolled.
    pub fn key(&mut self, key: KeyEvent) -> bool {
        match keys::action(key.code) {
            Some(Action::Move(rows)) => self.0.set(self.0.get().saturating_add_signed(rows)),
            Some(Action::GoToLook(row)) => self.0.set(row),
            _ => return false,
        }
        true
    }
}

/// Lines that are wrapped as they are added, and then drawn from a scrolled position.
pub struct Page {
    area: Rect,
    lines: Vec<Line<'static>>,
    /// The key that shows more.
    key: &'static str,
}

impl Page {
    pub fn new(area: Rect) -> Self {
        Self { area: area.inner(Margin::new(1, 0)), lines: Vec::new(), key: "↓" }
    }

    /// Names another key in the hint that there is more.
    pub fn scrolled_by(self, key: &'static str) -> Self {
        Self { key, ..self }
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    pub fn text(&mut self, text: &str, style: Style) {
        self.item("", 0, text, style);
    }

    /// Adds an empty line, except at the top.
    pub fn gap(&mut self) {
        if !self.lines.is_empty() {
            self.lines.push(Line::default());
        }
    }

    pub fn heading(&mut self, text: &str, theme: Theme) {
        self.gap();
        self.text(text, theme.accent());
    }

    /// Adds text with a label that hangs in the first `indent` columns.
    pub fn item(&mut self, label: &str, indent: usize, text: &str, style: Style) {
        let width = usize::from(self.area.width).min(110).saturating_sub(indent).max(8);
        for (i, line) in text.split('\n').flat_map(|line| wrap(line, width)).enumerate() {
            let label = if i == 0 { label } else { "" };
            let hanging = format!("{label}{:1$}", "", indent.saturating_sub(label.width()));
            self.lines.push(Line::from(vec![
                Span::styled(hanging, style.bold()),
                Span::styled(line, style),
            ]));
        }
    }

    fn table(&mut self, table: Table, theme: Theme) {
        let text = table.fitted(self.area.width.into(), 2).to_string();
        let style = |row: usize| if row == 0 { theme.faint().bold() } else { Style::new() };
        self.lines.extend(
            text.lines().enumerate().map(|(row, line)| Line::styled(line.to_owned(), style(row))),
        );
    }

    /// Adds each file's sums. A reason that does not fit goes on below itself.
    pub fn reconciliation(&mut self, balances: &[Balance], theme: Theme) {
        if balances.is_empty() {
            return;
        }
        let short = |balance: &Balance| Balance {
            file: Words::path(&balance.file).shown(Medium::Screen),
            ..balance.clone()
        };
        let table = reconciliation::table(&balances.iter().map(short).collect::<Vec<_>>());
        let width = self.area.width.into();
        self.table(table.fitted(width, 2).wrapped(width, 2), theme);
    }

    /// Adds a warning or a remark.
    pub fn notice(&mut self, mark: &str, notice: &Notice, style: Style) {
        self.item(mark, 2, &(notice.shown(Medium::Screen) + "."), style);
    }

    /// Lists a notice's remedies, each after the key that offers them.
    pub fn remedies(&mut self, notice: &Notice, theme: Theme) {
        for remedy in remedy::offered(notice) {
            self.item("  f", 5, &remedy::label(notice, &remedy), theme.ink(Ink::Data));
        }
    }

    /// Adds the text and tables of a document, without its charts.
    pub fn blocks(&mut self, blocks: &[Block], theme: Theme) {
        for block in blocks {
            match block {
                Block::Heading(text) => self.heading(text, theme),
                // A leading count hangs in the margin.
                Block::Text(text) if text.starts_with(' ') => {
                    let (count, rest) = text.trim_start().split_once("  ").unwrap_or(("", text));
                    self.item(&format!("{count:>5}"), count.len().max(5) + 1, rest, Style::new());
                }
                Block::Text(text) => self.text(text, Style::new()),
                Block::Warning(warning) => self.notice("!", warning, theme.ink(Ink::Threshold)),
                Block::Charts(_) | Block::Drawn(_) => {}
                Block::Table(table) => self.table(table.clone(), theme),
            }
        }
    }

    /// Draws the lines in view, and a hint in the border below if there are more.
    pub fn render(self, view: &mut View, scroll: &Scroll) {
        let hidden = self.lines.len().saturating_sub(self.area.height.into());
        scroll.0.set(scroll.0.get().min(hidden));
        view.lines(self.lines.into_iter().skip(scroll.0.get()), self.area);
        if scroll.0.get() < hidden {
            let border = Rect { y: self.area.bottom(), height: 1, ..self.area };
            let more = format!(" {} more ", self.key);
            let x = usize::from(border.width).saturating_sub(more.width());
            view.put(border, (x, 0), &more, view.theme.accent());
        }
    }
}
