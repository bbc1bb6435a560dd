//! The guided start: a page that confirms what was read, and then the plan in the user's own terms.

use super::{Dialog, Flow, Question, window};
use crate::analysis::planning::{Length, with_limits};
use crate::error::Result;
use crate::input::Part;
use crate::notice::Medium;
use crate::output::chart::Ink;
use crate::output::document::Block;
use crate::output::table::Table;
use crate::output::{expected, planning};
use crate::record::Setup;
use crate::settings::{Dating, Key, Settings};
use crate::study::Study;
use crate::tui::app::App;
use crate::tui::dialogs::prepare;
use crate::tui::open;
use crate::tui::remedy::{self, Subject};
use crate::tui::save;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::{Page, Scroll, TextInput};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use std::sync::Arc;

#[derive(Default)]
struct Confirm {
    /// One of the files, or after them the dating.
    row: usize,
    scroll: Scroll,
    /// Whether the plan comes next.
    is_guided: bool,
}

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

/// Shows what was read, with its columns open to mapping.
pub fn confirm(app: &mut App, is_guided: bool) {
    app.show(Confirm { is_guided, ..Confirm::default() });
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

impl Dialog for Confirm {
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        let Some(study) = app.study.open.clone() else { return Flow::Close };
        let parts: Vec<Part> = study.setup.inputs.parts().map(|own| own.0).collect();
        let (dating, rows) = (
            study.data.study.counted_by,
            parts.len() + usize::from(study.data.study.counted_by.is_some()),
        );
        match (key.code, parts.get(self.row)) {
            (KeyCode::Esc | KeyCode::Char('q'), _) => return Flow::Close,
            (KeyCode::Enter, _) => {
                if self.is_guided && study.plan.outcomes.iter().any(|outcome| outcome.provisional) {
                    ask_for_plan(app);
                }
                return Flow::Close;
            }
            (KeyCode::Char('f'), _) => {
                Question::offer(app, &study.data.study.account.warnings, Subject::Open);
            }
            (KeyCode::Up, _) => self.row = self.row.saturating_sub(1),
            (KeyCode::Down, _) => self.row = (self.row + 1).min(rows - 1),
            (KeyCode::Char('m'), Some(_))
                if study.setup.prepares && self.row == 0 && app.study.origin.is_some() =>
            {
                prepare::open(app, study.setup.inputs.data[0].clone(), study.setup.settings);
            }
            (KeyCode::Char('m'), Some(&part)) => open::map_part(app, study.setup, Some(part), None),
            (KeyCode::Left | KeyCode::Right, None) => {
                let all = [Dating::Onset, Dating::Report, Dating::Vaccination];
                let next = all[(dating.map_or(0, |own| own as usize)
                    + if key.code == KeyCode::Right { 1 } else { 2 })
                    % 3];
                remedy::apply(app, Key::CountedBy.set_to(next.to_string()), Subject::Open);
            }
            _ => drop(self.scroll.key(key)),
        }
        Flow::Stay
    }

    fn render(&self, view: &mut View, app: &App, area: Rect) {
        let Some(open) = &app.study.open else { return };
        let (theme, study, settings) = (view.theme, &open.data.study, &open.setup.settings);
        let inner = window(view, "Is this what your files say?", (area.width, area.height), area);
        let file = |(part, source): (Part, &crate::input::Source)| {
            let sheet = [&settings.sheet, &settings.doses_sheet, &settings.rates_sheet]
                [part as usize]
                .as_ref();
            (
                ["Events", "Doses", "Rates"][part as usize],
                source.short_name()
                    + &sheet.map(|own| format!(", sheet {own}")).unwrap_or_default(),
            )
        };
        let rows: Vec<_> = open
            .setup
            .inputs
            .parts()
            .map(file)
            .chain(study.counted_by.map(|own| ("Dated by", format!("‹{own}›"))))
            .collect();
        let [list, below] =
            Layout::vertical([Constraint::Length(rows.len() as u16 + 1), Constraint::Fill(1)])
                .areas(inner);
        for (y, (label, value)) in rows.iter().enumerate() {
            view.put(list, (1, y), label, theme.accent());
            view.put(
                list,
                (10, y),
                &crate::text::printable(&format!(" {value} ")),
                if y == self.row { theme.selected() } else { Style::new() },
            );
        }
        let mut page = Page::new(below).scrolled_by("PgDn");
        page.text(&planning::extent(study), Style::new().bold());
        let words = study
            .counted_by
            .map(|own| expected::dating(own).into())
            .into_iter()
            .chain(planning::example(study))
            .map(Block::Text);
        page.blocks(&words.collect::<Vec<_>>(), theme);
        for warning in &study.account.warnings {
            page.notice("!", warning, theme.ink(Ink::Threshold));
            page.remedies(warning, theme);
        }
        page.gap();
        page.blocks(&[Block::Table(planning::totals(study))], theme);
        page.render(view, &self.scroll);
    }

    fn hints(&self, app: &App) -> Hints {
        let is_file = app
            .study
            .open
            .as_ref()
            .is_some_and(|study| self.row < study.setup.inputs.parts().count());
        let own = if is_file { ("m", "map its columns") } else { ("←→", "change") };
        vec![
            ("↑↓", "choose"),
            own,
            ("PgDn", "more"),
            ("Enter", "yes, go on"),
            ("Esc", if self.is_guided { "just look" } else { "close" }),
        ]
    }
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
                app.drafts.planning.accepted = true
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
                page.text(&format!("So far: {}", planning::extent(&open.data.study)), theme.faint())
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
