//! Figures 1 and 2 of Bu et al.

use super::{alpha_line, bar, shares_by_look};
use crate::analysis::simulate::{self, Summary};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::output::chart::{Axis, Chart, Ink, Mark, Scale, Series};
use crate::output::document::Block;
use crate::progress::Progress;
use crate::routes::cohort;
use crate::settings::Settings;
use crate::settings::cohort::StudyDesign;
use crate::stats::Estimate;
use crate::study::Observation;
use crate::text::{grouped, interval, number, percent, plain};

/// Returns Figure 1: type 1 error when a plan is kept, extended or cut short.
pub fn schedules(summaries: &[Summary]) -> Vec<Block> {
    let styles =
        [(Ink::Data, Mark::Trace), (Ink::Threshold, Mark::Heavy), (Ink::Bias, Mark::Dashed)];
    let line = |(summary, (ink, mark)): (&Summary, (Ink, Mark))| {
        let errors = summary.results.first()?;
        let name = summary.name.trim_start_matches("bu-schedule-").replace('-', " ");
        let label = format!("{name} {}", percent(errors.signalled.rate));
        Some(Series::new(label, ink, mark, shares_by_look(&errors.by_look)))
    };
    let settings = &summaries[0].settings;
    let mut series = vec![alpha_line(settings.alpha, 1.0, settings.weeks as f64)];
    series.extend(summaries.iter().zip(styles).filter_map(line));
    let x = Axis::looks(settings.weeks as usize);
    vec![
        Block::Heading("Bu et al., Figure 1: the same data under three plans".into()),
        Block::Text(format!(
            "The share of {} studies with no effect that MaxSPRT has signalled on. The oracle \
             planned the 24 looks that came. The extended plan was for 12 and went on, so it \
             overshoots alpha. The early stop was for 36, so it leaves alpha unused.",
            grouped(settings.replicates)
        )),
        Block::Charts(vec![Chart::fitted(
            "Type 1 error by look",
            x,
            ("signalled", Scale::Percent),
            series,
        )]),
    ]
}

/// Returns the estimate at each month under one design.
fn estimates(
    folder: &Source,
    settings: &Settings,
    progress: &Progress,
) -> Result<Vec<Option<Estimate>>> {
    let (study, _) = cohort::study(folder, settings, progress)?;
    let estimate =
        |look: &Option<Observation>| Estimate::new(&look.as_ref()?.curve, settings.level);
    let looks = study.outcomes.first().into_iter().flat_map(|series| &series.looks);
    Ok(looks.map(estimate).collect())
}

/// Charts the true rate through the year of history and the weeks of surveillance.
fn background(settings: &Settings) -> Chart {
    let rate = |week: i32| {
        let drift = if week < 0 { 1.0 } else { settings.drift };
        (f64::from(week + 53), drift * simulate::season(settings, f64::from(week) + 0.5))
    };
    let weeks = settings.weeks as i32;
    let series = vec![
        Series::new("history", Ink::Faint, Mark::Line, (-52..0).map(rate)),
        Series::new("surveillance", Ink::Data, Mark::Heavy, (0..weeks).map(rate)),
    ];
    let x = Axis::new("week", Scale::Whole, 1.0, f64::from(52 + weeks));
    Chart::fitted("The true background rate", x, ("relative rate", Scale::Linear), series)
}

/// Returns Figure 2: the estimates of two designs on one simulated population.
pub fn designs(settings: &Settings, progress: &Progress) -> Result<Vec<Block>> {
    let (tables, truths) = simulate::persons(settings)?;
    let unwritten = |error| Error::io("written", &std::env::temp_dir(), &error);
    let folder = tempfile::tempdir().map_err(unwritten)?;
    for (name, table) in tables {
        std::fs::write(folder.path().join(name), table).map_err(unwritten)?;
    }
    let truth = truths.first().map_or(1.0, |truth| truth.rr);
    let mut series = Vec::new();
    let mut ends = Vec::new();
    let mut months = 1;
    for (design, name, ink, shift) in [
        (StudyDesign::Historical, "historical comparator", Ink::Threshold, -0.12),
        (StudyDesign::Sccs, "SCCS", Ink::Data, 0.12),
    ] {
        let analysis = Settings {
            design: Some(design),
            risk_window: settings.risk_window,
            ..Settings::default()
        };
        let found = estimates(&Source::at(folder.path()), &analysis, progress)?;
        months = months.max(found.len());
        // The shift keeps the two designs' bars apart.
        let known: Vec<(f64, Estimate)> = (1..)
            .zip(found)
            .filter_map(|(month, estimate)| Some((f64::from(month) + shift, estimate?)))
            .collect();
        let bars = known.iter().flat_map(|&(x, estimate)| {
            bar(x, estimate.lower.exp().max(0.25), estimate.upper.exp().min(32.0))
        });
        let points = known.iter().map(|&(x, estimate)| (x, estimate.beta.exp()));
        series.push(Series::new("", ink, Mark::Line, bars));
        series.push(Series::new(name, ink, Mark::Trace, points));
        if let Some((_, last)) = known.last() {
            let limits = interval(Some(last.lower.exp()), Some(last.upper.exp()));
            ends.push(format!("the {name} gives {} ({limits})", number(last.beta.exp())));
        }
    }
    let x = Axis::new("month", Scale::Whole, 0.5, months as f64 + 0.5);
    let y = Axis::relative_risk(series.iter().flat_map(|line| &line.points).map(|&(_, rr)| rr));
    let label = format!("truth {}", plain(truth));
    let across = [(x.low, truth), (x.high, truth)];
    series.insert(0, Series::new(label, Ink::Faint, Mark::Dashed, across));
    Ok(vec![
        Block::Heading("Bu et al., Figure 2: two designs against the truth".into()),
        Block::Text(format!(
            "One study of {} persons, with a true RR of {}. At the end {}. A historical comparator \
             takes any rise in the background rate for an effect. An SCCS is misled where doses \
             and events share a season.",
            grouped(settings.persons.unwrap_or(0)),
            plain(truth),
            ends.join(", and ")
        )),
        Block::Charts(vec![
            Chart::new("RR by month, with 95% intervals", x, y, series),
            background(settings),
        ]),
    ])
}
