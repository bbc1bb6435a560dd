//! `seqwatch evaluate`.

use super::analyze::study_arguments;
use super::console::{self, Format};
use super::destination::{Destination, force};
use super::flags::{given, path, switch};
use super::{Exit, Failure, sources};
use crate::analysis::Analyst;
use crate::analysis::evaluate::Evaluation;
use crate::error::Result;
use crate::input::Source;
use crate::output::document::Block;
use crate::output::{self, document, evaluation};
use crate::record::{Setup, study_file};
use clap::{ArgMatches, Command};
use std::path::Path;

pub fn arguments(command: Command) -> Command {
    study_arguments(command, true)
        .mut_arg("file", |file| {
            file.long_help(
                "A study file or a table with negative controls. Several are compared side by side",
            )
        })
        .arg(switch("pool", "Add the tables up as the sites of one study"))
        .arg(path("report", "FILE", "Also write a page of charts").long("report"))
        .arg(force())
        .arg(console::account_switch())
        .arg(Format::flag())
}

pub fn evaluate(setup: &Setup) -> Result<Evaluation> {
    let mut study = console::with_progress(|progress| setup.load(progress))?;
    study.account.warnings.extend(crate::record::trouble(setup));
    let analyst = Analyst::new(study);
    let evaluation =
        console::with_progress(|progress| analyst.evaluate(setup.in_force(), progress))?;
    Ok(Evaluation { what_if: setup.what_if()?, ..evaluation })
}

/// The tables of a folder that `cohort` wrote for a grid. Any other source is itself.
fn in_grid(source: Source) -> Vec<Source> {
    let is_grid = |path: &&Path| {
        path.file_name().is_some_and(|name| name.to_string_lossy().ends_with("-grid"))
    };
    let mut tables =
        source.path().filter(is_grid).map(crate::input::discover::tables).unwrap_or_default();
    tables.sort();
    if tables.is_empty() { vec![source] } else { tables.into_iter().map(Source::File).collect() }
}

/// Several studies are compared first, and each then has its own charts.
fn page(evaluations: &[Evaluation]) -> Vec<Block> {
    if let [only] = evaluations {
        return evaluation::document(only);
    }
    let charts = evaluations.iter().flat_map(|own| {
        [Block::Heading(own.study.clone())].into_iter().chain(output::matched::figures(own))
    });
    evaluation::comparison(&evaluations.iter().collect::<Vec<_>>())
        .into_iter()
        .chain(charts)
        .collect()
}

pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    let sources: Vec<Source> = sources(matches)?.into_iter().flat_map(in_grid).collect();
    let studies = sources.chunks(if matches.get_flag("pool") { sources.len() } else { 1 });
    let open = |sources: &[Source]| {
        Setup::open(sources.to_vec(), study_file::configuration()?, given(matches))
    };
    let setups = studies.map(open).collect::<Result<Vec<_>>>()?;
    let report = Destination::of_report(matches, setups.iter().flat_map(Setup::paths).collect())?;
    let evaluations = setups.iter().map(evaluate).collect::<Result<Vec<_>>>()?;
    if let Some(report) = report {
        report.deliver(
            &output::report::of_blocks("Evaluation of the rules", &page(&evaluations)),
            "",
        )?;
    }
    for evaluation in &evaluations {
        console::account(&evaluation.warnings, &evaluation.remarks, matches);
    }
    console::print(match (Format::of(matches), &evaluations[..]) {
        (Format::Csv, all) => evaluation::csv(all),
        (Format::Json, [one]) => output::json(one),
        (Format::Json, all) => output::json(&serde_json::json!({ "studies": all })),
        (Format::Table, [one]) => document::text(&evaluation::document(one), console::width()),
        (Format::Table, all) => document::text(
            &evaluation::comparison(&all.iter().collect::<Vec<_>>()),
            console::width(),
        ),
    })?;
    Ok(Exit::Done)
}
