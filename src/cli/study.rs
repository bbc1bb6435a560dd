//! `seqwatch init`, `record` and `verify`.

use super::analyze::{exit, study_arguments};
use super::console::{self, Format};
use super::destination::existing;
use super::flags::{path, switch};
use super::{Exit, Failure, open};
use crate::analysis::{Analyst, Results, planning};
use crate::error::Error;
use crate::notice::{Concern, Medium, Notice, say};
use crate::output::{self, monitoring};
use crate::record::{self, Request, Setup, study_file};
use crate::settings::{Difference, Key};
use crate::study::Study;
use crate::text::{count, listed, printable, wrapped};
use clap::{Arg, ArgMatches, Command};
use std::fmt::Display;
use std::path::PathBuf;

/// A long list of revisions is cut short on screen; the record and the JSON have them all.
const SHOWN_REVISIONS: usize = 30;

/// Adds the arguments of `init`.
pub fn init_arguments(command: Command) -> Command {
    let without_limits = |flag: Arg| flag.conflicts_with_all(Key::SCHEDULE.map(Key::name));
    study_arguments(command, true)
        .args(super::flags::of_records())
        .arg(
            path("output", "STUDY", "The study file to write")
                .short('o')
                .long("output")
                .default_value("study.toml"),
        )
        .arg(switch("force", "Replace the study file if it exists"))
        .mut_arg(Key::PlannedDoses.name(), without_limits)
        .mut_arg(Key::PlannedLooks.name(), without_limits)
}

/// Writes a study file, once the data have been analysed under its plan.
pub fn init(matches: &ArgMatches) -> Result<Exit, Failure> {
    let setup = Setup { prepares: true, ..open(matches)?.completed() };
    let path = matches.get_one::<PathBuf>("output").cloned().unwrap_or_default();
    // A study file that cannot be analysed would help nobody.
    let (setup, study) = loaded_as_advised(setup)?;
    let analyst = Analyst::new(study);
    let settings = &planning::fixed(&analyst.study, setup.in_force())?;
    let results = console::with_progress(|progress| analyst.analyze(settings, false, progress))?;
    console::warn(&results.warnings);
    console::warn(record::trouble(&setup).as_slice());
    study_file::create(&path, &setup.inputs, settings, existing(matches))?;
    let name = printable(&path.display().to_string()).into_owned();
    if setup.in_force().has_length() {
        let (table, sentences) = output::planning::forecast(&results);
        console::print(format!("{table}{}\n", sentences.join("\n")))?;
    }
    let next = if results.outcomes.iter().all(|outcome| !outcome.provisional) {
        format!("Each week, run: seqwatch record {name}")
    } else {
        "It has no plan yet: run this again with --planned-doses or --planned-looks before you \
         record a look."
            .into()
    };
    console::tell(format_args!("Wrote {name}. {next}"));
    Ok(Exit::Done)
}

/// Reads the data of a new study, with the settings that they call for.
fn loaded_as_advised(setup: Setup) -> Result<(Setup, Study), Error> {
    let load = |setup: &Setup| console::with_progress(|progress| setup.load(progress));
    let study = load(&setup)?;
    let given = setup.in_force();
    let settings = setup.as_advised(&study, given)?;
    if settings == *given {
        return Ok((setup, study));
    }
    let differences = settings.changes_from(given);
    let changes = Difference::listed(&differences, Medium::CommandLine);
    console::tell(format_args!("These data call for {changes}, which the study takes."));
    if differences.iter().any(|difference| difference.key() == Key::Model) {
        console::tell(
            "That allows for the error of the rates. If they are exact, give --model poisson.",
        );
    }
    let setup = Setup { settings, trial: None, ..setup };
    let study = load(&setup)?;
    Ok((setup, study))
}

/// Adds the arguments of `verify`.
pub fn verify_arguments(command: Command) -> Command {
    command.arg(path("file", "STUDY", "A study file").required(true))
}

/// Checks the record's hashes, and computes every look again.
pub fn verify(matches: &ArgMatches) -> Result<Exit, Failure> {
    let setup = open(matches)?;
    console::warn(&record::conflicts(&setup));
    console::print(console::with_progress(|progress| record::verify(&setup, progress))?)?;
    Ok(Exit::Done)
}

/// Adds the arguments of `record`.
pub fn record_arguments(command: Command) -> Command {
    let text = |name: &'static str, placeholder: &'static str, help: &'static str| {
        Arg::new(name).long(name).value_name(placeholder).help(help)
    };
    verify_arguments(command)
        .arg(text("note", "TEXT", "A note to keep with the entry"))
        .arg(text("amend", "REASON", "Accept a changed plan, for this reason"))
        .arg(
            text("withdraw", "LOOK", "Withdraw this look instead of adding one")
                .value_parser(clap::value_parser!(usize))
                .requires("reason")
                .conflicts_with("amend"),
        )
        .arg(text("reason", "REASON", "Why the look is withdrawn").requires("withdraw"))
        .arg(
            switch(
                "bring-over",
                "Add the decisions and notes that only another copy of the record holds",
            )
            .conflicts_with_all(["amend", "withdraw", "note"]),
        )
        .arg(switch("fail-on-signal", "Exit with status 3 if an outcome has signalled"))
        .arg(console::account_switch())
        .arg(Format::flag())
}

/// Adds a look to the record, withdraws one, or brings over entries from another copy.
pub fn record(matches: &ArgMatches) -> Result<Exit, Failure> {
    let setup = open(matches)?;
    if setup.file.is_none() {
        let name = setup.inputs.data.first().map(crate::input::Source::name).unwrap_or_default();
        return Err(Error::new(Concern::Setting, "this is not a study file")
            .in_file(&name)
            .remedy(say![
                format!("Make one first: seqwatch init {name} "),
                Key::PlannedLooks.such_as("N")
            ])
            .into());
    }
    if matches.get_flag("bring-over") {
        console::tell(record::bring_over(&setup)?);
        return Ok(Exit::Done);
    }
    let text = |name: &str| matches.get_one::<String>(name).cloned();
    if let Some(&look) = matches.get_one::<usize>("withdraw") {
        record::withdraw(&setup, look, &text("reason").unwrap_or_default(), text("note"))?;
        console::tell(format_args!(
            "Look {look} is withdrawn. Its entry stays in the record, and any later looks move up \
             by one."
        ));
        return Ok(Exit::Done);
    }
    add_look(&setup, &Request { note: text("note"), amendment: text("amend") }, matches)
}

/// Records this week's look, and prints what it shows.
fn add_look(setup: &Setup, request: &Request, matches: &ArgMatches) -> Result<Exit, Failure> {
    let (mut recorded, results) =
        console::with_progress(|progress| record::record_and_replay(setup, request, progress))?;
    let results = results.with_outlooks();
    for warning in &results.warnings {
        if !recorded.warnings.contains(warning) {
            recorded.warnings.push(warning.clone());
        }
    }
    console::account(&recorded.warnings, &recorded.remarks, matches);
    console::print(match Format::of(matches) {
        Format::Csv => output::csv::analysis(&results),
        Format::Json => output::json(&serde_json::json!({
            "recorded": recorded,
            "counted_by": results.counted_by,
            "bias": results.bias,
            "outcomes": results.outcomes,
        })),
        Format::Table => {
            let mut lines: Vec<String> =
                recorded.amended.iter().map(|change| format!("Amended: {change}.")).collect();
            lines.push(headline(recorded.look.is_some(), request, &results));
            if !recorded.joined.is_empty() {
                lines.push(format!("New to the study: {}.", listed(&recorded.joined)));
            }
            lines.extend(output::expected::assumptions(&results));
            lines.extend(revision_lines(&recorded.revisions));
            with_verdicts(lines, &recorded.warnings, &results)
        }
    })?;
    Ok(exit(&results, matches))
}

fn headline(is_added: bool, request: &Request, results: &Results) -> String {
    if is_added {
        return format!("Recorded: {}.", results.look_title(results.looks() - 1));
    }
    let note = if request.note.is_some() { " The note is kept." } else { "" };
    format!("The data are as they were at the last look, so no look was added.{note}")
}

fn revision_lines(revisions: &[impl Display]) -> Vec<String> {
    if revisions.is_empty() {
        return Vec::new();
    }
    let how_many = count(revisions.len(), "revision");
    let mut lines = vec![format!("{how_many} of earlier periods, counted at this look:")];
    lines.extend(revisions.iter().take(SHOWN_REVISIONS).map(|revision| format!("  {revision}")));
    lines
}

/// Returns the lines as text, followed by the verdict and the table of outcomes at the last look.
fn with_verdicts(mut lines: Vec<String>, warnings: &[Notice], results: &Results) -> String {
    let last = results.looks() - 1;
    lines.push(format!("\n{}", output::verdict::overall(results, last)));
    lines.extend(monitoring::warned(warnings));
    lines.push("\n".into());
    let outcomes: Vec<_> = results.outcomes.iter().collect();
    let overview = monitoring::overview(results, &outcomes, last);
    let width = console::width();
    wrapped(&lines.join("\n"), width) + &overview.fitted(width, 2).to_string()
}
