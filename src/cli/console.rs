//! Results to standard output; progress and warnings to standard error.

use super::Failure;
use crate::notice::Notice;
use crate::progress::Progress;
use crate::settings::Value;
use crate::settings::value::choice;
use crate::study::reconciliation::Balance;
use clap::{Arg, ArgMatches};
use std::io::{IsTerminal, Write};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

choice!(Format { Table = "table", Csv = "csv", Json = "json" });

impl Format {
    pub fn flag() -> Arg {
        Arg::new("format")
            .long("format")
            .value_name("FORMAT")
            .help("How to print the results")
            .value_parser(clap::builder::PossibleValuesParser::new(Self::CHOICES))
            .default_value("table")
    }

    pub fn of(matches: &ArgMatches) -> Self {
        matches
            .get_one::<String>("format")
            .and_then(|word| Self::parse(word).ok())
            .unwrap_or(Self::Table)
    }
}

/// The width for tables. Text that goes to a file or a pipe keeps the usual columns.
pub fn width() -> usize {
    let size = std::io::stdout().is_terminal().then(crossterm::terminal::size).and_then(Result::ok);
    size.map_or(132, |(columns, _)| usize::from(columns).max(40))
}

/// A reader that has gone away, as `head` does, is no fault.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(crate::error::Error::io("written", "standard output".as_ref(), &error).into())
        }
        _ => Ok(()),
    }
}

pub fn tell(message: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{message}");
}

pub fn warn(warnings: &[Notice]) {
    for warning in warnings {
        tell(format_args!("warning: {warning}"));
    }
}

/// The switch that `account` reads.
pub fn account_switch() -> Arg {
    super::flags::switch(
        "account",
        "Also print the remarks on how the files were read, which cannot change the result",
    )
    .hide_short_help(true)
}

/// The warnings, and the remarks if they are asked for.
pub fn account(warnings: &[Notice], remarks: &[Notice], matches: &ArgMatches) {
    warn(warnings);
    for remark in remarks.iter().filter(|_| matches.get_flag("account")) {
        tell(format_args!("remark: {remark}"));
    }
}

/// Prints what became of each file's numbers, if the account is asked for.
pub fn reconciliation(balances: &[Balance], matches: &ArgMatches) {
    if matches.get_flag("account") && !balances.is_empty() {
        for line in crate::output::reconciliation::table(balances).to_string().lines() {
            tell(format_args!("{line}"));
        }
    }
}

/// Shows a progress bar on a terminal once the work has taken a noticeable time.
pub fn with_progress<T>(work: impl FnOnce(&Progress) -> T) -> T {
    const CELLS: usize = 30;
    let progress = &Progress::default();
    if !std::io::stderr().is_terminal() {
        return work(progress);
    }
    std::thread::scope(|scope| {
        let (_running, finished) = channel::<()>();
        scope.spawn(move || {
            let (mut shown, began) = (false, Instant::now());
            while finished.recv_timeout(Duration::from_millis(if shown { 100 } else { 400 }))
                == Err(RecvTimeoutError::Timeout)
            {
                // A database reports nothing until a query ends, so the time shows that the work goes on.
                let (share, seconds) = (progress.share(), began.elapsed().as_secs());
                let bar = "#".repeat((share * CELLS as f64) as usize);
                shown = write!(
                    std::io::stderr(),
                    "\r[{bar:<CELLS$}] {:3.0}% {:3}:{:02}",
                    100.0 * share,
                    seconds / 60,
                    seconds % 60
                )
                .is_ok();
            }
            if shown {
                let _ = write!(std::io::stderr(), "\r{:1$}\r", "", CELLS + 16);
            }
        });
        work(progress)
    })
}
