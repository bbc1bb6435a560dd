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

/// Every pair of an age band and a sex is a stratum. Each list is empty if it is not used, and ends
/// with `None` if some reports or doses leave it unknown.
#[derive(Debug, Clone, Default)]
pub struct Strata {
    pub bands: Vec<Option<AgeGroup>>,
    pub sexes: Vec<Option<Sex>>,
}

/// A band of ages, with the label that it has in tables.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct AgeGroup {
    ages: Band,
    label: String,
}

/// Whether reports of unknown age, and of unknown sex, get a stratum and so are kept.
#[derive(Debug, Clone, Copy)]
pub struct KeepsUnknown {
    pub age: bool,
    pub sex: bool,
}

impl KeepsUnknown {
    pub const NEITHER: Self = Self { age: false, sex: false };
}

/// Returns the finest bands that a table of doses or rates has.
fn bands_of(table: &Records) -> Result<Vec<AgeGroup>> {
    let Some(dimension) = table.dimension(AGE).map(|d| &table.dimensions[d]) else {
        return Ok(Vec::new());
    };
    let refuse = |problem: String| Error::new(Concern::Strata, problem).in_file(&table.file);
    let mut all = Vec::new();
    for (band, label) in dimension.bands().into_iter().zip(&dimension.levels) {
        if is_everyone(label) || is_unknown(label) {
            continue;
        }
        let Some(ages) = band else {
            let problem = format!("{} is not an age band", quoted(label));
            return Err(refuse(problem).remedy("Write bands as 18-39 and 65+."));
        };
        all.push(AgeGroup { ages, label: label.clone() });
    }
    let is_finest = |group: &&AgeGroup| !group.ages.is_union_of(all.iter().map(|other| other.ages));
    let mut groups: Vec<AgeGroup> = all.iter().filter(is_finest).cloned().collect();
    groups.sort();
    if let Some([a, b]) = groups.windows(2).find(|pair| pair[0].ages.overlaps(pair[1].ages)) {
        let problem =
            format!("the age bands {} and {} overlap", quoted(&a.label), quoted(&b.label));
        let remedy = say!["Give each age one band, or choose ", Key::AgeBands.ask(), "."];
        return Err(refuse(problem).remedy(remedy));
    }
    Ok(groups)
}

/// Returns the bands of the rates if those of the doses fit inside them, or else those of the
/// doses.
fn given_bands(doses: Option<&Records>, rates: Option<&Records>) -> Result<Vec<AgeGroup>> {
    let of_rates = rates.map_or(Ok(Vec::new()), bands_of);
    let Some(of_doses) = doses.map(bands_of).transpose()? else { return of_rates };
    let hold_the_doses = |wider: &Vec<AgeGroup>| {
        let fits = |dosed: &AgeGroup| wider.iter().any(|group| group.ages.holds(dosed.ages));
        !of_doses.is_empty() && of_doses.iter().all(fits)
    };
    Ok(of_rates.ok().filter(hold_the_doses).unwrap_or(of_doses))
}

/// Returns the bands that `--age-bands` asks for.
fn chosen_bands<'a>(choice: &AgeBands, reports: impl Iterator<Item = &'a Report>) -> Vec<AgeGroup> {
    let firsts = match choice {
        AgeBands::None => Vec::new(),
        AgeBands::Width(width) => (0..=80.max(*width)).step_by(*width as usize).collect(),
        AgeBands::From(firsts) => firsts.clone(),
        AgeBands::Quantiles(bands) => {
            let ages = reports.filter_map(|report| report.age).map(|age| age as u32);
            quantile_starts(ages.collect(), *bands as usize)
        }
    };
    let bands = Band::starting_at(&firsts).into_iter();
    bands.map(|ages| AgeGroup { ages, label: ages.label() }).collect()
}

/// Returns the first age of each of up to `bands` bands that share these ages about equally.
fn quantile_starts(mut ages: Vec<u32>, bands: usize) -> Vec<u32> {
    ages.sort_unstable();
    let mut firsts = vec![0];
    firsts.extend((1..bands).filter_map(|i| ages.get(i * ages.len() / bands)));
    firsts.dedup();
    firsts
}

/// Whether a table has the level with this key in the stratum of this name.
fn has_level(table: &Records, name: &str, key: &str) -> bool {
    table.dimension(name).is_some_and(|d| table.dimensions[d].keys.iter().any(|known| known == key))
}

impl Strata {
    /// Takes the strata from the settings, or else from the doses and rates.
    pub fn new(
        settings: &Settings,
        doses: Option<&Records>,
        rates: Option<&Records>,
        reports: &[Report],
        keeps: KeepsUnknown,
    ) -> Result<Self> {
        let kept = || reports.iter().filter(|report| report.dropped.is_none());
        let dosed = |name: &str, key: &str| doses.is_some_and(|table| has_level(table, name, key));

        let groups = match &settings.age_bands {
            Some(choice) => chosen_bands(choice, kept()),
            None => given_bands(doses, rates)?,
        };
        let mut bands: Vec<Option<AgeGroup>> = groups.into_iter().map(Some).collect();
        if !bands.is_empty()
            && keeps.age
            && (dosed(AGE, UNKNOWN) || kept().any(|report| report.age.is_none()))
        {
            bands.push(None);
        }

        let is_reported = |sex: Option<Sex>| kept().any(|report| report.sex == sex);
        let is_used = |sex: Option<Sex>| match sex {
            Some(Sex::Other) => dosed(SEX, "other") || is_reported(sex),
            Some(_) => true,
            None => keeps.sex && (dosed(SEX, UNKNOWN) || is_reported(None)),
        };
        let possible = Sex::ALL.map(Some).into_iter().chain([None]);
        let sexes = possible.filter(|&sex| settings.by_sex && is_used(sex)).collect();
        Ok(Self { bands, sexes })
    }

    pub fn count(&self) -> usize {
        self.bands.len().max(1) * self.sexes.len().max(1)
    }

    fn band(&self, ages: Option<Band>) -> Option<usize> {
        let holds = |group: &Option<AgeGroup>| match (group, ages) {
            (Some(group), Some(ages)) => group.ages.holds(ages),
            (None, None) => true,
            _ => false,
        };
        if self.bands.is_empty() { Some(0) } else { self.bands.iter().position(holds) }
    }

    fn sex(&self, sex: Option<Sex>) -> Option<usize> {
        if self.sexes.is_empty() {
            Some(0)
        } else {
            self.sexes.iter().position(|&known| known == sex)
        }
    }

    /// Returns the stratum of a report, or the reason why it has none.
    pub fn of(&self, report: &Report) -> Result<usize, Reason> {
        let no_band = if report.age.is_some() { Reason::NoStratum } else { Reason::NoAge };
        let band = self.band(report.age.map(Band::at)).ok_or(no_band)?;
        let sex = self.sex(report.sex).ok_or(Reason::NoSex)?;
        Ok(self.index(band, sex))
    }

    fn index(&self, band: usize, sex: usize) -> usize {
        band * self.sexes.len().max(1) + sex
    }

    /// Whether these ages lie partly inside a band and partly outside it.
    fn cuts_through(&self, ages: Band) -> bool {
        let mut groups = self.bands.iter().flatten();
        groups.any(|group| group.ages.overlaps(ages) && !group.ages.holds(ages))
    }

    /// Returns the stratum of a row of doses, or `None` if the bands leave it out.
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
            Some((Some(ages), label)) if self.cuts_through(ages) => {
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
        let band = self.band(age.and_then(|(band, _)| band));
        Ok(band.zip(self.sex(sex)).map(|(band, sex)| self.index(band, sex)))
    }

    /// Returns the names of the columns that [`Self::labels`] fills.
    pub fn headers(&self) -> Vec<&'static str> {
        [(!self.bands.is_empty()).then_some(AGE), (!self.sexes.is_empty()).then_some(SEX)]
            .into_iter()
            .flatten()
            .collect()
    }

    /// Returns the age band and the sex of a stratum, as far as each is used.
    pub fn labels(&self, index: usize) -> Vec<String> {
        let per_band = self.sexes.len().max(1);
        let band = self
            .bands
            .get(index / per_band)
            .map(|band| band.as_ref().map_or(UNKNOWN, |group| &group.label));
        let sex = self.sexes.get(index % per_band).map(|sex| sex.map_or(UNKNOWN, Sex::word));
        band.into_iter().chain(sex).map(String::from).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantile_bands_begin_at_birth_and_never_repeat() {
        assert_eq!(quantile_starts(vec![40, 10, 30, 20], 2), [0, 30]);
        assert_eq!(quantile_starts(vec![50; 4], 4), [0, 50]);
    }
}
