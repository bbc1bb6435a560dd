//! Every number in a file is used or left out for a reason, and only arithmetic makes a total.

use crate::desk::{Desk, at, near, warns};
use crate::questions::every_answer_holds;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fmt::Write;

const JOINED: &str = "analyze c.csv --doses d.csv --rates r.csv";

/// One event is expected for each thousand doses.
fn campaign(counts: &str, doses: &str) -> Desk {
    let desk = Desk::new();
    desk.put("c.csv", counts).put("d.csv", doses).put("r.csv", "rate_per_million_doses\n1000\n");
    desk
}

#[track_caller]
fn quietly(results: &Value, field: &str, want: &[f64]) {
    near(results, &format!("outcomes.0.looks.*.{field}"), want, 1e-9);
    assert_eq!(results["warnings"], json!([]));
}

/// The sums of a synthetic column, kept while it is written.
#[derive(Default)]
struct Books {
    in_file: u64,
    used: u64,
    left_out: BTreeMap<&'static str, u64>,
}

impl Books {
    fn write(&mut self, amount: u64, reason: Option<&'static str>) {
        self.in_file += amount;
        match reason {
            None => self.used += amount,
            Some(_) if amount == 0 => {}
            Some(reason) => *self.left_out.entry(reason).or_default() += amount,
        }
    }

    #[track_caller]
    fn check(&self, balance: &Value, context: &str) {
        let whole = |value: &Value| value.as_f64().unwrap().round() as u64;
        let entries = balance["left_out"].as_array().unwrap().iter();
        let left_out: BTreeMap<&str, u64> = entries
            .map(|entry| (entry["reason"].as_str().unwrap(), whole(&entry["amount"])))
            .collect();
        assert_eq!(whole(&balance["in_file"]), self.in_file, "{context}");
        assert_eq!(whole(&balance["used"]), self.used, "{context}");
        assert_eq!(left_out, self.left_out, "{context}");
    }
}

/// Writes six weeks of January and February for two sexes and two vaccines, of which A is wanted.
fn random_table(
    rng: &mut ChaCha8Rng,
    measure: &str,
    size: u64,
    weeks_used: usize,
) -> (String, Books) {
    const WEEKS: [&str; 6] = ["01-06", "01-13", "01-20", "01-27", "02-03", "02-10"];
    let is_cumulative = rng.random_bool(0.4);
    let has_totals = rng.random_bool(0.5);
    let prefix = if is_cumulative { "cumulative_" } else { "new_" };
    let mut text = format!("week_starting,vaccine,sex,{prefix}{measure}\n");
    let mut books = Books::default();
    for vaccine in ["A", "B"] {
        let mut before = [0; 3];
        for (t, week) in WEEKS.iter().enumerate() {
            let new = [rng.random_range(size..4 * size), rng.random_range(size..4 * size)];
            let rows = [("F", new[0]), ("M", new[1]), ("Total", new[0] + new[1])];
            for (i, (sex, new)) in rows.into_iter().enumerate().take(2 + usize::from(has_totals)) {
                writeln!(text, "2025-{week},{vaccine},{sex},{}", before[i] + new).unwrap();
                if vaccine == "B" {
                    books.write(before[i] + new, Some("not-chosen"));
                } else {
                    let outside = (t >= weeks_used).then_some("outside-study");
                    books.write(before[i], Some("running-totals"));
                    books.write(new, (i == 2).then_some("total-rows").or(outside));
                }
                before[i] += if is_cumulative { new } else { 0 };
            }
        }
    }
    for (look, reason) in [("Unknown", "no-date"), ("Total", "total-rows")] {
        if rng.random_bool(0.4) {
            let amount = rng.random_range(1..9 * size);
            writeln!(text, "{look},A,F,{amount}").unwrap();
            books.write(amount, Some(reason));
        }
    }
    (text, books)
}

#[test]
fn the_sum_of_a_file_is_what_was_used_and_what_was_left_out() {
    let mut rng = ChaCha8Rng::seed_from_u64(23);
    for _ in 0..24 {
        let weeks = rng.random_range(3..=6);
        let end = ["01-26", "02-02", "02-09", "02-16"][weeks - 3];
        let (counts, events) = random_table(&mut rng, "observed", 1, weeks);
        let (given, doses) = random_table(&mut rng, "doses", 1000, weeks);
        let results = campaign(&counts, &given)
            .json(&format!("{JOINED} --vaccine A --end 2025-{end} --max-expected 5"));
        assert_eq!(at(&results, "reconciliation.*.quantity"), json!(["events", "doses"]));
        events.check(&results["reconciliation"][0], &counts);
        doses.check(&results["reconciliation"][1], &given);
    }
}

#[test]
fn the_reconciliation_has_person_time_subtotals_and_looks_to_come() {
    let rows = "1,F,2,100\n,M,1,300\n1 Total,,3,400\n2,F,,50\n,M,,70\n";
    let desk = campaign(&format!("week,sex,observed,person_years\n{rows}"), "");
    desk.put("r.csv", "rate_per_1000_person_years\n5\n");
    let results = desk.json("review c.csv --rates r.csv");
    near(&results, "reconciliation.*.in_file", &[6.0, 920.0], 1e-9);
    near(&results, "reconciliation.*.used", &[3.0, 400.0], 1e-9);
    near(&results, "reconciliation.1.left_out.*.amount", &[400.0, 120.0], 1e-9);
    let told = desk.run("analyze c.csv --rates r.csv --account").stderr;
    assert!(String::from_utf8_lossy(&told).contains("120 in looks still to come"));
}

#[test]
fn a_word_alone_makes_no_total() {
    let desk = Desk::new();
    for other in ["ALL", "Total deafness"] {
        let rows = format!("Deafness,1,2,1\nDeafness,2,1,2\n{other},1,1,2\n{other},2,4,1\n");
        let results = desk.analyze(format!("outcome,week,observed,expected\n{rows}"), "");
        assert_eq!(at(&results, "outcomes.*.name"), json!(["Deafness", other]));
        quietly(&results, "observed", &[2.0, 3.0]);
    }
    let only = "outcome,week,sex,observed,expected\nITP,1,Overall,2,1\n,2,Overall,1,2\n";
    quietly(&desk.analyze(only, ""), "observed", &[2.0, 3.0]);
    let noted = "week,site,observed,expected,note\n1,A,2,2,\n,B,1,1,sum\n2,A,1,1,\n,B,0,2,\n";
    quietly(&desk.analyze(noted, ""), "observed", &[3.0, 4.0]);
    let late = "site,week,observed,expected\nA,1,2,2\nB,1,1,1\nOverall,2,1,2\n";
    quietly(&desk.analyze(late, ""), "observed", &[3.0, 4.0]);
    let headed = desk.analyze("label,week,observed,expected\n,1,2,2\n,2,1,1\nTotal,3,4,3\n", "");
    near(&headed, "outcomes.0.looks.*.observed", &[2.0, 3.0], 0.0);
    warns(&headed, "line 4");
    let indented = "week,site,observed,expected\n1,Total,3,3\n1,  A,2,2\n1,  B,1,1\n";
    quietly(&desk.analyze(indented, "--by site"), "observed", &[2.0]);
    let summed = "site,week,observed,expected\nA,1,2,2\nA,2,1,1\nTotal,3,3,3\n";
    quietly(&desk.analyze(summed, ""), "observed", &[2.0, 3.0]);
}

#[test]
fn a_near_total_a_part_and_a_chance_sum_are_questions() {
    let desk = Desk::new();
    for (column, rows, observed) in [
        ("age", "1,0-49,2,2\n1,50+,3,2\n1,Insgesamt,6,4.4\n", 6),
        ("site", "1,Clinics,5,4\n1,davon mobil,2,1\n", 5),
        (
            "site",
            "1,A,1,1\n1,B,2,1\n1,C,4,2.2\n2,A,3,1\n2,B,2,1\n2,C,5,2\n3,A,0,1\n3,B,1,1\n3,C,1,2\n",
            19,
        ),
        ("site", "1,Clinics,5,4\n1,  mobile,2,1\n", 5),
        ("outcome", "1,Rash,12,9\n1,ALL,12,1\n", 12),
        ("outcome", "1,Rash,1,1\n1,Fever,2,1\n1,ALL,3,1\n", 1),
        ("outcome", "1,Rash,4,1\n1,Fever,2,1\n1,Total,5,2\n", 4),
        ("clinic", "1,X,1,1\n1,Y,2,1\n2,X,0,1\n2,Y,1,1\n", 4),
    ] {
        let results = desk.analyze(format!("week,{column},observed,expected\n{rows}"), "");
        let looks = at(&results, "outcomes.0.looks.*.observed");
        assert_eq!(looks.as_array().unwrap().last().unwrap(), observed, "{rows}");
        every_answer_holds(&desk, "analyze table.csv");
    }
    desk.refuses("analyze table.csv --row X", &["total=LABEL"]);
}

#[test]
fn ages_and_sexes_may_share_a_column_or_leave_each_other_empty() {
    let desk = campaign("week,age,observed,person_years\n1,60+,3,1000\n", "");
    for rates in [
        "who,rate_per_1000_person_years\nMen,2\nWomen,3\nTotal,2.5\n0-59,1\n60+,4\n",
        "sex,age,events,person_years\n,,50,20000\nM,,20,10000\nF,,30,10000\n\
         ,0-59,10,10000\n,60+,40,10000\n",
    ] {
        quietly(&desk.put("r.csv", rates).json("analyze c.csv --rates r.csv"), "expected", &[4.0]);
    }
    let doses = "week,who,doses\n1,Female,1800\n1,Male,1200\n1,0-59,1000\n1,60+,2000\n";
    let counts = "week,observed\n1,2\n";
    quietly(&campaign(counts, doses).json(JOINED), "expected", &[3.0]);
    warns(&campaign(counts, &doses.replace("1800", "2800")).json(JOINED), "the sexes 4,000");
    let doses = "week,age,doses\n1,0-59,1000\n1,60+,2000\n1,,3000\n";
    quietly(&campaign(counts, doses).json(JOINED), "expected", &[3.0]);
    campaign(counts, &doses.replace("3000", "40")).refuses(JOINED, &["line 4", "unknown"]);
}

#[test]
fn doses_with_no_date_are_left_out_with_their_amount() {
    for (cell, quoted) in [("Not stated", "\"Not stated\""), ("", "empty")] {
        let doses = format!("week,doses\n1,2000\n{cell},35\n2,1000\n");
        let results = campaign("week,observed\n1,2\n2,1\n", &doses).json(JOINED);
        near(&results, "outcomes.0.looks.*.expected", &[2.0, 3.0], 1e-9);
        warns(&results, &format!("{quoted}, so 35 of 3,035 doses"));
    }
}

#[test]
fn tables_with_the_same_dates_cover_the_same_periods() {
    let doses = "date,cumulative_doses\n2025-03-03,2000\n2025-03-10,3000\n2025-03-17,6000\n";
    for header in ["date", "week_starting", "week_ending"] {
        for middle in ["2025-03-10,1\n", ""] {
            let counts = format!("{header},observed\n2025-03-03,2\n{middle}2025-03-17,2\n");
            let results = campaign(&counts, doses).json(&format!("{JOINED} --period-days 7"));
            quietly(&results, "expected", &[2.0, 3.0, 6.0]);
        }
    }
}

#[test]
fn a_late_start_and_an_open_calendar_are_questions() {
    let doses = "week_starting,doses\n2025-03-03,2000\n2025-03-10,1000\n";
    every_answer_holds(&campaign("week_starting,observed\n2025-03-10,2\n", doses), JOINED);
    let days = (2..=16).map(|day| format!("2025-03-{day:02},{}\n", 100 + day % 5 * 100));
    let doses = format!("date,doses\n{}", days.collect::<String>());
    let desk = campaign("week,observed\n2025-W10,2\n2025-W11,3\n", &doses);
    every_answer_holds(&desk, &format!("{JOINED} --start 2025-03-03 --end 2025-03-15"));
}

#[test]
fn a_scale_in_the_title_is_a_question() {
    let desk = campaign("week,observed\n1,2\n2,1\n", "Uptake (thousands)\nweek,doses\n1,2\n2,1\n");
    near(&desk.json(JOINED), "questions.0.readings.*.totals.doses", &[3000.0, 3.0], 1e-9);
    every_answer_holds(&desk, JOINED);
}
