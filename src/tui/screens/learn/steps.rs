//! One lesson, step by step.

use super::{Activity, Stage};
use crate::error::Error;
use crate::lesson::{Lesson, Scene, figures};
use crate::notice::Medium;
use crate::settings::Settings;
use crate::text::{capitalised, clipped};
use crate::tui::keys::Action;
use crate::tui::screens::{Context, Hints};
use crate::tui::view::View;
use crate::tui::widgets::{Field, Form, FormEvent, Scroll, absent};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Playing takes about this many ticks, however many looks there are.
const TICKS: usize = 13;

/// A lesson under way, with the scene of its current step.
#[derive(Debug)]
pub struct OpenLesson {
    lesson: Arc<Lesson>,
    step: usize,
    /// Those of the scene.
    settings: Settings,
    scene: Option<Scene>,
    look: usize,
    playing: bool,
    pub choice: usize,
    /// What came of the prediction in the step before.
    feedback: String,
    refusal: Option<Error>,
    /// Whether each step's prediction was right the first time.
    answers: BTreeMap<usize, bool>,
}

impl OpenLesson {
    fn last_look(&self) -> usize {
        let looks = self.scene.as_ref().map_or(1, |scene| scene.results.looks());
        self.lesson.steps[self.step].look.unwrap_or(looks).clamp(1, looks) - 1
    }

    /// Returns the answers to choose from, which are none unless the step asks for a prediction.
    fn choices(&self) -> &[String] {
        self.lesson.steps[self.step].predict.as_ref().map_or(&[], |prediction| &prediction.choices)
    }

    /// Notes whether the choice is right, and returns the words that say so.
    fn mark_prediction(&mut self) -> Option<String> {
        let scene = self.scene.as_ref()?;
        let answer = scene.answer?;
        let is_right = answer == self.choice;
        self.answers.entry(self.step).or_insert(is_right);
        let verdict = if is_right { "Right" } else { "Not quite. The answer" };
        Some(format!("{verdict}: {}", figures::fill(&self.choices()[answer], scene, self.look)))
    }

    pub fn is_playing(&self) -> bool {
        self.playing
    }

    pub fn tick(&mut self) {
        if self.playing {
            self.look = (self.look + (self.last_look() + 1).div_ceil(TICKS)).min(self.last_look());
            self.playing = self.look < self.last_look();
        }
    }

    pub fn hints(&self) -> Hints {
        let step = &self.lesson.steps[self.step];
        let of_step: &[_] = match (&step.predict, &step.change) {
            (Some(_), _) => &[("↑↓", "choose"), ("Enter", "answer")],
            (_, Some(_)) => &[("←→", "change it"), ("Enter", "next")],
            _ if self.step + 1 == self.lesson.steps.len() => {
                &[("Enter", "finish"), ("←→", "look"), ("space", "play")]
            }
            _ => &[("Enter", "next"), ("←→", "look"), ("space", "play")],
        };
        [of_step, &[("Backspace", "back"), ("Esc", "lessons"), ("?", "help"), ("q", "quit")]]
            .concat()
    }

    pub fn render(&self, view: &mut View, scroll: &Scroll, area: Rect) {
        let step = &self.lesson.steps[self.step];
        let theme = view.theme;
        let Some(scene) = &self.scene else { return absent(view, "Computing…", area) };
        let title =
            format!("{} · {}/{}", self.lesson.title, self.step + 1, self.lesson.steps.len());
        let choices = self.choices();
        let extra = choices.len() + 2 * usize::from(step.change.is_some());
        let text = figures::fill(&step.text, scene, self.look);
        let chart = scene.chart(step.chart, self.look);
        let stage = Stage {
            title: &title,
            lead: &self.feedback,
            text: &text,
            free_rows: extra as u16,
            chart: &chart,
        };
        let below = stage.render(view, scroll, area);
        for ((i, choice), row) in choices.iter().enumerate().zip(below.rows()) {
            let (mark, style) =
                if i == self.choice { ("●", theme.selected()) } else { ("·", Style::new()) };
            let line = format!(" {mark} {} ", figures::fill(choice, scene, self.look));
            view.put(row, (1, 0), &line, style);
            view.on_click(row, Action::Field(i));
        }
        if let Some(setting) = step.changeable() {
            let line = format!(" {}  ← {} → ", setting.label, setting.shown(&self.settings));
            view.put(below, (1, 0), &line, theme.selected());
            let (note, style) = match &self.refusal {
                Some(error) => (capitalised(&error.shown(Medium::Screen)), theme.alert()),
                None => (setting.help.into(), theme.faint()),
            };
            let room = usize::from(below.width).saturating_sub(2);
            view.put(below, (2, 1), &clipped(&note.replace('\n', " "), room), style);
        }
    }
}

impl super::State {
    fn open_lesson(&mut self) -> Option<&mut OpenLesson> {
        if let Activity::Lesson(open) = &mut self.activity { Some(open) } else { None }
    }

    pub(super) fn begin_lesson(&mut self, cx: &mut Context, lesson: Arc<Lesson>) {
        let open = OpenLesson {
            lesson,
            step: 0,
            settings: Settings::default(),
            scene: None,
            look: 0,
            playing: false,
            choice: 0,
            feedback: String::new(),
            refusal: None,
            answers: BTreeMap::new(),
        };
        self.activity = Activity::Lesson(Box::new(open));
        self.go_to_step(cx, 0, String::new());
    }

    /// Moves to a step. A setting that the learner changed carries over to the next, unless that
    /// sets it.
    fn go_to_step(&mut self, cx: &mut Context, step: usize, feedback: String) {
        let Some(open) = self.open_lesson() else { return };
        let Ok(mut settings) = open.lesson.settings(step) else { return };
        if let Some(changed) = open.lesson.steps[open.step]
            .changeable()
            .filter(|changed| step == open.step + 1 && !open.lesson.steps[step].sets(changed.key))
        {
            changed.copy(&open.settings, &mut settings);
        }
        self.scroll = Scroll::default();
        self.stage_step(cx, step, settings, Some(feedback));
    }

    /// Makes a step's scene. The old one stays until then, so that text and figures always agree.
    /// `feedback` is given on arriving at a step, and not for a change within it.
    fn stage_step(
        &mut self,
        cx: &mut Context,
        step: usize,
        settings: Settings,
        feedback: Option<String>,
    ) {
        let Some(lesson) = self.open_lesson().map(|open| open.lesson.clone()) else { return };
        let work = move |progress: &_| {
            Scene::of_step(&lesson, step, &settings, progress).map(|scene| (scene, settings))
        };
        cx.jobs.start(Lane::Learn, work, move |app, staged| {
            let (screens, mut cx) = app.split();
            let Some(open) = screens.learn.open_lesson() else { return };
            match (staged, feedback) {
                (Ok((scene, settings)), feedback) => {
                    open.step = step;
                    open.settings = settings;
                    open.scene = Some(scene);
                    open.refusal = None;
                    open.playing = feedback.is_some() && open.lesson.steps[step].play;
                    open.look = if open.playing { 0 } else { open.last_look() };
                    open.choice = 0;
                    if let Some(feedback) = feedback {
                        open.feedback = feedback;
                    }
                }
                (Err(error), None) => open.refusal = Some(error),
                (Err(error), Some(_)) => {
                    screens.learn.leave_activity(&mut cx);
                    cx.show_error(
                        &format!("Step {} of the lesson cannot be shown", step + 1),
                        &error,
                    );
                }
            }
        });
    }

    /// Marks any prediction, and goes on to the next step or ends the lesson.
    fn finish_step(&mut self, cx: &mut Context) {
        let Some(open) = self.open_lesson().filter(|open| open.scene.is_some()) else { return };
        let feedback = open.mark_prediction().unwrap_or_default();
        let next = open.step + 1;
        if next < open.lesson.steps.len() {
            return self.go_to_step(cx, next, feedback);
        }
        let title = open.lesson.title.clone();
        let right = open.answers.values().filter(|&&is_right| is_right).count();
        let asked = open.answers.len();
        self.leave_activity(cx);
        *cx.notice = Some(feedback).filter(|words| !words.is_empty());
        let place = self.lessons.iter().position(|lesson| lesson.title == title);
        self.selected = place.map_or(0, |place| place + 1);
        cx.memory.note_attempt(title, (right, asked));
    }

    pub(super) fn lesson_key(&mut self, cx: &mut Context, key: KeyEvent) -> bool {
        let Some(open) = self.open_lesson() else { return false };
        let lesson = open.lesson.clone();
        let number = open.step;
        let mut settings = open.settings.clone();
        let step = &lesson.steps[number];
        let last_choice = open.choices().len().saturating_sub(1);
        match (key.code, step.changeable()) {
            (KeyCode::Esc, _) => self.leave_activity(cx),
            (KeyCode::Enter, _) if open.playing => {
                open.look = open.last_look();
                open.playing = false;
            }
            (KeyCode::Enter, _) => self.finish_step(cx),
            (KeyCode::Backspace, _) => self.go_to_step(cx, number.saturating_sub(1), String::new()),
            (KeyCode::Up | KeyCode::Char('k'), _) => open.choice = open.choice.saturating_sub(1),
            (KeyCode::Down | KeyCode::Char('j'), _) => {
                open.choice = (open.choice + 1).min(last_choice);
            }
            (KeyCode::Left | KeyCode::Right | KeyCode::Char('h' | 'l'), Some(setting)) => {
                let fields = [Field::Setting(setting.key)];
                if Form::default().key(key, &fields, &mut settings, 0.0) == FormEvent::Changed {
                    self.stage_step(cx, number, settings, None);
                }
            }
            (KeyCode::Left | KeyCode::Char('h'), _) => {
                open.look = open.look.saturating_sub(1);
                open.playing = false;
            }
            (KeyCode::Right | KeyCode::Char('l'), _) => {
                open.look = (open.look + 1).min(open.last_look());
                open.playing = false;
            }
            (KeyCode::Char(' '), _) => {
                open.playing ^= true;
                if open.look == open.last_look() {
                    open.look = 0;
                }
            }
            _ => return false,
        }
        true
    }
}
