//! Every speed and memory figure in the documentation: `cargo bench`, or `cargo bench -- WORD` for some.
//!
//! The real binary is timed as a whole process, and the TUI from key press to screen in a pseudo-terminal.
//! `SEQWATCH_BENCH_STUDY` names a table of counts with negative controls to use in place of a synthetic one.

mod baselines;
mod data;
mod scale;
mod screen;
#[path = "../../tests/support/terminal.rs"]
mod terminal;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use wait4::Wait4;

const CALIBRATED: &str =
    "design --max-expected 520 --looks 52 --bias-mean 0.2 --bias-sd 0.2 --format json";

struct Bench {
    folder: tempfile::TempDir,
    filters: Vec<String>,
}

impl Bench {
    fn wants(&self, name: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|filter| name.contains(filter))
    }

    fn folder(&self) -> &Path {
        self.folder.path()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_seqwatch"));
        command
            .args(line.split(' '))
            .current_dir(self.folder())
            .env("SEQWATCH_CONFIG", "none.toml")
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        command
    }

    fn put(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.folder().join(name), contents).unwrap();
    }

    fn run(&self, line: &str) {
        assert!(self.command(line).status().unwrap().success(), "{line} failed");
    }

    /// Times a whole process, for at least a second and three runs, or for ten seconds.
    #[allow(clippy::zombie_processes)] // `wait4` does wait.
    fn process(&self, name: &str, target: &str, line: &str) {
        if !self.wants(name) {
            return;
        }
        let mut times = Vec::new();
        let mut memory = 0;
        while times.iter().sum::<Duration>()
            < Duration::from_secs(if times.len() < 3 { 10 } else { 1 })
        {
            let start = Instant::now();
            let used = self.command(line).spawn().unwrap().wait4().unwrap();
            times.push(start.elapsed());
            assert!(used.status.success(), "{line} failed");
            memory = memory.max(used.rusage.maxrss);
        }
        report(name, &format!("{}, {} MB", median(times), memory / 1_000_000), target);
    }
}

fn median(mut times: Vec<Duration>) -> String {
    times.sort_unstable();
    let seconds = times[times.len() / 2].as_secs_f64();
    if seconds < 1.0 { format!("{:.1} ms", 1e3 * seconds) } else { format!("{seconds:.2} s") }
}

fn report(name: &str, measured: &str, target: &str) {
    println!("| {name} | {measured} | {target} |");
}

fn main() {
    let filters = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let bench = Bench { folder: tempfile::tempdir().unwrap(), filters };
    let study = std::env::var_os("SEQWATCH_BENCH_STUDY")
        .map_or_else(|| data::study(1, 76, 12), |path| std::fs::read_to_string(path).unwrap());
    bench.put("study.csv", &study);
    println!("| Work | Median, peak memory | Target |\n| --- | --- | --- |");
    bench.process(
        "analyze the study, every method",
        "100 ms, 50 MB",
        "analyze study.csv --format json",
    );
    bench.process("design: calibrated critical value, 52 looks of 10", "10 ms", CALIBRATED);
    bench.process(
        "design: continuous binomial to 1,000 events",
        "20 ms",
        "design --max-events 1000 --z 1 --format json",
    );
    baselines::measure(&bench, &study);
    bench.process("evaluate the study", "2 s", "evaluate study.csv --format json");
    for (outcomes, target) in [(20, "3 s"), (200, "ten times that")] {
        bench.put("wide.csv", data::study(outcomes, 100, 104));
        bench.process(
            &format!("wide: {outcomes} outcomes, 100 controls, 104 looks"),
            target,
            "analyze wide.csv --format json",
        );
    }
    scale::measure(&bench);
    screen::measure(&bench);
    if bench.wants("prepare") {
        data::line_list(1_000_000, &bench.folder().join("reports.csv"));
        let line = "prepare reports.csv -o - --each-reaction --age-bands 10 --denominator reporters --completeness concurrent --replay";
        bench.process("prepare a million reports", "2 s, 300 MB", line);
        data::line_list(8_000_000, &bench.folder().join("reports.csv"));
        bench.process("prepare eight million reports, which is the limit", "4 GB", line);
    }
    if bench.wants("cohort") {
        cohorts(&bench);
    }
    let wants_engine = ["PostgreSQL", "DuckDB", "Spark"].iter().any(|engine| bench.wants(engine));
    if let Some(url) = std::env::var("SEQWATCH_TEST_POSTGRES").ok().filter(|_| wants_engine) {
        database(&bench, &url);
    }
}

/// A year of history and twelve monthly looks, with about one event for every two persons.
fn cohorts(bench: &Bench) {
    for (persons, plain, splines) in [
        (250_000, "a quarter of the million's", "a quarter of the million's"),
        (1_000_000, "10 s, 1 GB", "60 s"),
    ] {
        let line = format!(
            "simulate -o records --force --persons {persons} --negative-controls 99 --rate 200 --rate-spread 0.7 --weeks 52 --seasonality 0.3"
        );
        bench.run(&line);
        for (design, target) in
            [("historical", plain), ("sccs", plain), ("scri", plain), ("sccs --adjust", splines)]
        {
            let name = format!("cohort: {persons} persons, 100 outcomes, {design}");
            bench.process(&name, target, &format!("cohort records -o - --design {design}"));
        }
    }
}

/// GBS and 99 controls after Shingrix, over twelve monthly looks. The memory is that of our own process.
fn database(bench: &Bench, url: &str) {
    let controls: Vec<String> = (1..100).map(|concept| concept.to_string()).collect();
    bench.put("controls.csv", format!("concept_id\n{}", controls.join("\n")));
    for (persons, target) in [(100_000, "100 MB"), (1_000_000, "60 s, 100 MB")] {
        let mut psql = Command::new("psql");
        psql.args([url, "-Xq", "-v", "ON_ERROR_STOP=1", "-v", &format!("persons={persons}"), "-f"]);
        assert!(
            psql.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/speed/omop.sql"))
                .output()
                .unwrap()
                .status
                .success()
        );
        for (design, target) in [
            ("historical", target),
            ("historical --adjust --first-event-only", target),
            ("sccs", ""),
        ] {
            let cohorts = "--schema bench --exposure shingrix --outcome-cohort gbs --control-concepts controls.csv";
            let name = format!("PostgreSQL: {persons} persons, 100 outcomes, {design}");
            bench.process(&name, target, &format!("cohort {url} {cohorts} -o - --design {design}"));
        }
        for engine in ["DuckDB", "Spark"].into_iter().filter(|engine| bench.wants(engine)) {
            other_engine(bench, url, engine, persons);
        }
    }
}

/// Times the queries alone, on the tables that PostgreSQL holds, once they are loaded.
fn other_engine(bench: &Bench, url: &str, engine: &str, persons: u32) {
    const TABLES: &str = "person observation_period concept concept_ancestor drug_exposure \
        condition_occurrence visit_occurrence";
    std::fs::create_dir_all(bench.folder().join("tables")).unwrap();
    for table in TABLES.split_whitespace() {
        let copy = format!("\\copy bench.{table} TO 'tables/{table}.csv' CSV HEADER");
        let status =
            Command::new("psql").args([url, "-Xqc", &copy]).current_dir(bench.folder()).status();
        assert!(status.unwrap().success());
    }
    let word = engine.to_lowercase();
    let designs = ["historical", "sccs"];
    let mut python = Command::new("python3");
    python.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/engines/run.py")).arg(&word);
    for design in designs {
        let cohorts = "--exposure shingrix --outcome-cohort gbs --control-concepts controls.csv";
        bench.run(&format!(
            "cohort --sql {word} --schema cdm {cohorts} --design {design} -o {design} --force"
        ));
        python.args(["tables", design]);
    }
    let output = python.current_dir(bench.folder()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let seconds = String::from_utf8(output.stdout).unwrap();
    for (design, seconds) in designs.iter().zip(seconds.lines()) {
        bench.run(&format!("cohort {design} -o -"));
        report(
            &format!("{engine}: {persons} persons, 100 outcomes, {design}"),
            &format!("{seconds} s"),
            "",
        );
    }
}
