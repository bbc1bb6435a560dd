//! `seqwatch init`, `record` and `verify`.

use super::analyze::{exit, study_arguments};
use super::console::{self, Format};
use super::destination::existing;
use super::flags::{path, switch};
use super::{Exit, Failure, open};
use crate::analysis::planning;
use crate::error::Error;
use crate::notice::Concern;
use crate::notice::Medium;
use crate::notice::say;
use crate::output::{self, monitoring};
use crate::record::{self, Request, study_file};
use crate::settings::{Difference, Key};
use crate::study::Study;
use crate::text::{count, listed, printable};
use clap::{Arg, ArgMatches, Command};
use std::path::PathBuf;

/// A long list of revisions is cut short on screen; the record and the JSON have them all.
const SHOWN_REVISIONS: usize = 30;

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

pub fn init(matches: &ArgMatches) -> Result<Exit, Failure> {
    let (setup, path) = (
        open(matches)?.completed(),
        matches.get_one::<PathBuf>("output").cloned().unwrap_or_default(),
    );
    let setup = record::Setup { prepares: true, ..setup };
    // A study file that cannot be analysed would help nobody.
    let (setup, study) = loaded_as_advised(setup)?;
    let analyst = crate::analysis::Analyst::new(study);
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
fn loaded_as_advised(setup: record::Setup) -> Result<(record::Setup, Study), Error> {
    let load = |setup: &record::Setup| console::with_progress(|progress| setup.load(progress));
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
        console::tell(format_args!(
            "That allows for the error of the rates. If they are exact, give --model poisson."
        ));
    }
    let setup = record::Setup { settings, trial: None, ..setup };
    let study = load(&setup)?;
    Ok((setup, study))
}

pub fn verify_arguments(command: Command) -> Command {
    command.arg(path("file", "STUDY", "A study file").required(true))
}

pub fn verify(matches: &ArgMatches) -> Result<Exit, Failure> {
    let setup = open(matches)?;
    console::warn(&record::conflicts(&setup));
    console::print(console::with_progress(|progress| record::verify(&setup, progress))?)?;
    Ok(Exit::Done)
}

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
        console::tell(format_args!("{}", record::bring_over(&setup)?));
        return Ok(Exit::Done);
    }
    let text = |name: &str| matches.get_one::<String>(name).cloned();
    if let Some(&look) = matches.get_one::<usize>("withdraw") {
        record::withdraw(&setup, look, &text("reason").unwrap_or_default(), text("note"))?;
        console::tell(format_args!(
            "Look {look} is withdrawn. Its entry stays in the record, and any later looks move up by one."
        ));
        return Ok(Exit::Done);
    }
    let request = Request { note: text("note"), amendment: text("amend") };
    let (mut recorded, results) =
        console::with_progress(|progress| record::record_and_replay(&setup, &request, progress))?;
    let results = results.with_outlooks();
    for warning in &results.warnings {
        if !recorded.warnings.contains(warning) {
            recorded.warnings.push(warning.clone());
        }
    }
    console::account(&recorded.warnings, &recorded.remarks, matches);
    let last = results.looks() - 1;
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
            lines.push(recorded.look.map_or_else(
                || {
                    format!(
                        "The data are as they were at the last look, so no look was added.{}",
                        if request.note.is_some() { " The note is kept." } else { "" }
                    )
                },
                |_| format!("Recorded: {}.", results.look_title(last)),
            ));
            if !recorded.joined.is_empty() {
                lines.push(format!("New to the study: {}.", listed(&recorded.joined)));
            }
            lines.extend(output::expected::assumptions(&results));
            if !recorded.revisions.is_empty() {
                lines.push(format!(
                    "{} of earlier periods, counted at this look:",
                    count(recorded.revisions.len(), "revision")
                ));
                lines.extend(
                    recorded
                        .revisions
                        .iter()
                        .take(SHOWN_REVISIONS)
                        .map(|revision| format!("  {revision}")),
                );
            }
            lines.push(format!("\n{}", output::verdict::overall(&results, last)));
            lines.extend(monitoring::warned(&recorded.warnings));
            lines.push("\n".into());
            let overview =
                monitoring::overview(&results, &results.outcomes.iter().collect::<Vec<_>>(), last);
            crate::text::wrapped(&lines.join("\n"), console::width())
                + &overview.fitted(console::width(), 2).to_string()
        }
    })?;
    Ok(exit(&results, matches))
}
