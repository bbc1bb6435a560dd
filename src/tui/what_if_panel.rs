//! Drawing the what-if panel: its form, and below that each rule under the plan and the what-if.

use super::app::App;
use super::study_view::{OpenStudy, StudyView};
use super::theme::Theme;
use super::view::View;
use super::widgets::{Field, panel};
use crate::analysis::Results;
use crate::analysis::outlook::prospect;
use crate::analysis::results::{ErrorRates, OutcomeResult};
use crate::analysis::rules::methods;
use crate::output::verdict::rule_status;
use crate::settings::{Group, Method};
use crate::text::{clipped, count, optional, or_missing, percent, plain};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};

/// One rule's results for the series in view. Each pair holds the plan's and then the what-if's.
struct Comparison<'a> {
    method: Method,
    series: [&'a OutcomeResult; 2],
    rates: [Option<ErrorRates>; 2],
    /// Whether the rates are over the whole plan, as against the looks so far.
    covers_whole_plan: bool,
}

impl<'a> Comparison<'a> {
    fn new(method: Method, plan: &'a Results, what_if: &Results, tried: &'a OutcomeResult) -> Self {
        let planned =
            plan.outcomes.iter().find(|series| series.name == tried.name).unwrap_or(tried);
        let series = [planned, tried];
        let whole_plan =
            |results, series| prospect(results, series, method).map(|prospect| prospect.rates);
        let so_far = |series: &OutcomeResult| {
            series.error_rates.iter().find(|rates| rates.rule == method).copied()
        };
        let tried_rates = whole_plan(what_if, tried);
        let covers_whole_plan = tried_rates.is_some();
        let rates = if covers_whole_plan {
            [whole_plan(plan, planned), tried_rates]
        } else {
            series.map(so_far)
        };
        Self { method, series, rates, covers_whole_plan }
    }

    /// Returns the rule's first signal and its exact error rates.
    fn lines(&self, look: usize, width: usize, theme: Theme) -> Vec<Line<'static>> {
        let line = |name: &str, [before, after]: [String; 2]| {
            let style = if before == after { Style::new() } else { theme.alert() };
            Line::from(vec![
                format!("{name:0$}{before:>9}", width.saturating_sub(19)).into(),
                Span::styled(format!("{after:>10}"), style),
            ])
        };
        let percentages = |part: fn(ErrorRates) -> f64| {
            self.rates.map(|rates| or_missing(rates.map(part).map(percent)))
        };
        let [_, tried] = self.series;
        let name = if width > 34 { self.method.rule().name(&tried.settings) } else { " signal" };
        let statuses = self.series.map(|series| rule_status(series, self.method, look));
        let mut lines = vec![line(name, statuses)];
        let [planned_rates, tried_rates] = self.rates;
        if let Some(ErrorRates { rr, .. }) = tried_rates.or(planned_rates) {
            let power = format!(" power at RR {}", plain(rr));
            lines.push(line(" false alarm", percentages(|rates| rates.false_alarm)));
            lines.push(line(&power, percentages(|rates| rates.power)));
        }
        let sizes = self.rates.map(|rates| rates?.time_to_signal);
        if sizes.iter().any(Option::is_some) {
            lines.push(line(" size at signal", sizes.map(optional)));
        }
        lines
    }
}

/// Draws the panel, if a study is open.
pub fn render(view: &mut View, app: &App, area: Rect) {
    let (Some(study), Some(results)) = (&app.study.open, app.study.results()) else { return };
    let theme = view.theme;
    let fields = app.study.what_if_fields();
    // With room for one rule, it is the one that the chosen setting acts on.
    let concerned = match app.study.what_if.form.setting(&fields).map(|setting| setting.group) {
        Some(Group::Bayesian) if results.primary.rule().needs_plan() => Method::Bayes,
        _ => results.primary,
    };
    let is_tall = area.height > 34;
    let can_be_run =
        |method: Method| results.negative_controls > 0 || !method.rule().allows_for_bias();
    let shown = methods().filter(|&method| method == concerned || (is_tall && can_be_run(method)));
    let mut rules: Vec<Comparison> = match app.study.outcome() {
        Some(tried) => {
            shown.map(|method| Comparison::new(method, &study.plan, results, tried)).collect()
        }
        None => Vec::new(),
    };
    // One caption stands under all the rates, so those of another span are left out.
    let covers_whole_plan = rules.iter().any(|rule| rule.covers_whole_plan);
    for rule in rules.iter_mut().filter(|rule| rule.covers_whole_plan != covers_whole_plan) {
        rule.rates = [None; 2];
    }
    let width = usize::from(area.width).saturating_sub(2);
    let lines: Vec<Line> =
        rules.iter().flat_map(|rule| rule.lines(app.study.look, width, theme)).collect();
    let [above, below] = Layout::vertical([Fill(1), Length(lines.len() as u16 + 2)]).areas(area);
    let scope = Line::from(scope(&app.study, results, width)).right_aligned();
    let inner =
        view.framed(panel("What if", theme).title(scope).border_style(theme.accent()), above);
    form(view, &app.study, study, &fields, inner);

    let title = if is_tall { "Rules" } else { concerned.rule().name(&results.settings) };
    let heading = Line::from(" plan ─ what-if ").right_aligned();
    let caption = if covers_whole_plan {
        " over the whole plan ".into()
    } else {
        format!(" so far, over {} ", count(results.looks(), "look"))
    };
    let inner = view.framed(panel(title, theme).title(heading).title_bottom(caption), below);
    view.lines(lines, inner);
}

/// Says which outcomes a change is for, if there is more than one.
fn scope(study: &StudyView, results: &Results, width: usize) -> String {
    match study.outcome() {
        _ if results.outcomes.len() <= 1 => String::new(),
        Some(outcome) if study.what_if.for_one => {
            format!(" {} ", clipped(&outcome.name, width.saturating_sub(14)))
        }
        _ => " all outcomes ".into(),
    }
}

fn form(view: &mut View, study: &StudyView, open: &OpenStudy, fields: &[Field], area: Rect) {
    let tried = study.settings_in_view(study.settings());
    let planned = study.settings_in_view(&open.setup.settings);
    study.what_if.form.render(view, area, fields, (&tried, &planned), study.what_if.error.as_ref());
}
