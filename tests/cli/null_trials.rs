//! False alarms from raw records to verdict, on seeded synthetic data with no effect.
//!
//! `SEQWATCH_TRIALS=15 cargo test --release --test cli null_trials -- --nocapture` gives the table in the manual.

use crate::desk::{Desk, at};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp, Poisson};
use std::fmt::Write;

struct Trial {
    desk: Desk,
    random: ChaCha8Rng,
}

fn date(day: i64) -> jiff::civil::Date {
    jiff::civil::date(2024, 1, 1).saturating_add(jiff::Span::new().days(day))
}

/// The doses of each week of a campaign that peaks in week 10.
fn campaign() -> impl Iterator<Item = f64> + Clone {
    (0..26).map(|week| (1e5 * (-0.5 * (f64::from(week - 10) / 4.0).powi(2)).exp()).round())
}

/// Runs a trial of `studies` null studies one or more times, and holds it within 2.5 standard errors of 5%.
#[track_caller]
fn holds(name: &str, studies: usize, trial: impl Fn(&mut Trial, usize) -> usize) {
    let runs =
        std::env::var("SEQWATCH_TRIALS").ok().and_then(|runs| runs.parse().ok()).unwrap_or(1);
    let run = |seed| {
        trial(&mut Trial { desk: Desk::new(), random: ChaCha8Rng::seed_from_u64(seed) }, studies)
    };
    let all = (studies as u64 * runs) as f64;
    let share = (0..runs).map(run).sum::<usize>() as f64 / all;
    println!("| {name} | {:.1}% of {all} |", 100.0 * share);
    assert!(share <= 0.05 + 2.5 * (0.05 * 0.95 / all).sqrt(), "{name}: {share}");
}

impl Trial {
    fn poisson(&mut self, mean: f64) -> u64 {
        Poisson::new(mean).unwrap().sample(&mut self.random) as u64
    }

    fn signals(&self, flags: &str) -> usize {
        let firsts = at(
            &self.desk.json(&format!("analyze c.csv {flags}")),
            "outcomes.*.first_signal.maxsprt",
        );
        firsts.as_array().unwrap().iter().filter(|first| !first.is_null()).count()
    }

    /// Two years of 2,000 persons who are vaccinated in the second, with 60 events of each outcome.
    fn cohort(&mut self, outcomes: usize, doses: &[i64], flags: &str) {
        let mut tables = [
            "person_id,birth_date,sex,start_date,end_date",
            "person_id,date",
            "person_id,outcome,date",
        ]
        .map(String::from);
        for person in 0..2000 {
            let first = 366 + self.random.random_range(0..100) + self.random.random_range(0..100);
            write!(
                tables[0],
                "\n{person},{},{},{},{}",
                date(-9000 - 5 * person),
                1 + person % 2,
                date(0),
                date(730)
            )
            .unwrap();
            for later in doses {
                write!(tables[1], "\n{person},{}", date(first + later)).unwrap();
            }
        }
        for outcome in 0..outcomes {
            for _ in 0..self.poisson(if flags.contains("scri") || flags.contains("concurrent") {
                300.0
            } else {
                60.0
            }) {
                let person = self.random.random_range(0..2000);
                let day = self.random.random_range(0..=730);
                write!(tables[2], "\n{person},o{outcome},{}", date(day)).unwrap();
            }
        }
        for (name, table) in ["persons", "vaccinations", "events"].iter().zip(tables) {
            self.desk.put(&format!("r/{name}.csv"), table);
        }
        self.desk.text(&format!("cohort r {flags} -o c.csv"));
    }

    /// Reports at a flat rate for `days` after each dose, 100 in 28 of them, that take `delay` days on average to come.
    /// Returns the number of outcomes that signal.
    fn line_list(&mut self, outcomes: usize, days: i64, delay: f64, flags: &str) -> usize {
        let mut list = "vaccination_date,onset_date,report_date,reactions".to_owned();
        let all = campaign().sum::<f64>();
        for (outcome, (week, doses)) in
            (0..outcomes).flat_map(|o| (0..).zip(campaign()).map(move |uptake| (o, uptake)))
        {
            for _ in 0..self.poisson(100.0 * doses / all * days as f64 / 28.0) {
                let dosed = 7 * week + self.random.random_range(0..7);
                let onset = dosed + self.random.random_range(1..=days);
                let received =
                    onset + Exp::new(1.0 / delay).unwrap().sample(&mut self.random) as i64;
                if received < 182 {
                    write!(list, "\n{},{},{},o{outcome}", date(dosed), date(onset), date(received))
                        .unwrap();
                }
            }
        }
        let doses =
            (0..).zip(campaign()).map(|(week, doses)| format!("\n{},{doses}", date(7 * week)));
        self.desk
            .put("l.csv", list)
            .put("d.csv", format!("week_starting,doses{}", doses.collect::<Vec<_>>().concat()));
        self.desk.put("r.csv", format!("rate_per_person_day\n{}\n", 100.0 / all / 28.0));
        self.desk.text(&format!(
            "prepare l.csv --each-reaction --start 2024-01-01 --end {} {flags} -o c.csv --force",
            date(181)
        ));
        self.signals("")
    }
}

#[test]
fn self_controlled_designs() {
    for (name, doses, design, plan) in [
        ("SCRI", &[0][..], "scri", ""),
        ("SCRI, two doses", &[0, 21], "scri", ""),
        ("SCCS", &[0], "sccs --start 2025-01-01", ""),
        ("SCCS, alpha spending", &[0], "sccs", "--rule spending --max-events 70"),
        ("Concurrent comparators", &[0], "concurrent", ""),
    ] {
        holds(name, 300, |trial, outcomes| {
            trial.cohort(outcomes, doses, &format!("--design {design}"));
            trial.signals(plan)
        });
    }
}

#[test]
fn the_conditional_model_with_strata() {
    holds("Conditional model with strata", 200, |trial, outcomes| {
        let mut tables = [
            "outcome,age_group,events,person_years",
            "outcome,look,age_group,observed,person_years",
        ]
        .map(String::from);
        for (outcome, (age, events, years)) in
            (0..outcomes).flat_map(|o| [("12-29", 10.0, 3e4), ("65+", 500.0, 20.0)].map(|s| (o, s)))
        {
            write!(tables[0], "\n{outcome},{age},{},100000", trial.poisson(events).max(1)).unwrap();
            for look in 1..=6 {
                write!(
                    tables[1],
                    "\n{outcome},{look},{age},{},{years}",
                    trial.poisson(events * years / 1e5)
                )
                .unwrap();
            }
        }
        trial.desk.put("r.csv", &tables[0]).put("c.csv", &tables[1]);
        trial.signals("--rates r.csv --model conditional")
    });
}

#[test]
fn line_lists() {
    holds("Line list against a rate", 200, |trial, outcomes| {
        trial.line_list(outcomes, 28, 0.1, "--doses d.csv --rates r.csv")
    });
    for (name, replay) in
        [("Own control window, late reports", ""), ("The same, replayed", "--replay")]
    {
        holds(name, 200, |trial, outcomes| {
            trial.line_list(outcomes, 71, 30.0, &format!("--control-window 43-71 {replay}"))
        });
    }
    holds("Completeness from the list's own delays, replayed", 60, |trial, lists| {
        (0..lists)
            .map(|_| {
                trial.line_list(
                    1,
                    28,
                    10.0,
                    "--doses d.csv --rates r.csv --replay --completeness concurrent",
                )
            })
            .sum()
    });
}

#[test]
fn covariates_under_strong_confounding() {
    holds("Covariates under strong confounding, one look", 200, |trial, outcomes| {
        let mut table = "outcome,look,age_group,cases,risk_days,controls,control_days".to_owned();
        for (outcome, (age, rate, days)) in
            (0..outcomes).flat_map(|o| [("0-64", 2e-6, 1e5), ("65+", 8e-5, 9e5)].map(|s| (o, s)))
        {
            let cases = trial.poisson(rate * days);
            let controls = trial.poisson(rate * (1e6 - days));
            write!(table, "\n{outcome},1,{age},{cases},{days},{controls},{}", 1e6 - days).unwrap();
        }
        let decisions = at(
            &trial.desk.analyze(table, "--covariates age_group"),
            "outcomes.*.looks.0.adjusted.decision",
        );
        decisions.as_array().unwrap().iter().filter(|&decision| decision == "signal").count()
    });
}

#[test]
fn several_windows_and_matched_seasons() {
    holds("SCCS, each of two windows fitted together", 200, |trial, series| {
        trial.cohort(series / 2, &[0], "--design sccs --risk-windows 1-14,15-42");
        trial.signals("")
    });
    holds("Season-matched history, conditional model", 100, |trial, outcomes| {
        trial.cohort(outcomes, &[0], "--match-season");
        trial.signals("--model conditional")
    });
}

#[test]
fn line_lists_without_a_rate() {
    holds("Concurrent comparators from a line list", 100, |trial, outcomes| {
        trial.line_list(
            outcomes,
            42,
            0.1,
            "--doses d.csv --comparator concurrent --risk-window 1-21 --control-window 22-42",
        )
    });
    holds("Reports against those of other vaccines", 200, |trial, outcomes| {
        let mut list = "vaccination_date,onset_date,vaccine,reactions".to_owned();
        for _ in 0..60 * outcomes {
            // The new vaccine's share of the reports grows from none to a half.
            let day = trial.random.random_range(0..84);
            let reaction = trial.random.random_range(0..outcomes);
            let vaccine = if trial.random.random_range(0..168) < day { "New" } else { "Old" };
            write!(list, "\n{0},{0},{vaccine},o{reaction}", date(day)).unwrap();
        }
        trial.desk.put("l.csv", list).text(
            "prepare l.csv --each-reaction --vaccine New --comparator other-vaccines -o c.csv",
        );
        trial.signals("")
    });
}
