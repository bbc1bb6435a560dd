//! What follows from the settings' definitions: what-if labels, idle settings, help and study files.

use crate::desk::{Desk, at, near, warns};

const COUNTS: &str = "week,outcome,role,observed,doses\n\
    2026-01-05,Fever,outcome,3,1000\n2026-01-12,Fever,outcome,6,1000\n\
    2026-01-05,Sprain,negative-control,1,1000\n2026-01-12,Sprain,negative-control,2,1000\n";
const RATES: &str = "outcome,rate_per_person_day\nFever,0.001\nSprain,0.001\n";

fn recorded_study() -> Desk {
    let desk = Desk::new();
    desk.put("counts.csv", COUNTS).put("rates.csv", RATES);
    desk.text("init counts.csv --rates rates.csv --risk-window 1-28 --max-expected 40 -o s.toml");
    desk.text("record s.toml");
    desk
}

#[test]
fn a_flag_that_changes_what_is_counted_is_a_what_if_in_every_output() {
    let desk = recorded_study();
    let label = "risk-window 1-7 instead of 1-28";
    for command in ["analyze", "review", "evaluate"] {
        for format in ["table", "csv", "json"] {
            let line = format!("{command} s.toml --risk-window 1-7 --format {format}");
            assert!(desk.text(&line).contains(label), "{line}");
        }
    }
    let report = desk.text("report s.toml --risk-window 1-7 -o -");
    assert!(report.contains("Days at risk&quot; 1-7 instead of 1-28"), "{report}");
    assert!(desk.text("report s.toml --risk-window 1-7 --chart llr -o -").contains("WHAT-IF"));
}

#[test]
fn recorded_looks_refuse_a_flag_that_they_could_not_heed() {
    let desk = recorded_study();
    desk.put("other.csv", RATES.replace("0.001", "0.002"));
    for flag in ["--risk-window 1-7", "--rates other.csv", "--end 2026-01-11", "--cumulative"] {
        desk.refuses(&format!("analyze s.toml --recorded {flag}"), &["--recorded", "instead of"]);
    }
}

#[test]
fn a_flag_that_can_change_nothing_is_no_what_if() {
    let desk = recorded_study();
    for flag in ["--rates ./rates.csv", "--outcome Fever", "--title Winter", "--risk-window 1-28"] {
        let results = desk.json(&format!("analyze s.toml --recorded {flag}"));
        assert!(results.get("what_if").is_none(), "{flag}");
    }
}

#[test]
fn a_flag_that_overrules_one_outcomes_own_window_is_a_what_if() {
    let desk = recorded_study();
    desk.put("s.toml", desk.read("s.toml") + "[outcomes.Fever]\nrisk-window = \"1-7\"\n");
    let results = desk.json("analyze s.toml --risk-window 1-28");
    assert_eq!(at(&results, "what_if.0"), "\"Fever\" loses its own risk-window of 1-7");
    // A week's doses give 3 days at risk each in that week, and 7 in the next.
    near(&results, "outcomes.0.looks.1.expected", &[13.0], 1e-9);
}

#[test]
fn a_setting_without_effect_says_so_wherever_it_was_given() {
    let desk = recorded_study();
    let idle = "spending has no effect here: it applies only with --rule spending";
    warns(&desk.json("analyze s.toml --spending pocock"), idle);
    warns(&desk.json("analyze s.toml --spending power"), idle);
    warns(&desk.json("design --max-expected 10 --spending pocock"), idle);
    warns(&desk.analyze("look,observed,expected\n1,2,1\n", "--risk-window 1-7"), "risk-window has");
    desk.put("s.toml", format!("spending = \"pocock\"\n{}", desk.read("s.toml")));
    warns(&desk.json("analyze s.toml"), idle);
    warns(&desk.json("analyze s.toml --recorded"), idle);
    let heeded = desk.json("analyze s.toml --rule spending");
    assert!(!heeded["warnings"].to_string().contains("no effect"), "{}", heeded["warnings"]);
}

#[test]
fn the_short_help_fits_a_screen_and_the_long_one_begins_with_the_input() {
    let desk = Desk::new();
    let commands = "analyze design prepare cohort init record review decide verify report \
        evaluate simulate learn samples";
    for command in commands.split(' ').chain([""]) {
        let output = desk.command(&format!("{command} -h")).env("COLUMNS", "80").output().unwrap();
        let help = String::from_utf8(output.stdout).unwrap();
        assert!(help.lines().count() <= 40 && help.contains("Example:"), "{help}");
    }
    let help = desk.text("analyze --help");
    let places = ["Input:", "Plan:", "Bayesian:"].map(|heading| help.find(heading).unwrap());
    assert!(places.is_sorted());
    assert!(!help.contains("--bias-df") && desk.text("settings").contains("bias-df"));
}

#[test]
fn a_new_study_file_holds_what_was_decided_each_with_its_help() {
    let text = recorded_study().read("s.toml");
    let lines: Vec<&str> = text.lines().collect();
    let mut names = Vec::new();
    for pair in lines.windows(2).filter(|pair| pair[1].contains(" = ")) {
        assert!(pair[0].starts_with("# ") && !pair[1].starts_with('#'), "{pair:?}");
        names.extend(pair[1].split(' ').next());
    }
    let decided = "version data rates risk-window rule alpha min-events margin max-expected prior \
        signal-threshold record";
    assert_eq!(names.join(" "), decided);
}
