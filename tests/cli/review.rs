//! Who, when, how many and how robust, against hand calculation.

use crate::desk::{Desk, at, near, number};
use serde_json::json;

pub const COUNTS: &str = "outcome,week,age_group,sex,observed,doses\n\
    Myocarditis,1,12-29,male,19,500000\nMyocarditis,1,12-29,female,3,500000\n\
    Myocarditis,1,30+,male,7,500000\nMyocarditis,1,30+,female,4,500000\n";
pub const RATES: &str = "age_group,sex,rate_per_million_doses,lower,upper\n\
    12-29,male,4,2,6\n12-29,female,2,1,3\n30+,male,10,5,15\n30+,female,8,4,12\n";

#[test]
fn counts_by_age_and_sex() {
    let desk = Desk::new();
    let command = "review c.csv --rates r.csv --max-expected 50";
    let review = at(&desk.put("c.csv", COUNTS).put("r.csv", RATES).json(command), "outcomes.0");
    // Garwood's limits for 33 are 22.716 and 46.344.
    near(&review, "excess.cases", &[21.0], 1e-9);
    near(&review, "excess.per_million_lower", &[(22.716 - 12.0) / 2.0], 1e-3);
    near(&review, "excess.per_million_upper", &[(46.344 - 12.0) / 2.0], 1e-3);
    near(&review, "strata.0.levels.*.rr", &[22.0 / 3.0, 11.0 / 9.0], 1e-9);
    near(&review, "crossed.0.levels.*.expected", &[2.0, 1.0, 5.0, 4.0], 1e-9);
    // 2·(26·log(26/7) + 7·log(7/5) − 33·log(33/12)) = 6.1786 on one degree of freedom.
    near(&review, "strata.1.heterogeneity_p", &[0.01293], 1e-5);
    near(&review, "basis.*.expected", &[2.0, 1.0, 5.0, 4.0], 1e-9);
    let analysis = desk.json("analyze c.csv --rates r.csv --max-expected 50");
    let [cv, needed] = ["cv", "events_needed"]
        .map(|name| number(&analysis, &format!("outcomes.0.looks.0.maxsprt.{name}")));
    let expected = 12.0 * number(&review, "tipping.rate_multiplier");
    assert!((33.0 * (33.0 / expected).ln() - 33.0 + expected - cv).abs() < 1e-8);
    near(&review, "tipping.cases", &[34.0 - needed], 0.0);
    // The rates' interval runs from half to one and a half. At four times the rate, 48 expected make 33 neither.
    assert_eq!(
        at(&review, "grid.rows.*.within_rates_interval"),
        json!([true, true, true, true, false, false, false])
    );
    assert_eq!(
        at(&review, "grid.rows.6.conclusions"),
        json!(["excess", "excess", "none", "none", "none"])
    );
    assert!(
        desk.text(command)
            .replace('\n', " ")
            .contains("is highest in one group: age 12-29, male has RR 9.50, and the rest 1.40")
    );
}

#[test]
fn binomial_counts_and_an_outcome_with_no_signal() {
    let desk = Desk::new();
    desk.put("c.csv", "outcome,look,cases,controls,z\nA,1,30,20,2\nB,1,0,9,1\n");
    let review = desk.json("review c.csv");
    near(&review, "outcomes.0.excess.cases", &[30.0 * (1.0 - 1.0 / 3.0)], 1e-9);
    // Clopper-Pearson: no case in nine excludes a share above 1 − 0.025^(1/9).
    near(&review, "outcomes.1.excluded_rr", &[0.025_f64.powf(-1.0 / 9.0) - 1.0], 1e-6);
    desk.refuses("review c.csv --look 2", &["no look 2"]);
}

/// Eight of ten onsets fall on one of four days with equal person-time.
#[test]
fn onsets_from_a_line_list_and_a_cohort_agree() {
    let desk = Desk::new();
    let days = [7, 8, 8, 8, 8, 8, 8, 8, 8, 10];
    let each = |row: &dyn Fn(usize, i32) -> String| {
        days.iter().enumerate().map(|(i, &day)| row(i, day)).collect::<Vec<_>>().concat()
    };
    desk.put(
        "l.csv",
        format!(
            "vaccination_date,onset_date\n{}",
            each(&|_, day| format!("2025-01-06,2025-01-{day:02}\n"))
        ),
    );
    desk.put("d.csv", "date,doses\n2025-01-06,10\n2025-01-07,0\n")
        .put("r.csv", "rate_per_person_day\n0.01\n");
    desk.put(
        "p/persons.csv",
        format!(
            "person_id,birth_date,start_date,end_date\n{}",
            each(&|i, _| format!("{i},1980-01-01,2024-01-01,2025-01-31\n"))
        ),
    );
    desk.put(
        "p/vaccinations.csv",
        format!("person_id,date\n{}", each(&|i, _| format!("{i},2025-01-06\n"))),
    );
    desk.put(
        "p/events.csv",
        format!(
            "person_id,outcome,date\n0,X,2024-06-01\n{}",
            each(&|i, day| format!("{i},X,2025-01-{day:02}\n"))
        ),
    );
    for data in ["l.csv --doses d.csv --rates r.csv", "p"] {
        let review = at(&desk.json(&format!("review {data} --risk-window 1-4")), "outcomes.0");
        near(&review, "onsets.cases", &[1.0, 8.0, 0.0, 1.0], 0.0);
        near(&review, "onsets.time", &[10.0; 4], 1e-9);
        near(&review, "onset.llr", &[8.0 * 3.2_f64.ln() + 2.0 * (2.0 / 7.5_f64).ln()], 1e-9);
        assert!(number(&review, "onset.first") == 2.0 && number(&review, "onset.p") < 0.01);
    }
}

#[test]
fn one_site_among_hundreds_is_named_as_the_carrier() {
    let rows: Vec<String> = (0..300)
        .map(|site| format!("1,S{site},{},2\n", if site == 211 { 140 } else { 1 + site % 3 }))
        .collect();
    let found = Desk::new()
        .analyze(format!("look,site,observed,expected\n{}", rows.concat()), "--covariates site");
    assert!(at(&found, "outcomes.0.looks.0.carrier.group").as_str().unwrap().contains("S211"));
    assert_eq!(at(&found, "outcomes.0.looks.0.adjusted.effects").as_array().unwrap().len(), 300);
}
