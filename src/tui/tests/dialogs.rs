//! Opening, mapping and exporting files.

use super::Desk;
use std::path::Path;

/// Writes a file, and returns its path as a user would type it.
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
    let mut desk = Desk::seizures("");
    desk.press("o")
        .write(&counts)
        .press("Enter")
        .shows("Now choose the rates")
        .write("rates")
        .press("Enter");
    desk.shows("Now choose the doses")
        .write("doses")
        .press("Enter")
        .shows("9 observed, 3.00 expected");
    desk.press("o").shows("counts.csv + doses.csv + rates.csv");
}

#[test]
fn a_bad_file_opens_a_dialog_and_the_study_stays() {
    let folder = tempfile::tempdir().unwrap();
    let bad = put(folder.path(), "bad.csv", "week,observed,expected\n1,<5,2\n");
    let mut desk = Desk::seizures("");
    desk.press("o")
        .write(&bad)
        .press("Enter")
        .shows("line 2, column \"observed\"")
        .press("Enter")
        .shows("Look 27/27");
}

#[test]
fn export_asks_before_replacing_and_never_replaces_an_input() {
    let folder = tempfile::tempdir().unwrap();
    let counts = put(folder.path(), "counts.csv", "week,observed,expected\n1,2,1\n");
    let target = put(folder.path(), "out.csv", "mine");
    let mut desk = Desk::file(counts.as_ref());
    desk.press("e Down").write(&counts).press("Enter").shows("input files").press("Enter");
    desk.write(&target).press("Enter").shows("Replace it?").press("n");
    assert_eq!(std::fs::read_to_string(&target).unwrap(), "mine");
    desk.press("Enter y").shows("Saved");
    assert!(std::fs::read_to_string(&target).unwrap().len() > 100);
}

#[test]
fn a_mapping_is_asked_for_once_and_remembered_for_the_layout() {
    let folder = tempfile::tempdir().unwrap();
    let first = put(folder.path(), "a.csv", "week,Seen,Baseline\n1,2,1.5\n");
    let second = put(folder.path(), "b.csv", "week,Seen,Baseline\n1,4,1.5\n2,3,1\n");
    let mut desk = Desk::file(first.as_ref());
    desk.shows("What do the columns hold?")
        .shows("Seen ‹(not used)› 2")
        .press("o o Down e Enter")
        .shows("2 observed, 1.50 expected");
    desk.press("o")
        .write(&second)
        .press("Enter")
        .shows("7 observed, 2.50 expected")
        .press("8")
        .shows("was remembered");
}

#[test]
fn a_line_list_leads_through_its_account_to_the_monitor() {
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("sample-data/line-list.csv");
    let mut desk = Desk::file(&sample);
    desk.shows("a duplicate: merged")
        .press("Enter")
        .write("chest pain")
        .press("Enter o")
        .write("list-doses")
        .press("Enter");
    desk.size = (160, 48);
    desk.shows("Reports by week of onset and weeks of delay")
        .press("Tab")
        .shows("Now choose the rates");
    desk.write(&sample.with_file_name("line-list-rates.csv").display().to_string())
        .press("Enter")
        .shows("chest pain · Look 12/12")
        .shows("SIGNAL");
}

#[test]
fn doses_and_rates_give_one_verdict_whether_they_come_before_the_monitor_or_after() {
    let sample = |name: &str| {
        Path::new(env!("CARGO_MANIFEST_DIR")).join("sample-data").join(name).display().to_string()
    };
    let [mut before, mut after] = [(); 2].map(|()| Desk::file(sample("line-list.csv").as_ref()));
    before
        .press("Enter")
        .write("chest pain")
        .press("Enter o")
        .write("list-doses")
        .press("Enter o")
        .write("list-rates")
        .press("Enter Tab");
    after
        .press("Enter")
        .write("chest pain")
        .press("Enter Tab")
        .write(&sample("line-list-rates.csv"))
        .press("Enter");
    after.shows("Now choose the doses").write(&sample("line-list-doses.csv")).press("Enter");
    assert_eq!(before.shows("SIGNAL").screen(), after.screen());
}

#[test]
fn a_folder_of_persons_opens_with_a_choice_of_design() {
    let folder = tempfile::tempdir().unwrap();
    let truth = crate::settings::Settings::of("persons=1500 rate=30000 weeks=8 true-rr=4");
    for (name, text) in crate::analysis::simulate::persons(&truth).unwrap().0 {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let mut desk = Desk::seizures("");
    desk.press("o")
        .write(&folder.path().display().to_string())
        .press("Enter")
        .shows("person-level records");
    desk.press("Enter")
        .shows("The historical comparator")
        .press("Right")
        .shows("The SCCS design")
        .shows("1,500 persons");
    desk.press("Tab").shows("SIGNAL");
}

#[test]
fn a_database_is_opened_by_its_url_and_put_to_work_only_on_request() {
    // A port of our own, on which the answer is to hang up.
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("postgresql://ann:s3cret@{}/cdm", listener.local_addr().unwrap());
    std::thread::spawn(move || listener.incoming().for_each(drop));
    let mut desk = Desk::seizures("");
    desk.press("o")
        .write("omop d")
        .press("Enter")
        .shows("Type its URL")
        .write(&url)
        .lacks("s3cret")
        .press("Enter");
    desk.shows("Outcome cohorts").press("r").shows("nothing says what the exposure is");
    desk.press("Down Right Down Right").shows("h1n1").shows("gbs").lacks("connect");
    desk.press("r").shows("cannot connect").lacks("s3cret");
}
