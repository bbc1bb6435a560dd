use crate::desk::{Desk, at, near, number, warns};
use serde_json::Value;

/// Five reports whose person-days are worked by hand below.
const REPORTS: &str = "\
VacID,Vaccine Name,Dose,Age,Sex,Time of Vaccination,TTO,Reporting Time,Reactions,Notes
R1,Brand A,1,34,F,01/01/2024 09:30:00,5,07/01/2024 10:00:00,\"Headache, Abdominal pain\",Jane Roe
R2,Brand A,2,61,M,05/01/2024 14:00:00,11,18/01/2024 08:15:00,abdominal pain,
R3,Brand B,1,47,F,09/01/2024 11:45:00,4,20/01/2024 16:20:00,\"Abdominal Pain, Nausea\",
R4,Brand A,1,29,M,03/01/2024 10:10:00,16,20/01/2024 09:00:00,Abdominal pain,
R5,Brand A,1,52,F,02/01/2024 15:00:00,1,04/01/2024 12:00:00,Jane Roe felt faint,
";
const PAIN: &str =
    "--reaction 'abdominal pain' --risk-window 1-14 --start 2024-01-01 --end 2024-01-21";

/// The summary, and the table's columns by the start of their headers.
struct Prepared(Value, String);

impl Prepared {
    fn new(desk: &Desk, reports: &str, flags: &str) -> Self {
        let summary = desk
            .put("list.csv", reports)
            .json(&format!("prepare list.csv -o out.csv --force {flags}"));
        let dropped: f64 = at(&summary, "dropped.*.count")
            .as_array()
            .unwrap()
            .iter()
            .filter_map(Value::as_f64)
            .sum();
        assert_eq!(
            number(&summary, "kept") + number(&summary, "filled") + dropped,
            number(&summary, "reports")
        );
        Self(summary, desk.read("out.csv"))
    }

    fn column(&self, name: &str) -> Vec<f64> {
        let rows: Vec<Vec<&str>> = self.1.lines().map(|line| line.split(',').collect()).collect();
        let place = rows[0]
            .iter()
            .position(|header| header.starts_with(name))
            .unwrap_or_else(|| panic!("no {name} in {}", self.1));
        rows[1..].iter().map(|row| row[place].parse().unwrap()).collect()
    }

    #[track_caller]
    fn says(&self, words: &str) -> &Self {
        assert!(self.0.to_string().contains(words), "no {words:?} in {}", self.0);
        self
    }
}

#[test]
fn reporters_person_time_follows_the_papers_definition_and_is_labelled() {
    let desk = Desk::new();
    let prepared = Prepared::new(&desk, REPORTS, &format!("{PAIN} --denominator reporters"));
    assert_eq!(
        [prepared.column("observed"), prepared.column("person_days")],
        [[1.0, 1.0, 1.0], [5.0 + 2.0, 7.0 + 4.0, 2.0]]
    );
    prepared.says("onset outside the window").says("none of the reactions wanted");
    warns(
        &desk
            .put("rate.csv", "rate_per_person_day\n0.235\n")
            .json("analyze out.csv --rates rate.csv"),
        "approximation",
    );
}

#[test]
fn samiullah_table_6_is_reproduced() {
    let desk = Desk::new();
    let rows = [
        (10, 0.9),
        (47, 1.0),
        (104, 0.95),
        (254, 0.93),
        (346, 0.93),
        (96, 0.9),
        (65, 0.75),
        (87, 0.89),
        (172, 0.75),
        (82, 0.25),
    ];
    let rows = (1..)
        .zip(rows)
        .map(|(week, (days, p))| format!("{week}\t1\t{days}\t{p}"))
        .collect::<Vec<_>>()
        .join("\n");
    let results = desk
        .put("rate.csv", "rate_per_person_day\n0.235\n")
        .analyze(format!("#Week\tobserved\tl_{{stiwa}}\tp(s, t)\n{rows}"), "--rates rate.csv");
    // The paper adds up values that it has rounded.
    near(
        &results,
        "outcomes.0.looks.*.expected",
        &[2.12, 13.17, 36.39, 91.9, 167.52, 187.82, 199.28, 217.48, 247.8, 252.6],
        0.025,
    );
}

#[test]
fn the_four_variants_of_the_expected_count_and_the_margin() {
    let desk = Desk::new();
    desk.put("rates.csv", "age_group,rate_per_person_day\n0-49,0.1\n50+,0.3\nall,0.2\n")
        .put("delays.csv", "delay_weeks,reports\n0,5\n1,3\n2,2\n");
    // Under 50: 5, 4 and 0 days. From 50: 2, 7 and 2. Completeness: 1, 0.8 and 0.5.
    for (flags, want) in [
        ("--completeness delays.csv", 3.4),
        ("--completeness delays.csv --age-bands none", 3.36),
        ("", 4.2),
        ("--age-bands none", 4.0),
        ("--margin 1.5", 6.3),
    ] {
        let expected = Prepared::new(
            &desk,
            REPORTS,
            &format!("{PAIN} --denominator reporters --rates rates.csv {flags}"),
        )
        .column("expected");
        assert!((expected.iter().sum::<f64>() - want).abs() < 1e-9, "{flags}: {expected:?}");
    }
}

#[test]
fn doses_count_only_the_elapsed_part_of_a_window() {
    let desk = Desk::new();
    desk.put("doses.csv", "date,doses\n2024-01-03,100\n2024-01-20,10\n");
    assert_eq!(
        Prepared::new(&desk, REPORTS, &format!("{PAIN} --doses doses.csv")).column("person_days"),
        [400.0, 700.0, 310.0]
    );
    let sliced = Prepared::new(&desk, REPORTS, &format!("{PAIN} --doses doses.csv --slices 2"));
    assert_eq!(
        [sliced.column("person_days"), sliced.column("observed")],
        [[400.0, 0.0, 300.0, 400.0, 10.0, 300.0], [1.0, 0.0, 1.0, 0.0, 0.0, 1.0]]
    );
    // Ten doses a day for a week give 0 + 1 + … + 6 days in that week.
    desk.put("doses.csv", "week,doses\n2024-W01,70\n");
    assert_eq!(
        Prepared::new(&desk, REPORTS, &format!("{PAIN} --doses doses.csv")).column("person_days"),
        [210.0, 490.0, 280.0]
    );
}

#[test]
fn replay_gives_each_look_only_what_had_arrived() {
    let replayed =
        Prepared::new(&Desk::new(), REPORTS, &format!("{PAIN} --denominator reporters --replay"));
    assert_eq!(
        [replayed.column("cumulative_observed"), replayed.column("cumulative_person_days")],
        [[1.0, 1.0, 3.0], [5.0, 5.0, 20.0]]
    );
    assert_eq!(at(&replayed.0, "weeks.*.by_delay").to_string(), "[[1],[0,1],[1]]");
}

#[test]
fn control_windows_and_the_unvaccinated_give_binomial_tables() {
    let desk = Desk::new();
    let prepared = Prepared::new(
        &desk,
        REPORTS,
        "--reaction 'abdominal pain' --risk-window 1-6 --control-window 7-18 --start 2024-01-01 --end 2024-01-28",
    );
    assert_eq!(
        [prepared.column("cases"), prepared.column("controls"), prepared.column("z")],
        // The second case was reported later than a control event of its dose could have been.
        [[0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 1.0, 1.0], [2.0; 4]]
    );
    near(&desk.json("analyze out.csv"), "outcomes.0.looks.3.rr", &[1.0], 1e-9);

    desk.put("doses.csv", "date,doses,unvaccinated_person_days\n2024-01-01,100,1200\n");
    let list = "id,vaccinated,vaccination_date,onset_date\n1,yes,2024-01-01,2024-01-03\n2,no,,2024-01-04\n3,yes,2024-02-01,2024-01-05\n";
    let concurrent = Prepared::new(
        &desk,
        list,
        "--comparator unvaccinated --doses doses.csv --start 2024-01-01 --end 2024-01-07",
    );
    assert_eq!(
        ["cases", "controls", "risk_days", "control_days"].map(|name| concurrent.column(name)[0]),
        [1.0, 2.0, 600.0, 1200.0]
    );
}

#[test]
fn filters_bands_and_outcomes() {
    let desk = Desk::new();
    let total = |flags: &str| {
        Prepared::new(&desk, REPORTS, &format!("{PAIN} {flags}"))
            .column("observed")
            .iter()
            .sum::<f64>()
    };
    assert_eq!(
        [
            total("--vaccine 'brand a'"),
            total("--vaccine 'Brand A' --dose 2"),
            total("--reaction headache")
        ],
        [2.0, 1.0, 3.0]
    );
    for (bands, label) in [("10", "80+"), ("0,50", "0-49"), ("quantiles:2", "47+")] {
        assert!(
            Prepared::new(&desk, REPORTS, &format!("{PAIN} --by-sex --age-bands {bands}"))
                .1
                .contains(&format!("{label},female"))
        );
    }
    let each = Prepared::new(&desk, REPORTS, "--each-reaction");
    assert_eq!(each.0["outcomes"].to_string(), "[\"Abdominal pain\"]");
    assert!(
        ["Jane", "R1"]
            .iter()
            .all(|private| !each.1.contains(private) && !each.0.to_string().contains(private))
    );
    desk.refuses(
        "prepare list.csv -o x.csv --reaction 'abdominal pian'",
        &["Did you mean \"Abdominal pain\""],
    );
    desk.refuses("prepare list.csv -o list.csv --force", &["input files"]);
    desk.refuses("prepare list.csv -o out.csv", &["--force"]);
}

#[test]
fn faults_are_found_and_cost_a_report_only_where_the_field_is_needed() {
    let desk = Desk::new();
    let list = "id,dob,gender,vax_date,tto (hours),report_date\n\
        1,1990-06-01,F,2024-01-01,48,2024-01-05\n1,1990-06-01,F,2024-01-01,48,2024-01-09\n\
        2,2090-01-01,,2024-01-01,200,2023-01-01\n3,1950-01-01,M,2024-01-02,,2024-01-04\n4,1950-01-01,M,2024-01-02,-48,\n5,1980-01-01,M,2024-02-30,24,2024-01-06\n";
    let frame = "--start 2024-01-01 --end 2024-01-14";
    let plain = Prepared::new(&desk, list, frame);
    assert_eq!(plain.column("observed"), [1.0, 1.0]);
    plain
        .says("same identifier")
        .says("impossible age")
        .says("before onset")
        .says("onset before vaccination")
        .says("does not exist");
    assert_eq!(
        Prepared::new(&desk, list, &format!("{frame} --age-bands 0,50 --missing age=drop"))
            .says("the age is missing")
            .column("observed"),
        [1.0, 0.0, 0.0, 0.0]
    );
    assert_eq!(
        Prepared::new(&desk, list, &format!("{frame} --age-bands 0,50"))
            .says("age is unknown")
            .column("observed"),
        [1.0, 0.0, 0.0, 0.0, 0.0, 1.0]
    );
    // The times known are 2, 9 and 1 days. Report 3 cannot begin after it was reported, whatever is filled in.
    for (method, weeks) in [
        ("constant:10", [2.0, 2.0]),
        ("median", [3.0, 1.0]),
        ("mean", [3.0, 1.0]),
        ("mode", [3.0, 1.0]),
        ("interpolate", [3.0, 1.0]),
    ] {
        let filled = Prepared::new(&desk, list, &format!("{frame} --missing tto={method}"));
        assert_eq!(
            (filled.column("observed"), number(&filled.0, "filled")),
            (weeks.into(), 2.0),
            "{method}"
        );
    }
    desk.refuses("prepare list.csv -o x.csv --missing sex=mean", &["drop, mode"]);
}

#[test]
fn the_three_vaers_files_open_as_they_are() {
    let desk = Desk::new();
    desk.put("2024VAERSDATA.csv", b"VAERS_ID,RECVDATE,AGE_YRS,CAGE_YR,SEX,RPT_DATE,SYMPTOM_TEXT,VAX_DATE,ONSET_DATE,NUMDAYS,TODAYS_DATE\n\
        01,01/09/2024,20.0,20,M,,\"Synthetic; caf\xe9, \"\"quoted\"\"\",01/02/2024,01/04/2024,2,01/08/2024\n\
        02,01/12/2024,,33,F,,Synthetic,01/03/2024,01/10/2024,7,01/11/2024\n03,01/12/2024,50.0,50,U,,Synthetic,01/03/2024,01/10/2024,7,01/11/2024\n");
    desk.put("2024VAERSSYMPTOMS.csv", "VAERS_ID,SYMPTOM1,SYMPTOMVERSION1,SYMPTOM2,SYMPTOMVERSION2\n01,Pyrexia,26.1,Rash,26.1\n01,Myocarditis,26.1,,\n02,Chills,26.1,Myocarditis,26.1\n03,Myocarditis,26.1,,\n");
    desk.put("2024VAERSVAX.csv", "VAERS_ID,VAX_TYPE,VAX_MANU,VAX_DOSE_SERIES,VAX_NAME\n01,FLU4,A,1,X\n01,COVID19,B,2,Y\n02,COVID19,B,2,Y\n03,FLU4,A,2,X\n");
    desk.text("prepare 2024VAERSDATA.csv -o out.csv --vaccine covid19 --dose 2 --reaction myocarditis --risk-window published --age-bands 0,30");
    let rows = ["2024-01-02,0-29,1", "2024-01-02,30+,0", "2024-01-09,0-29,0", "2024-01-09,30+,1"];
    assert_eq!(
        desk.read("out.csv"),
        "outcome,week_starting,age_group,observed,risk_window,counted_by,study_vaccine,study_dose\n"
            .to_owned()
            + &rows.map(|row| format!("myocarditis,{row},1-42 days,onset,covid19,2\n")).concat()
    );
}
