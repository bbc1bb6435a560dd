//! The papers' own experiments, run and drawn.

mod bu;
mod li;
mod schuemie;

use crate::analysis::Analyst;
use crate::analysis::simulate::{self, Summary};
use crate::error::Result;
use crate::output::chart::{Axis, Chart, Ink, Mark, Scale, Series};
use crate::output::document::Block;
use crate::output::{evaluation, simulation};
use crate::progress::Progress;
use crate::record::Setup;
use crate::settings::Settings;
use crate::text::plain;

/// The name and the settings of one scenario of an experiment.
pub type Arm = (String, Settings);

/// An experiment that the Learn screen offers.
#[derive(Debug, Clone, Copy)]
pub struct Experiment {
    pub title: &'static str,
    pub summary: &'static str,
    /// The simulation to run, or `None` for the evaluation of the demo's controls.
    preset: Option<&'static str>,
    /// A number of replicates below the paper's, where those would take too long to wait for.
    replicates: Option<u64>,
}

pub const EXPERIMENTS: [Experiment; 6] = [
    Experiment {
        title: "Bu et al., Figure 1",
        summary: "False alarms when a plan is kept, extended or cut short.",
        preset: Some("bu-schedule"),
        replicates: None,
    },
    Experiment {
        title: "Bu et al., Figure 2",
        summary: "Two designs miss a true RR of 2, for two different reasons.",
        preset: Some("bu-seasonal"),
        replicates: None,
    },
    Experiment {
        title: "Bu et al., Figures 6 and 7",
        summary: "Power and speed at equal false alarms, on the demo's controls.",
        preset: None,
        replicates: None,
    },
    Experiment {
        title: "Schuemie et al., Figure 4",
        summary: "What calibration does under bias, with a historical comparator.",
        preset: Some("schuemie-hc"),
        replicates: Some(20),
    },
    Experiment {
        title: "Schuemie et al., Figure 5",
        summary: "The same for a self-controlled design.",
        preset: Some("schuemie-sccs"),
        replicates: Some(20),
    },
    Experiment {
        title: "Li et al., Figure 3",
        summary: "A wider prior signals sooner, and falsely more often.",
        preset: Some("li"),
        replicates: Some(1),
    },
];

impl Experiment {
    /// Returns its captions and charts.
    pub fn run(self, progress: &Progress) -> Result<Vec<Block>> {
        let Some(preset) = self.preset else {
            let setup = Setup::demo(Settings::default());
            let scores = Analyst::new(setup.load(progress)?).evaluate(&setup.settings, progress)?;
            return Ok(crate::output::matched::figures(&scores));
        };
        let mut arms = simulate::preset(preset, &Settings::default())?;
        for (_, settings) in &mut arms {
            settings.replicates = self.replicates.unwrap_or(settings.replicates);
        }
        figures(&arms, &summaries(&arms, progress)?, progress)
    }
}

/// Runs the replicates of each arm that simulates counts, and not persons.
pub fn summaries(arms: &[Arm], progress: &Progress) -> Result<Vec<Summary>> {
    let of_counts = || arms.iter().filter(|(_, settings)| settings.persons.is_none());
    progress.expect(of_counts().map(|(_, settings)| settings.replicates as usize).sum());
    of_counts().map(|(name, settings)| simulate::summarise(name, settings, progress)).collect()
}

/// Returns the figures that a paper has of these arms. Other arms get each rule's signals by look.
pub fn figures(arms: &[Arm], summaries: &[Summary], progress: &Progress) -> Result<Vec<Block>> {
    let (name, settings) = &arms[0];
    Ok(match name.split('-').collect::<Vec<_>>()[..] {
        _ if settings.persons.is_some() => bu::designs(settings, progress)?,
        ["bu", "schedule", ..] => bu::schedules(summaries),
        ["schuemie", ..] => schuemie::spreads(summaries),
        ["li", ..] => li::priors(arms)?,
        _ => summaries.iter().map(by_look).collect(),
    })
}

/// Returns a whole page: the figures, and then the numbers behind them.
pub fn page(arms: &[Arm], summaries: &[Summary], progress: &Progress) -> Result<Vec<Block>> {
    let synthetic = Block::Text("All the data on this page are synthetic.".into());
    let mut blocks = vec![synthetic];
    blocks.extend(figures(arms, summaries, progress)?);
    blocks.extend(simulation::document(summaries));
    Ok(blocks)
}

/// Returns the points of a line, with the looks numbered from 1.
fn shares_by_look(shares: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    (1..).map(f64::from).zip(shares.iter().copied())
}

fn alpha_line(alpha: f64, from: f64, to: f64) -> Series {
    let label = format!("alpha {}", plain(alpha));
    Series::new(label, Ink::Faint, Mark::Line, [(from, alpha), (to, alpha)])
}

/// Returns the points of a vertical bar, followed by the gap that parts it from the next.
fn bar(x: f64, low: f64, high: f64) -> [(f64, f64); 3] {
    [(x, low), (x, high), (f64::NAN, f64::NAN)]
}

/// Returns a chart for each true RR, of the share of studies that each rule has signalled on.
fn by_look(summary: &Summary) -> Block {
    let mut effects: Vec<f64> = summary.results.iter().map(|row| row.rr).collect();
    effects.sort_by(f64::total_cmp);
    effects.dedup();
    let looks = summary.settings.weeks as usize;
    let chart = |rr: f64| {
        let is_null = rr == summary.settings.margin;
        let line = |row: &simulate::Signals| {
            let (ink, mark) = evaluation::style(row.rule);
            Series::new(row.rule.label(), ink, mark, shares_by_look(&row.by_look))
        };
        let alpha = is_null.then(|| alpha_line(summary.settings.alpha, 1.0, looks as f64));
        let lines = summary.results.iter().filter(|row| row.rr == rr).map(line);
        let title =
            if is_null { "Type 1 error".into() } else { format!("Power at RR {}", plain(rr)) };
        let series = alpha.into_iter().chain(lines).collect();
        Chart::fitted(&title, Axis::looks(looks), ("signalled", Scale::Percent), series)
    };
    Block::Charts(effects.into_iter().map(chart).collect())
}
