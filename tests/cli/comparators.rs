//! Comparators and checks, on records small enough to work out by hand.

use crate::desk::{Desk, at, near, number};
use std::fmt::Write;

/// Each person's site, day of vaccination and days of events. All are observed from 2023 to `end`.
fn records(persons: &[(&str, &str, &[&str])], end: &str) -> Desk {
    let mut tables = [
        "person_id,birth_date,start_date,end_date,site",
        "person_id,date",
        "person_id,outcome,date",
    ]
    .map(String::from);
    for (id, (site, dosed, events)) in persons.iter().enumerate() {
        write!(tables[0], "\n{id},1980-01-01,2023-01-01,{end},{site}").unwrap();
        write!(tables[1], "\n{id},{dosed}").unwrap();
        for day in *events {
            write!(tables[2], "\n{id},X,{day}").unwrap();
        }
    }
    let desk = Desk::new();
    for (name, table) in ["persons", "vaccinations", "events"].iter().zip(tables) {
        desk.put(&format!("r/{name}.csv"), table);
    }
    desk
}

fn counted(desk: &Desk, command: &str) -> serde_json::Value {
    desk.text(&format!("{command} -o c.csv --force"));
    desk.json("analyze c.csv")
}

#[test]
fn concurrent_comparators_share_the_day_and_the_site() {
    // On 30 January those dosed on the 1st are comparators, and those dosed on the 25th at risk.
    let early = "2024-01-01";
    let late = "2024-01-25";
    let event: &[&str] = &["2024-01-30"];
    let desk = records(
        &[("A", late, event), ("A", early, event), ("A", early, &[]), ("B", early, &[])],
        "2024-06-30",
    );
    let command = "cohort r --design concurrent --look-every all";
    near(&counted(&desk, command), "outcomes.0.looks.0.rr", &[3.0], 1e-6);
    near(&counted(&desk, &format!("{command} --adjust")), "outcomes.0.looks.0.rr", &[2.0], 1e-6);
    desk.put(
        "l.csv",
        format!(
            "vaccination_date,onset_date,reactions\n{late},2024-01-30,X\n{early},2024-01-30,X\n"
        ),
    );
    desk.put("d.csv", format!("date,doses\n{early},3\n2024-01-02,0\n{late},1\n"));
    let list = counted(
        &desk,
        "prepare l.csv --doses d.csv --comparator concurrent --risk-window 1-21 --control-window 22-42",
    );
    near(&list, "outcomes.0.looks.4.rr", &[3.0], 1e-6);
}

#[test]
fn several_windows_are_fitted_together() {
    // 731 days: 10 in each window, and the 5 between them among the 711 of control time.
    let events = ["2024-01-02", "2024-01-03", "2024-01-14", "2024-01-20", "2023-06-01"];
    let desk = records(&[("A", "2024-01-01", &events)], "2024-12-31");
    let results = counted(
        &desk,
        "cohort r --design sccs --pre-exposure 0 --look-every all --risk-windows 1-10,16-25",
    );
    near(&results, "outcomes.*.looks.0.rr", &[71.1, 35.55], 0.01);
    desk.refuses("cohort r --design sccs --risk-windows 1-10,10-25 -o d.csv", &["overlapping"]);
}

#[test]
fn a_matched_season_takes_the_rate_of_the_same_month() {
    let desk =
        records(&[("A", "2024-01-01", &["2023-01-05", "2023-01-20", "2023-07-01"])], "2024-12-31");
    let command = "cohort r --look-every all --risk-window 1-10";
    near(&counted(&desk, command), "outcomes.0.looks.0.expected", &[30.0 / 365.0], 1e-9);
    near(
        &counted(&desk, &format!("{command} --match-season")),
        "outcomes.0.looks.0.expected",
        &[20.0 / 31.0],
        1e-9,
    );
}

#[test]
fn a_failed_check_is_said_in_the_verdict() {
    let person = ("A", "2024-01-01", &["2023-12-20", "2024-01-05"][..]);
    let desk =
        records(&[person, person, person, ("A", "2024-01-01", &["2023-03-01"])], "2024-12-31");
    let cohort = desk.json("cohort r --design sccs --look-every all -o c.csv");
    // Three events in 30 days, and one in the 731 - 30 - 28 others.
    near(&cohort, "outcomes.0.diagnostics.pre_exposure.rr", &[3.0 * 673.0 / 30.0], 1e-4);
    assert_eq!(
        (number(&cohort, "accrual.0.persons"), number(&cohort, "outcomes.0.diagnostics.events.0")),
        (4.0, 3.0)
    );
    near(&cohort, "accrual.0.person_years", &[4.0 * 28.0 / 365.25], 1e-9);
    for command in ["analyze c.csv", "review r --design sccs"] {
        assert!(desk.text(command).replace('\n', " ").contains("commoner just before a dose"));
    }
    desk.put("r/persons.csv", desk.read("r/persons.csv").replacen("2024-12-31", "2024-01-06", 3));
    let ended = desk.json("cohort r --design sccs -o c.csv --force");
    assert_eq!(at(&ended, "outcomes.0.diagnostics.end_of_observation.passes"), false);
}

#[test]
fn other_vaccines_give_the_proportional_reporting_ratio() {
    let mut list = "vaccination_date,onset_date,vaccine,reactions".to_owned();
    for (vaccine, reaction, reports) in
        [("New", "Rash", 6), ("New", "Fever", 4), ("Old", "Rash", 2), ("Older", "Fever", 18)]
    {
        list += &format!("\n2025-01-06,2025-03-07,{vaccine},{reaction}").repeat(reports);
    }
    let desk = Desk::new();
    desk.put("l.csv", list);
    let results =
        counted(&desk, "prepare l.csv --vaccine New --reaction Rash --comparator other-vaccines");
    near(&results, "outcomes.0.looks.0.rr", &[(6.0 / 10.0) / (2.0 / 20.0)], 1e-6);
    assert!(desk.text("analyze c.csv").replace('\n', " ").contains("measures reporting, not risk"));
    desk.text("init c.csv --max-events 50");
    desk.text("record study.toml");
    assert!(
        desk.text("analyze study.toml --recorded")
            .replace('\n', " ")
            .contains("measures reporting, not risk")
    );
    desk.refuses(
        "prepare l.csv --reaction Rash --comparator other-vaccines -o d.csv",
        &["--vaccine"],
    );
}

#[test]
fn a_grid_gives_what_each_combination_gives_alone() {
    let desk = Desk::new();
    desk.text("simulate --persons 3000 --negative-controls 6 -o r");
    desk.text("cohort r --design historical --design scri --control-window 43-71 --risk-window 1-14 --risk-window 1-28 -o c.csv");
    desk.text("cohort r --risk-window 1-14 -o one.csv");
    assert_eq!(desk.read("c-grid/historical_1-14.csv"), desk.read("one.csv"));
    desk.text("cohort r --risk-window 1-14 --dose 1 --dose 2 -o either.csv");
    assert_eq!(desk.read("either.csv"), desk.read("one.csv"));
    assert_eq!(desk.read("c-grid/scri_1-28.csv"), desk.read("c.csv"));
    assert_eq!(at(&desk.json("evaluate c-grid"), "studies").as_array().unwrap().len(), 4);
    assert!(!at(&desk.json("analyze c.csv"), "warnings").to_string().contains("read as a month"));
    assert!(desk.text("evaluate c-grid").contains("Best rule"));
}
