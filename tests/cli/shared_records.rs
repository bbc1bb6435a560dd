//! Decisions and copies of a record, as a team with a shared folder meets them.

use crate::desk::{Desk, at, warns};
use serde_json::{Value, json};

const DECIDE: &str =
    "decide s.toml --outcome GBS --status refuted --reviewer Committee --note Typo";

fn put_counts(desk: &Desk, counts: &[u32]) {
    let rows: Vec<String> =
        (1..).zip(counts).map(|(week, count)| format!("{week},GBS,{count},1")).collect();
    desk.put("c.csv", format!("week,outcome,observed,expected\n{}\n", rows.join("\n")));
}

fn record(desk: &Desk, counts: &[u32]) {
    put_counts(desk, counts);
    desk.text("record s.toml");
}

fn begun() -> Desk {
    let desk = Desk::new();
    put_counts(&desk, &[1]);
    desk.text("init c.csv --max-expected 50 -o s.toml");
    desk.text("record s.toml");
    desk
}

fn standing(desk: &Desk) -> Value {
    let found = ["analyze s.toml --recorded", "analyze s.toml", "review s.toml"]
        .map(|line| at(&desk.json(line), "outcomes.0.decision"));
    assert!(found.iter().all(|decision| *decision == found[0]), "{found:?}");
    found[0].clone()
}

#[test]
fn a_decision_stands_as_long_as_the_look_that_it_judged() {
    let desk = begun();
    record(&desk, &[1, 20]);
    desk.text(DECIDE);
    record(&desk, &[1, 20, 1]);
    desk.text("record s.toml --withdraw 3 --reason Early");
    assert_eq!(standing(&desk), "refuted");
    desk.text("record s.toml --withdraw 2 --reason Typo");
    record(&desk, &[1, 12]);
    assert_eq!(standing(&desk), json!(null));
    let report = desk.text("report s.toml --recorded -o -");
    assert!(report.contains("no decision yet") && report.contains("no longer stands"));
}

#[test]
fn a_decision_on_unrecorded_data_holds_only_for_those_data() {
    for (recorded, decision) in [(20, json!("refuted")), (12, json!(null))] {
        let desk = begun();
        put_counts(&desk, &[1, 20]);
        desk.text(DECIDE);
        record(&desk, &[1, recorded]);
        assert_eq!(standing(&desk), decision);
    }
}

#[test]
fn a_conflicting_copy_is_told_of_and_brought_over_under_any_services_name() {
    for name in
        ["s.record-LAPTOP.json", "s.record (conflicted copy 2026-03-02).json", "s 2.record.json"]
    {
        let desk = begun();
        let shared = desk.read("s.record.json");
        record(&desk, &[1, 20]);
        desk.text(DECIDE);
        let theirs = desk.read("s.record.json");
        desk.put(name, &theirs).put("s.record.json", shared).text("record s.toml --note Ours");
        let results = desk.json("analyze s.toml --recorded");
        for words in [name, "GBS refuted, by Committee", "Note: Ours", "--bring-over"] {
            warns(&results, words);
        }
        assert_eq!(results["warnings"].as_array().unwrap().len(), 1);

        desk.text("record s.toml --bring-over");
        assert_eq!(standing(&desk), "refuted");
        assert_eq!(desk.json("analyze s.toml --recorded")["warnings"], json!([]));
        assert!(desk.text("verify s.toml").contains("(2 standing)") && desk.read(name) == theirs);
        desk.refuses("record s.toml --bring-over", &["no other copy"]);
    }
}

#[test]
fn a_decision_from_a_copy_does_not_judge_another_signal() {
    let desk = begun();
    let shared = desk.read("s.record.json");
    record(&desk, &[1, 20]);
    desk.text(DECIDE);
    desk.put("s.record-B.json", desk.read("s.record.json")).put("s.record.json", shared);
    record(&desk, &[1, 12]);
    desk.text("record s.toml --bring-over");
    assert_eq!(standing(&desk), json!(null));
}

#[test]
fn a_record_that_has_gone_back_is_noticed_until_what_it_lost_is_brought_over() {
    let desk = begun();
    let older = desk.read("s.record.json");
    desk.text("record s.toml --note Minutes");
    desk.put("s.record.json", older);
    record(&desk, &[1, 2]);
    warns(&desk.json("analyze s.toml"), "since you last saw it");
    desk.text("record s.toml --bring-over");
    assert_eq!(desk.json("analyze s.toml")["warnings"], json!([]));
    assert!(desk.text("verify s.toml").contains("Note: Minutes"));
}

#[test]
fn a_backup_and_a_study_that_was_copied_on_purpose_draw_no_warning() {
    let desk = begun();
    desk.put("s.record.backup.json", desk.read("s.record.json"));
    desk.put("t.toml", desk.read("s.toml").replace("s.record", "t.record"));
    desk.put("t.record.json", desk.read("s.record.json")).text("record t.toml --note Trial");
    record(&desk, &[1, 2]);
    assert_eq!(desk.json("analyze s.toml")["warnings"], json!([]));
}
