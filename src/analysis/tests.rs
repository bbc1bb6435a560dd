//! Groups, the dating and the reporting fraction, on studies built by hand.

use super::{Analyst, Results};
use crate::notice::Concern;
use crate::output;
use crate::progress::Progress;
use crate::settings::{Candidate, Dating, Method, Override, Settings};
use crate::stats::{Curve, Exposure};
use crate::study::{Cell, Dimension, Group, Observation, Period, Role, Series, Study};
use serde_json::{Value, json};

/// Two looks, each of 1,000 doses and 100 expected events.
fn series(outcome: &str, vaccine: &str, role: Role, rr: f64) -> Series {
    let group = Group { outcome: outcome.into(), by: vec![("vaccine".into(), vaccine.into())] };
    let cell = |look| Cell {
        look,
        strata: vec![0],
        observed: 100.0 * rr,
        expected: 100.0,
        doses: Some(1000.0),
        ..Cell::default()
    };
    let total = |expected: f64| {
        Some(Observation::of_counts((expected * rr) as u64, Exposure::Poisson { expected }))
    };
    Series {
        name: group.name(),
        group: Some(group),
        role,
        looks: vec![total(100.0), total(200.0)],
        cells: vec![cell(0), cell(1)],
        ..Series::default()
    }
}

/// Fever has RR 2 after each vaccine. The controls have RR 1 after A and 2 after B, and C has none.
pub fn three_vaccines() -> Study {
    let mut outcomes: Vec<Series> =
        ["A", "B", "C"].map(|vaccine| series("Fever", vaccine, Role::Outcome, 2.0)).into();
    for (vaccine, rr) in [("A", 1.0), ("B", 2.0)] {
        outcomes.extend(
            (0..8).map(|i| series(&format!("Control {i}"), vaccine, Role::NegativeControl, rr)),
        );
    }
    let mut sex = Dimension::named("sex");
    sex.level("female");
    let mut study = Study {
        periods: ["1", "2"].map(|label| Period { label: label.into(), ..Period::default() }).into(),
        look_noun: crate::study::LookUnit::Week,
        counted_by: Some(Dating::Report),
        outcomes,
        strata: vec![sex],
        ..Study::default()
    };
    study.account.remark(Concern::Plan, "counts.csv", "a title was skipped");
    study
}

fn analyze(study: Study, words: &str) -> Results {
    Analyst::new(study).analyze(&Settings::of(words), false, &Progress::default()).unwrap()
}

#[test]
fn a_series_is_corrected_by_the_controls_of_its_own_group() {
    let results = analyze(three_vaccines(), "");
    let [a, b, c] = &results.outcomes[..] else { panic!() };
    let bias = |outcome| results.bias_of(Some(outcome))[1].mle.map(|fit| fit.mean);
    assert!(
        bias(a).unwrap().abs() < 1e-3
            && (bias(b).unwrap() - 2_f64.ln()).abs() < 1e-3
            && bias(c).is_none()
    );
    for rule in [Method::Calibrated, Method::Corrected] {
        assert_eq!(
            [a, b, c].map(|outcome| outcome.looks[1].signal(rule)),
            [Some(true), Some(false), None]
        );
    }
    let verdict = |outcome| output::verdict::verdict(&results, outcome, 1).to_string();
    assert!(
        verdict(b).contains("run high too (×2.00)")
            && verdict(c).contains("this group has no negative controls")
    );
    assert!(
        results.warnings[0].to_string().contains("\"Fever (vaccine C)\""),
        "{:?}",
        results.warnings
    );
}

#[test]
fn the_evaluation_judges_each_control_within_its_group() {
    let evaluation = Analyst::new(three_vaccines())
        .evaluate(&Settings::default(), &Progress::default())
        .unwrap();
    let score = |rule| evaluation.methods.iter().find(|score| score.rule == rule).unwrap();
    assert_eq!(
        [Candidate::MaxSprt, Candidate::Corrected].map(|rule| score(rule).false_alarms),
        [8, 0]
    );
    // One fit over both groups would be too wide to see an RR of 1.5 in A.
    assert_eq!(score(Candidate::Corrected).by_effect[1].last().signalled.count, 16);
}

#[test]
fn every_output_gives_the_group_and_the_dating() {
    let results = analyze(three_vaccines(), "");
    let all: Value = serde_json::from_str(&output::json(&results)).unwrap();
    let b = &all["outcomes"][1];
    assert_eq!(
        json!([b["name"], b["by"], b["series"]]),
        json!(["Fever", {"vaccine": "B"}, "Fever (vaccine B)"])
    );
    assert_eq!(
        json!([all["counted_by"], all["settings"]["counted-by"], b["looks"][1]["doses"]]),
        json!(["report", "report", 2000.0])
    );
    assert_eq!(all["remarks"], json!(["counts.csv: a title was skipped"]));
    assert!(all["outcomes"][0].get("bias").is_none() && b["bias"][1]["controls"] == 8);
    let csv = output::csv::analysis(&results);
    assert!(
        csv.contains(",series,by_vaccine,counted_by")
            && csv.contains(",2000.0,,Fever (vaccine B),B,report")
    );
    let text = output::monitoring::text(&results, 132);
    let page = output::report::html(&results, &[], "");
    assert!([&text, &page].iter().all(|output| output.contains("counted by date of report")));
    assert!(
        text.contains("negative controls, vaccine B")
            && !text.contains("title")
            && page.contains("a title was skipped")
    );
    assert!(page.find("too few for a full bias fit") < page.find("</section"));
}

#[test]
fn a_name_means_every_group_and_a_label_means_one() {
    let set_alpha = |outcome: &str, alpha: &str| Override {
        outcome: outcome.into(),
        key: crate::settings::Key::Alpha,
        texts: vec![alpha.into()],
    };
    let overrides = vec![set_alpha("Fever (vaccine B)", "0.01"), set_alpha("fever", "0.1")];
    let alphas = |outcome: &str| {
        let settings = Settings {
            outcome: vec![outcome.into()],
            overrides: overrides.clone(),
            ..Settings::default()
        };
        let results =
            Analyst::new(three_vaccines()).analyze(&settings, false, &Progress::default()).unwrap();
        results.outcomes.iter().map(|outcome| outcome.settings.alpha).collect::<Vec<_>>()
    };
    assert_eq!(alphas("fever"), [0.1, 0.01, 0.1]);
    assert_eq!(alphas("Fever (vaccine B)"), [0.01]);
}

#[test]
fn a_reporting_fraction_multiplies_expected_counts_and_nothing_else() {
    let analyst = Analyst::new(three_vaccines());
    let run =
        |words: &str| analyst.analyze(&Settings::of(words), false, &Progress::default()).unwrap();
    let adjusted = |results: &Results| {
        results.outcomes[0].looks[1].adjusted.as_ref().unwrap().posterior.median
    };
    run("");
    let half = run("reporting-fraction=0.5 covariates=sex");
    assert!((half.bias[1].mle.unwrap().mean - 2_f64.ln()).abs() < 1e-3);
    assert_eq!(adjusted(&half), adjusted(&run("rate-multiplier=0.5 covariates=sex")));
    assert!(output::monitoring::text(&half, 132).contains("reporting fraction of 0.5."));
    for results in [half, run("reporting-fraction=0.5 historical-events=400")] {
        assert_eq!(results.outcomes[0].looks[1].evidence.expected, Some(100.0));
    }
    let estimate =
        Observation { curve: Curve::Normal { estimate: 3_f64.ln(), se: 0.3 }, counts: None };
    for seen in [Observation::of_counts(30, Exposure::binomial(40, 1.0)), estimate] {
        let outcomes = vec![Series { looks: vec![Some(seen)], ..Series::default() }];
        let results = analyze(
            Study {
                periods: vec![Period { label: "1".into(), ..Period::default() }],
                outcomes,
                ..Study::default()
            },
            "reporting-fraction=0.5",
        );
        assert!((results.outcomes[0].looks[0].evidence.rr.unwrap() - 3.0).abs() < 1e-9);
        assert!(results.warnings[0].to_string().contains("reporting-fraction has no effect"));
    }
}
