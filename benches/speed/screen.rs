//! The TUI, from key press until the screen shows the result.

use crate::terminal::Terminal;
use crate::{Bench, median, report};
use std::time::{Duration, Instant};

const SIZE: (u16, u16) = (160, 48);

fn timed(terminal: &mut Terminal, keys: &str, shown: impl Fn(&vt100::Screen) -> bool) -> Duration {
    let start = Instant::now();
    terminal.press(keys).wait_until(shown);
    start.elapsed()
}

pub fn measure(bench: &Bench) {
    if !bench.wants("TUI") {
        return;
    }
    for (name, arguments) in [("study", &["study.csv"][..]), ("demo", &[])] {
        let first_frame = |_| {
            let start = Instant::now();
            let mut terminal = Terminal::start(arguments, SIZE, bench.folder());
            terminal.wait_for("Rules");
            start.elapsed()
        };
        report(
            &format!("TUI: first frame with results, {name}"),
            &median((0..11).map(first_frame).collect()),
            "100 ms",
        );
    }
    let mut terminal = Terminal::start(&["study.csv"], SIZE, bench.folder());
    terminal.wait_for("Look 12/12");
    // The marker is among the last things drawn.
    let steps = (0..100).map(|i| if i % 2 == 0 { ("h", "▶11") } else { ("l", "▶12") });
    let times = steps
        .map(|(key, marker)| timed(&mut terminal, key, |screen| screen.contents().contains(marker)))
        .collect();
    report("TUI: a step", &median(times), "16 ms");
    terminal.press("w").wait_for("What if");
    // Each change is to a new value, so that no earlier fit can be reused. The steps are large
    // enough to move a critical value, which changes in jumps.
    let changes = [
        ("alpha", 0, 0.005, 0.01),
        ("planned looks", 4, 14.0, 6.0),
        ("rate multiplier (refits the bias)", 5, 1.1, 0.02),
    ];
    for (name, row, first, step) in changes {
        terminal.press(&"j".repeat(row));
        let change = |i: i32| {
            let before = results_line(terminal.parser.screen());
            terminal.press(&format!("\r{}", first + step * f64::from(i))).wait_for("set the value");
            timed(&mut terminal, "\r", |screen| results_line(screen) != before)
        };
        report(&format!("TUI: what-if {name}"), &median((0..9).map(change).collect()), "100 ms");
        terminal
            .press(&format!("r{}", "k".repeat(row)))
            .wait_until(|screen| !screen.rows(0, SIZE.0).nth(1).unwrap().contains("what-if"));
    }
    idle(&terminal);
    drop(terminal);
    review(bench);
    wide_what_if(bench);
}

fn review(bench: &Bench) {
    let mut terminal = Terminal::start(&[], SIZE, bench.folder());
    terminal.wait_for("Rules").press("9").wait_for("Decisions");
    let steps = (0..40).map(|i| if i % 2 == 0 { ("h", "Look 25/26") } else { ("l", "Look 26/26") });
    let times = steps
        .map(|(key, title)| timed(&mut terminal, key, |screen| screen.contents().contains(title)))
        .collect();
    report("TUI: a step on the demo's Review screen", &median(times), "16 ms");
}

/// Until the outcome in view has changed. The others follow while the next value is typed.
fn wide_what_if(bench: &Bench) {
    bench.put("wide.csv", crate::data::study(20, 100, 104));
    let mut terminal = Terminal::start(&["wide.csv"], SIZE, bench.folder());
    terminal.wait_for("Look 104/104").press("w").wait_for("What if");
    for (name, row, first, step) in
        [("alpha", 0, 0.005, 0.01), ("rate multiplier (refits the bias)", 5, 1.1, 0.02)]
    {
        terminal.press(&"j".repeat(row));
        let change = |i: i32| {
            let before = results_line(terminal.parser.screen());
            terminal.press(&format!("\r{}", first + step * f64::from(i))).wait_for("set the value");
            timed(&mut terminal, "\r", |screen| results_line(screen) != before)
        };
        report(
            &format!("TUI: what-if {name}, on 20 outcomes, 100 controls and 104 looks"),
            &median((0..9).map(change).collect()),
            "100 ms",
        );
    }
}

/// Returns the legend of the LLR chart, which changes only when new results arrive.
fn results_line(screen: &vt100::Screen) -> String {
    let legend = |row: String| Some(row.split_once("● LLR")?.1.split('╯').next()?.to_owned());
    screen.rows(42, SIZE.0).find_map(legend).unwrap_or_default()
}

/// Linux tells a process's CPU time in hundredths of a second.
fn idle(terminal: &Terminal) {
    let ticks = || {
        let stat =
            std::fs::read_to_string(format!("/proc/{}/stat", terminal.child.process_id()?)).ok()?;
        stat.split(' ').skip(13).take(2).map(|field| field.parse::<f64>().ok()).sum::<Option<f64>>()
    };
    std::thread::sleep(Duration::from_secs(1));
    let before = ticks();
    std::thread::sleep(Duration::from_secs(10));
    if let Some((before, after)) = before.zip(ticks()) {
        report(
            "TUI: idle for 10 s",
            &format!("{:.1}% of a core", (after - before) / 10.0),
            "under 1%",
        );
    }
}

/// Opens a study with 104 recorded looks, and steps through them. Each step has a new outlook.
pub fn long_record(bench: &Bench, study: &str) {
    let open = || {
        let mut terminal = Terminal::start(&[study], SIZE, bench.folder());
        terminal.wait_for("Look 104/104");
        terminal
    };
    let opening = |_| {
        let start = Instant::now();
        let _terminal = open();
        start.elapsed()
    };
    report("two years: open on screen", &median((0..5).map(opening).collect()), "1 s");
    let mut terminal = open();
    terminal.press("1").wait_for("Rules");
    let step = |look: u32| {
        let title = format!("Look {look}/104");
        timed(&mut terminal, "h", |screen| screen.contents().contains(&title))
    };
    let times = (4..104).rev().map(step).collect();
    report("two years: a step, with its outlook", &median(times), "16 ms");
}
