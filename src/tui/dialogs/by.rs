//! Dividing the open study into a series for each vaccine, dose or group, by several at once.

use super::{Dialog, Flow, window};
use crate::output::review::stratum_name;
use crate::record::Setup;
use crate::settings::{Key, Settings};
use crate::study::{DOSE, Series, Study, VACCINE};
use crate::text::{capitalised, clipped, listed};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::open;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::{pointer, scrolled};
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use std::collections::{BTreeMap, BTreeSet};

/// One stratum by which the series can be divided.
struct Way {
    stratum: String,
    levels: String,
    is_ticked: bool,
}

struct Dividing {
    ways: Vec<Way>,
    selected: usize,
    is_changed: bool,
}

/// Returns every way to divide the data. Their order does not depend on which are in force.
fn ways(study: &Study) -> Vec<Way> {
    let mut levels = BTreeMap::<&str, BTreeSet<&str>>::new();
    let mut in_force = BTreeSet::new();
    for (stratum, level) in study.outcomes.iter().flat_map(Series::levels) {
        levels.entry(stratum).or_default().insert(level);
        in_force.insert(stratum.as_str());
    }
    for stratum in study.strata.iter().filter(|stratum| stratum.levels.len() > 1) {
        levels.entry(&stratum.name).or_default().extend(stratum.levels.iter().map(String::as_str));
    }
    let way = |(stratum, levels): (&str, BTreeSet<&str>)| Way {
        stratum: stratum.into(),
        levels: Vec::from_iter(levels).join(", "),
        is_ticked: in_force.contains(stratum),
    };
    let mut ways: Vec<Way> = levels.into_iter().map(way).collect();
    ways.sort_by_key(|way| (way.stratum != VACCINE, way.stratum != DOSE));
    ways
}

/// Opens the list of strata, if the data have any.
pub fn choose(app: &mut App) {
    let Some(open) = &app.study.open else { return };
    let ways = ways(&open.data.study);
    if ways.is_empty() {
        app.notice = Some("These data have no vaccines, doses or groups to tell apart.".into());
    } else {
        app.show(Dividing { ways, selected: 0, is_changed: false });
    }
}

/// Opens the study again, with a series for each level of these strata.
fn divide(app: &mut App, mut by: Vec<String>) {
    let Some(open) = app.study.open.clone() else { return };
    // In the study file's own order they are its plan, and not a what-if.
    let planned = open.setup.as_filed().map(|filed| filed.settings.by).unwrap_or_default();
    if BTreeSet::from_iter(&planned) == BTreeSet::from_iter(&by) {
        by = planned;
    }
    match open.setup.with_flag(Key::By, &by) {
        Ok(setup) => {
            let in_view = app.study.outcome().map(|series| series.outcome.clone());
            app.study.listing.selected = in_view.unwrap_or_default();
            app.notice = Some(if by.is_empty() {
                "One series for each outcome.".into()
            } else {
                format!("By {}.", listed(by.iter().map(|name| stratum_name(name))))
            });
            let trial = app.study.what_if.settings.clone().map(|trial| Settings { by, ..trial });
            open::study(app, Setup { trial, ..setup }, None);
        }
        Err(error) => app.show_error("The study could not be divided", &error),
    }
}

impl Dividing {
    fn tick(&mut self) {
        self.ways[self.selected].is_ticked ^= true;
        self.is_changed = true;
    }
}

impl Dialog for Dividing {
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        let count = self.ways.len();
        match key.code {
            KeyCode::Esc | KeyCode::Char('q') => return Flow::Close,
            KeyCode::Enter => {
                if !self.is_changed {
                    self.tick();
                }
                let ticked = self.ways.iter().filter(|way| way.is_ticked);
                divide(app, ticked.map(|way| way.stratum.clone()).collect());
                return Flow::Close;
            }
            KeyCode::Char(' ') => self.tick(),
            KeyCode::Up | KeyCode::Char('k') => self.selected = (self.selected + count - 1) % count,
            KeyCode::Down | KeyCode::Char('j') => self.selected = (self.selected + 1) % count,
            _ => {}
        }
        Flow::Stay
    }

    fn click(&mut self, row: usize, _: &mut App) -> Flow {
        self.selected = row;
        self.tick();
        Flow::Stay
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let size = (area.width.min(76), self.ways.len().min(30) as u16 + 4);
        let inner = window(view, "A series for each…", size, area);
        let list = Rect { height: inner.height.saturating_sub(2), ..inner };
        let first = scrolled(self.selected, self.ways.len(), list.height);
        for ((place, way), row) in self.ways.iter().enumerate().skip(first).zip(list.rows()) {
            let is_selected = place == self.selected;
            let line = format!(
                "{}[{}] {}: {} ",
                pointer(is_selected),
                if way.is_ticked { "x" } else { " " },
                capitalised(&stratum_name(&way.stratum)),
                way.levels
            );
            let style = view.theme.selected_if(is_selected);
            view.put(row, (0, 0), &clipped(&line, row.width.into()), style);
            view.on_click(row, Action::Field(place));
        }
        let note = "Each series is tested alone, so more series give more false alarms.";
        view.put(inner, (1, usize::from(list.height) + 1), note, view.theme.faint());
    }

    fn hints(&self, _: &App) -> Hints {
        let enter = match (self.is_changed, self.ways[self.selected].is_ticked) {
            (true, _) => "apply",
            (false, false) => "divide by this too",
            (false, true) => "stop dividing by this",
        };
        vec![("↑↓", "choose"), ("space", "tick"), ("Enter", enter), ("Esc", "close")]
    }
}
