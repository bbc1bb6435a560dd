//! The lines above a screen: the outcome, the look, and the verdict in plain words.

use super::Screen;
use crate::analysis::Results;
use crate::output::verdict::{Status, Verdict, facts, overall, verdict};
use crate::text::{clipped, wrap};
use crate::tui::app::App;
use crate::tui::view::View;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

/// Returns the area that is left for the screen.
pub fn render(view: &mut View, app: &App, area: Rect) -> Rect {
    let Some(results) = app.results() else { return area };
    let rows = if area.width < 140 && area.height > 18 && app.screen == Screen::Monitor { 3 } else { 2 };
    let [title, words, rest] =
        Layout::vertical([Constraint::Length(1), Constraint::Length(rows), Constraint::Fill(1)]).areas(area);
    let (title, words) = (title.inner(Margin::new(1, 0)), words.inner(Margin::new(1, 0)));
    let outcome = app.outcome().filter(|_| app.screen != Screen::Overview);
    let (name, details) =
        outcome.map_or((results.study.as_str(), String::new()), |o| (o.name.as_str(), facts(&o.looks[app.look])));
    title_line(view, app, results, (name, &details), title);
    let Verdict { status, lead, sentences } =
        outcome.map_or_else(|| overall(results, app.look), |outcome| verdict(results, outcome, app.look));
    let lead =
        format!("{}{lead}", if status == Status::Quiet { String::new() } else { format!("{} ", status.symbol()) });
    // Whole sentences are dropped from the end, so that none is cut short.
    let text = |n: usize| format!("{lead}: {}", sentences[..n].join(" "));
    let fitting = (1..=sentences.len()).rfind(|&n| wrap(&text(n), words.width.into()).len() <= rows.into());
    view.paragraph(&text(fitting.unwrap_or(1)), Style::new(), words);
    view.put(words, (0, 0), &lead, view.theme.status(status).bold());
    rest
}

fn title_line(view: &mut View, app: &App, results: &Results, (name, details): (&str, &str), area: Rect) {
    let badge = match &results.record {
        _ if app.what_if.settings.is_some() => " what-if ",
        Some(record) if app.look >= record.looks => " not recorded ",
        Some(_) => " recorded ",
        None => "",
    };
    let room = usize::from(area.width) - badge.len();
    let (full, brief) = (results.look_title(app.look), format!("Look {}/{}", app.look + 1, results.looks()));
    let short_details = details.replace(" observed", " obs").replace(" expected", " exp");
    let line = |look: &str, details: &str| {
        if details.is_empty() { format!(" · {look}") } else { format!(" · {look} · {details}") }
    };
    let options = [line(&full, details), line(&full, &short_details), line(&brief, &short_details)];
    let rest = options
        .into_iter()
        .find(|rest| rest.width() + name.width().min(22) <= room)
        .unwrap_or_else(|| line(&brief, ""));
    let name = clipped(name, room.saturating_sub(rest.width()));
    view.put(area, (0, 0), &name, Style::new().bold());
    view.put(area, (name.width(), 0), &rest, Style::new());
    view.put(
        Rect { width: area.width + 1, ..area },
        (room + 1, 0),
        badge,
        if badge == " recorded " { view.theme.faint() } else { view.theme.alert().reversed() },
    );
}
