//! The TUI in a pseudo-terminal.

use crate::desk::Desk;
use crate::terminal::Terminal;

fn restored(screen: &vt100::Screen) -> bool {
    !screen.alternate_screen()
        && !screen.hide_cursor()
        && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
}

fn signal(terminal: &Terminal, name: &str) {
    let id = terminal.child.process_id().unwrap();
    assert!(std::process::Command::new("sh").args(["-c", &format!("kill -{name} {id}")]).status().unwrap().success());
}

#[test]
fn stepping_to_the_signal_and_quitting() {
    let desk = Desk::new();
    let mut terminal = Terminal::start(&["vsd-febrile-seizure.csv", "--max-expected", "10"], (80, 24), &desk.path(""));
    terminal
        .wait_for("Look 27/27")
        .press("\x1b[Hlllllllllll")
        .wait_for("No signal: LLR 3.22")
        .wait_until(|s| !s.contents().contains("SIGNAL"));
    terminal.press("\x1b[C").wait_for("SIGNAL since look 13: LLR 8.54 is above the critical value 3.47");
    terminal.press(" ").wait_for("Look 15/27").press("q").wait_until(restored);
    assert!(terminal.child.wait().unwrap().success());
}

#[test]
fn the_terminal_is_restored_on_ctrl_c_sigterm_and_ctrl_z() {
    let desk = Desk::new();
    let start = || {
        let mut terminal = Terminal::start(&["vsd-febrile-seizure.csv"], (80, 24), &desk.path(""));
        terminal.wait_for("Look 27/27");
        terminal
    };
    start().press("\x03").wait_until(restored);
    let mut terminal = start();
    terminal.press("\x1a").wait_until(restored);
    // The program restores the screen just before it stops, so it is resumed until it answers.
    let id = terminal.child.process_id().unwrap();
    let mut resumer = std::process::Command::new("sh")
        .args(["-c", &format!("while kill -CONT {id}; do sleep 0.1; done 2>/dev/null")])
        .spawn()
        .unwrap();
    terminal.wait_for("Look 27/27");
    signal(&terminal, "TERM");
    terminal.wait_until(restored);
    assert!(terminal.child.wait().unwrap().success());
    resumer.wait().unwrap();
}
