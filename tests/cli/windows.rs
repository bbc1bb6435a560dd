//! What users of Windows meet. Most of it can be tried on any system.

use crate::desk::{Desk, at};
use serde_json::json;

const TABLE: &str = "week,outcome,observed,expected\n1,Fever,3,2\n";

#[test]
fn a_pattern_that_the_shell_did_not_expand_names_its_files() {
    let desk = Desk::new();
    desk.put("in [2026]/site-a.csv", TABLE)
        .put("in [2026]/site-b.csv", TABLE.replace('3', "4"))
        .put("in [2026]/~$site-a.csv", "x");
    assert_eq!(
        at(&desk.json("analyze 'in [2026]/*site-?.csv'"), "outcomes.*.looks.0.observed"),
        json!([7])
    );
    desk.refuses("analyze other-*.csv", &["other-*.csv", "no file has a name like this"]);
    assert_eq!(desk.text("prepare line-lis?.csv -o -"), desk.text("prepare line-list.csv -o -"));
}

#[test]
fn a_backslash_in_a_study_file_has_its_own_message() {
    let desk = Desk::new();
    desk.put("data/table.csv", TABLE);
    for line in [
        r#"data = "C:\Users\me\counts.csv""#,
        r#"data = "data\table.csv""#,
        r#"rates = "data\rates.csv""#,
        r#"data = ["data\counts.csv"]"#,
    ] {
        desk.put("s.toml", format!("version = 2\n{line}\n"))
            .refuses("analyze s.toml", &["line 2", "backslash", "single quotes"]);
    }
    for line in [r"data = 'data\table.csv'", r#"data = "data\\table.csv""#] {
        assert!(desk.put("s.toml", line).text("analyze s.toml").contains("Fever"));
    }
}

#[test]
fn a_path_that_shares_no_folder_with_its_study_is_stored_plainly() {
    let desk = Desk::new();
    let table = concat!(env!("CARGO_MANIFEST_DIR"), "/sample-data/vsd-febrile-seizure.csv");
    desk.text(&format!("init '{table}' --max-expected 10"));
    desk.text("record study.toml");
    assert!(["study.toml", "study.record.json"].iter().all(|name| !desk.read(name).contains('\\')));
}

#[cfg(windows)]
#[test]
fn a_file_that_a_reader_holds_is_waited_for_and_then_named() {
    use std::os::windows::fs::OpenOptionsExt;
    let desk = Desk::new();
    let line = "report vsd-febrile-seizure.csv -o held.html --force";
    // As a spreadsheet does, it lets others read but not replace.
    let reader = std::fs::File::options()
        .read(true)
        .share_mode(1)
        .open(desk.put("held.html", "old").path("held.html"))
        .unwrap();
    desk.refuses(line, &["held.html", "Close it"]);
    assert_eq!(desk.read("held.html"), "old");
    let mut writer = desk.command(line).spawn().unwrap();
    let has_begun = || {
        std::fs::read_dir(desk.path(""))
            .unwrap()
            .flatten()
            .any(|entry| entry.file_name().to_string_lossy().contains("partial"))
    };
    while !has_begun() && writer.try_wait().unwrap().is_none() {}
    std::thread::sleep(std::time::Duration::from_millis(100));
    drop(reader);
    assert!(writer.wait().unwrap().success() && desk.read("held.html").contains("<html"));
}
