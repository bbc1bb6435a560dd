//! One outcome's table of looks, and its events against those expected and needed.

use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::output::chart::ChartKind;
use crate::output::monitoring;
use crate::output::table::Table;
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::view::View;
use crate::tui::widgets::{chart, panel, table};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;

/// Which of the tables is shown.
#[derive(Debug, Default)]
pub struct State {
    /// Counts up without end, since the number of views depends on the width.
    pub view: usize,
}

/// Splits the columns into pages that each fit, the most useful first. Each page begins with the
/// look.
fn pages(mut rest: Table, width: usize) -> Vec<Table> {
    let mut pages = Vec::new();
    while rest.columns.len() > 1 {
        let mut shown = rest.fitting(width, 1);
        if shown.len() == 1 {
            shown.push(1);
        }
        pages.push(Table { columns: shown.iter().map(|&i| rest.columns[i].clone()).collect() });
        for &place in shown[1..].iter().rev() {
            rest.columns.remove(place);
        }
    }
    pages
}

/// Returns the pages of the table of looks, up to the look in view.
fn pages_until(outcome: &OutcomeResult, look: usize, width: usize) -> Vec<Table> {
    // Columns are laid out for all looks, so that they hold still, but later rows are not shown.
    let mut pages = pages(monitoring::looks(outcome, outcome.looks.len() - 1), width);
    for column in pages.iter_mut().flat_map(|page| &mut page.columns) {
        let width = if column.left { 0 } else { column.width() };
        column.title = format!("{:>width$}", column.title);
        column.cells.truncate(look + 1);
    }
    pages
}

/// Draws a table above, and the charts of events and of alpha below.
pub fn render(view: &mut View, app: &App, results: &Results, outcome: &OutcomeResult, area: Rect) {
    let [above, below] = Layout::vertical([Fill(1), Length(area.height / 2)]).areas(area);
    table_panel(view, app, outcome, above);
    let alpha_width = if below.width < 78 { 0 } else { below.width * 2 / 5 };
    let [events, alpha] = Layout::horizontal([Fill(1), Length(alpha_width)]).areas(below);
    let dating =
        results.datings[app.study.look].map_or_else(String::new, |by| format!("counted by {by}"));
    let events_chart = app.study.chart(ChartKind::Events, results, outcome).captioned(dating);
    chart::render(view, &events_chart, events);
    chart::render(view, &app.study.chart(ChartKind::Alpha, results, outcome), alpha);
}

fn table_panel(view: &mut View, app: &App, outcome: &OutcomeResult, area: Rect) {
    let look = app.study.look;
    let pages = pages_until(outcome, look, usize::from(area.width).saturating_sub(4));
    let pages_of_looks = pages.len();
    let mut views: Vec<(String, Table)> =
        pages.into_iter().map(|page| ("Looks".into(), page)).collect();
    views.extend(monitoring::details(outcome, look));
    let count = views.len();
    let index = app.screens.looks.view % count;
    let is_of_looks = index < pages_of_looks;
    let (title, table) = views.swap_remove(index);
    let note = if count > 1 { format!(" view {} of {count} ", index + 1) } else { String::new() };
    let key = if is_of_looks { " ▲ signal  ▽ safe " } else { "" };
    let block = panel(&title, view.theme).title(Line::from(note).right_aligned()).title_bottom(key);
    let inner = view.framed(block, area);
    if is_of_looks {
        table::render(view, table, Some(look), Some(Action::GoToLook), inner);
    } else {
        table::render(view, table, None, None, inner);
    }
}
