//! Every design against a plain count of days, and against a known truth.

use super::historical::Historical;
use super::*;
use crate::analysis::simulate::persons;
use crate::input::persons::{ByPerson, Dose, Event, Person};
use crate::input::persons::{Events, Population, Tallies};
use crate::study::calendar::{Span, calendar};
use proptest::collection::{btree_map, btree_set, vec};
use proptest::prelude::*;

/// 1 January 2020.
const ORIGIN: i32 = 18_262;

type Life = (i32, u8, Vec<i32>, Vec<(i32, bool)>, Vec<i32>, Vec<i32>);

fn lives() -> impl Strategy<Value = Vec<Life>> {
    let days = |most| btree_set(ORIGIN..ORIGIN + 400, 0..most).prop_map(Vec::from_iter);
    let doses = btree_map(ORIGIN + 150..ORIGIN + 330, proptest::bool::weighted(0.8), 0..4)
        .prop_map(Vec::from_iter);
    vec((ORIGIN - 3700..ORIGIN - 3200, 0..3_u8, days(6), doses, days(9), days(3)), 1..7)
}

/// Someone observed throughout comes first, so that every design has something to work on.
fn population(lives: &[Life], with_visits: bool) -> Population {
    let anchor: Life = (
        ORIGIN - 9000,
        0,
        vec![ORIGIN, ORIGIN + 400],
        vec![(ORIGIN + 150, true)],
        vec![],
        vec![ORIGIN + 9],
    );
    let (mut persons, mut periods, mut doses, mut events, mut visits) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (person, (birth, sex, ends, given, happened, visited)) in
        (0..).zip([&anchor].into_iter().chain(lives))
    {
        let own: Vec<Span> =
            ends.chunks_exact(2).map(|pair| Span { first: pair[0], last: pair[1] }).collect();
        persons.push(Person { birth: *birth, sex: *sex, site: 0, tag: person.into() });
        doses.extend(given.iter().map(|&(day, studied)| (person, Dose { day, studied })));
        events.extend(
            happened
                .iter()
                .filter(|&&day| own.iter().any(|p| p.contains(day)))
                .map(|&day| Event { person, day }),
        );
        visits.extend(visited.iter().map(|&day| (person, day)));
        periods.extend(own.into_iter().map(|span| (person, span)));
    }
    let n = persons.len();
    Population {
        persons,
        periods: ByPerson::new(n, periods),
        doses: ByPerson::new(n, doses),
        visits: with_visits.then(|| ByPerson::new(n, visits)),
        outcomes: vec![Events { outcome: "x".into(), role: Role::Outcome, events }],
    }
}

/// One day as the protocol words it: `Some(true)` at risk, and `Some(false)` in control time.
fn plainly(
    population: &Population,
    settings: &Settings,
    person: u32,
    day: i32,
    last: i32,
) -> Option<bool> {
    population.periods.of(person).iter().find(|period| period.contains(day) && day <= last)?;
    let window = settings.window_for("x").unwrap();
    let doses: Vec<&Dose> =
        population.doses.of(person).iter().filter(|dose| dose.day <= last).collect();
    let latest =
        doses.iter().rfind(|dose| dose.day < day || (dose.day == day && window.first == 0));
    if let Some(dose) = latest.filter(|dose| window.contains(day - dose.day)) {
        return dose.studied.then_some(true);
    }
    let is_control = match settings.control_window {
        Some(control) => {
            let is_just_before = |dose: &&Dose| {
                control.last < 0 && (control.last + 1..window.first).contains(&(day - dose.day))
            };
            doses.iter().any(|dose| dose.studied && control.contains(day - dose.day))
                && !doses.iter().any(is_just_before)
        }
        None => {
            !doses.iter().any(|dose| (1..=settings.pre_exposure as i32).contains(&(dose.day - day)))
                && (!settings.after_vaccination
                    || doses.iter().any(|dose| dose.studied && dose.day < day))
        }
    };
    is_control.then_some(false)
}

/// All time so far; or for an SCRI, each stretch up to a day on which a dose's windows end and no later dose's are open.
fn stretches(
    population: &Population,
    settings: &Settings,
    person: u32,
    last: i32,
) -> Vec<(i32, i32)> {
    let Some(control) = settings.control_window else { return vec![(ORIGIN, last)] };
    let (reach, doses) =
        (control.last.max(settings.window_for("x").unwrap().last), population.doses.of(person));
    let is_end = |&day: &i32| {
        doses.iter().rfind(|dose| dose.day <= day).is_some_and(|dose| dose.day + reach == day)
    };
    let ends: Vec<i32> = (ORIGIN..=last).filter(is_end).collect();
    [ORIGIN].into_iter().chain(ends.iter().map(|end| end + 1)).zip(ends.iter().copied()).collect()
}

fn is_new(events: &[Event], settings: &Settings, person: u32, day: i32) -> bool {
    !events.iter().any(|e| {
        e.person == person
            && e.day < day
            && (settings.first_event_only || day - e.day <= settings.clean_window as i32)
    })
}

fn options() -> impl Strategy<Value = String> {
    let windows = proptest::sample::select(vec!["1-28", "1-42", "0-1"]);
    let repeats = proptest::sample::select(vec!["", "first-event-only=true", "clean-window=30"]);
    (windows, repeats).prop_map(|(window, repeats)| format!("risk-window={window} {repeats}"))
}

proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn self_controlled_designs_match_a_count_of_days(lives in lives(), options in options()) {
        let population = population(&lives, false);
        let events = &population.outcomes[0].events;
        for design in ["sccs", "sccs adjust=true", "sccs age-cuts=10y", "sccs after-vaccination=true", "scri control-window=-43..-15", "scri control-window=43-71"] {
            let settings = Settings::of(&format!("design={design} {options}"));
            let protocol = Protocol::new((&population).into(), &settings).unwrap();
            for &Span { last, .. } in protocol.spans.iter().step_by(2) {
                let windows = protocol.windows(protocol.risk_window("x").unwrap()).unwrap().until(last);
                let (mut counts, mut expected) = ([0, 0], 0.0);
                for person in 0..population.persons.len() as u32 {
                    for (first, end) in stretches(&population, &settings, person, last) {
                        let plain = |day| plainly(&population, &settings, person, day, end).filter(|_| day >= first);
                        let days = [false, true].map(|kind| (ORIGIN..=end).filter(|&day| plain(day) == Some(kind)).count() as i32);
                        let own = events.iter().filter(|e| e.person == person && is_new(events, &settings, person, e.day));
                        for at_risk in own.filter_map(|event| plain(event.day)).filter(|_| !days.contains(&0)) {
                            counts[usize::from(at_risk)] += 1;
                            expected += f64::from(days[1]) / f64::from(days[0] + days[1]);
                        }
                    }
                }
                let (fitted, fates) = self_controlled::fit(&population, &protocol, (&windows, 0), events);
                prop_assert_eq!([fitted.controls, fitted.cases], counts);
                prop_assert_eq!(fates.used.total() + fates.left_out.total(), events.len());
                prop_assert!(fitted.curve.points().contains(&0.0) && fitted.z.is_finite());
                if !settings.adjust && settings.age_cuts.0.is_empty() {
                    prop_assert!(((counts[0] + counts[1]) as f64 / (1.0 + fitted.z) - expected).abs() < 1e-9);
                }
            }
        }
    }

    #[test]
    fn historical_designs_match_a_count_of_days(lives in lives(), options in options(), adjust: bool, visits: bool) {
        let (population, settings) = (population(&lives, visits), Settings::of(&format!("adjust={adjust} {options}")));
        let (protocol, events) = (Protocol::new((&population).into(), &settings).unwrap(), &population.outcomes[0].events);
        let design = Historical::new(&population, &protocol, protocol.windows(protocol.risk_window("x").unwrap()).unwrap());
        let (days, counts) = design.days_and_events(events, &mut Fates::default());
        let mut left = [days, counts];
        for (person, who) in (0..).zip(&population.persons) {
            let (window, history) = (settings.window_for("x").unwrap(), design.history_of(person));
            if let Some(visits) = &population.visits {
                let mut own = visits.of(person).iter().filter(|&&day| day < ORIGIN + 150).peekable();
                prop_assert_eq!(history.is_some(), own.peek().is_some());
                prop_assert!(history.is_none_or(|span| own.any(|day| (span.first, span.last) == (day + window.first, (day + window.last).min(ORIGIN + 149)))));
            }
            let observed = population.periods.of(person).iter().flat_map(|period| period.first..=period.last);
            for day in observed.filter(|&day| is_new(events, &settings, person, day)) {
                let stratum = if adjust { (f64::from(day - who.birth) / 3652.5) as usize * 3 + usize::from(who.sex) } else { 0 };
                for (sums, amount) in left.iter_mut().zip([1.0, f64::from(events.contains(&Event { person, day }))]) {
                    if day < ORIGIN + 150 && history.is_some_and(|span| span.contains(day)) {
                        sums.history[stratum] -= amount;
                    } else if plainly(&population, &settings, person, day, protocol.study.last) == Some(true) {
                        sums.risk[stratum][(month_number(calendar(day)) - month_number(calendar(ORIGIN + 150))) as usize] -= amount;
                    }
                }
            }
        }
        prop_assert!(left.iter().all(|sums| sums.risk.iter().flatten().chain(&sums.history).all(|&n| n == 0.0)), "{:?}", left);
    }
}

/// By hand. The first person is vaccinated on 30 May, and has no event. The second is vaccinated on 1 June and the
/// third, of the only sex with a historical event, on 1 July. History has 150 observed days for each.
#[test]
fn cells_keep_their_parts_and_an_event_waits_until_something_is_expected() {
    let life = |sex, dose, event| {
        (ORIGIN - 9000, sex, vec![ORIGIN, ORIGIN + 400], vec![(dose, true)], vec![event], vec![])
    };
    let population = population(
        &[life(0, ORIGIN + 152, ORIGIN + 155), life(1, ORIGIN + 182, ORIGIN + 9)],
        false,
    );
    let settings = Settings::of("adjust=true risk-window=1-10 end=2020-07-31");
    let protocol = Protocol::new((&population).into(), &settings).unwrap();
    let counted =
        local::count(&population, &protocol, Detail::Looks, &Progress::default()).unwrap();
    let found = summary::conclude("", counted, Tallies::default(), &protocol).unwrap();
    let Estimates::Historical(own) = &found.outcomes[0].estimates else {
        panic!("the design is historical")
    };
    let parts = |cell: &crate::study::Cell| {
        [
            cell.observed,
            cell.doses.unwrap(),
            cell.person_days.unwrap(),
            cell.rate.unwrap().value(),
            cell.expected,
        ]
    };
    let rate = 1.0 / 150.0;
    let may = [[0.0, 1.0, 1.0, 0.0, 0.0], [0.0, 0.0, 0.0, rate, 0.0]];
    let june = [[0.0, 1.0, 19.0, 0.0, 0.0], [0.0, 0.0, 0.0, rate, 0.0]];
    let july = [[1.0, 0.0, 0.0, 0.0, 0.0], [0.0, 1.0, 10.0, rate, 10.0 / 150.0]];
    assert_eq!(own.cells.iter().map(parts).collect::<Vec<_>>(), [may, june, july].concat());
    assert!(
        found
            .warnings
            .iter()
            .any(|warning| warning.to_string().ends_with("they count from 2020-07")),
        "{:?}",
        found.warnings
    );
}

/// Bu et al., section 2.2, with more persons so that the standard error of log RR is about 0.04.
#[test]
fn splines_recover_rr_2_under_seasonal_confounding_where_the_unadjusted_designs_do_not() {
    let (folder, mut truth) = (
        tempfile::tempdir().unwrap(),
        crate::analysis::simulate::preset("bu-seasonal", &Settings::default()).unwrap().remove(0).1,
    );
    truth.persons = Some(12_000);
    // A smooth season, which a spline can follow, and a strong one.
    truth.season_factors.clear();
    truth.seasonality = 0.8;
    for (name, text) in persons(&truth).unwrap().0 {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let rr = |design: &str| {
        let settings =
            Settings::of(&format!("risk-window=1-42 start=2025-01-01 look-every=all {design}"));
        match cohorts(&Source::at(folder.path()), &[Variant::only(&settings)], &Progress::default())
            .unwrap()[0]
            .outcomes
            .remove(0)
            .estimates
        {
            Estimates::SelfControlled(looks) => looks[0].curve.peak().exp(),
            Estimates::Historical(own) => {
                let sum = |amount: fn(&crate::study::Cell) -> f64| {
                    own.cells.iter().map(amount).sum::<f64>()
                };
                sum(|cell| cell.observed) / sum(|cell| cell.expected)
            }
            Estimates::Binomial(_) => unreachable!("no design here is an SCRI"),
        }
    };
    let [splines, plain, historical] = ["design=sccs adjust=true", "design=sccs", ""].map(rr);
    assert!(
        (splines / 2.0).ln().abs() < 0.08 && plain > 2.3 && historical > 4.0,
        "{splines} {plain} {historical}"
    );
}
