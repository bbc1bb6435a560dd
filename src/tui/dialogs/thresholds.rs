//! Priors against thresholds, with the look at which each pair would have signalled.

use super::{Dialog, Flow, Question, window};
use crate::analysis::bayesian::describe_prior;
use crate::analysis::thresholds::{THRESHOLDS, ThresholdCell, ThresholdRow};
use crate::settings::words::choice;
use crate::settings::{Method, Settings};
use crate::text::{clipped, percent, plain};
use crate::tui::app::App;
use crate::tui::remedy::Subject;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::matrix::{self, Cursor};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};

/// The grid for one outcome, in which a cell can be tried as a what-if.
pub struct Thresholds {
    outcome: String,
    rows: Vec<ThresholdRow>,
    cursor: Cursor,
    corrected: bool,
}

/// Works out the grid for the outcome in view, and then shows it.
pub fn open(app: &mut App) {
    let (Some(study), Some(outcome)) = (app.study.open.clone(), app.study.outcome()) else {
        return;
    };
    let outcome = outcome.name.clone();
    let settings = app.study.settings().clone();
    let corrected = app.study.results().is_some_and(|results| results.primary == Method::Corrected);
    let work = move |progress: &_| {
        study
            .analyst
            .signals_by_threshold(&settings, &outcome, progress)
            .map(|rows| (outcome, rows))
    };
    app.jobs.start(Lane::Thresholds, work, move |app, found| match found {
        Ok((outcome, rows)) => {
            app.show(Thresholds { outcome, rows, cursor: Cursor { row: 0, column: 2 }, corrected });
        }
        Err(error) => {
            let title = "The thresholds could not be compared";
            Question::show_error(app, title, &error, Subject::Open);
        }
    });
}

impl Thresholds {
    /// Returns the look of the first signal, and the false-alarm chance where that is exact.
    fn cell_text(&self, cell: &ThresholdCell) -> String {
        let first = cell.first[usize::from(self.corrected)];
        let first = first.map_or_else(|| "none".into(), |look| look.to_string());
        let chance = match cell.false_alarm.filter(|_| !self.corrected) {
            None => return first,
            Some(alpha) if alpha < 0.0995 => format!("({})", percent(alpha)),
            Some(alpha) => format!("({:.0}%)", 100.0 * alpha),
        };
        format!("{first} {chance:>6}")
    }
}

impl Dialog for Thresholds {
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        match key.code {
            KeyCode::Esc | KeyCode::Char('q' | 'g') => return Flow::Close,
            KeyCode::Tab => self.corrected ^= true,
            KeyCode::Enter => {
                let primary = Some(if self.corrected { Method::Corrected } else { Method::Bayes });
                app.try_settings(Settings {
                    primary,
                    ..self.rows[self.cursor.row].cells[self.cursor.column].settings.clone()
                });
                return Flow::Close;
            }
            _ => drop(self.cursor.key(key, (self.rows.len(), THRESHOLDS.len()))),
        }
        Flow::Stay
    }

    fn click(&mut self, cell: usize, _: &mut App) -> Flow {
        self.cursor = Cursor::of_click(cell, THRESHOLDS.len());
        Flow::Stay
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let title = format!(
            "{}: first look with a signal, {}",
            clipped(&self.outcome, 26),
            if self.corrected { "corrected" } else { "uncorrected" }
        );
        let inner = window(view, &title, (100, self.rows.len() as u16 + 7), area);
        let [table, words] = Layout::vertical([Fill(1), Length(3)]).areas(inner);
        let mut titles = vec![String::from("Prior")];
        titles.extend(THRESHOLDS.map(|threshold| format!("P>{}", plain(threshold))));
        let labelled = |row: &ThresholdRow| {
            let cells = row.cells.iter().map(|cell| self.cell_text(cell)).collect();
            (choice(&row.prior), cells)
        };
        let rows: Vec<_> = self.rows.iter().map(labelled).collect();
        matrix::render(view, &titles, &rows, self.cursor, table);
        let prior = describe_prior(&self.rows[self.cursor.row].cells[0].settings);
        let key = if self.corrected {
            ""
        } else {
            " In brackets is the exact false-alarm chance over all the looks, with no bias."
        };
        view.paragraph(
            &format!("This row has a {prior}.{key}"),
            view.theme.faint(),
            words.inner(Margin::new(1, 0)),
        );
    }

    fn hints(&self, _: &App) -> Hints {
        vec![
            ("←↑↓→", "choose"),
            ("Tab", if self.corrected { "uncorrected" } else { "corrected" }),
            ("Enter", "try as what-if"),
            ("Esc", "close"),
        ]
    }
}
