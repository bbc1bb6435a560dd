//! The papers' figures, sites that disagree, and the trust in a design. All the data are synthetic.

use crate::desk::{Desk, at, near, number, warns};
use crate::plans::poisson;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use std::fmt::Write;

#[test]
fn each_experiment_is_drawn_by_one_command() {
    let desk = Desk::new();
    for (flags, charts, words) in [
        ("--preset bu-schedule --replicates 50", 1, "early stop"),
        ("--preset bu-seasonal", 2, "truth 2"),
        (
            "--preset schuemie-sccs-small --replicates 2 --outcomes 4 --negative-controls 12",
            3,
            "Figure 5",
        ),
        ("--preset li --replicates 2", 3, "rate 25.4"),
        ("--true-rr 1,2 --replicates 5 --weeks 4", 2, "Power at RR 2"),
    ] {
        desk.text(&format!("simulate {flags} --report page.html --force"));
        let page = desk.read("page.html");
        assert_eq!(page.matches("<figure>").count(), charts, "{flags}");
        assert!(
            page.contains(words) && page.contains("synthetic") && !page.contains("NaN"),
            "{flags}"
        );
    }
    desk.refuses("simulate --replicates 2 --report page.html", &["--force"]);
    desk.text("simulate -o trial --negative-controls 15 --weeks 4");
    desk.text("evaluate trial/counts.csv --report scores.html");
    let page = desk.read("scores.html");
    assert!(page.contains("Time to detect half") && page.contains("Mean squared error"));
    desk.refuses("evaluate trial/counts.csv --report trial/counts.csv --force", &["input files"]);
}

#[test]
fn sites_that_disagree_are_not_pooled_in_silence() {
    let desk = Desk::new();
    let table = |far: u64| {
        format!("look,site,observed,expected\n1,A,1000,1000\n1,B,{far},100\n1,C,210,200\n")
    };
    let results = desk.analyze(table(18), "");
    warns(&results, "the sites disagree");
    assert!(number(&results, "outcomes.0.random_effects.lower") < 0.5);
    let text = desk.text("analyze table.csv").replace('\n', " ");
    assert!(text.contains("The sites disagree, with RRs from 0.18 to 1.05"), "{text}");
    desk.text("init table.csv --planned-looks 9");
    desk.text("record study.toml");
    warns(&desk.json("analyze study.toml --recorded"), "the sites disagree");
    let report = desk.text("report study.toml --recorded -o -");
    assert!(report.contains(">Random effects<") && report.contains(">Pooled<"));
    assert_eq!(at(&desk.analyze(table(95), ""), "outcomes.0.doubts"), serde_json::json!([]));
}

#[test]
fn sites_that_share_one_rr_are_doubted_about_once_in_a_hundred() {
    let mut rng = ChaCha8Rng::seed_from_u64(2701);
    let mut table = String::from("outcome,look,site,observed,expected\n");
    for (outcome, site) in (0..600).flat_map(|outcome| (1..=5).map(move |site| (outcome, site))) {
        let expected = 4.0 * f64::from(site);
        writeln!(table, "o{outcome},1,S{site},{},{expected}", poisson(1.3 * expected, &mut rng))
            .unwrap();
    }
    let doubts = at(&Desk::new().analyze(table, ""), "outcomes.*.doubts").to_string();
    assert!((1..=14).contains(&doubts.matches("sites-disagree").count()), "{doubts}");
}

/// By hand, the LLR of an estimate is z²/2: 2 at the first look and 4.5 at the second.
#[test]
fn a_given_critical_value_applies_to_estimates_and_says_what_is_not_known() {
    let desk = Desk::new();
    let results =
        desk.analyze("look,log_rr,se_log_rr\n1,0.8,0.4\n2,0.6,0.2\n", "--critical-value 3");
    near(&results, "outcomes.0.looks.*.llr", &[2.0, 4.5], 1e-9);
    assert_eq!(at(&results, "outcomes.0.first_signal.maxsprt"), 2);
    assert!(at(&results, "any_false_alarm").is_null());
    let text = desk.text("analyze table.csv --critical-value 3").replace('\n', " ");
    assert!(
        text.contains("SIGNAL since look 2") && text.contains("cannot be worked out"),
        "{text}"
    );
}

/// With no bias, calibration can only take false alarms away.
#[test]
fn with_no_bias_the_calibrated_p_signals_no_more_than_the_plain_one() {
    let flags = "--replicates 8 --outcomes 1 --rules p-value,calibrated-p";
    let results =
        Desk::new().json(&format!("simulate --preset schuemie-hc-small-unbiased {flags}"));
    let [plain, calibrated] =
        [0, 4].map(|row| number(&results, &format!("scenarios.0.results.{row}.signalled.rate")));
    assert!(plain > 0.08 && calibrated < plain + 0.01, "{plain} and {calibrated}");
}
