//! After a signal: who, when, how robust and from what, for the outcome and look in view.

use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::analysis::review::{Breakdown, Review, review};
use crate::output::chart::{ChartKind, Ink};
use crate::output::review as words;
use crate::study::Onsets;
use crate::text::{capitalised, clipped, optional, or_missing, wrap};
use crate::tui::app::App;
use crate::tui::study_view::StudyView;
use crate::tui::view::View;
use crate::tui::widgets::{Page, Scroll, absent, axis_labels, bar, chart, panel, table};
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use unicode_width::UnicodeWidthStr;

/// Which view of the review is shown, and the review itself.
#[derive(Debug, Default)]
pub struct State {
    /// Every answer in full on one page, instead of the panels.
    in_full: bool,
    scroll: Scroll,
    /// The last review made, and the results that it is of.
    made: RefCell<Option<(Arc<Results>, Rc<Review>)>>,
}

impl State {
    pub fn next_view(&mut self) {
        self.in_full = !self.in_full;
        self.scroll = Scroll::default();
    }

    /// Whether the key scrolled the full page.
    pub fn scrolls(&mut self, key: KeyEvent) -> bool {
        self.in_full && !matches!(key.code, KeyCode::Home | KeyCode::End) && self.scroll.key(key)
    }

    /// Returns the review of the outcome and look in view, which is made only once.
    pub fn of(&self, study: &StudyView) -> Option<Rc<Review>> {
        let results = study.results()?;
        let outcome = study.outcome()?;
        let mut made = self.made.borrow_mut();
        made.take_if(|(of, review)| {
            !Arc::ptr_eq(of, results)
                || review.series != outcome.name
                || review.look != study.look + 1
        });
        let make = || (results.clone(), review(results, outcome, study.look).into());
        let (_, review) = made.get_or_insert_with(make);
        Some(Rc::clone(review))
    }
}

/// Draws a panel for each question that the data can answer, or the whole review as one page.
pub fn render(view: &mut View, app: &App, outcome: &OutcomeResult, area: Rect) {
    let state = &app.screens.review;
    let (Some(review), Some(results)) = (state.of(&app.study), app.study.results()) else { return };
    if state.in_full || area.width < 60 {
        let mut page = Page::new(view.framed(panel("The whole review", view.theme), area));
        page.blocks(&words::document(results, outcome, &review)[1..], view.theme);
        return page.render(view, &state.scroll);
    }
    let is_large = area.width >= 116 && area.height >= 22;
    let grid_rows =
        review.grid.as_ref().filter(|_| is_large).map_or(0, |grid| grid.rows.len() as u16 + 1);
    let [top, bottom] =
        Layout::vertical([Fill(1), Length(if is_large { 4 + grid_rows.max(3) } else { 5 })])
            .areas(area);
    let halves = Layout::horizontal([Fill(11), Fill(9)]);
    // Room that the tables do not need shows how the signal came about.
    let levels: usize = review
        .strata
        .iter()
        .chain(&review.crossed)
        .map(|breakdown| breakdown.levels.len() + 1)
        .sum();
    let onset_rows = if review.onsets.is_some() { 26 } else { 0 };
    let needed = (levels + 3).max(review.basis.len() + 5).max(onset_rows);
    let spare = top.height.saturating_sub(needed as u16);
    let [top, trends] =
        Layout::vertical([Fill(1), Length(if spare >= 9 { spare } else { 0 })]).areas(top);
    for (kind, area) in
        [ChartKind::Rr, ChartKind::Events].into_iter().zip(halves.areas::<2>(trends))
    {
        chart::render(view, &app.study.chart(kind, results, outcome), area);
    }
    let [left, right] = halves.areas(top);
    let [robust, decided] = halves.areas(bottom);
    match (&review.onsets, review.strata.is_empty()) {
        (None, true) => basis(view, &review, top),
        (None, false) => {
            who(view, &review, outcome, left);
            basis(view, &review, right);
        }
        (Some(onsets), true) => {
            basis(view, &review, left);
            when(view, &review, onsets, right);
        }
        (Some(onsets), false) => {
            let basis_rows = if right.height > 22 { right.height / 2 } else { 0 };
            let [above, below] = Layout::vertical([Fill(1), Length(basis_rows)]).areas(right);
            who(view, &review, outcome, left);
            when(view, &review, onsets, above);
            basis(view, &review, below);
        }
    }
    robustness(view, &review, outcome, robust);
    decisions(view, outcome, decided);
}

fn more(hidden: usize) -> Line<'static> {
    Line::from(if hidden > 0 { format!(" {hidden} more: v ") } else { String::new() })
        .right_aligned()
}

/// Draws the counts and a forest plot for each level of each stratum.
fn who(view: &mut View, review: &Review, outcome: &OutcomeResult, area: Rect) {
    let theme = view.theme;
    let axis = words::forest_axis(review);
    let all = review.strata.iter().chain(&review.crossed);
    let all: Vec<Breakdown> =
        all.map(|breakdown| words::with_summaries(breakdown, review, outcome)).collect();
    // Each stratum has a heading, which is the row with no level.
    let rows = all.iter().flat_map(|breakdown| {
        let levels = [None].into_iter().chain(breakdown.levels.iter().map(Some));
        levels.map(move |level| (breakdown, level))
    });
    let hidden = rows.clone().count().saturating_sub(usize::from(area.height.saturating_sub(3)));
    let inner =
        view.framed(panel("Who", theme).title_bottom(more(hidden)), area).inner(Margin::new(1, 0));
    let levels = all.iter().flat_map(|breakdown| &breakdown.levels);
    let longest = levels.map(|level| level.name.width()).max().unwrap_or(0);
    let names = longest.clamp(6, usize::from(inner.width / 3).max(6));
    let figures = |name: &str, [observed, expected, rr]: [&str; 3]| {
        format!("{:names$} {observed:>5} {expected:>8} {rr:>5} ", clipped(name, names))
    };
    let start = figures("", [""; 3]).width();
    let plot = Rect {
        x: inner.x + start as u16,
        width: inner.width.saturating_sub(start as u16),
        height: 1,
        ..inner
    };
    view.put(inner, (0, 0), &figures("", ["Cases", "Expected", "RR"]), theme.faint().bold());
    axis_labels(view, &axis, plot);
    for (y, (breakdown, level)) in (1..).zip(rows) {
        let Some(level) = level else {
            let title = capitalised(&words::stratum_name(&breakdown.by));
            view.put(inner, (0, y), &title, theme.accent());
            let heterogeneity = words::heterogeneity(breakdown);
            view.put(inner, (title.width() + 2, y), &heterogeneity, theme.faint());
            continue;
        };
        let [observed, expected, rr] =
            [or_missing(level.observed), optional(level.expected), optional(level.rr)];
        view.put(inner, (0, y), &figures(&level.name, [&observed, &expected, &rr]), Style::new());
        let drawn = words::forest(level.rr, level.lower.zip(level.upper), &axis, plot.width.into());
        view.put(inner, (start, y), &drawn, theme.ink(Ink::Data));
    }
}

/// Draws the cases by day of onset, over a line that shows them spread evenly.
fn when(view: &mut View, review: &Review, onsets: &Onsets, area: Rect) {
    let theme = view.theme;
    let block = panel("When: days after the dose", theme).title_bottom(" ─ if spread evenly ");
    let inner = view.framed(block, area).inner(Margin::new(1, 0));
    let [chart, labels, said] = Layout::vertical([Fill(1), Length(1), Length(2)]).areas(inner);
    let days = onsets.cases.len();
    let room = usize::from(inner.width.saturating_sub(4)).max(1);
    // A bar is some days, or a day is some columns.
    let days_per_bar = days.div_ceil(room);
    let bar_width = (room / days).max(1);
    let spread = words::even_spread(onsets);
    let bars: Vec<(f64, f64)> = onsets
        .cases
        .chunks(days_per_bar)
        .zip(spread.chunks(days_per_bar))
        .map(|(cases, even)| (cases.iter().sum::<u64>() as f64, even.iter().sum()))
        .collect();
    let top = bars.iter().fold(1.0, |top: f64, &(cases, even)| top.max(cases).max(even)).ceil();
    let height = f64::from(chart.height);
    view.put(chart, (0, 0), &format!("{top:>3}"), theme.faint());
    view.put(chart, (0, usize::from(chart.height.saturating_sub(1))), "  0", theme.faint());
    for (i, &(cases, even)) in bars.iter().enumerate() {
        let day = onsets.first + (i * days_per_bar) as i32;
        let in_cluster = review.onset.is_some_and(|cluster| {
            cluster.p < 0.05 && (cluster.first..=cluster.last).contains(&day)
        });
        for row in 0..usize::from(chart.height) {
            let filled = cases / top * height - row as f64;
            let place = (4 + i * bar_width, usize::from(chart.height) - 1 - row);
            if filled > 0.0 {
                let ink = if in_cluster { Ink::Threshold } else { Ink::Data };
                view.put(chart, place, &bar(filled.min(1.0)).repeat(bar_width), theme.ink(ink));
            } else if (even / top * height) as usize == row {
                view.put(chart, place, &"─".repeat(bar_width), theme.faint());
            }
        }
    }
    let width = (bars.len() * bar_width) as u16;
    let axis_area =
        Rect { x: labels.x + 4, width: width.min(labels.width.saturating_sub(4)), ..labels };
    axis_labels(view, &words::onset_chart(onsets).x, axis_area);
    view.paragraph(&words::when(review).unwrap_or_default(), Style::new(), said);
}

/// Draws the cells that the expected count was made from.
fn basis(view: &mut View, review: &Review, area: Rect) {
    let words = words::arithmetic(review);
    let rows = wrap(&words, usize::from(area.width.saturating_sub(4))).len() as u16;
    let hidden =
        review.basis.len().saturating_sub(usize::from(area.height.saturating_sub(rows + 3)));
    let inner = view.framed(panel("From what", view.theme).title_bottom(more(hidden)), area);
    if review.basis.is_empty() {
        return absent(
            view,
            "This look has no cells. Counts by age, sex or site show who; a line list or cohort \
             shows when.",
            inner,
        );
    }
    let [said, below] = Layout::vertical([Length(rows), Fill(1)]).areas(inner);
    view.paragraph(&words, view.theme.faint(), said.inner(Margin::new(1, 0)));
    table::render(view, words::basis(&review.basis), None, None, below);
}

fn robustness(view: &mut View, review: &Review, outcome: &OutcomeResult, area: Rect) {
    let grid = review.grid.as_ref().filter(|grid| usize::from(area.height) >= grid.rows.len() + 5);
    let key = if grid.is_some() { " by share reported · g tries a cell " } else { " g grid " };
    let block = panel("How robust", view.theme).title_bottom(Line::from(key).right_aligned());
    let inner = view.framed(block, area);
    let heights = if grid.is_some() { [Length(2), Fill(1)] } else { [Fill(1), Fill(0)] };
    let [said, below] = Layout::vertical(heights).areas(inner);
    let words = words::how_robust(review, outcome)
        .unwrap_or("The test's threshold is not passed at this look.".into());
    view.paragraph(&words, Style::new(), said.inner(Margin::new(1, 0)));
    if let Some(grid) = grid {
        table::render(view, words::grid(grid), None, None, below);
    }
}

fn decisions(view: &mut View, outcome: &OutcomeResult, area: Rect) {
    let inner = view.framed(panel("Decisions", view.theme), area);
    if outcome.decisions.is_empty() {
        return absent(view, "None yet. d records one.", inner);
    }
    let latest_first: Vec<String> = outcome.decisions.iter().rev().map(words::decision).collect();
    view.paragraph(&latest_first.join("\n"), Style::new(), inner.inner(Margin::new(1, 0)));
}
