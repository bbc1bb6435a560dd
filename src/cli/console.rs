//! Prints results on standard output, and progress and warnings on standard error.

use super::Failure;
use crate::notice::Notice;
use crate::progress::Progress;
use crate::settings::Value;
use crate::settings::value::choice;
use crate::study::reconciliation::Balance;
use clap::{Arg, ArgMatches};
use std::io::{IsTerminal, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

choice!(Format { Table = "table", Csv = "csv", Json = "json" });

impl Format {
    /// Returns the `--format` flag.
    pub fn flag() -> Arg {
        Arg::new("format")
            .long("format")
            .value_name("FORMAT")
            .help("How to print the results")
            .value_parser(clap::builder::PossibleValuesParser::new(Self::CHOICES))
            .default_value("table")
    }

    /// Returns the format that was asked for.
    pub fn of(matches: &ArgMatches) -> Self {
        matches
            .get_one::<String>("format")
            .and_then(|word| Self::parse(word).ok())
            .unwrap_or(Self::Table)
    }
}

/// Returns the width for tables. Text that goes to a file or a pipe keeps the usual columns.
pub fn width() -> usize {
    let size = std::io::stdout().is_terminal().then(crossterm::terminal::size).and_then(Result::ok);
    size.map_or(132, |(columns, _)| usize::from(columns).max(40))
}

/// Writes to standard output. A reader that has gone away, as `head` does, is no fault.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(crate::error::Error::io("written", "standard output".as_ref(), &error).into())
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub fn tell(message: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{message}");
}

pub fn warn(warnings: &[Notice]) {
    for warning in warnings {
        tell(format_args!("warning: {warning}"));
    }
}

/// Returns the switch that [`account`] and [`reconciliation`] read.
pub fn account_switch() -> Arg {
    super::flags::switch(
        "account",
        "Also print the remarks on how the files were read, which cannot change the result",
    )
    .hide_short_help(true)
}

/// Prints the warnings, and the remarks if they are asked for.
pub fn account(warnings: &[Notice], remarks: &[Notice], matches: &ArgMatches) {
    warn(warnings);
    if matches.get_flag("account") {
        for remark in remarks {
            tell(format_args!("remark: {remark}"));
        }
    }
}

/// Prints what became of each file's numbers, if the account is asked for.
pub fn reconciliation(balances: &[Balance], matches: &ArgMatches) {
    if matches.get_flag("account") && !balances.is_empty() {
        for line in crate::output::reconciliation::table(balances).to_string().lines() {
            tell(line);
        }
    }
}

/// Shows a progress bar on a terminal once the work has taken a noticeable time.
pub fn with_progress<T>(work: impl FnOnce(&Progress) -> T) -> T {
    let progress = &Progress::default();
    if !std::io::stderr().is_terminal() {
        return work(progress);
    }
    std::thread::scope(|scope| {
        // The sender is dropped when the work ends, even by a panic, and that stops the bar.
        let (_running, finished) = channel();
        scope.spawn(move || show_progress(progress, &finished));
        work(progress)
    })
}

/// Redraws the bar until the channel closes, and then wipes it.
fn show_progress(progress: &Progress, finished: &Receiver<()>) {
    const CELLS: usize = 30;
    let began = Instant::now();
    let mut is_shown = false;
    loop {
        let wait = Duration::from_millis(if is_shown { 100 } else { 400 });
        if finished.recv_timeout(wait) != Err(RecvTimeoutError::Timeout) {
            break;
        }
        let share = progress.share();
        let bar = "#".repeat((share * CELLS as f64) as usize);
        // A database reports nothing until a query ends, so the time shows that the work goes on.
        let seconds = began.elapsed().as_secs();
        let time = format!("{:3}:{:02}", seconds / 60, seconds % 60);
        let percent = 100.0 * share;
        is_shown = write!(std::io::stderr(), "\r[{bar:<CELLS$}] {percent:3.0}% {time}").is_ok();
    }
    if is_shown {
        let _ = write!(std::io::stderr(), "\r{:1$}\r", "", CELLS + 16);
    }
}
