//! After a signal: who, when, how robust and from what, for the outcome and look in view.

use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::analysis::review::{Breakdown, Review, review};
use crate::output::chart::ChartKind;
use crate::output::chart::Ink;
use crate::output::review as words;
use crate::study::Onsets;
use crate::text::{capitalised, clipped, optional, or_missing};
use crate::tui::app::App;
use crate::tui::study_view::StudyView;
use crate::tui::view::View;
use crate::tui::widgets::chart;
use crate::tui::widgets::{Page, Scroll, absent, axis_labels, bar, panel, table};
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use unicode_width::UnicodeWidthStr;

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
        (self.in_full, self.scroll) = (!self.in_full, Scroll::default());
    }

    /// Whether the key scrolled the full page.
    pub fn scrolls(&mut self, key: KeyEvent) -> bool {
        self.in_full && !matches!(key.code, KeyCode::Home | KeyCode::End) && self.scroll.key(key)
    }

    /// Returns the review of the outcome and look in view, which is made only once.
    pub fn of(&self, study: &StudyView) -> Option<Rc<Review>> {
        let (results, outcome, mut made) =
            (study.results()?, study.outcome()?, self.made.borrow_mut());
        made.take_if(|(of, own)| {
            !Arc::ptr_eq(of, results) || own.series != outcome.name || own.look != study.look + 1
        });
        Some(
            made.get_or_insert_with(|| {
                (results.clone(), review(results, outcome, study.look).into())
            })
            .1
            .clone(),
        )
    }
}

pub fn render(view: &mut View, app: &App, outcome: &OutcomeResult, area: Rect) {
    let (Some(review), Some(results), state) =
        (app.screens.review.of(&app.study), app.study.results(), &app.screens.review)
    else {
        return;
    };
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
    let levels: usize =
        review.strata.iter().chain(&review.crossed).map(|own| own.levels.len() + 1).sum();
    let spare = top.height.saturating_sub(
        (levels + 3).max(review.basis.len() + 5).max(if review.onsets.is_some() { 26 } else { 0 })
            as u16,
    );
    let [top, trends] =
        Layout::vertical([Fill(1), Length(if spare >= 9 { spare } else { 0 })]).areas(top);
    for (kind, area) in
        [ChartKind::Rr, ChartKind::Events].into_iter().zip(halves.areas::<2>(trends))
    {
        if let Some(results) = app.study.results() {
            chart::render(view, &app.study.chart(kind, results, outcome), area);
        }
    }
    let ([left, right], [robust, decided]) = (halves.areas(top), halves.areas(bottom));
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
            let [above, below] = Layout::vertical([
                Fill(1),
                Length(if right.height > 22 { right.height / 2 } else { 0 }),
            ])
            .areas(right);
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

fn who(view: &mut View, review: &Review, outcome: &OutcomeResult, area: Rect) {
    let (theme, axis) = (view.theme, words::forest_axis(review));
    let all = review.strata.iter().chain(&review.crossed);
    let all: Vec<Breakdown> = all.map(|own| words::with_summaries(own, review, outcome)).collect();
    let rows = all.iter().flat_map(|own| {
        [(own, None)].into_iter().chain(own.levels.iter().map(move |level| (own, Some(level))))
    });
    let hidden = rows.clone().count().saturating_sub(usize::from(area.height.saturating_sub(3)));
    let inner =
        view.framed(panel("Who", theme).title_bottom(more(hidden)), area).inner(Margin::new(1, 0));
    let names = all
        .iter()
        .flat_map(|own| &own.levels)
        .map(|level| level.name.width())
        .max()
        .unwrap_or(0)
        .clamp(6, usize::from(inner.width / 3).max(6));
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
            view.put(
                inner,
                (title.width() + 2, y),
                &words::heterogeneity(breakdown),
                theme.faint(),
            );
            continue;
        };
        let [observed, expected, rr] =
            [or_missing(level.observed), optional(level.expected), optional(level.rr)];
        view.put(inner, (0, y), &figures(&level.name, [&observed, &expected, &rr]), Style::new());
        let drawn = words::forest(level.rr, level.lower.zip(level.upper), &axis, plot.width.into());
        view.put(inner, (start, y), &drawn, theme.ink(Ink::Data));
    }
}

fn when(view: &mut View, review: &Review, onsets: &Onsets, area: Rect) {
    let theme = view.theme;
    let inner = view
        .framed(
            panel("When: days after the dose", theme).title_bottom(" ─ if spread evenly "),
            area,
        )
        .inner(Margin::new(1, 0));
    let [chart, labels, said] = Layout::vertical([Fill(1), Length(1), Length(2)]).areas(inner);
    let (days, room) = (onsets.cases.len(), usize::from(inner.width.saturating_sub(4)).max(1));
    // A bar is some days, or a day is some columns.
    let (joined, wide) = (days.div_ceil(room), (room / days).max(1));
    let spread = words::even_spread(onsets);
    let bars: Vec<(f64, f64)> = onsets
        .cases
        .chunks(joined)
        .zip(spread.chunks(joined))
        .map(|(own, even)| (own.iter().sum::<u64>() as f64, even.iter().sum()))
        .collect();
    let (top, height) = (
        bars.iter().fold(1.0, |top: f64, own| top.max(own.0).max(own.1)).ceil(),
        f64::from(chart.height),
    );
    view.put(chart, (0, 0), &format!("{top:>3}"), theme.faint());
    view.put(chart, (0, usize::from(chart.height.saturating_sub(1))), "  0", theme.faint());
    for (i, &(cases, even)) in bars.iter().enumerate() {
        let day = onsets.first + (i * joined) as i32;
        let in_cluster =
            review.onset.is_some_and(|own| own.p < 0.05 && (own.first..=own.last).contains(&day));
        for row in 0..usize::from(chart.height) {
            let (filled, place) = (
                cases / top * height - row as f64,
                (4 + i * wide, usize::from(chart.height) - 1 - row),
            );
            if filled > 0.0 {
                view.put(
                    chart,
                    place,
                    &bar(filled.min(1.0)).repeat(wide),
                    theme.ink(if in_cluster { Ink::Threshold } else { Ink::Data }),
                );
            } else if (even / top * height) as usize == row {
                view.put(chart, place, &"─".repeat(wide), theme.faint());
            }
        }
    }
    let width = (bars.len() * wide) as u16;
    axis_labels(
        view,
        &words::onset_chart(onsets).x,
        Rect { x: labels.x + 4, width: width.min(labels.width.saturating_sub(4)), ..labels },
    );
    view.paragraph(&words::when(review).unwrap_or_default(), Style::new(), said);
}

fn basis(view: &mut View, review: &Review, area: Rect) {
    let words = words::arithmetic(review);
    let rows = crate::text::wrap(&words, usize::from(area.width.saturating_sub(4))).len() as u16;
    let hidden =
        review.basis.len().saturating_sub(usize::from(area.height.saturating_sub(rows + 3)));
    let inner = view.framed(panel("From what", view.theme).title_bottom(more(hidden)), area);
    if review.basis.is_empty() {
        return absent(
            view,
            "This look has no cells. Counts by age, sex or site show who; a line list or cohort shows when.",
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
    let inner = view.framed(
        panel("How robust", view.theme).title_bottom(Line::from(key).right_aligned()),
        area,
    );
    let [said, below] = Layout::vertical([
        if grid.is_some() { Length(2) } else { Fill(1) },
        Fill(grid.is_some().into()),
    ])
    .areas(inner);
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
