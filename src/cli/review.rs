//! `seqwatch review` and `decide`.

use super::analyze::{exit, results, results_arguments};
use super::console::{self, Format};
use super::flags::{of_records, path};
use super::{Exit, Failure, open};
use crate::analysis::review::review;
use crate::error::Error;
use crate::notice::Concern;
use crate::notice::Notice;
use crate::output::{self, document};
use crate::record::{self, Decision, Setup};
use crate::settings::{ReviewStatus, Value};
use crate::text::{count, listed};
use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgMatches, Command};

pub fn arguments(command: Command) -> Command {
    let look =
        Arg::new("look").long("look").value_name("N").value_parser(clap::value_parser!(usize));
    results_arguments(command, true)
        .mut_arg("file", |file| file.long_help("A study file, a table of counts, a line list or a folder of persons"))
        .args(of_records())
        .arg(look.help("The look to review, from 1; of a study with a record, the recorded one [default: the latest]"))
        .arg(Format::flag())
}

pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    let (setup, look) =
        (Setup { prepares: true, ..open(matches)? }, matches.get_one::<usize>("look").copied());
    let as_it_was = look.is_some() && setup.has_record() && setup.departures()?.is_empty();
    let results = results(&setup, matches, as_it_was || matches.get_flag("recorded"))?;
    let look = look.unwrap_or(results.looks());
    if !(1..=results.looks()).contains(&look) {
        let remedy = format!(
            "The {} {}.",
            if as_it_was { "record has" } else { "data have" },
            count(results.looks(), "look")
        );
        return Err(Error::new(Concern::Setting, format!("there is no look {look}"))
            .in_file(&results.study)
            .remedy(remedy)
            .into());
    }
    console::account(&results.warnings, &results.remarks, matches);
    console::reconciliation(&results.reconciliation, matches);
    let reviews: Vec<_> = results
        .outcomes
        .iter()
        .map(|outcome| (outcome, review(&results, outcome, look - 1)))
        .collect();
    console::print(match Format::of(matches) {
        Format::Table => {
            let what_if = output::monitoring::what_if_line(&results.what_if);
            let lines = what_if
                .into_iter()
                .chain(output::expected::assumptions(&results))
                .chain(output::monitoring::warned(&results.warnings));
            let each = reviews
                .iter()
                .flat_map(|(outcome, review)| output::review::document(&results, outcome, review));
            document::text(
                &lines.map(document::Block::Text).chain(each).collect::<Vec<_>>(),
                console::width(),
            )
        }
        Format::Csv => output::review::csv(&results.what_if, &reviews),
        Format::Json => {
            let with_decisions =
                |(outcome, review): &(&crate::analysis::results::OutcomeResult, _)| {
                    let mut own = serde_json::json!(review);
                    own["decision"] = serde_json::json!(outcome.decision);
                    own["decisions"] = serde_json::json!(outcome.decisions);
                    own["provisional"] = outcome.provisional.into();
                    own
                };
            let outcomes: Vec<_> = reviews.iter().map(with_decisions).collect();
            let questions: Vec<_> =
                results.warnings.iter().filter_map(Notice::question_as_json).collect();
            output::json(&serde_json::json!({
                "warnings": results.warnings,
                "questions": questions,
                "remarks": results.remarks,
                "reconciliation": results.reconciliation,
                "what_if": results.what_if,
                "counted_by": results.counted_by,
                "outcomes": outcomes,
            }))
        }
    })?;
    Ok(exit(&results, matches))
}

pub fn decide_arguments(command: Command) -> Command {
    let text = |name: &'static str, placeholder: &'static str, help: &'static str| {
        Arg::new(name).value_name(placeholder).help(help).required(true)
    };
    command
        .arg(path("file", "STUDY", "A study file").required(true))
        // The setting called outcome would hide the others from the analysis.
        .arg(text("subject", "NAME", "The outcome, or one of its series").long("outcome"))
        .arg(
            text("status", "STATUS", "Where the review stands")
                .long("status")
                .value_parser(PossibleValuesParser::new(ReviewStatus::CHOICES)),
        )
        .arg(text("reviewer", "NAME", "The person or committee that decided").long("reviewer"))
        .arg(text("note", "TEXT", "The reason").long("note"))
}

pub fn decide(matches: &ArgMatches) -> Result<Exit, Failure> {
    let text = |name: &str| matches.get_one::<String>(name).cloned().unwrap_or_default();
    let status = ReviewStatus::parse(&text("status"))
        .map_err(|advice| Error::new(Concern::Setting, advice))?;
    let (setup, decision) = (
        open(matches)?,
        Decision {
            outcome: text("subject"),
            status,
            reviewer: text("reviewer"),
            note: text("note"),
        },
    );
    let names = console::with_progress(|progress| record::decide(&setup, &decision, progress))?;
    console::warn(&record::conflicts(&setup));
    console::print(format!("Recorded: {} {}.\n", listed(names), status.words()))?;
    Ok(Exit::Done)
}
