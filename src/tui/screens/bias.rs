//! The bias distribution look by look, and the controls behind it.

use crate::analysis::Results;
use crate::analysis::results::{BiasLook, OutcomeResult};
use crate::output::chart::{Ink, calibration, monitor};
use crate::stats::Distribution;
use crate::text::{count, number, or_missing};
use crate::tui::app::App;
use crate::tui::view::View;
use crate::tui::widgets::ridges::{self, Ridge};
use crate::tui::widgets::{absent, chart, panel};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;
use ratatui::text::Line;

/// Draws the bias that applies to the outcome in view.
pub fn render(
    view: &mut View,
    app: &App,
    results: &Results,
    outcome: Option<&OutcomeResult>,
    area: Rect,
) {
    let look = app.study.look;
    let shows_calibration = app.screens.shows_calibration;
    let word_rows = if area.width < 140 { 3 } else { 2 };
    let [charts_area, words] = Layout::vertical([Fill(1), Length(word_rows)]).areas(area);
    let [left, right] = if area.width < 70 {
        Layout::vertical([Fill(2), Fill(3)])
    } else {
        Layout::horizontal([Fill(2), Fill(3)])
    }
    .areas(charts_area);
    let [history, now] =
        Layout::vertical([Fill(1), Length(if left.height > 30 { 14 } else { 0 })]).areas(left);
    let heading = Line::styled(" bias   SD ", view.theme.faint()).right_aligned();
    let inner = view.framed(panel("Bias by look", view.theme).title(heading), history);
    if let Some(message) = monitor::missing_bias(results, outcome, look) {
        absent(view, &message, inner);
    } else {
        let rows: Vec<Ridge> =
            results.bias_of(outcome)[..=look].iter().map(|bias| ridge(bias, look)).collect();
        ridges::render(view, &rows, &monitor::bias_axis(results.bias_of(outcome)), (3, 10), inner);
    }
    chart::render(view, &monitor::bias(results, outcome, look), now);
    let now = &results.bias_of(outcome)[look];
    let controls = if shows_calibration {
        calibration::chart(now)
    } else {
        monitor::funnel(results, outcome, look)
    };
    chart::render(view, &controls, right);
    if let Some(text) = explanation(results, now, shows_calibration) {
        view.paragraph(&text, Style::new(), words.inner(Margin::new(1, 0)));
    }
}

/// Says what the controls show, if there are any and a bias was fitted.
fn explanation(results: &Results, bias: &BiasLook, shows_calibration: bool) -> Option<String> {
    let fit = bias.bayes.filter(|_| bias.controls > 0)?;
    if results.settings.bias_mean.or(results.settings.bias_sd).is_some() {
        return Some("The bias is fixed by the settings, not fitted to these controls.".into());
    }
    let key = if shows_calibration {
        "A line above the diagonal has too many small p-values."
    } else {
        "A point right of a line is significant at one look."
    };
    Some(format!(
        "These {} have a true RR of 1, but centre on {} (SD of log RR {}). {} {key}",
        count(bias.controls, "control"),
        number(fit.mean.exp()),
        number(fit.scale),
        calibration::ease(bias).unwrap_or_default()
    ))
}

fn ridge(bias: &BiasLook, look: usize) -> Ridge<'_> {
    let figure =
        or_missing(bias.bayes.map(|fit| format!("×{:.2} {:.2}", fit.mean.exp(), fit.scale)));
    let density = bias.predictive.as_deref().map(|density| density as &dyn Distribution);
    Ridge {
        label: bias.look.to_string(),
        density,
        figure,
        ink: Ink::Bias,
        current: bias.look == look + 1,
    }
}
