//! The week on one screen: what has changed, every series with its outlook, and what to do next.

use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::output::changes::since_last_look;
use crate::output::chart::{Axis, ChartKind, Scale};
use crate::output::review::forest;
use crate::output::table::{Column, Table, Topic};
use crate::output::verdict::{Standing, facts, group_name};
use crate::output::{monitoring, outlook};
use crate::stats::numeric::maximum;
use crate::text::{clipped, plain, wrap};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::next_step::Step;
use crate::tui::view::View;
use crate::tui::widgets::{BARS, chart, panel, scrolled, table};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use unicode_width::UnicodeWidthStr;

const SINCE: &str = "Since the last look";
/// The rows that the charts of the selected series need.
const CHART_ROWS: u16 = 12;

/// Draws the changes, the table of series, any charts that fit, and the next step.
pub fn render(view: &mut View, app: &App, results: &Results, area: Rect) {
    let (outcomes, selected) = app.study.selection();
    let text_area = area.inner(Margin::new(1, 0));
    let most_rows = (area.height / 4).max(area.height.saturating_sub(outcomes.len() as u16 + 4));
    let changes = changes(results, app.study.look, text_area.width, most_rows);
    let changed_rows = wrap(&changes, text_area.width.into()).len().min(most_rows.into()) as u16;
    let [changed, rest, next] =
        Layout::vertical([Length(changed_rows), Fill(1), Length(1)]).areas(area);
    lead_in(view, SINCE, &changes, changed);
    if let Some(study) = &app.study.open {
        let words = if app.study.what_if.settings.is_some() {
            "r goes back to the plan, and S makes this what-if the plan.".into()
        } else if app.study.look < app.study.last_look() {
            "End shows the latest look.".into()
        } else {
            Step::of(study).words(outcomes.get(selected).map_or("", |series| &series.name))
        };
        lead_in(view, "Next", &format!("Next: {words}"), next);
    }
    // What the table leaves of a large screen goes to the series in view.
    let spare = rest.height.saturating_sub(outcomes.len() as u16 + 3);
    let [list, below] =
        Layout::vertical([Fill(1), Length(if spare >= CHART_ROWS { spare } else { 0 })])
            .areas(rest);
    if let Some(outcome) = outcomes.get(selected).filter(|_| below.height > 0) {
        let kinds = if below.width < 120 {
            &[ChartKind::Events][..]
        } else {
            &[ChartKind::Events, ChartKind::Rr]
        };
        let places = Layout::horizontal(kinds.iter().map(|_| Fill(1))).split(below);
        for (&kind, &place) in kinds.iter().zip(places.iter()) {
            let mut titled = app.study.chart(kind, results, outcome);
            titled.title = format!("{}: {}", titled.title, outcome.name);
            chart::render(view, &titled, place);
        }
    }
    series_panel(view, app, results, (&outcomes, selected), list);
}

/// Draws a paragraph whose first words stand out.
fn lead_in(view: &mut View, lead: &str, text: &str, area: Rect) {
    let area = area.inner(Margin::new(1, 0));
    view.paragraph(text, Style::new(), area);
    if text.starts_with(lead) {
        view.put(area, (0, 0), lead, view.theme.accent());
    }
}

/// Returns as many whole sentences as fit, and says where the others are.
fn changes(results: &Results, look: usize, width: u16, rows: u16) -> String {
    let sentences = since_last_look(results, look);
    if look == 0 || sentences.is_empty() {
        return sentences.concat();
    }
    let text = |shown: usize| {
        let more = if shown < sentences.len() { " The report has more." } else { "" };
        format!("{SINCE}: {}{more}", sentences[..shown].join(" "))
    };
    let fits = |text: &String| wrap(text, width.into()).len() <= rows.into();
    (1..=sentences.len()).rev().map(text).find(fits).unwrap_or_else(|| text(1))
}

fn series_panel(
    view: &mut View,
    app: &App,
    results: &Results,
    (outcomes, selected): (&[&OutcomeResult], usize),
    area: Rect,
) {
    let filter = match app.study.listing.filter.text() {
        "" => String::new(),
        text => format!(", filter: {text}"),
    };
    let note = Line::from(format!(" {}{filter} ", app.study.listing.order.label())).right_aligned();
    let key = " ▲ the deciding rule has signalled  △ another rule signals ";
    let rows = area.height.saturating_sub(3);
    let place = if outcomes.len() > rows.into() {
        format!(" {} of {} ", selected + 1, outcomes.len())
    } else {
        String::new()
    };
    let width = area.width.saturating_sub(2);
    let mut table = figures(app, results, outcomes, area.width >= 140);
    name_rows(&mut table, outcomes, scrolled(selected, outcomes.len(), rows), width);
    let table = table.fitted(usize::from(width).saturating_sub(2), 1);
    // Where the names leave no room for the counts, those of the selected series go below.
    let has_counts = table.columns.iter().any(|column| column.topic == Some(Topic::Expected));
    let below = match outcomes.get(selected).filter(|_| !has_counts) {
        Some(series) => format!(" Selected: {} ", facts(&series.looks[app.study.look])),
        None if area.width > 72 => key.into(),
        None => String::new(),
    };
    let block = panel("Outcomes", view.theme)
        .title(note)
        .title_bottom(below)
        .title_bottom(Line::from(place).right_aligned());
    let inner = view.framed(block, area);
    table::render(view, table, Some(selected), Some(Action::Select), inner);
}

/// Names each outcome once, above its groups. A name is cut only to keep the status and RR in view.
fn name_rows(table: &mut Table, outcomes: &[&OutcomeResult], first_shown: usize, width: u16) {
    let groups: Vec<String> = outcomes.iter().map(|series| group_name(series)).collect();
    let room = usize::from(width).saturating_sub(20);
    let group_width = groups.iter().map(|group| group.width()).max().unwrap_or(0).min(room / 2);
    for (row, name) in table.columns[0].cells.iter_mut().enumerate() {
        let is_repeat = row > first_shown && outcomes[row - 1].outcome == outcomes[row].outcome;
        *name = if is_repeat {
            String::new()
        } else {
            clipped(&outcomes[row].outcome, room - group_width)
        };
    }
    if group_width > 0 {
        let cells = groups.iter().map(|group| clipped(group, group_width)).collect();
        table
            .columns
            .insert(1, Column { title: "Group".into(), left: true, cells, ..Column::default() });
    }
}

/// Returns the overview table, with columns for the outlook, the trend and the interval.
fn figures(app: &App, results: &Results, outcomes: &[&OutcomeResult], is_wide: bool) -> Table {
    let look = app.study.look;
    let mut table = monitoring::overview(results, outcomes, look);
    let drawn = |title: String, spare, cell: &dyn Fn(&OutcomeResult) -> String| Column {
        title,
        left: true,
        spare,
        cells: outcomes.iter().map(|series| cell(series)).collect(),
        ..Column::default()
    };
    // A series has either a decision to make or an outlook, so the two share a column.
    table.columns.retain(|column| column.topic != Some(Topic::Decision));
    let can_decide = app.study.open.as_ref().is_some_and(|study| study.setup.file.is_some());
    let ahead = |series: &OutcomeResult| match (
        Standing::of(series, results.primary, look),
        app.study.outlook(series),
    ) {
        (Standing::New, _) if can_decide => "to be reviewed".into(),
        (Standing::New, _) => String::new(),
        (decided @ Standing::Decided(_), _) => decided.words().into(),
        (_, Some(Ok(outlook))) => outlook::short(results, series, look, outlook),
        (_, Some(Err(why))) => outlook::short_none(*why).into(),
        (_, None) => "…".into(),
    };
    let title = if app.study.what_if.is_supposing() { "Outlook, as supposed" } else { "Outlook" };
    let outlooks = drawn(title.into(), 1, &ahead);
    if outlooks.cells.iter().any(|cell| !cell.is_empty() && cell != "none") {
        table.columns.insert(2, outlooks);
    }
    let trend =
        drawn("LLR trend".into(), 6, &|series| trend(series, look, if is_wide { 20 } else { 9 }));
    table.insert_after(Topic::Llr, trend);
    let axis = Axis::new("RR", Scale::Log, 0.25, 16.0);
    let scale = format!("{:<8}{:<14}{}", plain(axis.low), 1, plain(axis.high));
    let interval = |series: &OutcomeResult| {
        let evidence = &series.looks[look].evidence;
        forest(evidence.rr, evidence.rr_lower.zip(evidence.rr_upper), &axis, 24)
    };
    table.insert_after(Topic::Rr, drawn(scale, 7, &interval));
    table
}

/// Returns the LLR up to this look as bars, on a scale where the critical value is at most half
/// height.
fn trend(outcome: &OutcomeResult, look: usize, width: usize) -> String {
    let known = &outcome.looks[..=look];
    let critical = known[look].maxsprt.and_then(|maxsprt| maxsprt.cv).unwrap_or(3.0);
    let top =
        maximum(known.iter().filter_map(|result| result.evidence.llr)).max(2.0 * critical).max(1.0);
    let cells = width.min(known.len());
    let height = |i: usize| {
        let latest = &known[(i + 1) * known.len() / cells - 1];
        latest.evidence.llr.map_or(0, |llr| 1 + (llr / top * 6.0).round() as usize)
    };
    (0..cells).map(|i| BARS[height(i).min(8)]).collect()
}
