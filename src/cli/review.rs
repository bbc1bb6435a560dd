//! `seqwatch review` and `decide`.

use super::analyze::{exit, results, results_arguments};
use super::console::{self, Format};
use super::flags::{of_records, path};
use super::{Exit, Failure, open};
use crate::analysis::results::{OutcomeResult, Results};
use crate::analysis::review::{Review, review};
use crate::error::Error;
use crate::notice::{Concern, Notice};
use crate::output::document::Block;
use crate::output::{self, document};
use crate::record::{self, Decision, Setup};
use crate::settings::{ReviewStatus, Value};
use crate::text::{count, listed};
use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgMatches, Command};
use serde_json::json;

/// Adds the arguments of `review`.
pub fn arguments(command: Command) -> Command {
    let file = "A study file, a table of counts, a line list or a folder of persons";
    let look = Arg::new("look")
        .long("look")
        .value_name("N")
        .value_parser(clap::value_parser!(usize))
        .help(
            "The look to review, from 1; of a study with a record, the recorded one \
         [default: the latest]",
        );
    results_arguments(command, true)
        .mut_arg("file", |arg| arg.long_help(file))
        .args(of_records())
        .arg(look)
        .arg(Format::flag())
}

/// Prints the review of each outcome at one look.
pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    let setup = Setup { prepares: true, ..open(matches)? };
    let look = matches.get_one::<usize>("look").copied();
    let from_record = look.is_some() && setup.has_record() && setup.departures()?.is_empty();
    let results = results(&setup, matches, from_record || matches.get_flag("recorded"))?;
    let look = look.unwrap_or(results.looks());
    if !(1..=results.looks()).contains(&look) {
        let remedy = format!(
            "The {} {}.",
            if from_record { "record has" } else { "data have" },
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
        Format::Table => as_text(&results, &reviews),
        Format::Csv => output::review::csv(&results.what_if, &reviews),
        Format::Json => as_json(&results, &reviews),
    })?;
    Ok(exit(&results, matches))
}

fn as_text(results: &Results, reviews: &[(&OutcomeResult, Review)]) -> String {
    let lines = output::monitoring::what_if_line(&results.what_if)
        .into_iter()
        .chain(output::expected::assumptions(results))
        .chain(output::monitoring::warned(&results.warnings));
    let mut blocks: Vec<Block> = lines.map(Block::Text).collect();
    for (outcome, review) in reviews {
        blocks.extend(output::review::document(results, outcome, review));
    }
    document::text(&blocks, console::width())
}

fn as_json(results: &Results, reviews: &[(&OutcomeResult, Review)]) -> String {
    let mut outcomes = Vec::new();
    for (outcome, review) in reviews {
        let mut fields = json!(review);
        fields["decision"] = json!(outcome.decision);
        fields["decisions"] = json!(outcome.decisions);
        fields["provisional"] = outcome.provisional.into();
        outcomes.push(fields);
    }
    let questions: Vec<_> = results.warnings.iter().filter_map(Notice::question_as_json).collect();
    output::json(&json!({
        "warnings": results.warnings,
        "questions": questions,
        "remarks": results.remarks,
        "reconciliation": results.reconciliation,
        "what_if": results.what_if,
        "counted_by": results.counted_by,
        "outcomes": outcomes,
    }))
}

/// Adds the arguments of `decide`.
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

/// Adds a reviewer's decision to the record.
pub fn decide(matches: &ArgMatches) -> Result<Exit, Failure> {
    let text = |name: &str| matches.get_one::<String>(name).cloned().unwrap_or_default();
    let status = ReviewStatus::parse(&text("status"))
        .map_err(|advice| Error::new(Concern::Setting, advice))?;
    let setup = open(matches)?;
    let decision = Decision {
        outcome: text("subject"),
        status,
        reviewer: text("reviewer"),
        note: text("note"),
    };
    let names = console::with_progress(|progress| record::decide(&setup, &decision, progress))?;
    console::warn(&record::conflicts(&setup));
    console::print(format!("Recorded: {} {}.\n", listed(names), status.words()))?;
    Ok(Exit::Done)
}
