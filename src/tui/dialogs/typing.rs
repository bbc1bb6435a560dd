//! A small table to type or paste numbers into, with the verdict following each entry.

use super::{Dialog, Flow, Message, Prompt, window};
use crate::analysis::Analyst;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::numbers::Readings;
use crate::notice::Medium;
use crate::output::verdict::{Status, Verdict, facts, overall, verdict};
use crate::record::Setup;
use crate::record::files::{self, Existing};
use crate::text::{clipped, csv_text, printable};
use crate::tui::app::App;
use crate::tui::open;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::matrix::Cursor;
use crate::tui::widgets::{Page, Scroll, TextInput, file_name, scrolled};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

const LAYOUTS: [&[&str]; 2] = [
    &["Week", "Observed", "Expected"],
    &["Week", "Observed", "Doses", "Rate per 100,000 person-years"],
];
const NAME: &str = "typed numbers";

/// The table lives in the application, so that it outlasts the dialog.
#[derive(Debug)]
pub struct Typed {
    /// The header is the first.
    rows: Vec<Vec<String>>,
    cursor: Cursor,
    /// What is being typed over the cell.
    entry: Option<TextInput>,
    /// The counts in words, the verdict and the warnings.
    found: Option<Result<(String, Verdict, Vec<crate::notice::Notice>)>>,
    pub is_saved: bool,
}

impl Default for Typed {
    fn default() -> Self {
        let mut typed = Self {
            rows: vec![row(LAYOUTS[0])],
            cursor: Cursor::default(),
            entry: None,
            found: None,
            is_saved: true,
        };
        typed.go_to_row(1);
        typed
    }
}

fn row(cells: &[&str]) -> Vec<String> {
    cells.iter().map(|&cell| cell.into()).collect()
}

/// Shows an error with its place as a row, since the grid is no file and has no lines.
fn by_row(error: &Error) -> String {
    let mut notice = error.to_warning();
    notice.place.file = None;
    let row = notice.place.line.take().map(|line| format!("In row {line}, "));
    format!("{}{}.", row.unwrap_or_default(), notice.shown(Medium::Screen))
}

fn is_number(cell: &str) -> bool {
    Readings::of(cell).is_number()
}

/// The cells of pasted text, without the titles above them.
fn cells(text: &str) -> Vec<Vec<String>> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let separator = [b'\t', b';', b',']
        .into_iter()
        .find(|&mark| text.contains(char::from(mark)))
        .unwrap_or(b' ');
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    let kept = |cell: &&str| separator != b' ' || !cell.is_empty();
    let rows: Vec<Vec<String>> = reader
        .records()
        .flatten()
        .map(|own| own.iter().filter(kept).map(|cell| printable(cell.trim()).into()).collect())
        .collect();
    let filled = |own: &Vec<String>| own.iter().filter(|cell| !cell.is_empty()).count();
    let least = rows.iter().map(filled).max().unwrap_or(1).clamp(1, 2);
    rows.into_iter().skip_while(|own| filled(own) < least).filter(|own| filled(own) > 0).collect()
}

impl Typed {
    fn width(&self) -> usize {
        self.rows[0].len()
    }

    /// A new row continues the weeks and keeps the rate, and the cursor goes to its first empty cell.
    fn go_to_row(&mut self, place: usize) {
        if place >= self.rows.len() {
            let above = self.rows[self.rows.len() - 1].clone();
            let mut new = vec![String::new(); self.width()];
            new[0] = above[0]
                .parse::<u32>()
                .map_or(if place == 1 { "1".into() } else { String::new() }, |week| {
                    week.saturating_add(1).to_string()
                });
            if let Some(rate) =
                self.rows[0].iter().position(|header| header == LAYOUTS[1][3]).filter(|_| place > 1)
            {
                new[rate].clone_from(&above[rate]);
            }
            self.rows.push(new);
        }
        let place = place.min(self.rows.len() - 1);
        self.cursor = Cursor {
            row: place,
            column: self.rows[place].iter().position(String::is_empty).unwrap_or(0),
        };
    }

    /// Whether a cell was changed.
    fn commit(&mut self) -> bool {
        let Some(entry) = self.entry.take() else { return false };
        (self.rows[self.cursor.row][self.cursor.column], self.is_saved) =
            (entry.text().trim().into(), false);
        true
    }

    fn advance(&mut self) {
        let Cursor { row, column } = self.cursor;
        let is_kept =
            |c: usize| row > 1 && self.rows[0][c] == LAYOUTS[1][3] && !self.rows[row][c].is_empty();
        if column + 1 < self.width() && !is_kept(column + 1) {
            self.cursor.column += 1;
        } else {
            self.go_to_row(row + 1);
        }
    }

    /// Without the rows that have no more than what was filled in for them, nor the last if it is still being typed.
    fn text(&self, with_unfinished: bool) -> Option<String> {
        let is_ours = LAYOUTS.iter().any(|own| self.rows[0] == *own);
        let is_used = |own: &&Vec<String>| {
            own.iter()
                .skip(1)
                .take(if is_ours { 2 } else { usize::MAX })
                .any(|cell| !cell.is_empty())
        };
        let mut rows: Vec<&Vec<String>> = self.rows[1..].iter().filter(is_used).collect();
        rows.pop_if(|last| is_ours && !with_unfinished && last.iter().any(String::is_empty));
        let cells = |own: &Vec<String>| {
            own.iter()
                .map(|cell| if is_number(cell) { cell.clone() } else { crate::text::inert(cell) })
                .collect::<Vec<_>>()
        };
        (!rows.is_empty()).then(|| csv_text([&self.rows[0]].into_iter().chain(rows).map(cells)))
    }

    /// A table with a header takes the place of this one. Bare numbers go in at the cursor.
    fn paste(&mut self, mut rows: Vec<Vec<String>>) {
        let width = rows.iter().map(Vec::len).max().unwrap_or(1);
        if rows.len() > 1
            && width > 1
            && 2 * rows[0].iter().filter(|cell| is_number(cell)).count() < width - 1
        {
            for own in &mut rows {
                own.resize(width, String::new());
            }
            *self = Self {
                rows,
                cursor: Cursor { row: 1, column: 0 },
                is_saved: false,
                ..Self::default()
            };
            return;
        }
        if self.text(true).is_none() && width == LAYOUTS[1].len() {
            self.rows = vec![row(LAYOUTS[1])];
        }
        let (first, left) =
            (self.cursor.row, self.cursor.column.min(self.width().saturating_sub(width)));
        for (place, own) in (first..).zip(rows) {
            self.go_to_row(place);
            for (column, cell) in (left..).zip(own) {
                if column >= self.width() {
                    self.rows.iter_mut().for_each(|each| each.push(String::new()));
                }
                self.rows[self.cursor.row][column] = cell;
            }
        }
        self.is_saved = false;
    }
}

struct Typing;

pub fn open(app: &mut App) {
    if !app.dialogs.last().is_some_and(|dialog| dialog.is_grid()) {
        app.show(Typing);
    }
}

/// A table opens in the grid, wherever it is pasted.
pub fn paste_table(app: &mut App, text: &str) {
    let rows = cells(text);
    let has_header = rows.first().is_some_and(|first| !first.iter().any(|cell| is_number(cell)));
    let is_open = app.dialogs.last().is_some_and(|dialog| dialog.is_grid());
    let replace = move |app: &mut App| {
        if has_header || !is_open {
            app.drafts.typed = Typed::default();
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
    Some(Setup::of_tables(
        vec![Source::memory(NAME, app.drafts.typed.text(with_unfinished)?)],
        app.study.defaults.clone(),
    ))
}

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
        Ok(match &results.outcomes[..] {
            [only] => {
                (facts(&only.looks[last]), verdict(&results, only, last), results.warnings.clone())
            }
            _ => (results.look_title(last), overall(&results, last), results.warnings.clone()),
        })
    };
    app.jobs.start(Lane::Typing, work, |app, found| app.drafts.typed.found = Some(found));
}

fn save_typed(app: &mut App) {
    let Some(text) = app.drafts.typed.text(true) else { return };
    let words = "The table is saved as CSV, which a spreadsheet opens, and becomes the open study."
        .to_owned();
    app.show(Prompt::new(
        "Save the table",
        words,
        ("Save as", "counts.csv".into()),
        move |app, name| {
            let (path, question) = (
                std::path::PathBuf::from(&name),
                format!("{} exists already. Replace it?", file_name(name.as_ref())),
            );
            let existing = if path.exists() { Existing::Replace } else { Existing::Keep };
            let write = move |app: &mut App| match files::write(
                &path,
                format!("\u{feff}{text}").as_bytes(),
                existing,
                &[],
            ) {
                Ok(()) => {
                    app.dialogs.clear();
                    (app.drafts.typed.is_saved, app.notice) =
                        (true, Some(format!("Saved {}. P sets a plan.", file_name(&path))));
                    open::study(
                        app,
                        Setup::of_tables(vec![Source::File(path)], app.study.defaults.clone()),
                        None,
                    );
                }
                Err(error) => app.show_error("The table was not saved", &error),
            };
            if existing == Existing::Keep {
                write(app);
            } else {
                app.show(Message::question("Replace the file?", question, write));
            }
        },
    ));
}

impl Dialog for Typing {
    fn is_typing(&self) -> bool {
        true
    }

    fn is_grid(&self) -> bool {
        true
    }

    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        let (typed, is_control) = (&mut app.drafts.typed, key.modifiers == KeyModifiers::CONTROL);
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
                typed.rows = vec![row(LAYOUTS[usize::from(typed.rows[0] == LAYOUTS[0])])];
                typed.go_to_row(1);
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
        let (typed, theme, inner) = (
            &app.drafts.typed,
            view.theme,
            window(view, "Type or paste numbers", (area.width, area.height), area),
        );
        let [grid, said] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(6)]).areas(inner);
        let first = 1 + scrolled(
            typed.cursor.row.saturating_sub(1),
            typed.rows.len() - 1,
            grid.height.saturating_sub(1),
        );
        let shown = || [0].into_iter().chain(first..typed.rows.len()).take(grid.height.into());
        let widths: Vec<usize> = (0..typed.width())
            .map(|c| shown().map(|r| typed.rows[r][c].width()).max().unwrap_or(0).clamp(9, 30) + 2)
            .collect();
        let left = (0..typed.cursor.column)
            .find(|&c| widths[c..=typed.cursor.column].iter().sum::<usize>() < grid.width.into())
            .unwrap_or(typed.cursor.column);
        for (y, r) in shown().enumerate() {
            let mut x = 1;
            for (c, &width) in widths.iter().enumerate().skip(left) {
                let is_current = (r, c) == (typed.cursor.row, typed.cursor.column);
                let text = typed.entry.as_ref().filter(|_| is_current).map_or_else(
                    || clipped(&typed.rows[r][c], width - 2),
                    |entry| entry.shown(width - 2),
                );
                let style = match (is_current, r) {
                    (true, _) => theme.selected(),
                    (_, 0) => theme.accent(),
                    _ => Style::new(),
                };
                let marks = if is_current { ['[', ']'] } else { [' '; 2] };
                view.put(
                    grid,
                    (x, y),
                    &format!("{}{text:>2$}{}", marks[0], marks[1], width - 2),
                    style,
                );
                x += width;
            }
        }
        let mut page = Page::new(said);
        match &typed.found {
            None => page.text(
                "Type each week's new events and those expected, with Enter after each. The verdict will follow here.",
                theme.faint(),
            ),
            Some(Err(error)) => page.text(&by_row(error), theme.alert()),
            Some(Ok((counts, verdict, warnings))) => {
                page.text(counts, Style::new().bold());
                page.text(
                    &format!("{}: {}", verdict.lead, verdict.sentences[0]),
                    theme.status(if verdict.status == Status::Signal { Status::Signal } else { Status::Quiet }),
                );
                page.blocks(
                    &warnings.iter().cloned().map(crate::output::document::Block::Warning).collect::<Vec<_>>(),
                    theme,
                );
            }
        }
        page.render(view, &Scroll::default());
    }

    fn hints(&self, app: &App) -> Hints {
        let other = if app.drafts.typed.rows[0] == LAYOUTS[0] {
            "doses and a rate"
        } else {
            "expected counts"
        };
        let own = if app.drafts.typed.text(true).is_none() {
            [("F2", other), ("Esc", "close")]
        } else {
            [("Ctrl-S", "save as CSV"), ("Esc", "monitor")]
        };
        [("Enter", "next cell"), ("↑↓←→", "move"), ("Del", "clear")]
            .into_iter()
            .chain(own)
            .collect()
    }
}
