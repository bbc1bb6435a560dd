//! Age bands and sex: the strata that reports and doses are counted in.

use crate::error::{Error, Result};
use crate::input::reports::report::{Reason, Report, Sex};
use crate::input::rows::{Record, Records};
use crate::notice::{Concern, Words, say};
use crate::settings::preparing::AgeBands;
use crate::settings::{Key, Settings};
use crate::study::names::{is_everyone, is_unknown};
use crate::study::{AGE, Band, SEX, UNKNOWN};
use crate::text::quoted;

/// Each list is empty if that stratum is not used, and ends with `None` if some are unknown.
#[derive(Debug, Clone, Default)]
pub struct Strata {
    pub bands: Vec<Option<(Band, String)>>,
    pub sexes: Vec<Option<Sex>>,
}

/// The finest bands that a table of doses or rates has.
fn bands_of(table: &Records) -> Result<Vec<(Band, String)>> {
    let Some(ages) = table.dimension(AGE).map(|d| &table.dimensions[d]) else {
        return Ok(Vec::new());
    };
    let band = |(band, label): (Option<Band>, &String)| {
        band.map(|band| (band, label.clone())).ok_or_else(|| {
            Error::new(Concern::Strata, format!("{} is not an age band", quoted(label)))
                .in_file(&table.file)
                .remedy("Write bands as 18-39 and 65+.")
        })
    };
    let levels = ages
        .bands()
        .into_iter()
        .zip(&ages.levels)
        .filter(|level| !is_everyone(level.1) && !is_unknown(level.1));
    let all: Vec<_> = levels.map(band).collect::<Result<_>>()?;
    let mut bands: Vec<_> = all
        .iter()
        .filter(|own| !own.0.is_union_of(all.iter().map(|other| other.0)))
        .cloned()
        .collect();
    bands.sort();
    if let Some([a, b]) = bands.windows(2).find(|pair| pair[0].0.overlaps(pair[1].0)) {
        return Err(Error::new(
            Concern::Strata,
            format!("the age bands {} and {} overlap", quoted(&a.1), quoted(&b.1)),
        )
        .in_file(&table.file)
        .remedy(say!["Give each age one band, or choose ", Key::AgeBands.ask(), "."]));
    }
    Ok(bands)
}

/// The bands of the rates, if those of the doses fit inside them; otherwise those of the doses.
fn given_bands(doses: Option<&Records>, rates: Option<&Records>) -> Result<Vec<(Band, String)>> {
    let of_rates = rates.map_or(Ok(Vec::new()), bands_of);
    let Some(of_doses) = doses.map(bands_of).transpose()? else { return of_rates };
    let fit = |wider: &Vec<(Band, String)>| {
        !of_doses.is_empty()
            && of_doses.iter().all(|own| wider.iter().any(|band| band.0.holds(own.0)))
    };
    Ok(of_rates.ok().filter(fit).unwrap_or(of_doses))
}

impl Strata {
    /// `keeps` says whether reports of unknown age, and of unknown sex, get a stratum.
    pub fn new(
        settings: &Settings,
        doses: Option<&Records>,
        rates: Option<&Records>,
        reports: &[Report],
        keeps: [bool; 2],
    ) -> Result<Self> {
        let live = || reports.iter().filter(|r| r.dropped.is_none());
        let firsts = match &settings.age_bands {
            None | Some(AgeBands::None) => Vec::new(),
            Some(AgeBands::Width(width)) => (0..=80.max(*width)).step_by(*width as usize).collect(),
            Some(AgeBands::From(firsts)) => firsts.clone(),
            Some(AgeBands::Quantiles(bands)) => {
                let mut ages: Vec<u32> =
                    live().filter_map(|r| r.age).map(|age| age as u32).collect();
                ages.sort_unstable();
                let cuts = (1..*bands as usize)
                    .filter_map(|i| ages.get(i * ages.len() / *bands as usize).copied());
                let mut firsts: Vec<u32> = std::iter::once(0).chain(cuts).collect();
                firsts.dedup();
                firsts
            }
        };
        let bands = if settings.age_bands.is_none() {
            given_bands(doses, rates)?
        } else {
            Band::starting_at(&firsts).into_iter().map(|band| (band, band.label())).collect()
        };
        let dosed = |name: &str, key: &str| {
            doses.is_some_and(|t| {
                t.dimension(name).is_some_and(|d| t.dimensions[d].keys.iter().any(|own| own == key))
            })
        };
        let unknown_age = !bands.is_empty()
            && keeps[0]
            && (dosed(AGE, UNKNOWN) || live().any(|r| r.age.is_none()));
        let is_used = |sex: &Option<Sex>| match sex {
            Some(Sex::Other) => dosed(SEX, "other") || live().any(|r| r.sex == *sex),
            Some(_) => true,
            None => keeps[1] && (dosed(SEX, UNKNOWN) || live().any(|r| r.sex.is_none())),
        };
        let sexes = Sex::ALL
            .map(Some)
            .into_iter()
            .chain([None])
            .filter(|sex| settings.by_sex && is_used(sex))
            .collect();
        Ok(Self {
            bands: bands.into_iter().map(Some).chain(unknown_age.then_some(None)).collect(),
            sexes,
        })
    }

    pub fn count(&self) -> usize {
        self.bands.len().max(1) * self.sexes.len().max(1)
    }

    fn band(&self, ages: Option<Band>) -> Option<usize> {
        let holds = |own: &Option<(Band, String)>| {
            own.as_ref()
                .zip(ages)
                .map_or(own.is_none() && ages.is_none(), |(own, ages)| own.0.holds(ages))
        };
        if self.bands.is_empty() { Some(0) } else { self.bands.iter().position(holds) }
    }

    fn sex(&self, sex: Option<Sex>) -> Option<usize> {
        if self.sexes.is_empty() { Some(0) } else { self.sexes.iter().position(|&own| own == sex) }
    }

    pub fn of(&self, report: &Report) -> Result<usize, Reason> {
        let band = self.band(report.age.map(Band::at)).ok_or(if report.age.is_some() {
            Reason::NoStratum
        } else {
            Reason::NoAge
        })?;
        Ok(band * self.sexes.len().max(1) + self.sex(report.sex).ok_or(Reason::NoSex)?)
    }

    /// The stratum of a row of doses; `None` if the bands leave it out.
    pub fn of_doses(&self, table: &Records, row: &Record) -> Result<Option<usize>> {
        let level =
            |name: &str| table.dimension(name).map(|d| (&table.dimensions[d], row.strata[d]));
        let refuse = |problem: String, remedy: Words| {
            Err(Error::new(Concern::Strata, problem)
                .in_file(&table.file)
                .at_line(row.line)
                .remedy(remedy))
        };
        let age = level(AGE).map(|(ages, level)| (ages.bands()[level], &ages.levels[level]));
        match age.filter(|(band, label)| band.is_some() || is_unknown(label)) {
            None if !self.bands.is_empty() => {
                return refuse(
                    "the reports are counted by age, but these doses have no age band".into(),
                    say!["Add an age_group column, or give ", Key::AgeBands.set_to("none"), "."],
                );
            }
            Some((Some(own), label))
                if self
                    .bands
                    .iter()
                    .flatten()
                    .any(|(band, _)| band.overlaps(own) && !band.holds(own)) =>
            {
                return refuse(
                    format!("the doses for ages {label} do not fit inside one of the age bands"),
                    say![
                        "Drop ",
                        Key::AgeBands.reset(),
                        " to use those of the doses, or give bands that join them."
                    ],
                );
            }
            _ if !self.sexes.is_empty() && level(SEX).is_none() => {
                return refuse(
                    "the reports are counted by sex, but these doses are not".into(),
                    say!["Add a sex column, or drop ", Key::BySex.reset(), "."],
                );
            }
            _ => {}
        }
        let sex = level(SEX).and_then(|(sexes, level)| Sex::of(&sexes.keys[level]));
        Ok(self
            .band(age.and_then(|age| age.0))
            .zip(self.sex(sex))
            .map(|(band, sex)| band * self.sexes.len().max(1) + sex))
    }

    pub fn headers(&self) -> Vec<&'static str> {
        [(!self.bands.is_empty()).then_some(AGE), (!self.sexes.is_empty()).then_some(SEX)]
            .into_iter()
            .flatten()
            .collect()
    }

    pub fn labels(&self, index: usize) -> Vec<String> {
        let per_band = self.sexes.len().max(1);
        let band = self
            .bands
            .get(index / per_band)
            .map(|band| band.as_ref().map_or(UNKNOWN, |band| &band.1));
        let sex = self.sexes.get(index % per_band).map(|sex| sex.map_or(UNKNOWN, Sex::word));
        band.into_iter().chain(sex).map(String::from).collect()
    }
}
