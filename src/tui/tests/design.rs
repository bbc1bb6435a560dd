//! The Design screen, and the cost of a threshold.

use super::Desk;

#[test]
fn a_design_starts_from_the_study_and_pins_compare() {
    // R Sequential: the critical value to 10 is 3.468, with power 0.685 at RR 2; to 20 it is 3.628.
    let mut desk = Desk::seizures("max-expected=10");
    desk.press("5").shows("3.468; false alarms 5.0%").shows("68.5%");
    desk.press("p Down Down Right Right")
        .shows("A 10 3.47")
        .shows("now 20 3.63")
        .press("x f")
        .shows("80.0% at RR 2");
}

#[test]
fn a_matched_threshold_goes_back_to_the_monitor_with_its_alpha() {
    let mut desk = Desk::seizures("");
    desk.press("5 Right")
        .shows("False alarms 12.0%")
        .shows("False alarms exceed alpha")
        .press("Down Down Down Down Down Right")
        .shows("Threshold 0.9")
        .lacks("False alarms exceed alpha");
    desk.press("a").shows("what-if").shows("false alarm");
    let rates = desk.app.study.outcome().unwrap().error_rates[1];
    assert!((0.04..=0.05).contains(&rates.false_alarm), "{rates:?}");
}

#[test]
fn the_thresholds_show_first_signals_and_apply_a_cell() {
    // With an SD of 2, P(RR>1) is 0.983 in week 11 and 0.991 in week 12.
    Desk::seizures("")
        .press("g")
        .shows("moderate (Bu) 11")
        .press("Down Right Right Enter")
        .shows("SIGNAL since look 12");
}

#[test]
fn a_what_if_gives_the_cost_of_a_critical_value() {
    let mut desk = Desk::seizures("max-expected=10");
    desk.press(&format!("w {}Enter", "Down ".repeat(9))).write("9").press("Enter");
    desk.shows("critical value 9").shows("With this threshold").shows("size at signal");
    Desk::seizures("fixed-p=0.01").press("5").shows("27 values").shows("False alarms 3.8%");
}
