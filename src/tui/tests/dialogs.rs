use super::Desk;
use std::path::Path;

pub fn put(folder: &Path, name: &str, text: &str) -> String {
    std::fs::write(folder.join(name), text).unwrap();
    folder.join(name).display().to_string()
}

#[test]
fn counts_then_rates_then_doses_are_asked_for_in_turn() {
    let folder = tempfile::tempdir().unwrap();
    let counts = put(folder.path(), "counts.csv", "week,observed\n1,2\n2,7\n");
    put(folder.path(), "rates.csv", "rate_per_million_doses\n10\n");
    put(folder.path(), "doses.csv", "week,doses\n1,100000\n2,200000\n");
    let mut desk = Desk::seizures(&[]);
    desk.press("o").write(&counts).press("Enter").shows("Now choose the rates").write("rates").press("Enter");
    desk.shows("Now choose the doses").write("doses").press("Enter").shows("9 observed, 3.00 expected");
    desk.press("o").shows("counts.csv + doses.csv + rates.csv");
}

#[test]
fn a_bad_file_opens_a_dialog_and_the_study_stays() {
    let folder = tempfile::tempdir().unwrap();
    let bad = put(folder.path(), "bad.csv", "week,observed,expected\n1,<5,2\n");
    let mut desk = Desk::seizures(&[]);
    desk.press("o").write(&bad).press("Enter").shows("line 2, column \"observed\"").press("Enter").shows("Look 27/27");
}

#[test]
fn export_asks_before_replacing_and_never_replaces_an_input() {
    let folder = tempfile::tempdir().unwrap();
    let counts = put(folder.path(), "counts.csv", "week,observed,expected\n1,2,1\n");
    let target = put(folder.path(), "out.csv", "mine");
    let mut desk = Desk::file(counts.as_ref());
    desk.press("e").write(&counts).press("Enter").shows("input files").press("Enter");
    desk.write(&target).press("Enter").shows("Replace it?").press("n");
    assert_eq!(std::fs::read_to_string(&target).unwrap(), "mine");
    desk.press("Enter y").shows("Saved");
    assert!(std::fs::read_to_string(&target).unwrap().len() > 100);
}
