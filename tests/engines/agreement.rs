//! Every engine must give what the same records give as files, to the last digit.

use crate::desk::Desk;
use crate::engine::{Database, Engine};
use crate::omop::{self, DEFINED, assert_same, outcome};
use crate::untidy;

/// Spark takes many seconds over a query, so it runs only the first few of a list.
fn for_engine<'a>(engine: Engine, all: &'a [&'a str], few: usize) -> &'a [&'a str] {
    if engine == Engine::Spark && std::env::var_os("SEQWATCH_TEST_ALL_OF_SPARK").is_none() {
        &all[..few]
    } else {
        all
    }
}

/// The files hold the cohorts that OHDSI's own generator made of these tables. The engines never see those.
fn on_the_protocols_cohorts(engine: Engine) {
    let desk = Desk::new();
    let designs = [
        "--adjust --risk-window 1-42",
        "--design sccs --adjust --look-every all",
        "--design scri",
        "--design concurrent",
        "",
    ];
    omop::lay_out(&desk);
    let periods = [
        ["Shingrix", "2018-01-01", "2018-12-31", "2017-01-01", "2017-12-31"],
        ["Fluzone", "2017-09-01", "2018-05-31", "2016-09-01", "2017-05-31"],
    ];
    let mut defined = Vec::new();
    let mut filed = Vec::new();
    for (i, design) in for_engine(engine, &designs, 2).iter().enumerate() {
        for [vaccine, start, end, from, to] in
            periods.iter().cycle().skip(i).take(if engine == Engine::Spark { 1 } else { 2 })
        {
            let history = if design.contains("--design") {
                String::new()
            } else {
                format!("--history-start {from} --history-end {to}")
            };
            defined.push(format!("--exposure {vaccine} {DEFINED} {design}"));
            filed.push(format!(
                "ready --vaccine {vaccine} --start {start} --end {end} {history} {design}"
            ));
        }
    }
    for (found, line) in engine.outcomes(&desk, "raw", &defined).iter().zip(&filed) {
        assert_same(found, &outcome(&desk, line), line);
    }
}

const TABLED: &str = "--exposure cdm.cohort:1 --outcome-cohort Myocarditis=cohort:2 --outcome-cohort Anaphylaxis=cohort:3";

fn on_untidy_records(engine: Engine) {
    let desk = Desk::new();
    let designs = [
        "--after-visit --adjust --match-season --clean-window 30 --look-every week --start 2021-01-01 --end 2021-10-15",
        "--design concurrent --adjust --dose 2 --first-event-only",
        "",
        "--first-event-only --age-cuts 200d,2y,30y --dose 2 --risk-window 0-7",
        "--risk-window 5-40 --start 2021-02-03 --history-start 2020-02-01 --history-end 2020-12-15 --look-every all --clean-window 10",
        "--risk-window published --adjust",
        "--design concurrent --risk-window 0-3 --clean-window 30 --look-every week",
        "--design concurrent --risk-window 25-40 --control-window 0-22 --age-cuts 20y --dose 1 --end 2021-06-30",
        "--design sccs",
        "--design sccs --adjust --first-event-only --start 2020-12-01 --look-every all",
        "--design sccs --after-vaccination --risk-windows 0-7,15-28 --age-cuts 1y --dose 2 --look-every all",
        "--design scri --clean-window 30",
        "--control-window 43-71 --end 2021-09-30",
    ];
    untidy::lay_out(&desk, "untidy");
    let designs = for_engine(engine, &designs, 2);
    let lines: Vec<String> = designs.iter().map(|design| format!("{TABLED} {design}")).collect();
    for (found, design) in engine.outcomes(&desk, "untidy", &lines).iter().zip(designs) {
        assert_same(found, &outcome(&desk, &format!("untidy --vaccine Vaccine {design}")), design);
    }
}

macro_rules! in_each_engine {
    ($($name:ident: $test:ident($engine:ident);)+) => {$(
        #[test]
        #[ignore = "needs the engine"]
        fn $name() {
            $test(Engine::$engine);
        }
    )+};
}

in_each_engine! {
    postgresql_makes_the_protocols_cohorts: on_the_protocols_cohorts(Postgresql);
    duckdb_makes_the_protocols_cohorts: on_the_protocols_cohorts(Duckdb);
    spark_makes_the_protocols_cohorts: on_the_protocols_cohorts(Spark);
    postgresql_counts_untidy_records: on_untidy_records(Postgresql);
    duckdb_counts_untidy_records: on_untidy_records(Duckdb);
    spark_counts_untidy_records: on_untidy_records(Spark);
}

#[test]
#[ignore = "needs the engines"]
fn a_seed_draws_the_same_visits_in_postgresql_and_duckdb() {
    let desk = Desk::new();
    omop::lay_out(&desk);
    let lines =
        [1, 2].map(|seed| format!("--exposure shingrix {DEFINED} --after-visit --seed {seed}"));
    let [one, other] =
        [Engine::Postgresql, Engine::Duckdb].map(|engine| engine.outcomes(&desk, "raw", &lines));
    assert_eq!(one, other);
    assert_ne!(one[0].0, one[1].0);
}

#[test]
#[ignore = "needs the engine"]
fn duckdb_reads_a_raw_folder_by_the_commands_of_its_refusal() {
    let desk = Desk::new();
    omop::lay_out(&desk);
    std::fs::rename(desk.path("raw"), desk.path("it is raw")).unwrap();
    let convert = "import duckdb, os; duckdb.sql(\"COPY (FROM 'person.csv') TO 'PERSON.parquet'\"); os.remove('person.csv')";
    assert!(
        std::process::Command::new("python3")
            .args(["-c", convert])
            .current_dir(desk.path("it is raw"))
            .status()
            .unwrap()
            .success()
    );
    let refusal = String::from_utf8(desk.run("cohort 'it is raw' -o counts.csv").stderr).unwrap();
    let commands: Vec<&str> =
        refusal.lines().filter_map(|line| line.strip_prefix("  seqwatch ")).collect();
    desk.put("none/none.txt", "").text(commands[0]);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/engines/run.py");
    assert!(
        std::process::Command::new("python3")
            .args([script, "duckdb", "none", "queries"])
            .current_dir(desk.path(""))
            .status()
            .unwrap()
            .success()
    );
    desk.text(commands[1]);
    let filed = outcome(&desk, "ready --vaccine Shingrix --start 2018-01-01 --end 2018-12-31").0;
    let found = desk.read("counts.csv");
    let of = |table: &str, name: &str| {
        table.lines().filter_map(|line| line.strip_prefix(name)).collect::<Vec<_>>().join("\n")
    };
    assert_eq!(of(&found, "GBS,"), of(&filed, "GBS,"));
    assert_eq!(of(&found, "Synthetic name 438730,"), of(&filed, "Alkalosis,"));
    assert_eq!(
        (found.lines().count(), of(&found, "Concept 4284533,").lines().count()),
        (1 + 94 * 12, 12)
    );
}

#[test]
#[ignore = "needs the engine"]
fn postgresql_gives_the_same_grid_and_review_from_its_own_cohort_table() {
    let desk = Desk::new();
    untidy::lay_out(&desk, "untidy");
    let sources =
        ["untidy".into(), format!("{} --schema cdm", Database::new(&desk, "untidy").url())];
    let [filed, found] = sources.map(|source| {
        desk.text(&format!(
            "cohort {source} --vaccine 1 --design scri --design historical --dose 9 --dose 1 -o all.csv --force"
        ));
        let tables = ["scri_dose-1", "historical_dose-9-or-1"].map(|name| desk.read(&format!("all-grid/{name}.csv")));
        std::fs::remove_dir_all(desk.path("all-grid")).unwrap();
        let reviews = ["historical", "sccs"].map(|design| {
            desk.json(&format!("review {source} --vaccine Vaccine --design {design}"))["outcomes"].take()
        });
        (tables, reviews)
    });
    assert_eq!(found, filed);
    assert!(found.1[0][0]["onset"]["llr"].is_number());
}
