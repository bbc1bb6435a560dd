//! Priors against thresholds, with the look at which each pair would have signalled.

use super::{Dialog, Flow, Question, window};
use crate::analysis::thresholds::{THRESHOLDS, ThresholdCell, ThresholdRow};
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

pub struct Thresholds {
    outcome: String,
    rows: Vec<ThresholdRow>,
    cursor: Cursor,
    corrected: bool,
}

pub fn open(app: &mut App) {
    let (Some(study), Some(outcome)) = (app.study.open.clone(), app.study.outcome()) else {
        return;
    };
    let (outcome, settings) = (outcome.name.clone(), app.study.settings().clone());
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
            Question::show_error(
                app,
                "The thresholds could not be compared",
                &error,
                Subject::Open,
            );
        }
    });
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
        let cell = |cell: &ThresholdCell| {
            let first = cell.first[usize::from(self.corrected)]
                .map_or_else(|| "none".into(), |look| look.to_string());
            cell.false_alarm.filter(|_| !self.corrected).map_or(first.clone(), |alpha| {
                format!(
                    "{first} {:>6}",
                    if alpha < 0.0995 {
                        format!("({})", percent(alpha))
                    } else {
                        format!("({:.0}%)", 100.0 * alpha)
                    }
                )
            })
        };
        let titles: Vec<String> = ["Prior".into()]
            .into_iter()
            .chain(THRESHOLDS.map(|t| format!("P>{}", plain(t))))
            .collect();
        matrix::render(
            view,
            &titles,
            &self
                .rows
                .iter()
                .map(|row| {
                    (
                        crate::settings::words::choice(&row.prior),
                        row.cells.iter().map(cell).collect(),
                    )
                })
                .collect::<Vec<_>>(),
            self.cursor,
            table,
        );
        let prior = crate::analysis::bayesian::describe_prior(
            &self.rows[self.cursor.row].cells[0].settings,
        );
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
