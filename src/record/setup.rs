//! A study's files together with its settings: flags over the study file over the user's
//! configuration.

use super::study_file;
use crate::error::{Error, Result};
use crate::input::{Inputs, Source, discover, samples};
use crate::notice::{Concern, Words, say};
use crate::progress::Progress;
use crate::routes;
use crate::settings::preparing::Completeness;
use crate::settings::{Dating, Difference, Key, Role, Setting, Settings, Stated};
use crate::study::{Study, names};
use std::path::{Path, PathBuf};

/// Settings given for this run alone, by key.
pub type Flags = Vec<(Key, Vec<String>)>;

/// Where a study file is, and how it was opened.
#[derive(Debug, Clone, PartialEq)]
pub struct StudyFile {
    pub path: PathBuf,
    /// What the file was read over and under, to read it again in the same way.
    defaults: Settings,
    flags: Flags,
}

impl StudyFile {
    /// Says what a file of version 1 leaves to its age or to the user's configuration.
    fn warn_of_first_version(&self, study: &mut Study) {
        const OLD: &str = "this study file is of version 1, so ";
        if study.counted_by == Some(Dating::Vaccination) && study_file::keeps_old_dating(&self.path)
        {
            let change = Words::either(
                say!["add ", Key::CountedBy, " = \"onset\" to it"],
                say!["use ", Key::CountedBy.set_to("onset"), ", save the study"],
            );
            let amend = Words::either("--amend \"the reason\"", "an amendment");
            let warning = say![
                OLD,
                "its events are taken as counted by vaccination; ",
                "if they are counted by onset, as is usual, ",
                change,
                ", and record the next look with ",
                amend,
            ];
            study.account.warn(Concern::StudyFile, &study.name, warning);
        }
        if self.defaults == Settings::default() {
            return;
        }
        let borrowed = study_file::borrowed(&self.path, &self.defaults);
        if !borrowed.is_empty() {
            let warning = say![
                OLD,
                format!("it takes {} from your own configuration, ", borrowed.join(", ")),
                "and a colleague may get other results; ",
                "write that in the study file, or take it out of config.toml",
            ];
            study.account.warn(Concern::StudyFile, &study.name, warning);
        }
    }
}

/// All that is needed to load a study: its files and its settings.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Setup {
    pub inputs: Inputs,
    /// The plan.
    pub settings: Settings,
    /// The settings with flags that depart from a study file's plan, which make a what-if.
    pub trial: Option<Settings>,
    pub file: Option<StudyFile>,
    /// Whether single reports or persons are counted on the way in. Otherwise the data must be
    /// counts already.
    pub prepares: bool,
    /// The settings that were given as flags.
    pub flagged: Vec<Key>,
}

/// Applies those flags whose settings have a `wanted` role.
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

/// Whether a flag that differs from a study file's setting can give another result.
fn can_change_results(key: Key, flagged: &Settings, filed: &Settings) -> bool {
    if key == Key::Outcome {
        // To show fewer of the study's outcomes changes none of them.
        let is_monitored = |name: &String| {
            filed.outcome.iter().any(|monitored| names::key(monitored) == names::key(name))
        };
        return !filed.outcome.is_empty()
            && (flagged.outcome.is_empty() || !flagged.outcome.iter().all(is_monitored));
    }
    let setting = key.setting();
    let real_path = |path: &str| {
        std::fs::canonicalize(path).map_or_else(|_| path.into(), |real| real.display().to_string())
    };
    let is_same_file = setting.value(flagged) != setting.value(filed)
        && setting.with_files(flagged, real_path) == setting.with_files(filed, real_path);
    setting.role.changes_results() && !is_same_file
}

impl Setup {
    pub fn is_study_file(path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
    }

    /// Returns the defaults with every flag applied.
    pub fn settings(defaults: Settings, flags: &Flags) -> Result<Settings> {
        with_flags(defaults, flags, |_| true)
    }

    /// Opens tables, a study file, or the demo if there is no source.
    pub fn open(sources: Vec<Source>, defaults: Settings, flags: Flags) -> Result<Self> {
        let flagged = flags.iter().map(|(key, _)| *key).collect();
        let study = sources.iter().filter_map(Source::path).find(|path| Self::is_study_file(path));
        let setup = match study {
            Some(path) if sources.len() == 1 => {
                Self::of_file(StudyFile { path: path.into(), defaults, flags })?
            }
            Some(_) => {
                let problem = "a study file cannot be opened together with other files";
                return Err(Error::new(Concern::StudyFile, problem)
                    .remedy("List the tables under `data` in the study file."));
            }
            None if sources.is_empty() => Self::demo(Self::settings(defaults, &flags)?),
            None => Self::of_tables(sources, Self::settings(defaults, &flags)?),
        };
        Ok(Self { flagged, ..setup })
    }

    fn of_file(file: StudyFile) -> Result<Self> {
        let (data, stated) = study_file::read(&file.path, file.defaults.clone())?;
        let settings = with_flags(stated.clone(), &file.flags, |role| role != Role::Plan)?;
        let trial = Some(Self::settings(stated, &file.flags)?).filter(|trial| *trial != settings);
        Ok(Self { trial, file: Some(file), prepares: true, ..Self::of_tables(data, settings) })
    }

    /// Returns the setup of these tables, with the doses and rates that the settings name.
    pub fn of_tables(data: Vec<Source>, settings: Settings) -> Self {
        Self { inputs: Inputs::new(data, &settings), settings, ..Self::default() }
    }

    /// Returns the demo, which brings its own plan unless the settings have one.
    pub fn demo(mut settings: Settings) -> Self {
        if !crate::analysis::plan::is_prospective(&settings)
            && settings.doses.is_none()
            && settings.rates.is_none()
        {
            settings.plan_for_doses(samples::DEMO_DOSES);
        }
        let demo = samples::demo();
        let given = Inputs::new(Vec::new(), &settings);
        let inputs = Inputs {
            data: demo.data,
            doses: given.doses.or(demo.doses),
            rates: given.rates.or(demo.rates),
        };
        Self { inputs, settings, ..Self::default() }
    }

    /// Adds the counts, doses and rates that its one workbook or folder holds, if it cannot be read
    /// without them.
    pub fn completed(self) -> Self {
        let ([Source::File(path)], None) = (&self.inputs.data[..], &self.file) else { return self };
        if routes::counts::load(&self.inputs, &self.settings).is_ok()
            || routes::cohort::holds_persons(&self.inputs.data[0])
        {
            return self;
        }
        let found =
            if path.is_dir() { discover::in_folder(path) } else { discover::with_file(path) };
        let Some((data, sheet)) = found.data else { return self };
        let mut settings = self.settings.clone();
        settings.sheet = settings.sheet.or(sheet);
        if let Some((path, sheet)) = found.rates
            && settings.rates.as_ref().is_none_or(|given| *given == path)
        {
            settings.rates = Some(path);
            settings.rates_sheet = settings.rates_sheet.or(sheet);
        }
        if let Some((path, sheet)) = found.doses
            && settings.doses.as_ref().is_none_or(|given| *given == path)
        {
            settings.doses = Some(path);
            settings.doses_sheet = settings.doses_sheet.or(sheet);
        }
        Self {
            prepares: self.prepares,
            flagged: self.flagged,
            ..Self::of_tables(vec![Source::File(data)], settings)
        }
    }

    /// Returns the same study, with its study file read again.
    pub fn refreshed(&self) -> Result<Self> {
        let Some(file) = self.file.clone() else { return Ok(self.clone()) };
        Ok(Self { flagged: self.flagged.clone(), ..Self::of_file(file)? })
    }

    /// Returns the same study with one more flag, for this run alone.
    pub fn with_flag(&self, key: Key, texts: &[String]) -> Result<Self> {
        let flag = vec![(key, texts.to_vec())];
        if let Some(mut file) = self.file.clone() {
            file.flags.retain(|(given, _)| *given != key);
            file.flags.extend(flag);
            return Self::of_file(file);
        }
        let settings = Self::settings(self.settings.clone(), &flag)?;
        let named = Inputs::new(Vec::new(), &settings);
        let mut inputs = self.inputs.clone();
        match key {
            Key::Doses => inputs.doses = named.doses,
            Key::Rates => inputs.rates = named.rates,
            _ => {}
        }
        let flagged = self.flagged.iter().copied().filter(|&given| given != key).collect();
        Ok(Self { inputs, settings, flagged, ..self.clone() })
    }

    /// Returns how the flags change what a study file reads or counts.
    /// Such results are a what-if, and are never recorded.
    pub fn departures(&self) -> Result<Vec<Difference>> {
        if self.file.is_none() {
            return Ok(Vec::new());
        }
        let filed = self.as_filed()?.settings;
        let mut departures = self.settings.changes_from(&filed);
        departures
            .retain(|difference| can_change_results(difference.key(), &self.settings, &filed));
        Ok(departures)
    }

    /// Returns every way in which the flags depart from a study file, its plan included.
    pub fn what_if(&self) -> Result<Vec<Difference>> {
        let of_plan = self.in_force().changes_from(&self.settings);
        Ok([of_plan, self.departures()?].concat())
    }

    /// Returns the settings with every flag applied.
    pub fn in_force(&self) -> &Settings {
        self.trial.as_ref().unwrap_or(&self.settings)
    }

    /// Returns what the user gave. Their configuration is for all studies, so it does not count.
    pub(super) fn stated(&self) -> Stated {
        let mut keys = self.flagged.clone();
        if let Some(file) = &self.file {
            let is_written = |setting: &&Setting| {
                let is_implied =
                    setting.key == Key::CountedBy && study_file::keeps_old_dating(&file.path);
                !is_implied && !setting.is_default(&self.settings)
            };
            let written = self.settings.differences(&file.defaults).into_iter().filter(is_written);
            keys.extend(written.map(|setting| setting.key));
        }
        Stated::new(keys, self.in_force())
    }

    /// Returns the study file as it stands, with no flags.
    pub fn as_filed(&self) -> Result<Self> {
        let missing = || {
            Error::new(Concern::StudyFile, "a record needs a study file").remedy(Words::either(
                "Make one with `seqwatch init FILE`, or with S in the monitor.",
                "Press S to make one.",
            ))
        };
        Self::of_file(StudyFile { flags: Flags::new(), ..self.file.clone().ok_or_else(missing)? })
    }

    /// Reads the files, and makes the study.
    pub fn load(&self, progress: &Progress) -> Result<Study> {
        let inputs = &self.inputs;
        let settings = &self.settings;
        let mut study = if self.prepares {
            routes::load(inputs, settings, progress)
        } else {
            routes::counts::load(inputs, settings)
        }?;
        study.account.stated = self.stated();
        let is_chosen = |file: &str| {
            let mut parts = inputs.parts().filter(|(_, source)| source.name() == file);
            self.file.is_some() || parts.any(|(part, _)| self.flagged.contains(&part.sheet_key()))
        };
        crate::input::table::report_unread_sheets(&mut study.account, is_chosen);
        if let Some(file) = &self.file {
            study.name = Source::File(file.path.clone()).short_name();
            file.warn_of_first_version(&mut study);
        }
        Ok(study)
    }

    /// Returns the settings with what a new study of these data takes unless the user has said
    /// otherwise.
    pub fn as_advised(&self, study: &Study, settings: &Settings) -> Result<Settings> {
        let is_unset =
            |key: Key| !self.flagged.contains(&key) && key.setting().is_default(settings);
        let mut advised = settings.clone();
        for remedy in study.account.advised.iter().filter(|_| self.file.is_none()) {
            if remedy.changes().iter().all(|change| is_unset(change.key())) {
                remedy.apply(&mut advised)?;
            }
        }
        let is_new_plan = self.file.is_none() || !(self.settings.has_length() || self.has_record());
        if is_new_plan && settings.is_planned_by_share() && is_unset(Key::Model) {
            crate::analysis::planning::allow_for_uncertain_rates(study, &mut advised);
        }
        Ok(advised)
    }

    /// Returns where the record of a study file is, or would be.
    pub fn record_path(&self) -> Option<PathBuf> {
        self.file.as_ref().map(|file| file.path.with_extension("record.json"))
    }

    pub fn has_record(&self) -> bool {
        self.record_path().is_some_and(|path| path.exists())
    }

    /// Returns the files that the results come from, which must never be written over.
    pub fn paths(&self) -> Vec<PathBuf> {
        let mut paths: Vec<PathBuf> = self.file.iter().map(|file| file.path.clone()).collect();
        paths.extend(self.inputs.sources().filter_map(Source::path).map(PathBuf::from));
        if let Completeness::Historical(delays) = &self.settings.completeness {
            paths.push(delays.clone());
        }
        paths.extend(self.settings.roles.clone());
        for source in &self.inputs.data {
            // Reports and persons may come as several files in one folder.
            if self.prepares && source.path().is_none_or(Path::is_dir) {
                paths.extend(routes::cohort::paths(source, &self.settings));
                paths.extend(routes::line_list::paths(
                    std::slice::from_ref(source),
                    &Settings::default(),
                ));
            }
        }
        paths.extend(self.record_path());
        paths
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Analyst;
    use crate::settings::Task;

    const POISSON: &str = "week,outcome,sex,observed,doses\n\
        2026-01-05,Fever,f,3,900\n2026-01-12,Fever,f,9,800\n\
        2026-01-05,Fever,m,1,500\n2026-01-12,Fever,m,4,700\n";
    const BINOMIAL: &str = "week,cases,controls,z\n1,4,2,1\n2,7,3,1\n";

    /// Returns a few values of each setting that offers any.
    fn trials() -> impl Iterator<Item = (Key, String)> {
        Setting::all().filter(|setting| setting.serves(&[Task::Analysis])).flat_map(|setting| {
            let steps = setting.steps.iter().step_by(4).map(f64::to_string);
            let words =
                setting.examples.iter().chain(setting.choices).take(3).map(|&word| word.into());
            steps.chain(words).map(|text| (setting.key, text))
        })
    }

    /// Whatever its definition says, a flag must be judged by what it really does.
    #[test]
    fn a_flag_that_changes_a_result_is_a_what_if_and_is_never_called_idle() {
        let folder = tempfile::tempdir().unwrap();
        let put = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
        put("rates.csv", "rate_per_person_day\n0.001\n");
        for (table, plan) in [
            (POISSON, "rates = 'rates.csv'\nmax-expected = 30\nlooks = 3"),
            (BINOMIAL, "max-events = 30\nrule = 'spending'\nprior = 'gamma'"),
        ] {
            put("counts.csv", table);
            put("study.toml", &format!("version = 2\ndata = 'counts.csv'\n{plan}"));
            let analyse = |flags: Flags| {
                let sources = vec![Source::File(folder.path().join("study.toml"))];
                let setup = Setup::open(sources, Settings::default(), flags)?;
                let progress = Progress::default();
                let analyst = Analyst::new(setup.load(&progress)?);
                let results = analyst.analyze(setup.in_force(), false, &progress)?;
                Ok::<_, Error>((setup.what_if()?, results))
            };
            let (_, as_planned) = analyse(Vec::new()).unwrap();
            let planned = serde_json::json!(as_planned.outcomes);
            let mut changed = 0;
            for (key, text) in trials() {
                let Ok((what_if, results)) = analyse(vec![(key, vec![text.clone()])]) else {
                    continue;
                };
                if serde_json::json!(results.outcomes) != planned {
                    let is_idle =
                        results.warnings.iter().any(|warning| warning.kind == Concern::IdleSetting);
                    assert!(
                        !what_if.is_empty() && !is_idle,
                        "{key} {text}: {:?}",
                        results.warnings
                    );
                    changed += 1;
                }
            }
            assert!(changed > 20, "{changed}");
        }
    }
}
