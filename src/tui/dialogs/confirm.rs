//! The page that confirms what was read. It puts any open questions first.

use super::asking::Asking;
use super::{Dialog, Flow, Mapper, Question, full_window, plan, prepare};
use crate::input::{Part, Source};
use crate::output::chart::Ink;
use crate::output::document::Block;
use crate::output::{expected, planning};
use crate::settings::{Dating, Key};
use crate::text::printable;
use crate::tui::app::App;
use crate::tui::remedy::{self, Subject};
use crate::tui::screens::Hints;
use crate::tui::study_view::OpenStudy;
use crate::tui::view::View;
use crate::tui::widgets::{Page, Scroll};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;

#[derive(Default)]
struct Confirm {
    asking: Asking,
    /// One of the files, or after them the dating.
    row: usize,
    scroll: Scroll,
    /// Whether the plan comes next.
    is_guided: bool,
}

/// Shows what was read, unless that is in view already.
pub fn open(app: &mut App, is_guided: bool) {
    if !app.dialogs.iter().any(|dialog| dialog.is_confirmation()) {
        app.show(Confirm { is_guided, ..Confirm::default() });
    }
}

/// Shows what was read without putting the questions.
pub fn open_summary(app: &mut App) {
    let mut page = Confirm::default();
    page.asking.leave_all_open(app);
    app.show(page);
}

/// Answers the key that asks for the open questions.
pub fn ask(app: &mut App) {
    if app.study.open.as_ref().is_some_and(|study| !study.questions().is_empty()) {
        open(app, false);
    } else {
        app.notice = Some("There is no open question.".into());
    }
}

fn change_dating(app: &mut App, now: Option<Dating>, forwards: bool) {
    let all = [Dating::Onset, Dating::Report, Dating::Vaccination];
    let place = now.map_or(0, |dating| dating as usize);
    let step = if forwards { 1 } else { all.len() - 1 };
    let next = all[(place + step) % all.len()];
    remedy::apply(app, Key::CountedBy.set_to(next.to_string()), Subject::Open);
}

/// Returns the files and the dating, each with its label.
fn rows(open: &OpenStudy) -> Vec<(&'static str, String)> {
    let file = |(part, source): (Part, &Source)| {
        let sheet = part.sheet(&open.setup.settings).map(|name| format!(", sheet {name}"));
        let label = ["Events", "Doses", "Rates"][part as usize];
        (label, source.short_name() + &sheet.unwrap_or_default())
    };
    let dating = open.data.study.counted_by.map(|dating| ("Dated by", format!("‹{dating}›")));
    open.setup.inputs.parts().map(file).chain(dating).collect()
}

impl Confirm {
    fn summary_key(&mut self, key: KeyEvent, study: OpenStudy, app: &mut App) -> Flow {
        let part = study.setup.inputs.parts().nth(self.row).map(|(part, _)| part);
        let is_records = study.setup.prepares && self.row == 0 && app.study.origin.is_some();
        match (key.code, part) {
            (KeyCode::Esc | KeyCode::Char('q'), _) => return Flow::Close,
            (KeyCode::Enter, _) => {
                if self.is_guided && study.plan.outcomes.iter().any(|outcome| outcome.provisional) {
                    plan::ask_for_plan(app);
                }
                return Flow::Close;
            }
            (KeyCode::Char('a'), _) => self.asking = Asking::default(),
            (KeyCode::Char('f'), _) => {
                Question::offer(app, &study.data.study.account.warnings, Subject::Open);
            }
            (KeyCode::Up, _) => self.row = self.row.saturating_sub(1),
            (KeyCode::Down, _) => self.row = (self.row + 1).min(rows(&study).len() - 1),
            (KeyCode::Char('m'), Some(_)) if is_records => {
                prepare::open(app, study.setup.inputs.data[0].clone(), study.setup.settings);
            }
            (KeyCode::Char('m'), Some(part)) => Mapper::show(app, &study.setup, Some(part)),
            (KeyCode::Left | KeyCode::Right, None) => {
                change_dating(app, study.data.study.counted_by, key.code == KeyCode::Right);
            }
            _ => drop(self.scroll.key(key)),
        }
        Flow::Stay
    }

    fn render_summary(&self, view: &mut View, open: &OpenStudy, area: Rect) {
        let theme = view.theme;
        let study = &open.data.study;
        let inner = full_window(view, "Is this what your files say?", area);
        let rows = rows(open);
        let [list, below] =
            Layout::vertical([Constraint::Length(rows.len() as u16 + 1), Constraint::Fill(1)])
                .areas(inner);
        for (y, (label, value)) in rows.iter().enumerate() {
            let style = theme.selected_if(y == self.row);
            view.put(list, (1, y), label, theme.accent());
            view.put(list, (10, y), &printable(&format!(" {value} ")), style);
        }
        let mut page = Page::new(below).scrolled_by("PgDn");
        page.text(&planning::extent(study), Style::new().bold());
        page.reconciliation(&study.account.reconciliation, theme);
        page.gap();
        for warning in &study.account.warnings {
            page.notice("!", warning, theme.ink(Ink::Threshold));
            page.remedies(warning, theme);
        }
        page.blocks(&[Block::Table(planning::totals(study))], theme);
        page.gap();
        let dating = study.counted_by.map(|dating| expected::dating(dating).into());
        for text in dating.into_iter().chain(planning::example(study)) {
            page.text(&text, Style::new());
        }
        page.render(view, &self.scroll);
    }
}

impl Dialog for Confirm {
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        let Some(study) = app.study.open.clone() else { return Flow::Close };
        // A key that came now would act on the study as it was before the last answer.
        if app.jobs.is_running(Lane::Open) && key.code != KeyCode::Esc {
            return Flow::Stay;
        }
        match self.asking.waiting(app).first() {
            None => return self.summary_key(key, study, app),
            Some(notice) if key.code == KeyCode::Char('m') => {
                Mapper::show_place(app, &study.setup, &notice.place);
            }
            Some(notice) => self.asking.key(key, notice, app),
        }
        Flow::Stay
    }

    fn click(&mut self, row: usize, app: &mut App) -> Flow {
        if let Some(notice) = self.asking.waiting(app).first()
            && !app.jobs.is_running(Lane::Open)
        {
            self.asking.click(row, notice, app);
        }
        Flow::Stay
    }

    fn is_confirmation(&self) -> bool {
        true
    }

    fn render(&self, view: &mut View, app: &App, area: Rect) {
        let Some(open) = &app.study.open else { return };
        match &self.asking.waiting(app)[..] {
            [] => self.render_summary(view, open, area),
            waiting => self.asking.render(view, app, waiting, area),
        }
        if app.jobs.is_late(Lane::Open) {
            view.mark_stale(area);
        }
    }

    fn hints(&self, app: &App) -> Hints {
        let Some(open) = &app.study.open else { return Hints::new() };
        if let Some(notice) = self.asking.waiting(app).first() {
            return self.asking.hints(notice);
        }
        let is_file = self.row < open.setup.inputs.parts().count();
        let change = if is_file { ("m", "map its columns") } else { ("←→", "change") };
        let mut hints = Hints::new();
        if !open.questions().is_empty() {
            hints.push(("a", "answer"));
        }
        hints.extend([
            ("↑↓", "choose"),
            change,
            ("PgDn", "more"),
            ("Enter", "yes, go on"),
            ("Esc", if self.is_guided { "just look" } else { "close" }),
        ]);
        hints
    }
}
