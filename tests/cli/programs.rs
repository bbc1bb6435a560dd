//! Invented results in the layouts of OHDSI's packages, IncidencePrevalence and R Sequential.

use crate::desk::{Desk, at, near, warns};
use serde_json::json;

/// The Poisson log-likelihood of 275 events where 260 are expected, with its gradient, at eight points.
fn profile() -> [Vec<String>; 3] {
    let points = (0..8).map(|i| 10_f64.ln() * (f64::from(i) / 3.5 - 1.0));
    let parts: [fn(f64) -> f64; 3] =
        [|b| b, |b| 275.0 * b - 260.0 * b.exp(), |b| 275.0 - 260.0 * b.exp()];
    parts.map(|part| points.clone().map(|b| part(b).to_string()).collect())
}

#[test]
fn a_coarse_profile_is_right_with_gradients_and_questioned_without() {
    let desk = Desk::new();
    let [points, values, gradients] = profile();
    let rows = (0..8)
        .map(|i| format!("{},{},{}\n", points[i], values[i], gradients[i]))
        .collect::<Vec<_>>()
        .concat();
    let packed = [&points, &values, &gradients].map(|column| column.join(";")).join(",");
    for table in [
        format!("log_rr,log_likelihood,gradient\n{rows}"),
        format!("point,value,derivative\n{packed}\n"),
    ] {
        near(&desk.analyze(table, ""), "outcomes.0.looks.0.rr", &[275.0 / 260.0], 0.01);
    }
    warns(
        &desk.analyze(format!("point,value\n{},{}\n", points.join(";"), values.join(";")), ""),
        "too few points",
    );
    desk.put("t.csv", format!("point,value\n{},1;2\n", points.join(";")))
        .refuses("analyze t.csv", &["2 numbers for 8"]);
}

#[test]
fn analyses_are_chosen_between_and_roles_can_be_given_apart() {
    let desk = Desk::new();
    desk.put(
        "t.csv",
        "analysis_id,outcome_id,log_rr,se_log_rr\n1,7,0.6,0.3\n2,7,0.9,0.3\n1,8,0,1\n1,9,0,1\n",
    );
    desk.refuses("analyze t.csv", &["analysis_id", "--where"]);
    desk.put("roles.csv", "outcome,role\n8,negative-control\n");
    let results =
        desk.json("analyze t.csv --where analysis_id=1 --roles roles.csv --negative-control 9");
    assert_eq!(at(&results, "outcomes.*.name"), json!(["7"]));
    near(&results, "outcomes.0.looks.0.llr", &[2.0], 1e-12);
    desk.refuses(
        "analyze t.csv --where analysis_id=1 --negative-control 10",
        &["no outcome \"10\""],
    );
    desk.put("t.csv", "week,observed,expected\n1,-5,1\n")
        .refuses("analyze t.csv", &["line 2", "suppressed"]);
}

#[test]
fn published_rates_give_the_rate_of_the_right_row() {
    let summarised = "result_id,cdm_name,group_name,group_level,strata_name,strata_level,variable_name,variable_level,estimate_name,estimate_value\n\
        1,db,outcome_cohort_name,rash,overall,overall,Outcome,,outcome_count,200\n\
        1,db,outcome_cohort_name,rash,overall,overall,Denominator,,person_years,1000000\n\
        1,db,outcome_cohort_name,rash,overall,overall,Outcome,,incidence_100000_pys,20\n";
    let wide = "outcome_cohort_name,denominator_sex,outcome_count,person_years,incidence_100000_pys\n\
        rash,Both,200,1000000,20\nrash,Male,150,500000,30\nrash,Female,50,500000,10\n";
    let ohdsi = "outcome_name,age_group,gender,outcomes,days,subjects\n\
        rash,,,200,365250000,9\nrash,20-29,Male,150,1000000,4\n";
    for rates in [summarised, wide, ohdsi] {
        let desk = Desk::new();
        let results = desk
            .put("r.csv", rates)
            .analyze("outcome,week,observed,person_years\nRash,1,6,30000\n", "--rates r.csv");
        near(&results, "outcomes.0.looks.0.expected", &[6.0], 1e-9);
    }
}

#[test]
fn the_results_of_r_sequential_open_for_its_three_models() {
    let desk = Desk::new();
    let poisson = "Test,mu0,Events,Cum. mu0,Cum. events,RR,LLR,CV,Reject H0\n1,2,3,2,3,1.5,0.2,8,No\n2,1.5,4,3.5,7,2,1.3,10,No\n";
    near(&desk.analyze(poisson, ""), "outcomes.0.looks.*.expected", &[2.0, 3.5], 0.0);
    let binomial = "Test,Cases,Controls,Cum. cases,Cum. controls,E[Cases|H0],LLR,CV,Reject H0\n1,1,3,1,3,2,0,NA,No\n2,13,10,14,13,13.5,0,19,No\n";
    near(&desk.analyze(binomial, "--z 1"), "outcomes.0.looks.*.observed", &[1.0, 14.0], 0.0);
    let from_r =
        "\"Test\" \"Cases\" \"Controls\" \"E[Cases|H0]\" \"Reject H0\"\n\"1\" 1 1 3 2 \"No\"\n";
    near(&desk.analyze(from_r, "--z 1"), "outcomes.0.looks.*.expected", &[2.0], 0.0);
    warns(&desk.analyze(binomial, "--z 2"), "z = 2 does not give");
    let conditional = "Test,Person-timeR,Events,Cum. Person-timeR,Cum. events,LLR,CV,Reject H0\n1,0.5,5,0.5,5,0,9,No\n2,0.5,9,1,14,0,9,No\n";
    near(
        &desk.analyze(conditional, "--historical-events 10"),
        "outcomes.0.looks.*.expected",
        &[5.0, 10.0],
        1e-12,
    );
    let by_z = desk.analyze("look,cases,controls,z\n1,2,2,1\n1,1,3,3\n2,1,1,1\n", "");
    near(&by_z, "outcomes.0.looks.*.expected", &[3.0, 4.0], 1e-12);
}

#[test]
fn omop_takes_the_year_of_birth_office_visits_and_other_headers() {
    let desk = Desk::new();
    desk.put("o/person.csv", "MRN,year_of_birth,birth_datetime\n1,1980,2030-01-01\n");
    desk.put(
        "o/observation_period.csv",
        "MRN,observation_period_start_date,observation_period_end_date\n1,2024-01-01,2025-12-31\n",
    );
    desk.put(
        "o/cohort.csv",
        "cohort_definition_id,subject_id,cohort_start_date\n1,1,2025-01-01\n2,1,2024-06-05\n2,1,2025-01-05\n",
    );
    desk.put(
        "o/visit_occurrence.csv",
        "MRN,visit_start_date,visit_concept_id\n1,2024-06-01,581477\n",
    );
    desk.text(
        "cohort o --vaccine 1 --column person_id=MRN --after-visit --look-every all -o c.csv",
    );
    // One event in the 28 days after the visit, and 28 days at risk.
    near(&desk.json("analyze c.csv"), "outcomes.0.looks.0.expected", &[1.0], 1e-9);
}
