//! Synthetic clean tables in mixed layouts: every total must be right, and few may draw a warning.

use crate::input::{Inputs, Source};
use crate::settings::Settings;
use jiff::civil::date;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Poisson};

type Rows = Vec<Vec<String>>;

const NAMES: [&str; 7] =
    ["Myocarditis", "ALL", "Hearing loss", "Total hearing loss", "GBS", "Rash", "Bell's palsy"];

#[derive(Clone, Copy)]
struct Stratum {
    header: &'static str,
    levels: &'static [&'static str],
}

const STRATA: [Stratum; 5] = [
    Stratum { header: "Age group", levels: &["12-29", "30-64", "65+"] },
    Stratum { header: "age", levels: &["<18", "18 to 49", "50 and over"] },
    Stratum { header: "Sex", levels: &["Female", "Male"] },
    Stratum { header: "site", levels: &["North", "South", "East", "West"] },
    Stratum { header: "region", levels: &["Coast", "Hills", "Capital"] },
];

struct Outcome {
    name: &'static str,
    per_dose: f64,
    /// By week and level.
    events: Vec<Vec<u64>>,
}

/// What truly happened, before it is written down.
struct Campaign {
    looks: Vec<String>,
    look_header: &'static str,
    stratum: Option<Stratum>,
    /// By week and level.
    doses: Vec<Vec<u64>>,
    outcomes: Vec<Outcome>,
}

fn pick<T: Copy>(rng: &mut ChaCha8Rng, choices: &[T]) -> T {
    *choices.choose(rng).unwrap()
}

fn looks(rng: &mut ChaCha8Rng, weeks: usize) -> (&'static str, Vec<String>) {
    let (header, pattern) = pick(
        rng,
        &[
            ("Week starting", "%Y-%m-%d"),
            ("week_ending", "%d/%m/%Y"),
            ("Week commencing", "%d %b %Y"),
            ("date", "%d.%m.%Y"),
            ("ISO week", "%G-W%V"),
            ("Week", "%V"),
        ],
    );
    let monday = |week: usize| date(2025, 1, 6) + jiff::Span::new().weeks(week as i64);
    (header, (0..weeks).map(|week| monday(week).strftime(pattern).to_string()).collect())
}

/// Returns each week's uptake: steady, rising, falling, or rising and then falling.
fn uptake(rng: &mut ChaCha8Rng, weeks: usize) -> Vec<f64> {
    let shape = rng.random_range(0..4);
    let at = |week: usize| {
        let x = (week + 1) as f64 / weeks as f64;
        [1.0, 0.3 + x, 1.3 - x, 0.2 + (-12.0 * (x - 0.5).powi(2)).exp()][shape]
    };
    (0..weeks).map(|week| at(week) * rng.random_range(0.85..1.15)).collect()
}

impl Campaign {
    fn drawn(rng: &mut ChaCha8Rng) -> Self {
        let weeks = rng.random_range(3..=26);
        let (look_header, looks) = looks(rng, weeks);
        let stratum = rng.random_bool(0.6).then(|| pick(rng, &STRATA));
        let levels = stratum.map_or(1, |stratum| stratum.levels.len());
        let sizes: Vec<f64> = (0..levels).map(|_| rng.random_range(1e4..9e4)).collect();
        let of_week = |uptake: f64| sizes.iter().map(|size| (size * uptake) as u64).collect();
        let doses: Vec<Vec<u64>> = uptake(rng, weeks).into_iter().map(of_week).collect();
        let count = rng.random_range(1..=4);
        let names: Vec<&str> = NAMES.sample(rng, count).copied().collect();
        let outcome = |name| {
            let per_dose = f64::from(rng.random_range(5..200)) / 1e6;
            let rr = pick(rng, &[0.7, 1.0, 1.0, 1.0, 2.5]);
            let mut draw =
                |&n: &u64| Poisson::new(rr * per_dose * n as f64).unwrap().sample(rng) as u64;
            let events = doses.iter().map(|week| week.iter().map(&mut draw).collect()).collect();
            Outcome { name, per_dose, events }
        };
        let outcomes = names.into_iter().map(outcome).collect();
        Self { looks, look_header, stratum, doses, outcomes }
    }

    fn header(&self, rest: &[&str]) -> Vec<String> {
        let stratum = self.stratum.map(|stratum| stratum.header);
        let labels = [self.look_header].into_iter().chain(stratum);
        labels.chain(rest.iter().copied()).map(String::from).collect()
    }

    /// Returns a row for each week and level, and one for all levels if `total` names it.
    /// `cells` is given the week and the levels that the row covers.
    fn rows(&self, total: Option<&str>, cells: impl Fn(usize, &[usize]) -> Vec<String>) -> Rows {
        let levels = self.stratum.map_or(&[][..], |stratum| stratum.levels);
        let all: Vec<usize> = (0..levels.len().max(1)).collect();
        let mut rows = Rows::new();
        for (week, look) in self.looks.iter().enumerate() {
            let single = all.chunks(1).map(|level| (levels.get(level[0]).copied(), level));
            let whole = total.filter(|_| !levels.is_empty()).map(|name| (Some(name), &all[..]));
            for (label, covered) in single.chain(whole) {
                let labels = [look.as_str()].into_iter().chain(label).map(String::from);
                rows.push(labels.chain(cells(week, covered)).collect());
            }
        }
        rows
    }
}

/// Adds up some levels in one week, or in all weeks so far.
fn sum(amounts: &[Vec<u64>], week: usize, levels: &[usize], is_running: bool) -> u64 {
    let weeks = &amounts[if is_running { 0 } else { week }..=week];
    weeks.iter().flat_map(|by_level| levels.iter().map(|&level| by_level[level])).sum()
}

fn text(rng: &mut ChaCha8Rng, rows: &Rows) -> String {
    let separator = pick(rng, &[",", ",", ";", "\t"]);
    let title = pick(rng, &["", "", "Weekly safety report\n\n", "Source: national register\n"]);
    let lines: Vec<String> = rows.iter().map(|row| row.join(separator)).collect();
    format!("{title}{}\n", lines.join(pick(rng, &["\n", "\r\n"])))
}

/// Returns the counts, with their expected counts if `has_expected`.
fn counts(rng: &mut ChaCha8Rng, campaign: &Campaign, has_expected: bool) -> Rows {
    let is_running = rng.random_bool(0.2);
    let total = pick(rng, &[None, None, Some("Total"), Some("All")]);
    let numbers = |outcome: &Outcome, week: usize, levels: &[usize]| {
        let expected = outcome.per_dose * sum(&campaign.doses, week, levels, is_running) as f64;
        let observed = sum(&outcome.events, week, levels, is_running).to_string();
        [observed].into_iter().chain(has_expected.then(|| format!("{expected:.6}")))
    };
    let headers = if is_running {
        pick(
            rng,
            &[["cumulative_observed", "cumulative_expected"], ["Cum. cases", "Cum. expected"]],
        )
    } else {
        pick(rng, &[["observed", "expected"], ["No. of reports", "Expected (n)"], ["Cases", "Exp"]])
    };
    let headers = &headers[..=usize::from(has_expected)];
    if campaign.outcomes.len() > 1 && !is_running && rng.random_bool(0.25) {
        let mut wide = Vec::new();
        for outcome in &campaign.outcomes {
            for word in &["observed", "expected"][..headers.len()] {
                wide.push(format!("{} {word}", outcome.name));
            }
        }
        let header = campaign.header(&wide.iter().map(String::as_str).collect::<Vec<_>>());
        let cells = |week, levels: &[usize]| {
            campaign.outcomes.iter().flat_map(|outcome| numbers(outcome, week, levels)).collect()
        };
        return [vec![header], campaign.rows(total, cells)].concat();
    }
    let comments = rng.random_bool(0.3).then_some(["", "", "combined", "total checked", "late"]);
    let name = [pick(rng, &["outcome", "AESI", "Adverse event"])];
    let note = comments.map(|_| "Comment");
    let mut rows = vec![campaign.header(&[&name[..], headers, note.as_slice()].concat())];
    for outcome in &campaign.outcomes {
        rows.extend(campaign.rows(total, |week, levels| {
            let comment = comments.map(|words| words[(week + levels[0]) % words.len()].into());
            [outcome.name.into()]
                .into_iter()
                .chain(numbers(outcome, week, levels))
                .chain(comment)
                .collect()
        }));
    }
    rows
}

fn doses(rng: &mut ChaCha8Rng, campaign: &Campaign) -> Rows {
    let (header, is_running) = pick(
        rng,
        &[
            ("doses", false),
            ("Doses administered", false),
            ("Weekly total doses", false),
            ("Vaccinations", false),
            ("Cumulative doses", true),
        ],
    );
    let amount =
        |week, levels: &[usize]| sum(&campaign.doses, week, levels, is_running).to_string();
    match campaign.stratum {
        Some(Stratum { header: name, levels })
            if name == STRATA[0].header && !is_running && rng.random_bool(0.5) =>
        {
            let header =
                [campaign.look_header].iter().chain(levels).map(|&label| label.into()).collect();
            let row = |(week, look): (usize, &String)| {
                [look.clone()]
                    .into_iter()
                    .chain((0..levels.len()).map(|l| amount(week, &[l])))
                    .collect()
            };
            [header].into_iter().chain(campaign.looks.iter().enumerate().map(row)).collect()
        }
        _ => {
            let total = pick(rng, &[None, None, Some("Total")]);
            let rows = campaign.rows(total, |week, levels| vec![amount(week, levels)]);
            [vec![campaign.header(&[header])], rows].concat()
        }
    }
}

fn rates(rng: &mut ChaCha8Rng, campaign: &Campaign) -> Rows {
    let (header, per) =
        pick(rng, &[("rate_per_million_doses", 1e6), ("Rate per 100000 doses", 1e5)]);
    let row =
        |outcome: &Outcome| vec![outcome.name.into(), format!("{:.1}", outcome.per_dose * per)];
    [vec!["Outcome".into(), header.into()]]
        .into_iter()
        .chain(campaign.outcomes.iter().map(row))
        .collect()
}

/// Reads one seed's tables, checks their totals, and returns their warnings.
fn warnings_of(seed: u64) -> Vec<String> {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let campaign = Campaign::drawn(rng);
    let has_expected = rng.random_bool(0.5);
    let tables =
        [counts(rng, &campaign, has_expected), doses(rng, &campaign), rates(rng, &campaign)];
    let [counts, doses, rates] = tables.map(|rows| text(rng, &rows));
    let inputs = Inputs {
        data: vec![Source::memory("counts", &counts)],
        doses: (!has_expected).then(|| Source::memory("doses", &doses)),
        rates: (!has_expected).then(|| Source::memory("rates", &rates)),
    };
    let study = super::counts::load(&inputs, &Settings::default())
        .unwrap_or_else(|error| panic!("seed {seed}: {error}\n{counts}\n{doses}"));
    let all_doses: u64 = campaign.doses.iter().flatten().sum();
    assert_eq!(study.outcomes.len(), campaign.outcomes.len(), "seed {seed}\n{counts}");
    for (series, outcome) in study.outcomes.iter().zip(&campaign.outcomes) {
        let read = series.looks.last().unwrap().as_ref().unwrap().counts.as_ref().unwrap();
        let error = read.exposure.expected() - outcome.per_dose * all_doses as f64;
        assert_eq!(series.name, outcome.name, "seed {seed}");
        assert_eq!(
            read.observed,
            outcome.events.iter().flatten().sum::<u64>(),
            "seed {seed}\n{counts}"
        );
        assert!(error.abs() < 1e-3, "seed {seed}: {error}\n{counts}\n{doses}");
    }
    study.account.warnings.iter().map(|warning| format!("seed {seed}: {warning}")).collect()
}

#[test]
fn clean_tables_give_their_totals_and_seldom_draw_a_warning() {
    let warned: Vec<Vec<String>> =
        (0..500).map(warnings_of).filter(|warnings| !warnings.is_empty()).collect();
    println!("{} of 500 drew a warning", warned.len());
    assert!(warned.len() < 15, "{warned:#?}");
}
