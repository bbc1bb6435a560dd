//! Every design against a plain count of days, and against a known truth.

use super::historical::{Historical, Sums};
use super::protocol::month_number;
use super::self_controlled::SelfControlled;
use super::*;
use crate::analysis::simulate::{persons, preset};
use crate::input::persons::{ByPerson, Dose, Events, Person, Population, Tallies};
use crate::study::Cell;
use crate::study::calendar::{Span, calendar};
use proptest::collection::{btree_map, btree_set, vec};
use proptest::prelude::*;

/// 1 January 2020.
const ORIGIN: i32 = 18_262;

/// One person's records. Every list is in order of day.
#[derive(Debug, Clone)]
struct Life {
    birth: i32,
    sex: u8,
    /// The first and the last day of each observation period in turn.
    period_ends: Vec<i32>,
    /// The day of each dose, and whether it is studied.
    doses: Vec<(i32, bool)>,
    events: Vec<i32>,
    visits: Vec<i32>,
}

impl Life {
    /// Returns an adult who is observed throughout, and has one dose.
    fn vaccinated_on(day: i32) -> Self {
        Self {
            birth: ORIGIN - 9000,
            sex: 0,
            period_ends: vec![ORIGIN, ORIGIN + 400],
            doses: vec![(day, true)],
            events: Vec::new(),
            visits: Vec::new(),
        }
    }
}

fn lives() -> impl Strategy<Value = Vec<Life>> {
    let days = |most| btree_set(ORIGIN..ORIGIN + 400, 0..most).prop_map(Vec::from_iter);
    let doses = btree_map(ORIGIN + 150..ORIGIN + 330, proptest::bool::weighted(0.8), 0..4)
        .prop_map(Vec::from_iter);
    let parts = (ORIGIN - 3700..ORIGIN - 3200, 0..3_u8, days(6), doses, days(9), days(3));
    let life = parts.prop_map(|(birth, sex, period_ends, doses, events, visits)| Life {
        birth,
        sex,
        period_ends,
        doses,
        events,
        visits,
    });
    vec(life, 1..7)
}

/// Someone observed throughout comes first, so that every design has something to work on.
fn population(lives: &[Life], with_visits: bool) -> Population {
    let anchor = Life { visits: vec![ORIGIN + 9], ..Life::vaccinated_on(ORIGIN + 150) };
    let mut persons = Vec::new();
    let mut periods = Vec::new();
    let mut doses = Vec::new();
    let mut events = Vec::new();
    let mut visits = Vec::new();
    for (person, life) in (0..).zip([&anchor].into_iter().chain(lives)) {
        let pairs = life.period_ends.chunks_exact(2);
        let observed: Vec<Span> =
            pairs.map(|pair| Span { first: pair[0], last: pair[1] }).collect();
        let is_observed = |day: &&i32| observed.iter().any(|period| period.contains(**day));
        persons.push(Person { birth: life.birth, sex: life.sex, site: 0, tag: person.into() });
        doses.extend(life.doses.iter().map(|&(day, studied)| (person, Dose { day, studied })));
        events.extend(life.events.iter().filter(is_observed).map(|&day| Event { person, day }));
        visits.extend(life.visits.iter().map(|&day| (person, day)));
        periods.extend(observed.into_iter().map(|span| (person, span)));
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

/// Classifies one day as the protocol words it: `Some(true)` at risk, and `Some(false)` in control
/// time.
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

/// Returns the first and last day of each stretch within which events are compared. That is all
/// time so far, but an SCRI's stretch ends when a dose's windows do and no later dose's are open.
fn stretches(
    population: &Population,
    settings: &Settings,
    person: u32,
    last: i32,
) -> Vec<(i32, i32)> {
    let Some(control) = settings.control_window else { return vec![(ORIGIN, last)] };
    let reach = control.last.max(settings.window_for("x").unwrap().last);
    let doses = population.doses.of(person);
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

/// Counts a day at a time, and returns the events in control and in risk time, and the number
/// that would be at risk with no effect.
fn plain_count(population: &Population, settings: &Settings, last: i32) -> ([u64; 2], f64) {
    let events = &population.outcomes[0].events;
    let mut counts = [0, 0];
    let mut expected = 0.0;
    for person in 0..population.persons.len() as u32 {
        for (first, end) in stretches(population, settings, person, last) {
            let plain =
                |day| plainly(population, settings, person, day, end).filter(|_| day >= first);
            let days_of = |kind| (ORIGIN..=end).filter(|&day| plain(day) == Some(kind)).count();
            let [control_days, risk_days] = [false, true].map(days_of);
            if control_days == 0 || risk_days == 0 {
                continue;
            }
            let of_person = events.iter().filter(|event| event.person == person);
            let new = of_person.filter(|event| is_new(events, settings, person, event.day));
            for at_risk in new.filter_map(|event| plain(event.day)) {
                counts[usize::from(at_risk)] += 1;
                expected += risk_days as f64 / (control_days + risk_days) as f64;
            }
        }
    }
    (counts, expected)
}

const SELF_CONTROLLED: [&str; 6] = [
    "sccs",
    "sccs adjust=true",
    "sccs age-cuts=10y",
    "sccs after-vaccination=true",
    "scri control-window=-43..-15",
    "scri control-window=43-71",
];

proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn self_controlled_designs_match_a_count_of_days(lives in lives(), options in options()) {
        let population = &population(&lives, false);
        let events = &population.outcomes[0].events;
        for design in SELF_CONTROLLED {
            let settings = Settings::of(&format!("design={design} {options}"));
            let protocol = &Protocol::new(population.into(), &settings).unwrap();
            let whole = protocol.windows(protocol.risk_window("x").unwrap()).unwrap();
            for &Span { last, .. } in protocol.spans.iter().step_by(2) {
                let (counts, expected) = plain_count(population, &settings, last);
                let windows = whole.until(last);
                let design = SelfControlled { population, protocol, windows, focus: 0 };
                let (fitted, fates) = design.fit(events);
                prop_assert_eq!([fitted.controls, fitted.cases], counts);
                prop_assert_eq!(fates.total(), events.len());
                prop_assert!(fitted.curve.points().contains(&0.0) && fitted.z.is_finite());
                if !settings.adjust && settings.age_cuts.0.is_empty() {
                    let implied = (counts[0] + counts[1]) as f64 / (1.0 + fitted.z);
                    prop_assert!((implied - expected).abs() < 1e-9);
                }
            }
        }
    }

    #[test]
    fn historical_designs_match_a_count_of_days(
        lives in lives(),
        options in options(),
        adjust: bool,
        visits: bool,
    ) {
        let population = &population(&lives, visits);
        let events = &population.outcomes[0].events;
        let settings = &Settings::of(&format!("adjust={adjust} {options}"));
        let protocol = Protocol::new(population.into(), settings).unwrap();
        let windows = protocol.windows(protocol.risk_window("x").unwrap()).unwrap();
        let design = Historical::new(population, &protocol, windows);
        let Sums { days, events: counts } = design.days_and_events(events, &mut Fates::default());
        // Each day and event is taken off again, and nothing should be left.
        let mut left = [days, counts];
        let start = ORIGIN + 150;
        let window = settings.window_for("x").unwrap();
        for (person, who) in (0..).zip(&population.persons) {
            let history = design.history_of(person);
            if let Some(visits) = &population.visits {
                let mut earlier = visits.of(person).iter().filter(|&&day| day < start).peekable();
                let after = |day: &i32| Span {
                    first: day + window.first,
                    last: (day + window.last).min(start - 1),
                };
                prop_assert_eq!(history.is_some(), earlier.peek().is_some());
                prop_assert!(history.is_none_or(|span| earlier.any(|day| after(day) == span)));
            }
            let periods = population.periods.of(person).iter();
            let observed = periods.flat_map(|period| period.first..=period.last);
            for day in observed.filter(|&day| is_new(events, settings, person, day)) {
                let decade = (f64::from(day - who.birth) / 3652.5) as usize;
                let stratum = if adjust { decade * 3 + usize::from(who.sex) } else { 0 };
                let kind = plainly(population, settings, person, day, protocol.study.last);
                let has_event = events.contains(&Event { person, day });
                for (sums, amount) in left.iter_mut().zip([1.0, f64::from(has_event)]) {
                    if day < start && history.is_some_and(|span| span.contains(day)) {
                        sums.history[stratum] -= amount;
                    } else if kind == Some(true) {
                        let look = month_number(calendar(day)) - month_number(calendar(start));
                        sums.risk[stratum][look as usize] -= amount;
                    }
                }
            }
        }
        let mut rest = left.iter().flat_map(|sums| sums.risk.iter().flatten().chain(&sums.history));
        prop_assert!(rest.all(|&amount| amount == 0.0), "{:?}", left);
    }
}

/// By hand. The first person is vaccinated on 30 May, and has no event. The second is vaccinated
/// on 1 June and the third, of the only sex with a historical event, on 1 July. History has 150
/// observed days for each.
#[test]
fn cells_keep_their_parts_and_an_event_waits_until_something_is_expected() {
    let life = |sex, dose, event| Life { sex, events: vec![event], ..Life::vaccinated_on(dose) };
    let population = population(
        &[life(0, ORIGIN + 152, ORIGIN + 155), life(1, ORIGIN + 182, ORIGIN + 9)],
        false,
    );
    let settings = Settings::of("adjust=true risk-window=1-10 end=2020-07-31");
    let protocol = Protocol::new((&population).into(), &settings).unwrap();
    let counted =
        local::count(&population, &protocol, Detail::Looks, &Progress::default()).unwrap();
    let found = summary::conclude("", counted, Tallies::default(), &protocol).unwrap();
    let Estimates::Historical(expectation) = &found.outcomes[0].estimates else {
        panic!("the design is historical")
    };
    let parts = |cell: &Cell| {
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
    assert_eq!(expectation.cells.iter().map(parts).collect::<Vec<_>>(), [may, june, july].concat());
    let mut warnings = found.warnings.iter().map(Notice::to_string);
    let has_waited = warnings.any(|warning| warning.ends_with("they count from 2020-07"));
    assert!(has_waited, "{:?}", found.warnings);
}

/// Bu et al., section 2.2, with more persons so that the standard error of log RR is about 0.04.
#[test]
fn splines_recover_rr_2_under_seasonal_confounding_where_the_unadjusted_designs_do_not() {
    let folder = tempfile::tempdir().unwrap();
    let (_, mut truth) = preset("bu-seasonal", &Settings::default()).unwrap().remove(0);
    truth.persons = Some(12_000);
    // A smooth season, which a spline can follow, and a strong one.
    truth.season_factors.clear();
    truth.seasonality = 0.8;
    let (tables, _) = persons(&truth).unwrap();
    for (name, text) in tables {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let rr = |design: &str| {
        let settings =
            Settings::of(&format!("risk-window=1-42 start=2025-01-01 look-every=all {design}"));
        let source = Source::at(folder.path());
        let found = cohorts(&source, &[Variant::only(&settings)], &Progress::default()).unwrap();
        match &found[0].outcomes[0].estimates {
            Estimates::SelfControlled(looks) => looks[0].curve.peak().exp(),
            Estimates::Historical(expectation) => {
                let sum =
                    |amount: fn(&Cell) -> f64| expectation.cells.iter().map(amount).sum::<f64>();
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
