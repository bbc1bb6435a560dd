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

#[derive(Debug, Default)]
pub struct State {
    /// Counts up without end, since the number of views depends on the width.
    pub view: usize,
}

/// The columns in pages that each fit, the most useful first. Each page begins with the look.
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

pub fn render(view: &mut View, app: &App, results: &Results, outcome: &OutcomeResult, area: Rect) {
    let [above, below] = Layout::vertical([Fill(1), Length(area.height / 2)]).areas(area);
    // Columns are laid out for all looks, so that they hold still, but later rows are not shown.
    let mut views = pages(
        monitoring::looks(outcome, outcome.looks.len() - 1),
        usize::from(above.width).saturating_sub(4),
    );
    let of_looks = views.len();
    for column in views.iter_mut().flat_map(|page| &mut page.columns) {
        column.title =
            format!("{:>1$}", column.title, if column.left { 0 } else { column.width() });
        column.cells.truncate(app.study.look + 1);
    }
    let mut views: Vec<(String, Table)> = views
        .into_iter()
        .map(|page| ("Looks".into(), page))
        .chain(monitoring::details(outcome, app.study.look))
        .collect();
    let (count, index) = (views.len(), app.screens.looks.view % views.len());
    let (title, table) = views.swap_remove(index);
    let note = Line::from(if count > 1 {
        format!(" view {} of {count} ", index + 1)
    } else {
        String::new()
    })
    .right_aligned();
    let inner = view.framed(
        panel(&title, view.theme).title(note).title_bottom(if index < of_looks {
            " ▲ signal  ▽ safe "
        } else {
            ""
        }),
        above,
    );
    let (selected, click) = if index < of_looks {
        (Some(app.study.look), Some(Action::GoToLook as fn(_) -> _))
    } else {
        (None, None)
    };
    table::render(view, table, selected, click, inner);

    let [events, alpha] = Layout::horizontal([
        Fill(1),
        Length(if below.width < 78 { 0 } else { below.width * 2 / 5 }),
    ])
    .areas(below);
    let dating =
        results.datings[app.study.look].map_or_else(String::new, |by| format!("counted by {by}"));
    chart::render(
        view,
        &app.study.chart(ChartKind::Events, results, outcome).captioned(dating),
        events,
    );
    chart::render(view, &app.study.chart(ChartKind::Alpha, results, outcome), alpha);
}
