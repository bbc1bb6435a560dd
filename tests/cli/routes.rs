//! One population, sent through counts, a line list and a cohort, gives the counts that its days
//! add up to.

use crate::desk::{Desk, at, near, warns};
use jiff::civil::{Date, date};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;
use std::fmt::Write;
use std::ops::{Range, RangeInclusive};

/// Each band with the ages of its persons, who are too far from its edges to leave it.
const BANDS: [(&str, Range<i16>); 3] = [("0-17", 5..14), ("18-64", 25..60), ("65+", 70..90)];
const OUTCOMES: [&str; 2] = ["Seizure", "Rash"];
const WINDOWS: [RangeInclusive<i32>; 6] = [1..=7, 0..=2, 1..=42, 8..=21, 0..=0, 3..=17];
const HISTORY: Range<i32> = -365..0;

/// Day 0 is a Monday, a few weeks before a new year.
fn day(number: i32) -> Date {
    date(2024, 12, 2).saturating_add(jiff::Span::new().days(number))
}

struct Person {
    band: usize,
    age: i16,
    doses: Vec<i32>,
    /// The days of each outcome's events.
    events: [Vec<i32>; 2],
}

struct Population {
    persons: Vec<Person>,
    weeks: i32,
    window: RangeInclusive<i32>,
    /// The days that a row of the doses covers. Within them, every day has as many doses.
    dose_step: i32,
}

fn week(t: i32) -> Range<i32> {
    7 * t..7 * t + 7
}

impl Population {
    fn new(seed: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed as u64);
        let weeks = rng.random_range(5..11);
        let window = WINDOWS[seed / 2 % WINDOWS.len()].clone();
        let mut all = Self { persons: Vec::new(), weeks, window, dose_step: [7, 1][seed % 2] };
        // A cohort ends a window at the next dose, which a table of doses cannot show, so windows
        // are kept apart.
        let gap = 7 * (all.window.end() / 7 + 1);
        for (band, (_, ages)) in BANDS.iter().enumerate() {
            let mut courses = vec![Vec::new(); 20];
            for first in (0..7 * weeks).step_by(all.dose_step as usize) {
                for _ in 0..rng.random_range(i32::from(first == 0)..5) {
                    let doses = if rng.random_bool(0.3) && first + gap < 7 * weeks { 2 } else { 1 };
                    courses.extend(
                        (first..first + all.dose_step)
                            .map(|d| (0..doses).map(|n| d + n * gap).collect()),
                    );
                }
            }
            for doses in courses {
                let mut person = Person {
                    band,
                    age: rng.random_range(ages.clone()),
                    doses,
                    events: [vec![], vec![]],
                };
                person.events = [0.002, 0.005].map(|rate| {
                    let chance = |d| {
                        rate * (band + 1) as f64
                            * if all.is_at_risk(&person, d) { 6.0 } else { 1.0 }
                    };
                    (HISTORY.start..7 * weeks).filter(|&d| rng.random_bool(chance(d))).collect()
                });
                all.persons.push(person);
            }
        }
        all
    }

    fn is_at_risk(&self, person: &Person, day: i32) -> bool {
        person.doses.iter().any(|dose| self.window.contains(&(day - dose)))
    }

    fn sum(&self, band: usize, count: impl Fn(&Person) -> usize) -> usize {
        self.persons.iter().filter(|person| person.band == band).map(count).sum()
    }

    /// Events and person-days.
    fn history(&self, outcome: usize, band: usize) -> (usize, usize) {
        let events = self.sum(band, |person| {
            person.events[outcome].iter().filter(|d| HISTORY.contains(d)).count()
        });
        (events, self.sum(band, |_| HISTORY.len()))
    }

    fn events_at_risk(&self, outcome: usize, band: usize, days: Range<i32>) -> usize {
        self.sum(band, |p| {
            p.events[outcome]
                .iter()
                .filter(|&&d| days.contains(&d) && self.is_at_risk(p, d))
                .count()
        })
    }

    /// The observed and expected counts at each look, by visiting every day of every person.
    fn plain_count(&self, outcome: usize) -> Vec<(u64, f64)> {
        let rates = [0, 1, 2]
            .map(|band| self.history(outcome, band))
            .map(|(events, days)| events as f64 / days as f64);
        let mut observed = 0;
        let mut expected = 0.0;
        let look = |t| {
            for d in week(t) {
                for person in self.persons.iter().filter(|person| self.is_at_risk(person, d)) {
                    observed += u64::from(person.events[outcome].contains(&d));
                    expected += rates[person.band];
                }
            }
            (observed, expected)
        };
        (0..self.weeks).map(look).collect()
    }

    fn write_tables(&self, desk: &Desk) -> std::fmt::Result {
        let mut counts = String::from("outcome,week,age_group,observed\n");
        let mut doses = format!(
            "{},age_group,doses\n",
            if self.dose_step == 1 { "date" } else { "week_starting" }
        );
        let mut rates = String::from("outcome,age_group,events,person_days\n");
        for (band, (label, _)) in BANDS.iter().enumerate() {
            for first in (0..7 * self.weeks).step_by(self.dose_step as usize) {
                let days = first..first + self.dose_step;
                let given = self
                    .sum(band, |person| person.doses.iter().filter(|d| days.contains(d)).count());
                writeln!(doses, "{},{label},{given}", day(first))?;
            }
            for (outcome, name) in OUTCOMES.iter().enumerate() {
                let (events, days) = self.history(outcome, band);
                writeln!(rates, "{name},{label},{events},{days}")?;
                for t in 0..self.weeks {
                    let observed = self.events_at_risk(outcome, band, week(t));
                    writeln!(
                        counts,
                        "{name},{},{label},{observed}",
                        day(7 * t).strftime("%G-W%V")
                    )?;
                }
            }
        }
        desk.put("counts.csv", counts).put("doses.csv", doses).put("rates.csv", rates);
        Ok(())
    }

    /// Every event after a dose is reported, in the window or not.
    fn write_records(&self, desk: &Desk) -> std::fmt::Result {
        let mut reports = String::from("report_id,age,vaccination_date,onset_date,reactions\n");
        let mut persons = String::from("person_id,birth_date,start_date,end_date\n");
        let mut doses = String::from("person_id,date\n");
        let mut events = String::from("person_id,outcome,date\n");
        let first = day(HISTORY.start);
        let last = day(7 * self.weeks - 1);
        for (id, person) in self.persons.iter().enumerate() {
            writeln!(persons, "{id},{},{first},{last}", date(2024 - person.age, 6, 15))?;
            person.doses.iter().try_for_each(|&dose| writeln!(doses, "{id},{}", day(dose)))?;
            for (name, onsets) in OUTCOMES.iter().zip(&person.events) {
                for &onset in onsets {
                    writeln!(events, "{id},{name},{}", day(onset))?;
                    if let Some(&dose) = person.doses.iter().rfind(|&&dose| dose <= onset) {
                        writeln!(
                            reports,
                            "{name}-{id}-{onset},{},{},{},{name}",
                            person.age,
                            day(dose),
                            day(onset)
                        )?;
                    }
                }
            }
        }
        desk.put("reports.csv", reports).put("records/persons.csv", persons);
        desk.put("records/vaccinations.csv", doses).put("records/events.csv", events);
        Ok(())
    }
}

fn counts_of(results: &Value, name: &str) -> Vec<(u64, f64)> {
    let outcomes = results["outcomes"].as_array().unwrap();
    let outcome =
        outcomes.iter().find(|o| o["name"].as_str().unwrap().eq_ignore_ascii_case(name)).unwrap();
    let look =
        |look: &Value| (look["observed"].as_u64().unwrap(), look["expected"].as_f64().unwrap());
    at(outcome, "looks").as_array().unwrap().iter().map(look).collect()
}

#[test]
fn every_route_gives_the_counts_of_a_day_by_day_tally_at_every_look() {
    let mut faults = Vec::new();
    for seed in 0..2 * WINDOWS.len() {
        let population = Population::new(seed);
        let desk = Desk::new();
        population.write_tables(&desk).and_then(|()| population.write_records(&desk)).unwrap();
        let window =
            format!("--risk-window {}-{}", population.window.start(), population.window.end());
        let dates = format!("--start {} --end {}", day(0), day(7 * population.weeks - 1));
        let prepare = format!(
            "prepare reports.csv --reaction Seizure --reaction Rash \
            --each-reaction {window}"
        );
        let join = "--doses doses.csv --rates rates.csv";
        // A table that has been prepared carries its window, which is therefore not given again.
        let routes = [
            (None, format!("counts.csv {join} {window}")),
            (Some(format!("{prepare} {join} -o whole.csv")), "whole.csv".into()),
            (
                Some(format!("{prepare} --doses doses.csv -o time.csv")),
                "time.csv --rates rates.csv".into(),
            ),
            (
                Some(format!("{prepare} {dates} --age-bands 0,18,65 -o bare.csv")),
                format!("bare.csv {join}"),
            ),
            (
                Some(format!(
                    "cohort records --look-every week --age-cuts 18y,65y {window} -o \
                    c.csv"
                )),
                "c.csv".into(),
            ),
        ];
        let plain = [0, 1].map(|outcome| population.plain_count(outcome));
        assert!(
            plain.iter().all(|looks| looks.last().unwrap().0 > 0),
            "seed {seed} has nothing to count"
        );
        for (first_step, files) in routes {
            let before = first_step.map(|line| desk.run(&line));
            let analysis = desk.run(&format!("analyze {files} --format json"));
            if let Some(refusal) =
                before.iter().chain([&analysis]).find(|output| !output.status.success())
            {
                faults.push(format!(
                    "seed {seed}, {window}, by {files}: {}",
                    String::from_utf8_lossy(&refusal.stderr)
                ));
                continue;
            }
            let results: Value = serde_json::from_slice(&analysis.stdout).unwrap();
            for (name, want) in OUTCOMES.iter().zip(&plain) {
                let found = counts_of(&results, name);
                let agree = |(a, b): (&(u64, f64), &(u64, f64))| {
                    a.0 == b.0 && (a.1 - b.1).abs() <= 1e-9 * b.1
                };
                if found.len() != want.len() || !found.iter().zip(want).all(agree) {
                    faults.push(format!(
                        "seed {seed}, {window}, {name} by {files}:\n  {found:?}, not\n  {want:?}"
                    ));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// Writes a line list of reports after doses on 6 January 2025, and a study file for it. Each row
/// gives the days to onset, the reaction and a cell of one further column.
fn line_list_study(column: &str, rows: &[(u32, &str, &str)], settings: &str) -> Desk {
    let mut list = format!("id,vaccination_date,tto_days,reactions,{column}\n");
    for (id, (days, reaction, cell)) in rows.iter().enumerate() {
        writeln!(list, "{id},2025-01-06,{days},{reaction},{cell}").unwrap();
    }
    let study = format!(
        "version = 2\ndata = [\"list.csv\"]\nrisk-window = \"1-7\"\n\
         end = \"2025-01-26\"\n{settings}"
    );
    let desk = Desk::new();
    desk.put("list.csv", list).put("study.toml", study);
    desk
}

const TWO_WINDOWS: &str = "control-window = \"8-14\"\n";

/// Asserts each series' name and its events in risk time by the last look.
#[track_caller]
fn has_events(desk: &Desk, wanted: &[(&str, u64)]) -> Value {
    let results = desk.json("analyze study.toml");
    let events = |series: &Value| {
        let last = series["looks"].as_array().unwrap().last().unwrap();
        let name = series["series"].as_str().or(series["name"].as_str());
        (name.unwrap().to_owned(), last["observed"].as_u64().unwrap())
    };
    let found: Vec<_> = results["outcomes"].as_array().unwrap().iter().map(events).collect();
    let wanted: Vec<_> = wanted.iter().map(|&(name, events)| (name.to_owned(), events)).collect();
    assert_eq!(found, wanted);
    results
}

#[test]
fn a_reaction_called_all_is_no_total_of_the_others() {
    let rows = [(1, "ALL", "a"), (2, "ALL", "b"), (3, "Rash", "c")];
    let settings = format!("{TWO_WINDOWS}each-reaction = true\nreaction = [\"ALL\", \"Rash\"]");
    has_events(&line_list_study("note", &rows, &settings), &[("ALL", 2), ("Rash", 1)]);
}

#[test]
fn a_group_of_reports_that_equals_the_sum_of_the_others_is_kept() {
    let sizes = [("North", 24), ("South", 14), ("West", 10)];
    let rows: Vec<_> = sizes.iter().flat_map(|&(site, n)| vec![(2, "Rash", site); n]).collect();
    let settings = format!("{TWO_WINDOWS}reaction = [\"Rash\"]\nby = [\"site\"]");
    let wanted = [("Rash (North)", 24), ("Rash (South)", 14), ("Rash (West)", 10)];
    has_events(&line_list_study("site", &rows, &settings), &wanted);
}

#[test]
fn reports_are_divided_and_chosen_by_columns_whose_names_mean_more_in_a_table_of_counts() {
    let rows = [(1, "Rash", "fatal"), (2, "Rash", "recovered"), (3, "Rash", "recovered")];
    let chosen = format!("{TWO_WINDOWS}reaction = [\"Rash\"]\nwhere = [\"outcome=fatal\"]");
    has_events(&line_list_study("outcome", &rows, &chosen), &[("Rash", 1)]);
    let divided = format!("{TWO_WINDOWS}reaction = [\"Rash\"]\nby = [\"outcome\"]");
    let wanted = [("Rash (fatal)", 1), ("Rash (recovered)", 2)];
    has_events(&line_list_study("outcome", &rows, &divided), &wanted);
}

#[test]
fn reports_in_a_band_that_reaches_beyond_the_chosen_ages_are_not_lost_in_silence() {
    let rows = [(1, "Rash", "17"), (2, "Rash", "25"), (3, "Rash", "28")];
    let settings = |ages: &str| {
        format!("{TWO_WINDOWS}reaction = [\"Rash\"]\nage-bands = \"10\"\nwhere = [\"age={ages}\"]")
    };
    let results = has_events(&line_list_study("age", &rows, &settings("15-29")), &[("Rash", 2)]);
    warns(&results, "the events at ages \"10-19\" are NOT TESTED");
    line_list_study("age", &rows, &settings("24-26"))
        .refuses("analyze study.toml", &["list.csv: no age band lies within", "--age-bands none"]);
}

#[test]
fn a_group_of_reports_with_no_doses_is_said_to_be_untested() {
    let rows = [(1, "Rash", "Alpha"), (2, "Rash", "Alpha"), (3, "Rash", "Beta")];
    let settings = "doses = \"list.csv.doses\"\nrates = \"rates.csv\"\nby = [\"vaccine\"]";
    let desk = line_list_study("vaccine", &rows, settings);
    desk.put("list.csv.doses", "date,vaccine,doses\n2025-01-06,Alpha,1000\n2025-01-07,Alpha,0\n");
    desk.put("rates.csv", "outcome,rate_per_person_day\nRash,0.0001\n");
    let results = has_events(&desk, &[("Rash (Alpha)", 2)]);
    // 1,000 doses give 7,000 days at risk.
    near(&results, "outcomes.0.looks.2.expected", &[0.7], 1e-12);
    warns(&results, "list.csv: the events of \"Rash (Beta)\" are NOT TESTED");
    // A file whose name begins with that of the list keeps its own hash.
    assert_ne!(at(&results, "files.0.sha256"), at(&results, "files.1.sha256"));
}

#[test]
fn a_line_list_without_rates_is_refused_under_its_own_name() {
    line_list_study("note", &[(1, "Rash", "a")], "")
        .refuses("analyze study.toml", &["list.csv: the reports have no rates", "--rates FILE"]);
}

#[test]
fn the_study_of_a_line_list_has_exactly_the_results_of_its_table() {
    let desk = Desk::new();
    let common = [("doses", "line-list-doses.csv"), ("risk-window", "1-7"), ("reaction", "Rash")];
    let rates = ("rates", "line-list-rates.csv");
    let control = ("control-window", "15-28");
    for further in [
        vec![rates, ("completeness", "concurrent")],
        vec![rates, ("slices", "2")],
        vec![control],
        vec![control, ("comparator", "concurrent")],
    ] {
        let mut study = String::from("version = 2\ndata = [\"line-list.csv\"]\n");
        let mut prepare = String::from("prepare line-list.csv -o counts.csv --force");
        for (name, value) in common.iter().chain(&further) {
            writeln!(study, "{name} = \"{value}\"").unwrap();
            write!(prepare, " --{name} {value}").unwrap();
        }
        desk.put("study.toml", study).text(&prepare);
        let joined = if further.contains(&rates) { "--rates line-list-rates.csv" } else { "" };
        let direct = desk.json("analyze study.toml");
        let by_table = desk.json(&format!("analyze counts.csv {joined}"));
        assert_eq!(direct["outcomes"][0]["looks"], by_table["outcomes"][0]["looks"], "{prepare}");
    }
}
