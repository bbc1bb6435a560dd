//! One lesson, step by step.

use super::{Activity, stage};
use crate::error::Error;
use crate::lesson::{Lesson, Scene, figures};
use crate::notice::Medium;
use crate::settings::Settings;
use crate::text::{capitalised, clipped};
use crate::tui::keys::Action;
use crate::tui::screens::Context;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::Scroll;
use crate::tui::widgets::{Field, Form, FormEvent, absent};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Playing takes about this many ticks, however many looks there are.
const TICKS: usize = 13;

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
        let own: &[_] = match (&step.predict, &step.change) {
            (Some(_), _) => &[("↑↓", "choose"), ("Enter", "answer")],
            (_, Some(_)) => &[("←→", "change it"), ("Enter", "next")],
            _ if self.step + 1 == self.lesson.steps.len() => {
                &[("Enter", "finish"), ("←→", "look"), ("space", "play")]
            }
            _ => &[("Enter", "next"), ("←→", "look"), ("space", "play")],
        };
        [own, &[("Backspace", "back"), ("Esc", "lessons"), ("?", "help"), ("q", "quit")]].concat()
    }

    pub fn render(&self, view: &mut View, scroll: &Scroll, area: Rect) {
        let (step, theme) = (&self.lesson.steps[self.step], view.theme);
        let Some(scene) = &self.scene else { return absent(view, "Computing…", area) };
        let title =
            format!("{} · {}/{}", self.lesson.title, self.step + 1, self.lesson.steps.len());
        let choices = step.predict.as_ref().map_or(&[][..], |prediction| &prediction.choices);
        let extra = choices.len() + 2 * usize::from(step.change.is_some());
        let text = figures::fill(&step.text, scene, self.look);
        let below = stage(
            view,
            &title,
            (&self.feedback, &text),
            (extra as u16, scroll),
            &scene.chart(step.chart, self.look),
            area,
        );
        for ((i, choice), row) in choices.iter().enumerate().zip(below.rows()) {
            let (mark, style) =
                if i == self.choice { ("●", theme.selected()) } else { ("·", Style::new()) };
            view.put(
                row,
                (1, 0),
                &format!(" {mark} {} ", figures::fill(choice, scene, self.look)),
                style,
            );
            view.on_click(row, Action::Field(i));
        }
        if let Some(setting) = step.changeable() {
            view.put(
                below,
                (1, 0),
                &format!(" {}  ← {} → ", setting.label, setting.shown(&self.settings)),
                theme.selected(),
            );
            let (note, style) =
                self.refusal.as_ref().map_or((setting.help.into(), theme.faint()), |e| {
                    (capitalised(&e.shown(Medium::Screen)), theme.alert())
                });
            view.put(
                below,
                (2, 1),
                &clipped(&note.replace('\n', " "), usize::from(below.width).saturating_sub(2)),
                style,
            );
        }
    }
}

impl super::State {
    fn open_lesson(&mut self) -> Option<&mut OpenLesson> {
        if let Activity::Lesson(open) = &mut self.activity { Some(open) } else { None }
    }

    pub(super) fn begin_lesson(&mut self, cx: &mut Context, lesson: Arc<Lesson>) {
        let (settings, feedback) = (Settings::default(), String::new());
        let open = OpenLesson {
            lesson,
            step: 0,
            settings,
            scene: None,
            look: 0,
            playing: false,
            choice: 0,
            feedback,
            refusal: None,
            answers: BTreeMap::new(),
        };
        self.activity = Activity::Lesson(Box::new(open));
        self.go_to_step(cx, 0, String::new());
    }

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

    /// The old scene stays until the new one is ready, so that text and figures always agree.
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
                    (open.step, open.settings, open.scene, open.refusal) =
                        (step, settings, Some(scene), None);
                    open.playing = feedback.is_some() && open.lesson.steps[step].play;
                    open.look = if open.playing { 0 } else { open.last_look() };
                    (open.choice, open.feedback) =
                        (0, feedback.unwrap_or_else(|| open.feedback.clone()));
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

    pub(super) fn lesson_key(&mut self, cx: &mut Context, key: KeyEvent) -> bool {
        let Some(open) = self.open_lesson() else { return false };
        let (lesson, number, mut settings) =
            (open.lesson.clone(), open.step, open.settings.clone());
        let step = &lesson.steps[number];
        let choices = step.predict.as_ref().map_or(&[][..], |prediction| &prediction.choices);
        match (key.code, step.changeable()) {
            (KeyCode::Esc, _) => self.leave_activity(cx),
            (KeyCode::Enter, _) if open.playing => {
                (open.look, open.playing) = (open.last_look(), false);
            }
            (KeyCode::Enter, _) => {
                let Some(scene) = &open.scene else { return true };
                let feedback = scene.answer.map_or_else(String::new, |answer| {
                    let verdict =
                        if answer == open.choice { "Right" } else { "Not quite. The answer" };
                    format!("{verdict}: {}", figures::fill(&choices[answer], scene, open.look))
                });
                if let Some(answer) = scene.answer {
                    open.answers.entry(number).or_insert(answer == open.choice);
                }
                let score =
                    (open.answers.values().filter(|&&right| right).count(), open.answers.len());
                if number + 1 < lesson.steps.len() {
                    self.go_to_step(cx, number + 1, feedback);
                } else {
                    self.leave_activity(cx);
                    *cx.notice = Some(feedback).filter(|words| !words.is_empty());
                    cx.memory.note_attempt(lesson.title.clone(), score);
                    self.selected = self
                        .lessons
                        .iter()
                        .position(|l| l.title == lesson.title)
                        .map_or(0, |place| place + 1);
                }
            }
            (KeyCode::Backspace, _) => self.go_to_step(cx, number.saturating_sub(1), String::new()),
            (KeyCode::Up | KeyCode::Char('k'), _) => open.choice = open.choice.saturating_sub(1),
            (KeyCode::Down | KeyCode::Char('j'), _) => {
                open.choice = (open.choice + 1).min(choices.len().saturating_sub(1));
            }
            (KeyCode::Left | KeyCode::Right | KeyCode::Char('h' | 'l'), Some(setting)) => {
                if Form::default().key(key, &[Field::Setting(setting.key)], &mut settings, 0.0)
                    == FormEvent::Changed
                {
                    self.stage_step(cx, number, settings, None);
                }
            }
            (KeyCode::Left | KeyCode::Char('h'), _) => {
                (open.look, open.playing) = (open.look.saturating_sub(1), false);
            }
            (KeyCode::Right | KeyCode::Char('l'), _) => {
                (open.look, open.playing) = ((open.look + 1).min(open.last_look()), false);
            }
            (KeyCode::Char(' '), _) => {
                open.playing ^= true;
                open.look = if open.look == open.last_look() { 0 } else { open.look };
            }
            _ => return false,
        }
        true
    }
}
