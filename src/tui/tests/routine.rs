//! Reloading, saving, recording, deciding and pasting.

use super::Desk;
use super::dialogs::put;

const HEADER: &str = "week,observed,expected\n";

impl Desk {
    /// Two polls: one sees the change, and the next sees it hold still.
    fn notice_files(&mut self) -> &mut Self {
        self.app.study.poll_files(&mut self.app.jobs);
        self.app.study.poll_files(&mut self.app.jobs);
        self.settle();
        self
    }
}

#[test]
fn a_replaced_file_reloads_and_a_broken_one_keeps_the_view() {
    let folder = tempfile::tempdir().unwrap();
    let counts = put(folder.path(), "counts.csv", &format!("{HEADER}1,1,1\n"));
    let mut desk = Desk::file(counts.as_ref());
    std::fs::rename(put(folder.path(), "~saving", &format!("{HEADER}1,1,1\n2,9,1\n")), &counts)
        .unwrap();
    desk.notice_files()
        .shows("New signal: counts")
        .shows("Look 2/2")
        .press("Esc")
        .lacks("New signal");
    put(folder.path(), "counts.csv", &format!("{HEADER}1,1,1\n2,9"));
    desk.notice_files().shows("Showing the last good data").shows("line 3").shows("10 observed");
    put(folder.path(), "counts.csv", &format!("{HEADER}1,2,1\n"));
    desk.notice_files()
        .shows("half written")
        .shows("10 observed")
        .press("u")
        .shows("2 observed")
        .lacks("last good");
}

#[test]
fn saving_recording_revising_and_amending_from_the_keyboard() {
    let folder = tempfile::tempdir().unwrap();
    let counts = put(folder.path(), "counts.csv", &format!("{HEADER}1,1,1\n2,2,1\n"));
    let mut desk = Desk::file(counts.as_ref());
    desk.press("R")
        .shows("needs a study file")
        .press("Enter w Down Down Enter")
        .write("20")
        .press("Enter w S")
        .shows("becomes the plan")
        .press("Enter");
    desk.lacks("what-if")
        .press("R")
        .write("first week")
        .press("Enter")
        .shows("Look 1 is recorded")
        .shows("Look 1/1");

    put(folder.path(), "counts.csv", &format!("{HEADER}1,1,1\n2,3,1\n3,0,1\n"));
    desk.notice_files()
        .shows("Look 2/2")
        .shows("not recorded")
        .press("Left")
        .shows("3 observed")
        .press("t End")
        .shows("Look 3/3")
        .press("t");

    let study = folder.path().join("counts.toml");
    std::fs::write(&study, std::fs::read_to_string(&study).unwrap() + "# My own remark\n").unwrap();
    desk.notice_files();
    desk.app.study.what_if.form.select(0);
    desk.press("w Left w S y R")
        .shows("period 2: observed 2 → 3")
        .press("Enter")
        .shows("(alpha)\" 0.025 instead of 0.05");
    desk.write("committee's request")
        .press("Enter")
        .shows("Look 2 is recorded")
        .press("8")
        .shows("Note: first week");
    assert!(
        ["alpha = 0.025", "# My own remark"]
            .iter()
            .all(|line| std::fs::read_to_string(&study).unwrap().contains(line))
    );
}

#[test]
fn dividing_a_recorded_study_is_a_what_if_that_cannot_be_recorded() {
    let folder = tempfile::tempdir().unwrap();
    put(
        folder.path(),
        "counts.csv",
        "week,sex,observed,expected\n1,female,1,1\n1,male,2,1\n2,female,0,1\n2,male,9,1\n",
    );
    let study = put(folder.path(), "study.toml", "data = 'counts.csv'\nmax-expected = 20\n");
    let mut desk = Desk::study_file(study.as_ref());
    desk.press("R Enter")
        .shows("Look 1/1")
        .press("b Enter")
        .shows("By sex")
        .shows("what-if")
        .shows("Look 2/2");
    desk.press("1 Up")
        .shows("(female) ·")
        .press("Down")
        .shows("11 cases")
        .press("u R")
        .shows("\"A series for each\" sex instead of unset")
        .press("Enter S")
        .shows("becomes the plan: \"A series for each\" sex")
        .press("Esc");
    desk.press("b Enter").shows("Look 1/1").shows("recorded").lacks("what-if");
}

#[test]
fn a_signal_is_reviewed_varied_and_decided_on() {
    let folder = tempfile::tempdir().unwrap();
    put(
        folder.path(),
        "counts.csv",
        "outcome,week,sex,observed,expected\nA,1,female,3,3\nA,1,male,25,3\nB,1,male,20,3\n",
    );
    let study =
        put(folder.path(), "study.toml", "version = 2\ndata = 'counts.csv'\nmax-expected = 20\n");
    let mut desk = Desk::study_file(study.as_ref());
    desk.press("R Enter Enter")
        .shows("male has RR 8.33")
        .shows("Cases beyond those expected: 22.0");
    desk.press("g Down Down Down Down Enter").shows("what-if").shows("No signal").press("r");
    desk.press("d Right Right Enter Enter Enter")
        .shows("needs a reason")
        .press("Enter Up")
        .write("Committee")
        .press("Down")
        .write("Coding error");
    desk.press("Enter")
        .shows("Committee. Coding error")
        .press("2")
        .shows("B ▲ SIGNAL to be reviewed")
        .shows("A ▲ SIGNAL refuted");
    assert!(desk.screen().find("to be reviewed") < desk.screen().find("refuted"));
}

#[test]
fn a_what_if_can_be_for_one_outcome_and_is_not_lost_unasked() {
    let mut desk = Desk::demo();
    desk.press("w O Left").shows("over the whole plan");
    let alphas: Vec<f64> = desk
        .app
        .study
        .results()
        .unwrap()
        .outcomes
        .iter()
        .map(|outcome| outcome.settings.alpha)
        .take(2)
        .collect();
    assert_eq!(alphas, [0.025, 0.05]);
    desk.press("q").shows("You would lose the what-if").press("n r q");
    assert!(desk.app.quit);
}

#[test]
fn pasted_cells_open_in_the_grid_and_never_run_as_keys() {
    let mut desk = Desk::seizures("");
    desk.send(&crossterm::event::Event::Paste("quit".into())).shows("not a table");
    desk.send(&crossterm::event::Event::Paste(
        "Season 2025\r\nWeek\tReports\tExpected\r\n1\t9\t1,5\r\n2\t7\t1,5\r\n".into(),
    ));
    desk.shows("16 observed, 3.00 expected").press("Esc").shows("Look 2/2");
    desk.send(&crossterm::event::Event::Paste("3\t1\n4\t1\n".into()))
        .press("y")
        .shows("7 observed, 2.00 expected");
    assert!(!desk.app.quit);
}
