//! How each rule fares on the open study's own controls.

use super::{Hints, Screen, with_warnings};
use crate::analysis::Analyst;
use crate::analysis::evaluate::{Evaluation, SIGNAL_THRESHOLDS};
use crate::error::Result;
use crate::notice::Medium;
use crate::output::evaluation;
use crate::output::table::Table;
use crate::settings::{Candidate, Difference, Settings};
use crate::text::plain;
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

/// The tables of the screen, in the order in which `v` steps through them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Shown {
    #[default]
    Errors,
    Thresholds,
    Matched,
    Decisions,
    Estimates,
    Compared,
}

/// The evaluation of the open study, and what of it is in view.
#[derive(Debug, Default)]
pub struct State {
    /// What the result, or the work under way, is for.
    asked: Option<(Arc<Analyst>, Settings)>,
    result: Option<Result<Arc<Evaluation>>>,
    pub pinned: Vec<Arc<Evaluation>>,
    shown: Shown,
    /// Steps from the middle imputed RR, which is shown first.
    shift: usize,
    rule: usize,
    cursor: Cursor,
}

impl State {
    /// Returns the controls in view: 0 for the negative ones, and from 1 those of each imputed RR.
    fn effect(&self) -> usize {
        let with_negatives = matches!(self.shown, Shown::Decisions | Shown::Estimates);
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

    /// Starts an evaluation, unless there is one of the study and settings in view.
    pub fn refresh(&mut self, cx: &mut Context) {
        let Some(study) = cx.study.open.as_ref().filter(|_| !self.is_current(cx.study)) else {
            return;
        };
        let analyst = study.analyst.clone();
        let settings = cx.study.settings().clone();
        let before = self.asked.replace((analyst.clone(), settings.clone()));
        if before.is_none_or(|(old, _)| !Arc::ptr_eq(&old, &analyst)) {
            self.result = None;
        }
        cx.jobs.start(
            Lane::Evaluate,
            move |progress| analyst.evaluate(&settings, progress).map(Arc::new),
            |app, result| app.screens.evaluate.result = Some(result),
        );
    }

    /// Returns whether the screen used the key.
    pub fn key(&mut self, cx: &mut Context, key: KeyEvent) -> bool {
        let settings = cx.study.settings().clone();
        let Some(Ok(evaluation)) = self.result.clone() else { return false };
        let columns = SIGNAL_THRESHOLDS.len();
        if self.shown == Shown::Thresholds
            && self.cursor.key(key, (evaluation.reference.len() / columns, columns))
        {
            return true;
        }
        match key.code {
            KeyCode::Char('v') => {
                use Shown::{Compared, Decisions, Errors, Estimates, Matched, Thresholds};
                self.shown = [Thresholds, Matched, Decisions, Estimates, Compared, Errors]
                    [self.shown as usize];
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
                self.shown = Shown::Compared;
            }
            KeyCode::Char('x') => self.pinned.clear(),
            KeyCode::Enter => {
                let chosen = if self.shown == Shown::Thresholds {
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
        if self.shown == Shown::Thresholds {
            self.cursor = Cursor::of_click(place, SIGNAL_THRESHOLDS.len());
        } else {
            self.rule = place;
        }
    }
}

pub fn hints(state: &State) -> Hints {
    let of_table: &[_] = match state.shown {
        Shown::Thresholds => &[("←↑↓→", "choose"), ("Enter", "try it"), (">", "next RR")],
        Shown::Compared => &[("p", "pin"), ("o", "open"), ("x", "unpin"), (">", "next RR")],
        _ => &[
            ("↑↓", "rule"),
            ("←→", "look"),
            (">", "next RR"),
            ("Enter", "try it"),
            ("p", "pin"),
            ("e", "export"),
        ],
    };
    [&[("v", "next table")], of_table, &[("?", "help"), ("q", "quit")]].concat()
}

/// Draws the verdict, one of the tables, and the charts of the selected rule.
pub fn render(view: &mut View, app: &App, area: Rect) {
    let state = &app.screens.evaluate;
    let evaluation = match &state.result {
        None => return absent(view, "Putting every control to every rule…", area),
        Some(Err(error)) => return absent(view, &error.shown(Medium::Screen), area),
        Some(Ok(evaluation)) => evaluation,
    };
    let look = app.study.look.min(evaluation.looks - 1);
    let effect = state.effect();

    let words = match state.shown {
        Shown::Matched => evaluation::MATCHED.into(),
        Shown::Thresholds => "Each cell is a Bayesian rule, with its false alarms on the \
                              negative controls and its power."
            .into(),
        _ => with_warnings(evaluation::verdict(evaluation), &evaluation.warnings),
    };
    let words =
        if app.study.what_if.settings.is_some() { format!("WHAT-IF. {words}") } else { words };
    let rows =
        view.paragraph(&words, Style::new(), Rect { height: 4, ..area.inner(Margin::new(1, 0)) });
    let wanted = match state.shown {
        Shown::Thresholds => evaluation.reference.len() / SIGNAL_THRESHOLDS.len(),
        Shown::Compared => Candidate::ALL.len(),
        _ => evaluation.methods.len(),
    };
    let [_, above, below] =
        Layout::vertical([Length(rows), Length(wanted as u16 + 3), Fill(1)]).areas(area);
    let mut compared: Vec<&Evaluation> =
        state.pinned.iter().filter(|pin| !Arc::ptr_eq(pin, evaluation)).map(|pin| &**pin).collect();
    compared.push(evaluation);
    let (title, table) = titled_table(state, evaluation, &compared, look);
    let inner =
        view.framed(panel(&format!("{}/6 {title}", state.shown as usize + 1), view.theme), above);
    if let Some(table) = table {
        let selected = (state.shown != Shown::Compared).then_some(state.rule);
        table::render(view, table, selected, Some(Action::Field), inner);
    } else {
        let (titles, rows) = evaluation::reference(evaluation, effect);
        matrix::render(view, &titles, &rows, state.cursor, inner);
    }
    if state.shown == Shown::Compared {
        list_compared(view, &compared, below);
    } else if below.height >= 6 {
        let chosen = evaluation.methods.get(state.rule).map(|score| score.rule);
        let halves = Layout::horizontal([Fill(1); 2]).areas::<2>(below);
        for (effect, half) in [0, effect.max(1)].into_iter().zip(halves) {
            let spotlight = evaluation::spotlight(evaluation, effect, chosen, below.height >= 10);
            chart::render(view, &spotlight, half);
        }
    }
    if app.jobs.is_late(Lane::Evaluate) {
        view.mark_stale(area);
    }
}

/// Returns the title in view and its table. The thresholds have none, since they are a matrix.
fn titled_table(
    state: &State,
    evaluation: &Evaluation,
    compared: &[&Evaluation],
    look: usize,
) -> (String, Option<Table>) {
    let effect = state.effect();
    let rr = plain(effect.checked_sub(1).map_or(1.0, |imputed| evaluation.effects[imputed]));
    let at = format!("look {}/{}", look + 1, evaluation.looks);
    match state.shown {
        Shown::Errors => (
            format!("False alarms, and power at each RR, by {at}"),
            Some(evaluation::errors(evaluation, look)),
        ),
        Shown::Thresholds => (format!("Type 1 error / power at RR {rr}"), None),
        Shown::Matched => {
            ("Power at matched type 1 error".into(), Some(evaluation::matched(evaluation)))
        }
        Shown::Decisions => (
            format!("Decisions at RR {rr}, by {at}"),
            Some(evaluation::decisions(evaluation, effect, look)),
        ),
        Shown::Estimates => (
            format!("Estimates at RR {rr}, at {at}"),
            Some(evaluation::estimates(evaluation, effect, look)),
        ),
        Shown::Compared => (
            format!("Side by side, with power at RR {rr}"),
            Some(evaluation::side_by_side(compared, effect)),
        ),
    }
}

/// Names each study of the table, and how its settings differ from the first one's.
fn list_compared(view: &mut View, compared: &[&Evaluation], area: Rect) {
    let mut page = Page::new(area.inner(Margin::new(1, 0)));
    for (i, other) in compared.iter().enumerate() {
        let changes = other.settings.changes_from(&compared[0].settings);
        let text = format!("{}  {}", other.study, Difference::listed(&changes, Medium::Screen));
        page.item(&format!("Study {}", i + 1), 9, &text, Style::new());
    }
    page.text("Pin this one with p, then open another file or try a what-if.", view.theme.faint());
    page.render(view, &Scroll::default());
}
