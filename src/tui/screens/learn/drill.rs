//! One round of the blind drill.

use super::{Activity, stage};
use crate::lesson::{Drill, Picture};
use crate::output::chart::{Axis, Ink, Scale};
use crate::tui::screens::Context;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;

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
        let own: &[_] = match self.call {
            None => &[("→", "next week"), ("y", "signal"), ("n", "no signal"), ("v", "boundary")],
            Some(_) => &[("Enter", "next drill")],
        };
        [own, &[("Esc", "lessons"), ("q", "quit")]].concat()
    }

    pub fn render(&self, view: &mut View, state: &super::State, area: Rect) {
        let (right, called) = state.score;
        let (scene, title) = (
            &self.drill.scene,
            format!("Blind drill · seed {} · {right} of {called} right", self.drill.seed),
        );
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
            chart.y = Axis::covering(
                "events",
                Scale::Whole,
                chart.series.iter().flat_map(|s| &s.points).map(|p| p.1),
            );
            (self.drill.brief(self.look), chart)
        };
        stage(
            view,
            &title,
            text.split_once('\n').unwrap_or((&text, "")),
            (0, &state.scroll),
            &chart,
            area,
        );
    }
}

impl super::State {
    pub(super) fn begin_drill(&mut self, cx: &mut Context) {
        let seed = self.seed.unwrap_or_else(|| rand::random_range(1..10_000));
        self.seed = Some(seed.wrapping_add(1));
        cx.jobs.start(
            Lane::Learn,
            move |progress| Drill::new(seed, progress),
            |app, drill| match drill {
                Ok(drill) => {
                    app.screens.learn.activity = Activity::Drill(Box::new(Round {
                        drill,
                        look: 0,
                        call: None,
                        shows_boundary: false,
                    }));
                }
                Err(error) => app.show_error("The drill could not be made", &error),
            },
        );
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
                self.score = (self.score.0 + right, self.score.1 + 1);
                cx.memory.note_attempt(format!("Blind drill {}", round.drill.seed), (right, 1));
            }
            (KeyCode::Char('v'), None) => round.shows_boundary ^= true,
            _ => return false,
        }
        true
    }
}
