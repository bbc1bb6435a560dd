//! The monitor's list of series, each under its outcome.

use super::headline::study_name;
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::output::monitoring::plan_progress;
use crate::output::verdict::{Status, group_name};
use crate::study::Role;
use crate::text::{clipped, count, optional, or_missing};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::view::View;
use crate::tui::widgets::{panel, scrolled};
use ratatui::layout::Rect;
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

/// The titles of the figures beside a name. Each is left out before a name is cut.
const TITLES: [&str; 2] = [" Cases", " Expected"];

enum Row<'a> {
    Outcome(&'a str),
    /// With its place among the listed series.
    Series(usize, &'a OutcomeResult),
}

fn rows<'a>(listed: &[&'a OutcomeResult]) -> Vec<Row<'a>> {
    let mut rows = Vec::new();
    for (place, &series) in listed.iter().enumerate() {
        if !series.by.is_empty() && (place == 0 || listed[place - 1].outcome != series.outcome) {
            rows.push(Row::Outcome(&series.outcome));
        }
        rows.push(Row::Series(place, series));
    }
    rows
}

fn name(series: &OutcomeResult) -> String {
    if series.by.is_empty() { series.name.clone() } else { group_name(series) }
}

fn names_width(listed: &[&OutcomeResult]) -> usize {
    listed.iter().map(|series| name(series).width() + 2).max().unwrap_or(0)
}

/// Returns the columns that the panel would need for its names and all its figures.
pub fn width(app: &App) -> usize {
    names_width(&app.study.listed()) + TITLES.concat().len() + 2
}

/// Returns the words in the panel's lower border.
fn note(app: &App, results: &Results, is_scrolled: bool) -> String {
    let (listed, selected) = app.study.selection();
    let progress =
        app.study.outcome().map(|series| plan_progress(series, results.primary, app.study.look));
    let hides_controls = listed.iter().all(|series| series.role == Role::Outcome);
    match (app.study.listing.filter.text(), progress.filter(|used| used.ends_with('%'))) {
        ("", _) if is_scrolled => format!(" {} of {} ", selected + 1, listed.len()),
        ("", Some(used)) => format!(" {used} of its plan "),
        ("", None) if hides_controls && results.negative_controls > 0 => {
            format!(" + {} ", count(results.negative_controls, "control"))
        }
        ("", None) => String::new(),
        (filter, _) => format!(" filter: {filter} "),
    }
}

/// Draws the list, with as many figures beside each name as fit.
pub fn render(view: &mut View, app: &App, results: &Results, area: Rect) {
    let theme = view.theme;
    let (listed, selected) = app.study.selection();
    let rows = rows(&listed);
    let title = if view.buffer.area.width < 110 {
        clipped(&study_name(results), usize::from(area.width) - 4)
    } else {
        "Outcomes".into()
    };
    let note = note(app, results, rows.len() + 3 > area.height.into());
    let inner = view.framed(panel(&title, theme).title_bottom(note), area);
    let width = usize::from(inner.width);
    let fits = |shown: &usize| names_width(&listed) + TITLES[..*shown].concat().len() <= width;
    let titles = &TITLES[..(0..=TITLES.len()).rfind(fits).unwrap_or(0)];
    let room = width - titles.concat().len();
    view.put(inner, (room, 0), &titles.concat(), theme.faint());
    let body = inner.rows().skip(usize::from(!titles.is_empty()));
    let place =
        rows.iter().position(|row| matches!(row, Row::Series(place, _) if *place == selected));
    let height = inner.height.saturating_sub(u16::from(!titles.is_empty()));
    let first = scrolled(place.unwrap_or(0), rows.len(), height);
    for (row, line) in rows.iter().skip(first).zip(body) {
        let (place, series) = match *row {
            Row::Series(place, series) => (place, series),
            Row::Outcome(name) => {
                view.put(line, (0, 0), &clipped(name, width), Style::new().bold());
                continue;
            }
        };
        let status = Status::of(series, results.primary, app.study.look);
        let style = match series.role {
            _ if place == selected => theme.selected(),
            role if role == Role::Outcome || status == Status::Signal => theme.status(status),
            _ => theme.faint(),
        };
        let evidence = &series.looks[app.study.look].evidence;
        let figures = [or_missing(evidence.observed), optional(evidence.expected)];
        let aligned =
            titles.iter().zip(figures).map(|(title, figure)| format!("{figure:>0$}", title.len()));
        let named = format!("{} {}", status.symbol(), name(series));
        view.put(line, (0, 0), &" ".repeat(width), style);
        view.put(line, (0, 0), &clipped(&named, room), style);
        view.put(line, (room, 0), &aligned.collect::<Vec<_>>().concat(), style);
        view.on_click(line, Action::Select(place));
    }
}
