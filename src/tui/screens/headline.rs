//! The lines above a screen: the outcome, the look, and the verdict in plain words.

use super::Screen;
use crate::analysis::Results;
use crate::analysis::outlook::NoOutlook;
use crate::analysis::results::OutcomeResult;
use crate::notice::{Medium, Notice};
use crate::output::chart::Ink;
use crate::output::verdict::{
    Status, Verdict, carried, elsewhere, facts, overall, short_name, verdict,
};
use crate::output::{doubts, outlook, review as words};
use crate::text::{capitalised, clipped, count, percent, printable, wrap};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::view::View;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

/// Draws the headline, and returns the area that is left for the screen.
pub fn render(view: &mut View, app: &App, area: Rect) -> Rect {
    let Some(results) = app.study.results() else { return area };
    let outcome = app.study.outcome().filter(|_| app.screen != Screen::Overview);
    let Verdict { status, lead, mut sentences, essential } = shown_verdict(app, results, outcome);
    let monitored = outcome.filter(|_| app.screen == Screen::Monitor);
    let forecast =
        monitored.map_or_else(Vec::new, |outcome| forecast(app, results, outcome, status));
    sentences.extend(monitored.and_then(|outcome| why_no_outlook(app, outcome)));
    let symbol =
        if status == Status::Quiet { String::new() } else { format!("{} ", status.symbol()) };
    let lead = symbol + &lead;
    let others = outcome.and_then(|outcome| elsewhere(results, outcome, app.study.look));
    let aside = others.as_ref().map_or_else(String::new, |words| format!(" ({words})"));
    let text = |shown: usize| format!("{lead}{aside}: {}", sentences[..shown].join(" "));
    let rows_for =
        |shown: usize| wrap(&text(shown), area.width.saturating_sub(2).into()).len() as u16;
    let is_narrow = area.width < 140 && area.height > 18;
    let usual_rows = match app.screen {
        Screen::Monitor | Screen::Review if is_narrow => 3,
        Screen::Overview => rows_for(sentences.len()).min(2),
        _ => 2,
    };
    // A doubt takes room from the charts rather than go unsaid.
    let rows = rows_for(essential).min(area.height / 3).max(usual_rows);
    let outlook_rows = if forecast.is_empty() || area.height < 19 { 0 } else { 2 };
    // The week's page gives questions a line of their own, ahead of the other warnings.
    let is_apart = |notice: &Notice| app.screen == Screen::Overview && notice.question.is_some();
    let (questions, warnings): (Vec<&Notice>, Vec<&Notice>) =
        results.warnings.iter().partition(|notice| is_apart(notice));
    let [asked, warned] = [&questions, &warnings].map(|notices| u16::from(!notices.is_empty()));
    let [title, said, question, warning, rest] = Layout::vertical([
        Constraint::Length(1),
        Constraint::Length(rows + outlook_rows),
        Constraint::Length(asked),
        Constraint::Length(warned),
        Constraint::Fill(1),
    ])
    .areas(area);
    let [title, said, question, warning] =
        [title, said, question, warning].map(|row| row.inner(Margin::new(1, 0)));
    title_line(view, app, results, outcome, title);
    let open = format!("? {} (a answers): ", count(questions.len(), "open question"));
    notice_line(view, &open, questions.first().copied(), Action::Answer, question);
    let listed = format!("! {} (8 Data): ", count(warnings.len(), "warning"));
    notice_line(view, &listed, warnings.first().copied(), Action::Show(Screen::Data), warning);
    // Whole sentences are dropped from the end, so that none is cut short.
    let fitting = (1..=sentences.len()).rfind(|&shown| rows_for(shown) <= rows);
    let used =
        view.paragraph(&text(fitting.unwrap_or(1)), Style::new(), Rect { height: rows, ..said });
    view.put(said, (0, 0), &lead, view.theme.status(status).bold());
    if lead.width() + aside.width() <= said.width.into() {
        view.put(said, (lead.width(), 0), &aside, view.theme.alert());
    }
    let [_, below] =
        Layout::vertical([Constraint::Length(used.min(rows)), Constraint::Fill(1)]).areas(said);
    outlook_lines(view, &forecast, app.study.what_if.is_supposing(), below);
    rest
}

/// Returns the sentences of the outlook, or an ellipsis while it is being worked out.
fn forecast(app: &App, results: &Results, outcome: &OutcomeResult, status: Status) -> Vec<String> {
    match app.study.outlook(outcome) {
        Some(Ok(found)) => outlook::sentences(results, outcome, app.study.look, found),
        None if status != Status::Signal => vec!["…".into()],
        Some(Err(_)) | None => Vec::new(),
    }
}

fn why_no_outlook(app: &App, outcome: &OutcomeResult) -> Option<String> {
    match app.study.outlook(outcome)? {
        // The verdict itself speaks of a signal or an end.
        Ok(_) | Err(NoOutlook::Signalled | NoOutlook::Ended) => None,
        Err(why) => Some(outlook::why_none(*why)),
    }
}

/// Shows as many whole sentences of the outlook as there is room for.
fn outlook_lines(view: &mut View, sentences: &[String], is_supposed: bool, area: Rect) {
    let lead = if is_supposed { "Outlook, as supposed" } else { "Outlook" };
    let style = if is_supposed { view.theme.alert() } else { view.theme.accent() };
    let text = |count: usize| format!("{lead}: {}", sentences[..count].join(" "));
    let fits = |count: &usize| wrap(&text(*count), area.width.into()).len() <= area.height.into();
    if let Some(count) = (1..=sentences.len()).rfind(fits) {
        view.paragraph(&text(count), Style::new(), area);
        view.put(area, (0, 0), lead, style);
    }
}

/// Returns the verdict. On the Review screen, the review's first answers come before the test's own
/// figures.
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

fn notice_line(view: &mut View, lead: &str, first: Option<&Notice>, on_click: Action, area: Rect) {
    let Some(first) = first else { return };
    let style = view.theme.ink(Ink::Threshold);
    view.put(area, (0, 0), lead, style.bold());
    let room = usize::from(area.width).saturating_sub(lead.width());
    view.put(area, (lead.width(), 0), &clipped(&first.shown(Medium::Screen), room), style);
    view.on_click(area, on_click);
}

/// Returns the title, or else the product, or else the name of the data.
pub fn study_name(results: &Results) -> String {
    let named = results.settings.title.as_ref().or(results.settings.product.as_ref());
    printable(named.unwrap_or(&results.study)).into()
}

/// Draws the name, the look and the counts, as fully as the width allows.
fn title_line(
    view: &mut View,
    app: &App,
    results: &Results,
    outcome: Option<&OutcomeResult>,
    area: Rect,
) {
    let name = &outcome.map_or_else(|| study_name(results), |series| series.name.clone());
    let details = &outcome.map_or_else(String::new, |series| facts(&series.looks[app.study.look]));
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
    let full = results.look_title(app.study.look);
    let brief = format!("Look {}/{}", app.study.look + 1, results.looks());
    let short_details = details.replace(" observed", " cases");
    let line = |look: &str, details: &str| {
        if details.is_empty() { format!(" · {look}") } else { format!(" · {look} · {details}") }
    };
    let dating = results.datings[app.study.look]
        .map_or_else(String::new, |by| format!(" · counted by {by}"));
    let fraction = outcome
        .and_then(|series| series.reporting_fraction)
        .map_or_else(String::new, |share| format!(" · {} reported", percent(share)));
    let assumed = line(&full, details) + &dating + &fraction;
    // The name is cut only when nothing else can go.
    let options = [
        assumed,
        line(&full, details),
        line(&full, &short_details),
        line(&brief, &short_details),
        line(&full, ""),
    ];
    let fits = |rest: &String| rest.width() + name.width() <= room;
    let rest = options.into_iter().find(fits).unwrap_or_else(|| line(&brief, ""));
    let width = room.saturating_sub(rest.width());
    let name = outcome.map_or_else(|| clipped(name, width), |outcome| short_name(outcome, width));
    view.put(area, (0, 0), &name, Style::new().bold());
    view.put(area, (name.width(), 0), &rest, Style::new());
    view.put(Rect { width: area.width + 1, ..area }, (room + 1, 0), badge, badge_style);
}
