//! The far ends of every range, against closed forms.

use super::{Analyst, Results};
use crate::error::Result;
use crate::input::{Inputs, Source};
use crate::progress::Progress;
use crate::settings::{Method, Settings};
use proptest::prelude::*;
use statrs::function::gamma::gamma_lr;

/// Analyses a table of series, each given as its role and its new observed and expected counts.
fn analyze(series: &[(&str, Vec<(u64, f64)>)], words: &str) -> Result<Results> {
    let rows = series.iter().enumerate().flat_map(|(i, (role, looks))| {
        looks.iter().enumerate().map(move |(t, (observed, expected))| {
            format!("s{i},{role},{},{observed},{expected:e}\n", t + 1)
        })
    });
    let table = Source::memory(
        "hard.csv",
        format!("outcome,role,look,observed,expected\n{}", rows.collect::<String>()),
    );
    let settings = Settings::of(words);
    let results =
        Analyst::new(crate::routes::counts::load(&Inputs::new(vec![table], &settings), &settings)?)
            .analyze(&settings, false, &Progress::default())?;
    for look in results.outcomes.iter().flat_map(|outcome| &outcome.looks) {
        let figures = format!(
            "{:?}",
            (
                look.evidence,
                look.maxsprt,
                look.calibrated,
                look.bayes,
                look.corrected,
                look.e_value
            )
        );
        assert!(!figures.contains("NaN"), "{figures}");
        for posterior in look.bayes.iter().chain(&look.corrected) {
            assert!(
                posterior.lower < posterior.median && posterior.median < posterior.upper,
                "{posterior:?}"
            );
        }
    }
    Ok(results)
}

proptest! {
    #![proptest_config(crate::seeded(60))]

    #[test]
    fn any_size_effect_and_alpha_agree_with_the_closed_forms(
        power in -9.0..6.0_f64,
        rr in proptest::sample::select(vec![0.0, 0.5, 1.0, 1.01, 3.0, 1000.0]),
        extra in 0..2_u64,
        looks in 1..4_usize,
        alpha in proptest::sample::select(vec![1e-6, 0.05, 0.5]),
    ) {
        let each = 10_f64.powf(power) / looks as f64;
        let new = (each * rr) as u64 + extra;
        let series = [("outcome", vec![(new, each); looks])];
        let words = format!("alpha={alpha} prior=gamma prior-shape=2 prior-rate=1");
        let results = analyze(&series, &words).unwrap();
        let look = &results.outcomes[0].looks[looks - 1];
        let k = (new * looks as u64) as f64;
        let mu = each * looks as f64;
        let llr = if k > mu { k * (k / mu).ln() - k + mu } else { 0.0 };
        prop_assert!((look.evidence.llr.unwrap() - llr).abs() < 1e-6 * (1.0 + llr));
        prop_assert!(look.maxsprt.unwrap().alpha_spent.unwrap() <= alpha * (1.0 + 1e-9));
        // The posterior is a gamma distribution, and near enough normal where its CDF is too slow.
        let bayes = look.bayes.unwrap();
        let shape = 2.0 + k;
        let rate = 1.0 + mu;
        prop_assert!((bayes.mean * rate / shape - 1.0).abs() < 1e-5, "{:?}", bayes);
        let quantiles =
            [(bayes.lower, 0.025, -1.96), (bayes.median, 0.5, 0.0), (bayes.upper, 0.975, 1.96)];
        for (quantile, p, z) in quantiles {
            let gap = if k < 1e6 {
                gamma_lr(shape, quantile * rate) - p
            } else {
                ((quantile * rate - shape) / shape.sqrt() - z) / 50.0
            };
            prop_assert!(gap.abs() < 2e-4, "{:?}", bayes);
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(12))]

    /// Controls that agree exactly have their own RR as the bias, with no spread.
    #[test]
    fn identical_controls_give_their_own_bias_and_a_wild_one_widens_it(
        power in 0.5..6.0_f64,
        ratio in 0.5..2.0_f64,
        t_model: bool,
    ) {
        let expected = 10_f64.powf(power);
        let observed = (expected * ratio) as u64;
        let mut series = vec![("negative-control", vec![(observed, expected)]); 12];
        series.push(("outcome", vec![(observed, expected)]));
        let words = if t_model { "bias-model=t" } else { "" };
        let results = analyze(&series, words).unwrap();
        let bias = results.bias[0].mle.unwrap();
        let corrected = results.outcomes[0].looks[0].corrected.unwrap();
        let log_rr = (observed as f64 / expected).ln();
        prop_assert!((bias.mean - log_rr).abs() < 1e-3 && bias.sd < 1e-2, "{:?}", bias);
        prop_assert!(corrected.lower < 1.0 && corrected.upper > 1.0);
        let wild_count = (1000.0 * expected.min(9e5)) as u64;
        series[0] = ("negative-control", vec![(wild_count, expected)]);
        let wild = analyze(&series, words).unwrap();
        prop_assert!(wild.bias[0].mle.unwrap().sd > 1.0);
        prop_assert!(wild.outcomes[0].looks[0].signal(Method::Corrected) == Some(false));
    }
}

proptest! {
    #![proptest_config(crate::seeded(24))]

    /// The alpha is added up step by step, whereas the search found it from the counts at the end.
    #[test]
    fn a_continuous_plan_of_any_length_spends_its_alpha(
        power in 2.0..7.5_f64,
        alpha in proptest::sample::select(vec![1e-8, 0.05, 0.5]),
        other in proptest::sample::select(vec![
            "", "min-events=20", "delayed-start=99", "margin=0.2", "bias-mean=-0.002",
            "bias-sd=0.01", "historical-events=50",
        ]),
    ) {
        let limit = 10_f64.powf(power);
        let settings = Settings::of(&format!("max-expected={limit} alpha={alpha} {other}"));
        let design = super::design::design(&settings, 5, &Progress::default()).unwrap();
        let is_spent = (design.alpha / alpha - 1.0).abs() < 1e-4;
        let is_held_back = design.alpha < alpha && other.starts_with("delayed");
        prop_assert!(is_spent || design.cv == Some(0.0) || is_held_back, "{}", design.alpha);
        let figures = format!("{:?}", (design.performance, design.power_curve));
        prop_assert!(design.sizes.is_sorted() && design.alpha_spent.is_sorted());
        prop_assert!(!figures.contains("NaN"));
    }
}

#[test]
fn two_thousand_looks_and_no_events_at_all_give_no_signal() {
    let quiet = |role| (role, vec![(0, 0.01); 2000]);
    let results = analyze(&[quiet("outcome"), quiet("negative-control")], "").unwrap();
    let outcome = &results.outcomes[0];
    let last = &results.outcomes[0].looks[1999];
    assert_eq!(outcome.first_signal, super::results::FirstSignals::default());
    // Garwood's upper limit for no events is −ln(0.025) over the expected count.
    assert!((last.evidence.rr_upper.unwrap() + 0.025_f64.ln() / 20.0).abs() < 1e-6);
    // Looks this close are nearly continuous, for which Kulldorff et al. give 3.628123.
    assert!((last.maxsprt.unwrap().cv.unwrap() - 3.628).abs() < 0.1);
    assert!(results.bias[1999].reason.is_some());
}

#[test]
fn a_plan_too_long_to_follow_is_refused() {
    let refusal = analyze(&[("outcome", vec![(5, 5.0)])], "max-expected=1000000 tail=two")
        .unwrap_err()
        .to_string();
    assert!(refusal.contains("--looks"), "{refusal}");
}

#[test]
fn counts_that_would_exhaust_the_memory_are_refused_or_left_uncalibrated() {
    for z in [3, 4] {
        let table = format!(
            "look,point,value,cases,controls,z\n1,0,0,2,9,3\n1,1,-1,2,9,3\n\
             2,0,0,2,2147483647,{z}\n2,1,-1,2,2147483647,{z}\n"
        );
        assert!(crate::analyze(table, &[]).unwrap_err().to_string().contains("which is the limit"));
    }
    let steep = analyze(&[("outcome", vec![(1, 0.5), (3, 6e8)])], "");
    assert!(steep.unwrap_err().to_string().contains("merge the first looks"));
    for plan in ["", "rule=spending max-expected=300000"] {
        let results =
            analyze(&[("outcome", vec![(3, 1e5); 3])], &format!("bias-mean=10 bias-sd=3 {plan}"))
                .unwrap();
        assert!(results.outcomes[0].looks[2].calibrated.unwrap().signal.is_none());
        assert!(results.warnings.iter().any(|warning| warning.to_string().contains("too wide")));
    }
}
