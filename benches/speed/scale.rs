//! The size of a country: long plans, common outcomes, many strata and a long record.

use crate::{Bench, data, median, report};
use std::time::Instant;

pub fn measure(bench: &Bench) {
    for (limit, target) in [(10_000, "100 ms"), (1_000_000, "100 ms"), (10_000_000, "300 ms")] {
        bench.process(
            &format!("design: continuous plan to {limit}"),
            target,
            &format!("design --max-expected {limit} --format json"),
        );
    }
    bench.process(
        "design: sample size for RR 1.5 and 90% power",
        "15 ms",
        "design --rr 1.5 --power 0.9 --format json",
    );
    for (name, bias, growth) in [
        ("even looks, bias SD 0.2", 0.2, 1.0),
        ("even looks, bias SD 0.02", 0.02, 1.0),
        ("growing looks, bias SD 0.02", 0.02, 2.0),
    ] {
        bench.put("common.csv", data::common(bias, growth));
        let line = "analyze common.csv --rule spending --max-expected 1000000 --format json";
        bench.process(&format!("calibrated spending to a million, {name}"), "2 s", line);
    }
    for (levels, target) in [(20, ""), (200, "15 times the 20"), (2000, "15 times the 200")] {
        bench.put("levels.csv", data::levels(levels));
        bench.process(
            &format!("covariate of {levels} levels"),
            target,
            "analyze levels.csv --covariates site,sex --format json",
        );
    }
    if bench.wants("review") {
        bench.run("samples demo");
        bench.process(
            "review the demo",
            "100 ms",
            "review demo/demo-counts.csv --doses demo/demo-doses.csv --rates demo/demo-rates.csv",
        );
    }
    if bench.wants("two years") {
        two_years(bench);
    }
    if bench.wants("record") {
        record(bench, 0);
        record(bench, 60);
    }
}

/// The list has 72 series at the first look, and gains an outcome each week.
fn record(bench: &Bench, controls: usize) {
    let whole = data::study(110 - controls, controls, 39);
    let study = format!("growing-{controls}");
    let by_week = |week: usize| {
        let is_known = |&(row, _): &(usize, &str)| {
            row == 0 || ((row - 1) % 39 < week && (row - 1) / 39 < 71 + week)
        };
        bench.put(
            "growing.csv",
            whole
                .lines()
                .enumerate()
                .filter(is_known)
                .map(|(_, line)| line)
                .collect::<Vec<_>>()
                .join("\n"),
        );
    };
    by_week(1);
    bench.run(&format!("init growing.csv --max-expected 500 -o {study}.toml"));
    for week in 1..39 {
        by_week(week);
        bench.run(&format!("record {study}.toml"));
    }
    by_week(39);
    let name = format!("{study}.record.json");
    let line = format!("record {study}.toml");
    let before = std::fs::read(bench.folder().join(&name)).unwrap();
    let once = |_| {
        bench.put(&name, &before);
        let start = Instant::now();
        bench.run(&line);
        start.elapsed()
    };
    report(
        &format!("record look 39 of 110 series, {controls} of them controls"),
        &median((0..3).map(once).collect()),
        "1.5 s",
    );
}

/// A study in strata, planned in weeks and recorded in each of them.
fn two_years(bench: &Bench) {
    bench.put("years.csv", data::stratified(104));
    let by_period = "analyze years.csv --planned-looks 104 --format json";
    bench.process("two years: by period, with calibrated spending", "3 s", by_period);
    bench.run("init years.csv --planned-looks 156 -o years.toml");
    for week in 1..=104 {
        bench.put("years.csv", data::stratified(week));
        bench.run("record years.toml");
    }
    let recorded = "analyze years.toml --recorded --format json";
    bench.process("two years: 104 recorded looks", "1 s", recorded);
    crate::screen::long_record(bench, "years.toml");
}
