//! Several weeks of an officer's routine, from the keyboard alone. All the data are synthetic.

use super::Desk;
use super::dialogs::put;
use crate::record::Setup;
use std::fmt::Write;
use std::path::Path;

/// Two outcomes in two ages, from 5 January 2026. `cases` gives Rash in the young, week by week.
fn table(cases: &[u64]) -> String {
    let mut table = String::from("week,outcome,vaccine,age,observed,expected\n");
    for (week, rash) in (2..).zip(cases) {
        for (outcome, vaccine, age) in
            [("Fever", "A", "old"), ("Fever", "B", "young"), ("Rash", "A", "old")]
        {
            writeln!(table, "2026-W{week:02},{outcome},{vaccine},{age},1,1").unwrap();
        }
        writeln!(table, "2026-W{week:02},Rash,B,young,{rash},1").unwrap();
    }
    table
}

/// Returns a desk at which a study of four weeks has been planned and recorded once.
fn begun(folder: &Path) -> Desk {
    let counts = put(folder, "counts.csv", &table(&[1, 0, 1, 2]));
    let mut desk = Desk::file(counts.as_ref());
    desk.press("Esc Esc P").write("20").press("Enter Enter 2");
    desk.shows("Next: R records this look").press("R Enter").shows("Next: e writes the report");
    desk
}

fn next_week<'a>(desk: &'a mut Desk, folder: &Path, cases: &[u64]) -> &'a mut Desk {
    put(folder, "counts.csv", &table(cases));
    desk.press("u")
}

fn reopened(folder: &Path) -> Desk {
    let file = crate::input::Source::File(folder.join("counts.toml"));
    Desk::new(Setup::open(vec![file], crate::settings::Settings::default(), Vec::new()).unwrap())
}

#[test]
fn a_study_reopens_on_its_week_and_no_screen_hides_a_signal() {
    let folder = tempfile::tempdir().unwrap();
    let mut desk = begun(folder.path());
    next_week(&mut desk, folder.path(), &[1, 2, 1, 2, 14]).press("R Enter");
    let mut desk = reopened(folder.path());
    desk.shows("SIGNAL for 1 of 2 outcomes: Rash, new at this look")
        .shows("19 more cases")
        .shows("Rash +2 for 2026-W03")
        .shows("Next: 9 reviews Rash");
    desk.press("1").shows("SIGNAL since look 2").press("Up");
    for screen in ["1", "3", "4", "9"] {
        desk.press(screen).shows("No signal (▲ Rash has a signal)");
    }
}

#[test]
fn a_mistaken_look_is_withdrawn_from_the_history_and_its_banner_goes() {
    let folder = tempfile::tempdir().unwrap();
    let mut desk = begun(folder.path());
    next_week(&mut desk, folder.path(), &[1, 0, 1, 2, 40]).press("1").shows("New signal: Rash");
    desk.press("R Enter H").shows("Look 2").shows("Look 1");
    desk.press("x Enter").shows("needs a reason").press("Enter H x").write("a typing slip");
    desk.press("Enter").shows("Look 2 is withdrawn");
    next_week(&mut desk, folder.path(), &[1, 0, 1, 2, 0]).lacks("New signal").lacks("SIGNAL");
    desk.press("2").shows("Look 2 withdrawn: a typing slip").press("H").shows("(withdrawn)");
}

#[test]
fn charts_have_dates_and_the_weeks_before_the_record() {
    let folder = tempfile::tempdir().unwrap();
    let mut desk = begun(folder.path());
    desk.size = (160, 48);
    desk.press("1 v").shows("before the record").shows("11 Jan");
    let study = &desk.app.study;
    let results = study.results().unwrap();
    let kind = crate::output::chart::ChartKind::Events;
    let chart = study.chart(kind, results, &results.outcomes[1]);
    let observed = &chart.series.last().unwrap().points;
    assert_eq!(observed[..], [(1.0, 2.0), (2.0, 3.0), (3.0, 5.0), (4.0, 8.0)]);
}

#[test]
fn a_study_is_named_and_its_report_takes_the_date_of_its_look() {
    let folder = tempfile::tempdir().unwrap();
    let mut desk = begun(folder.path());
    desk.press("T").write("Resvax").press("Enter Enter").shows("Resvax · Look 1/1");
    desk.press("e Enter");
    let report = std::fs::read_to_string(folder.path().join("counts-report-2026-02-01.html"));
    assert!(report.unwrap().contains("<h1>Safety surveillance report: Resvax</h1>"));
    reopened(folder.path()).shows("Resvax · Look 1/1").shows("Next: e writes");
}

#[test]
fn a_study_is_divided_by_two_things_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let counts = put(folder.path(), "counts.csv", &table(&[1, 0]));
    let mut desk = Desk::file(counts.as_ref());
    desk.press("Esc Esc b Space Down Space Enter");
    assert_eq!(desk.app.study.settings().by, ["vaccine", "age_group"]);
    desk.shows("Fever").shows("vaccine B, young");
}

#[test]
fn a_learner_is_led_through_a_whole_week() {
    let folder = tempfile::tempdir().unwrap();
    let mut desk = Desk::demo();
    desk.app.memory = crate::record::memory::Memory::at(folder.path().join("memory.json"));
    desk.press("7 Up Up Up Up Up Up Up Enter")
        .shows("step 1 of 6")
        .press("o")
        .write("practice.csv")
        .press("Enter");
    desk.shows("step 2 of 6")
        .shows("only \"confirmed\" wanted")
        .press("2 Esc")
        .shows("step 3 of 6");
    desk.press("P").write("26").press("Enter Enter").shows("step 4 of 6");
    desk.press("R Enter").shows("step 5 of 6").press("9").shows("12-29");
    desk.press("d Enter").write("A learner").press("Enter").write("Practice").press("Enter");
    desk.shows("step 6 of 6").press("e Enter").shows("That was a whole week");
    desk.press("Esc").shows("A whole week (done)").lacks("That was");
}

#[test]
fn a_colleagues_note_is_brought_over_from_a_conflicting_copy() {
    let folder = tempfile::tempdir().unwrap();
    let setup = begun(folder.path()).app.study.open.as_ref().unwrap().setup.clone();
    let record = folder.path().join("counts.record.json");
    let shared = std::fs::read(&record).unwrap();
    let request = crate::record::Request { note: Some("Charts are late".into()), amendment: None };
    crate::record::record(&setup, &request, &crate::progress::Progress::default()).unwrap();
    std::fs::rename(&record, folder.path().join("counts.record-LAPTOP.json")).unwrap();
    std::fs::write(&record, shared).unwrap();
    let mut desk = reopened(folder.path());
    desk.shows("conflicting copy").press("H").shows("b bring over").press("b");
    desk.lacks("conflicting copy").press("H").shows("Charts are late");
}
