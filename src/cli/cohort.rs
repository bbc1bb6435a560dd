//! `seqwatch cohort`.

use super::console::{self, Format};
use super::destination::{Destination, write_folder};
use super::flags::{flags, given, idle, path};
use super::{Exit, Failure};
use crate::error::Error;
use crate::input::Source;
use crate::input::omop::is_folder_of_queries;
use crate::notice::{Concern, Notice, say};
use crate::output::{self, document};
use crate::record::Setup;
use crate::routes::cohort::sql::{self, Dialect, Target};
use crate::routes::cohort::{Cohort, Grid, Variant, cohorts, paths, table};
use crate::settings::{Key, Route, Settings, Situation, Task, Value};
use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgMatches, Command};
use std::path::{Path, PathBuf};

/// Adds the arguments of `cohort`.
pub fn arguments(command: Command) -> Command {
    let folder = "A folder of persons, vaccinations and events, or of OMOP tables; \
        a postgresql:// URL; or a folder of queries with their results";
    let columns = "NAME=HEADER says what a column holds, as in person_id=MRN. \
        It can name its table: events:date=Onset";
    let conditions = "COLUMN=VALUE counts only those persons or vaccinations. \
        Repeated for one column, any of the values";
    let seed = "The same seed draws the same visits [default: 1]";
    command
        .arg(path("folder", "DIR", folder).required_unless_present("sql"))
        .arg(engine_flag())
        .args(Destination::flags("Where to write the counts or profiles; - is standard output"))
        .arg(Format::flag())
        .args(flags(&[Task::Cohort]))
        .mut_arg(Key::Column.name(), |flag| flag.long_help(columns))
        .mut_arg(Key::Where.name(), |flag| flag.long_help(conditions).hide_short_help(false))
        .mut_arg(Key::Seed.name(), |flag| flag.long_help(seed))
        .mut_args(repeated_for_grid)
}

/// An engine that is not supported. It is accepted as a value so that the refusal can say why.
const REDSHIFT: &str = "redshift";

fn engine_flag() -> Arg {
    let engines = Dialect::CHOICES.iter().map(PossibleValue::new);
    Arg::new("sql")
        .long("sql")
        .value_name("ENGINE")
        .help("Only write the queries, in the folder OUT")
        .long_help(
            "Write the queries for this engine in the folder OUT, and run nothing. \
             For duckdb, DIR may hold raw CSV or Parquet",
        )
        .help_heading("Database")
        .ignore_case(true)
        .value_parser(PossibleValuesParser::new(
            engines.chain([PossibleValue::new(REDSHIFT).hide(true)]),
        ))
}

/// Lets a flag of a grid be repeated, and says so in its help.
fn repeated_for_grid(flag: Arg) -> Arg {
    if !Grid::KEYS.iter().chain([&Key::Dose]).any(|key| flag.get_id() == key.name()) {
        return flag;
    }
    let help = format!(
        "{}\n\nRepeat it to run every combination. The tables go in a folder beside OUT",
        flag.get_long_help().cloned().unwrap_or_default()
    );
    flag.long_help(help)
        .action(clap::ArgAction::Append)
        .overrides_with(clap::builder::Resettable::Reset)
}

/// Returns a warning for each flag that has no effect on any of the variants.
fn idle_in_all(matches: &ArgMatches, variants: &[Variant]) -> Vec<Notice> {
    let situation = Situation { route: Some(Route::Persons), ..Situation::default() };
    let mut each = variants.iter().map(|variant| idle(matches, &variant.settings, situation));
    let mut warnings = each.next().unwrap_or_default();
    for others in each {
        warnings.retain(|warning| others.contains(warning));
    }
    warnings
}

/// Writes a cohort's table, or the queries for one.
pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    let source = matches.get_one::<PathBuf>("folder").map(|path| Source::at(path));
    let folder = source.as_ref().and_then(Source::path);
    // Queries carry their own settings, over which the user's defaults have no say.
    let has_stored_queries = folder.is_some_and(is_folder_of_queries);
    let settings = if has_stored_queries {
        Setup::settings(Settings::default(), &given(matches))
    } else {
        super::settings(matches)
    }?;
    let repeated =
        |key: Key| matches.get_many::<String>(key.name()).into_iter().flatten().cloned().collect();
    let [designs, windows] = Grid::KEYS.map(repeated);
    let choices = Grid { designs, windows };
    let output = matches.get_one::<PathBuf>("output").filter(|path| path.as_os_str() != "-");
    let variants = if output.is_some() && choices.is_wanted(&settings) {
        choices.variants(&settings)?
    } else {
        vec![Variant::only(&settings)]
    };
    let engine = matches.get_one::<String>("sql");
    if engine.is_some_and(|engine| engine.eq_ignore_ascii_case(REDSHIFT)) {
        return Err(crate::input::database::redshift().into());
    }
    let dialect = engine.and_then(|word| Dialect::parse(word).ok());
    let Some(source) = source.as_ref().filter(|_| dialect.is_none()) else {
        let output = output.ok_or_else(|| {
            Error::new(Concern::Setting, "queries are several files").remedy("Give -o a folder.")
        })?;
        let dialect = dialect.unwrap_or(Dialect::Postgresql);
        return write_queries(dialect, folder, &variants, output, matches);
    };
    let destination = Destination::new(matches, paths(source, &settings))?;
    let mut all = console::with_progress(|progress| cohorts(source, &variants, progress))?;
    if has_stored_queries {
        check_flags(&all, &settings, matches)?;
    }
    match output {
        Some(output) if all.len().max(variants.len()) > 1 => write_grid(&all, output, matches)?,
        None if all.len().max(choices.designs.len()).max(choices.windows.len()) > 1 => {
            let warning = "only the last design and risk window are written to standard output; \
                           give -o a file for them all";
            console::warn(&[Notice::new(Concern::Setting, warning)]);
        }
        _ => {}
    }
    let mut cohort = all.pop().expect("the last is always there");
    // The design of stored queries is not among the flags, which were checked against it above.
    if !has_stored_queries {
        cohort.warnings.extend(idle_in_all(matches, &variants));
    }
    console::warn(&cohort.warnings);
    let summary = match Format::of(matches) {
        Format::Table => document::text(&output::cohort::summary(&cohort), console::width()),
        Format::Csv => output::cohort::csv(&cohort),
        Format::Json => output::json(&cohort),
    };
    destination.deliver(&table(&cohort), &summary)
}

/// Refuses a flag that asks for a default where the stored queries were written with another value.
fn check_flags(all: &[Cohort], settings: &Settings, matches: &ArgMatches) -> Result<(), Error> {
    let is_ignored = |key: &Key| {
        let asked = settings.get(*key);
        let differs =
            |cohort: &Cohort| cohort.settings.get(key.name()).is_some_and(|used| *used != asked);
        key.setting().is_default(settings) && all.iter().all(differs)
    };
    match given(matches).iter().map(|&(key, _)| key).find(is_ignored) {
        Some(key) => Err(sql::written_otherwise(key, say!["another ", key])),
        None => Ok(()),
    }
}

/// Writes the table of every variant in a folder beside `output`.
fn write_grid(all: &[Cohort], output: &Path, matches: &ArgMatches) -> Result<(), Error> {
    let tables: Vec<_> =
        all.iter().map(|cohort| (format!("{}.csv", cohort.name), table(cohort))).collect();
    let stem = output.file_stem().unwrap_or_default();
    let folder = output.with_file_name(format!("{}-grid", stem.display()));
    write_folder(&folder, &tables, matches)?;
    for cohort in &all[..all.len() - 1] {
        let named =
            |warning: Notice| Notice { words: say![&cohort.name, ": ", warning.words], ..warning };
        console::warn(&cohort.warnings.iter().cloned().map(named).collect::<Vec<_>>());
    }
    console::tell(
        "`seqwatch evaluate` on that folder ranks them. The summary and the output are of the \
         last.",
    );
    Ok(())
}

/// Writes the queries in the folder `output`. Only DuckDB can read the `raw` files of a folder.
fn write_queries(
    dialect: Dialect,
    raw: Option<&Path>,
    variants: &[Variant],
    output: &Path,
    matches: &ArgMatches,
) -> Result<Exit, Failure> {
    if let Some(raw) = raw
        && (dialect != Dialect::Duckdb || !variants[0].settings.schema.parts().is_empty())
    {
        let warning =
            format!("{} is not read: these queries are for tables in a database", raw.display());
        console::warn(&[Notice::new(Concern::Database, warning)]);
        return write_queries(dialect, None, variants, output, matches);
    }
    // The queries may be run from any folder.
    let raw = raw.map(|raw| std::path::absolute(raw).unwrap_or_else(|_| raw.into()));
    let files = sql::files(Target { dialect, files: raw.as_deref() }, variants, output)?;
    console::warn(&files.warnings);
    console::warn(&idle_in_all(matches, variants));
    write_folder(output, &files.contents, matches)?;
    console::print(files.advice + "\n")?;
    Ok(Exit::Done)
}
