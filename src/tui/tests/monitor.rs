//! Stepping through looks and outcomes, and trying a what-if.

use super::Desk;
use crate::tui::open;

#[test]
fn the_febrile_seizure_signal_comes_at_look_13() {
    // Li, Stewart and Rose 2020, Table 4.
    let mut desk = Desk::seizures("max-expected=10");
    desk.press("Home l l l l l l l l l l l")
        .shows("Look 12/27")
        .shows("No signal: LLR 3.22 is below the critical value 3.47");
    for screen in ["2", "3", "4", "1"] {
        desk.press(screen).lacks("SIGNAL").lacks("8.54");
    }
    desk.press("Right")
        .shows("Look 13/27")
        .shows("SIGNAL since look 13: LLR 8.54 is above the critical value 3.47");
}

#[test]
fn the_demo_has_a_true_signal_and_one_that_bias_explains() {
    let mut desk = Desk::demo();
    desk.shows("Myocarditis").shows("It remains after bias correction");
    desk.press("Down")
        .shows("But the negative controls run high too")
        .shows("so bias may explain it");
    desk.press("Down").shows("No signal");
}

#[test]
fn playing_starts_over_and_stops_at_the_end() {
    let mut desk = Desk::seizures("");
    desk.press("Space").shows("Look 1/27");
    for _ in 0..40 {
        desk.app.tick();
    }
    assert!(!desk.shows("Look 27/27").app.study.playing);
}

#[test]
fn a_what_if_is_marked_beside_the_plan_and_resets() {
    let mut desk = Desk::seizures("max-expected=10");
    desk.press("w Down Enter").write("20").press("Enter");
    // The count first reaches 20 in week 16.
    desk.shows("*Fewest events to signal 20").shows("what-if").shows("MaxSPRT look 13 look 16");
    desk.press("Enter")
        .write("none")
        .press("Enter")
        .shows("Give a whole number")
        .press("Esc r")
        .shows("SIGNAL since look 13")
        .lacks("*Fewest");
}

#[test]
fn an_impossible_what_if_explains_itself_and_marks_the_charts() {
    Desk::seizures("")
        .press("w Down Down Down Right")
        .shows("needs a limit")
        .shows("out of date")
        .press("Left")
        .lacks("out of date");
}

#[test]
fn the_overview_sorts_filters_and_adds_controls() {
    let mut desk = Desk::demo();
    desk.press("2 s").shows("by name");
    assert!(desk.screen().find("│ Appendicitis") < desk.screen().find("│ Myocarditis"));
    desk.press("/")
        .write("barre")
        .press("Enter")
        .lacks("Bell")
        .press("Enter")
        .shows("Guillain-Barré · Look 26/26");
    desk.press("Esc c /")
        .write("sunburn")
        .press("Enter")
        .shows("Sunburn · Look")
        .lacks("Myocarditis");
}

#[test]
fn the_mouse_selects_outcomes_and_screens() {
    Desk::demo().click(5, 8).shows("Appendicitis · Look").click(14, 0).shows("signals first");
}

#[test]
fn the_screens_show_each_groups_own_bias_and_the_account() {
    let mut desk = Desk::seizures("");
    let setup = desk.app.study.open.clone().unwrap().setup;
    open::study(&mut desk.app, setup, Some(crate::analysis::tests::three_vaccines()));
    desk.settle();
    desk.shows("Fever (vaccine A)")
        .shows("Bias ×1.00")
        .shows("! 2 warnings (8 Data): at the latest look");
    desk.press("Down").shows("Bias ×2.00").press("Down 3").shows("This group has no negative");
    desk.press("4").shows("counted by report").press("8").shows("counted by date of report");
    desk.press("Down Down Down Down Down Down Down Down Down Down")
        .shows("Remarks for the record • counts.csv: a title was skipped");
}
