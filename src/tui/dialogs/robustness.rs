//! Background rates against reporting fractions. A cell becomes a what-if.

use super::{Dialog, Flow, window};
use crate::analysis::review::Grid;
use crate::output::review as words;
use crate::output::table::Column;
use crate::settings::Settings;
use crate::tui::app::App;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::matrix::{self, Cursor};
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::{Constraint, Layout, Margin, Rect};

struct Robustness {
    grid: Grid,
    cursor: Cursor,
}

/// Shows the grid of the review in view, with the cursor on the rates as they are.
pub fn open(app: &mut App) {
    let Some(grid) = app.screens.review.of(&app.study).and_then(|review| review.grid.clone())
    else {
        app.notice = Some("There is nothing to vary at this look.".into());
        return;
    };
    let row = grid.rows.iter().position(|row| row.rate_multiplier == 1.0).unwrap_or(0);
    app.show(Robustness { cursor: Cursor { row, column: grid.fractions.len() - 1 }, grid });
}

impl Dialog for Robustness {
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        match key.code {
            KeyCode::Esc | KeyCode::Char('q' | 'g') => Flow::Close,
            KeyCode::Enter => {
                let rate_multiplier = self.grid.rows[self.cursor.row].rate_multiplier;
                let reporting_fraction = self.grid.fractions[self.cursor.column];
                app.try_settings(Settings {
                    rate_multiplier,
                    reporting_fraction,
                    ..app.study.settings().clone()
                });
                Flow::Close
            }
            _ => {
                self.cursor.key(key, (self.grid.rows.len(), self.grid.fractions.len()));
                Flow::Stay
            }
        }
    }

    fn click(&mut self, cell: usize, _: &mut App) -> Flow {
        self.cursor = Cursor::of_click(cell, self.grid.fractions.len());
        Flow::Stay
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let table = words::grid(&self.grid);
        let (labels, cells) =
            table.columns.split_at(table.columns.len() - self.grid.fractions.len());
        let label = |row: Option<usize>| {
            let part = |column: &Column| {
                let text = row.map_or(&column.title, |row| &column.cells[row]);
                format!("{text:>0$}", column.width())
            };
            labels.iter().map(part).collect::<Vec<_>>().join(" ")
        };
        let mut titles = vec![label(None)];
        titles.extend(cells.iter().map(|column| column.title.clone()));
        let figures = |row: usize| cells.iter().map(|column| column.cells[row].clone()).collect();
        let rows: Vec<_> = (0..table.rows()).map(|row| (label(Some(row)), figures(row))).collect();
        let title = "If the background rate or the reporting were different";
        let inner = window(view, title, (78, rows.len() as u16 + 6), area);
        let [grid, key] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(2)]).areas(inner);
        matrix::render(view, &titles, &rows, self.cursor, grid);
        view.paragraph(
            &words::grid_key(&self.grid),
            view.theme.faint(),
            key.inner(Margin::new(1, 0)),
        );
    }

    fn hints(&self, _: &App) -> Hints {
        vec![("↑↓←→", "choose"), ("Enter", "try it as a what-if"), ("Esc", "close")]
    }
}
