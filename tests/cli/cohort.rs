//! `cohort`, on records small enough to work by hand.

use crate::desk::{Desk, at, near, warns};
use serde_json::json;

/// Three persons seen through 2020 and 2021. Two are vaccinated on 1 March 2021.
fn records() -> Desk {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("site")).unwrap();
    let persons = ["a,1975-05-05,F", "b,1975-06-06,M", "c,1975-07-07,M"]
        .map(|p| format!("{p},2020-01-01,2021-12-31\n"))
        .concat();
    desk.put(
        "site/persons.csv",
        format!("person_id,birth_date,sex,start_date,end_date\n{persons}d,1980-01-01,F,2021-01-01,2020-01-01\n"),
    );
    desk.put("site/vaccinations.csv", "person_id,date\na,2021-03-01\nb,2021-03-01\n");
    desk.put(
        "site/events.csv",
        "person_id,outcome,date\na,fit,2021-03-10\na,fit,2020-06-01\nb,fit,2021-01-20\nc,fit,2020-09-09\nb,fit,2021-04-20\n\
         c,fit,2019-01-01\nnobody,fit,2021-03-10\nd,fit,2020-06-01\n",
    );
    desk
}

fn last_look(desk: &Desk, flags: &str) -> serde_json::Value {
    desk.text(&format!("cohort site -o out.csv --force {flags}"));
    desk.json("analyze out.csv")["outcomes"][0]["looks"].as_array().unwrap().last().unwrap().clone()
}

#[test]
fn each_design_gives_the_rate_ratio_worked_by_hand() {
    let desk = records();
    for (flags, rr) in [
        // 3 events in 3 × 365 historical days, and 1 in 56 days at risk.
        ("", 365.0 / 56.0),
        // By sex the rates are 1 in 365 days and 2 in 730.
        ("--adjust", 365.0 / 56.0),
        ("--history-start 2020-07-01 --history-end 2020-12-31", 552.0 / 56.0),
        // Both cases have 28 days at risk and 731 − 28 − 30 others, which hold 3 events.
        ("--design sccs", 673.0 / 28.0 / 3.0),
        ("--design sccs --after-vaccination", 277.0 / 28.0),
        ("--design scri", 29.0 / 28.0),
        ("--control-window 43-71", 29.0 / 28.0),
    ] {
        near(&last_look(&desk, flags), "rr", &[rr], 1e-4);
    }
    assert_eq!(last_look(&desk, "--design sccs --first-event-only")["observed"], 0);
}

#[test]
fn a_look_knows_nothing_of_what_came_later() {
    let desk = records();
    let march = last_look(&desk, "--design sccs --end 2021-03-31");
    last_look(&desk, "--design sccs");
    assert_eq!(desk.json("analyze out.csv")["outcomes"][0]["looks"][0]["llr"], march["llr"]);
    // By then 456 days had passed, with two events in control time.
    near(&march, "rr", &[398.0 / 28.0 / 2.0], 1e-4);
}

#[test]
fn every_row_is_accounted_for() {
    let desk = records();
    for design in ["historical", "sccs", "scri"] {
        let found = desk.json(&format!("cohort site -o out.csv --force --design {design}"));
        for table in found["attrition"].as_object().unwrap().values() {
            let entries =
                ["used", "left_out"].into_iter().flat_map(|fate| table[fate].as_array().unwrap());
            assert_eq!(
                table["rows"],
                entries.map(|entry| entry["count"].as_u64().unwrap()).sum::<u64>()
            );
        }
        let reasons = at(&found, "attrition.events.left_out").as_array().unwrap().clone();
        assert!(
            reasons
                .contains(&json!({ "what": "an unknown person", "count": 1, "first_lines": [8] })),
            "{reasons:?}"
        );
        assert_eq!(at(&found, "attrition.periods.left_out.0.what"), "an end before its start");
        warns(&found, "impossible");
    }
    assert!(!desk.read("out.csv").contains("1975"));
}

#[test]
fn an_omop_export_gives_what_the_plain_tables_give() {
    let desk = records();
    std::fs::create_dir(desk.path("omop")).unwrap();
    desk.put(
        "omop/PERSON.csv",
        "PERSON_ID,GENDER_CONCEPT_ID,YEAR_OF_BIRTH,MONTH_OF_BIRTH\n1,8532,1975,5\n2,8507,1975,\n3,8507,1975,7\n",
    );
    desk.put(
        "omop/observation_period.csv",
        "observation_period_id,person_id,observation_period_start_date,observation_period_end_date\n\
         1,1,2020-01-01,2020-12-31\n2,1,2021-01-01,2021-12-31\n3,2,2020-01-01,2021-12-31\n4,3,2020-01-01,2021-12-31\n",
    );
    desk.put(
        "omop/cohort.csv",
        "cohort_definition_id,subject_id,cohort_start_date\n7,1,2021-03-01\n7,2,2021-03-01\n\
         9,1,2021-03-10\n9,1,2020-06-01\n9,2,2021-01-20\n9,3,2020-09-09\n9,2,2021-04-20\n",
    );
    desk.put(
        "omop/cohort_definition.csv",
        "cohort_definition_id,cohort_definition_name\n7,jab\n9,fit\n",
    );
    desk.put(
        "omop/visit_occurrence.csv",
        "person_id,visit_concept_id,visit_start_date\n1,9202,2020-05-20\n3,9201,2020-09-01\n",
    );
    desk.put("site/visits.csv", "person_id,date\na,2020-05-20\n");
    for design in ["--adjust", "--after-visit", "--design sccs"] {
        assert_eq!(
            desk.text(&format!("cohort omop --vaccine jab -o - {design}")),
            desk.text(&format!("cohort site -o - {design}"))
        );
    }
    desk.refuses("cohort omop -o -", &["which cohort is the exposure", "--vaccine"]);
}

#[test]
fn the_curves_of_sites_add_and_roles_flow_through() {
    let desk = Desk::new();
    for seed in [1, 2] {
        desk.text(&format!(
            "simulate --persons 2000 --rate 30000 --weeks 12 --true-rr 3 --negative-controls 6 --seed {seed} -o s{seed}"
        ));
        desk.text(&format!("cohort s{seed} --design sccs -o sccs{seed}.csv"));
        desk.text(&format!("cohort s{seed} --adjust -o historical{seed}.csv"));
    }
    for files in [
        "sccs1.csv sccs2.csv",
        "historical1.csv historical2.csv",
        "historical1.csv historical2.csv --model conditional",
    ] {
        let both = desk.json(&format!("analyze {files}"));
        assert_eq!(
            (at(&both, "bias.2.controls"), at(&both, "outcomes.0.looks.2.maxsprt.signal")),
            (json!(6), json!(true))
        );
        let site = |i: usize| {
            crate::desk::number(&both, &format!("outcomes.0.sites.{i}.looks.2.observed"))
        };
        near(&both, "outcomes.0.looks.2.observed", &[site(0) + site(1)], 0.0);
        near(&both, "outcomes.0.looks.2.rr", &[3.0], 0.5);
    }
}

#[test]
fn identifiers_match_with_a_point_and_a_table_that_matches_nobody_is_refused() {
    let desk = records();
    desk.put(
        "site/persons.csv",
        "person_id,birth_date,start_date,end_date\n1,1975-05-05,2020-01-01,2021-12-31\n",
    );
    desk.put("site/vaccinations.csv", "person_id,date\n1.0,2021-03-01\n");
    desk.refuses("cohort site -o -", &["events.csv", "an unknown person"]);
    desk.put(
        "site/events.csv",
        "person_id,outcome,date\n1.0,410.0,2021-03-10\n1,410.0,2020-06-01\n",
    );
    near(&last_look(&desk, ""), "rr", &[365.0 / 28.0], 1e-9);
    assert!(desk.read("out.csv").contains("410.0,"));
}

#[test]
fn what_cannot_be_done_is_refused_with_a_remedy() {
    let desk = records();
    desk.refuses("cohort site -o - --pre-exposure 5", &["does not apply", "--design"]);
    desk.refuses("cohort site -o - --after-visit", &["visits.csv"]);
    desk.refuses("cohort site -o - --age-cuts 18", &["unit"]);
    desk.refuses("cohort site -o - --design scri --control-window 20-40", &["overlaps"]);
    desk.refuses("cohort site -o site/events.csv --force", &["input"]);
    desk.refuses("analyze site", &["seqwatch cohort"]);
    desk.put("site/vaccinations.csv", "person_id,date\na,01/03/2021\n");
    desk.refuses("cohort site -o -", &["vaccinations.csv", "line 2", "--date-order"]);
}

/// Four persons seen through 2020 and 2021, each with a first dose. Ann alone has a second.
fn mixed_records() -> Desk {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("site")).unwrap();
    let persons = ["ann,F,North,yes", "bea,F,South,no", "cal,M,North,no", "dan,M,South,no"]
        .map(|person| format!("{person},1975-05-05,2020-01-01,2021-12-31\n"))
        .concat();
    desk.put(
        "site/persons.csv",
        format!("person_id,gender,site,frail,birth_date,start_date,end_date\n{persons}"),
    );
    desk.put(
        "site/vaccinations.csv",
        "person_id,date,vaccine,lot\n\
         ann,2021-03-01,A,x\nann,2021-09-01,A,y\nbea,2021-02-08,B,x\n\
         cal,2021-03-01,A,y\ndan,2021-03-01,B,y\n",
    );
    // After the latest dose, Ann's fall on days 9 and 4, Bea's on 31, Cal's on 5, and Dan's on 2.
    desk.put(
        "site/events.csv",
        "person_id,outcome,date\n\
         ann,fit,2020-06-01\nann,fit,2021-03-10\nann,fit,2021-09-05\nbea,fit,2021-03-11\n\
         cal,fit,2020-09-09\ncal,fit,2020-10-09\ncal,fit,2021-03-06\ndan,fit,2021-03-03\n",
    );
    desk
}

/// Analyses the folder as a study with one look.
fn study(desk: &Desk, flags: &str) -> serde_json::Value {
    let is_historical = ["sccs", "scri", "concurrent"].iter().all(|design| !flags.contains(design));
    let limit = if is_historical { "--max-expected" } else { "--max-events" };
    desk.text(&format!("init site --look-every all {limit} 90 -o s.toml --force {flags}"));
    desk.json("analyze s.toml")
}

#[test]
fn where_chooses_persons_in_every_design() {
    let desk = mixed_records();
    for (design, observed, rr) in [
        // The women have 1 event in 2 × 365 historical days, and 2 in 3 × 28 days at risk.
        ("--design historical", 2.0, 2.0 / 84.0 * 730.0),
        ("--adjust", 2.0, 2.0 / 84.0 * 730.0),
        // On 10 and 11 March, Ann is at risk and Bea is a comparator. In September nobody is one.
        ("--design concurrent", 1.0, 1.0),
        // Ann's two events are at risk, and Bea's is in a control window of the same length.
        ("--design scri --control-window 29-56", 2.0, 2.0),
    ] {
        let flags = format!("{design} --where sex=female");
        let found = study(&desk, &flags);
        near(&found, "outcomes.0.looks.0.observed", &[observed], 0.0);
        near(&found, "outcomes.0.looks.0.rr", &[rr], 1e-4);
        near(&last_look(&desk, &flags), "rr", &[rr], 1e-4);
    }
    // Ann has 2 events in 56 days at risk, and 1 in 731 − 56 − 60 others.
    let found = study(&desk, "--design sccs --where frail=yes");
    near(&found, "outcomes.0.looks.0.rr", &[2.0 / 56.0 * 615.0], 1e-3);
}

#[test]
fn where_chooses_vaccinations_and_the_others_are_no_control_time() {
    let desk = mixed_records();
    // Ann's dose of lot y has 1 event in 28 days. That after lot x is set aside with its window.
    let found = study(&desk, "--design sccs --where frail=yes --where lot=y");
    near(&found, "outcomes.0.looks.0.rr", &[615.0 / 28.0], 1e-3);
    for (condition, flag) in [("vaccine=B", "--vaccine B"), ("dose=2", "--dose 2")] {
        assert_eq!(
            desk.text(&format!("cohort site -o - --where {condition}")),
            desk.text(&format!("cohort site -o - {flag}"))
        );
    }
}

#[test]
fn by_runs_any_design_for_each_group() {
    let desk = mixed_records();
    for (design, by, levels, observed) in [
        ("--design sccs", "sex", ["female", "male"], [2.0, 2.0]),
        ("--design sccs", "site", ["North", "South"], [3.0, 1.0]),
        ("--design scri --control-window 29-56", "vaccine", ["A", "B"], [3.0, 1.0]),
        ("--design historical", "dose", ["1", "2"], [3.0, 1.0]),
        ("--adjust", "sex", ["female", "male"], [2.0, 2.0]),
        // Only on 10 March was a woman at risk beside a comparator. No man ever was.
        ("--design concurrent", "sex", ["female", "male"], [1.0, 0.0]),
    ] {
        let flags = format!("{design} --by {by}");
        let found = study(&desk, &flags);
        assert_eq!(found["outcomes"].as_array().unwrap().len(), 2, "{flags}");
        for i in 0..2 {
            assert_eq!(found["outcomes"][i]["by"][by], levels[i], "{flags}");
            near(&found, &format!("outcomes.{i}.looks.0.observed"), &[observed[i]], 0.0);
        }
    }
    // The South has no historical event. The North has 3 in 730 days, and 84 days at risk.
    let found = study(&desk, "--by site");
    near(&found, "outcomes.0.looks.0.expected", &[3.0 * 84.0 / 730.0], 1e-9);
    warns(&found, "\"South\" is NOT TESTED");
}

#[test]
fn those_who_are_not_chosen_are_accounted_for() {
    let desk = mixed_records();
    for flags in
        ["--where sex=male --design sccs", "--where site=North --where season=Sep --match-season"]
    {
        let found = desk.json(&format!("cohort site -o out.csv --force {flags}"));
        for table in found["attrition"].as_object().unwrap().values() {
            let entries =
                ["used", "left_out"].into_iter().flat_map(|fate| table[fate].as_array().unwrap());
            assert_eq!(
                table["rows"],
                entries.map(|entry| entry["count"].as_u64().unwrap()).sum::<u64>()
            );
        }
        let unchosen = json!({ "what": "not chosen", "count": 2, "first_lines": [] });
        assert!(at(&found, "attrition.persons.left_out").as_array().unwrap().contains(&unchosen));
    }
}

#[test]
fn a_condition_that_cannot_be_met_is_refused() {
    let desk = mixed_records();
    desk.refuses("cohort site -o - --where region=East", &["\"region\"", "\"frail\""]);
    desk.refuses("cohort site -o - --where site=East", &["persons.csv", "\"North\""]);
    desk.refuses("cohort site -o - --where sex=male --where frail=yes", &["all the conditions"]);
    desk.refuses("cohort site -o - --where sex=male --where lot=x", &["nobody who is chosen"]);
    desk.refuses("cohort site -o - --where outcome=rash", &["\"rash\"", "\"fit\""]);
    desk.refuses("cohort site -o - --where dose=1 --dose 2", &["conflicts"]);
}

#[test]
fn only_a_setting_that_no_design_uses_is_called_idle() {
    let desk = mixed_records();
    let cohort = |flags: &str| desk.json(&format!("cohort site -o out.csv --force {flags}"));
    warns(&cohort("--design historical --pre-exposure 30"), "pre-exposure has no effect");
    for found in [
        cohort("--design sccs --design historical --pre-exposure 30"),
        study(&desk, "--design sccs --pre-exposure 14 --risk-window 1-21 --vaccine A --dose 1"),
        study(&desk, "--adjust --clean-window 7 --risk-window 1-21 --where sex=female"),
    ] {
        assert!(!found["warnings"].to_string().contains("no effect"), "{}", found["warnings"]);
    }
}

#[test]
fn a_period_with_no_end_draws_the_remedy() {
    let desk = mixed_records();
    let persons = desk.read("site/persons.csv");
    desk.put("site/persons.csv", persons.replacen("2021-12-31", "", 1));
    warns(&desk.json("cohort site -o out.csv --design sccs"), "--end closes open periods");
    desk.put("site/persons.csv", persons.replace("2021-12-31", ""));
    desk.refuses("cohort site -o -", &["line 2 has no end date; --end closes open periods"]);
}
