//! The end of the guided start: the plan, in the user's own terms.

use super::{Dialog, Flow, window};
use crate::analysis::planning::{Length, with_limits};
use crate::error::Result;
use crate::notice::Medium;
use crate::output::document::Block;
use crate::output::planning;
use crate::output::table::Table;
use crate::record::Setup;
use crate::settings::Settings;
use crate::study::Study;
use crate::tui::app::App;
use crate::tui::open;
use crate::tui::save;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::{Page, Scroll, TextInput};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::sync::Arc;

/// The plan being asked for. It lives in the application, so that background work can reach it.
#[derive(Debug, Default)]
pub struct Planning {
    in_looks: bool,
    typed: TextInput,
    /// The settings that the typed length gives, and each outcome's limit.
    made: Option<Result<(Settings, Table)>>,
    /// Enter came while that was still being worked out.
    accepted: bool,
}

#[derive(Default)]
struct Plan(Scroll);

fn has_doses(study: &Study) -> bool {
    study.outcomes.iter().any(|series| series.doses().is_some())
}

pub fn ask_for_plan(app: &mut App) {
    let Some(study) = &app.study.open else { return };
    app.drafts.planning =
        Planning { in_looks: !has_doses(&study.data.study), ..Planning::default() };
    app.show(Plan::default());
}

fn work_out_plan(app: &mut App) {
    let (Some(study), text, in_looks) = (
        app.study.open.clone(),
        app.drafts.planning.typed.text().to_owned(),
        app.drafts.planning.in_looks,
    ) else {
        return;
    };
    if text.trim().is_empty() {
        app.jobs.cancel(Lane::Plan);
        app.drafts.planning.made = None;
        return;
    }
    let settings = app.study.settings().clone();
    let work = move |progress: &_| {
        let length = if in_looks { Length::of_looks(&text) } else { Length::of_doses(&text) }?;
        let settings = with_limits(&study.data.study, &settings, length)?;
        let table = planning::limits(&study.data.analyze(&settings, false, progress)?);
        Ok((settings, table))
    };
    app.jobs.start(Lane::Plan, work, |app, made| {
        app.drafts.planning.made = Some(made);
        if std::mem::take(&mut app.drafts.planning.accepted)
            && app.drafts.planning.made.as_ref().is_some_and(Result::is_ok)
        {
            app.dialogs.pop();
            accept_plan(app);
        }
    });
}

/// A study file's plan changes only when it is saved. Until then the new one is a what-if.
fn accept_plan(app: &mut App) {
    let (Some(Ok((settings, _))), Some(study)) =
        (app.drafts.planning.made.take(), app.study.open.clone())
    else {
        return;
    };
    if study.setup.file.is_some() {
        app.try_settings(settings);
        return save::study(app);
    }
    let setup = Setup { settings, trial: None, ..study.setup };
    if setup.inputs.sources().all(|source| source.path().is_some()) {
        save::offer_to_create(app, setup.clone(), setup.settings.clone(), "");
    }
    open::study(app, setup, Some(Arc::unwrap_or_clone(study.data.study.clone())));
}

impl Dialog for Plan {
    fn is_typing(&self) -> bool {
        true
    }

    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        let can_count_doses =
            app.study.open.as_ref().is_some_and(|study| has_doses(&study.data.study));
        match key.code {
            KeyCode::Esc => {
                app.jobs.cancel(Lane::Plan);
                return Flow::Close;
            }
            KeyCode::Enter if app.jobs.is_running(Lane::Plan) => {
                app.drafts.planning.accepted = true;
            }
            KeyCode::Enter if app.drafts.planning.made.as_ref().is_some_and(Result::is_ok) => {
                accept_plan(app);
                return Flow::Close;
            }
            KeyCode::Tab if can_count_doses => {
                app.drafts.planning.in_looks ^= true;
                work_out_plan(app);
            }
            _ if app.drafts.planning.typed.key(key) => work_out_plan(app),
            _ => drop(self.0.key(key)),
        }
        Flow::Stay
    }

    fn render(&self, view: &mut View, app: &App, area: Rect) {
        let (Some(open), state, theme) = (&app.study.open, &app.drafts.planning, view.theme) else {
            return;
        };
        let mut page = Page::new(window(
            view,
            "How long will surveillance go on?",
            (area.width, area.height),
            area,
        ));
        page.text("A test that is repeated gives false alarms unless its end is fixed in advance. Say how far you mean to go, counting what is in the data already.", Style::new());
        page.gap();
        let unit = if state.in_looks {
            format!("{}s", open.data.study.look_noun.word())
        } else {
            "doses".into()
        };
        page.item(
            &format!("{} in all:", crate::text::capitalised(&unit)),
            16,
            &state.typed.shown(30),
            theme.accent(),
        );
        page.gap();
        match &state.made {
            None => {
                page.text(
                    &format!("So far: {}", planning::extent(&open.data.study)),
                    theme.faint(),
                );
            }
            Some(Err(error)) => page.text(&error.shown(Medium::Screen), theme.alert()),
            Some(Ok((_, table))) => {
                page.blocks(&[Block::Table(table.clone())], theme);
                page.gap();
                page.text(planning::DETECTS, theme.faint());
            }
        }
        page.render(view, &self.0);
    }

    fn hints(&self, app: &App) -> Hints {
        let can_count_doses =
            app.study.open.as_ref().is_some_and(|study| has_doses(&study.data.study));
        let unit = can_count_doses
            .then_some(("Tab", if app.drafts.planning.in_looks { "in doses" } else { "in weeks" }));
        let accept = app
            .drafts
            .planning
            .made
            .as_ref()
            .is_some_and(Result::is_ok)
            .then_some(("Enter", "use this plan"));
        [Some(("type", "a number")), unit, accept, Some(("Esc", "just look, with no plan"))]
            .into_iter()
            .flatten()
            .collect()
    }
}
