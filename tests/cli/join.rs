//! Counts, doses and rates → expected counts. Every value is worked by hand.

use crate::desk::{Desk, at, near, warns};
use serde_json::{Value, json};

const PER_DAY: &str = "rate_per_person_day\n0.001\n";
const PER_DOSE: &str = "rate_per_dose\n0.001\n";
/// A hundred doses a day for one week are at risk for 2,100, 4,900 and 2,800 days in three weeks, in window 1-14.
const ELAPSED: [f64; 3] = [2.1, 7.0, 9.8];

fn files(counts: &str, doses: &str, rates: &str) -> Desk {
    let desk = Desk::new();
    desk.put("c.csv", counts).put("d.csv", doses).put("r.csv", rates);
    desk
}

fn joined(counts: &str, doses: &str, rates: &str, flags: &str) -> Value {
    files(counts, doses, rates).json(&format!("analyze c.csv --doses d.csv --rates r.csv {flags}"))
}

#[track_caller]
fn refused(counts: &str, doses: &str, rates: &str, flags: &str, words: &[&str]) {
    files(counts, doses, rates)
        .refuses(&format!("analyze c.csv --doses d.csv --rates r.csv {flags}"), words);
}

#[track_caller]
fn expects(results: &Value, want: &[f64]) -> Value {
    near(results, "outcomes.0.looks.*.expected", want, 1e-9);
    results.clone()
}

#[test]
fn only_the_days_at_risk_that_have_passed_are_expected_to_have_events() {
    let counts = "week,observed\n1,2\n2,5\n3,3\n";
    let doses = "week,doses\n1,700\n";
    warns(&expects(&joined(counts, doses, PER_DAY, "--risk-window 14"), &ELAPSED), "the doses end");
    let with_doses = "week,observed,doses\n1,2,700\n2,5,0\n3,3,0\n";
    expects(
        &files(with_doses, "", PER_DAY).json("analyze c.csv --rates r.csv --risk-window 1-14"),
        &ELAPSED,
    );
    let whole = files(with_doses, "", PER_DAY)
        .json("analyze c.csv --rates r.csv --risk-window 1-14 --counted-by vaccination");
    warns(&expects(&whole, &[9.8; 3]), "may have not ended");
    let by_header = files(&with_doses.replace("week", "Week of vaccination"), "", PER_DAY);
    expects(&by_header.json("analyze c.csv --rates r.csv --risk-window 1-14"), &[9.8; 3]);
}

#[test]
fn a_look_of_unknown_length_keeps_the_whole_window_and_names_the_remedy() {
    let desk = files("look,observed,doses\n1,2,700\n2,5,0\n3,3,0\n", "", PER_DAY);
    warns(
        &expects(&desk.json("analyze c.csv --rates r.csv --risk-window 1-14"), &[9.8; 3]),
        "--period-days",
    );
    expects(&desk.json("analyze c.csv --rates r.csv --risk-window 1-14 --period-days 7"), &ELAPSED);
}

#[test]
fn late_reports_lower_what_is_expected_by_either_dating() {
    let desk = files("week,observed\n1,2\n2,5\n3,3\n", "week,doses\n1,700\n", PER_DAY);
    desk.put("late.csv", "delay_weeks,reports\n0,5\n1,3\n2,2\n");
    let run = |flags| {
        desk.json(&format!(
            "analyze c.csv --doses d.csv --rates r.csv --risk-window 1-14 --completeness late.csv {flags}"
        ))
    };
    let last = 2.1 + 4.9 * 0.8 + 2.8 * 0.5;
    expects(&run(""), &[2.1, 2.1 + 4.9 * 0.8, last]);
    expects(&run("--counted-by report"), &[2.1 * 0.5, 2.1 * 0.8 + 4.9 * 0.5, last]);
}

#[test]
fn the_same_weeks_give_the_same_counts_however_either_table_names_them() {
    let weeks = |header: &str, looks: [&str; 3]| {
        format!("{header},observed\n{},2\n{},5\n{},3\n", looks[0], looks[1], looks[2])
    };
    let days = |from: u8| {
        (from..from + 7)
            .fold("date,doses\n".to_owned(), |text, day| text + &format!("2025-01-{day:02},100\n"))
    };
    let from_monday = [
        weeks("week", ["2025-W02", "2025-W03", "2025-W04"]),
        weeks("week_starting", ["2025-01-06", "2025-01-13", "2025-01-20"]),
        weeks("Week ending", ["12 Jan 2025", "19 Jan 2025", "26 Jan 2025"]),
        "week,week_ending,observed\n1,2025-01-12,2\n2,2025-01-19,5\n3,2025-01-26,3\n".into(),
    ];
    for counts in &from_monday {
        for doses in [
            &days(6),
            "iso_week,doses\n2025-W02,700\n",
            "week_ending,doses\n2025-01-12,700\n",
            "date,doses\n2025-01-12,700\n2025-01-19,0\n",
        ] {
            expects(&joined(counts, doses, PER_DAY, "--risk-window 1-14"), &ELAPSED);
        }
    }
    let numbered = weeks("week", ["1", "2", "3"]);
    refused(&numbered, &days(6), PER_DAY, "", &["--start"]);
    expects(
        &joined(&numbered, &days(6), PER_DAY, "--risk-window 1-14 --start 2025-01-06"),
        &ELAPSED,
    );
    expects(
        &joined(
            &weeks("MMWR week", ["202502", "202503", "202504"]),
            &days(5),
            PER_DAY,
            "--risk-window 1-14",
        ),
        &ELAPSED,
    );
    // MMWR week 1 of 2026 shares one day with ISO week 1, and six with ISO week 2.
    let mixed = joined(
        "mmwr_week,observed\n202601,1\n",
        "iso_week,doses\n2026-W01,700\n2026-W02,7000\n",
        PER_DOSE,
        "--start 2026-01-04 --end 2026-01-10",
    );
    expects(&mixed, &[6.1]);
}

#[test]
fn monthly_doses_are_spread_also_when_a_month_is_stored_as_its_first_day() {
    let counts = "week_starting,observed\n2025-01-20,1\n2025-01-27,1\n";
    for doses in [
        "month,doses\nJan 2025,3100\nFeb 2025,5600\n",
        "date,doses\n2025-01-01,3100\n2025-02-01,5600\n",
        "period,doses\n2025-01,3100\n2025-02,5600\n",
    ] {
        expects(
            &joined(counts, doses, PER_DOSE, "--start 2025-01-20 --end 2025-02-02"),
            &[0.7, 1.6],
        );
    }
}

#[test]
fn weeks_with_no_row_have_no_events_and_doses_before_the_start_still_give_time() {
    let counts = "week_starting,observed\n2025-01-20,3\n";
    let doses = "week_starting,doses\n2025-01-06,700\n";
    let all = expects(&joined(counts, doses, PER_DAY, "--risk-window 1-14"), &ELAPSED);
    assert_eq!(
        at(&all, "outcomes.0.looks.*.label"),
        json!(["2025-01-06", "2025-01-13", "2025-01-20"])
    );
    warns(&all, "--start");
    expects(&joined(counts, doses, PER_DAY, "--risk-window 1-14 --start 2025-01-20"), &[2.8]);
}

#[test]
fn the_turn_of_the_year_the_future_and_empty_weeks_are_named() {
    let desk = Desk::new();
    for rows in ["2024,52,1,1\n2024,1,2,1\n2025,2,4,1\n", "2020,52,1,1\n2021,53,2,1\n2021,1,4,1\n"]
    {
        let results = desk.analyze(format!("year,week,observed,expected\n{rows}"), "");
        near(&results, "outcomes.0.looks.*.observed", &[1.0, 3.0, 7.0], 0.0);
        warns(&results, "line 3");
    }
    warns(
        &expects(&desk.analyze("month,observed,expected\n2025-01,9,1\n2190-01,0,9\n", ""), &[1.0]),
        "future",
    );
    let ahead = joined(
        "week,observed\n1,3\n2,\n3,\n",
        "week,doses\n1,1000\n2,1000\n3,1000\n",
        PER_DOSE,
        "",
    );
    warns(&expects(&ahead, &[1.0]), "not filled in");
    desk.put("gap.csv", "week,observed,expected\n1,,1\n2,3,1\n")
        .refuses("analyze gap.csv", &["line 2", "missing"]);
}

#[test]
fn running_totals_and_corrections_of_doses() {
    let counts = "date,observed\n2025-01-06,1\n2025-01-13,1\n2025-01-20,1\n";
    let running = "date,Total vaccinations\n2025-01-06,1000\n2025-01-13,\n2025-01-20,3000\n";
    warns(&expects(&joined(counts, running, PER_DOSE, ""), &[1.0, 2.0, 3.0]), "cumulative");
    let corrected = "date,doses\n2025-01-06,1000\n2025-01-13,1000\n2025-01-20,-500\n";
    warns(&expects(&joined(counts, corrected, PER_DOSE, ""), &[1.0, 2.0, 1.5]), "correction");
    refused(counts, &corrected.replace("-500", "-5000"), PER_DOSE, "", &["line 4", "negative"]);
}

#[test]
fn totals_are_left_out_under_any_name_and_what_they_hold_beyond_their_parts_is_kept() {
    let counts = "week,observed\n1,2\n";
    let doses = |rows: &str| {
        format!(
            "week,age,doses\n{}",
            rows.split(' ').map(|row| format!("1,{row}\n")).collect::<Vec<_>>().concat()
        )
    };
    warns(
        &expects(
            &joined(
                counts,
                &doses("12+,3000 12-17,1000 18-64,1500 65+,500 18+,2000"),
                PER_DOSE,
                "",
            ),
            &[3.0],
        ),
        "18+",
    );
    warns(
        &expects(&joined(counts, &doses("0-17,1000 18+,1500 All,3000"), PER_DOSE, ""), &[3.0]),
        "unknown",
    );
    refused(counts, &doses("12+,3000 65+,500"), PER_DOSE, "", &["12+", "65+", "overlap"]);
    refused(
        counts,
        "week,region,doses\n1,All,1000\n1,East,900\n1,Cities,800\n",
        PER_DOSE,
        "",
        &["--where region=All"],
    );
    let desk = Desk::new();
    let table = "week,Area,observed,expected\n1,Hill,1,0.33\n1,Vale,2,0.33\n1,Country,3,0.67\n2,Hill,0,0.5\n2,Vale,1,0.5\n2,Country,1,1\n";
    warns(&expects(&desk.analyze(table, ""), &[0.66, 1.66]), "Country");
    expects(
        &desk.analyze(table, "--where Area=Hill --where Area=Vale --where Area=Country"),
        &[1.33, 3.33],
    );
    // One and one make two by chance, and the doses show that these are three sites.
    let few = joined(
        "week,site,observed\n1,A,1\n1,B,1\n1,C,2\n",
        "week,site,doses\n1,A,1000\n1,B,1000\n1,C,1000\n",
        PER_DOSE,
        "",
    );
    near(&few, "outcomes.0.looks.0.observed", &[4.0], 0.0);
}

#[test]
fn wider_rates_serve_and_finer_ones_are_pooled() {
    let counts = "week,age,observed\n1,0-9,1\n1,10-39,1\n1,40+,1\n";
    let doses = "week,age,doses\n1,0-39,1000\n1,40-64,1000\n1,65+,2000\n";
    expects(
        &joined(counts, doses, "age,rate_per_dose\nunder 65,0.001\n65 and over,0.002\n", ""),
        &[6.0],
    );
    let finer = "age,events,doses\n0-17,1,1000\n18-39,11,3000\n40+,1,1000\n";
    expects(&joined(counts, doses, finer, ""), &[3.0 + 3.0]);
    refused(
        counts,
        doses,
        "age,rate_per_dose\n0-17,1\n18-39,1\n40+,1\n",
        "",
        &["0-39", "person_years"],
    );
    refused(counts, doses, "age,rate_per_dose\n0-49,1\n50+,1\n", "", &["40-64", "0-49", "in part"]);
    refused("week,age,observed\n1,0-49,1\n", doses, PER_DOSE, "", &["0-49", "40-64"]);
}

#[test]
fn events_and_doses_of_unknown_age_or_sex_are_kept() {
    let counts = "week,sex,observed\n1,F,1\n1,Not stated,4\n";
    let doses = "week,sex,doses\n1,F,1000\n1,M,3000\n";
    let rates = "sex,rate_per_dose\nfemale,0.005\nmale,0.001\n";
    let kept = expects(&joined(counts, doses, rates, ""), &[8.0]);
    near(&kept, "outcomes.0.looks.0.observed", &[5.0], 0.0);
    warns(&kept, "unknown");
    let more = format!("{doses}1,U,1000\n");
    expects(&joined(counts, &more, rates, ""), &[8.0 + 2.0]);
    expects(&joined(counts, &more, &format!("{rates}both,0.003\n"), ""), &[8.0 + 3.0]);
}

const BRANDS: [&str; 2] = [
    "week,Brand,dose,observed\n1,A,1,1\n1,A,2,9\n1,B,1,10\n",
    "week,vaccine,Dose number,country,first,second\n1,A,1st,X,600,400\n1,A,2nd,X,500,500\n1,B,1st,X,9000,1000\n1,B,1st,Y,70,7\n",
];
const COLUMNS: &str = "--column doses:doses=first+second --where country=X";

#[test]
fn choices_act_on_events_and_doses_alike_and_nothing_is_pooled_unsaid() {
    let run = |flags: &str| joined(BRANDS[0], BRANDS[1], PER_DOSE, &format!("{COLUMNS} {flags}"));
    warns(&expects(&run(""), &[12.0]), "--by vaccine");
    near(
        &expects(&run("--vaccine a --dose 2"), &[1.0]),
        "outcomes.0.looks.0.observed",
        &[9.0],
        0.0,
    );
    let each = run("--by vaccine --by dose");
    near(&each, "outcomes.*.looks.0.observed", &[1.0, 9.0, 10.0], 0.0);
    near(&each, "outcomes.*.looks.0.expected", &[1.0, 1.0, 10.0], 1e-9);
    assert_eq!(at(&each, "outcomes.*.first_signal.maxsprt"), json!([null, 1, null]));
    refused(
        BRANDS[0],
        BRANDS[1],
        PER_DOSE,
        &format!("{COLUMNS} --vaccine C"),
        &["\"A\" and \"B\""],
    );
    refused(
        BRANDS[0],
        BRANDS[1],
        PER_DOSE,
        "--column doses:doses=first --where contry=X",
        &["Did you mean \"country\""],
    );
    refused(BRANDS[0], "week,doses\n1,5\n", PER_DOSE, "--by vaccine", &["d.csv", "vaccine"]);
    warns(
        &joined(BRANDS[0], "week,doses\n1,5\n", PER_DOSE, "--vaccine A"),
        "all these doses were taken to be",
    );
    let desk = Desk::new();
    desk.put("two.csv", "week,analysis,observed,expected\n1,main,2,1\n1,wider,3,2\n")
        .refuses("analyze two.csv", &["--where analysis=main"]);
    expects(&desk.json("analyze two.csv --where analysis=main"), &[1.0]);
}

#[test]
fn names_that_nearly_match_are_never_passed_over() {
    let rates = "outcome,role,rate_per_dose\nRash,outcome,0.001\nMyocarditis,outcome,0.001\n";
    refused(
        "week,Rash,Myocardtis\n1,2,9\n",
        "week,doses\n1,1000\n",
        rates,
        "",
        &["Myocardtis", "Myocarditis"],
    );
    let marked = joined("week,Rash,Myocarditis*\n1,2,9\n", "week,doses\n1,1000\n", rates, "");
    near(&marked, "outcomes.*.looks.0.observed", &[2.0, 9.0], 0.0);
    let two =
        Desk::new().analyze("week,outcome,observed,expected\n1,Seizure,1,1\n2,Seizures,5,1\n", "");
    warns(&two, "\"Seizures\" (line 3)");
}

#[test]
fn a_risk_window_is_read_under_its_usual_headers() {
    for columns in [
        "Risk period (days),rate_per_person_day\n14",
        "Days at risk,rate_per_person_day\n14",
        "risk_start,risk_end,rate_per_person_day\n1,14",
    ] {
        expects(
            &joined(
                "week,observed\n1,2\n3,1\n",
                "week,doses\n1,700\n",
                &format!("{columns},0.001\n"),
                "--period-days 7",
            ),
            &ELAPSED,
        );
    }
}

#[test]
fn unread_numbers_are_a_warning_and_a_title_is_not() {
    let results = Desk::new().analyze(
        "Weekly report\n\nweek,observed,late reports,expected,comment\n1,2,7,1,fine\n",
        "",
    );
    assert_eq!(results["warnings"].as_array().unwrap().len(), 1, "{}", results["warnings"]);
    warns(&results, "late reports");
}

#[test]
fn a_version_1_study_keeps_the_whole_window_until_it_is_amended() {
    let desk = files("week,observed\n1,2\n2,5\n3,3\n", "week,doses\n1,700\n2,0\n3,0\n", PER_DAY);
    let study = "version = 1\ndata = \"c.csv\"\ndoses = \"d.csv\"\nrates = \"r.csv\"\nrisk-window = \"1-14\"\nmax-expected = 20\n";
    warns(
        &expects(&desk.put("s.toml", study).json("analyze s.toml"), &[9.8; 3]),
        "counted-by = \"onset\"",
    );
    desk.text("record s.toml");
    expects(
        &desk.put("s.toml", format!("{study}counted-by = \"onset\"\n")).json("analyze s.toml"),
        &ELAPSED,
    );
    desk.text("init c.csv --doses d.csv --rates r.csv --risk-window 1-14 -o new.toml");
    expects(&desk.json("analyze new.toml"), &ELAPSED);
}

#[test]
fn a_prepared_table_carries_its_window_period_and_choices() {
    let list = "id,vaccine,site,vaccination_date,onset_date\n1,A,North,2025-01-09,2025-01-21\n2,B,North,2025-01-09,2025-01-22\n3,A,South,2025-01-10,2025-01-12\n";
    let desk = files(
        list,
        "week_starting,vaccine,site,doses\n2025-01-06,A,North,700\n2025-01-06,B,North,1400\n2025-01-06,A,South,7\n",
        PER_DAY,
    );
    let choices = "--risk-window 1-14 --where site=North";
    desk.text(&format!("prepare c.csv {choices} --vaccine A --start 2025-01-06 -o alone.csv"));
    expects(&desk.json("analyze alone.csv --doses d.csv --rates r.csv"), &ELAPSED);
    desk.text(&format!(
        "prepare c.csv {choices} --by vaccine --doses d.csv --rates r.csv -o each.csv"
    ));
    let each = expects(&desk.json("analyze each.csv"), &ELAPSED);
    near(&each, "outcomes.1.looks.*.expected", &ELAPSED.map(|x| 2.0 * x), 1e-9);
    near(&each, "outcomes.*.looks.2.observed", &[1.0, 1.0], 0.0);
}
