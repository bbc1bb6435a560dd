//! Headers and cells propose what a column holds. All the tables here are synthetic.

use crate::desk::{Desk, at, near, remarks, warns};
use crate::questions::every_answer_holds;
use serde_json::{Value, json};

const JOINED: &str = "analyze c.csv --doses d.csv --rates r.csv";
const EXPECTED: &str = "outcomes.0.looks.*.expected";

/// One event is expected for each thousand doses.
fn campaign(doses: &str) -> Desk {
    let desk = Desk::new();
    desk.put("c.csv", "date,observed\n2025-03-03,2\n2025-03-10,1\n2025-03-17,4\n");
    desk.put("r.csv", "rate_per_million_doses\n1000\n").put("d.csv", doses);
    desk
}

fn weekly(headers: &str, rows: [&str; 3]) -> Desk {
    let [a, b, c] = rows;
    campaign(&format!("{headers}\n2025-03-03,{a}\n2025-03-10,{b}\n2025-03-17,{c}\n"))
}

/// Checks that 3,000, 1,000 and 2,000 doses were read.
#[track_caller]
fn has_the_doses(desk: &Desk) -> Value {
    let results = desk.json(JOINED);
    near(&results, EXPECTED, &[3.0, 4.0, 6.0], 1e-9);
    results
}

#[track_caller]
fn is_quiet(results: &Value) {
    assert_eq!(results["warnings"], json!([]));
}

/// Checks that nothing is asked or unused. Doses that are added together have a warning of their
/// own.
#[track_caller]
fn leaves_no_doubt(results: &Value) {
    assert_eq!(results["questions"], json!([]));
    assert!(!results["warnings"].to_string().contains("not used"));
}

#[test]
fn a_remark_over_wide_columns_is_read_or_asked_about_once() {
    let rows = ["2,1", "0.3,0.7", "0.5,1.5"];
    is_quiet(&has_the_doses(&weekly("date,18-59 (thousands),60+ (thousands)", rows)));
    every_answer_holds(&weekly("date,Dose 1 (tys.),Dose 2 (tys.)", rows), JOINED);
}

#[test]
fn a_band_is_never_added_to_the_bands_inside_it() {
    let table = "week,<18,18-59,60+,18+,expected\n1,1,1,1,3,1\n2,0,1,0,1,1\n";
    near(&Desk::new().analyze(table, ""), "outcomes.0.looks.*.observed", &[4.0, 5.0], 0.0);
}

#[test]
fn of_several_unknown_columns_the_sum_of_the_others_is_proposed() {
    let desk = weekly("date,Alfa,Beta,Razem", ["2000,1000,3000", "300,700,1000", "500,1500,2000"]);
    assert_eq!(has_the_doses(&desk)["warnings"].as_array().unwrap().len(), 1);
    every_answer_holds(&desk, JOINED);
}

#[test]
fn a_known_scale_is_read_and_an_unknown_word_is_asked_about() {
    for header in ["Doses (Tsd.)", "Doses (in 1000)", "Doses (thousands; weekly)"] {
        is_quiet(&has_the_doses(&weekly(&format!("date,{header}"), ["3", "1", "2"])));
    }
    let desk = weekly("date,Doses (tys.)", ["3", "1", "2"]);
    near(&desk.json(JOINED), "questions.0.readings.*.totals.doses", &[6.0, 6e3, 6e6], 1e-9);
    every_answer_holds(&desk, JOINED);
    let desk = weekly("date,Doses (Tsd.) (excl. private)", ["3", "1", "2"]);
    warns(&has_the_doses(&desk), "excl. private");
    every_answer_holds(&desk, JOINED);
}

#[test]
fn a_denial_is_read_and_a_letter_names_an_outcome() {
    let desk = Desk::new();
    let results = desk.analyze("week,Events (not cumulative),Expected (n)\n1,2,1\n2,3,1\n", "");
    near(&results, "outcomes.0.looks.*.observed", &[2.0, 5.0], 0.0);
    is_quiet(&results);
    let wide = "week,A observed,A expected,Hep B observed,Hep B expected\n1,2,1,0,1\n";
    assert_eq!(at(&desk.analyze(wide, ""), "outcomes.*.name"), json!(["A", "Hep B"]));
}

#[test]
fn a_window_in_weeks_is_the_same_window_in_days() {
    let desk = weekly("date,doses", ["3000", "1000", "2000"]);
    let under = |header: &str, cell: &str| {
        desk.put("r.csv", format!("{header},rate_per_person_day\n{cell},0.0001\n")).json(JOINED)
    };
    let in_days = at(&under("risk_window", "1-14"), EXPECTED);
    for (header, cell) in
        [("Risk window (weeks)", "1-2"), ("risk_window", "2 weeks"), ("Zeitraum", "1-2 Wochen")]
    {
        assert_eq!(at(&under(header, cell), EXPECTED), in_days, "{header}");
    }
    warns(&under("Risk window (uker)", "1-2"), "uker");
    every_answer_holds(&desk, JOINED);
    assert_eq!(at(&under("Ventana", "1-14"), EXPECTED), in_days);
    every_answer_holds(&desk, JOINED);
}

#[test]
fn a_bare_rate_has_an_answer_for_each_usual_unit() {
    let desk = weekly("date,doses", ["3000", "1000", "2000"]);
    desk.put("r.csv", "rate,risk_window\n1000,1-7\n");
    near(&desk.json(JOINED), "questions.0.readings.4.totals.expected", &[6.0], 1e-9);
    every_answer_holds(&desk, JOINED);
}

#[test]
fn dates_ages_and_sexes_are_known_by_their_cells() {
    let desk = campaign(
        "Tag,Alter,doses\n2025-03-03,18-59,1000\n2025-03-03,60+,1000\n2025-03-10,18-59,1000\n\
         2025-03-10,60+,0\n2025-03-17,18-59,0\n2025-03-17,60+,1000\n",
    );
    desk.put("r.csv", "edad,rate_per_million_doses\n18-59,1000\n60+,2000\n");
    has_the_doses(&desk);
    desk.put("d.csv", desk.read("d.csv").replace("18-59", "hommes").replace("60+", "femmes"));
    desk.put("r.csv", "sex,rate_per_million_doses\nM,1000\nF,2000\n");
    has_the_doses(&desk);
}

#[test]
fn the_one_remaining_column_is_proposed_and_an_identifier_is_not() {
    let desk = weekly("fecha,Vacunas aplicadas", ["3000", "1000", "2000"]);
    warns(&has_the_doses(&desk), "Vacunas aplicadas");
    every_answer_holds(&desk, JOINED);
    desk.put("t.csv", "week,Meldinger,expected\n1,2,1\n2,0,1\n");
    every_answer_holds(&desk, "analyze t.csv");
    desk.put("t.csv", "week,Case no.,expected\n1,17,1\n2,31,1\n");
    desk.refuses("analyze t.csv", &["observed"]);
}

#[test]
fn columns_for_each_dose_or_sex_are_added_and_their_total_is_not() {
    let parts = ["2000,900,100", "0,700,300", "500,500,1000"];
    for headers in [
        "First doses,2nd dose,Booster",
        "n_dose1,n_dose2,n_rappel",
        "Men,Women,Unknown",
        "Under 18,Age18_64,65 or older",
    ] {
        leaves_no_doubt(&has_the_doses(&weekly(&format!("date,{headers}"), parts)));
    }
    let with_total = ["2000,1000,3000", "300,700,1000", "500,1500,2000"];
    for headers in ["Dose 1,Dose 2,Total", "Dose 1,Dose 2,Doses", "daily_partial,daily_full,daily"]
    {
        let desk = weekly(&format!("date,{headers}"), with_total);
        remarks(&has_the_doses(&desk), "add up");
        near(&desk.json(&format!("{JOINED} --dose 2")), EXPECTED, &[1.0, 1.7, 3.2], 1e-9);
    }
    let running = ["2000,1000", "2300,1700", "2800,3200"];
    leaves_no_doubt(&has_the_doses(&weekly("date,Cumulative dose 1,Cumulative dose 2", running)));
}

#[test]
fn parts_that_may_not_be_the_whole_are_a_question() {
    let rows = ["2000,1000,3500", "300,700,1000", "500,1500,2100"];
    for headers in ["date,Dose 1,Dose 2,Total", "date,<60,60+,All ages"] {
        let desk = weekly(headers, rows);
        near(&desk.json(JOINED), "questions.0.readings.*.totals.doses", &[6000.0, 6600.0], 0.0);
        every_answer_holds(&desk, JOINED);
    }
    let desk = weekly("date,Dose 1,Fully vaccinated", ["2000,1000", "300,700", "500,1500"]);
    near(&desk.json(JOINED), "questions.0.readings.*.totals.doses", &[6000.0, 2800.0], 0.0);
    every_answer_holds(&desk, JOINED);
}

#[test]
fn a_guessed_mark_or_order_is_a_question() {
    let desk = weekly("date,doses", ["\"3,000\"", "\"1,000\"", "\"2,000\""]);
    has_the_doses(&desk);
    every_answer_holds(&desk, JOINED);
    desk.put("t.csv", "date,observed,expected\n06/01/2025,1,1\n06/02/2025,0,1\n06/03/2025,2,1\n");
    every_answer_holds(&desk, "analyze t.csv");
}

#[test]
fn a_column_of_doses_that_names_no_dose_is_not_left_out_unasked() {
    let rows = ["2000,900,100", "0,700,300", "500,500,1000"];
    let desk = weekly("date,First doses,Second doses,Additional doses", rows);
    near(&desk.json(JOINED), "questions.0.readings.*.totals.doses", &[4600.0, 6000.0], 0.0);
    every_answer_holds(&desk, JOINED);
    let unnamed = weekly("date,Alfa doses,Beta doses,Gamma doses", rows).json(JOINED);
    near(&unnamed, "questions.0.readings.0.totals.doses", &[6000.0], 0.0);
}

#[test]
fn delays_take_the_decimal_mark() {
    let desk = weekly("date,doses", ["3000", "1000", "2000"]);
    desk.put("late.csv", "delay_weeks;reports\n0;1.500\n1;500\n");
    let command = format!("{JOINED} --completeness late.csv");
    // Three quarters of the last week's two expected events have been reported.
    let results = desk.json(&format!("{command} --decimal comma"));
    near(&results, "outcomes.0.looks.2.expected", &[5.5], 1e-9);
    every_answer_holds(&desk, &command);
}
