//! The RR of each level of each stratum, and whether they differ.

use super::histories::{self, Share};
use crate::analysis::dispersion;
use crate::analysis::model::Modelled;
use crate::analysis::results::look::Carrier;
use crate::analysis::results::review::{Breakdown, Level};
use crate::stats::numeric::normal_tail;
use crate::stats::{Curve, Estimate, Exposure};
use crate::study::cell::{self, Cell};
use crate::study::{Counts, Dimension, Observation, SITE, Study};
use statrs::distribution::{ChiSquared, ContinuousCDF};
use std::collections::BTreeMap;

/// Below this multiple of the margin, an estimate is not called raised.
const UNRAISED: f64 = 1.25;

/// One way to divide a series.
struct Division {
    by: String,
    is_crossed: bool,
    parts: Vec<Part>,
}

/// One level of a division.
struct Part {
    /// As the data spell it.
    name: String,
    /// In words that stand alone.
    words: String,
    strata: Vec<(String, String)>,
    seen: Observation,
    /// Under the conditional model, what it has of each history.
    shares: Vec<Share>,
}

/// Adds up some cells as if they were one look. `factor` multiplies their expected count.
fn observation(cells: &[Cell], factor: f64) -> Option<Observation> {
    let binomial = cells.iter().any(|cell| cell.controls.is_some());
    let cells: Vec<Cell> = cells.iter().map(|cell| Cell { look: 0, ..cell.clone() }).collect();
    let events = cells.iter().map(|cell| cell.observed).sum::<f64>() as u64;
    // Events of unknown age or sex may have no expected count of their own.
    let unexpected = || Observation::of_counts(events, Exposure::Poisson { expected: 0.0 });
    let total = match cell::accumulate(&cells, 1, binomial) {
        Ok(mut looks) => looks.pop()??,
        Err(_) => unexpected(),
    };
    Some(total.scaled(factor.recip()))
}

/// Returns the divisions, each level with the dispersion of the whole.
fn divisions(series: &Modelled, study: &Study, look: usize) -> Vec<Division> {
    let mut all = plain_divisions(series, study, look);
    for part in all.iter_mut().flat_map(|division| &mut division.parts) {
        if let Ok(seen) = dispersion::observation(&series.settings, part.seen.clone()) {
            part.seen = seen;
        }
    }
    all
}

/// Divides a series that has no cells by its sites, if several have data.
fn by_site(series: &Modelled, look: usize) -> Option<Division> {
    let factor = series.factor();
    let latest = |(name, looks): &(String, Vec<Option<Observation>>)| {
        let seen = looks[..=look].iter().rev().flatten().next()?;
        Some(Part {
            name: name.clone(),
            words: Dimension::words(SITE, name),
            strata: vec![(SITE.into(), name.clone())],
            seen: seen.scaled(factor.recip()),
            shares: Vec::new(),
        })
    };
    let parts: Vec<_> = series.outcome.sites.iter().filter_map(latest).collect();
    (parts.len() > 1).then(|| Division { by: SITE.into(), is_crossed: false, parts })
}

/// Divides a series by each stratum that varies, and by each pair of those.
fn plain_divisions(series: &Modelled, study: &Study, look: usize) -> Vec<Division> {
    let cells = cell::so_far(&series.outcome.cells, look);
    let factor = series.factor();
    if cells.is_empty() {
        return by_site(series, look).into_iter().collect();
    }
    let shares = histories::shares(series, look, &cells);
    let varies = |&stratum: &usize| {
        cells.iter().any(|cell| cell.strata[stratum] != cells[0].strata[stratum])
    };
    let singles: Vec<usize> = (0..study.strata.len()).filter(varies).collect();
    let pairs = singles
        .iter()
        .flat_map(|&a| singles.iter().filter(move |&&b| b > a).map(move |&b| vec![a, b]));
    let divide = |by: Vec<usize>| {
        let mut groups: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
        for (place, cell) in cells.iter().enumerate() {
            let levels = by.iter().map(|&stratum| cell.strata[stratum]).collect();
            groups.entry(levels).or_default().push(place);
        }
        let part = |(levels, places): (Vec<usize>, Vec<usize>)| {
            let each = || by.iter().copied().zip(levels.iter().copied());
            let spelt: Vec<&str> = each()
                .map(|(stratum, level)| study.strata[stratum].levels[level].as_str())
                .collect();
            let members: Vec<Cell> = places.iter().map(|&i| cells[i].clone()).collect();
            let mut seen = observation(&members, factor)?;
            let shares =
                histories::merged(shares.iter().flat_map(|all| places.iter().map(|&i| &all[i])));
            if !shares.is_empty() {
                seen.curve = histories::curve(&shares);
            }
            let names = by.iter().map(|&stratum| study.strata[stratum].name.clone());
            Some(Part {
                name: spelt.join(", "),
                words: named(&study.strata, each()),
                strata: names.zip(spelt.iter().map(|&level| level.into())).collect(),
                seen,
                shares,
            })
        };
        let names: Vec<&str> =
            by.iter().map(|&stratum| study.strata[stratum].name.as_str()).collect();
        Division {
            by: names.join(" × "),
            is_crossed: by.len() > 1,
            parts: groups.into_iter().filter_map(part).collect(),
        }
    };
    singles.iter().map(|&stratum| vec![stratum]).chain(pairs).map(divide).collect()
}

/// Returns the curve of each site that has data by a look.
pub fn site_curves(series: &Modelled, study: &Study, look: usize) -> Vec<Curve> {
    let sites = &series.outcome.sites;
    let mut curves: Vec<Curve> = if sites.len() > 1 {
        let latest = |(_, looks): &(String, Vec<Option<Observation>>)| {
            let seen = looks[..=look].iter().rev().flatten().next()?;
            Some(series.modelled(&[Some(seen.clone())]).ok()?.pop()??.curve)
        };
        sites.iter().filter_map(latest).collect()
    } else if study.strata.iter().any(|stratum| stratum.name == SITE && stratum.levels.len() > 1) {
        // A record keeps the sites of counts in its cells alone.
        let by_site =
            divisions(series, study, look).into_iter().find(|division| division.by == SITE);
        by_site.map(|division| division.curves()).unwrap_or_default()
    } else {
        Vec::new()
    };
    curves.retain(|curve| !curve.is_flat());
    curves
}

/// Returns the p-value of the likelihood-ratio test of one RR for all these curves.
pub fn heterogeneity_p(curves: &[Curve]) -> Option<f64> {
    let law = ChiSquared::new(curves.len().checked_sub(1)? as f64).ok()?;
    Some(deviance(curves)).filter(|deviance| deviance.is_finite()).map(|deviance| law.sf(deviance))
}

/// One part beside all the others of its division.
struct Contrast<'a> {
    part: &'a Part,
    rest: Curve,
    deviance: f64,
}

/// Returns twice the gain in log-likelihood from giving each curve its own RR.
fn deviance(curves: &[Curve]) -> f64 {
    let apart: f64 = curves.iter().map(Curve::summit).sum();
    (2.0 * (apart - Curve::sum(curves.into()).map_or(apart, |together| together.summit()))).max(0.0)
}

impl Division {
    /// Returns each part's shares of the histories, under the conditional model.
    fn shares(&self) -> Vec<&[Share]> {
        self.parts.iter().map(|part| &part.shares[..]).filter(|shares| !shares.is_empty()).collect()
    }

    /// Sets one part against all the others, if its RR is the higher.
    fn contrast(&self, place: usize) -> Option<Contrast<'_>> {
        let part = &self.parts[place];
        let others = || self.parts[..place].iter().chain(&self.parts[place + 1..]);
        let rest_shares = histories::merged(others().flat_map(|other| &other.shares));
        let is_conditional = !part.shares.is_empty() && !rest_shares.is_empty();
        let rest = if is_conditional {
            histories::curve(&rest_shares)
        } else {
            let curves = others().map(|other| other.seen.curve.clone());
            Curve::sum(curves.filter(|curve| !curve.is_flat()).collect())?
        };
        let curve = &part.seen.curve;
        let is_higher = !curve.is_flat() && !rest.is_flat() && curve.peak() > rest.peak();
        is_higher.then(|| {
            let deviance = if is_conditional {
                histories::deviance(&[&part.shares, &rest_shares])
            } else {
                deviance(&[curve.clone(), rest.clone()])
            };
            Contrast { part, rest, deviance }
        })
    }

    fn curves(&self) -> Vec<Curve> {
        self.parts
            .iter()
            .map(|part| part.seen.curve.clone())
            .filter(|curve| !curve.is_flat())
            .collect()
    }

    /// Returns the places of the parts that could stand out most. Setting each against the rest
    /// takes time as the square of their number, so among many only the highest by an approximation
    /// are tried.
    fn candidates(&self) -> Vec<usize> {
        const TRIED: usize = 32;
        let mut places: Vec<usize> = (0..self.parts.len()).collect();
        if let Some(together) = (places.len() > TRIED).then(|| Curve::sum(self.curves())).flatten()
        {
            let common = together.peak().clamp(-20.0, 20.0);
            let whole = together.shape(common).information;
            let excess = |curve: &Curve| {
                let shape = curve.shape(common);
                let gain = curve.summit() - curve.at(common);
                if shape.slope > 0.0 {
                    gain / (1.0 - shape.information / whole).max(1e-9)
                } else {
                    0.0
                }
            };
            let excesses: Vec<f64> =
                self.parts.iter().map(|part| excess(&part.seen.curve)).collect();
            places.sort_by(|&a, &b| excesses[b].total_cmp(&excesses[a]));
            places.truncate(TRIED);
            places.sort_unstable();
        }
        places
    }

    fn breakdown(&self, confidence: f64) -> Breakdown {
        let curves = self.curves();
        let common =
            Curve::sum(curves.clone()).map_or(0.0, |together| together.peak().clamp(-20.0, 20.0));
        let level = |Part { name, strata, seen, .. }: &Part| {
            let estimate = Estimate::new(&seen.curve, confidence);
            let counts = seen.counts.as_ref();
            let controls = |counts: &Counts| {
                matches!(counts.exposure, Exposure::Binomial(_))
                    .then(|| counts.exposure.max_count() - counts.observed)
            };
            Level {
                name: name.clone(),
                strata: strata.clone(),
                observed: counts.map(|counts| counts.observed),
                controls: counts.and_then(controls),
                expected: counts.map(|counts| counts.exposure.expected()),
                rr: estimate.map(|estimate| estimate.beta.exp()).filter(|rr| rr.is_finite()),
                lower: estimate.map(|estimate| estimate.lower.exp()),
                upper: estimate.map(|estimate| estimate.upper.exp()),
            }
        };
        let shares = self.shares();
        let (levels, gain) = if shares.is_empty() {
            (curves.len(), deviance(&curves))
        } else {
            (shares.len(), histories::deviance(&shares))
        };
        Breakdown {
            by: self.by.clone(),
            heterogeneity_p: ChiSquared::new(levels as f64 - 1.0).ok().map(|law| law.sf(gain)),
            sparse: curves
                .iter()
                .any(|curve| curve.knots().is_empty() && curve.shape(common).information < 5.0),
            levels: self.parts.iter().map(level).collect(),
        }
    }
}

/// Returns the breakdowns by each stratum, and then those by each pair.
pub(super) fn breakdowns(
    series: &Modelled,
    study: &Study,
    look: usize,
) -> (Vec<Breakdown>, Vec<Breakdown>) {
    let all = divisions(series, study, look);
    let of = |crossed| {
        all.iter()
            .filter(|division| division.is_crossed == crossed)
            .map(|division| division.breakdown(series.settings.level))
            .collect()
    };
    (of(false), of(true))
}

/// Returns the group that stands out most, if it does so by more than trying them all would
/// explain.
pub fn carrier(series: &Modelled, study: &Study, look: usize) -> Option<Carrier> {
    let all = divisions(series, study, look);
    let groups: Vec<(&Division, usize)> = all
        .iter()
        .flat_map(|division| division.candidates().into_iter().map(move |i| (division, i)))
        .collect();
    let contrasts = groups.iter().rev().filter_map(|&(division, i)| division.contrast(i));
    let Contrast { part, rest, deviance } =
        contrasts.max_by(|a, b| a.deviance.total_cmp(&b.deviance))?;
    let curve = &part.seen.curve;
    let groups_tried: usize = all.iter().map(|division| division.parts.len()).sum();
    let stands_out = normal_tail(deviance.sqrt()) * groups_tried as f64 <= 0.05;
    let margin = series.settings.margin.ln();
    let here = Estimate::new(curve, series.settings.level);
    (stands_out && here?.lower > margin).then(|| Carrier {
        group: part.words.clone(),
        is_alone: rest.peak() < margin + UNRAISED.ln(),
        rr: curve.peak().exp(),
        rr_elsewhere: rest.peak().exp(),
    })
}

/// Returns the words for a cell's levels of some strata.
pub(super) fn named(strata: &[Dimension], levels: impl Iterator<Item = (usize, usize)>) -> String {
    levels
        .map(|(stratum, level)| {
            Dimension::words(&strata[stratum].name, &strata[stratum].levels[level])
        })
        .collect::<Vec<_>>()
        .join(", ")
}
