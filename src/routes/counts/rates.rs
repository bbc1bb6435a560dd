//! The rate for each outcome, stratum and period. A rate's band serves every band inside it, and
//! finer rates are pooled by their person-time.

use super::periods::Periods;
use crate::error::{Error, Need, Result};
use crate::input::columns::Measure;
use crate::input::looks::LookKey;
use crate::input::rows::{Rates, Record, Records};
use crate::notice::{Concern, Words, say};
use crate::routes::doses::person_days;
use crate::routes::pooling::{as_in, choose};
use crate::routes::spans::{Beside, placements};
use crate::settings::{Key, Settings};
use crate::study::LookUnit;
use crate::study::calendar::calendar;
use crate::study::expected::Rate;
use crate::study::names::{is_everyone, is_unknown};
use crate::study::{Account, Band, Dimension};
use crate::text::{listed, nearest, quoted};

/// A rate of 1 in the unit of the table.
pub fn unit(rates: &Rates) -> Rate {
    let is_timed = [Measure::PersonDays, Measure::PersonYears]
        .iter()
        .any(|&m| rates.records.column(m).is_some());
    rates.unit.map_or(if is_timed { Rate::PerDay(1.0) } else { Rate::PerDose(1.0) }, |unit| {
        unit.rate(1.0).with(1.0)
    })
}

/// The index of an outcome in the rates. A table without outcomes serves them all.
pub fn outcome(rates: &Records, name: Option<&str>) -> Result<usize> {
    let known = &rates.outcomes;
    let refuse = |problem: String, remedy: Words| {
        Error::new(Concern::Rates, problem).in_file(&rates.file).remedy(remedy)
    };
    match name {
        _ if known.shown.is_empty() => Ok(0),
        None if known.shown.len() == 1 => Ok(0),
        None => Err(refuse(
            format!(
                "there are rates for {}, but the counts do not say which outcome they are",
                listed(known.shown.iter().map(|n| quoted(n)))
            ),
            say![
                "Name it with ",
                Key::Outcome.such_as("NAME"),
                ", or add an outcome column to the counts."
            ],
        )),
        Some(name) => known.find(name).ok_or_else(|| {
            let remedy = known
                .near(name)
                .or_else(|| nearest(name, known.shown.iter().map(String::as_str)))
                .map_or_else(
                    || "Add a row for it.".into(),
                    |near| {
                        format!(
                            "If {} is the same outcome, spell both alike. If not, add a row for \
                             it.",
                            quoted(near)
                        )
                    },
                );
            refuse(format!("there is no rate for the outcome {}", quoted(name)), remedy.into())
        }),
    }
}

/// The rows of the rates that serve a stratum, and the rate that they give.
#[derive(Debug, Clone)]
pub struct Found<'a> {
    pub rate: Rate,
    /// The limits of its interval, as multiples of it.
    pub limits: Option<[f64; 2]>,
    pub rows: Vec<&'a Record>,
}

/// Matches the rates with the strata of the table that holds the doses or person-time.
pub struct Matcher<'a> {
    rates: &'a Rates,
    other: &'a Records,
    /// For each dimension of the rates: its bands, and its place and bands in the other table.
    dimensions: Vec<(Bands, Option<(usize, Bands)>)>,
    /// For each period, the look of the rates that holds for it. Empty if the rates have no looks.
    looks: Vec<Option<usize>>,
    periods: &'a Periods,
}

type Bands = Vec<Option<Band>>;

fn looks(rates: &Records, periods: &Periods, settings: &Settings) -> Vec<Option<usize>> {
    let Some(timeline) = &rates.timeline else { return Vec::new() };
    let placed = placements(rates, false, Beside::default(), settings).into_iter().next();
    let look = |t: usize| {
        let middle = periods.list[t].span()?.middle();
        let by_days =
            placed.as_ref().filter(|placed| placed.dated == periods.list[t].dates().is_some());
        // Months or weeks with no year are those of any year.
        let by_season = || {
            let date = calendar(periods.list[t].dates()?.middle());
            let number = match timeline.noun {
                LookUnit::Month => date.month(),
                LookUnit::Week => date.iso_week_date().week().min(52),
                LookUnit::Look => return None,
            };
            timeline.place(LookKey::Number(number.into()))
        };
        by_days
            .and_then(|placed| placed.spans.iter().position(|span| span.contains(middle)))
            .or_else(by_season)
    };
    let alike = timeline.noun == periods.noun || timeline.noun == LookUnit::Look;
    (0..periods.list.len())
        .map(|t| {
            periods.keys[t]
                .filter(|_| alike)
                .and_then(|key| timeline.place(key))
                .or_else(|| look(t))
        })
        .collect()
}

impl<'a> Matcher<'a> {
    pub fn new(
        rates: &'a Rates,
        other: &'a Records,
        periods: &'a Periods,
        settings: &Settings,
    ) -> Self {
        let dimension = |own: &Dimension| {
            (own.bands(), other.dimension(&own.name).map(|d| (d, other.dimensions[d].bands())))
        };
        Self {
            rates,
            other,
            dimensions: rates.records.dimensions.iter().map(dimension).collect(),
            looks: looks(&rates.records, periods, settings),
            periods,
        }
    }

    pub fn varies_in_time(&self) -> bool {
        !self.looks.is_empty()
    }

    /// The rate, among an outcome's `rows`, for a record of the other table in a period.
    /// `None` if its stratum is unknown, and the rates give no overall one.
    pub fn find(
        &self,
        outcome: &str,
        rows: &[&'a Record],
        record: &Record,
        period: usize,
        account: &mut Account,
    ) -> Result<Option<Found<'a>>> {
        let records = &self.rates.records;
        let mut rows: Vec<&Record> = rows
            .iter()
            .copied()
            .filter(|r| self.looks.get(period).is_none_or(|&look| look == Some(r.look)))
            .collect();
        let missing = || {
            let at = if self.varies_in_time() {
                format!(" at look {}", quoted(&self.periods.list[period].label))
            } else {
                String::new()
            };
            let of =
                if outcome.is_empty() { String::new() } else { format!(" of {}", quoted(outcome)) };
            Error::new(
                Concern::Rates,
                say![
                    format!("there is no rate{of} for {}{at} in ", self.other.stratum(record)),
                    Words::path(&records.file)
                ],
            )
            .in_file(&self.other.file)
            .at_line(record.line)
        };
        // Strata that the other table has come first, so that an overall rate is sought only among
        // those that fit.
        let mut order: Vec<usize> = (0..self.dimensions.len()).collect();
        order.sort_by_key(|&d| {
            let name = &records.dimensions[d].name;
            // Of rates by age and rates by sex, those by age usually differ the more.
            (
                self.dimensions[d].1.is_none(),
                !Dimension::is_analysis(name),
                name != crate::study::AGE,
            )
        });
        for d in order {
            let dimension = &records.dimensions[d];
            let (bands, theirs) = &self.dimensions[d];
            let level = theirs.as_ref().map(|(place, bands)| {
                let own = &self.other.dimensions[*place];
                let level = record.strata[*place];
                (own.levels[level].as_str(), own.keys[level].as_str(), bands[level])
            });
            let mut present: Vec<usize> = rows.iter().map(|r| r.strata[d]).collect();
            present.sort_unstable();
            present.dedup();
            let chosen = self
                .levels(dimension, bands, &present, level, account)
                .map_err(|remedy| missing().remedy(remedy))?;
            rows.retain(|r| chosen.contains(&r.strata[d]));
            if chosen.len() > 1
                && (Dimension::is_analysis(&dimension.name)
                    || rows.iter().any(|r| self.weight(r).is_none()))
            {
                return match level {
                    Some((label, ..)) if is_unknown(label) => Ok(None),
                    Some((.., Some(_))) => Err(missing().remedy(
                        "The rates are in finer bands. Add their person_years, so that \
                                 they can be pooled, or give a rate for this band.",
                    )),
                    _ => Err(self.cannot_pool(dimension, chosen[0])),
                };
            }
            if chosen.len() > 1 && level.is_none() {
                account.warn(
                    Concern::Rates,
                    &records.file,
                    say![
                        format!("the rates differ by {}, but ", dimension.name),
                        self.other.named(),
                        " has no such column, so they were pooled by their person-time; that is \
                         right only if the vaccinated are like that population"
                    ],
                );
            }
        }
        let rates = rows.iter().map(|row| self.rate(row)).collect::<Result<Vec<_>>>()?;
        let rate = match rates[..] {
            [] => return Err(missing().remedy("Add a row for it to the rates.")),
            [only] => only,
            [first, ..] => {
                let weights = || rows.iter().filter_map(|row| self.weight(row));
                first.with(
                    weights().zip(&rates).map(|(weight, rate)| weight * rate.value()).sum::<f64>()
                        / weights().sum::<f64>(),
                )
            }
        };
        let relative = |limit| {
            let each = rows.iter().map(|row| {
                Some((row.get(limit)?, row.get(Measure::Rate)?, self.weight(row).unwrap_or(1.0)))
            });
            let sums = each
                .collect::<Option<Vec<_>>>()?
                .iter()
                .fold((0.0, 0.0), |sum, own| (sum.0 + own.0 * own.2, sum.1 + own.1 * own.2));
            Some(sums.0 / sums.1)
        };
        let limits = relative(Measure::Lower)
            .zip(relative(Measure::Upper))
            .filter(|&(lower, upper)| lower <= 1.0 && (1.0..f64::INFINITY).contains(&upper));
        Ok(Some(Found { rate, limits: limits.map(<[f64; 2]>::from), rows }))
    }

    fn cannot_pool(&self, dimension: &Dimension, example: usize) -> Error {
        let records = &self.rates.records;
        let name = &dimension.name;
        let choose = choose(records.header_of(name), &dimension.levels[example]);
        let remedy = if [crate::study::AGE, crate::study::SEX].contains(&name.as_str()) {
            say![
                format!(
                    "Add that column there, or add a rate whose {name} is \"all\". If the data \
                         are of one group only, name it, "
                ),
                as_in(choose),
                "."
            ]
        } else {
            say!["Choose one, ", as_in(choose), ", or add that column there."]
        };
        Error::new(
            Concern::Rates,
            say![
                format!("the rates differ by {name}, but "),
                self.other.named(),
                " has no such column"
            ],
        )
        .in_file(&records.file)
        .remedy(remedy)
        .needing(Need::Mapping)
    }

    /// The levels of the rates that serve a level of the other table. The error is a remedy.
    fn levels(
        &self,
        dimension: &Dimension,
        bands: &Bands,
        present: &[usize],
        level: Option<(&str, &str, Option<Band>)>,
        account: &mut Account,
    ) -> Result<Vec<usize>, String> {
        let all_ages = Band::starting_at(&[0]).pop();
        let everyone = present.iter().copied().find(|&own| is_everyone(&dimension.levels[own]));
        let banded = || present.iter().filter_map(|&own| Some((own, bands[own]?)));
        let is_union = |own: usize| {
            bands[own].is_some_and(|band| band.is_union_of(banded().map(|other| other.1)))
        };
        let overall = || {
            everyone
                .or_else(|| present.iter().copied().find(|&own| bands[own] == all_ages))
                .map_or_else(
                    || present.iter().copied().filter(|&own| !is_union(own)).collect(),
                    |own| vec![own],
                )
        };
        let Some((label, key, band)) = level else { return Ok(overall()) };
        if let Some(own) = present.iter().copied().find(|&own| dimension.keys[own] == key) {
            return Ok(vec![own]);
        }
        if is_unknown(label) || is_everyone(label) {
            if is_unknown(label) {
                account.warn(
                    Concern::Rates,
                    &self.other.file,
                    format!(
                        "where the {} is unknown, events were kept and person-time took the \
                         overall rate",
                        dimension.name
                    ),
                );
            }
            return Ok(overall());
        }
        if let Some(band) = band {
            let narrowest =
                banded().filter(|own| own.1.holds(band)).min_by_key(|own| own.1.months());
            if band.is_union_of(banded().map(|own| own.1))
                && narrowest.is_none_or(|own| own.1 != band)
            {
                let inside = |own: &(usize, Band)| band.holds(own.1) && !is_union(own.0);
                let parts: Vec<usize> = banded().filter(inside).map(|own| own.0).collect();
                let is_weighted = [Measure::PersonYears, Measure::PersonDays, Measure::Doses]
                    .iter()
                    .any(|&m| self.rates.records.column(m).is_some());
                if is_weighted || narrowest.is_none() {
                    account.remark(
                        Concern::Rates,
                        &self.rates.records.file,
                        format!(
                            "the rates inside the band {} were pooled by their person-time",
                            quoted(label)
                        ),
                    );
                    return Ok(parts);
                }
            }
            if let Some((own, _)) = narrowest {
                return Ok(vec![own]);
            }
            if let Some((own, _)) = banded().find(|own| own.1.overlaps(band)) {
                return Err(format!(
                    "The rates have {}, which overlaps it only in part. Give a rate for this band, \
                     or for one that holds it.",
                    quoted(&dimension.levels[own])
                ));
            }
        }
        let own = everyone.ok_or("Add that stratum to the rates, spelt in the same way.")?;
        if present.len() > 1 {
            account.warn(
                Concern::Rates,
                &self.rates.records.file,
                format!(
                    "there is no rate for the {} {}, so it took the overall rate",
                    dimension.name,
                    quoted(label)
                ),
            );
        }
        Ok(vec![own])
    }

    /// The person-time or doses behind a row's rate.
    fn weight(&self, row: &Record) -> Option<f64> {
        unit(self.rates)
            .base(person_days(row), row.get(Measure::Doses))
            .filter(|&weight| weight > 0.0)
    }

    fn rate(&self, row: &Record) -> Result<Rate> {
        if let Some(unit) = self.rates.unit {
            return Ok(unit.rate(row.get(Measure::Rate).unwrap_or(0.0)));
        }
        let weight = self.weight(row).ok_or_else(|| {
            self.rates
                .records
                .error(row, Measure::PersonYears, "a rate cannot come from no person-time")
                .remedy("Correct the row, or remove it.")
        })?;
        Ok(unit(self.rates).with(row.get(Measure::Observed).unwrap_or(0.0) / weight))
    }
}
