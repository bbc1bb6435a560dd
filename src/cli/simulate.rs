//! `seqwatch simulate`.

use super::console::{self, Format};
use super::destination::{Destination, existing, force, write_folder};
use super::flags::{flags, given, idle, path};
use super::{Exit, Failure};
use crate::analysis::simulate::{self, FAMILIES, Scenario};
use crate::error::{Error, Result};
use crate::figures;
use crate::input::{Inputs, Source};
use crate::notice::Concern;
use crate::output::{self, document, simulation};
use crate::record::{Setup, study_file};
use crate::settings::{Key, Settings, Situation, Task};
use clap::{Arg, ArgMatches, Command};
use std::path::{Path, PathBuf};

/// Adds the arguments of `simulate`.
pub fn arguments(command: Command) -> Command {
    let presets =
        format!("A published experiment, or one arm of it by name: {}", FAMILIES.join(", "));
    let output = "Write one replicate to this folder, instead of summarising many";
    let report = "Also write a page of charts, with the paper's figures for a preset";
    let rate = "The comparator rate per 100,000 person-years";
    let doses = "The doses given in a mean week, with --rate";
    let dating = "With vaccination, a dose's whole window counts in its own week. Otherwise days \
                  at risk count as they pass";
    let size = "The size of a mean week in expected events (binomial: all events), in place of a \
                rate [default: 2]";
    command
        .arg(Arg::new("preset").long("preset").value_name("NAME").help(presets))
        .arg(path("output", "DIR", output).short('o').long("output"))
        .arg(path("report", "FILE", report).long("report").conflicts_with("output"))
        .args([force(), Format::flag()])
        .args(flags(&[Task::Simulate]))
        .mut_arg(Key::Rate.name(), |arg| arg.long_help(rate))
        .mut_arg(Key::DosesPerWeek.name(), |arg| arg.long_help(doses))
        .mut_arg(Key::CountedBy.name(), |arg| arg.long_help(dating))
        .mut_arg(Key::SizePerWeek.name(), |arg| arg.long_help(size))
}

/// Returns the name and contents of each file of one replicate.
fn files(settings: &Settings) -> Result<Vec<(&'static str, String)>> {
    if settings.persons.is_some() {
        let (tables, truths) = simulate::persons(settings)?;
        return Ok(tables.into_iter().chain([("truth.csv", simulation::truth(&truths))]).collect());
    }
    let scenario = Scenario::new(settings)?;
    let replicate = scenario.draw(0);
    Ok(vec![
        ("counts.csv", simulation::counts(&replicate, scenario.z())),
        ("truth.csv", simulation::truth(&replicate.truths)),
    ])
}

/// Writes one synthetic study in a folder, or scores the rules on many.
pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    let arms = arms(matches)?;
    if let [(_, settings)] = &arms[..] {
        let has_negative_controls = Some(settings.negative_controls > 0);
        let situation = Situation { has_negative_controls, ..Situation::default() };
        console::warn(&idle(matches, settings, situation));
    }
    match (matches.get_one::<PathBuf>("output"), &arms[..]) {
        (Some(folder), [(_, settings)]) => write_replicate(folder, settings, matches)?,
        (Some(_), arms) => {
            let names: Vec<&str> = arms.iter().map(|(name, _)| name.as_str()).collect();
            return Err(Error::new(Concern::Setting, "a folder holds one arm of an experiment")
                .remedy(format!("Choose one: {}.", names.join(", ")))
                .into());
        }
        (None, arms) => summarise(arms, matches)?,
    }
    Ok(Exit::Done)
}

/// Returns the name and settings of each arm of the experiment, with the flags laid over them.
fn arms(matches: &ArgMatches) -> Result<Vec<(String, Settings)>> {
    let defaults = study_file::configuration()?;
    let arms = match matches.get_one::<String>("preset") {
        Some(name) => simulate::preset(name, &defaults)?,
        None => vec![("simulation".into(), defaults)],
    };
    let flags = given(matches);
    arms.into_iter()
        .map(|(name, settings)| Ok((name, Setup::settings(settings, &flags)?)))
        .collect()
}

/// Writes the files of one replicate, and a study file if they are counts.
fn write_replicate(folder: &Path, settings: &Settings, matches: &ArgMatches) -> Result<()> {
    write_folder(folder, &files(settings)?, matches)?;
    if settings.persons.is_some() {
        return Ok(());
    }
    let inputs = Inputs::new(vec![Source::at(&folder.join("counts.csv"))], settings);
    // The table holds its expected counts, so the study needs nothing that made them.
    let settings = Settings { risk_window: None, counted_by: None, ..settings.clone() };
    let study = folder.join("study.toml");
    study_file::create(&study, &inputs, &settings, existing(matches))?;
    console::tell(format_args!("Open the synthetic study with: seqwatch {}", study.display()));
    Ok(())
}

/// Prints the scores of the rules in each arm, and writes their charts if those are asked for.
fn summarise(arms: &[(String, Settings)], matches: &ArgMatches) -> Result<(), Failure> {
    let report = Destination::of_report(matches, Vec::new())?;
    let summaries = console::with_progress(|progress| match (&report, arms) {
        (None, [(name, settings)]) if settings.persons.is_some() => {
            simulate::summarise(name, settings, progress).map(|summary| vec![summary])
        }
        _ => figures::summaries(arms, progress),
    })?;
    if let Some(report) = report {
        let page = console::with_progress(|progress| figures::page(arms, &summaries, progress))?;
        report.deliver(&output::report::of_blocks("Simulated surveillance", &page), "")?;
    }
    console::print(match Format::of(matches) {
        Format::Table => document::text(&simulation::document(&summaries), console::width()),
        Format::Csv => simulation::csv(&summaries),
        Format::Json => output::json(&serde_json::json!({ "scenarios": summaries })),
    })
}
