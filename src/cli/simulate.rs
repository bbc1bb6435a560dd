//! `seqwatch simulate`.

use super::console::{self, Format};
use super::destination::{Destination, force, write_folder};
use super::flags::{flags, given, idle, path};
use super::{Exit, Failure};
use crate::analysis::simulate::{self, FAMILIES, Scenario};
use crate::error::{Error, Result};
use crate::figures;
use crate::notice::Concern;
use crate::output::{self, document, simulation};
use crate::record::{Setup, study_file};
use crate::settings::{Key, Settings, Situation, Task};
use clap::{Arg, ArgMatches, Command};
use std::path::PathBuf;

pub fn arguments(command: Command) -> Command {
    let presets =
        format!("A published experiment, or one arm of it by name: {}", FAMILIES.join(", "));

    command
        .arg(Arg::new("preset").long("preset").value_name("NAME").help(presets))
        .arg(
            path("output", "DIR", "Write one replicate to this folder, instead of summarising many")
                .short('o')
                .long("output"),
        )
        .arg(path("report", "FILE", "Also write a page of charts, with the paper's figures for a preset").long("report").conflicts_with("output"))
        .args([force(), Format::flag()])
        .args(flags(&[Task::Simulate]))
        .mut_arg(Key::Rate.name(), |arg| arg.long_help("The comparator rate per 100,000 person-years"))
        .mut_arg(Key::DosesPerWeek.name(), |arg| arg.long_help("The doses given in a mean week, with --rate"))
        .mut_arg(Key::CountedBy.name(), |arg| {
            arg.long_help("With vaccination, a dose's whole window counts in its own week. Otherwise days at risk count as they pass")
        })
        .mut_arg(Key::SizePerWeek.name(), |arg| {
            arg.long_help(
                "The size of a mean week in expected events (binomial: all events), in place of a rate [default: 2]",
            )
        })
}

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

pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    let defaults = study_file::configuration()?;
    let arms = match matches.get_one::<String>("preset") {
        Some(name) => simulate::preset(name, &defaults)?,
        None => vec![("simulation".into(), defaults)],
    };
    let arms = arms
        .into_iter()
        .map(|(name, settings)| Ok((name, Setup::settings(settings, &given(matches))?)));
    let arms = arms.collect::<Result<Vec<(String, Settings)>>>()?;
    if let [(_, settings)] = &arms[..] {
        let has_negative_controls = Some(settings.negative_controls > 0);
        console::warn(&idle(
            matches,
            settings,
            Situation { has_negative_controls, ..Situation::default() },
        ));
    }
    match (matches.get_one::<PathBuf>("output"), &arms[..]) {
        (Some(folder), [(_, settings)]) => {
            write_folder(folder, &files(settings)?, matches)?;
            if settings.persons.is_none() {
                let inputs = crate::input::Inputs::new(
                    vec![crate::input::Source::at(&folder.join("counts.csv"))],
                    settings,
                );
                // The table holds its expected counts, so the study needs nothing that made them.
                let settings =
                    &Settings { risk_window: None, counted_by: None, ..settings.clone() };
                study_file::create(
                    &folder.join("study.toml"),
                    &inputs,
                    settings,
                    super::destination::existing(matches),
                )?;
                console::tell(format_args!(
                    "Open the synthetic study with: seqwatch {}",
                    folder.join("study.toml").display()
                ));
            }
        }
        (Some(_), arms) => {
            let names: Vec<&str> = arms.iter().map(|arm| &arm.0[..]).collect();
            return Err(Error::new(Concern::Setting, "a folder holds one arm of an experiment")
                .remedy(format!("Choose one: {}.", names.join(", ")))
                .into());
        }
        (None, arms) => {
            let report = Destination::of_report(matches, Vec::new())?;
            let summaries = console::with_progress(|progress| match (&report, arms) {
                (None, [(name, settings)]) if settings.persons.is_some() => {
                    simulate::summarise(name, settings, progress).map(|summary| vec![summary])
                }
                _ => figures::summaries(arms, progress),
            })?;
            if let Some(report) = report {
                let page =
                    console::with_progress(|progress| figures::page(arms, &summaries, progress))?;
                report.deliver(&output::report::of_blocks("Simulated surveillance", &page), "")?;
            }
            console::print(match Format::of(matches) {
                Format::Table => {
                    document::text(&simulation::document(&summaries), console::width())
                }
                Format::Csv => simulation::csv(&summaries),
                Format::Json => output::json(&serde_json::json!({ "scenarios": summaries })),
            })?;
        }
    }
    Ok(Exit::Done)
}
