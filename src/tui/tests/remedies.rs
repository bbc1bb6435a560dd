//! Errors and warnings name no flag or folder, and their remedies are applied on a key.

use super::Desk;
use super::dialogs::put;
use crate::input::Source;
use crate::notice::{Concern, Notice, Remedy, say};
use crate::progress::Progress;
use crate::record::Setup;
use crate::settings::{Key, RuleKind, Settings};
use crate::tui::dialogs::Question;
use crate::tui::remedy::Subject;
use std::path::Path;

const RUNNING: &str = "week,observed,expected\n\
    1,2,2\n2,4,4\n3,7,6\n4,9,8\n5,12,10\n6,14,12\n7,17,14\n8,20,16\n";

impl Desk {
    /// Puts a question of the test's own, with one remedy.
    fn ask(&mut self, remedy: Remedy) -> &mut Self {
        let notices = [Notice::new(Concern::Setting, say!["try ", remedy])];
        Question::offer(&mut self.app, &notices, Subject::Open);
        self
    }
}

/// Writes a study file with these counts and this plan, and opens it.
pub fn study(folder: &Path, counts: &str, plan: &str) -> Desk {
    put(folder, "counts.csv", counts);
    let file = put(folder, "study.toml", &format!("version = 2\ndata = 'counts.csv'\n{plan}"));
    Desk::study_file(file.as_ref())
}

#[test]
fn an_error_offers_its_remedy_by_label_and_enter_alone_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = put(folder.path(), "gaps.csv", "week,observed,expected\n1,3,1\n2,,1\n3,4,1\n");
    let setup = Setup::of_tables(vec![Source::at(path.as_ref())], Settings::default());
    let error = setup.load(&Progress::default()).unwrap_err();
    let mut desk = Desk::seizures("");
    for (key, after) in [("Enter", "Look 27/27"), ("1", "7 observed, 3.00 expected")] {
        Question::show_error(
            &mut desk.app,
            "Refused",
            &error,
            Subject::Refused(setup.clone().into()),
        );
        desk.shows("gaps.csv, line 3").shows("1 Set \"Empty cells\" to zero").lacks("--");
        desk.lacks(&folder.path().display().to_string()).press(key).shows(after);
    }
}

#[test]
fn a_warning_is_settled_from_the_data_screen_and_from_the_page_that_confirms() {
    let folder = tempfile::tempdir().unwrap();
    let path = put(folder.path(), "counts.csv", RUNNING);
    let mut desk = Desk::file(path.as_ref());
    desk.press("Esc Esc").shows("85 observed").press("8").shows("f Read as cumulative").lacks("--");
    desk.lacks(&folder.path().display().to_string());
    desk.press("f Down Down Enter 1").shows("20 observed, 16.00 expected").lacks("r reset");

    let mut desk = Desk::file(path.as_ref());
    desk.press("Esc").shows("f Read as cumulative").lacks("--").press("f 2");
    desk.shows("Is this what").lacks("never fall").press("Enter").shows("20 observed");
}

#[test]
fn another_reading_of_a_study_file_is_a_what_if_and_keeps_the_one_in_force() {
    let folder = tempfile::tempdir().unwrap();
    let mut desk = study(folder.path(), RUNNING, "max-expected = 100");
    desk.press("Esc Esc R Enter w Left w").ask(Key::Cumulative.turn_on());
    desk.press("1").shows("20 observed").shows("what-if");
    assert_eq!(desk.app.study.settings().alpha, 0.025);
    desk.press("r").shows("what-if").press("R").shows("\"Running totals\" yes instead of no");
}

#[test]
fn values_that_a_remedy_leaves_open_are_asked_for_and_a_plan_becomes_a_what_if() {
    let mut desk = Desk::seizures("");
    desk.ask(Key::Rule.ask().and(Key::MaxExpected.such_as("20"))).press("1");
    desk.shows("2 Set \"Kind of boundary\" to spending").press("2").shows("For example: 20");
    desk.write("many").press("Enter").shows("cannot be \"many\"").press("Enter").shows("many▏");
    assert_eq!(desk.app.study.settings().rule, RuleKind::Flat);
    desk.write("50").press("Enter").shows("r reset");
    let settings = desk.app.study.settings();
    assert_eq!((settings.rule, settings.max_expected), (RuleKind::Spending, Some(50.0)));
    assert_eq!(desk.press("r").app.study.settings().rule, RuleKind::Flat);
}

#[test]
fn a_remedy_that_needs_a_file_opens_the_picker() {
    let folder = tempfile::tempdir().unwrap();
    put(folder.path(), "low.csv", "rate_per_million_doses\n10\n");
    put(folder.path(), "high.csv", "rate_per_million_doses\n30\n");
    let counts = "week,observed,doses\n1,2,100000\n";
    let mut desk = study(folder.path(), counts, "rates = 'low.csv'\nmax-expected = 20");
    desk.shows("1.00 expected").ask(Key::Rates.such_as("FILE")).press("1").shows("Rates file");
    desk.write("high").press("Enter").shows("3.00 expected").shows("what-if");
}

#[test]
fn a_panel_hides_what_does_not_apply_and_keeps_its_selection() {
    let mut desk = Desk::demo();
    desk.size = (160, 70);
    desk.press("w +").shows("Shape of bias").lacks("Boundary shape").lacks("Gamma shape");
    while !desk.screen().contains("Fixes the mean bias") {
        desk.press("Down");
    }
    desk.press("Right").lacks("Shape of bias").shows("Fixes the mean bias");
}
