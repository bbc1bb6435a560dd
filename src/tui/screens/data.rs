//! How the files were read, and every warning and remark about them.

use crate::analysis::Results;
use crate::notice::{Medium, Words};
use crate::output::{expected, planning};
use crate::study::{Series, Study};
use crate::text::{clipped, count, listed};
use crate::tui::app::App;
use crate::tui::theme::Theme;
use crate::tui::view::View;
use crate::tui::widgets::{Page, Scroll, absent, panel, table};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use std::collections::HashSet;

/// Which view of the Data screen is shown, and how far it is scrolled.
#[derive(Debug, Default)]
pub struct State {
    pub scroll: Scroll,
    /// The data alone, instead of how they were read.
    pub shows_cells: bool,
}

/// Draws the account of the files beside or above the cells of the outcome in view.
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

/// Draws the cells of the outcome in view, at the period of the look in view.
fn cells(view: &mut View, app: &App, area: Rect) {
    let Some(study) = app.study.open.as_ref().map(|open| &open.data.study) else { return };
    let series = app
        .study
        .outcome()
        .and_then(|outcome| study.outcomes.iter().find(|series| series.name == outcome.name));
    let title = format!("The data: {}", series.map_or("", |series| &series.name));
    let inner = view.framed(panel(&title, view.theme), area);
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
        let warnings = count(results.warnings.len(), "warning");
        page.text(&format!("{warnings} that can change the result"), theme.alert());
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
    if let Some(study) = &app.study.open {
        describe_record(&mut page, &study.plan, theme);
    }
    describe_files(&mut page, results, theme);
    if let Some(study) = app.study.open.as_ref().map(|open| &open.data.study) {
        describe_study(&mut page, study, theme);
    }
    if let Some((source, account)) = &app.study.origin
        && app.study.setup().is_some_and(|setup| setup.inputs.data.contains(source))
    {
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

fn describe_record(page: &mut Page, plan: &Results, theme: Theme) {
    let Some(record) = &plan.record else { return };
    let plan_changes =
        record.plan_changes.iter().map(|change| change.shown(Medium::Screen)).collect();
    let newest_first = record.history.iter().rev().cloned().collect();
    for (heading, items) in [
        ("Revised since the last recorded look", &record.revisions),
        ("Changes to the plan that need an amendment", &plan_changes),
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

/// Lists each file's columns, with what they were read as.
fn describe_files(page: &mut Page, results: &Results, theme: Theme) {
    const WIDEST_HEADER: usize = 32;
    for file in &results.files {
        page.heading(&Words::path(&file.file).shown(Medium::Screen), theme);
        let rows = count(file.rows, "row");
        page.text(&format!("{rows} of {}; {}.", file.kind, file.format), Style::new());
        let longest = file.columns.iter().map(|column| column.header.chars().count()).max();
        let width = longest.unwrap_or(0).min(WIDEST_HEADER) + 3;
        for column in &file.columns {
            let header = format!("  {}", clipped(&column.header, WIDEST_HEADER));
            match &column.read_as {
                Some(name) => page.item(&header, width, &format!("→ {name}"), Style::new()),
                None => page.item(&header, width, "  not used", theme.faint()),
            }
        }
    }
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
    let mut windows: Vec<_> = study.outcomes.iter().filter_map(|series| series.window).collect();
    windows.sort_unstable();
    windows.dedup();
    for window in windows {
        let mut seen = HashSet::new();
        let names = study
            .outcomes
            .iter()
            .filter(|series| series.window == Some(window))
            .map(Series::outcome)
            .filter(|&name| seen.insert(name));
        page.text(&format!("Risk window of days {window}: {}.", listed(names)), Style::new());
    }
}
