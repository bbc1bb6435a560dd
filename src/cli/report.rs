//! `seqwatch report`.

use super::analyze::{exit, results, results_arguments};
use super::destination::Destination;
use super::flags::switch;
use super::{Exit, Failure, console, open};
use crate::analysis::Results;
use crate::error::Error;
use crate::notice::{Concern, say};
use crate::output::chart::ChartKind;
use crate::output::document::Block;
use crate::output::{evaluation, mask, report};
use crate::record::Setup;
use crate::settings::{Key, Value};
use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgMatches, Command};
use std::path::PathBuf;

/// Adds the arguments of `report`.
pub fn arguments(command: Command) -> Command {
    let output = "The page to write, or a folder for one named after the look's date; with \
                  --chart, the SVG file";
    results_arguments(command, true)
        .args(Destination::flags(output))
        .arg(switch("evaluate", "Add the evaluation of the rules on the negative controls"))
        .arg(switch("mask", "Withhold counts below 5, and all that is derived from them"))
        .arg(
            Arg::new("chart")
                .long("chart")
                .value_name("CHART")
                .help("Write one chart of one outcome as SVG")
                .value_parser(PossibleValuesParser::new(ChartKind::CHOICES)),
        )
}

/// Writes a study's report, or one chart of one outcome.
pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    let setup = open(matches)?;
    let output = matches.get_one::<PathBuf>("output");
    let folder = output.filter(|path| path.is_dir());
    // A named file is checked before the work. In a folder, the name depends on the results.
    let named =
        if folder.is_none() { Some(Destination::new(matches, setup.paths())?) } else { None };
    let chart = chosen_chart(matches, output);
    let whole = results(&setup, matches, matches.get_flag("recorded"))?;
    console::account(&whole.warnings, &whole.remarks, matches);
    let shown = if matches.get_flag("mask") { mask::masked(&whole) } else { whole.clone() };
    let contents = match (chart, &shown.outcomes[..]) {
        (None, _) => report::html(&shown, &appendix(&setup, &whole, matches)?, &report::today()),
        (Some(kind), [outcome]) => kind.file(&shown, outcome, shown.looks() - 1),
        (Some(_), _) => {
            return Err(Error::new(Concern::Setting, "a chart is of one outcome")
                .remedy(say!["Choose it with ", Key::Outcome.such_as("NAME"), "."])
                .into());
        }
    };
    let destination = match (named, folder.filter(|_| chart.is_none())) {
        (Some(named), _) => named,
        (None, Some(folder)) => {
            Destination::at(Some(folder.join(dated_name(&setup, &whole))), matches, setup.paths())?
        }
        (None, None) => Destination::new(matches, setup.paths())?,
    };
    destination.deliver(&contents, "")?;
    Ok(exit(&whole, matches))
}

/// Returns the chart that is asked for. An output that ends in `.svg` asks for that of the LLR.
fn chosen_chart(matches: &ArgMatches, output: Option<&PathBuf>) -> Option<ChartKind> {
    let extension = output.and_then(|path| path.extension());
    let is_svg = extension.is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    let named = matches.get_one::<String>("chart").and_then(|word| ChartKind::parse(word).ok());
    named.or(is_svg.then_some(ChartKind::Llr))
}

/// Returns the evaluation of the rules if it is asked for, masked as the report is.
fn appendix(setup: &Setup, whole: &Results, matches: &ArgMatches) -> Result<Vec<Block>, Error> {
    if !matches.get_flag("evaluate") {
        return Ok(Vec::new());
    }
    let blocks = evaluation::document(&super::evaluate::evaluate(setup)?);
    Ok(if matches.get_flag("mask") { mask::evaluation(whole, blocks) } else { blocks })
}

/// Returns a name for the page, from the study's first file and the date of its last look.
fn dated_name(setup: &Setup, results: &Results) -> String {
    let paths = setup.paths();
    let stem = paths.first().and_then(|path| path.file_stem());
    let stem = stem.map_or_else(|| "study".into(), |stem| stem.to_string_lossy().into_owned());
    stem + &report::file_ending(results)
}
