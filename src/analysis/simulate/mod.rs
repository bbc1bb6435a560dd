//! Seeded synthetic studies, and how often each rule signals over many of them.

mod null_studies;
mod persons;
mod presets;
mod scenario;

pub use null_studies::Crowd;
pub use persons::persons;
pub use presets::{FAMILIES, preset};
pub use scenario::{Replicate, Scenario, Truth, season};

use super::bias;
use super::case::Case;
use super::evaluate::Rate;
use super::model::Modelled;
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::progress::Progress;
use crate::settings::{Candidate, Group, Role, Settings};
use crate::stats::numeric::normal_deviate;
use rayon::prelude::*;
use serde::{Serialize, Serializer};

/// How often each rule signalled over all the replicates of one scenario.
#[derive(Debug, Clone, Serialize)]
pub struct Summary {
    pub name: String,
    #[serde(serialize_with = "simulation_settings")]
    pub settings: Settings,
    pub results: Vec<Signals>,
}

fn simulation_settings<S: Serializer>(
    settings: &Settings,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    settings
        .to_json(|setting| {
            matches!(setting.role, Role::Plan | Role::Scenario) || setting.group == Group::Simulate
        })
        .serialize(serializer)
}

/// One rule at one true RR. Negative controls count among the outcomes with RR 1.
#[derive(Debug, Clone, Serialize)]
pub struct Signals {
    pub rule: Candidate,
    pub rr: f64,
    pub signalled: Rate,
    /// Among those that signalled.
    pub mean_look: Option<f64>,
    /// The share that had signalled by each look.
    pub by_look: Vec<f64>,
    /// The share that signalled in each replicate.
    #[serde(skip)]
    pub by_replicate: Vec<f64>,
}

/// What one rule made of one outcome in one replicate.
struct Trial {
    rule: Candidate,
    rr: f64,
    /// The look of the first signal, from 0.
    first_signal: Option<usize>,
}

/// Applies the rules to one replicate. A rule that never applied to an outcome gives no trial.
fn run(replicate: &Replicate, settings: &Settings, progress: &Progress) -> Result<Vec<Trial>> {
    progress.step()?;
    let rules = if settings.rules.is_empty() { &Candidate::ALL[..] } else { &settings.rules };
    let series = Modelled::all(&replicate.study, settings)?;
    // Fitting the bias is most of the work, so it is skipped unless a rule needs it.
    let fitted = if rules.iter().any(|rule| rule.allows_for_bias()) { &series[..] } else { &[] };
    let wanted =
        bias::Wanted { leave_out: true, correction: rules.contains(&Candidate::Corrected) };
    let fits = bias::fit_all(
        fitted,
        replicate.study.periods.len(),
        settings,
        wanted,
        &Progress::default(),
    )?;
    let mut trials = Vec::new();
    for (i, truth) in replicate.truths.iter().enumerate() {
        let case = Case::new(&series[i], &fits, i)?;
        for &rule in rules {
            if let Some(first_signal) = case.first_signal(rule)? {
                trials.push(Trial { rule, rr: truth.rr, first_signal });
            }
        }
    }
    Ok(trials)
}

/// Pools the signals and the outcomes of each replicate. Outcomes of one study share a bias fit, so
/// the interval is widened to the spread between replicates.
fn clustered(counts: &[(usize, usize)]) -> Rate {
    let signals = counts.iter().map(|(signals, _)| signals).sum();
    let outcomes = counts.iter().map(|(_, outcomes)| outcomes).sum();
    let pooled = Rate::new(signals, outcomes);
    let squares: f64 =
        counts.iter().map(|&(count, of)| (count as f64 - pooled.rate * of as f64).powi(2)).sum();
    let reach = normal_deviate(0.025) * squares.sqrt() / pooled.of.max(1) as f64;
    Rate {
        lower: pooled.lower.min(pooled.rate - reach).max(0.0),
        upper: pooled.upper.max(pooled.rate + reach).min(1.0),
        ..pooled
    }
}

/// Returns how often and how soon one rule signalled at one true RR.
fn signals(runs: &[Vec<Trial>], rule: Candidate, rr: f64, weeks: usize) -> Signals {
    let first_signals = |run: &Vec<Trial>| -> Vec<Option<usize>> {
        let trials = run.iter().filter(|trial| trial.rule == rule && trial.rr == rr);
        trials.map(|trial| trial.first_signal).collect()
    };
    let firsts: Vec<_> = runs.iter().map(first_signals).collect();
    let counts: Vec<_> =
        firsts.iter().map(|run| (run.iter().flatten().count(), run.len())).collect();
    let signalled = clustered(&counts);
    let by_replicate = counts.iter().map(|&(count, of)| count as f64 / of as f64).collect();
    let looks: Vec<usize> = firsts.into_iter().flatten().flatten().collect();
    let share =
        |t: usize| looks.iter().filter(|&&look| look <= t).count() as f64 / signalled.of as f64;
    Signals {
        rule,
        rr,
        signalled,
        by_replicate,
        mean_look: (!looks.is_empty())
            .then(|| 1.0 + looks.iter().sum::<usize>() as f64 / looks.len() as f64),
        by_look: (0..weeks).map(share).collect(),
    }
}

/// Draws every replicate, and counts the signals. The caller announces `replicates` steps of
/// progress.
pub fn summarise(name: &str, settings: &Settings, progress: &Progress) -> Result<Summary> {
    if settings.persons.is_some() {
        return Err(Error::new(
            Concern::Setting,
            "person-level records are written, not summarised",
        )
        .remedy(
            "Add -o DIR and then run `seqwatch cohort DIR`, or draw them with --report FILE.",
        ));
    }
    let scenario = Scenario::new(settings)?;
    let runs: Vec<Vec<Trial>> = (0..settings.replicates)
        .into_par_iter()
        .map(|replicate| run(&scenario.draw(replicate), settings, progress))
        .collect::<Result<_>>()?;
    let mut cells: Vec<(Candidate, f64)> =
        runs.iter().flatten().map(|trial| (trial.rule, trial.rr)).collect();
    cells.sort_by(|(rule_a, rr_a), (rule_b, rr_b)| rule_a.cmp(rule_b).then(rr_a.total_cmp(rr_b)));
    cells.dedup();
    let weeks = settings.weeks as usize;
    Ok(Summary {
        name: name.into(),
        settings: settings.clone(),
        results: cells.into_iter().map(|(rule, rr)| signals(&runs, rule, rr, weeks)).collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Analyst;

    fn rate(arm: &str, changes: &[(&str, &str)], rule: Candidate, rr: f64) -> f64 {
        let (_, mut settings) = preset(arm, &Settings::default()).unwrap().remove(0);
        for (name, value) in changes {
            settings.set_named(name, value).unwrap();
        }
        settings.rules = vec![rule];
        let summary = summarise(arm, &settings, &Progress::default()).unwrap();
        summary.results.iter().find(|row| row.rr == rr).unwrap().signalled.rate
    }

    #[test]
    fn a_rule_run_alone_signals_as_it_does_among_the_others() {
        let all = Settings::of(
            "weeks=3 size-per-week=10 negative-controls=12 true-bias-sd=0.3 \
             true-rr=1.5 replicates=4",
        );
        let shares = |settings: &Settings, rule| {
            let results = summarise("", settings, &Progress::default()).unwrap().results;
            results
                .into_iter()
                .filter(|row| row.rule == rule)
                .map(|row| row.by_look)
                .collect::<Vec<_>>()
        };
        for rule in [
            Candidate::MaxSprt,
            Candidate::CalibratedP,
            Candidate::Calibrated,
            Candidate::Corrected,
        ] {
            let alone = shares(&Settings { rules: vec![rule], ..all.clone() }, rule);
            assert_eq!(alone.len(), 2, "{rule:?}");
            assert_eq!(alone, shares(&all, rule), "{rule:?}");
        }
    }

    /// Schuemie et al., section 6.2.
    #[test]
    fn under_bias_only_calibration_with_maxsprt_returns_type_1_error_to_alpha() {
        for arm in ["schuemie-hc-large-shifted", "schuemie-sccs-large-shifted"] {
            let error = |rule| {
                rate(arm, &[("replicates", "6"), ("outcomes", "1"), ("weeks", "6")], rule, 1.0)
            };
            let calibrated = error(Candidate::Calibrated);
            assert!(error(Candidate::MaxSprt) > 0.3, "{arm}");
            assert!((0.025..0.085).contains(&calibrated), "{arm}: {calibrated}");
        }
    }

    /// Bu et al., section 2.1. The standard error is 0.0035.
    #[test]
    fn an_extended_plan_overshoots_alpha_and_an_early_stop_undershoots_it() {
        let error = |plan| {
            rate(&format!("bu-schedule-{plan}"), &[("replicates", "4000")], Candidate::MaxSprt, 1.0)
        };
        let [extended, oracle, early] = ["extended", "oracle", "early-stop"].map(error);
        assert!(
            extended > 0.057 && (oracle - 0.05).abs() < 0.01 && early < 0.047,
            "{extended} {oracle} {early}"
        );
    }

    /// Li et al., Table 1: MaxSPRT misses 62% at RR 1.2.
    #[test]
    fn the_li_preset_has_the_published_power() {
        let power = rate(
            "li-middle",
            &[("replicates", "300"), ("true-rr", "1.2")],
            Candidate::MaxSprt,
            1.2,
        );
        assert!((power - 0.38).abs() < 0.08, "{power}");
    }

    /// By hand. The rate is 1 in 1,000 person-days. With days 1 to 14 at risk, a week's doses have
    /// on average 3 days at risk in that week, 7 in the next and 4 in the third. A rising uptake
    /// over three weeks is 1 : 3 : 5.
    #[test]
    fn events_and_expected_counts_follow_the_days_at_risk() {
        let doses = "rate=36525 doses-per-week=3000000";
        for (words, thousands) in [
            (doses.into(), [9.0, 39.0, 81.0]),
            // First doses keep days 1 to 6 (3, then 6 a week), and second doses follow a week
            // behind.
            (format!("{doses} dose-interval=7"), [9.0, 36.0, 84.0]),
            (format!("{doses} uptake=rising"), [3.0, 19.0, 59.0]),
            (format!("{doses} counted-by=vaccination"), [42.0, 84.0, 126.0]),
            (format!("{doses} delay=1 allow-for-delay=true"), [4.5, 21.75, 51.375]),
            ("size-per-week=59000 uptake=rising".into(), [9.0, 57.0, 177.0]),
            ("size-per-week=5000".into(), [5.0, 10.0, 15.0]),
        ] {
            let settings = Settings::of(&format!("weeks=3 risk-window=1-14 true-rr=2 {words}"));
            let study = Scenario::new(&settings).unwrap().draw(0).study;
            assert_eq!(study.periods[2].span().map(|span| (span.first, span.last)), Some((14, 20)));
            for (look, want) in
                study.outcomes[0].looks.iter().flatten().zip(thousands.map(|n| 1e3 * n))
            {
                let counts = look.counts.as_ref().unwrap();
                assert!((counts.exposure.expected() - want).abs() < 1e-6, "{words}: {counts:?}");
                assert!(
                    (counts.observed as f64 - 2.0 * want).abs() < 4.0 * (2.0 * want).sqrt(),
                    "{words}: {counts:?}"
                );
            }
        }
        assert!(
            Scenario::new(&Settings::of(&format!("{doses} weeks=3 risk-window=21-42"))).is_err()
        );
    }

    #[test]
    fn drift_and_delay_move_the_counts_as_by_hand() {
        let ratio = |words: &str| {
            let settings = Settings::of(&format!("size-per-week=1000000 weeks=2 {words}"));
            let study = Scenario::new(&settings).unwrap().draw(0).study;
            study.outcomes[0].looks[1].as_ref().unwrap().curve.peak().exp()
        };
        // With a mean delay of one week, 1/2 and then 3/4 of a week's events are in.
        for (words, expected) in [
            ("true-rr=2 drift=1.5", 3.0),
            ("delay=1", 0.625),
            ("delay=1 allow-for-delay=true", 1.0),
            ("z=3 true-rr=2 drift=4", 2.0),
            ("true-bias-mean=0.5", 0.5_f64.exp()),
        ] {
            assert!((ratio(words) / expected - 1.0).abs() < 0.005, "{words}");
        }
    }

    #[test]
    fn the_evaluation_counts_the_signals_that_the_monitor_shows() {
        for plan in ["", "rule=spending max-expected=30", "z=2"] {
            let settings = Settings::of(&format!(
                "weeks=5 size-per-week=6 negative-controls=14 true-bias-sd=0.5 alpha=0.2 {plan}"
            ));
            let analyst = Analyst::new(Scenario::new(&settings).unwrap().draw(0).study);
            let results = analyst.analyze(&settings, true, &Progress::default()).unwrap();
            for score in analyst.evaluate(&settings, &Progress::default()).unwrap().methods {
                let Some(method) = score.rule.method() else { continue };
                let by = |look| {
                    results.outcomes[1..]
                        .iter()
                        .filter(|outcome| outcome.signalled(method, look).is_some())
                        .count()
                };
                let counted: Vec<usize> =
                    score.by_effect[0].looks.iter().map(|look| look.signalled.count).collect();
                assert_eq!(counted, (0..5).map(by).collect::<Vec<_>>(), "{plan} {method:?}");
            }
        }
    }
}
