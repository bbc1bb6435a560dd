//! One outcome at one look: the rules, the LLR, the posterior and the bias.

use crate::analysis::Results;
use crate::analysis::bayesian::probability_name;
use crate::analysis::results::{LookResult, OutcomeResult};
use crate::analysis::rules::methods;
use crate::output::chart::{Ink, monitor};
use crate::output::monitoring::plan_progress;
use crate::output::verdict::{Status, rule_status, short_name};
use crate::settings::Method;
use crate::stats::Distribution;
use crate::study::Role;
use crate::text::optional;
use crate::text::{clipped, count, or_missing, probability};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::view::View;
use crate::tui::widgets::ridges::{self, Ridge};
use crate::tui::widgets::{chart, panel, scrolled};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use unicode_width::UnicodeWidthStr;

pub fn render(view: &mut View, app: &App, results: &Results, outcome: &OutcomeResult, area: Rect) {
    let mut charts = area;
    if !app.shows_what_if() && area.width >= 70 {
        let side;
        [side, charts] =
            Layout::horizontal([Length(if area.width < 120 { 27 } else { 42 }), Fill(1)])
                .areas(area);
        let plan_rows = if side.width > 30
            && usize::from(side.height) > 16 + app.study.listed().len().min(12)
        {
            7
        } else {
            0
        };
        let [list, verdicts, plan] = Layout::vertical([
            Fill(1),
            Length(rules(results, outcome).count() as u16 + 2),
            Length(plan_rows),
        ])
        .areas(side);
        outcomes(view, app, results, list);
        rule_list(view, results, outcome, app.study.look, verdicts);
        plan_panel(view, outcome, app.study.look, plan);
    }
    let [top, bottom] =
        Layout::vertical([Fill(1), Length((charts.height / 2).min(20))]).areas(charts);
    let [left, right] =
        Layout::horizontal([Fill(4), Fill(if has_bias(results, outcome) { 3 } else { 5 })])
            .areas(bottom);
    let ahead = app.study.ahead(outcome);
    let events = monitor::events(outcome, app.study.look, ahead);
    // Where the bias takes the place of the events, a wide screen has room for them beside the LLR.
    let has_both = has_bias(results, outcome) && events.absent.is_none() && top.width >= 110;
    let [top, beside] =
        Layout::horizontal([Fill(1), Length(if has_both { top.width / 2 } else { 0 })]).areas(top);
    if has_both {
        chart::render(view, &events, beside);
    }
    let llr = monitor::llr(outcome, app.study.look, ahead);
    let plot = chart::render(view, &llr, top);
    for column in plot.columns() {
        let share = (f64::from(column.x - plot.x) + 0.5) / f64::from(plot.width);
        view.on_click(
            column,
            Action::GoToLook((share * (llr.x.high - llr.x.low)).round() as usize),
        );
    }
    posteriors(view, outcome, app.study.look, left);
    let last = if has_bias(results, outcome) {
        monitor::bias(results, Some(outcome), app.study.look)
    } else {
        events
    };
    chart::render(view, &last, right);
}

fn has_bias(results: &Results, outcome: &OutcomeResult) -> bool {
    results.negative_controls > 0
        || outcome.settings.bias_mean.or(outcome.settings.bias_sd).is_some()
}

/// With no bias to allow for, the rules that do so are left out.
fn rules(results: &Results, outcome: &OutcomeResult) -> impl Iterator<Item = Method> {
    let (has_bias, primary) = (has_bias(results, outcome), results.primary);
    methods()
        .filter(move |&method| has_bias || method == primary || !method.rule().allows_for_bias())
}

fn outcomes(view: &mut View, app: &App, results: &Results, area: Rect) {
    let (theme, (listed, selected)) = (view.theme, app.study.selection());
    let hidden_controls =
        if listed.iter().all(|o| o.role == Role::Outcome) { results.negative_controls } else { 0 };
    let note = match app.study.listing.filter.text() {
        "" if listed.len() + 2 > area.height.into() => {
            format!(" {} of {} ", selected + 1, listed.len())
        }
        "" if hidden_controls > 0 => format!(" + {} ", count(hidden_controls, "control")),
        "" => String::new(),
        filter => format!(" filter: {filter} "),
    };
    let progress = app
        .study
        .outcome()
        .filter(|_| area.width < 33)
        .map(|own| plan_progress(own, results.primary, app.study.look))
        .filter(|own| own.ends_with('%'));
    let note = progress.map_or(note, |own| format!(" {own} of its plan "));
    let title = if view.buffer.area.width < 110 {
        clipped(&results.study, usize::from(area.width) - 4)
    } else {
        "Outcomes".into()
    };
    let inner = view.framed(panel(&title, theme).title_bottom(note), area);
    let (width, is_wide) = (usize::from(inner.width), inner.width > 30);
    let figures = |[observed, expected, plan]: [&str; 3]| {
        if is_wide {
            format!(" {observed:>4} {expected:>6} {plan:>5}")
        } else {
            format!(" {observed:>3} {expected:>5}")
        }
    };
    let titles = figures(["Obs", "Exp", "Plan"]);
    view.put(inner, (width.saturating_sub(titles.len()), 0), &titles, theme.faint());
    let first = scrolled(selected, listed.len(), inner.height.saturating_sub(1));
    for ((i, outcome), row) in listed.iter().enumerate().skip(first).zip(inner.rows().skip(1)) {
        let evidence = &outcome.looks[app.study.look].evidence;
        let plan = if outcome.provisional {
            "none".into()
        } else {
            plan_progress(outcome, results.primary, app.study.look)
        };
        let own = figures([&or_missing(evidence.observed), &optional(evidence.expected), &plan]);
        let room = width.saturating_sub(own.width());
        let status = Status::of(outcome, results.primary, app.study.look);
        let plain = if outcome.role == Role::Outcome || status == Status::Signal {
            theme.status(status)
        } else {
            theme.faint()
        };
        let style = if i == selected { theme.selected() } else { plain };
        view.put(row, (0, 0), &" ".repeat(width), style);
        view.put(
            row,
            (0, 0),
            &format!("{} {}", status.symbol(), short_name(outcome, room.saturating_sub(2))),
            style,
        );
        view.put(row, (room, 0), &own, style);
        view.on_click(row, Action::Select(i));
    }
}

fn rule_list(view: &mut View, results: &Results, outcome: &OutcomeResult, look: usize, area: Rect) {
    let theme = view.theme;
    let inner =
        view.framed(panel("Rules", theme).title(Line::from(" * decides ").right_aligned()), area);
    for (method, row) in rules(results, outcome).zip(inner.rows()) {
        let (primary, crossed) =
            (method == results.primary, outcome.looks[look].signal(method) == Some(true));
        let name =
            format!("{}{}", method.rule().name(&outcome.settings), if primary { "*" } else { "" });
        view.put(row, (0, 0), &name, if primary { Style::new().bold() } else { Style::new() });
        let status =
            format!("{}{}", if crossed { "▲ " } else { "" }, rule_status(outcome, method, look));
        view.put(
            row,
            (11, 0),
            &format!("{status:>10}"),
            if crossed { theme.alert() } else { theme.faint() },
        );
        let figures = method.rule().figures(&outcome.looks[look], &outcome.settings);
        view.put(
            row,
            (22, 0),
            &figures.filter(|_| row.width > 30).unwrap_or_default(),
            theme.faint(),
        );
    }
}

fn plan_panel(view: &mut View, outcome: &OutcomeResult, look: usize, area: Rect) {
    use crate::analysis::bayesian::{describe_prior, describe_rule};
    let inner = view.framed(panel("Plan", view.theme), area);
    let bayes = format!(
        "Bayesian: {}; {}.",
        describe_rule(&outcome.settings),
        describe_prior(&outcome.settings)
    );
    let lines = [
        outcome.plan.as_ref().map(|plan| format!("{plan}.")),
        crate::output::verdict::at_stop(outcome, look),
        Some(bayes),
    ];
    view.paragraph(
        &lines.into_iter().flatten().collect::<Vec<_>>().join("\n"),
        Style::new(),
        inner,
    );
}

/// The latest looks, each uncorrected and corrected: side by side if there is room, else in turn.
pub fn posteriors(view: &mut View, outcome: &OutcomeResult, look: usize, area: Rect) {
    let theme = view.theme;
    let name = Line::styled(format!(" {} ", probability_name(&outcome.settings)), theme.faint())
        .right_aligned();
    let inner = view.framed(panel("Posterior", theme).title(name), area);
    let (axis, shown) = (
        monitor::posterior_axis(outcome),
        &outcome.looks[(look + 1).saturating_sub(inner.height.into())..=look],
    );
    let plain = shown.iter().map(|l| ridge(l, false, look));
    let corrected = shown.iter().map(|l| ridge(l, true, look));
    if shown.iter().all(|l| l.corrected.is_none()) {
        ridges::render(view, &plain.collect::<Vec<_>>(), &axis, (4, 5), inner);
    } else if inner.width < 60 {
        let pairs =
            plain.zip(corrected).flat_map(|(a, b)| [a, Ridge { label: "corr".into(), ..b }]);
        let skipped =
            (2 * shown.len()).saturating_sub(usize::from(inner.height.saturating_sub(1)) / 2 * 2);
        ridges::render(view, &pairs.skip(skipped).collect::<Vec<_>>(), &axis, (4, 5), inner);
    } else {
        let [titles, body] = Layout::vertical([Length(1), Fill(1)]).areas(inner);
        let [left, right] = Layout::horizontal([Length(inner.width / 2 + 2), Fill(1)]).areas(body);
        view.put(titles, (0, 0), "look uncorrected", theme.ink(Ink::Data));
        view.put(
            titles,
            (usize::from(left.width) + 2, 0),
            "corrected for bias",
            theme.ink(Ink::Bias),
        );
        ridges::render(view, &plain.collect::<Vec<_>>(), &axis, (4, 5), left);
        ridges::render(
            view,
            &corrected.map(|r| Ridge { label: String::new(), ..r }).collect::<Vec<_>>(),
            &axis,
            (0, 5),
            right,
        );
    }
}

fn ridge(result: &LookResult, corrected: bool, look: usize) -> Ridge<'_> {
    let (summary, density, ink) = if corrected {
        (
            result.corrected,
            result.corrected_posterior.as_ref().map(|d| d as &dyn Distribution),
            Ink::Bias,
        )
    } else {
        (result.bayes, result.posterior.as_deref().map(|d| d as &dyn Distribution), Ink::Data)
    };
    let current = result.look == look + 1;
    let label = format!("{}{}", if current { "▶" } else { "" }, result.look);
    Ridge { label, density, figure: or_missing(summary.map(|p| probability(p.p_h1))), ink, current }
}
