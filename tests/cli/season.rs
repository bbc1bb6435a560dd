//! A study that a team shares, from its first look to a closed signal.

use crate::desk::{Desk, at, near, warns};
use crate::review::{COUNTS, RATES};

const WEEK_2: &str = "Myocarditis,2,12-29,male,10,500000\nMyocarditis,2,30+,female,1,500000\n";

fn study() -> Desk {
    let desk = Desk::new();
    desk.put("c.csv", COUNTS)
        .put("r.csv", RATES)
        .text("init c.csv --rates r.csv --max-expected 50 --product 'Vaccine V' -o s.toml");
    desk.text("record s.toml");
    desk
}

/// Runs a command as a colleague, who has another configuration and cannot write to the first account's files.
#[cfg(unix)]
fn as_colleague(desk: &Desk, line: &str) {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;
    let mode = |name: &str, mode| {
        std::fs::set_permissions(desk.path(name), std::fs::Permissions::from_mode(mode)).unwrap();
    };
    std::fs::copy(env!("CARGO_BIN_EXE_seqwatch"), desk.path("program")).unwrap();
    mode("", 0o777);
    mode("s.record.lock", 0o444);
    // A shell starts it, since a copy that another thread's child still holds open cannot be run at once.
    let mut command = desk.program("sh");
    command.args([
        "-c",
        "for i in 1 2 3 4 5; do ./program \"$@\"; s=$?; [ $s = 126 ] || exit $s; sleep 1; done; exit 126",
        "sh",
    ]);
    command.args(crate::desk::words(line)).env(
        "SEQWATCH_CONFIG",
        desk.put("theirs.toml", "rate-multiplier = 9\n").path("theirs.toml"),
    );
    if desk.path("s.toml").metadata().unwrap().uid() == 0 {
        command.uid(65534).gid(65534);
    }
    let output = command.output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
}

#[cfg(unix)]
#[test]
fn two_accounts_take_a_signal_from_its_first_look_to_its_close() {
    let desk = study();
    as_colleague(
        &desk,
        "decide s.toml --outcome myocarditis --status under-review --reviewer Committee --note 'Charts requested'",
    );
    // A late report raises week 1.
    desk.put("c.csv", COUNTS.replace(",19,", ",20,") + WEEK_2);
    as_colleague(&desk, "record s.toml");
    assert!(desk.text("record s.toml --note 'Nothing new today'").contains("The note is kept"));
    desk.text("decide s.toml --outcome Myocarditis --status closed --reviewer Committee --note 'Label changed'");

    let recorded = desk.json("analyze s.toml --recorded");
    near(&recorded, "outcomes.0.looks.*.expected", &[12.0, 18.0], 1e-9);
    assert_eq!(
        at(&recorded, "outcomes.0.decisions.*.status"),
        serde_json::json!(["under-review", "closed"])
    );
    near(
        &desk.json("review s.toml --look 1"),
        "outcomes.0.crossed.0.levels.*.observed",
        &[19.0, 3.0, 7.0, 4.0],
        0.0,
    );
    near(
        &desk.json("review s.toml --look 2"),
        "outcomes.0.basis.*.doses",
        &[1e6, 5e5, 5e5, 1e6],
        1e-6,
    );
    let verified = desk.text("verify s.toml");
    assert!(
        ["Charts requested", "Nothing new today", "closed, by Committee"]
            .iter()
            .all(|words| verified.contains(words))
    );
    let report = desk.text("report s.toml --recorded -o -");
    let front = report.split("</section").next().unwrap();
    assert!(
        ["Vaccine V", "3,000,000", "Label changed", "+12", "27.0 (", "36%"]
            .iter()
            .all(|words| front.contains(words)),
        "{front}"
    );
}

#[test]
fn older_data_and_a_record_that_has_gone_are_refused_with_a_way_on() {
    let desk = study();
    desk.put("c.csv", COUNTS.to_owned() + WEEK_2).text("record s.toml");
    desk.put("c.csv", COUNTS).refuses("record s.toml", &["older than look 2", "--withdraw 2"]);
    let rename = |from: &str, to: &str| std::fs::rename(desk.path(from), desk.path(to)).unwrap();
    rename("s.toml", "t.toml");
    desk.refuses("record t.toml", &["s.record.json", "Rename that file to t.record.json"]);
    rename("s.record.json", "t.record.json");
    desk.text("record t.toml --withdraw 2 --reason 'The wrong file'");

    desk.put("t.record.json", desk.read("t.record.json").replace("The wrong", "A wrong"));
    for command in ["analyze", "review"] {
        warns(&desk.json(&format!("{command} t.toml")), "does not match its hash");
    }
    std::fs::remove_file(desk.path("t.record.json")).unwrap();
    desk.refuses("record t.toml", &["t.record.json, has gone", "remove the line"]);
    desk.put("t.toml", desk.read("t.toml").replace("record = \"t.record.json\"", ""))
        .text("record t.toml");
}

#[test]
fn a_study_of_version_1_names_what_it_borrows_and_keeps_its_record() {
    let desk = Desk::new();
    desk.copy_from("tests/fixtures/version-1");
    let before = desk.read("study.toml");
    desk.text("record study.toml --note 'Checked'");
    assert!(
        desk.read("study.toml") == before && desk.text("verify study.toml").contains("Checked")
    );
    warns(
        &desk.put("config.toml", "rate-multiplier = 4\n").json("analyze study.toml"),
        "rate-multiplier = 4",
    );
    std::fs::rename(desk.path("study.toml"), desk.path("new.toml")).unwrap();
    desk.refuses("record new.toml", &["study.record.json", "Rename it to new.record.json"]);
}

#[test]
fn the_version_2_study_and_record_still_open() {
    let desk = Desk::new();
    desk.copy_from("tests/fixtures/version-2");
    assert!(desk.text("verify study.toml").contains("2 looks computed again as recorded"));
    near(
        &desk.json("review study.toml --look 1"),
        "outcomes.0.strata.0.levels.*.observed",
        &[22.0, 11.0],
        0.0,
    );
    assert_eq!(
        at(&desk.json("analyze study.toml"), "outcomes.0.decisions.0.status"),
        "under-review"
    );
    assert!(desk.text("record study.toml").contains("no look was added"));
}

#[test]
fn a_last_digit_is_not_new_data() {
    let desk = Desk::new();
    desk.put("c.csv", "look,cases,controls,z\n1,3,4,1.1\n").text("init c.csv --max-events 20");
    desk.text("record study.toml");
    desk.put("c.csv", "look,cases,controls,z\n1,3,4,1.1000000000000003\n");
    assert!(desk.text("record study.toml").contains("no look was added"));
}

#[test]
fn a_study_of_a_line_list_is_prepared_again_each_week() {
    let desk = Desk::new();
    let list = "vaccination_date,onset_date,reactions\n2025-01-06,2025-01-08,Rash\n2025-01-06,2025-01-08,Fever\n";
    desk.put("l.csv", list)
        .put("d.csv", "week_starting,doses\n2025-01-06,700\n")
        .put("r.csv", "rate_per_1000_doses\n1\n");
    desk.text("init l.csv --reaction Rash --doses d.csv --rates r.csv --max-expected 10");
    desk.text("record study.toml");
    desk.put("l.csv", format!("{list}2025-01-13,2025-01-16,Rash\n"))
        .put("d.csv", desk.read("d.csv") + "2025-01-13,300\n");
    let recorded = desk.json("record study.toml");
    near(&recorded, "outcomes.0.looks.*.observed", &[1.0, 2.0], 0.0);
    near(&recorded, "outcomes.0.looks.*.expected", &[0.7, 1.0], 1e-9);
    near(&desk.json("review study.toml --look 1"), "outcomes.0.onsets.cases.1", &[1.0], 0.0);
    desk.put("study.toml", desk.read("study.toml").replace("\"Rash\"", "\"Fever\""))
        .refuses("record study.toml", &["--amend"]);
}
