//! How the files were read, and every warning and remark about them.

use crate::analysis::Results;
use crate::notice::{Medium, Words};
use crate::output::expected;
use crate::output::planning;
use crate::study::Series;
use crate::study::Study;
use crate::text::{count, listed};
use crate::tui::app::App;
use crate::tui::theme::Theme;
use crate::tui::view::View;
use crate::tui::widgets::{Page, Scroll, panel};
use crate::tui::widgets::{absent, table};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Layout;
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::collections::HashSet;

#[derive(Debug, Default)]
pub struct State {
    pub scroll: Scroll,
    /// The data alone, instead of how they were read.
    pub shows_cells: bool,
}

pub fn render(view: &mut View, app: &App, results: &Results, area: Rect) {
    let parts = match (app.screens.data.shows_cells, area.width >= 110) {
        (true, _) => Layout::horizontal([Length(0), Fill(1)]),
        (false, true) => Layout::horizontal([Fill(1), Fill(1)]),
        (false, false) => Layout::vertical([Fill(1), Length(7)]),
    };
    let [read, data] = parts.areas(area);
    account(view, app, results, read);
    cells(view, app, data);
}

/// The outcome in view, at the period of the look in view.
fn cells(view: &mut View, app: &App, area: Rect) {
    let Some(study) = app.study.open.as_ref().map(|open| &open.data.study) else { return };
    let series = app
        .study
        .outcome()
        .and_then(|outcome| study.outcomes.iter().find(|series| series.name == outcome.name));
    let inner = view.framed(
        panel(&format!("The data: {}", series.map_or("", |own| &own.name)), view.theme),
        area,
    );
    let Some(series) = series.filter(|series| !series.cells.is_empty()) else {
        return absent(
            view,
            "These data are estimates or profiles, not counts. The Looks screen shows them.",
            inner,
        );
    };
    let label = app
        .study
        .results()
        .and_then(|results| Some(results.outcomes.first()?.looks[app.study.look].label.clone()));
    let place = series
        .cells
        .iter()
        .position(|cell| Some(&study.periods[cell.look].label) == label.as_ref());
    table::render(view, planning::cells(study, series), place, None, inner);
}

fn account(view: &mut View, app: &App, results: &Results, area: Rect) {
    let theme = view.theme;
    let inner = view.framed(panel("How the data were read", theme), area);
    let mut page = Page::new(inner);
    if results.warnings.is_empty() {
        page.text("No warnings: nothing was found that could change the result.", Style::new());
    } else {
        page.text(
            &format!("{} that can change the result", count(results.warnings.len(), "warning")),
            theme.alert(),
        );
    }
    for warning in &results.warnings {
        page.notice("•", warning, Style::new());
        page.remedies(warning, theme);
    }
    if !results.reconciliation.is_empty() {
        page.heading("What became of the numbers", theme);
        page.reconciliation(&results.reconciliation, theme);
    }
    let assumptions = expected::assumptions(results);
    if !assumptions.is_empty() {
        page.heading("Expected counts", theme);
        page.text(&assumptions.join("\n"), Style::new());
    }
    for record in app.study.open.iter().filter_map(|study| study.plan.record.as_ref()) {
        let newest_first: Vec<String> = record.history.iter().rev().cloned().collect();
        for (heading, items) in [
            ("Revised since the last recorded look", &record.revisions),
            (
                "Changes to the plan that need an amendment",
                &record.plan_changes.iter().map(|change| change.shown(Medium::Screen)).collect(),
            ),
            ("The record", &newest_first),
        ] {
            if !items.is_empty() {
                page.heading(heading, theme);
            }
            for item in items {
                page.item("•", 2, item, Style::new());
            }
        }
    }
    for file in &results.files {
        page.heading(&Words::path(&file.file).shown(Medium::Screen), theme);
        page.text(
            &format!("{} of {}; {}.", count(file.rows, "row"), file.kind, file.format),
            Style::new(),
        );
        let width =
            file.columns.iter().map(|c| c.header.chars().count()).max().unwrap_or(0).min(32) + 3;
        for column in &file.columns {
            let header = format!("  {}", crate::text::clipped(&column.header, 32));
            match &column.read_as {
                Some(name) => page.item(&header, width, &format!("→ {name}"), Style::new()),
                None => page.item(&header, width, "  not used", theme.faint()),
            }
        }
    }
    if let Some(study) = app.study.open.as_ref().map(|open| &open.data.study) {
        describe_study(&mut page, study, theme);
    }
    if let Some((_, account)) = app.study.origin.as_ref().filter(|origin| {
        app.study.open.as_ref().is_some_and(|s| s.setup.inputs.data.contains(&origin.0))
    }) {
        page.blocks(account, theme);
    }
    if !results.remarks.is_empty() {
        page.heading("Remarks for the record", theme);
    }
    for remark in &results.remarks {
        page.notice("•", remark, Style::new());
    }
    for note in &results.notes {
        page.text(note, theme.faint());
    }
    page.render(view, &app.screens.data.scroll);
}

fn describe_study(page: &mut Page, study: &Study, theme: Theme) {
    page.heading("The study", theme);
    page.text(&planning::extent(study), Style::new());
    page.text(&planning::example(study).unwrap_or_default(), Style::new());
    for dimension in &study.strata {
        let divides =
            study.outcomes.iter().flat_map(Series::levels).any(|(name, _)| *name == dimension.name);
        let how = if divides { "A series for each" } else { "Added up over" };
        page.text(
            &format!("{how} {}: {}.", dimension.name, listed(&dimension.levels)),
            Style::new(),
        );
    }
    let mut windows: Vec<_> = study.outcomes.iter().filter_map(|o| o.window).collect();
    windows.sort_unstable();
    windows.dedup();
    for window in windows {
        let mut seen = HashSet::new();
        let names = study
            .outcomes
            .iter()
            .filter(|o| o.window == Some(window))
            .map(Series::outcome)
            .filter(|&name| seen.insert(name));
        page.text(&format!("Risk window of days {window}: {}.", listed(names)), Style::new());
    }
}
