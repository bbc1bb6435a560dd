//! One of the papers' experiments, a chart at a time.

use super::{Activity, Stage};
use crate::figures::Experiment;
use crate::output::chart::Chart;
use crate::output::document::Block;
use crate::output::report;
use crate::tui::dialogs::Export;
use crate::tui::screens::{Context, Hints};
use crate::tui::view::View;
use crate::tui::widgets::{Scroll, absent};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;

/// An experiment's results, and which of its charts is in view.
#[derive(Debug)]
pub struct Showing {
    title: &'static str,
    /// Empty while the experiment runs.
    blocks: Vec<Block>,
    place: usize,
}

impl Showing {
    /// Returns each chart with the caption that it stands under.
    fn charts(&self) -> Vec<(&str, &Chart)> {
        let mut caption = "";
        let mut all = Vec::new();
        for block in &self.blocks {
            match block {
                Block::Text(text) => caption = text,
                Block::Charts(charts) => all.extend(charts.iter().map(|chart| (caption, chart))),
                _ => {}
            }
        }
        all
    }

    pub fn hints(&self) -> Hints {
        if self.blocks.is_empty() {
            return vec![("Esc", "cancel"), ("q", "quit")];
        }
        vec![("←→", "chart"), ("e", "save as a page"), ("Esc", "lessons"), ("q", "quit")]
    }

    pub fn render(&self, view: &mut View, scroll: &Scroll, area: Rect) {
        let charts = self.charts();
        let Some((caption, chart)) = charts.get(self.place) else {
            return absent(view, &format!("Running {}. Esc cancels.", self.title), area);
        };
        let title = format!("{} · synthetic · {}/{}", self.title, self.place + 1, charts.len());
        let stage = Stage { title: &title, lead: "", text: caption, free_rows: 0, chart };
        stage.render(view, scroll, area);
    }
}

impl super::State {
    pub(super) fn begin_experiment(&mut self, cx: &mut Context, experiment: Experiment) {
        let title = experiment.title;
        self.activity = Activity::Experiment(Showing { title, blocks: Vec::new(), place: 0 });
        cx.jobs.start(
            Lane::Learn,
            move |progress| experiment.run(progress),
            move |app, outcome| match outcome {
                Ok(blocks) => {
                    app.screens.learn.activity =
                        Activity::Experiment(Showing { title, blocks, place: 0 });
                }
                Err(error) => {
                    app.screens.learn.activity = Activity::Choosing;
                    app.show_error("The experiment could not be run", &error);
                }
            },
        );
    }

    pub(super) fn experiment_key(&mut self, cx: &mut Context, key: KeyEvent) -> bool {
        let Activity::Experiment(showing) = &mut self.activity else { return false };
        let count = showing.charts().len().max(1);
        match key.code {
            KeyCode::Esc => self.leave_activity(cx),
            KeyCode::Right | KeyCode::Enter | KeyCode::Char('l') => {
                showing.place = (showing.place + 1) % count;
            }
            KeyCode::Left | KeyCode::Char('h') => {
                showing.place = (showing.place + count - 1) % count;
            }
            KeyCode::Char('e') if !showing.blocks.is_empty() => {
                let title = format!("{}, on synthetic data", showing.title);
                let page = report::of_blocks(&title, &showing.blocks);
                let stem = showing.title.to_lowercase().replace(" et al.,", "").replace(' ', "-");
                cx.show(Export::of_text(
                    "The charts, as one page (HTML)",
                    (&stem, ".html"),
                    page.into(),
                    Vec::new(),
                ));
            }
            _ => return false,
        }
        true
    }
}
