//! A small table to type or paste numbers into, with the verdict following each entry.

use super::typed_table::{Judgement, TypedTable, WITH_EXPECTED, cells, is_number};
use super::{Dialog, Flow, Message, Prompt, full_window};
use crate::analysis::Analyst;
use crate::error::Error;
use crate::input::Source;
use crate::notice::Medium;
use crate::output::document::Block;
use crate::output::verdict::{Status, facts, overall, verdict};
use crate::record::{Setup, files};
use crate::text::clipped;
use crate::tui::app::App;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::matrix::Cursor;
use crate::tui::widgets::{Page, Scroll, TextInput, file_name, scrolled};
use crate::tui::worker::Lane;
use crate::tui::{open, save};
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use std::path::Path;
use unicode_width::UnicodeWidthStr;

const NAME: &str = "typed numbers";

/// Shows an error with its place as a row, since the grid is no file and has no lines.
fn by_row(error: &Error) -> String {
    let mut notice = error.to_warning();
    notice.place.file = None;
    let row = notice.place.line.take().map(|line| format!("In row {line}, "));
    format!("{}{}.", row.unwrap_or_default(), notice.shown(Medium::Screen))
}

struct Typing;

/// Shows the grid, unless it is in view already.
pub fn open(app: &mut App) {
    if !app.dialogs.last().is_some_and(|dialog| dialog.is_grid()) {
        app.show(Typing);
    }
}

/// Opens a pasted table in the grid, wherever it was pasted.
pub fn paste_table(app: &mut App, text: &str) {
    let rows = cells(text);
    let has_header = rows.first().is_some_and(|first| !first.iter().any(|cell| is_number(cell)));
    let is_open = app.dialogs.last().is_some_and(|dialog| dialog.is_grid());
    let replace = move |app: &mut App| {
        if has_header || !is_open {
            app.drafts.typed = TypedTable::default();
        }
        app.drafts.typed.commit();
        app.drafts.typed.paste(rows);
        open(app);
        judge_typed(app);
    };
    if app.drafts.typed.is_saved || (is_open && !has_header) {
        replace(app);
    } else {
        app.show(Message::question(
            "Replace the typed numbers?",
            "They have not been saved, and the pasted table would take their place.".into(),
            replace,
        ));
    }
}

fn typed_setup(app: &App, with_unfinished: bool) -> Option<Setup> {
    let source = Source::memory(NAME, app.drafts.typed.text(with_unfinished)?);
    Some(Setup::of_tables(vec![source], app.study.defaults.clone()))
}

/// Starts on the verdict for the rows that are complete.
fn judge_typed(app: &mut App) {
    let Some(setup) = typed_setup(app, false) else {
        app.jobs.cancel(Lane::Typing);
        app.drafts.typed.found = None;
        return;
    };
    let work = move |progress: &_| {
        let results =
            Analyst::new(setup.load(progress)?).analyze(&setup.settings, false, progress)?;
        let last = results.looks() - 1;
        let (counts, verdict) = match &results.outcomes[..] {
            [only] => (facts(&only.looks[last]), verdict(&results, only, last)),
            _ => (results.look_title(last), overall(&results, last)),
        };
        Ok(Judgement { counts, verdict, warnings: results.warnings.clone() })
    };
    app.jobs.start(Lane::Typing, work, |app, found| app.drafts.typed.found = Some(found));
}

fn save_typed(app: &mut App) {
    let Some(text) = app.drafts.typed.text(true) else { return };
    let words = "The table is saved as CSV, which a spreadsheet opens, and becomes the open study."
        .to_owned();
    let line = ("Save as", "counts.csv".into());
    app.show(Prompt::new("Save the table", words, line, move |app, name| {
        save::write_or_ask(app, name.into(), move |app, path, existing| {
            let contents = format!("\u{feff}{text}");
            match files::write(path, contents.as_bytes(), existing, &[]) {
                Ok(()) => open_saved(app, path),
                Err(error) => app.show_error("The table was not saved", &error),
            }
        });
    }));
}

fn open_saved(app: &mut App, path: &Path) {
    app.dialogs.clear();
    app.drafts.typed.is_saved = true;
    app.notice = Some(format!("Saved {}. P sets a plan.", file_name(path)));
    let setup = Setup::of_tables(vec![Source::File(path.into())], app.study.defaults.clone());
    open::study(app, setup, None);
}

/// Draws the header and the rows around the cursor.
fn render_grid(view: &mut View, typed: &TypedTable, area: Rect) {
    let cursor = typed.cursor;
    let first = 1 + scrolled(
        cursor.row.saturating_sub(1),
        typed.rows.len() - 1,
        area.height.saturating_sub(1),
    );
    let shown = || [0].into_iter().chain(first..typed.rows.len()).take(area.height.into());
    let width_of = |column: usize| {
        let widest = shown().map(|row| typed.rows[row][column].width()).max();
        widest.unwrap_or(0).clamp(9, 30) + 2
    };
    let widths: Vec<usize> = (0..typed.width()).map(width_of).collect();
    let shows_cursor =
        |&left: &usize| widths[left..=cursor.column].iter().sum::<usize>() < area.width.into();
    let left = (0..cursor.column).find(shows_cursor).unwrap_or(cursor.column);
    for (y, row) in shown().enumerate() {
        let mut x = 1;
        for (column, &width) in widths.iter().enumerate().skip(left) {
            let is_current = row == cursor.row && column == cursor.column;
            let room = width - 2;
            let text = match &typed.entry {
                Some(entry) if is_current => entry.shown(room),
                _ => clipped(&typed.rows[row][column], room),
            };
            let style = match (is_current, row) {
                (true, _) => view.theme.selected(),
                (_, 0) => view.theme.accent(),
                _ => Style::new(),
            };
            let [open, close] = if is_current { ['[', ']'] } else { [' '; 2] };
            view.put(area, (x, y), &format!("{open}{text:>room$}{close}"), style);
            x += width;
        }
    }
}

fn render_verdict(view: &mut View, typed: &TypedTable, area: Rect) {
    let theme = view.theme;
    let mut page = Page::new(area);
    match &typed.found {
        None => {
            let advice = "Type each week's new events and those expected, with Enter after each. \
                          The verdict will follow here.";
            page.text(advice, theme.faint());
        }
        Some(Err(error)) => page.text(&by_row(error), theme.alert()),
        Some(Ok(Judgement { counts, verdict, warnings })) => {
            page.text(counts, Style::new().bold());
            let style = if verdict.status == Status::Signal { theme.alert() } else { Style::new() };
            page.text(&format!("{}: {}", verdict.lead, verdict.sentences[0]), style);
            let warnings: Vec<Block> = warnings.iter().cloned().map(Block::Warning).collect();
            page.blocks(&warnings, theme);
        }
    }
    page.render(view, &Scroll::default());
}

impl Dialog for Typing {
    fn is_typing(&self) -> bool {
        true
    }

    fn is_grid(&self) -> bool {
        true
    }

    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        let typed = &mut app.drafts.typed;
        let is_control = key.modifiers == KeyModifiers::CONTROL;
        let Cursor { row: place, column } = typed.cursor;
        match key.code {
            KeyCode::Char(_) | KeyCode::Backspace if !is_control => {
                let old = if key.code == KeyCode::Backspace {
                    typed.rows[place][column].clone()
                } else {
                    String::new()
                };
                typed.entry.get_or_insert_with(|| TextInput::new(old)).key(key);
                return Flow::Stay;
            }
            KeyCode::Esc if typed.entry.take().is_some() => return Flow::Stay,
            // At either end of an entry, an arrow goes on to the next cell.
            _ if typed.entry.as_mut().is_some_and(|entry| entry.key(key)) => return Flow::Stay,
            KeyCode::Delete | KeyCode::Home | KeyCode::End if typed.entry.is_some() => {
                return Flow::Stay;
            }
            KeyCode::Delete => typed.entry = Some(TextInput::default()),
            _ => {}
        }
        let mut changed = typed.commit();
        match key.code {
            KeyCode::Enter | KeyCode::Tab => typed.advance(),
            KeyCode::Up => typed.cursor.row = place.saturating_sub(1),
            KeyCode::Down if place + 1 < typed.rows.len() => typed.cursor.row += 1,
            KeyCode::Down => typed.go_to_row(place + 1),
            KeyCode::Left | KeyCode::BackTab => typed.cursor.column = column.saturating_sub(1),
            KeyCode::Right => typed.cursor.column = (column + 1).min(typed.width() - 1),
            KeyCode::F(2) if typed.text(true).is_none() => {
                typed.switch_layout();
                changed = true;
            }
            KeyCode::Char('s') => save_typed(app),
            KeyCode::Esc => {
                if let Some(setup) = typed_setup(app, false).filter(|_| !app.drafts.typed.is_saved)
                {
                    app.notice = Some("These numbers are not saved. N goes back to them.".into());
                    open::study(app, setup, None);
                }
                return Flow::Close;
            }
            _ => {}
        }
        if changed {
            judge_typed(app);
        }
        Flow::Stay
    }

    fn render(&self, view: &mut View, app: &App, area: Rect) {
        let inner = full_window(view, "Type or paste numbers", area);
        let [grid, said] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(6)]).areas(inner);
        render_grid(view, &app.drafts.typed, grid);
        render_verdict(view, &app.drafts.typed, said);
    }

    fn hints(&self, app: &App) -> Hints {
        let other = if app.drafts.typed.rows[0] == WITH_EXPECTED {
            "doses and a rate"
        } else {
            "expected counts"
        };
        let of_table = if app.drafts.typed.text(true).is_none() {
            [("F2", other), ("Esc", "close")]
        } else {
            [("Ctrl-S", "save as CSV"), ("Esc", "monitor")]
        };
        [("Enter", "next cell"), ("↑↓←→", "move"), ("Del", "clear")]
            .into_iter()
            .chain(of_table)
            .collect()
    }
}
