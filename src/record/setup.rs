//! A study's files together with its settings: flags over the study file over the user's configuration.

use super::study_file;
use crate::error::{Error, Result};
use crate::input::discover;
use crate::input::{Inputs, Source, samples};
use crate::notice::Concern;
use crate::progress::Progress;
use crate::routes;
use crate::settings::Dating;
use crate::settings::Override;
use crate::settings::SETTINGS;
use crate::settings::preparing::Completeness;
use crate::settings::{Difference, Key, Role, Settings};
use crate::study::Study;
use std::path::{Path, PathBuf};

/// Settings given for this run alone, by key.
pub type Flags = Vec<(Key, Vec<String>)>;

#[derive(Debug, Clone, PartialEq)]
pub struct StudyFile {
    pub path: PathBuf,
    /// What the file was read over and under, to read it again in the same way.
    defaults: Settings,
    flags: Flags,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Setup {
    pub inputs: Inputs,
    /// The plan.
    pub settings: Settings,
    /// The settings with flags that depart from a study file's plan, which make a what-if.
    pub trial: Option<Settings>,
    pub file: Option<StudyFile>,
    /// Whether single reports or persons are counted on the way in. Otherwise the data must be counts already.
    pub prepares: bool,
}

fn with_flags(
    mut settings: Settings,
    flags: &Flags,
    wanted: impl Fn(Role) -> bool,
) -> Result<Settings> {
    for (key, texts) in flags {
        let setting = key.setting();
        if wanted(setting.role) {
            setting.assign(&mut settings, texts)?;
        }
    }
    Ok(settings)
}

impl Setup {
    pub fn is_study_file(path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
    }

    pub fn settings(defaults: Settings, flags: &Flags) -> Result<Settings> {
        with_flags(defaults, flags, |_| true)
    }

    /// Tables, a study file, or the demo if there is no source.
    pub fn open(sources: Vec<Source>, defaults: Settings, flags: Flags) -> Result<Self> {
        match sources.iter().filter_map(Source::path).find(|path| Self::is_study_file(path)) {
            Some(path) if sources.len() == 1 => {
                Self::of_file(StudyFile { path: path.into(), defaults, flags })
            }
            Some(_) => Err(Error::new(
                Concern::StudyFile,
                "a study file cannot be opened together with other files",
            )
            .remedy("List the tables under `data` in the study file.")),
            None if sources.is_empty() => Ok(Self::demo(Self::settings(defaults, &flags)?)),
            None => Ok(Self::of_tables(sources, Self::settings(defaults, &flags)?)),
        }
    }

    fn of_file(file: StudyFile) -> Result<Self> {
        let (data, stated) = study_file::read(&file.path, file.defaults.clone())?;
        let settings = with_flags(stated.clone(), &file.flags, |role| role != Role::Plan)?;
        let trial = Some(Self::settings(stated, &file.flags)?).filter(|trial| *trial != settings);
        Ok(Self { trial, file: Some(file), prepares: true, ..Self::of_tables(data, settings) })
    }

    /// Tables, with the doses and rates that the settings name.
    pub fn of_tables(data: Vec<Source>, settings: Settings) -> Self {
        Self { inputs: Inputs::new(data, &settings), settings, ..Self::default() }
    }

    /// With its own plan, unless the settings have one.
    pub fn demo(mut settings: Settings) -> Self {
        if !crate::analysis::plan::is_prospective(&settings)
            && settings.doses.is_none()
            && settings.rates.is_none()
        {
            let limit = |(outcome, limit): &(&str, &str)| Override {
                outcome: (*outcome).into(),
                key: Key::MaxExpected,
                texts: vec![(*limit).into()],
            };
            settings.overrides.extend(samples::DEMO_LIMITS.iter().map(limit));
        }
        let (demo, given) = (samples::demo(), Inputs::new(Vec::new(), &settings));
        let inputs = Inputs {
            data: demo.data,
            doses: given.doses.or(demo.doses),
            rates: given.rates.or(demo.rates),
        };
        Self { inputs, settings, ..Self::default() }
    }

    /// With the counts, doses and rates that its one workbook or folder holds, if it cannot be read without them.
    pub fn completed(self) -> Self {
        let ([Source::File(path)], None) = (&self.inputs.data[..], &self.file) else { return self };
        if routes::counts::load(&self.inputs, &self.settings).is_ok()
            || routes::cohort::holds_persons(&self.inputs.data[0])
        {
            return self;
        }
        let found =
            if path.is_dir() { discover::in_folder(path) } else { discover::with_file(path) };
        let (Some((data, sheet)), mut settings) = (found.data, self.settings.clone()) else {
            return self;
        };
        settings.sheet = settings.sheet.or(sheet);
        if let Some((path, sheet)) = found.rates.filter(|_| settings.rates.is_none()) {
            (settings.rates, settings.rates_sheet) = (Some(path), settings.rates_sheet.or(sheet));
        }
        if let Some((path, sheet)) = found.doses.filter(|_| settings.doses.is_none()) {
            (settings.doses, settings.doses_sheet) = (Some(path), settings.doses_sheet.or(sheet));
        }
        Self { prepares: self.prepares, ..Self::of_tables(vec![Source::File(data)], settings) }
    }

    /// The same study, with its study file read again.
    pub fn refreshed(&self) -> Result<Self> {
        self.file.clone().map_or_else(|| Ok(self.clone()), Self::of_file)
    }

    /// The same study with one more flag, for this run alone.
    pub fn with_flag(&self, key: Key, texts: &[String]) -> Result<Self> {
        let flag = vec![(key, texts.to_vec())];
        match self.file.clone() {
            Some(mut file) => {
                file.flags.retain(|given| given.0 != key);
                file.flags.extend(flag);
                Self::of_file(file)
            }
            None => {
                Ok(Self { settings: Self::settings(self.settings.clone(), &flag)?, ..self.clone() })
            }
        }
    }

    /// How the flags change what the study file counts, in words. Such results are a what-if, and are never recorded.
    pub fn departures(&self) -> Result<Vec<Difference>> {
        let Some(filed) = self.file.as_ref().map(|_| self.as_filed()).transpose()? else {
            return Ok(Vec::new());
        };
        let mut counted = filed.settings.clone();
        for setting in SETTINGS
            .iter()
            .filter(|setting| setting.role.changes_results() && setting.key != Key::Outcome)
        {
            setting.copy(&self.settings, &mut counted);
        }
        Ok(counted.changes_from(&filed.settings))
    }

    /// The study file as it stands, with no flags.
    pub fn as_filed(&self) -> Result<Self> {
        let missing = || {
            Error::new(Concern::StudyFile, "a record needs a study file")
                .remedy("Make one with `seqwatch init FILE`, or with S in the monitor.")
        };
        Self::of_file(StudyFile { flags: Flags::new(), ..self.file.clone().ok_or_else(missing)? })
    }

    pub fn load(&self, progress: &Progress) -> Result<Study> {
        let (inputs, settings) = (&self.inputs, &self.settings);
        let mut study = if self.prepares {
            routes::load(inputs, settings, progress)
        } else {
            routes::counts::load(inputs, settings)
        }?;
        if let Some(file) = &self.file {
            study.name = Source::File(file.path.clone()).short_name();
            if let Some(warning) = study_file::old_dating_warning(&file.path)
                .filter(|_| study.counted_by == Some(Dating::Vaccination))
            {
                study.account.warn(Concern::StudyFile, &study.name, warning);
            }
            let borrowed = if file.defaults == Settings::default() {
                Vec::new()
            } else {
                study_file::borrowed(&file.path, &file.defaults)
            };
            if !borrowed.is_empty() {
                study.account.warn(Concern::StudyFile, &study.name, format!("this study file is of version 1, so it takes {} from your own configuration, and a colleague may get other results; write that in the study file, or take it out of config.toml", borrowed.join(", ")));
            }
        }
        Ok(study)
    }

    /// Where the record of a study file is, or would be.
    pub fn record_path(&self) -> Option<PathBuf> {
        self.file.as_ref().map(|file| file.path.with_extension("record.json"))
    }

    pub fn has_record(&self) -> bool {
        self.record_path().is_some_and(|path| path.exists())
    }

    /// The files that the results come from, which must never be written over.
    pub fn paths(&self) -> Vec<PathBuf> {
        let delays = if let Completeness::Historical(path) = &self.settings.completeness {
            Some(path.clone())
        } else {
            None
        };
        let tables = self
            .inputs
            .sources()
            .filter_map(Source::path)
            .map(Into::into)
            .chain(delays)
            .chain(self.settings.roles.clone());
        let is_records = |source: &&Source| self.prepares && source.path().is_none_or(Path::is_dir);
        let inside = self.inputs.data.iter().filter(is_records).flat_map(|source| {
            let reports =
                routes::line_list::paths(std::slice::from_ref(source), &Settings::default());
            [routes::cohort::paths(source, &self.settings), reports].concat()
        });
        self.file
            .iter()
            .map(|file| file.path.clone())
            .chain(tables)
            .chain(inside)
            .chain(self.record_path())
            .collect()
    }
}
