//! The lines above a screen: the outcome, the look, and the verdict in plain words.

use super::Screen;
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::notice::{Medium, Notice};
use crate::output::chart::Ink;
use crate::output::doubts;
use crate::output::review as words;
use crate::output::verdict::carried;
use crate::output::verdict::{Status, Verdict, facts, overall, short_name, verdict};
use crate::text::capitalised;
use crate::text::{clipped, count, percent, wrap};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::view::View;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

/// Returns the area that is left for the screen.
pub fn render(view: &mut View, app: &App, area: Rect) -> Rect {
    let Some(results) = app.study.results() else { return area };
    let outcome = app.study.outcome().filter(|_| app.screen != Screen::Overview);
    let Verdict { status, lead, sentences, essential } = shown_verdict(app, results, outcome);
    let symbol =
        if status == Status::Quiet { String::new() } else { format!("{} ", status.symbol()) };
    let lead = symbol + &lead;
    let text = |n: usize| format!("{lead}: {}", sentences[..n].join(" "));
    let rows_for = |n: usize| wrap(&text(n), area.width.saturating_sub(2).into()).len() as u16;
    let usual_rows = if area.width < 140
        && area.height > 18
        && matches!(app.screen, Screen::Monitor | Screen::Review)
    {
        3
    } else {
        2
    };
    // A doubt takes room from the charts rather than go unsaid.
    let rows = rows_for(essential).min(area.height / 3).max(usual_rows);
    let warned = u16::from(!results.warnings.is_empty());
    let [title, said, warning, rest] = Layout::vertical([
        Constraint::Length(1),
        Constraint::Length(rows),
        Constraint::Length(warned),
        Constraint::Fill(1),
    ])
    .areas(area);
    let [title, said, warning] = [title, said, warning].map(|row| row.inner(Margin::new(1, 0)));
    title_line(view, app, results, outcome, title);
    warning_line(view, &results.warnings, warning);
    // Whole sentences are dropped from the end, so that none is cut short.
    let fitting = (1..=sentences.len()).rfind(|&n| rows_for(n) <= rows);
    view.paragraph(&text(fitting.unwrap_or(1)), Style::new(), said);
    view.put(said, (0, 0), &lead, view.theme.status(status).bold());
    rest
}

/// On the Review screen, the review's first answers come before the test's own figures.
fn shown_verdict(app: &App, results: &Results, outcome: Option<&OutcomeResult>) -> Verdict {
    let look = app.study.look;
    let Some(outcome) = outcome else { return overall(results, look) };
    let plain = verdict(results, outcome, look);
    let review = (app.screen == Screen::Review).then(|| app.screens.review.of(&app.study));
    let Some(review) = review.flatten() else { return plain };
    let mut sentences = Vec::from_iter(words::how_many(&review));
    sentences.extend(doubts::of_series(outcome, results.primary, look));
    let essential = sentences.len();
    sentences.extend(outcome.looks[look].carrier.as_ref().map(carried));
    sentences.extend(plain.sentences.first().map(|comparison| capitalised(comparison)));
    Verdict { sentences, essential, ..plain }
}

fn warning_line(view: &mut View, warnings: &[Notice], area: Rect) {
    let Some(first) = warnings.first() else { return };
    let lead = format!("! {} (8 Data): ", count(warnings.len(), "warning"));
    let style = view.theme.ink(Ink::Threshold);
    view.put(area, (0, 0), &lead, style.bold());
    view.put(
        area,
        (lead.width(), 0),
        &clipped(
            &first.shown(Medium::Screen),
            usize::from(area.width).saturating_sub(lead.width()),
        ),
        style,
    );
    view.on_click(area, Action::Show(Screen::Data));
}

fn title_line(
    view: &mut View,
    app: &App,
    results: &Results,
    outcome: Option<&OutcomeResult>,
    area: Rect,
) {
    let name = outcome.map_or(&results.study, |o| &o.name);
    let details = &outcome.map_or_else(String::new, |o| facts(&o.looks[app.study.look]));
    let alert = view.theme.alert().reversed();
    let (badge, badge_style) = match &results.record {
        _ if app.study.what_if.settings.is_some() || !results.what_if.is_empty() => {
            (" what-if ", alert)
        }
        Some(record) if app.study.look >= record.looks => (" not recorded ", alert),
        Some(_) => (" recorded ", view.theme.faint()),
        None => ("", alert),
    };
    let room = usize::from(area.width) - badge.len();
    let (full, brief) = (
        results.look_title(app.study.look),
        format!("Look {}/{}", app.study.look + 1, results.looks()),
    );
    let short_details = details.replace(" observed", " obs").replace(" expected", " exp");
    let line = |look: &str, details: &str| {
        if details.is_empty() { format!(" · {look}") } else { format!(" · {look} · {details}") }
    };
    let dating = results.datings[app.study.look]
        .map_or_else(String::new, |by| format!(" · counted by {by}"));
    let fraction = outcome
        .and_then(|o| o.reporting_fraction)
        .map_or_else(String::new, |f| format!(" · {} reported", percent(f)));
    let assumed = line(&full, details) + &dating + &fraction;
    let options = [line(&full, details), line(&full, &short_details), line(&brief, &short_details)];
    let least = name.width().min(if outcome.is_some_and(|o| !o.by.is_empty()) { 32 } else { 22 });
    let rest = Some(assumed)
        .filter(|rest| rest.width() + name.width() <= room)
        .or_else(|| options.into_iter().find(|rest| rest.width() + least <= room))
        .unwrap_or_else(|| line(&brief, ""));
    let width = room.saturating_sub(rest.width());
    let name = outcome.map_or_else(|| clipped(name, width), |outcome| short_name(outcome, width));
    view.put(area, (0, 0), &name, Style::new().bold());
    view.put(area, (name.width(), 0), &rest, Style::new());
    view.put(Rect { width: area.width + 1, ..area }, (room + 1, 0), badge, badge_style);
}
