//! `seqwatch report`.

use super::analyze::{exit, results, results_arguments};
use super::destination::Destination;
use super::flags::switch;
use super::{Exit, Failure, console, open};
use crate::error::Error;
use crate::notice::Concern;
use crate::notice::say;
use crate::output::chart::ChartKind;
use crate::output::mask;
use crate::output::mask::masked;
use crate::output::report;
use crate::settings::Key;
use crate::settings::Value;
use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgMatches, Command};

pub fn arguments(command: Command) -> Command {
    results_arguments(command, true)
        .args(Destination::flags("The page to write, or a folder for one named after the look's date; with --chart, the SVG file"))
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

pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    let setup = open(matches)?;
    let folder = matches.get_one::<std::path::PathBuf>("output").filter(|path| path.is_dir());
    let named = folder.is_none().then(|| Destination::new(matches, setup.paths())).transpose()?;
    let is_svg = matches
        .get_one::<std::path::PathBuf>("output")
        .and_then(|path| path.extension())
        .is_some_and(|e| e.eq_ignore_ascii_case("svg"));
    let chart = matches
        .get_one::<String>("chart")
        .and_then(|word| ChartKind::parse(word).ok())
        .or(is_svg.then_some(ChartKind::Llr));
    let whole = results(&setup, matches, matches.get_flag("recorded"))?;
    console::account(&whole.warnings, &whole.remarks, matches);
    let shown = if matches.get_flag("mask") { masked(&whole) } else { whole.clone() };
    let contents = match (chart, &shown.outcomes[..]) {
        (None, _) => {
            let mut appendix = Vec::new();
            if matches.get_flag("evaluate") {
                appendix = crate::output::evaluation::document(&super::evaluate::evaluate(&setup)?);
                if matches.get_flag("mask") {
                    appendix = mask::evaluation(&whole, appendix);
                }
            }
            report::html(&shown, &appendix, &report::today())
        }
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
            let stem = setup
                .paths()
                .first()
                .and_then(|path| Some(path.file_stem()?.to_string_lossy().into_owned()));
            let name = stem.unwrap_or_else(|| "study".into()) + &report::file_ending(&whole);
            Destination::at(Some(folder.join(name)), matches, setup.paths())?
        }
        (None, None) => Destination::new(matches, setup.paths())?,
    };
    destination.deliver(&contents, "")?;
    Ok(exit(&whole, matches))
}
