//! Observed against expected counts: the expected given, or worked out from rates and the days at
//! risk that have passed.

use super::histories::{self, Behind};
use super::outcomes;
use super::periods::Periods;
use super::rates::{self, Found, Matcher};
use super::series::Tally;
use super::strata::Joint;
use super::tables::Tables;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::columns::Measure;
use crate::input::delays::{self, History};
use crate::input::rows::{Record, Records};
use crate::notice::{Concern, Words, say};
use crate::routes::doses::{by_stratum, given, person_days};
use crate::routes::later_doses::Gaps;
use crate::settings::preparing::Completeness;
use crate::settings::{Dating, Key, Window};
use crate::study::calendar::{day_of, today};
use crate::study::expected::{Delay, Rate};
use crate::study::names::key;
use crate::study::next_dose::Dosing;
use crate::study::person_time::{self, Given};
use crate::study::{Account, Cell, SITE};
use crate::text::{count, quoted};
use std::collections::{BTreeMap, HashSet};

/// Each stratum's cell at each look, with the events that are expected to belong to it.
type ByStratum = BTreeMap<Vec<usize>, Vec<Option<(Cell, f64)>>>;

struct Join<'a> {
    tables: &'a Tables,
    periods: &'a Periods,
    joint: &'a Joint,
    /// The table that holds the doses or person-time.
    exposure: &'a Records,
    dating: Dating,
    delay: Option<Delay>,
    /// The longest risk window that turned doses into person-time.
    longest: Option<Window>,
    gaps: Gaps,
    account: &'a mut Account,
}

/// One stratum of the doses or person-time, period by period.
struct Stratum<'a> {
    rows: Vec<&'a Record>,
    doses: Option<Vec<f64>>,
    person_days: Option<Vec<f64>>,
    window: Window,
    /// `None` where the expected count is given, or where there is no rate for an unknown stratum.
    rates: Vec<Option<Rate>>,
    /// The limits of the rate, as multiples of it.
    limits: Option<[f64; 2]>,
}

/// What the rates say of a stratum.
#[derive(Default)]
struct Rating {
    rates: Vec<Option<Rate>>,
    limits: Option<[f64; 2]>,
    window: Option<Window>,
}

impl Stratum<'_> {
    /// What a rate applies to in a period.
    fn base(&self, rate: Rate, t: usize) -> f64 {
        rate.base(&self.person_days, &self.doses).as_ref().map_or(0.0, |amounts| amounts[t])
    }
}

/// The cells of every outcome, and how their events were taken to be dated if that matters.
pub fn tallies(
    tables: &Tables,
    periods: &Periods,
    joint: &Joint,
    account: &mut Account,
) -> Result<(Vec<Tally>, Option<Dating>)> {
    let Tables { counts, doses, rates, settings, .. } = tables;
    let outcomes = outcomes::with_rows(
        counts,
        rates.as_ref().filter(|_| doses.is_some()).map(|r| &r.records),
        settings,
        account,
    );
    if let Some(rates) =
        rates.as_ref().filter(|rates| rates.records.outcomes.shown.is_empty() && outcomes.len() > 1)
    {
        account.warn(
            Concern::Rates,
            &rates.records.file,
            "there is no outcome column, so the same rates were used for every outcome",
        );
    }
    let exposure = tables.exposure();
    let dating = settings.counted_by.or(counts.looks().dating()).unwrap_or(Dating::Onset);
    let delay = delay(tables, periods, account)?;
    let mut join = Join {
        tables,
        periods,
        joint,
        exposure,
        dating,
        delay,
        longest: None,
        gaps: Gaps::default(),
        account,
    };
    let matcher = rates.as_ref().map(|rates| {
        (rates, Matcher::new(rates, exposure, periods, settings), rates.records.by_outcome())
    });
    let dose_rows = doses
        .as_ref()
        .map(|doses| doses.by_outcome().into_iter().map(by_stratum).collect::<Vec<_>>());
    let mut tallies = Vec::new();
    for (mut tally, rows) in outcomes {
        let mut rated = None;
        if let Some((rates, matcher, groups)) = &matcher {
            let index = rates::outcome(&rates.records, tally.name.as_deref())?;
            tally.name = tally.name.or_else(|| rates.records.outcomes.shown.first().cloned());
            tally.role = tally.role.or(rates.records.role(index));
            rated = Some((matcher, &groups[index][..]));
        }
        let strata = match &dose_rows {
            Some(groups) => groups[doses_of(exposure, &tally)?].clone(),
            None => by_stratum(rows.iter().copied()),
        };
        join.fill(&mut tally, &rows, strata, rated)?;
        tallies.push(tally);
    }
    if let Some(window) = join.longest {
        tables.later_doses.report_unused(periods.have_lengths(), join.account);
        tables.later_doses.ask(&join.gaps, window.last, join.account);
    }
    Ok((tallies, join.dating_used()))
}

fn delay(tables: &Tables, periods: &Periods, account: &mut Account) -> Result<Option<Delay>> {
    let counts = &tables.counts;
    let settings = &tables.settings;
    let is_applied = tables.has_completeness
        || (tables.prepared
            && tables.doses.is_none()
            && tables.settings.counted_by == Some(Dating::Report));
    let path = match &settings.completeness {
        Completeness::None => return Ok(None),
        _ if is_applied => {
            account.warn(
                Concern::LateReports,
                &counts.file,
                say![
                    Key::Completeness.flag(),
                    " was not applied, since late reports were dealt with when these tables were \
                     made"
                ],
            );
            return Ok(None);
        }
        Completeness::Concurrent => {
            account.warn(
                Concern::LateReports,
                &counts.file,
                say![
                    "counts do not show how late their reports came, so no completeness was \
                     applied; give ",
                    Key::Completeness.ask(),
                    " a table of delays"
                ],
            );
            return Ok(None);
        }
        Completeness::Historical(path) => path,
    };
    if !periods.have_lengths() {
        return Err(Error::new(
            Concern::Periods,
            "a table of delays needs the length of each look",
        )
        .in_file(&counts.file)
        .remedy(say!["Add ", Key::PeriodDays.such_as("N"), "."]));
    }
    let source = Source::at(path);
    match delays::read(&source, settings, account)? {
        History::Arrived(delay) => Ok(Some(delay)),
        History::Eventual(_) => Err(Error::new(
            Concern::LateReports,
            "an earlier season's weekly counts do not say how late reports come",
        )
        .in_file(source.name())
        .remedy("Give a table of delay_weeks or delay_days, with reports or completeness.")),
    }
}

/// Returns the outcome of the doses that a tally follows.
pub fn doses_of(doses: &Records, tally: &Tally) -> Result<usize> {
    let names = &doses.outcomes;
    let index = if names.shown.is_empty() || (names.shown.len() == 1 && tally.name.is_none()) {
        Some(0)
    } else {
        names.find(tally.label())
    };
    index.ok_or_else(|| {
        let remedy = names.near(tally.label()).map_or_else(
            || "Add its rows, or drop the outcome column.".into(),
            |near| format!("If {} is the same outcome, spell both alike.", quoted(near)),
        );
        Error::new(
            Concern::Doses,
            format!("there are no doses for the outcome {}", quoted(tally.label())),
        )
        .in_file(&doses.file)
        .remedy(remedy)
    })
}

/// Returns the historical events that the interval on a row of the rates stands for.
fn events_of_interval(row: &Record) -> Option<u64> {
    let [rate, lower, upper] = [Measure::Rate, Measure::Lower, Measure::Upper].map(|m| row.get(m));
    histories::events_of_interval(rate?, lower?, upper?)
}

type Rated<'a, 'b> = Option<(&'b Matcher<'a>, &'b [&'a Record])>;

impl<'a> Join<'a> {
    /// A measure of some rows, in the periods of the study.
    fn spread(
        &self,
        rows: &[&Record],
        amount: impl Fn(&Record) -> Option<f64>,
    ) -> Option<Vec<f64>> {
        let batch = |row: &&Record| Some(Given { days: self.days_of(row)?, doses: amount(row)? });
        rows.iter().find_map(|row| amount(row))?;
        Some(person_time::doses(
            &rows.iter().filter_map(batch).collect::<Vec<_>>(),
            &self.periods.spans,
        ))
    }

    /// What stands on a row of the counts belongs whole to its period, even one that is cut short.
    fn days_of(&self, row: &Record) -> Option<crate::study::calendar::Span> {
        if self.tables.doses.is_some() {
            Some(self.periods.exposure[row.look])
        } else {
            self.periods.of_counts[row.look].map(|t| self.periods.spans[t])
        }
    }

    /// For each period, the latest of a stratum's rows by then, or else its first.
    fn in_force<'r>(&self, rows: &[&'r Record]) -> Vec<&'r Record> {
        let row = |span: &crate::study::calendar::Span| {
            rows[rows
                .partition_point(|row| self.periods.exposure[row.look].first <= span.middle())
                .saturating_sub(1)]
        };
        self.periods.spans.iter().map(row).collect()
    }

    fn rates(
        &mut self,
        tally: &mut Tally,
        rows: &[&'a Record],
        rated: Rated<'a, '_>,
    ) -> Result<Rating> {
        let looks = self.periods.list.len();
        let Some((matcher, rate_rows)) = rated else {
            let own = |row: &&Record| {
                self.tables.own_rate.map(|unit| unit.rate(row.get(Measure::Rate).unwrap_or(0.0)))
            };
            return Ok(Rating {
                rates: self.in_force(rows).iter().map(own).collect(),
                ..Rating::default()
            });
        };
        // A stratum with no exposure and no event needs no rate.
        let is_idle = |row: &&Record| {
            [Measure::Doses, Measure::PersonDays, Measure::PersonYears]
                .iter()
                .all(|&m| row.get(m).unwrap_or(0.0) == 0.0)
        };
        let Some(first) = rows.iter().find(|row| !is_idle(row)) else {
            return Ok(Rating { rates: vec![None; looks], ..Rating::default() });
        };
        let has_intervals = rate_rows.iter().any(|row| events_of_interval(row).is_some());
        let mut rates = Vec::new();
        let mut limits = None;
        let mut window = None;
        for t in 0..if matcher.varies_in_time() { looks } else { 1 } {
            let found = matcher.find(tally.label(), rate_rows, first, t, self.account)?;
            for row in found.iter().flat_map(|found| &found.rows) {
                window = window.or(row.window);
                let given = row.get(Measure::Historical).or(row.get(Measure::Observed));
                // Among rates with intervals, one that has none is taken as exact.
                let implied =
                    has_intervals.then(|| events_of_interval(row).unwrap_or(histories::EXACT));
                tally.history_from_interval |= given.is_none() && has_intervals;
                if let Some(events) = given.map(|events| events as u64).or(implied) {
                    tally.history.push(Behind {
                        stratum: self.joint.of_doses(first),
                        row: (row.line, row.strata.clone()),
                        events,
                        person_days: person_days(row),
                    });
                }
            }
            limits = limits.or(found.as_ref().and_then(|found| found.limits));
            rates.push(found.map(|Found { rate, .. }| rate));
        }
        rates.resize(looks, rates[0]);
        Ok(Rating { rates, limits, window })
    }

    fn stratum(
        &mut self,
        tally: &mut Tally,
        counted: &[&Record],
        rows: Vec<&'a Record>,
        rated: Rated<'a, '_>,
    ) -> Result<Stratum<'a>> {
        let Rating { rates, limits, window: rate_window } = self.rates(tally, &rows, rated)?;
        let Tables { counts, settings, own_rate, .. } = self.tables;
        let unit =
            self.tables.rates.as_ref().map(rates::unit).or(own_rate.map(|unit| unit.rate(1.0)));
        let batches = given(self.exposure, &rows, &self.periods.exposure);
        let doses = match self.tables.doses {
            Some(_) => batches.first().map(|_| person_time::doses(&batches, &self.periods.spans)),
            None => self.spread(&rows, |row| row.get(Measure::Doses)),
        };
        let mut stratum = Stratum {
            doses,
            person_days: self.spread(&rows, person_days),
            window: Window::USUAL,
            rates,
            limits,
            rows,
        };
        match (unit, &stratum.doses) {
            (Some(Rate::PerDose(_)), None) if counts.is_tabulated => {
                let problem = "the rates are per dose, but the reporters give person-time and no \
                    doses";
                let doses = Key::Doses.such_as("FILE").and(Key::Denominator.set_to("doses"));
                return Err(Error::new(Concern::Doses, problem)
                    .in_file(&counts.file)
                    .remedy(say!["Add ", doses, ", or give rates per person-year."]));
            }
            (Some(Rate::PerDose(_)), None) => {
                return Err(Error::new(
                    Concern::Doses,
                    "the rates are per dose, but this table has person-time and no doses",
                )
                .in_file(&self.exposure.file)
                .remedy("Add a doses column, or give rates per person-year."));
            }
            (Some(Rate::PerDay(_)), Some(doses)) if stratum.person_days.is_none() => {
                let own = if self.tables.doses.is_some() { counted } else { &stratum.rows };
                let rate_file = self.tables.rates.as_ref().map_or("", |rates| &rates.records.file);
                let stated = [
                    (&*counts.file, own.iter().find_map(|row| row.window)),
                    (rate_file, rate_window),
                    (&*self.exposure.file, stratum.rows[0].window),
                ];
                let window = outcomes::window(tally.label(), &stated, settings, self.account)?;
                stratum.person_days =
                    Some(self.person_days(stratum.rows[0], batches, doses, window));
                stratum.window = window;
                tally.window = Some(window);
                self.longest =
                    self.longest.into_iter().chain([window]).max_by_key(|window| window.last);
            }
            _ => tally.window = tally.window.or(stratum.rows[0].window),
        }
        Ok(stratum)
    }

    /// Turns the doses of a row's stratum into person-days, up to the next dose.
    fn person_days(
        &mut self,
        row: &Record,
        batches: Vec<Given>,
        doses: &[f64],
        window: Window,
    ) -> Vec<f64> {
        let spans = &self.periods.spans;
        let is_whole = self.dating == Dating::Vaccination || !self.periods.have_lengths();
        // A row's own doses belong whole to its period, even one that is cut short.
        let by_period = spans.iter().zip(doses).map(|(&days, &doses)| Given { days, doses });
        let mut dosing = Dosing::new(if is_whole { by_period.collect() } else { batches });
        if self.periods.have_lengths() {
            self.tables.later_doses.end_windows(self.exposure, row, &mut dosing, &mut self.gaps);
        }
        if is_whole {
            dosing.whole_windows(window, spans)
        } else {
            dosing.days_at_risk(window, spans)
        }
    }

    /// The events that belong to each period, before any is lost to a late report.
    fn events(
        &self,
        stratum: &Stratum,
        known: &[Stratum],
        history: Option<u64>,
    ) -> Result<Vec<f64>> {
        let counts = &self.tables.counts;
        if counts.column(Measure::Ratio).is_some() {
            let refuse = || {
                counts
                    .error(
                        stratum.rows[0],
                        Measure::Ratio,
                        "a person-time ratio needs the number of historical events",
                    )
                    .remedy(say!["Add ", Key::HistoricalEvents.such_as("N"), "."])
            };
            let events = history.ok_or_else(refuse)? as f64;
            return Ok(self
                .spread(&stratum.rows, |row| Some(row.get(Measure::Ratio)? * events))
                .unwrap_or_default());
        }
        if self.exposure.column(Measure::Expected).is_some() {
            return Ok(self
                .spread(&stratum.rows, |row| row.get(Measure::Expected))
                .unwrap_or_default());
        }
        // With no overall rate in the table, people of unknown age are taken to be like the others
        // in the study.
        let mean = || {
            let each = known.iter().flat_map(|other| {
                other
                    .rates
                    .iter()
                    .enumerate()
                    .filter_map(|(t, &rate)| Some((rate?, other.base(rate?, t))))
            });
            let (events, base) = each
                .clone()
                .fold((0.0, 0.0), |sum, (rate, base)| (sum.0 + rate.value() * base, sum.1 + base));
            each.map(|(rate, _)| rate.with(events / base)).next().filter(|_| base > 0.0)
        };
        let mean = stratum.rates.contains(&None).then(mean).flatten();
        Ok(stratum
            .rates
            .iter()
            .enumerate()
            .map(|(t, rate)| rate.or(mean).map_or(0.0, |rate| rate.value() * stratum.base(rate, t)))
            .collect())
    }

    fn fill(
        &mut self,
        tally: &mut Tally,
        rows: &[&Record],
        strata: Vec<Vec<&'a Record>>,
        rated: Rated<'a, '_>,
    ) -> Result<()> {
        let counts = &self.tables.counts;
        let looks = self.periods.list.len();
        for row in rows {
            tally.history.extend(row.get(Measure::Historical).map(|events| Behind {
                stratum: self.joint.of_counts(row),
                row: (0, row.strata.clone()),
                events: events as u64,
                person_days: None,
            }));
        }
        if counts.column(Measure::Ratio).is_some() {
            tally.stated_history = self
                .tables
                .settings
                .for_outcome(|name| key(name) == key(tally.label()))?
                .historical_events;
            tally.conditional = true;
        }
        let strata = strata
            .into_iter()
            .map(|own| self.stratum(tally, rows, own, rated))
            .collect::<Result<Vec<_>>>()?;
        let history = tally.historical_events(|_| true);
        let unit = strata.iter().flat_map(|s| &s.rates).find_map(|rate| *rate);
        // A site that has not reported for a look has no events in it, and must expect none.
        let site = counts.dimension(SITE);
        let reported: Option<HashSet<_>> = self.tables.doses.is_none().then(|| {
            rows.iter()
                .filter_map(|row| {
                    Some((self.periods.of_counts[row.look]?, site.map(|d| row.strata[d])))
                })
                .collect()
        });
        let mut cells: ByStratum = BTreeMap::new();
        for stratum in &strata {
            let events = self.events(stratum, &strata, history)?;
            let mut expected = self.delay.as_ref().map_or_else(
                || events.clone(),
                |delay| delay.reported(&events, &self.periods.spans, self.dating, stratum.window),
            );
            if self.exposure.column(Measure::Completeness).is_some() {
                expected.iter_mut().zip(self.in_force(&stratum.rows)).for_each(
                    |(expected, row)| *expected *= row.get(Measure::Completeness).unwrap_or(1.0),
                );
            }
            let levels = self.joint.of_doses(stratum.rows[0]);
            let own_site = site.filter(|_| reported.is_some()).map(|d| stratum.rows[0].strata[d]);
            let own = cells.entry(levels.clone()).or_insert_with(|| vec![None; looks]);
            for t in (0..expected.len()).filter(|&t| {
                reported.as_ref().is_none_or(|reported| reported.contains(&(t, own_site)))
            }) {
                let (cell, all) = own[t].get_or_insert_with(|| {
                    (
                        Cell {
                            look: t,
                            strata: levels.clone(),
                            line: stratum.rows[0].line,
                            ..Cell::default()
                        },
                        0.0,
                    )
                });
                let add = |sum: Option<f64>, amounts: &Option<Vec<f64>>| {
                    amounts.as_ref().map(|amounts| amounts[t] + sum.unwrap_or(0.0))
                };
                cell.doses = add(cell.doses, &stratum.doses);
                cell.person_days = add(cell.person_days, &stratum.person_days);
                if stratum.limits.is_some() || cell.expected_limits.is_some() {
                    let before = cell.expected_limits.unwrap_or([cell.expected; 2]);
                    let factors = stratum.limits.unwrap_or([1.0; 2]);
                    cell.expected_limits =
                        Some([0, 1].map(|end| before[end] + factors[end] * expected[t]));
                }
                cell.expected += expected[t];
                *all += events[t];
                let base = unit
                    .and_then(|unit| unit.base(cell.person_days, cell.doses))
                    .filter(|&base| base != 0.0);
                cell.rate =
                    unit.zip(base).map(|(unit, base)| unit.with(*all / base)).or(stratum.rates[t]);
                cell.completeness =
                    (*all != 0.0 && *all != cell.expected).then(|| cell.expected / *all);
            }
        }
        self.add_events(rows, &mut cells)?;
        tally.first_seen = rows.iter().map(|row| (row.line, self.joint.of_counts(row))).collect();
        tally.cells = cells.into_values().flatten().flatten().map(|(cell, _)| cell).collect();
        Ok(())
    }

    fn add_events(&mut self, rows: &[&Record], cells: &mut ByStratum) -> Result<()> {
        let (counts, mut unknown) = (&self.tables.counts, BTreeMap::<&str, f64>::new());
        let dosed: HashSet<Vec<usize>> = cells.keys().cloned().collect();
        for row in rows {
            let (Some(t), observed) =
                (self.periods.of_counts[row.look], row.get(Measure::Observed).unwrap_or(0.0))
            else {
                continue;
            };
            let levels = self.joint.of_counts(row);
            match self.joint.unknown(&levels) {
                _ if dosed.contains(&levels) => {}
                _ if observed == 0.0 => continue,
                Some(name) => *unknown.entry(name).or_default() += observed,
                None => {
                    let problem = say![
                        format!(
                            "there are events for {}, but no doses for it in ",
                            counts.stratum(row)
                        ),
                        self.exposure.named()
                    ];
                    return Err(counts
                        .error(row, Measure::Observed, problem)
                        .remedy("Add that stratum to the doses, spelt in the same way."));
                }
            }
            let own =
                cells.entry(levels.clone()).or_insert_with(|| vec![None; self.periods.list.len()]);
            let (cell, _) = own[t]
                .get_or_insert_with(|| (Cell { look: t, strata: levels, ..Cell::default() }, 0.0));
            cell.observed += observed;
            cell.line = row.line;
        }
        for (name, events) in unknown {
            let of = rows
                .first()
                .and_then(|row| counts.outcomes.shown.get(row.outcome))
                .map_or_else(String::new, |name| format!(" of {}", quoted(name)));
            self.account.warn(
                Concern::Strata,
                &counts.file,
                format!(
                    "kept {}{of} whose {name} is unknown, as belonging to the doses of any {name}",
                    count(events as usize, "event")
                ),
            );
        }
        Ok(())
    }

    /// The dating that the expected counts rest on, with a warning where it may not fit the counts.
    fn dating_used(self) -> Option<Dating> {
        let Tables { counts, settings, prepared, .. } = self.tables;
        let Some(window) = self.longest else {
            return (self.delay.is_some() || *prepared).then_some(self.dating);
        };
        let mut warn = |kind, words: Words| self.account.warn(kind, &counts.file, words);
        if let Some(stated) = counts.looks().dating().filter(|&stated| stated != self.dating) {
            let header = quoted(&counts.looks().header);
            let words = format!(
                "the header {header} says that events are counted by {stated}, but they were taken \
                 as counted by {}",
                self.dating
            );
            warn(Concern::Dates, words.into());
        }
        let last_dose =
            self.periods.list[self.periods.list.len() - 1].dates().map(|span| span.last);
        match self.dating {
            Dating::Vaccination
                if last_dose
                    .is_none_or(|day| day + window.last > settings.end.map_or(today(), day_of)) =>
            {
                let have = if last_dose.is_some() { "have" } else { "may have" };
                let words = format!(
                    "counted by vaccination, each dose's whole risk window is \
                    expected at once, but the latest windows {have} not ended; that can hide a \
                    risk, so prefer counts by onset"
                );
                warn(Concern::Dates, words.into());
            }
            Dating::Vaccination => {}
            _ if !self.periods.have_lengths() => {
                warn(
                    Concern::Periods,
                    say![
                        "the length of a look is not known, so each dose's whole risk window was \
                         expected at its look, which can hide a risk; give ",
                        Key::PeriodDays.such_as("N")
                    ],
                );
                return Some(Dating::Vaccination);
            }
            Dating::Report if self.delay.is_none() => {
                warn(
                    Concern::LateReports,
                    say![
                        "the events are counted by report, but with no table of delays each was \
                         expected in the period of its onset, which is too soon; give ",
                        Key::Completeness.such_as("FILE")
                    ],
                );
            }
            _ => {}
        }
        Some(self.dating)
    }
}
