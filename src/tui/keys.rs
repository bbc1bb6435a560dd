//! The bindings table. Key handling, the footer and the help all read it.

use super::screens::Screen;
use crossterm::event::KeyCode;
use crossterm::event::KeyCode::{
    BackTab, Char, Down, End, Enter, Esc, F, Home, Left, PageDown, PageUp, Right, Tab, Up,
};

/// What a key or a click asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    StepLook(isize),
    GoToLook(usize),
    Play,
    /// Moves the selection in whichever list has the focus.
    Move(isize),
    Select(usize),
    Choose,
    Filter,
    Sort,
    Controls,
    By,
    NextView,
    StepScreen(isize),
    Show(Screen),
    WhatIf,
    /// A row of the form that has the focus.
    Field(usize),
    Reset,
    Thresholds,
    Open,
    Map,
    Answer,
    Fix,
    Export,
    Save,
    Record,
    Decide,
    History,
    Name,
    Plan,
    Type,
    RecordOrData,
    Reload,
    Help,
    Back,
    Quit,
}

/// One line of the help, with the keys that it describes.
pub struct Binding {
    /// The keys as the help shows them.
    pub shown: &'static str,
    pub help: &'static str,
    pub keys: &'static [(KeyCode, Action)],
}

const fn bind(
    shown: &'static str,
    help: &'static str,
    keys: &'static [(KeyCode, Action)],
) -> Binding {
    Binding { shown, help, keys }
}

/// The bindings in the order of the help. One with no keys describes keys that a screen handles
/// itself.
pub const BINDINGS: &[Binding] = &[
    bind(
        "← →  h l",
        "Previous or next look",
        &[
            (Left, Action::StepLook(-1)),
            (Char('h'), Action::StepLook(-1)),
            (Right, Action::StepLook(1)),
            (Char('l'), Action::StepLook(1)),
        ],
    ),
    bind(
        "[ ]",
        "Previous or next look, also while a panel is open",
        &[(Char('['), Action::StepLook(-1)), (Char(']'), Action::StepLook(1))],
    ),
    bind(
        "Home End",
        "First or latest look",
        &[(Home, Action::GoToLook(0)), (End, Action::GoToLook(usize::MAX))],
    ),
    bind("Space", "Play or pause the looks", &[(Char(' '), Action::Play)]),
    bind(
        "↑ ↓  k j",
        "Previous or next outcome",
        &[
            (Up, Action::Move(-1)),
            (Char('k'), Action::Move(-1)),
            (Down, Action::Move(1)),
            (Char('j'), Action::Move(1)),
        ],
    ),
    bind(
        "PgUp PgDn",
        "Ten at a time",
        &[(PageUp, Action::Move(-10)), (PageDown, Action::Move(10))],
    ),
    bind(
        "Enter",
        "Go deeper: from Overview to Monitor, and on to Review",
        &[(Enter, Action::Choose)],
    ),
    bind("/", "Filter the outcomes by name or status", &[(Char('/'), Action::Filter)]),
    bind("s", "Sort by status, name, RR or LLR", &[(Char('s'), Action::Sort)]),
    bind("c", "Show or hide the controls", &[(Char('c'), Action::Controls)]),
    bind(
        "b",
        "A series for each vaccine, dose or group, or by several at once",
        &[(Char('b'), Action::By)],
    ),
    bind("v", "The next view of this screen", &[(Char('v'), Action::NextView)]),
    bind(
        "Tab  1-9",
        "Next screen, or the one with that number",
        &[(Tab, Action::StepScreen(1)), (BackTab, Action::StepScreen(-1))],
    ),
    bind(
        "w",
        "What-if panel: ↑↓ choose, ←→ change, Enter types a value",
        &[(Char('w'), Action::WhatIf)],
    ),
    bind("+  O", "In a panel: more settings; a what-if for one outcome or all", &[]),
    bind("r", "Reset the what-if to the plan", &[(Char('r'), Action::Reset)]),
    bind(
        "g",
        "Grid of what-ifs: priors, or on Review background rates",
        &[(Char('g'), Action::Thresholds)],
    ),
    bind("o", "Open a file", &[(Char('o'), Action::Open)]),
    bind(
        "N",
        "Type new numbers; a table can also be pasted anywhere",
        &[(Char('N'), Action::Type)],
    ),
    bind("P", "Plan in doses or weeks; after its end, a second plan", &[(Char('P'), Action::Plan)]),
    bind("a", "Answer the open questions about the files", &[(Char('a'), Action::Answer)]),
    bind("m", "Map the sheets and columns of the open files by hand", &[(Char('m'), Action::Map)]),
    bind("f", "Fix: choose a remedy for a warning or an error", &[(Char('f'), Action::Fix)]),
    bind("e", "Export a report, the results or a chart", &[(Char('e'), Action::Export)]),
    bind("S", "Save the settings in view as a study file", &[(Char('S'), Action::Save)]),
    bind("R", "Record this week's look", &[(Char('R'), Action::Record)]),
    bind("d", "Record a decision on the outcome in view", &[(Char('d'), Action::Decide)]),
    bind("H", "History of looks and decisions; withdraw a look", &[(Char('H'), Action::History)]),
    bind("T", "Name the product, and the title of reports", &[(Char('T'), Action::Name)]),
    bind(
        "t",
        "Switch between the recorded looks and the data by period",
        &[(Char('t'), Action::RecordOrData)],
    ),
    bind(
        "u  F5",
        "Read the files again now",
        &[(Char('u'), Action::Reload), (F(5), Action::Reload)],
    ),
    bind("p x f", "Design: pin the design, clear the pins, find the limit", &[]),
    bind("a i v r", "Design: apply it, use the study's bias, counts or LLR, restart", &[]),
    bind("> p x", "Evaluate: the next RR, pin to compare, clear the pins", &[]),
    bind("?  F1", "This help", &[(Char('?'), Action::Help), (F(1), Action::Help)]),
    bind("Esc", "Back: close a panel, clear the filter, or stop long work", &[(Esc, Action::Back)]),
    bind("q  Ctrl-C", "Quit", &[(Char('q'), Action::Quit)]),
];

/// Returns what a key does when no dialog or panel has a use for it.
pub fn action(key: KeyCode) -> Option<Action> {
    let mut bound = BINDINGS.iter().flat_map(|binding| binding.keys);
    match bound.find(|(code, _)| *code == key) {
        Some(&(_, action)) => Some(action),
        None => numbered_screen(key).map(Action::Show),
    }
}

fn numbered_screen(key: KeyCode) -> Option<Screen> {
    let Char(digit) = key else { return None };
    let number = digit.to_digit(10)? as usize;
    Screen::ALL.get(number.checked_sub(1)?).copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_count_the_screens_from_one() {
        assert_eq!(action(Char('1')), Some(Action::Show(Screen::Monitor)));
        assert_eq!(action(Char('9')), Some(Action::Show(Screen::Review)));
        assert_eq!(action(Char('0')), None);
    }
}
