//! The commands, and the help that introduces them.

use super::{
    Exit, Failure, analyze, cohort, design, evaluate, flags, learn, prepare, reference, report,
    review, samples, simulate, study,
};
use crate::settings::{Key, Task};
use clap::{Arg, ArgMatches, Command};

type Run = fn(&ArgMatches) -> Result<Exit, Failure>;

struct Subcommand {
    name: &'static str,
    about: &'static str,
    /// What follows `seqwatch` in the example that ends its help.
    example: &'static str,
    /// Adds its arguments. Only the chosen command's are built, to start sooner.
    arguments: fn(Command) -> Command,
    run: Run,
}

const COMMANDS: &[Subcommand] = &[
    Subcommand {
        name: "analyze",
        about: "Every look of every outcome, as a table, CSV or JSON",
        example: "analyze counts.csv --rates rates.csv --doses doses.csv",
        arguments: |command| analyze::arguments(command, true),
        run: analyze::run,
    },
    Subcommand {
        name: "design",
        about: "The boundary, exact error rates and length of a plan",
        example: "design --max-expected 20 --rr 2",
        arguments: design::arguments,
        run: design::run,
    },
    Subcommand {
        name: "prepare",
        about: "Turn a line list of reports into a table of counts",
        example: "prepare reports.csv --reaction Myocarditis -o counts.csv",
        arguments: prepare::arguments,
        run: prepare::run,
    },
    Subcommand {
        name: "cohort",
        about: "Turn person-level records into counts or profiles",
        example: "cohort people --design sccs -o looks.csv",
        arguments: cohort::arguments,
        run: cohort::run,
    },
    Subcommand {
        name: "init",
        about: "Write a study file that holds the data paths and the plan",
        example: "init counts.csv --planned-looks 40 -o study.toml",
        arguments: study::init_arguments,
        run: study::init,
    },
    Subcommand {
        name: "record",
        about: "Add this week's look to the study's record",
        example: "record study.toml --note \"Week 12\"",
        arguments: study::record_arguments,
        run: study::record,
    },
    Subcommand {
        name: "review",
        about: "Who, when, how many and how robust, for each outcome",
        example: "review study.toml --outcome Myocarditis",
        arguments: review::arguments,
        run: review::run,
    },
    Subcommand {
        name: "decide",
        about: "Add a reviewer's decision on an outcome to the record",
        example: concat!(
            "decide study.toml --outcome Myocarditis --status under-review \\\n",
            "    --reviewer Committee --note \"Charts requested\"",
        ),
        arguments: review::decide_arguments,
        run: review::decide,
    },
    Subcommand {
        name: "verify",
        about: "Check a record's hashes, and compute every look again",
        example: "verify study.toml",
        arguments: study::verify_arguments,
        run: study::verify,
    },
    Subcommand {
        name: "report",
        about: "Write a report as one HTML page, or a chart as SVG",
        example: "report study.toml --recorded -o report.html",
        arguments: report::arguments,
        run: report::run,
    },
    Subcommand {
        name: "evaluate",
        about: "Score every rule on a study's own negative controls",
        example: "evaluate study.toml",
        arguments: evaluate::arguments,
        run: evaluate::run,
    },
    Subcommand {
        name: "simulate",
        about: "Make a synthetic study, or score the rules on many",
        example: "simulate --weeks 26 --true-rr 1,2",
        arguments: simulate::arguments,
        run: simulate::run,
    },
    Subcommand {
        name: "learn",
        about: "Short lessons in sequential testing, and a blind drill",
        example: "learn 1",
        arguments: learn::arguments,
        run: learn::run,
    },
    Subcommand {
        name: "samples",
        about: "Write the sample files to a folder",
        example: "samples my-samples",
        arguments: samples::arguments,
        run: samples::run,
    },
    Subcommand {
        name: "settings",
        about: "List every setting with its default and range",
        example: "settings",
        arguments: |command| command,
        run: reference::settings,
    },
    Subcommand {
        name: "completions",
        about: "Print a shell's completion script",
        example: "completions bash",
        arguments: reference::completions_arguments,
        run: reference::completions,
    },
    Subcommand {
        name: "man",
        about: "Print the manual page",
        example: "man",
        arguments: reference::man_arguments,
        run: reference::man,
    },
];

const CLOSING: &str = "`seqwatch settings` lists every setting, the rarely wanted ones too.\n\
    Exit status: 0 done; 2 bad usage or input; 3 a signal, with --fail-on-signal.";

fn with_example(command: Command, example: &str) -> Command {
    let example = format!("Example:\n  seqwatch {example}");
    command.after_long_help(format!("{example}\n\n{CLOSING}")).after_help(example)
}

/// Returns the whole command line: the monitor's own arguments, and the commands.
pub fn command() -> Command {
    let root = Command::new("seqwatch")
        .version(env!("CARGO_PKG_VERSION"))
        .about(
            "Sequential vaccine and drug safety surveillance. With no command it opens the \
             monitor; with no file, a synthetic demo.",
        )
        .args_conflicts_with_subcommands(true)
        .max_term_width(120);
    // The list of commands leaves room in the short help only for the flags that name files.
    let names_file = |id: &str| [Key::Rates, Key::Doses].iter().any(|key| key.name() == id);
    let shorten_help = |arg: Arg| {
        let is_shown = arg.is_positional() || names_file(arg.get_id().as_str());
        arg.hide_short_help(!is_shown)
    };
    let root =
        analyze::arguments(root, false).args(flags::flags(&[Task::Screen])).mut_args(shorten_help);
    let subcommands = COMMANDS.iter().map(|subcommand| {
        let command = Command::new(subcommand.name)
            .about(subcommand.about)
            .aliases((subcommand.name == "analyze").then_some("analyse"));
        with_example(command, subcommand.example).defer(subcommand.arguments)
    });
    with_example(root, "counts.csv --rates rates.csv --doses doses.csv").subcommands(subcommands)
}

/// Runs the command that was chosen, or else the monitor.
pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    if let Some((name, arguments)) = matches.subcommand()
        && let Some(subcommand) = COMMANDS.iter().find(|subcommand| subcommand.name == name)
    {
        return (subcommand.run)(arguments);
    }
    analyze::monitor(matches)
}
