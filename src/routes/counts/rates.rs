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
use crate::study::calendar::calendar;
use crate::study::expected::Rate;
use crate::study::names::{is_everyone, is_unknown};
use crate::study::{AGE, Account, Band, Dimension, LookUnit, SEX};
use crate::text::{listed, nearest, quoted};

/// Returns a rate of 1 in the unit of the table.
pub fn unit(rates: &Rates) -> Rate {
    let is_timed = [Measure::PersonDays, Measure::PersonYears]
        .iter()
        .any(|&m| rates.records.column(m).is_some());
    rates.unit.map_or(if is_timed { Rate::PerDay(1.0) } else { Rate::PerDose(1.0) }, |unit| {
        unit.rate(1.0).with(1.0)
    })
}

/// Returns the index of an outcome in the rates. A table without outcomes serves them all.
pub fn outcome(rates: &Records, name: Option<&str>) -> Result<usize> {
    let known = &rates.outcomes;
    if known.shown.is_empty() || (name.is_none() && known.shown.len() == 1) {
        return Ok(0);
    }
    let refuse = |problem: String| Error::new(Concern::Rates, problem).in_file(&rates.file);
    let Some(name) = name else {
        let problem = format!(
            "there are rates for {}, but the counts do not say which outcome they are",
            listed(known.shown.iter().map(|name| quoted(name)))
        );
        let remedy = say![
            "Name it with ",
            Key::Outcome.such_as("NAME"),
            ", or add an outcome column to the counts."
        ];
        return Err(refuse(problem).remedy(remedy));
    };
    known.find(name).ok_or_else(|| {
        let near =
            known.near(name).or_else(|| nearest(name, known.shown.iter().map(String::as_str)));
        let remedy = match near {
            Some(near) => format!(
                "If {} is the same outcome, spell both alike. If not, add a row for it.",
                quoted(near)
            ),
            None => "Add a row for it.".into(),
        };
        refuse(format!("there is no rate for the outcome {}", quoted(name))).remedy(remedy)
    })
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
    /// One for each dimension of the rates.
    dimensions: Vec<Link>,
    /// For each period, the look of the rates that holds for it. Empty if the rates have no looks.
    looks: Vec<Option<usize>>,
    periods: &'a Periods,
}

/// The age band that each level of a stratum is, if it is one.
type Bands = Vec<Option<Band>>;

/// How a stratum of the rates stands to the other table.
struct Link {
    bands: Bands,
    /// Its place and its bands in the other table, if that has it.
    in_other: Option<(usize, Bands)>,
}

/// The level of a stratum for which a rate is sought.
#[derive(Clone, Copy)]
struct Level<'a> {
    label: &'a str,
    key: &'a str,
    band: Option<Band>,
}

/// The levels of one stratum that the rates offer for an outcome.
struct Offer<'a> {
    dimension: &'a Dimension,
    bands: &'a [Option<Band>],
    present: Vec<usize>,
}

impl Offer<'_> {
    fn find(&self, is_wanted: impl Fn(usize) -> bool) -> Option<usize> {
        self.present.iter().copied().find(|&level| is_wanted(level))
    }

    fn everyone(&self) -> Option<usize> {
        self.find(|level| is_everyone(&self.dimension.levels[level]))
    }

    /// Returns the levels that are age bands, each with its band.
    fn banded(&self) -> impl Iterator<Item = (usize, Band)> + Clone {
        self.present.iter().filter_map(|&level| Some((level, self.bands[level]?)))
    }

    /// Whether finer bands on offer make up this one.
    fn makes_up(&self, band: Band) -> bool {
        band.is_union_of(self.banded().map(|(_, part)| part))
    }

    /// Returns the level for everyone, or else the levels that together are everyone.
    fn overall(&self) -> Vec<usize> {
        let all_ages = Band::starting_at(&[0]).pop();
        if let Some(level) =
            self.everyone().or_else(|| self.find(|level| self.bands[level] == all_ages))
        {
            return vec![level];
        }
        let is_union = |level: usize| self.bands[level].is_some_and(|band| self.makes_up(band));
        self.present.iter().copied().filter(|&level| !is_union(level)).collect()
    }
}

/// Returns for each period the look of the rates that holds for it: by name, by days or by season.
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
    let by_name = |t: usize| timeline.place(periods.keys[t].filter(|_| alike)?);
    (0..periods.list.len()).map(|t| by_name(t).or_else(|| look(t))).collect()
}

impl<'a> Matcher<'a> {
    pub fn new(
        rates: &'a Rates,
        other: &'a Records,
        periods: &'a Periods,
        settings: &Settings,
    ) -> Self {
        let link = |dimension: &Dimension| Link {
            bands: dimension.bands(),
            in_other: other.dimension(&dimension.name).map(|d| (d, other.dimensions[d].bands())),
        };
        Self {
            rates,
            other,
            dimensions: rates.records.dimensions.iter().map(link).collect(),
            looks: looks(&rates.records, periods, settings),
            periods,
        }
    }

    pub fn varies_in_time(&self) -> bool {
        !self.looks.is_empty()
    }

    /// Finds the rate, among an outcome's `rows`, for a record of the other table in a period.
    /// Returns `None` if its stratum is unknown, and the rates give no overall one.
    pub fn find(
        &self,
        outcome: &str,
        rows: &[&'a Record],
        record: &Record,
        period: usize,
        account: &mut Account,
    ) -> Result<Option<Found<'a>>> {
        let records = &self.rates.records;
        let is_in_period =
            |row: &&Record| self.looks.get(period).is_none_or(|&look| look == Some(row.look));
        let mut rows: Vec<&Record> = rows.iter().copied().filter(is_in_period).collect();
        let missing = || self.no_rate(outcome, record, period);
        for d in self.order_of_strata() {
            let dimension = &records.dimensions[d];
            let level = self.level_of(record, d);
            let mut present: Vec<usize> = rows.iter().map(|row| row.strata[d]).collect();
            present.sort_unstable();
            present.dedup();
            let offer = Offer { dimension, bands: &self.dimensions[d].bands, present };
            let chosen =
                self.levels(&offer, level, account).map_err(|remedy| missing().remedy(remedy))?;
            rows.retain(|row| chosen.contains(&row.strata[d]));
            if chosen.len() <= 1 {
                continue;
            }
            let lacks_weights = rows.iter().any(|row| self.weight(row).is_none());
            if Dimension::is_analysis(&dimension.name) || lacks_weights {
                return match level {
                    Some(level) if is_unknown(level.label) => Ok(None),
                    Some(level) if level.band.is_some() => Err(missing().remedy(
                        "The rates are in finer bands. Add their person_years, so that they can \
                         be pooled, or give a rate for this band.",
                    )),
                    _ => Err(self.cannot_pool(dimension, chosen[0])),
                };
            }
            if level.is_none() {
                let words = say![
                    format!("the rates differ by {}, but ", dimension.name),
                    self.other.named(),
                    " has no such column, so they were pooled by their person-time; that is right \
                     only if the vaccinated are like that population"
                ];
                account.warn(Concern::Rates, &records.file, words);
            }
        }
        let Some(rate) = self.pooled(&rows)? else {
            return Err(missing().remedy("Add a row for it to the rates."));
        };
        Ok(Some(Found { rate, limits: self.limits(&rows), rows }))
    }

    /// Returns the order in which the strata narrow the rows. Those that the other table has come
    /// first, so that an overall rate is sought only among the rows that fit.
    fn order_of_strata(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.dimensions.len()).collect();
        order.sort_by_key(|&d| {
            let name = &self.rates.records.dimensions[d].name;
            // Of rates by age and rates by sex, those by age usually differ the more.
            (self.dimensions[d].in_other.is_none(), !Dimension::is_analysis(name), name != AGE)
        });
        order
    }

    /// Returns a record's level of stratum `d` of the rates, if the other table has that stratum.
    fn level_of(&self, record: &Record, d: usize) -> Option<Level<'a>> {
        let (place, bands) = self.dimensions[d].in_other.as_ref()?;
        let dimension = &self.other.dimensions[*place];
        let level = record.strata[*place];
        Some(Level {
            label: &dimension.levels[level],
            key: &dimension.keys[level],
            band: bands[level],
        })
    }

    /// Returns the weighted mean of the rates on these rows, unless there are none.
    fn pooled(&self, rows: &[&Record]) -> Result<Option<Rate>> {
        let rates = rows.iter().map(|row| self.rate(row)).collect::<Result<Vec<_>>>()?;
        let [first, _, ..] = rates[..] else { return Ok(rates.first().copied()) };
        let weights = || rows.iter().filter_map(|row| self.weight(row));
        let events: f64 = weights().zip(&rates).map(|(weight, rate)| weight * rate.value()).sum();
        Ok(Some(first.with(events / weights().sum::<f64>())))
    }

    /// Returns the limits of the pooled rate as multiples of it, if every row has sound ones.
    fn limits(&self, rows: &[&Record]) -> Option<[f64; 2]> {
        let relative = |limit: Measure| {
            let mut at_limit = 0.0;
            let mut at_rate = 0.0;
            for row in rows {
                let weight = self.weight(row).unwrap_or(1.0);
                at_limit += row.get(limit)? * weight;
                at_rate += row.get(Measure::Rate)? * weight;
            }
            Some(at_limit / at_rate)
        };
        let lower = relative(Measure::Lower)?;
        let upper = relative(Measure::Upper)?;
        (lower <= 1.0 && (1.0..f64::INFINITY).contains(&upper)).then_some([lower, upper])
    }

    /// Returns the error for a record that no rate serves, to which the caller adds a remedy.
    fn no_rate(&self, outcome: &str, record: &Record, period: usize) -> Error {
        let at = if self.varies_in_time() {
            format!(" at look {}", quoted(&self.periods.list[period].label))
        } else {
            String::new()
        };
        let of =
            if outcome.is_empty() { String::new() } else { format!(" of {}", quoted(outcome)) };
        let problem = say![
            format!("there is no rate{of} for {}{at} in ", self.other.stratum(record)),
            Words::path(&self.rates.records.file)
        ];
        Error::new(Concern::Rates, problem).in_file(&self.other.file).at_line(record.line)
    }

    /// Returns the error for rates that differ by a stratum which the other table lacks.
    fn cannot_pool(&self, dimension: &Dimension, example: usize) -> Error {
        let records = &self.rates.records;
        let name = &dimension.name;
        let choose = choose(records.header_of(name), &dimension.levels[example]);
        let remedy = if [AGE, SEX].contains(&name.as_str()) {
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

    /// Returns the levels of the rates that serve a level of the other table. The error is a
    /// remedy.
    fn levels(
        &self,
        offer: &Offer,
        level: Option<Level>,
        account: &mut Account,
    ) -> Result<Vec<usize>, String> {
        let Some(Level { label, key, band }) = level else { return Ok(offer.overall()) };
        let name = &offer.dimension.name;
        if let Some(same) = offer.find(|level| offer.dimension.keys[level] == key) {
            return Ok(vec![same]);
        }
        if is_unknown(label) {
            let words = format!(
                "where the {name} is unknown, events were kept and person-time took the overall \
                 rate"
            );
            account.warn(Concern::Rates, &self.other.file, words);
            return Ok(offer.overall());
        }
        if is_everyone(label) {
            return Ok(offer.overall());
        }
        if let Some(band) = band {
            if let Some(levels) = self.levels_for_band(offer, band, label, account) {
                return Ok(levels);
            }
            if let Some((level, _)) = offer.banded().find(|(_, other)| other.overlaps(band)) {
                return Err(format!(
                    "The rates have {}, which overlaps it only in part. Give a rate for this band, \
                     or for one that holds it.",
                    quoted(&offer.dimension.levels[level])
                ));
            }
        }
        let everyone =
            offer.everyone().ok_or("Add that stratum to the rates, spelt in the same way.")?;
        if offer.present.len() > 1 {
            let label = quoted(label);
            let words =
                format!("there is no rate for the {name} {label}, so it took the overall rate");
            account.warn(Concern::Rates, &self.rates.records.file, words);
        }
        Ok(vec![everyone])
    }

    /// Returns the finer bands that make up an age band, or else the narrowest that holds it.
    fn levels_for_band(
        &self,
        offer: &Offer,
        band: Band,
        label: &str,
        account: &mut Account,
    ) -> Option<Vec<usize>> {
        let records = &self.rates.records;
        let wider = offer.banded().filter(|(_, other)| other.holds(band));
        let narrowest = wider.min_by_key(|(_, other)| other.months());
        let weights = [Measure::PersonYears, Measure::PersonDays, Measure::Doses];
        let is_weighted = weights.iter().any(|&measure| records.column(measure).is_some());
        if offer.makes_up(band) && narrowest.is_none_or(|(_, other)| other != band && is_weighted) {
            let label = quoted(label);
            let words =
                format!("the rates inside the band {label} were pooled by their person-time");
            account.remark(Concern::Rates, &records.file, words);
            let parts =
                offer.banded().filter(|&(_, part)| band.holds(part) && !offer.makes_up(part));
            return Some(parts.map(|(level, _)| level).collect());
        }
        narrowest.map(|(level, _)| vec![level])
    }

    /// Returns the person-time or doses behind a row's rate.
    fn weight(&self, row: &Record) -> Option<f64> {
        unit(self.rates)
            .base(person_days(row), row.get(Measure::Doses))
            .filter(|&weight| weight > 0.0)
    }

    /// Returns the rate that a row states, or that its events and person-time give.
    fn rate(&self, row: &Record) -> Result<Rate> {
        if let Some(unit) = self.rates.unit {
            return Ok(unit.rate(row.get(Measure::Rate).unwrap_or(0.0)));
        }
        let Some(weight) = self.weight(row) else {
            let problem = "a rate cannot come from no person-time";
            let error = self.rates.records.error(row, Measure::PersonYears, problem);
            return Err(error.remedy("Correct the row, or remove it."));
        };
        Ok(unit(self.rates).with(row.get(Measure::Observed).unwrap_or(0.0) / weight))
    }
}
