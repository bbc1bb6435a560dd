//! The keys that the footer offers under each screen.

use super::app::App;
use super::next_step::Step;
use super::remedy;
use super::screens::{Hints, Screen, design, evaluate, learn};
use crate::study::Role;

/// Returns the hints for the what-if panel.
pub fn of_what_if(app: &App) -> Hints {
    let what_if = &app.study.what_if;
    let hints = vec![
        ("f", "fix"),
        ("r", "reset"),
        ("O", if what_if.for_one { "all outcomes" } else { "one outcome" }),
        ("g", "grid"),
        ("S", "save"),
        ("[ ]", "look"),
        ("w", "close"),
        ("?", "help"),
    ];
    what_if.form.hints(&usable(app, hints))
}

/// Returns the hints for the screen in view, led by the one that is most needed.
pub fn of_screen(app: &App) -> Hints {
    let play = ("space", if app.study.playing { "pause" } else { "play" });
    let reset = app.study.what_if.is_in_force().then_some(("r", "reset"));
    let usual: Hints = match app.screen {
        Screen::Design => return design::hints(&app.screens.design),
        Screen::Learn => return learn::hints(&app.screens.learn),
        _ if app.study.open.is_none() => vec![("o", "open")],
        Screen::Evaluate => return evaluate::hints(&app.screens.evaluate),
        Screen::Monitor | Screen::Bias => vec![
            ("←→", "look"),
            ("↑↓", "outcome"),
            ("9", "review"),
            ("v", next_view(app)),
            ("w", "what-if"),
            play,
            ("o", "open"),
            ("e", "export"),
            ("/", "filter"),
            ("c", "controls"),
            ("b", "by group"),
            ("S", "save study"),
        ],
        Screen::Overview => vec![
            ("←→", "look"),
            ("Enter", "monitor"),
            ("9", "review"),
            ("e", "report"),
            ("H", "history"),
            ("T", "title"),
            ("s", "sort"),
            ("/", "filter"),
            ("c", "controls"),
            ("w", "what-if"),
            ("b", "by group"),
            play,
        ],
        Screen::Looks => {
            vec![
                ("←→", "look"),
                ("↑↓", "outcome"),
                ("v", "next view"),
                ("w", "what-if"),
                ("e", "export"),
                play,
            ]
        }
        Screen::Review => vec![
            ("←→", "look"),
            ("↑↓", "outcome"),
            ("v", "next view"),
            ("d", "decide"),
            ("g", "grid"),
            ("w", "what-if"),
            ("e", "export"),
        ],
        Screen::Data => vec![
            ("f", "fix"),
            ("↑↓", if app.screens.data.shows_cells { "outcome" } else { "scroll" }),
            ("v", "next view"),
            ("←→", "look"),
            ("m", "map columns"),
            ("o", "open"),
        ],
    };
    let next = app.study.open.as_ref().and_then(|study| Step::of(study).hint());
    let first = reset.or(next).into_iter();
    usable(app, first.chain(usual).chain([("?", "help"), ("q", "quit")]).collect())
}

/// Names the view that `v` goes on to, on the Monitor or the Bias screen.
fn next_view(app: &App) -> &'static str {
    if app.screen == Screen::Monitor {
        app.screens.monitor.next_name()
    } else if app.screens.shows_calibration {
        "estimates"
    } else {
        "calibration"
    }
}

/// Keeps the hints whose keys would do something with the open study.
fn usable(app: &App, mut hints: Hints) -> Hints {
    let Some(open) = &app.study.open else {
        hints.retain(|&(key, _)| key != "a");
        return hints;
    };
    let study = &open.data.study;
    let is_on_disk = open.setup.inputs.sources().all(|source| source.path().is_some());
    let arrows_scroll = app.screen == Screen::Data && !app.screens.data.shows_cells;
    hints.retain(|&(key, _)| match key {
        "↑↓" => arrows_scroll || open.plan.outcomes.len() > 1,
        "/" | "s" | "O" => open.plan.outcomes.len() > 1,
        "←→" | "[ ]" | "space" => app.study.last_look() > 0,
        "c" => study.outcomes.iter().any(|series| series.role != Role::Outcome),
        "b" => {
            study.strata.iter().any(|stratum| stratum.levels.len() > 1)
                || study.outcomes.iter().any(|series| series.group.is_some())
        }
        "H" => open.setup.has_record(),
        "S" | "T" => is_on_disk,
        "a" => !open.questions().is_empty(),
        "d" => open.setup.file.is_some(),
        "r" => app.study.what_if.is_in_force(),
        "f" => app.study.problems().iter().any(|notice| !remedy::offered(notice).is_empty()),
        _ => true,
    });
    hints
}
