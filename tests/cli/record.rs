//! The study file and its record, through kills, full disks and rival writers.

use crate::desk::{Desk, at, near, number};
use serde_json::Value;
use std::process::Stdio;

const OBSERVED: [u32; 12] = [1, 2, 1, 3, 2, 4, 5, 4, 6, 5, 7, 6];

/// A study whose data have these weekly counts, against 2 expected each week.
fn with_weeks(desk: &Desk, counts: &[u32]) {
    let rows = (1..)
        .zip(counts)
        .map(|(week, count)| format!("{week},{count},2"))
        .collect::<Vec<_>>()
        .join("\n");
    desk.put("data/counts.csv", format!("week,observed,expected\n{rows}\n"));
}

fn study(counts: &[u32]) -> Desk {
    let desk = Desk::new();
    with_weeks(&desk, counts);
    desk.text("init data/counts.csv --rule spending --max-expected 24");
    desk
}

fn recorded(desk: &Desk) -> Value {
    at(&desk.json("analyze study.toml --recorded"), "outcomes.0.looks")
}

fn edit(desk: &Desk, file: &str, from: &str, to: &str) {
    assert!(desk.read(file).contains(from), "no {from} in {file}");
    desk.put(file, desk.read(file).replacen(from, to, 1));
}

/// Starts to record, and is killed after a while.
fn killed(desk: &Desk, after: std::time::Duration) {
    let mut child = desk
        .command("record study.toml")
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    std::thread::sleep(after);
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn twelve_weeks_with_a_revision_a_duplicate_an_amendment_and_a_kill() {
    let desk = study(&OBSERVED[..1]);
    let mut counts = Vec::new();
    let mut before = Vec::new();
    for (week, count) in (1..).zip(OBSERVED) {
        counts.push(count);
        counts[0] += 2 * u32::from(week == 4);
        with_weeks(&desk, &counts);
        match week {
            4 => assert!(
                desk.text("record study.toml --note 'late reports'")
                    .contains("period 1: observed 1 → 3")
            ),
            7 => {
                edit(&desk, "study.toml", "max-expected = 24.0", "max-expected = 40");
                desk.refuses("record study.toml", &["max-expected 40 instead of 24", "--amend"]);
                desk.text("record study.toml --amend 'the campaign was extended'");
            }
            9 => killed(&desk, std::time::Duration::from_millis(3)),
            _ => {}
        }
        desk.text("record study.toml");
        let stored = desk.read("study.record.json");
        assert!(
            desk.text("record study.toml").contains("no look was added")
                && desk.read("study.record.json") == stored
        );
        let looks = recorded(&desk).as_array().unwrap().clone();
        assert!(
            looks.len() == week && looks[..week - 1] == before,
            "week {week} changed an earlier look"
        );
        before = looks;
    }
    let looks = Value::from(before);
    // The two late reports count in week 4, when they arrived.
    near(
        &looks,
        "*.observed",
        &[1.0, 3.0, 4.0, 9.0, 11.0, 15.0, 20.0, 24.0, 30.0, 35.0, 42.0, 48.0],
        0.0,
    );
    // What was spent under the first plan stays spent, and the rest is spread over the 28 expected that are left.
    let spent = number(&looks, "5.maxsprt.alpha_spent");
    near(&looks, "11.maxsprt.alpha_target", &[spent + (0.05 - spent) * 12.0 / 28.0], 1e-9);
    assert!(number(&looks, "11.maxsprt.alpha_spent") <= number(&looks, "11.maxsprt.alpha_target"));
    let verified = desk.text("verify study.toml");
    assert!(
        ["12 looks computed again", "the campaign was extended", "late reports"]
            .iter()
            .all(|words| verified.contains(words)),
        "{verified}"
    );
    assert_eq!(desk.run("record study.toml --fail-on-signal").status.code(), Some(3));
}

#[test]
fn a_kill_at_any_moment_leaves_the_old_record_or_the_new() {
    let desk = study(&[1]);
    let start = std::time::Instant::now();
    desk.text("record study.toml");
    let whole_run = start.elapsed();
    for step in 1..=40 {
        let looks = recorded(&desk).as_array().unwrap().len();
        with_weeks(&desk, &vec![1; step as usize + 1]);
        killed(&desk, whole_run * step / 30);
        assert!((looks..=looks + 1).contains(&recorded(&desk).as_array().unwrap().len()));
    }
    with_weeks(&desk, &[2; 45]);
    desk.text("record study.toml");
    desk.text("verify study.toml");
    assert!(
        std::fs::read_dir(desk.path(""))
            .unwrap()
            .flatten()
            .all(|entry| !entry.file_name().to_string_lossy().contains("partial"))
    );
}

#[cfg(unix)]
#[test]
fn a_full_disk_or_a_death_in_mid_write_loses_nothing() {
    let desk = study(&[1]);
    desk.text("record study.toml");
    let stored = desk.read("study.record.json");
    with_weeks(&desk, &[1, 2]);
    // A limit on file size fails a write part of the way through, as a full disk does. Untrapped, it kills.
    for (trap, status) in [("trap '' XFSZ;", Some(2)), ("", None)] {
        let script = format!("{trap} ulimit -c 0; ulimit -f 2; exec \"$0\" record study.toml");
        assert_eq!(
            desk.program("sh")
                .args(["-c", &script, env!("CARGO_BIN_EXE_seqwatch")])
                .output()
                .unwrap()
                .status
                .code(),
            status
        );
        assert_eq!(desk.read("study.record.json"), stored);
    }
    assert!(desk.text("record study.toml").contains("Look 2/2"));
}

#[test]
fn rival_writers_lose_no_entry_and_repeat_none() {
    let desk = study(&[1]);
    for week in 1..=6 {
        with_weeks(&desk, &OBSERVED[..week]);
        let writers = [0; 4]
            .map(|_| desk.command("record study.toml").stdout(Stdio::null()).spawn().unwrap());
        assert!(writers.map(|mut writer| writer.wait().unwrap().success()) == [true; 4]);
    }
    let withdrawals = [0; 4].map(|_| {
        desk.command("record study.toml --withdraw 1 --reason test")
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    });
    assert!(withdrawals.map(|mut writer| writer.wait().unwrap().success()) == [true; 4]);
    assert!(
        desk.text("verify study.toml").contains("6 looks computed again as recorded (2 standing)")
    );
}

#[test]
fn a_mistaken_look_is_withdrawn_and_stays_on_file() {
    let desk = study(&[1]);
    desk.text("record study.toml");
    with_weeks(&desk, &[1, 90]);
    assert_eq!(desk.run("record study.toml --fail-on-signal").status.code(), Some(3));
    desk.refuses("record study.toml --withdraw 3 --reason typo", &["no look 3"]);
    desk.text("record study.toml --withdraw 2 --reason '90 was a typing error for 0'");
    with_weeks(&desk, &[1, 0]);
    desk.text("record study.toml --fail-on-signal");
    near(&recorded(&desk), "*.observed", &[1.0, 1.0], 0.0);
    assert!(
        desk.read("study.record.json").contains("\"observed\":91")
            && desk.text("verify study.toml").contains("3 looks")
    );
}

#[test]
fn edits_newer_versions_and_retrospective_plans_are_refused() {
    let desk = study(&[7]);
    desk.text("record study.toml");
    let stored = desk.read("study.record.json");
    for (from, to, words) in [
        ("\"observed\":7", "\"observed\":1", "has been edited"),
        ("\"version\": 2", "\"version\": 3", "newer seqwatch"),
        ("\"entries\"", "entries", "damaged"),
    ] {
        edit(&desk, "study.record.json", from, to);
        for command in ["verify study.toml", "record study.toml", "analyze study.toml --recorded"] {
            desk.refuses(command, &[words]);
        }
        desk.put("study.record.json", &stored);
    }
    // Line endings and a byte-order mark, as version control or an editor may add them, change nothing.
    desk.put("study.record.json", format!("\u{feff}{}", stored.replace('\n', "\r\n")))
        .text("verify study.toml");
    desk.text("init data/counts.csv -o loose.toml");
    desk.refuses("record loose.toml", &["fixed in advance", "max-expected"]);
    desk.text("init data/counts.csv -o endless.toml --primary e-value");
    desk.text("record endless.toml");
    desk.refuses("init data/counts.csv", &["exists already"]);
}

#[test]
fn flags_override_the_study_which_overrides_the_configuration() {
    let desk = Desk::new();
    desk.put("config.toml", "alpha = 0.1\nmin-events = 2\nprior-sd = 3\ntheme = \"light\"\n");
    let files =
        "data = '../demo-counts.csv'\ndoses = '../demo-doses.csv'\nrates = '..\\demo-rates.csv'\n";
    desk.put(
        "sub/s.toml",
        format!("{files}alpha = 0.01\nmin-events = 3\n[outcomes.appendicitis]\nalpha = 0.001\nrisk-window = '1-21'\n"),
    );
    let filed = desk.json("analyze sub/s.toml --min-events 4");
    let plain = desk.json("analyze demo-counts.csv --doses demo-doses.csv --rates demo-rates.csv --counted-by vaccination");
    assert_eq!(
        ["prior-sd", "alpha", "min-events"].map(|name| number(&filed["settings"], name)),
        [3.0, 0.01, 4.0]
    );
    assert_eq!(filed["what_if"][0], "min-events 4 instead of 3");
    assert!(
        number(&filed, "outcomes.1.looks.25.maxsprt.alpha_spent") <= 0.001
            && number(&filed, "outcomes.0.looks.25.maxsprt.alpha_spent") > 0.001
    );
    near(
        &filed,
        "outcomes.1.looks.25.expected",
        &[number(&plain, "outcomes.1.looks.25.expected") / 2.0],
        1e-9,
    );
    for (line, mentions) in [
        ("alpah = 0.1", ["line 4", "\"alpha\""]),
        ("alpha = 5", ["line 4", "0.5"]),
        ("risk-window = 1-28", ["line 4", "quotes"]),
        ("[outcomes.apendicitis]\nalpha = 0.1", ["no outcome", "\"Appendicitis\""]),
        ("version = 9", ["version 9", "newer"]),
    ] {
        desk.put("sub/s.toml", format!("{files}{line}\n")).refuses("analyze sub/s.toml", &mentions);
    }
}

#[test]
fn estimates_profiles_and_binomial_counts_are_recorded_as_seen() {
    for (header, first, second) in [
        ("look,log_rr,se_log_rr", "1,0.5,0.4", "2,0.6,0.2"),
        ("look,point,value", "1,-1,-3\n1,0.5,0\n1,2,-2", "2,-1,-9\n2,0.7,0\n2,2,-6"),
        ("look,cases,controls,z", "1,4,8,2", "2,9,3,1.5"),
    ] {
        let desk = Desk::new();
        desk.put("t.csv", format!("{header}\n{first}\n"))
            .text("init t.csv --rule spending --max-events 100");
        desk.text("record study.toml");
        desk.put("t.csv", format!("{header}\n{first}\n{second}\n")).text("record study.toml");
        assert_eq!(recorded(&desk), at(&desk.json("analyze study.toml"), "outcomes.0.looks"));
    }
}

/// These files are never made again: every later release must open them as they are.
#[test]
fn the_version_1_study_and_record_still_open() {
    let desk = Desk::new();
    desk.copy_from("tests/fixtures/version-1");
    assert!(
        desk.text("verify study.toml").contains("4 looks computed again as recorded (3 standing)")
    );
    near(&recorded(&desk), "*.observed", &[2.0, 7.0, 15.0], 0.0);
    assert!(desk.text("record study.toml").contains("no look was added"));
}

#[test]
fn a_change_in_what_is_counted_is_a_what_if_or_an_amendment() {
    let desk = study(&OBSERVED[..2]);
    desk.text("record study.toml");
    assert_eq!(
        at(&desk.json("analyze study.toml --period-days 7"), "what_if.0"),
        "period-days 7 instead of unset"
    );
    desk.refuses(
        "analyze study.toml --recorded --period-days 7",
        &["period-days 7", "Drop --recorded"],
    );
    edit(&desk, "study.toml", "version = 2", "version = 2\nperiod-days = 7");
    desk.refuses("record study.toml", &["period-days 7 instead of unset", "--amend"]);
}

/// 36.525 per 100,000 person-years is one in a million person-days, so a million doses of 10 days expect 10.
#[test]
fn a_flat_plan_in_doses_or_looks_gives_each_outcome_its_own_limit() {
    let desk = Desk::new();
    desk.put("own/events.csv", "week,outcome,observed\n1,A,0\n1,B,2\n2,A,1\n2,B,0\n")
        .put("own/given.csv", "week,doses\n1,1000\n2,9000\n");
    desk.put(
        "own/history.csv",
        "outcome,risk_window,rate_per_100000_person_years\nA,1-10,36.525\nB,1-30,365.25\n",
    );
    for length in ["--planned-doses 1,000,000", "--planned-looks 200"] {
        let told = desk.text(&format!("init own {length} --rule flat --force"));
        assert!(told.contains("RR it can detect"));
        assert!(
            ["[outcomes.A]\nmax-expected = 10.0", "[outcomes.B]\nmax-expected = 300.0"]
                .iter()
                .all(|plan| desk.read("study.toml").contains(plan))
        );
    }
    desk.put("bare.csv", "week,observed,expected\n1,2,1\n");
    desk.refuses("init bare.csv --planned-doses 9 --force", &["no doses"]);
    desk.refuses("init own --planned-looks many --force", &["planned-looks", "many"]);
    // The sample line list finds its doses and rates, and takes its outcomes from the latter.
    desk.text("init line-list.csv --planned-looks 26 --force");
    assert_eq!(at(&desk.json("record study.toml"), "outcomes.0.name"), "Chest pain");
}

#[test]
fn outcomes_that_join_later_leave_the_recorded_looks_as_they_were() {
    for plan in ["", "--rule spending", "--multiplicity bonferroni"] {
        let desk = Desk::new();
        let mut firsts = Vec::new();
        for week in 1..=4 {
            let row = |(i, look): (i32, i32)| {
                format!(
                    "{look},o{i},{},{},2\n",
                    if i % 4 == 0 { "outcome" } else { "negative-control" },
                    (i * look) % 6
                )
            };
            let rows =
                (0..6 + 3 * week).flat_map(|i| (1..=week).map(move |look| (i, look))).map(row);
            desk.put(
                "t.csv",
                format!("look,outcome,role,observed,expected\n{}", rows.collect::<String>()),
            );
            if week == 1 {
                desk.text(&format!("init t.csv --max-expected 20 {plan}"));
            }
            firsts.push(at(
                &desk.json("record study.toml"),
                &format!("outcomes.0.looks.{}", week - 1),
            ));
        }
        assert_eq!(
            at(&desk.json("analyze study.toml --recorded"), "outcomes.0.looks"),
            serde_json::json!(firsts),
            "{plan}"
        );
        assert!(
            firsts[3]["calibrated"]["cv"].is_number()
                && desk.text("verify study.toml").contains("Verified")
        );
    }
}
