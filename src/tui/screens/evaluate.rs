//! How each rule fares on the open study's own controls.

use super::{Hints, Screen};
use crate::analysis::Analyst;
use crate::analysis::evaluate::{Evaluation, SIGNAL_THRESHOLDS};
use crate::error::Result;
use crate::notice::Medium;
use crate::output::evaluation;
use crate::settings::{Candidate, Settings};
use crate::text::{capitalised, plain};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::screens::Context;
use crate::tui::study_view::StudyView;
use crate::tui::view::View;
use crate::tui::widgets::matrix::{self, Cursor};
use crate::tui::widgets::{Page, Scroll, absent, chart, panel, table};
use crate::tui::worker::{Jobs, Lane};
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;
use std::sync::Arc;

const MOST_PINS: usize = 3;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Table {
    #[default]
    Errors,
    Thresholds,
    Matched,
    Decisions,
    Estimates,
    Compared,
}

#[derive(Debug, Default)]
pub struct State {
    /// What the result, or the work under way, is for.
    asked: Option<(Arc<Analyst>, Settings)>,
    result: Option<Result<Arc<Evaluation>>>,
    pub pinned: Vec<Arc<Evaluation>>,
    table: Table,
    /// Steps from the middle imputed RR, which is shown first.
    shift: usize,
    rule: usize,
    cursor: Cursor,
}

impl State {
    fn effect(&self) -> usize {
        let with_negatives = matches!(self.table, Table::Decisions | Table::Estimates);
        if with_negatives { (2 + self.shift) % 4 } else { 1 + (1 + self.shift) % 3 }
    }

    fn is_current(&self, view: &StudyView) -> bool {
        self.asked.as_ref().zip(view.open.as_ref()).is_some_and(|((analyst, settings), study)| {
            Arc::ptr_eq(analyst, &study.analyst) && settings == view.settings()
        })
    }

    /// Returns the evaluation of the study and settings in view, if one has been made.
    pub fn current(&self, study: &StudyView, jobs: &Jobs) -> Option<Arc<Evaluation>> {
        self.result
            .clone()?
            .ok()
            .filter(|_| self.is_current(study) && !jobs.is_running(Lane::Evaluate))
    }

    pub fn refresh(&mut self, cx: &mut Context) {
        let Some(study) = cx.study.open.as_ref().filter(|_| !self.is_current(cx.study)) else {
            return;
        };
        let analyst = study.analyst.clone();
        let settings = cx.study.settings().clone();
        if self
            .asked
            .replace((analyst.clone(), settings.clone()))
            .is_none_or(|before| !Arc::ptr_eq(&before.0, &analyst))
        {
            self.result = None;
        }
        cx.jobs.start(
            Lane::Evaluate,
            move |progress| analyst.evaluate(&settings, progress).map(Arc::new),
            |app, result| app.screens.evaluate.result = Some(result),
        );
    }

    pub fn key(&mut self, cx: &mut Context, key: KeyEvent) -> bool {
        let settings = cx.study.settings().clone();
        let Some(Ok(evaluation)) = self.result.clone() else { return false };
        let columns = SIGNAL_THRESHOLDS.len();
        if self.table == Table::Thresholds
            && self.cursor.key(key, (evaluation.reference.len() / columns, columns))
        {
            return true;
        }
        match key.code {
            KeyCode::Char('v') => {
                use Table::{Compared, Decisions, Errors, Estimates, Matched, Thresholds};
                self.table = [Thresholds, Matched, Decisions, Estimates, Compared, Errors]
                    [self.table as usize];
            }
            KeyCode::Char('>') => self.shift = (self.shift + 1) % 12,
            KeyCode::Up | KeyCode::Char('k') => self.rule = self.rule.saturating_sub(1),
            KeyCode::Down | KeyCode::Char('j') => {
                self.rule = (self.rule + 1).min(evaluation.methods.len().saturating_sub(1));
            }
            KeyCode::Char('p') => {
                self.pinned.retain(|pin| !Arc::ptr_eq(pin, &evaluation));
                self.pinned.drain(..self.pinned.len().saturating_sub(MOST_PINS - 1));
                self.pinned.push(evaluation);
                self.table = Table::Compared;
            }
            KeyCode::Char('x') => self.pinned.clear(),
            KeyCode::Enter => {
                let chosen = if self.table == Table::Thresholds {
                    evaluation
                        .reference
                        .get(self.cursor.row * columns + self.cursor.column)
                        .map(|cell| cell.applied_to(&settings))
                } else {
                    let method =
                        evaluation.methods.get(self.rule).and_then(|score| score.rule.method());
                    method.map(|method| Settings { primary: Some(method), ..settings })
                };
                if let Some(settings) = chosen {
                    cx.try_settings(settings);
                    *cx.screen = Screen::Monitor;
                } else {
                    *cx.notice = Some(
                        "Repeated p-values are here for comparison, and cannot give the verdict."
                            .into(),
                    );
                }
            }
            _ => return false,
        }
        true
    }

    pub fn click(&mut self, place: usize) {
        if self.table == Table::Thresholds {
            self.cursor = Cursor::of_click(place, SIGNAL_THRESHOLDS.len());
        } else {
            self.rule = place;
        }
    }
}

pub fn hints(state: &State) -> Hints {
    let own: &[_] = match state.table {
        Table::Thresholds => &[("←↑↓→", "choose"), ("Enter", "try it"), (">", "next RR")],
        Table::Compared => &[("p", "pin"), ("o", "open"), ("x", "unpin"), (">", "next RR")],
        _ => &[
            ("↑↓", "rule"),
            ("←→", "look"),
            (">", "next RR"),
            ("Enter", "try it"),
            ("p", "pin"),
            ("e", "export"),
        ],
    };
    [&[("v", "next table")], own, &[("?", "help"), ("q", "quit")]].concat()
}

pub fn render(view: &mut View, app: &App, area: Rect) {
    let state = &app.screens.evaluate;
    let evaluation = match &state.result {
        None => return absent(view, "Putting every control to every rule…", area),
        Some(Err(error)) => return absent(view, &error.shown(Medium::Screen), area),
        Some(Ok(evaluation)) => evaluation,
    };
    let (look, effect) = (app.study.look.min(evaluation.looks - 1), state.effect());
    let rr = plain(effect.checked_sub(1).map_or(1.0, |e| evaluation.effects[e]));
    let words = match state.table {
        Table::Matched => evaluation::MATCHED.into(),
        Table::Thresholds => {
            "Each cell is a Bayesian rule, with its false alarms on the negative controls and its power.".into()
        }
        _ => [evaluation::verdict(evaluation)]
            .into_iter()
            .chain(evaluation.warnings.iter().map(|w| capitalised(&w.shown(Medium::Screen)) + "."))
            .collect::<Vec<_>>()
            .join(" "),
    };
    let words =
        if app.study.what_if.settings.is_some() { format!("WHAT-IF. {words}") } else { words };
    let rows =
        view.paragraph(&words, Style::new(), Rect { height: 4, ..area.inner(Margin::new(1, 0)) });
    let wanted = match state.table {
        Table::Thresholds => evaluation.reference.len() / SIGNAL_THRESHOLDS.len(),
        Table::Compared => Candidate::ALL.len(),
        _ => evaluation.methods.len(),
    };
    let [_, above, below] =
        Layout::vertical([Length(rows), Length(wanted as u16 + 3), Fill(1)]).areas(area);
    let mut compared: Vec<&Evaluation> =
        state.pinned.iter().filter(|pin| !Arc::ptr_eq(pin, evaluation)).map(|pin| &**pin).collect();
    compared.push(evaluation);
    let at = format!("look {}/{}", look + 1, evaluation.looks);
    let (title, table) = match state.table {
        Table::Errors => (
            format!("False alarms, and power at each RR, by {at}"),
            Some(evaluation::errors(evaluation, look)),
        ),
        Table::Thresholds => (format!("Type 1 error / power at RR {rr}"), None),
        Table::Matched => {
            ("Power at matched type 1 error".into(), Some(evaluation::matched(evaluation)))
        }
        Table::Decisions => (
            format!("Decisions at RR {rr}, by {at}"),
            Some(evaluation::decisions(evaluation, effect, look)),
        ),
        Table::Estimates => (
            format!("Estimates at RR {rr}, at {at}"),
            Some(evaluation::estimates(evaluation, effect, look)),
        ),
        Table::Compared => (
            format!("Side by side, with power at RR {rr}"),
            Some(evaluation::side_by_side(&compared, effect)),
        ),
    };
    let inner =
        view.framed(panel(&format!("{}/6 {title}", state.table as usize + 1), view.theme), above);
    if let Some(table) = table {
        table::render(
            view,
            table,
            Some(state.rule).filter(|_| state.table != Table::Compared),
            Some(Action::Field),
            inner,
        );
    } else {
        let (titles, rows) = evaluation::reference(evaluation, effect);
        matrix::render(view, &titles, &rows, state.cursor, inner);
    }
    if state.table == Table::Compared {
        list_compared(view, &compared, below);
    } else if below.height >= 6 {
        let chosen = evaluation.methods.get(state.rule).map(|score| score.rule);
        for (effect, area) in
            [0, effect.max(1)].into_iter().zip(Layout::horizontal([Fill(1); 2]).areas::<2>(below))
        {
            chart::render(
                view,
                &evaluation::spotlight(evaluation, effect, chosen, below.height >= 10),
                area,
            );
        }
    }
    if app.jobs.is_late(Lane::Evaluate) {
        view.mark_stale(area);
    }
}

/// Names each study of the table, and how its settings differ from the first one's.
fn list_compared(view: &mut View, compared: &[&Evaluation], area: Rect) {
    let mut page = Page::new(area.inner(Margin::new(1, 0)));
    for (i, other) in compared.iter().enumerate() {
        let changes = crate::settings::Difference::listed(
            &other.settings.changes_from(&compared[0].settings),
            Medium::Screen,
        );
        page.item(
            &format!("Study {}", i + 1),
            9,
            &format!("{}  {changes}", other.study),
            Style::new(),
        );
    }
    page.text("Pin this one with p, then open another file or try a what-if.", view.theme.faint());
    page.render(view, &Scroll::default());
}
