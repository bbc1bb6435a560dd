//! Line lists as they are really kept. All are synthetic, and each count is made by hand.

use crate::desk::{Desk, at, near, warns};

use serde_json::{Value, json};

const REVIEW: &str = "review l.csv --doses d.csv --rates r.csv --reaction Myocarditis";
const PREPARE: &str = "prepare l.csv --doses d.csv --reaction Myocarditis";
const HEADER: &str = "Report ID,Vaccination date,Onset date,Reactions";

fn desk(list: &str) -> Desk {
    let desk = Desk::new();
    desk.put("d.csv", "week_starting,doses\n2024-03-04,500000\n");
    desk.put("r.csv", "outcome,rate_per_million_doses\nMyocarditis,8\n").put("l.csv", list);
    desk
}

/// Checks the events in the table of counts, and returns the review of the list itself.
#[track_caller]
fn counts(desk: &Desk, flags: &str, events: u64) -> Value {
    let table = desk.text(&format!("{PREPARE} -o - {flags}"));
    let mut rows = table.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let column = rows.next().unwrap().iter().position(|header| *header == "observed").unwrap();
    let results = desk.json(&format!("{REVIEW} {flags}"));
    let observed: u64 = rows.map(|row| row[column].parse::<u64>().unwrap()).sum();
    assert_eq!(observed, events, "{flags}: {}", results["warnings"]);
    results
}

/// Each answer must give the events that it promised, and end the question.
#[track_caller]
fn every_answer_holds(desk: &Desk) {
    let asked = desk.json(REVIEW);
    let [question] = &asked["questions"].as_array().unwrap()[..] else { panic!("{asked}") };
    for reading in question["readings"].as_array().unwrap() {
        let events = reading["totals"]["events"].as_f64().unwrap() as u64;
        let answered = counts(desk, reading["flags"].as_str().unwrap(), events);
        assert_eq!(answered["questions"], json!([]));
    }
}

#[track_caller]
fn quietly_counts(list: &str, events: u64) {
    assert_eq!(counts(&desk(list), "", events)["warnings"], json!([]));
}

/// Checks the events under each reading of the only question, the one taken first.
#[track_caller]
fn asks(list: &str, events: &[f64]) -> Value {
    let desk = desk(list);
    let results = counts(&desk, "", events[0] as u64);
    near(&results, "questions.0.readings.*.totals.events", events, 0.0);
    every_answer_holds(&desk);
    near(
        &desk.json(&format!("{PREPARE} -o c.csv")),
        "questions.0.readings.*.totals.events",
        events,
        0.0,
    );
    results
}

#[test]
fn rounded_identifiers_identify_nothing() {
    for id in ["4.1E+13", "\"7,30012E+11\"", "730012000000", "123456789012345000"] {
        let row = format!("{id},2024-03-04,2024-03-06,Myocarditis\n");
        warns(&counts(&desk(&format!("{HEADER}\n{}", row.repeat(3))), "", 3), "rounded");
    }
    let rows = ["730012000000", "730012000000", "730012000001", "12E45", "12E45"]
        .map(|id| format!("{id},2024-03-04,2024-03-06,Myocarditis\n"));
    quietly_counts(&format!("{HEADER}\n{}", rows.concat()), 3);
}

#[test]
fn each_site_may_number_its_own_reports() {
    let rows = "A,1,2024-03-04,2024-03-05,Myocarditis\nA,2,2024-03-04,2024-03-06,Myocarditis\n\
        A,3,2024-03-04,2024-03-06,Myocarditis\nB,1,2024-03-04,2024-03-07,Myocarditis\n\
        B,2,2024-03-04,2024-03-08,Myocarditis\nB,2,2024-03-04,2024-03-08,Myocarditis\n\
        B,3,2024-03-04,2024-03-06,Myocarditis\n";
    quietly_counts(&format!("Hospital,{HEADER}\n{rows}"), 6);
    // Nothing says that the first column is a site, so the two that agree are merged.
    asks(&format!("Oddzial,{HEADER}\n{rows}"), &[5.0, 3.0]);
}

#[test]
fn rows_that_disagree_are_a_question() {
    let list = |second: &str| {
        format!("{HEADER},Age,Sex\n7,2024-03-04,2024-03-05,Myocarditis,30,M\n7,{second}\n")
    };
    asks(&list("2024-03-04,2024-03-05,Myocarditis,61,M"), &[2.0, 1.0]);
    asks(&list("2024-03-04,2024-03-05,Myocarditis,30,F"), &[2.0, 1.0]);
    asks(&list("2024-03-04,2024-03-06,Myocarditis,30,M"), &[1.0, 2.0]);
    quietly_counts(&list("2024-03-04,2024-03-05,Myocarditis,,Male"), 1);
    quietly_counts(&list("2024-03-08,2024-03-09,Myocarditis,30,M"), 2);
}

#[test]
fn a_row_for_each_reaction_keeps_its_own_onset() {
    let desk = desk(&format!(
        "{HEADER}\n1,2024-03-04,2024-03-05,Fever\n1,2024-03-04,2024-03-10,Myocarditis\n\
         2,2024-03-04,2024-03-04,Fever\n2,2024-03-04,2024-03-06,Myocarditis\n\
         3,2024-03-04,2024-03-04,Fever\n3,2024-03-04,2024-03-07,Myocarditis\n"
    ));
    assert_eq!(counts(&desk, "--risk-window 1-3", 2)["questions"], json!([]));
    assert_eq!(desk.json("prepare l.csv --risk-window 0-9 -o c.csv")["kept"], 3);
}

#[test]
fn a_term_that_holds_the_wanted_one_is_named_and_can_be_taken_in() {
    let list = format!(
        "{HEADER}\n1,2024-03-04,2024-03-05,Myocarditis\n2,2024-03-04,2024-03-06,Perimyocarditis\n\
         3,2024-03-04,2024-03-07,Perimyocarditis\n4,2024-03-04,2024-03-07,Myocarditis ruled out\n\
         5,2024-03-04,2024-03-08,Mrs Quill was seen on the ward with a likely myocarditis\n"
    );
    let results = asks(&list, &[1.0, 5.0, 3.0, 2.0]);
    warns(&results, "\"Perimyocarditis\"");
    assert!(!results.to_string().contains("Quill"));
    let only_wider = desk(&format!("{HEADER}\n1,2024-03-04,2024-03-05,Viral myocarditis\n"));
    only_wider.refuses(REVIEW, &["Viral myocarditis", "--reaction-match part"]);
    assert_eq!(counts(&only_wider, "--reaction-match part", 1)["warnings"], json!([]));
}

#[test]
fn several_dates_in_a_cell_are_a_question() {
    let list = |dates: &str| {
        format!("{HEADER}\n1,2024-03-04,2024-03-05,Myocarditis\n2,{dates},Myocarditis\n")
    };
    warns(&asks(&list("2024-03-04,2024-06-01 2024-03-06"), &[2.0, 1.0, 1.0]), "line 3");
    asks(&list("14/01/2024; 05/03/2024,2024-03-06"), &[2.0, 1.0, 1.0]);
    asks(&list("2024-03-04,6 Mar 2024 & 8 Mar 2024"), &[2.0, 2.0, 1.0]);
    quietly_counts(&list("2024-03-04T08:00:00.000,06.03.2024 09.30.00"), 2);
    warns(&counts(&desk(&list("1900-01-01,2024-03-06")), "", 1), "no possible date");
}

const EVENTS: &str = "K-1,2024-03-04,2024-03-05,Myocarditis\n\
    K-2,2024-03-04,2024-03-08,Myocarditis\n\
    K-3,2024-03-05,2024-03-07,Myocarditis\nK-4,2024-03-06,2024-03-06,Myocarditis\n";

#[test]
fn a_line_list_is_known_by_its_cells() {
    for header in [
        "Case no.,Date vaccine given,Date symptoms began,Event",
        "Fallnummer,Impfdatum,Symptombeginn,Nebenwirkung",
        "N° de cas,Date de vaccination,Date de survenue,Effet indésirable",
        "Patient ID,Fecha de vacunación,Fecha de inicio,Cuadro",
    ] {
        quietly_counts(&format!("{header}\n{EVENTS}"), 3);
    }
    quietly_counts(
        &format!("Case,Vaccination date,Onset date,Event\n{}", EVENTS.replace("K-", "")),
        3,
    );
    let desk = desk(&format!("Tunnus,Rokotuspäivä,Alkamispäivä,Haitta\n{EVENTS}"));
    near(&counts(&desk, "", 3), "questions.0.readings.*.totals.events", &[3.0, 4.0], 0.0);
    every_answer_holds(&desk);
}

#[test]
fn periods_with_two_dates_are_no_line_list() {
    let rows =
        "1,2024-03-04,2024-03-10,2,1\n2,2024-03-11,2024-03-17,3,1\n3,2024-03-18,2024-03-20,4,1\n";
    desk(&format!("Nr,Von,Bis,Anzahl,Soll\n{rows}")).refuses("analyze l.csv", &["observed"]);
}

#[test]
fn a_date_of_receipt_alone_serves_where_it_can() {
    let desk = desk(
        "Case no.,Date received,Event\n1,2024-03-05,Myocarditis\n2,2024-03-09,Myocarditis\n\
         3,2024-03-09,Fever\n",
    );
    let results = counts(&desk, "", 2);
    assert_eq!(results["counted_by"], "report");
    warns(&results, "risk window cannot be applied");
    desk.refuses(&format!("{REVIEW} --control-window 43-70"), &["--column onset_date"]);
    // Two of three reports against one of four is a ratio of 8/3.
    let header = "id,received,vaccine,reaction\n";
    desk.put(
        "a.csv",
        format!("{header}1,2024-03-04,X,Rash\n2,2024-03-05,X,Rash\n3,2024-03-05,X,Pain\n"),
    );
    let others =
        "4,2024-03-04,Y,Rash\n5,2024-03-05,Y,Pain\n6,2024-03-06,Y,Pain\n7,2024-03-07,Y,Pain\n";
    desk.put("b.csv", format!("{header}{others}"));
    desk.text(
        "prepare a.csv b.csv --comparator other-vaccines --vaccine X --reaction Rash -o c.csv",
    );
    near(&desk.json("analyze c.csv"), "outcomes.0.looks.0.rr", &[8.0 / 3.0], 1e-6);
}

#[test]
fn units_come_from_the_header_or_are_asked_for() {
    let list = |header: &str| {
        format!(
            "id,vax_date,{header},reaction\n1,2024-03-04,2,Myocarditis\n\
             2,2024-03-04,72,Myocarditis\n"
        )
    };
    quietly_counts(&list("Onset (hours)"), 2);
    assert_eq!(counts(&desk(&list("Days to onset")), "", 1)["questions"], json!([]));
    asks(&list("Time to onset"), &[1.0, 2.0]);
    let infant = desk(&format!("{HEADER},Age (months)\n1,2024-03-04,2024-03-05,Myocarditis,18\n"));
    assert_eq!(infant.json("prepare l.csv --where age=0-4 -o c.csv")["kept"], 1);
}

#[test]
fn codes_for_the_sexes_are_not_guessed_in_silence() {
    let list = |[a, b]: [&str; 2]| {
        desk(&format!(
            "{HEADER},Sex\n1,2024-03-04,2024-03-05,Rash,{a}\n2,2024-03-04,2024-03-05,Rash,{b}\n"
        ))
    };
    let prepare = "prepare l.csv --by-sex -o c.csv";
    let asked = list(["1", "2"]).json(prepare);
    assert_eq!(at(&asked, "questions.0.readings.1.settings.0.value"), "2,1,3");
    list(["H", "M"]).refuses(prepare, &["--sex-codes"]);
    warns(&list(["Mies", "Nainen"]).json(prepare), "\"Nainen\"");
}

#[test]
fn every_report_and_dose_is_reconciled() {
    let desk = desk(&format!(
        "{HEADER}\n{EVENTS}K-1,2024-03-04,2024-03-05,Myocarditis\nK-5,2024-03-04,2024-03-05,Rash\n"
    ));
    desk.put("d.csv", "week_starting,doses\n2024-03-04,7000\n2024-03-11,1400\n");
    let results = counts(&desk, "--end 2024-03-12", 3);
    near(&results, "reconciliation.*.in_file", &[6.0, 8400.0], 1e-9);
    near(&results, "reconciliation.*.used", &[3.0, 7400.0], 1e-9);
    near(&results, "reconciliation.1.left_out.*.amount", &[1000.0], 1e-9);
    let reasons = json!(["duplicates", "other-reactions", "outside-window"]);
    assert_eq!(at(&results, "reconciliation.0.left_out.*.reason"), reasons);
}
