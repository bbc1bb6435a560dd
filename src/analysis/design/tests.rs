//! Every rule's exact figures against seeded simulation, and the laws that spending must obey.

use super::*;
use crate::analysis::bayesian::Bayesian;
use crate::analysis::sequential::{Seen, Test, Wald};
use crate::stats::Decision;
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Binomial, Distribution, Exp1, Gamma, Normal, Poisson};
use std::collections::HashMap;

const RUNS: usize = 20_000;

fn designed(words: &str) -> Design {
    design(&Settings::of(words), 0, &Progress::default())
        .unwrap_or_else(|error| panic!("{words}: {error}"))
}

/// Returns the rate at which events arrive on one trajectory.
fn drawn_rate(settings: &Settings, rr: f64, rng: &mut ChaCha8Rng) -> f64 {
    let bias = Normal::new(settings.bias_mean.unwrap_or(0.0), settings.bias_sd.unwrap_or(0.0))
        .unwrap()
        .sample(rng);
    let remainder: f64 = Exp1.sample(rng);
    let history = settings.historical_events.map(|events| {
        Gamma::new(events as f64, 1.0).unwrap().sample(rng) + rng.random::<f64>() * remainder
    });
    rr * bias.exp() * history.unwrap_or(1.0)
}

/// `Some(true)` for a signal and `Some(false)` for acceptance, from the rule's own statistic where
/// it has one.
fn stops(design: &Design, t: usize, count: u64, look: &Exposure) -> Option<bool> {
    let settings = &design.settings;
    let curve = look.curve(count);
    let bayesian = || Bayesian::new(settings).unwrap();
    let signals = match (settings.test, settings.rule) {
        (TestKind::Bayes, _) => {
            bayesian().rule.decide(&bayesian().posterior(&curve)) == Decision::Signal
        }
        (TestKind::EValue, _) => bayesian().mixture.log_e_value(&curve) >= -settings.alpha.ln(),
        (_, RuleKind::Wald) => {
            let wald = Wald::new(settings).unwrap();
            return Some(wald.llr(count, look))
                .filter(|llr| !(wald.below..=wald.above).contains(llr))
                .map(|llr| llr > 0.0);
        }
        (TestKind::MaxSprt, RuleKind::Flat) => {
            look.size() >= settings.delayed_start.unwrap_or(0.0)
                && curve.llr(settings.margin.ln(), settings.tail)
                    > design.boundary_llr[t].unwrap() + 1e-8
        }
        _ => {
            design.boundary[t].is_some_and(|needed| count >= needed)
                || design.lower_boundary[t].is_some_and(|allowed| count <= allowed)
        }
    };
    signals.then_some(true)
}

#[track_caller]
fn agrees(words: &str, exact: f64, simulated: f64) {
    assert!(
        (exact - simulated).abs() <= 3.8 * (exact * (1.0 - exact) / RUNS as f64).sqrt() + 1e-4,
        "{words}: {exact} against {simulated}"
    );
}

#[test]
fn simulation_confirms_alpha_power_and_length_of_every_grouped_rule() {
    let rules = [
        "",
        "tail=lower rr=0.5",
        "tail=two",
        "delta=0.1",
        "delayed-start=9",
        "margin=1.3",
        "bias-mean=0.2 bias-sd=0.25",
        "bias-mean=0.2 bias-sd=0.25 calibrate=false",
        "rule=wald",
        "rule=spending rho=2",
        "rule=spending spending=pocock tail=two",
        "rule=spending spending=obrien-fleming",
        "rule=spending spending=wald",
        "rule=spending spending=optimal power=0.6",
        "rule=spending alpha-targets=0.01,0.01,0.04,0.05",
        "rule=spending bias-sd=0.3",
        "rule=spending tail=lower rr=0.5",
        "test=bayes",
        "test=bayes match-alpha=true",
        "test=bayes prior=laplace bayes-rule=bayes-factor",
        "test=bayes prior=gamma bayes-rule=interval interval=hdi tail=two",
        "test=corrected bias-mean=0.1 bias-sd=0.2",
        "test=e-value",
    ];
    for model in ["max-expected=24", "max-events=72 z=2", "historical-events=4 max-ratio=12"] {
        for rule in
            rules.iter().filter(|rule| !(model.starts_with("hist") && rule.contains("optimal")))
        {
            let words = format!("{model} looks=6 rr=2 {rule}");
            let design = designed(&words);
            let settings = &design.settings;
            let mut rng = ChaCha8Rng::seed_from_u64(21);
            let looks: Vec<Exposure> = design
                .sizes
                .iter()
                .map(|&size| super::model(settings).unwrap().resized(size))
                .collect();
            let mut known = HashMap::new();
            let mut run = |rr: f64| {
                let rate = drawn_rate(settings, rr, &mut rng);
                let mut count = 0;
                let step = design.sizes[0];
                let stop = looks.iter().enumerate().find_map(|(t, look)| {
                    count += match settings.z {
                        Some(z) => {
                            Binomial::new(step as u64, rate / (rate + z)).unwrap().sample(&mut rng)
                        }
                        None => Poisson::new(step * rate).unwrap().sample(&mut rng) as u64,
                    };
                    (*known.entry((t, count)).or_insert_with(|| stops(&design, t, count, look)))
                        .map(|signal| (signal, look.size()))
                });
                stop.unwrap_or((false, 6.0 * step))
            };
            agrees(
                &words,
                design.alpha,
                (0..RUNS).filter(|_| run(settings.margin).0).count() as f64 / RUNS as f64,
            );
            let exact = design.performance[0];
            let runs = (0..RUNS).map(|_| run(settings.rr[0])).collect::<Vec<_>>();
            agrees(
                &words,
                exact.power,
                runs.iter().filter(|(signal, _)| *signal).count() as f64 / RUNS as f64,
            );
            assert!(
                (runs.iter().map(|(_, size)| size).sum::<f64>() / RUNS as f64 / exact.sample_size
                    - 1.0)
                    .abs()
                    < 0.02,
                "{words}"
            );
            let controls_alpha = settings.calibrate
                && (settings.test == TestKind::MaxSprt || settings.match_alpha)
                && settings.rule != RuleKind::Wald;
            assert!(!controls_alpha || design.alpha <= 0.050_000_001, "{words}");
        }
    }
}

#[test]
fn simulated_arrival_times_confirm_the_continuous_rules() {
    for rule in [
        "",
        "min-events=4",
        "delayed-start=2",
        "tail=two",
        "tail=lower rr=0.3",
        "rule=wald",
        "bias-sd=0.3",
        "historical-events=15",
    ] {
        let words = format!("max-expected=9 rr=2 {rule}");
        let design = designed(&words);
        let settings = &design.settings;
        let mut rng = ChaCha8Rng::seed_from_u64(22);
        let model = super::model(settings).unwrap();
        let end = design.sizes[design.sizes.len() - 1];
        let start = settings.delayed_start.unwrap_or(0.0);
        let stop = |count: u64, size: f64| {
            stops(&design, 0, count, &model.resized(size))
                .filter(|_| count >= settings.min_events || count == 0)
        };
        let mut run = |rr: f64| {
            let rate = drawn_rate(settings, rr, &mut rng);
            let mut size = 0.0;
            (0..)
                .find_map(|count| {
                    let next = size + Distribution::<f64>::sample(&Exp1, &mut rng) / rate;
                    // A count is likeliest to cross upwards as it arrives, and downwards just
                    // before the next does.
                    let from = f64::max(std::mem::replace(&mut size, next), start).max(1e-12);
                    let to = next.min(end);
                    let stopped = (from < to)
                        .then(|| {
                            stop(count, from)
                                .map(|signal| (signal, from))
                                .or(stop(count, to).map(|signal| (signal, to)))
                        })
                        .flatten();
                    stopped.or((next > end).then_some((false, end)))
                })
                .unwrap()
        };
        agrees(&words, design.alpha, (0..RUNS).filter(|_| run(1.0).0).count() as f64 / RUNS as f64);
        let signals: Vec<f64> = (0..RUNS)
            .map(|_| run(settings.rr[0]))
            .filter(|(signal, _)| *signal)
            .map(|(_, size)| size)
            .collect();
        agrees(&words, design.performance[0].power, signals.len() as f64 / RUNS as f64);
        let mean = signals.iter().sum::<f64>() / signals.len() as f64;
        assert!(
            settings.tail == Tail::Lower
                || (mean / design.performance[0].time_to_signal.unwrap() - 1.0).abs() < 0.03,
            "{words}: {mean}"
        );
    }
}

#[test]
fn optimal_spending_is_as_quick_as_any_power_type_with_the_same_power() {
    for plan in [
        "max-expected=30 looks=10 rr=2",
        "max-expected=80 looks=16 rr=1.5",
        "max-events=60 z=1 rr=2.5",
        "max-events=150 looks=15 z=3 rr=2",
    ] {
        for rho in [0.25, 0.6, 1.0, 1.7, 3.0] {
            let rival = designed(&format!("{plan} rule=spending rho={rho}")).performance[0];
            let optimal = |objective: &str| {
                designed(&format!(
                    "{plan} rule=spending spending=optimal objective={objective} power={}",
                    rival.power - 1e-9
                ))
            };
            let quick = optimal("time-to-signal");
            let short = optimal("sample-size");
            assert!(
                [&quick, &short].iter().all(|design| design.alpha <= 0.050_000_001
                    && design.performance[0].power >= rival.power - 1e-8),
                "{plan} {rho}"
            );
            assert!(
                quick.performance[0].time_to_signal <= rival.time_to_signal.map(|t| 1.01 * t),
                "{plan} {rho}"
            );
            assert!(short.performance[0].sample_size <= 1.01 * rival.sample_size, "{plan} {rho}");
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(96))]

    #[test]
    fn spending_keeps_within_its_target_and_never_moves_an_earlier_boundary(
        steps in prop::collection::vec((0..40_u64, 0.3..4.0), 2..9),
        spending in prop::sample::select(vec![
            "rho=0.3", "rho=3", "spending=pocock", "spending=obrien-fleming", "spending=wald",
        ]),
        tail in prop::sample::select(vec!["upper", "lower", "two"]),
        model in 0..3,
    ) {
        let limits =
            ["max-expected=60", "max-events=150 z=1", "historical-events=25 max-ratio=3"];
        let limit = limits[model as usize];
        let settings = Settings::of(&format!("rule=spending {spending} tail={tail} {limit}"));
        let look = |t: usize| {
            let so_far = steps[..=t].iter();
            if model == 1 {
                let trials = so_far.map(|&(events, z)| crate::stats::Trials { events, z });
                return Exposure::Binomial(trials.collect());
            }
            let unit = if model == 0 { 4.0 } else { 100.0 };
            let size = so_far.map(|&(events, z)| events as f64 * z / unit).sum();
            super::model(&settings).unwrap().resized(size)
        };
        let run = |looks: usize| {
            let test = Test::new(&settings, (0..looks).map(look).collect()).unwrap();
            test.run(&vec![Seen { count: 0, llr: None }; looks]).unwrap()
        };
        let all = run(steps.len());
        let fewer = run(steps.len() - 1);
        for look in &all {
            let allowed = look.alpha_target.unwrap().min(0.05) * (1.0 + 1e-7) + 1e-13;
            prop_assert!(look.alpha_spent.unwrap() <= allowed, "{all:?}");
        }
        for (before, after) in fewer.iter().zip(&all) {
            prop_assert_eq!(before.events_needed, after.events_needed);
            prop_assert_eq!(before.lower_boundary, after.lower_boundary);
        }
    }
}
