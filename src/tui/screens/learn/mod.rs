//! The list of lessons, and whichever lesson or drill is under way.

mod drill;
mod experiment;
mod steps;

use super::Hints;
use crate::figures::EXPERIMENTS;
use crate::lesson::{self, Lesson, practice};
use crate::output::chart::Chart;
use crate::tui::app::App;
use crate::tui::coach;
use crate::tui::dialogs::Export;
use crate::tui::keys::Action;
use crate::tui::screens::Context;
use crate::tui::view::View;
use crate::tui::widgets::{Page, Scroll, chart, panel, scrolled, wrapped_rows};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use std::sync::Arc;

/// Where the Learn screen opens.
#[derive(Debug, Clone)]
pub enum Start {
    List,
    Lesson(Box<Lesson>),
    Week,
    Drill,
}

#[derive(Debug, Default)]
enum Activity {
    #[default]
    Choosing,
    Lesson(Box<steps::OpenLesson>),
    Drill(Box<drill::Round>),
    Experiment(experiment::Showing),
}

/// The lessons, and how far the learner has come in this run.
#[derive(Debug, Default)]
pub struct State {
    lessons: Vec<Arc<Lesson>>,
    scroll: Scroll,
    /// After the lessons come the drill, the whole week and the experiments.
    selected: usize,
    activity: Activity,
    seed: Option<u64>,
    drills_called: usize,
    drills_right: usize,
}

impl State {
    pub fn is_playing(&self) -> bool {
        matches!(&self.activity, Activity::Lesson(open) if open.is_playing())
    }

    pub fn tick(&mut self) {
        if let Activity::Lesson(open) = &mut self.activity {
            open.tick();
        }
    }

    /// Reads the lessons when the screen is first shown.
    pub fn load_lessons(&mut self, cx: &mut Context) {
        if self.lessons.is_empty() {
            for lesson in lesson::built_in().into_iter().map(Ok).chain(lesson::added()) {
                match lesson {
                    Ok(lesson) => self.lessons.push(lesson.into()),
                    Err(error) => cx.show_error("A lesson could not be read", &error),
                }
            }
        }
    }

    /// Goes straight to a lesson or a drill. `seed` fixes the first drill.
    pub fn begin(&mut self, cx: &mut Context, start: Start, seed: Option<u64>) {
        self.seed = seed;
        match start {
            Start::List => {}
            Start::Lesson(lesson) => self.begin_lesson(cx, Arc::from(lesson)),
            Start::Week => coach::begin(cx),
            Start::Drill => self.begin_drill(cx),
        }
    }

    /// Offers to save what the learner has done as CSV.
    pub fn export_progress(cx: &mut Context) {
        if cx.memory.learning.is_empty() {
            *cx.notice = Some("No lesson or drill has been finished yet.".into());
        } else {
            cx.show(Export::of_text(
                "CSV: the lessons and drills done, for a trainer",
                ("learning", "-results.csv"),
                cx.memory.learning_csv().into(),
                Vec::new(),
            ));
        }
    }

    fn entries(&self) -> usize {
        self.lessons.len() + 2 + EXPERIMENTS.len()
    }

    fn leave_activity(&mut self, cx: &mut Context) {
        cx.jobs.cancel(Lane::Learn);
        self.activity = Activity::Choosing;
    }

    /// Returns whether the screen used the key.
    pub fn key(&mut self, cx: &mut Context, key: KeyEvent) -> bool {
        match (&self.activity, key.code) {
            (
                Activity::Lesson(_) | Activity::Drill(_) | Activity::Experiment(_),
                KeyCode::PageUp | KeyCode::PageDown,
            ) => {
                self.scroll.key(key);
            }
            (Activity::Lesson(_), _) => return self.lesson_key(cx, key),
            (Activity::Experiment(_), _) => return self.experiment_key(cx, key),
            (Activity::Drill(_), _) => return self.drill_key(cx, key),
            (_, KeyCode::Up | KeyCode::Char('k')) => {
                self.selected = self.selected.checked_sub(1).unwrap_or(self.entries() - 1);
            }
            (_, KeyCode::Down | KeyCode::Char('j')) => {
                self.selected = (self.selected + 1) % self.entries();
            }
            (_, KeyCode::Esc) if cx.study.coach.is_some() => cx.study.coach = None,
            (_, KeyCode::Enter) => match self.selected.checked_sub(self.lessons.len()) {
                None => self.begin_lesson(cx, self.lessons[self.selected].clone()),
                Some(0) => self.begin_drill(cx),
                Some(1) => coach::begin(cx),
                Some(place) => self.begin_experiment(cx, EXPERIMENTS[place - 2]),
            },
            _ => return false,
        }
        true
    }

    pub fn click(&mut self, row: usize) {
        match &mut self.activity {
            Activity::Lesson(open) => open.choice = row,
            Activity::Choosing => self.selected = row.min(self.entries() - 1),
            Activity::Drill(_) | Activity::Experiment(_) => {}
        }
    }
}

pub fn hints(state: &State) -> Hints {
    match &state.activity {
        Activity::Choosing => {
            vec![
                ("↑↓", "choose"),
                ("Enter", "begin"),
                ("e", "export results"),
                ("Tab", "next screen"),
                ("?", "help"),
                ("q", "quit"),
            ]
        }
        Activity::Lesson(open) => open.hints(),
        Activity::Drill(round) => round.hints(),
        Activity::Experiment(showing) => showing.hints(),
    }
}

/// The layout of every activity: text above a chart, or beside it on a wide screen.
struct Stage<'a> {
    title: &'a str,
    /// Words that stand out before the text.
    lead: &'a str,
    text: &'a str,
    /// The rows to keep free below the text, for the caller to draw in.
    free_rows: u16,
    chart: &'a Chart,
}

impl Stage<'_> {
    /// Draws the text and the chart, and returns the rows that were kept free.
    fn render(self, view: &mut View, scroll: &Scroll, area: Rect) -> Rect {
        let Self { title, lead, text, free_rows, chart: picture } = self;
        let wide = area.width >= 130;
        let width = if wide { 56 } else { area.width };
        let wrapped = |text: &str| wrapped_rows(text, usize::from(width) - 4);
        let gaps = if wide { text.lines().count() as u16 } else { 0 };
        let rows = wrapped(lead) + wrapped(text) + gaps;
        let [words, plot] = if wide {
            Layout::horizontal([Length(width), Fill(1)]).areas(area)
        } else {
            Layout::vertical([Length(rows.min(area.height / 2) + free_rows + 2), Fill(1)])
                .areas(area)
        };
        let inner = view.framed(panel(title, view.theme), words);
        let mut page = Page::new(Rect { height: inner.height.saturating_sub(free_rows), ..inner })
            .scrolled_by("PgDn");
        let lead = lead.lines().map(|line| (line, view.theme.accent()));
        let text = text.lines().map(|line| (line, Style::new()));
        for (paragraph, style) in lead.chain(text) {
            page.text(paragraph, style);
            if wide {
                page.gap();
            }
        }
        let used = (page.rows() as u16).min(inner.height.saturating_sub(free_rows));
        page.render(view, scroll);
        if plot.height >= 5 {
            chart::render(view, picture, plot);
        }
        Rect { y: inner.y + used, height: free_rows.min(inner.height), ..inner }
    }
}

/// Draws the activity under way, or else the list.
pub fn render(view: &mut View, app: &App, area: Rect) {
    let state = &app.screens.learn;
    match &state.activity {
        Activity::Lesson(open) => return open.render(view, &state.scroll, area),
        Activity::Drill(round) => return round.render(view, state, area),
        Activity::Experiment(showing) => return showing.render(view, &state.scroll, area),
        Activity::Choosing => {}
    }
    let inner =
        view.framed(panel("Learn sequential testing, five minutes at a time", view.theme), area);
    let drill = ("Blind drill", "An unknown study unfolds week by week. You make the call.");
    let entries: Vec<(&str, &str)> = state
        .lessons
        .iter()
        .map(|lesson| (&lesson.title[..], &lesson.summary[..]))
        .chain([drill, (practice::TITLE, practice::SUMMARY)])
        .chain(EXPERIMENTS.map(|experiment| (experiment.title, experiment.summary)))
        .collect();
    let first = scrolled(state.selected, entries.len(), inner.height / 2);
    let shown = entries.iter().enumerate().skip(first).take(usize::from(inner.height / 2));
    for (row, (i, (title, summary))) in shown.enumerate() {
        let place = Rect { y: inner.y + 2 * row as u16, height: 2, ..inner };
        let is_done = app.memory.learning.iter().any(|attempt| attempt.activity == *title);
        let done = if is_done { "  (done)" } else { "" };
        let style = view.theme.selected_if(i == state.selected);
        view.put(place, (1, 0), &format!(" {:>2}  {title}{done} ", i + 1), style.bold());
        view.put(place, (6, 1), summary, view.theme.faint());
        view.on_click(place, Action::Field(i));
    }
}
