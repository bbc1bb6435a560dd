//! One outcome at one look: the rules, the LLR, the posterior and the bias.

use super::series_list;
use crate::analysis::Results;
use crate::analysis::bayesian::{describe_prior, describe_rule, probability_name};
use crate::analysis::results::{LookResult, OutcomeResult};
use crate::analysis::rules::methods;
use crate::output::chart::{Chart, ChartKind, Ink, monitor};
use crate::output::verdict::{at_stop, rule_status};
use crate::settings::Method;
use crate::stats::Distribution;
use crate::text::{or_missing, probability};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::view::View;
use crate::tui::widgets::ridges::{self, Ridge};
use crate::tui::widgets::{chart, panel};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Line;

/// Which charts the monitor shows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum State {
    #[default]
    All,
    Events,
    Llr,
    Posterior,
}

impl State {
    pub fn next_view(&mut self) {
        *self = [Self::Events, Self::Llr, Self::Posterior, Self::All][*self as usize];
    }

    /// Returns the footer's word for the view that comes next.
    pub fn next_name(self) -> &'static str {
        ["cases", "LLR", "posterior", "all"][self as usize]
    }
}

/// Draws the series, the rules and the plan down the left, and returns what is left for charts.
fn side(
    view: &mut View,
    app: &App,
    results: &Results,
    outcome: &OutcomeResult,
    area: Rect,
) -> Rect {
    let (least, most) =
        if area.width < 120 { (29, area.width.max(84) - 55) } else { (46, area.width / 3 + 6) };
    let width = series_list::width(app).clamp(least, most.into()) as u16;
    let [side, charts] = Layout::horizontal([Length(width), Fill(1)]).areas(area);
    let has_plan =
        area.width >= 120 && usize::from(side.height) > 16 + app.study.listed().len().min(12);
    let [list, verdicts, plan] = Layout::vertical([
        Fill(1),
        Length(rules(results, outcome).count() as u16 + 2),
        Length(if has_plan { 7 } else { 0 }),
    ])
    .areas(side);
    series_list::render(view, app, results, list);
    rule_list(view, results, outcome, app.study.look, verdicts);
    plan_panel(view, outcome, app.study.look, plan);
    charts
}

/// Draws a chart over time, on which a click goes to the nearest look.
fn stepping_chart(view: &mut View, chart: &Chart, results: &Results, area: Rect) {
    let plot = chart::render(view, chart, area);
    for column in plot.columns() {
        let share = (f64::from(column.x - plot.x) + 0.5) / f64::from(plot.width);
        let period = (chart.x.low + share * (chart.x.high - chart.x.low)).round() as u64;
        let look = results.periods_by_look.partition_point(|&passed| passed < period);
        view.on_click(column, Action::GoToLook(look));
    }
}

/// Draws the lists at the side if there is room, and the charts of the chosen view.
pub fn render(view: &mut View, app: &App, results: &Results, outcome: &OutcomeResult, area: Rect) {
    let has_side = !app.shows_what_if() && area.width >= 70;
    let charts = if has_side { side(view, app, results, outcome, area) } else { area };
    let [events, llr] =
        [ChartKind::Events, ChartKind::Llr].map(|kind| app.study.chart(kind, results, outcome));
    match app.screens.monitor {
        State::Events => return stepping_chart(view, &events, results, charts),
        State::Llr => return stepping_chart(view, &llr, results, charts),
        State::Posterior => return posteriors(view, outcome, app.study.look, charts),
        State::All => {}
    }
    let [top, bottom] =
        Layout::vertical([Fill(1), Length((charts.height / 2).min(20))]).areas(charts);
    let has_bias = has_bias(results, outcome);
    // On a small screen the cases need the whole width, and the posterior is a key away.
    let posterior_share =
        if has_bias || bottom.width >= 70 || events.absent.is_some() { 4 } else { 0 };
    let [left, right] =
        Layout::horizontal([Fill(posterior_share), Fill(if has_bias { 3 } else { 5 })])
            .areas(bottom);
    // Where the bias takes the place of the events, a wide screen has room for them beside the LLR.
    let has_both = has_bias && events.absent.is_none() && top.width >= 100;
    let [top, beside] =
        Layout::horizontal([Fill(1), Length(if has_both { top.width / 2 } else { 0 })]).areas(top);
    stepping_chart(view, &llr, results, top);
    if posterior_share > 0 {
        posteriors(view, outcome, app.study.look, left);
    }
    if has_bias {
        chart::render(view, &monitor::bias(results, Some(outcome), app.study.look), right);
    }
    stepping_chart(view, &events, results, if has_bias { beside } else { right });
}

fn has_bias(results: &Results, outcome: &OutcomeResult) -> bool {
    results.negative_controls > 0
        || outcome.settings.bias_mean.or(outcome.settings.bias_sd).is_some()
}

/// Returns the rules to list. With no bias to allow for, those that do so are left out.
fn rules(results: &Results, outcome: &OutcomeResult) -> impl Iterator<Item = Method> {
    let has_bias = has_bias(results, outcome);
    let primary = results.primary;
    methods()
        .filter(move |&method| has_bias || method == primary || !method.rule().allows_for_bias())
}

fn rule_list(view: &mut View, results: &Results, outcome: &OutcomeResult, look: usize, area: Rect) {
    let theme = view.theme;
    let inner =
        view.framed(panel("Rules", theme).title(Line::from(" * decides ").right_aligned()), area);
    for (method, row) in rules(results, outcome).zip(inner.rows()) {
        let primary = method == results.primary;
        let crossed = outcome.looks[look].signal(method) == Some(true);
        let name =
            format!("{}{}", method.rule().name(&outcome.settings), if primary { "*" } else { "" });
        view.put(row, (0, 0), &name, if primary { Style::new().bold() } else { Style::new() });
        let status =
            format!("{}{}", if crossed { "▲ " } else { "" }, rule_status(outcome, method, look));
        view.put(row, (12, 0), &status, if crossed { theme.alert() } else { theme.faint() });
        let figures = method.rule().figures(&outcome.looks[look], &outcome.settings);
        if let Some(figures) = figures
            && row.width > 40
        {
            let x = 13 + status.chars().count().max(9);
            view.put(row, (x, 0), &format!(" {figures}"), theme.faint());
        }
    }
}

fn plan_panel(view: &mut View, outcome: &OutcomeResult, look: usize, area: Rect) {
    let inner = view.framed(panel("Plan", view.theme), area);
    let bayes = format!(
        "Bayesian: {}; {}.",
        describe_rule(&outcome.settings),
        describe_prior(&outcome.settings)
    );
    let lines =
        [outcome.plan.as_ref().map(|plan| format!("{plan}.")), at_stop(outcome, look), Some(bayes)];
    let lines: Vec<String> = lines.into_iter().flatten().collect();
    view.paragraph(&lines.join("\n"), Style::new(), inner);
}

/// Draws the latest looks, each uncorrected and corrected: side by side if there is room, else in
/// turn.
fn posteriors(view: &mut View, outcome: &OutcomeResult, look: usize, area: Rect) {
    let theme = view.theme;
    let name = Line::styled(format!(" {} ", probability_name(&outcome.settings)), theme.faint())
        .right_aligned();
    let inner = view.framed(panel("Posterior", theme).title(name), area);
    let axis = monitor::posterior_axis(outcome);
    let shown = &outcome.looks[(look + 1).saturating_sub(inner.height.into())..=look];
    let plain = shown.iter().map(|result| ridge(result, false, look));
    let corrected = shown.iter().map(|result| ridge(result, true, look));
    if shown.iter().all(|result| result.corrected.is_none()) {
        ridges::render(view, &plain.collect::<Vec<_>>(), &axis, (4, 5), inner);
    } else if inner.width < 60 {
        let pairs = plain.zip(corrected).flat_map(|(plain, corrected)| {
            let pointer = plain.label.replace(char::is_numeric, "");
            let label = format!("{pointer}look {}", plain.label.trim_start_matches('▶'));
            [Ridge { label, ..plain }, Ridge { label: "corrected".into(), ..corrected }]
        });
        let skipped =
            (2 * shown.len()).saturating_sub(usize::from(inner.height.saturating_sub(1)) / 2 * 2);
        ridges::render(view, &pairs.skip(skipped).collect::<Vec<_>>(), &axis, (9, 5), inner);
    } else {
        let [titles, body] = Layout::vertical([Length(1), Fill(1)]).areas(inner);
        let [left, right] = Layout::horizontal([Length(inner.width / 2 + 2), Fill(1)]).areas(body);
        view.put(titles, (0, 0), "look uncorrected", theme.ink(Ink::Data));
        let x = usize::from(left.width) + 2;
        view.put(titles, (x, 0), "corrected for bias", theme.ink(Ink::Bias));
        ridges::render(view, &plain.collect::<Vec<_>>(), &axis, (4, 5), left);
        let unlabelled: Vec<_> =
            corrected.map(|ridge| Ridge { label: String::new(), ..ridge }).collect();
        ridges::render(view, &unlabelled, &axis, (0, 5), right);
    }
}

fn ridge(result: &LookResult, corrected: bool, look: usize) -> Ridge<'_> {
    let (summary, density, ink) = if corrected {
        (
            result.corrected,
            result.corrected_posterior.as_ref().map(|density| density as &dyn Distribution),
            Ink::Bias,
        )
    } else {
        (
            result.bayes,
            result.posterior.as_deref().map(|density| density as &dyn Distribution),
            Ink::Data,
        )
    };
    let current = result.look == look + 1;
    let label = format!("{}{}", if current { "▶" } else { "" }, result.look);
    Ridge {
        label,
        density,
        figure: or_missing(summary.map(|summary| probability(summary.p_h1))),
        ink,
        current,
    }
}
