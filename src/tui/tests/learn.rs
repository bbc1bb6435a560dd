//! The lessons, the drill and the Evaluate screen.

use super::Desk;
use crate::lesson::{self, Lesson};
use crate::tui::Start;

#[test]
fn every_lesson_plays_to_its_end_with_every_figure_and_a_chart_in_view() {
    let mut desk = Desk::seizures("");
    desk.press("7");
    for lesson in lesson::built_in() {
        assert!(
            lesson.steps.iter().any(|s| s.predict.is_some())
                && lesson.steps.iter().any(|s| s.change.is_some())
        );
        desk.press("Enter");
        for (i, step) in lesson.steps.iter().enumerate() {
            desk.shows(&format!("{} · {}/", lesson.title, i + 1));
            while desk.app.is_playing() {
                desk.app.tick();
            }
            let before = desk.screen();
            desk.lacks("{").lacks(" – ").lacks("PgDn more");
            assert!(before.matches('┤').count() >= 2 || before.contains("RR"), "{before}");
            if step.change.is_some() {
                assert_ne!(desk.press("Right").screen(), before);
            }
            desk.press("Enter");
        }
        desk.shows(&format!("{} (done)", lesson.title));
    }
    assert_eq!(
        desk.app.memory.learning_csv().lines().filter(|line| line.ends_with(",1")).count(),
        lesson::TEXTS.len()
    );
}

/// Bu et al., section 2.1: an extended plan overshoots alpha, and does not double it.
#[test]
fn a_prediction_is_marked_against_the_computed_answer() {
    let mut desk = Desk::seizures("");
    desk.press("7 Down Down Down Enter Enter Enter Enter")
        .shows("Not quite. The answer: Above alpha, but less");
    desk.press("Backspace Down Enter").shows("Right: Above alpha");
}

#[test]
fn a_seed_gives_the_same_drill_and_the_truth_stays_hidden_until_the_call() {
    let play = |seed| {
        let mut desk = Desk::seizures("");
        desk.app.act(crate::tui::keys::Action::Show(crate::tui::screens::Screen::Learn));
        let (screens, mut cx) = desk.app.split();
        screens.learn.begin(&mut cx, Start::Drill, Some(seed));
        desk.settle();
        desk.press("Right Right Right").shows("Week 4 of 26").lacks("needed").lacks("true RR");
        desk.press("v")
            .shows("needed")
            .press("y")
            .shows("You called a signal in week 4")
            .shows("of 1 right")
            .screen()
    };
    assert_eq!(play(7), play(7));
    let screens: Vec<String> = (0..8).map(play).collect();
    assert!(
        screens.iter().any(|s| s.contains("Too early"))
            && screens.iter().any(|s| s.contains("In truth there was no effect"))
    );
}

#[test]
fn a_faulty_lesson_is_refused_with_the_place_and_the_remedy() {
    let refusal = |step: &str| {
        Lesson::parse(&format!("title = \"T\"\n[[step]]\nchart = \"llr\"\n{step}"))
            .unwrap_err()
            .to_string()
    };
    for (step, words) in [
        ("text = \"{obseved}\"", "Did you mean \"observed\""),
        ("txt = \"\"", "line 4"),
        ("text = \"\"\nchange = \"alfa\"", "step 1"),
        ("text = \"\"\nset = { alpha = 2 }", "alpha"),
        ("text = \"\"\npredict = { figure = \"llr\", cuts = [1], choices = [\"a\"] }", "one fewer"),
    ] {
        assert!(refusal(step).contains(words), "{}", refusal(step));
    }
}

#[test]
fn a_cell_of_the_reference_table_becomes_a_what_if_and_the_report_takes_the_evaluation() {
    let mut desk = Desk::demo();
    desk.press("6")
        .shows("On 60 negative controls")
        .press("e")
        .shows("with the evaluation")
        .press("Esc p v v Down Right Enter");
    let settings = desk.app.study.settings();
    assert_eq!(
        (settings.prior_sd, settings.signal_threshold, settings.safe_threshold),
        (1.5, 0.9, 0.95)
    );
    desk.press("6 v v v v").shows("WHAT-IF").shows("Study 2");
    Desk::seizures("").press("6").shows("no negative controls");
}
