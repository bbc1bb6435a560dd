//! The recursion against a plain forward sum, published values and seeded simulation.

use super::flat::Critical;
use super::*;
use crate::stats::{Tail, Trials};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Binomial, Distribution, Normal, Poisson};
use statrs::distribution::Discrete;

pub(super) const UPPER: Gate = Gate { tail: Tail::Upper, min_events: 1, start: 0.0 };
const POISSON: Exposure = Exposure::Poisson { expected: 1.0 };

pub(super) fn llr(count: u64, look: &Exposure) -> f64 {
    look.signed_llr(count, 1.0)
}

pub(super) fn equal_looks(model: &Exposure, looks: usize, size: f64) -> Schedule {
    Schedule::new((1..=looks).map(|t| model.resized(t as f64 * size)).collect())
}

fn critical(plan: &Plan, gate: Gate, null: &Effect) -> Critical {
    Search::new(plan, &llr, gate, 0.0).critical_value(null, 0.05).unwrap()
}

/// Convolve and cut, with no tilting, trimming or interpolation of ours.
fn plain_forward(increments: &[f64], cuts: &[Cut], rr: f64) -> f64 {
    let mut start = 0;
    let mut alive = vec![1.0];
    for (mean, cut) in increments.iter().map(|m| m * rr).zip(cuts) {
        let law = statrs::distribution::Poisson::new(mean).unwrap();
        let least = (mean - 9.0 * mean.sqrt()).max(0.0) as u64;
        let mut kernel: Vec<f64> =
            (least..(mean + 9.0 * mean.sqrt()) as u64 + 30).map(|k| law.pmf(k)).collect();
        let sum: f64 = kernel.iter().sum();
        for weight in &mut kernel {
            *weight /= sum;
        }
        let mut next = vec![0.0; alive.len() + kernel.len()];
        for (i, p) in alive.iter().enumerate() {
            for (slot, q) in next[i..].iter_mut().zip(&kernel) {
                *slot += p * q;
            }
        }
        start += least;
        alive = (start..)
            .zip(next)
            .map(|(k, p)| if cut.is_above(k) || cut.is_below(k) { 0.0 } else { p })
            .collect();
    }
    1.0 - alive.iter().sum::<f64>()
}

#[test]
fn the_recursion_matches_a_plain_forward_sum_at_every_scale() {
    let sizes: [&[f64]; 5] = [
        &[1e-4, 1e-3, 0.3, 2.0],
        &[1.0; 12],
        &[30.0, 0.01, 200.0, 5.0],
        &[3000.0, 9000.0, 2500.0],
        &[40_000.0; 3],
    ];
    for increments in sizes {
        let totals = crate::stats::numeric::running_totals(increments);
        let schedule =
            Schedule::new(totals.into_iter().map(|size| POISSON.resized(size)).collect());
        for tail in [Tail::Upper, Tail::Lower, Tail::Two] {
            let gate = Gate { tail, ..UPPER };
            let cuts = Rule::beyond(&llr, 2.2, gate).cuts(schedule.looks());
            for rr in [1.0, 1.004, 0.9] {
                let ours = *signal_chances(&schedule, &cuts, gate, &Effect::fixed(rr, &POISSON))
                    .last()
                    .unwrap();
                let plain = plain_forward(increments, &cuts, rr);
                assert!(
                    (ours - plain).abs() < 1e-9,
                    "{increments:?} {tail:?} {rr}: {ours} against {plain}"
                );
            }
        }
    }
}

#[test]
fn continuous_critical_values_match_r_sequential() {
    let null = Effect::fixed(1.0, &POISSON);
    for (size, min_events, want) in
        [(1.0, 1, 2.853_937), (10.0, 1, 3.467_952), (20.0, 4, 3.176_370), (1000.0, 1, 4.324_917)]
    {
        let plan = Plan::Continuous { model: POISSON, limit: Limit::Size(size) };
        let found = critical(&plan, Gate { min_events, ..UPPER }, &null);
        assert!((found.value - want).abs() < 2e-6 && found.alpha <= 0.05, "{size}: {found:?}");
    }
}

#[test]
fn grouped_critical_values_match_r_with_and_without_bias() {
    // R Sequential 4.5.1 and EmpiricalCalibration 3.1.4.
    let binomial = Exposure::binomial(1, 2.0);
    for (model, looks, bias @ (mean, sd), want) in [
        (&POISSON, 24, (0.0, 0.0), 2.851_659_1),
        (&POISSON, 24, (0.2, 0.2), 50.638_383_5),
        (&binomial, 20, (0.0, 0.0), 2.873_683_4),
        (&binomial, 20, (0.1, 0.15), 5.714_966_51),
    ] {
        let null = Effect::fixed(1.0, model).biased(mean, sd);
        let found = critical(&Plan::Looks(equal_looks(model, looks, 10.0)), UPPER, &null);
        assert!((found.value - want).abs() < 1e-6, "{model:?} {bias:?}: {found:?}");
    }
}

#[test]
fn reused_trials_give_the_same_answers_as_fresh_ones() {
    let plan = Plan::Looks(equal_looks(&POISSON, 15, 3.0));
    let mut search = Search::new(&plan, &llr, UPPER, 0.0);
    for (mean, sd) in [(0.3, 0.3), (0.0, 0.0), (-1.5, 0.1), (0.31, 0.29), (1.0, 1.0)] {
        let null = Effect::fixed(1.0, &POISSON).biased(mean, sd);
        assert_eq!(
            search.critical_value(&null, 0.05).unwrap().value,
            critical(&plan, UPPER, &null).value
        );
    }
}

/// The share of 100,000 simulated trajectories whose LLR passes `cv`.
fn simulated_alarms(looks: &[Exposure], cv: f64, (mean, sd): (f64, f64)) -> f64 {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    let cuts = Rule::beyond(&llr, cv, UPPER).cuts(looks);
    let alarms = (0..100_000).filter(|_| {
        let rr = Normal::new(mean, sd).unwrap().sample(&mut rng).exp();
        let mut count = 0;
        let mut size = 0.0;
        looks.iter().zip(&cuts).any(|(look, cut)| {
            let added = look.size() - std::mem::replace(&mut size, look.size());
            count += match look {
                _ if added == 0.0 => 0,
                Exposure::Binomial(trials) => {
                    Binomial::new(added as u64, rr / (rr + trials.last().unwrap().z))
                        .unwrap()
                        .sample(&mut rng)
                }
                _ => Poisson::new(added * rr).unwrap().sample(&mut rng) as u64,
            };
            cut.is_above(count)
        })
    });
    alarms.count() as f64 / 1e5
}

#[test]
fn simulation_confirms_the_alpha_of_uneven_looks_changing_z_and_bias() {
    let uneven: Vec<_> =
        [0.0, 0.2, 0.2, 1.7, 6.0, 6.5, 19.0, 40.0].map(|size| POISSON.resized(size)).into();
    let groups =
        [(12, 2.0), (11, 0.7), (17, 3.0), (30, 1.5)].map(|(events, z)| Trials { events, z });
    let changing: Vec<_> = (1..=4).map(|t| Exposure::Binomial(groups[..t].into())).collect();
    for looks in [uneven, changing] {
        for bias @ (mean, sd) in [(0.0, 0.0), (0.3, 0.4)] {
            let null = Effect::fixed(1.0, &looks[0]).biased(mean, sd);
            let found = critical(&Plan::Looks(Schedule::new(looks.clone())), UPPER, &null);
            let simulated = simulated_alarms(&looks, found.value, bias);
            assert!(
                found.alpha <= 0.05 && (simulated - found.alpha).abs() < 0.0025,
                "{found:?} against {simulated}"
            );
        }
    }
}

#[test]
fn a_long_plan_agrees_with_following_every_event() {
    let conditional = Exposure::Conditional { ratio: 1.0, historical: 400 };
    for (model, limit, cv, gate, (mean, sd)) in [
        (&POISSON, Limit::Size(3000.0), 4.5, UPPER, (0.0, 0.0)),
        (&POISSON, Limit::Size(310.0), 21.0, UPPER, (0.0, 0.0)),
        (&POISSON, Limit::Size(400.0), 80.0, UPPER, (0.2, 0.2)),
        (&POISSON, Limit::Size(900.0), 3.0, Gate { start: 400.0, ..UPPER }, (0.0, 0.02)),
        (&POISSON, Limit::Size(700.0), 0.5, Gate { min_events: 4, ..UPPER }, (-0.1, 0.0)),
        (&conditional, Limit::Size(1.0), 4.0, UPPER, (0.0, 0.0)),
        (&conditional, Limit::Events(450), 4.0, UPPER, (0.0, 0.0)),
    ] {
        let plan = Plan::Continuous { model: model.clone(), limit };
        let rule = Rule::beyond(&llr, cv, gate);
        let null = Effect::fixed(1.0, model).biased(mean, sd);
        let long = plan.long(&rule).unwrap();
        let effects = [1.1_f64, 3.0].map(|rr| null.biased(rr.ln(), 0.0));
        let (schedule, cuts) = plan.lay_out(&rule).unwrap();
        let clock = if let Limit::Events(events) = limit {
            Clock::Events(events)
        } else {
            Clock::Continuous
        };
        let (spent, found) = long.follow(&null, clock, &effects);
        let exact = signal_chances(&schedule, &cuts, gate, &null);
        let alpha = exact[exact.len() - 1];
        // Alpha changes by a factor of about e for each 1 in the critical value.
        assert!((long.chance(&null, 1e-20) / alpha - 1.0).abs() < 1e-8, "{limit:?}");
        assert!(
            long.steps(model).1 == cuts
                && spent.iter().zip(&exact).all(|(a, b)| (a - b).abs() < 1e-5 * alpha),
            "{limit:?}"
        );
        let figures =
            |found: &Performance| [found.power, found.sample_size, found.time_to_signal.unwrap()];
        for (found, exact) in found.iter().zip(performance(&schedule, &cuts, gate, clock, &effects))
        {
            assert!(
                figures(found).iter().zip(figures(&exact)).all(|(a, b)| (a / b - 1.0).abs() < 1e-6),
                "{found:?} {exact:?}"
            );
        }
    }
}

/// The limit of Darling and Erdős: once counts are large, the signed root of the LLR is an
/// Ornstein-Uhlenbeck process in log size. A path that has not crossed then does so at a steady
/// rate, about z·φ(z)/2·(1 − 1/z² − 2/z⁴).
#[test]
fn far_beyond_the_recursion_false_alarms_come_at_the_rate_of_a_diffusion() {
    let null = Effect::fixed(1.0, &POISSON);
    let z = 4.0_f64;
    let [before, after] = [1e7, 1e9].map(|size| {
        let plan = Plan::Continuous { model: POISSON, limit: Limit::Size(size) };
        plan.long(&Rule::beyond(&llr, z * z / 2.0, UPPER)).unwrap().chance(&null, 1e-18)
    });
    let rate = z * (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt() / 2.0
        * (1.0 - z.powi(-2) - 2.0 * z.powi(-4));
    assert!(
        (((1.0 - before) / (1.0 - after)).ln() / 100_f64.ln() / rate - 1.0).abs() < 0.01,
        "{before} {after}"
    );
}

#[test]
fn spending_at_large_counts_takes_the_least_count_that_a_plain_sum_allows() {
    let increments = [3000.0, 1500.0, 4000.0];
    let sd = 0.015;
    let schedule = Schedule::new([3000.0, 4500.0, 8500.0].map(|size| POISSON.resized(size)).into());
    let null = Effect::fixed(1.0, &POISSON).biased(0.01, sd);
    let targets = [0.01, 0.02, 0.05];
    let cuts = spend(&schedule, (&[], 3), UPPER, &null, &|t, _| targets[t]);
    let plain = |cuts: &[Cut]| {
        let nodes = (-12..=12).map(|i| f64::from(i) * 0.5);
        let each = nodes.map(|x| {
            (-0.5 * x * x).exp() * plain_forward(&increments, cuts, (0.01 + sd * x).exp())
        });
        0.5 * each.sum::<f64>() / std::f64::consts::TAU.sqrt()
    };
    let mut lenient = cuts.clone();
    lenient[2].upper = cuts[2].upper.map(|needed| needed - 1);
    assert!(plain(&cuts) <= 0.05 && plain(&lenient) > 0.05, "{cuts:?}");
    assert!((signal_chances(&schedule, &cuts, UPPER, &null)[2] - plain(&cuts)).abs() < 1e-8);
}

#[test]
fn large_counts_have_the_chances_that_summing_every_term_gives() {
    for model in [POISSON, Exposure::binomial(1, 3.0)] {
        let schedule = equal_looks(&model, 4, 9000.0);
        let gate = Gate { tail: Tail::Two, ..UPPER };
        let end = finish(&schedule, &Rule::beyond(&llr, 9.0, gate).cuts(schedule.looks()));
        let effect = Effect::fixed(1.0, &model).biased(0.01, 0.03);
        let found = end.crossings(&effect, 1e-15);
        let nodes = effect.nodes(end.resolution());
        for (found, band) in [(found.up, &end.up), (found.down, &end.down)] {
            let plain: f64 = nodes
                .iter()
                .map(|node| node.weight * band.chance(&end.law, node.beta.exp(), 1e-18))
                .sum();
            assert!(found > 0.01 && (found - plain).abs() < 1e-10, "{found} {plain}");
        }
    }
}
