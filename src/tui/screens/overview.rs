//! Every outcome at this look.

use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::output::chart::{Axis, Scale};
use crate::output::chart::{monitor, trends};
use crate::output::review::forest;
use crate::output::table::{Column, Topic};
use crate::output::verdict::short_name;
use crate::output::{monitoring, outlook};
use crate::stats::numeric::maximum;
use crate::text::plain;
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::view::View;
use crate::tui::widgets::chart;
use crate::tui::widgets::{BARS, panel, table};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Layout;
use ratatui::layout::Rect;
use ratatui::text::Line;

pub fn render(view: &mut View, app: &App, results: &Results, area: Rect) {
    let (outcomes, selected) = app.study.selection();
    // What the table leaves of a large screen goes to the outcome in view.
    let spare = area.height.saturating_sub(outcomes.len() as u16 + 3);
    let [area, below] =
        Layout::vertical([Fill(1), Length(if spare >= 9 { spare } else { 0 })]).areas(area);
    if let Some(outcome) = outcomes.get(selected).filter(|_| below.height > 0) {
        let charts = [
            monitor::events(outcome, app.study.look, app.study.ahead(outcome)),
            trends::rr(outcome, app.study.look),
        ];
        for (mut own, area) in
            charts.into_iter().zip(Layout::horizontal([Fill(1); 2]).areas::<2>(below))
        {
            own.title =
                format!("{}: {}", short_name(outcome, usize::from(area.width / 3)), own.title);
            chart::render(view, &own, area);
        }
    }
    let filter = Some(app.study.listing.filter.text())
        .filter(|text| !text.is_empty())
        .map_or_else(String::new, |text| format!(", filter: {text}"));
    let note = Line::from(format!(" {}{filter} ", app.study.listing.order.label())).right_aligned();
    let key = " ▲ the deciding rule has signalled  △ another rule signals ";
    let inner = view.framed(
        panel("Outcomes", view.theme).title(note).title_bottom(if area.width > 62 {
            key
        } else {
            ""
        }),
        area,
    );
    let (mut rows, wide) =
        (monitoring::overview(results, &outcomes, app.study.look), area.width >= 140);
    for (name, outcome) in rows.columns[0].cells.iter_mut().zip(&outcomes) {
        *name = short_name(
            outcome,
            if wide {
                if outcome.by.is_empty() { 30 } else { 40 }
            } else {
                usize::from(area.width) / 4
            },
        );
    }
    let drawn = |title: String, spare, cell: &dyn Fn(&OutcomeResult) -> String| Column {
        title,
        left: true,
        spare,
        cells: outcomes.iter().map(|o| cell(o)).collect(),
        ..Column::default()
    };
    let outlook = |series: &OutcomeResult| match app.study.outlook(series) {
        Some(Ok(outlook)) => outlook::short(results, series, app.study.look, outlook),
        Some(Err(why)) => outlook::short_none(*why).into(),
        None => "…".into(),
    };
    let is_open = |series: &&OutcomeResult| !matches!(app.study.outlook(series), Some(Err(_)));
    if outcomes.iter().any(is_open) {
        let is_supposed = app.study.what_if.is_supposing();
        let title = if is_supposed { "Outlook, as supposed" } else { "Outlook" };
        rows.columns.push(drawn(title.into(), 2, &outlook));
    }
    let trend =
        drawn("LLR trend".into(), 6, &|o| trend(o, app.study.look, if wide { 20 } else { 9 }));
    rows.insert_after(Topic::Llr, trend);
    let axis = Axis::new("RR", Scale::Log, 0.25, 16.0);
    let scale = format!("{:<8}{:<14}{}", plain(axis.low), 1, plain(axis.high));
    rows.insert_after(
        Topic::Rr,
        drawn(scale, 7, &|o| {
            let own = &o.looks[app.study.look].evidence;
            forest(own.rr, own.rr_lower.zip(own.rr_upper), &axis, 24)
        }),
    );
    table::render(view, rows, Some(selected), Some(Action::Select), inner);
}

/// The LLR up to this look, on a scale where the critical value is at least half height.
fn trend(outcome: &OutcomeResult, look: usize, width: usize) -> String {
    let known = &outcome.looks[..=look];
    let critical = known[look].maxsprt.and_then(|m| m.cv).unwrap_or(3.0);
    let top = maximum(known.iter().filter_map(|l| l.evidence.llr)).max(2.0 * critical).max(1.0);
    let cells = width.min(known.len());
    let height = |i: usize| {
        known[(i + 1) * known.len() / cells - 1]
            .evidence
            .llr
            .map_or(0, |llr| 1 + (llr / top * 6.0).round() as usize)
    };
    (0..cells).map(|i| BARS[height(i).min(8)]).collect()
}
