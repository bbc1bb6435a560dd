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
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -{name} {id}")])
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn stepping_to_the_signal_and_quitting() {
    let desk = Desk::new();
    let mut terminal = Terminal::start(
        &["vsd-febrile-seizure.csv", "--max-expected", "10"],
        (80, 24),
        &desk.path(""),
    );
    terminal
        .wait_for("Look 27/27")
        .press("\x1b[Hlllllllllll")
        .wait_for("No signal: LLR 3.22")
        .wait_until(|s| !s.contents().contains("SIGNAL"));
    terminal
        .press("\x1b[C")
        .wait_for("SIGNAL since look 13: LLR 8.54 is above the critical value 3.47");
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

/// Three sheets with titles, and a column of comments.
fn workbook() -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    let counts = "Week starting|AESI|Reports|Comments\n2025-01-06|Rash|2|checked\n2025-01-06|Syncope|0|\n2025-01-13|Rash|3|\n2025-01-13|Syncope|1|seen twice";
    for (name, rows) in [
        ("Weekly", counts),
        ("Given", "Week starting|Doses\n2025-01-06|100000\n2025-01-13|100000"),
        ("Background", "AESI|Rate per million doses\nRash|7\nSyncope|50"),
    ] {
        let sheet =
            book.add_worksheet().set_name(name).unwrap().write(0, 0, "Synthetic campaign").unwrap();
        sheet.write_row_matrix(2, 0, rows.lines().map(|row| row.split('|'))).unwrap();
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn a_workbook_becomes_a_plan_a_recorded_look_and_a_report_in_seven_keys() {
    let desk = Desk::new();
    let mut terminal =
        Terminal::start(&["ours.xlsx"], (120, 30), &desk.put("ours.xlsx", workbook()).path(""));
    terminal
        .wait_for("2 outcomes over 2")
        .wait_for("100,000 doses × 7.00 per million = 0.70 expected")
        .press("\r");
    terminal
        .wait_for("Doses in all")
        .press("2000000")
        .wait_for("14.00")
        .press("\r")
        .wait_for("Save as")
        .press("\r");
    terminal
        .wait_for("Saved ours.toml")
        .wait_until(|screen| {
            screen.contents().lines().next().is_some_and(|tabs| tabs.contains("ours.toml"))
        })
        .press("R")
        .wait_for("Note")
        .press("\r")
        .wait_for("Look 1/1");
    terminal.press("e").wait_for("Save as").press("\r").wait_for("Saved ours-report-");
    let names = std::fs::read_dir(desk.path("")).unwrap().map(|file| file.unwrap().file_name());
    let report = names
        .filter_map(|name| name.into_string().ok())
        .find(|name| name.starts_with("ours-report-"));
    assert!(
        desk.read(&report.unwrap()).contains("No signal")
            && desk.text("verify ours.toml").contains("1 look computed")
    );
    // Next time, the study is offered first.
    Terminal::start(&[], (120, 30), &desk.path(""))
        .wait_for("ours.toml")
        .press("\r")
        .wait_for("Look 1/1");
}

#[test]
fn five_typed_weeks_give_a_verdict_and_a_file() {
    let desk = Desk::new();
    let mut terminal = Terminal::start(&["vsd-febrile-seizure.csv"], (80, 24), &desk.path(""));
    terminal
        .wait_for("Look 27/27")
        .press("N1\r1\r2\r1\r")
        .wait_for("3 observed, 2.00 expected")
        .wait_for("No signal (provisional)");
    terminal
        .press("4\r1\r5\r1\r3\r1\r")
        .wait_for("15 observed, 5.00 expected")
        .wait_for("SIGNAL since look");
    terminal.press("\x13").wait_for("Save as").press("\r").wait_for("Look 5/5");
    assert!(desk.read("counts.csv").ends_with("4,5,1\n5,3,1\n"));
}
