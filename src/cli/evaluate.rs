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

/// Adds the arguments of `evaluate`.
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

/// Scores every rule on a study's negative controls.
pub fn evaluate(setup: &Setup) -> Result<Evaluation> {
    let mut study = console::with_progress(|progress| setup.load(progress))?;
    study.account.warnings.extend(crate::record::trouble(setup));
    let analyst = Analyst::new(study);
    let evaluation =
        console::with_progress(|progress| analyst.evaluate(setup.in_force(), progress))?;
    Ok(Evaluation { what_if: setup.what_if()?, ..evaluation })
}

/// Returns the tables of a folder that `cohort` wrote for a grid, and any other source as it is.
fn in_grid(source: Source) -> Vec<Source> {
    let is_grid = |path: &&Path| {
        path.file_name().is_some_and(|name| name.to_string_lossy().ends_with("-grid"))
    };
    let mut tables =
        source.path().filter(is_grid).map(crate::input::discover::tables).unwrap_or_default();
    tables.sort();
    if tables.is_empty() { vec![source] } else { tables.into_iter().map(Source::File).collect() }
}

/// Returns the page of charts. Several studies are compared first, and each then has its own
/// charts.
fn page(evaluations: &[Evaluation]) -> Vec<Block> {
    if let [only] = evaluations {
        return evaluation::document(only);
    }
    let mut blocks = comparison(evaluations);
    for evaluation in evaluations {
        blocks.push(Block::Heading(evaluation.study.clone()));
        blocks.extend(output::matched::figures(evaluation));
    }
    blocks
}

fn comparison(evaluations: &[Evaluation]) -> Vec<Block> {
    evaluation::comparison(&evaluations.iter().collect::<Vec<_>>())
}

/// Evaluates each study that is named, or all of them as one under `--pool`.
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
        let html = output::report::of_blocks("Evaluation of the rules", &page(&evaluations));
        report.deliver(&html, "")?;
    }
    for evaluation in &evaluations {
        console::account(&evaluation.warnings, &evaluation.remarks, matches);
    }
    console::print(match (Format::of(matches), &evaluations[..]) {
        (Format::Csv, all) => evaluation::csv(all),
        (Format::Json, [one]) => output::json(one),
        (Format::Json, all) => output::json(&serde_json::json!({ "studies": all })),
        (Format::Table, [one]) => document::text(&evaluation::document(one), console::width()),
        (Format::Table, all) => document::text(&comparison(all), console::width()),
    })?;
    Ok(Exit::Done)
}
