//! One round of the blind drill.

use super::{Activity, Stage};
use crate::lesson::{Drill, Picture};
use crate::output::chart::{Axis, Ink, Scale};
use crate::tui::screens::{Context, Hints};
use crate::tui::view::View;
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;

/// A study that unfolds week by week until the learner calls it.
#[derive(Debug)]
pub struct Round {
    drill: Drill,
    look: usize,
    /// Whether the learner called a signal, once the call is made.
    call: Option<bool>,
    shows_boundary: bool,
}

impl Round {
    pub fn hints(&self) -> Hints {
        let of_round: &[_] = match self.call {
            None => &[("→", "next week"), ("y", "signal"), ("n", "no signal"), ("v", "boundary")],
            Some(_) => &[("Enter", "next drill")],
        };
        [of_round, &[("Esc", "lessons"), ("q", "quit")]].concat()
    }

    pub fn render(&self, view: &mut View, state: &super::State, area: Rect) {
        let right = state.drills_right;
        let called = state.drills_called;
        let scene = &self.drill.scene;
        let title = format!("Blind drill · seed {} · {right} of {called} right", self.drill.seed);
        let (text, chart) = if let Some(signal) = self.call {
            (
                self.drill.debrief(signal, self.look),
                scene.chart(Picture::Events, scene.results.looks() - 1),
            )
        } else {
            // Neither the threshold nor an axis fitted to later weeks may give the truth away.
            let mut chart = scene.chart(Picture::Events, self.look).captioned("");
            chart.series.retain(|series| {
                self.shows_boundary || matches!(series.ink, Ink::Data | Ink::Faint)
            });
            let counts =
                chart.series.iter().flat_map(|series| &series.points).map(|&(_, count)| count);
            chart.y = Axis::covering("events", Scale::Whole, counts);
            (self.drill.brief(self.look), chart)
        };
        let (lead, text) = text.split_once('\n').unwrap_or((&text, ""));
        let stage = Stage { title: &title, lead, text, free_rows: 0, chart: &chart };
        stage.render(view, &state.scroll, area);
    }
}

impl super::State {
    pub(super) fn begin_drill(&mut self, cx: &mut Context) {
        let seed = self.seed.unwrap_or_else(|| rand::random_range(1..10_000));
        self.seed = Some(seed.wrapping_add(1));
        let work = move |progress: &_| Drill::new(seed, progress);
        cx.jobs.start(Lane::Learn, work, |app, drill| match drill {
            Ok(drill) => {
                let round = Round { drill, look: 0, call: None, shows_boundary: false };
                app.screens.learn.activity = Activity::Drill(Box::new(round));
            }
            Err(error) => app.show_error("The drill could not be made", &error),
        });
    }

    pub(super) fn drill_key(&mut self, cx: &mut Context, key: KeyEvent) -> bool {
        let Activity::Drill(round) = &mut self.activity else { return false };
        match (key.code, round.call) {
            (KeyCode::Esc, _) => self.leave_activity(cx),
            (KeyCode::Enter, Some(_)) => self.begin_drill(cx),
            (KeyCode::Right | KeyCode::Enter | KeyCode::Char(' ' | 'l'), None) => {
                if round.look + 1 < round.drill.scene.results.looks() {
                    round.look += 1;
                } else {
                    *cx.notice =
                        Some("That was the last week. Press y for a signal, or n for none.".into());
                }
            }
            (KeyCode::Char(call @ ('y' | 'n')), None) => {
                round.call = Some(call == 'y');
                let right = usize::from(round.drill.is_right(call == 'y', round.look));
                self.drills_right += right;
                self.drills_called += 1;
                cx.memory.note_attempt(format!("Blind drill {}", round.drill.seed), (right, 1));
            }
            (KeyCode::Char('v'), None) => round.shows_boundary ^= true,
            _ => return false,
        }
        true
    }
}
