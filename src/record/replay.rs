//! The recorded looks, computed again under the plan that each was taken with.

use super::Setup;
use super::custody;
use super::history;
use super::ledger::{Event, Ledger};
use super::recording::Draft;
use super::snapshot::{Decisions, Look, OutcomeLook};
use crate::analysis::results::Terms;
use crate::analysis::results::{BiasLook, FirstSignals, LookResult, OutcomeResult, RecordView};
use crate::analysis::{Analyst, Results};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::notice::Words;
use crate::notice::{Notice, say};
use crate::progress::Progress;
use crate::settings::Key;
use crate::settings::Method;
use crate::settings::{Dating, Settings};
use crate::settings::{Multiplicity, Value};
use crate::stats::Exposure;
use crate::study::Edition;
use crate::study::LookUnit;
use crate::study::account::FileAccount;
use crate::study::calendar::Span;
use crate::study::names::{Names, key};
use crate::study::{Days, Dimension, Period};
use crate::study::{Group, Kind, Role, Series, Study};
use crate::text::{count, printable, quoted};
use std::collections::HashMap;

/// A run of looks with nothing between them that would change how one is analysed.
#[derive(Debug, Clone)]
struct Epoch<'a> {
    /// All that stood at its end.
    looks: Vec<&'a Look>,
    /// Every look up to its end, withdrawn or not.
    entered: Vec<&'a Look>,
    /// Its own looks start here.
    first: usize,
}

/// Whether the looks up to `a` come out the same when analysed together with `b`. Outcomes that `b` adds have nothing
/// at those looks, so they change none of them, unless they share alpha.
fn is_alike(a: &Look, b: &Look) -> bool {
    let terms =
        |own: &OutcomeLook| (own.role, own.historical_events, own.conditional, own.histories.len());
    let mut added: HashMap<&str, &OutcomeLook> =
        b.outcomes.iter().map(|own| (own.name.as_str(), own)).collect();
    if a.methods != b.methods
        || !a
            .outcomes
            .iter()
            .all(|old| added.remove(old.name.as_str()).is_some_and(|new| terms(old) == terms(new)))
    {
        return false;
    }
    let mut plan = b.plan.clone();
    plan.outcomes.retain(|name, _| {
        a.plan.outcomes.contains_key(name)
            || added.get(name.as_str()).is_none_or(|own| own.group.is_some())
    });
    let is_shared = plan
        .settings
        .get(Key::Multiplicity.name())
        .is_some_and(|stored| *stored != Multiplicity::None.json())
        || b.plan.outcomes.values().any(|own| own.contains_key(Key::Multiplicity.name()));
    (added.is_empty() || !is_shared) && a.plan.is_like(&plan)
}

/// The epochs in order, and the looks that stand at the end.
fn epochs<'a>(events: impl Iterator<Item = &'a Event>) -> (Vec<Epoch<'a>>, Vec<&'a Look>) {
    let (mut epochs, mut standing, mut unbroken) =
        (Vec::<Epoch>::new(), Vec::<&Look>::new(), false);
    let mut entered = Vec::<&Look>::new();
    for event in events {
        match event {
            Event::Look(look) => {
                entered.push(look);
                match epochs.last_mut().filter(|epoch| {
                    unbroken && epoch.looks.last().is_some_and(|last| is_alike(last, look))
                }) {
                    Some(epoch) => {
                        epoch.looks.push(look);
                        epoch.entered.push(look);
                    }
                    None => epochs.push(Epoch {
                        looks: [&standing[..], &[&**look]].concat(),
                        entered: entered.clone(),
                        first: standing.len(),
                    }),
                }
                standing.push(look);
                unbroken = true;
            }
            Event::Withdrawal { look, .. } if (1..=standing.len()).contains(look) => {
                standing.remove(look - 1);
                unbroken = false;
            }
            Event::Withdrawal { .. }
            | Event::Amendment { .. }
            | Event::Decision { .. }
            | Event::Note => {}
        }
    }
    (epochs, standing)
}

impl Ledger {
    pub fn standing(&self) -> Vec<&Look> {
        epochs(self.entries.iter().map(|entry| &entry.event)).1
    }
}

/// The looks as a study. The boundaries of the first `settled` stay as they were recorded.
fn study(looks: &[&Look], settled: usize, name: &str) -> Result<Study> {
    let (mut names, mut outcomes) = (Names::default(), Vec::<Series>::new());
    let mut strata: Vec<Dimension> = Vec::new();
    for name in looks.iter().flat_map(|look| &look.strata) {
        strata
            .extend(strata.iter().all(|known| known.name != *name).then(|| Dimension::named(name)));
    }
    for (t, look) in looks.iter().enumerate() {
        for own in &look.outcomes {
            let index = names.index(&own.name);
            if index == outcomes.len() {
                outcomes.push(Series {
                    name: printable(&own.name).into(),
                    looks: vec![None; looks.len()],
                    settled: vec![crate::stats::boundary::Cut::default(); settled],
                    ..Series::default()
                });
            }
            let outcome = &mut outcomes[index];
            (outcome.role, outcome.historical_events, outcome.conditional) =
                (own.role, own.historical_events, own.conditional);
            outcome.history_from_interval = own.history_from_interval;
            outcome.group = own.group.as_ref().map(|group| Group {
                outcome: printable(&group.outcome).into(),
                by: group
                    .by
                    .iter()
                    .map(|(name, level)| (printable(name).into(), printable(level).into()))
                    .collect(),
            });
            outcome.looks[t] =
                own.seen.as_ref().map(super::snapshot::Seen::observation).transpose()?;
            super::cells::restore(outcome, t, (&look.strata, &own.cells), &mut strata);
            super::campaign::restore_look(outcome, t, own);
            outcome.window =
                own.window.map(|[first, last]| crate::settings::Window { first, last });
            outcome.onsets.resize(looks.len(), None);
            outcome.onsets[t] =
                own.onsets.clone().filter(|onsets| onsets.cases.len() == onsets.time.len());
            if !own.histories.is_empty() {
                outcome.histories.resize(looks.len(), Vec::new());
                outcome.histories[t].clone_from(&own.histories);
            }
            for (site, seen) in &own.sites {
                let place = outcome
                    .sites
                    .iter()
                    .position(|known| known.0 == printable(site))
                    .unwrap_or_else(|| {
                        outcome.sites.push((printable(site).into(), vec![None; looks.len()]));
                        outcome.sites.len() - 1
                    });
                outcome.sites[place].1[t] = Some(seen.observation()?);
            }
            if let Some(cut) = outcome.settled.get_mut(t) {
                *cut = own.result.as_ref().map(Decisions::cut).unwrap_or_default();
            }
        }
    }
    mark_amendments(looks, &mut outcomes)?;
    let kind = kind_of(&outcomes)?;
    let look_noun = LookUnit::ALL
        .into_iter()
        .find(|unit| looks.last().is_some_and(|look| look.period_unit == unit.word()))
        .unwrap_or_default();
    Ok(Study {
        campaign: super::campaign::restore(&mut outcomes, looks),
        name: name.into(),
        kind,
        route: crate::settings::Route::default(),
        periods: periods(looks),
        strata,
        look_noun,
        counted_by: looks.last().and_then(|look| look.counted_by),
        edition: match looks.last().map(|look| look.methods) {
            Some(None) => Edition::First,
            Some(Some(2)) => Edition::Second,
            _ => Edition::Current,
        },
        account: crate::study::Account {
            flaw: looks.iter().find_map(|look| look.uncontrolled),
            doubts: looks.last().map(|look| look.doubts.clone()).unwrap_or_default(),
            cautions: looks.last().map(|look| look.cautions.clone()).unwrap_or_default(),
            ..Default::default()
        },
        outcomes,
    })
}

fn kind_of(outcomes: &[Series]) -> Result<Kind> {
    let models: std::collections::BTreeSet<bool> = outcomes
        .iter()
        .flat_map(|o| o.looks.iter().flatten())
        .filter_map(|o| o.counts.as_ref())
        .map(|c| matches!(c.exposure, Exposure::Binomial(_)))
        .collect();
    Ok(match models.iter().collect::<Vec<_>>()[..] {
        [] => Kind::Estimates,
        [false] => Kind::Poisson,
        [true] => Kind::Binomial,
        _ => {
            return Err(Error::new(Concern::Record,
                "the data have changed between Poisson and binomial counts, which no one test can span",
            )
            .remedy("Start a new study file for the new design."));
        }
    })
}

/// A recorded look's period is all the days that it adds.
fn periods(looks: &[&Look]) -> Vec<Period> {
    let mut after = None;
    let period = |look: &&Look| {
        let day = |text: &String| text.parse().ok().map(crate::study::calendar::day_of);
        let span = look.days.as_ref().and_then(|[first, last]| {
            Some(Span { first: after.or(day(first))?, last: day(last)? })
        });
        after = span.map(|span| span.last + 1);
        Period {
            label: printable(&look.period).into(),
            days: span.map_or(Days::Unknown, Days::Dated),
        }
    };
    looks.iter().map(period).collect()
}

/// Finds where each series' spending was last changed. The first edition went on as if the new plan had always held.
fn mark_amendments(looks: &[&Look], outcomes: &mut [Series]) -> Result<()> {
    const SPENDING: [Key; 11] = [
        Key::PlannedDoses,
        Key::PlannedLooks,
        Key::Dispersion,
        Key::Rule,
        Key::Alpha,
        Key::Multiplicity,
        Key::MaxExpected,
        Key::MaxEvents,
        Key::MaxRatio,
        Key::Spending,
        Key::Rho,
    ];
    for t in (1..looks.len())
        .filter(|&t| looks[t].methods.is_some() && looks[t].plan != looks[t - 1].plan)
    {
        let (before, after) = (looks[t - 1].plan.settings()?, looks[t].plan.settings()?);
        for series in outcomes.iter_mut() {
            let own = |settings: &Settings| settings.for_outcome(|name| series.is_called(name));
            if own(&before)?
                .differences(&own(&after)?)
                .iter()
                .any(|setting| SPENDING.contains(&setting.key))
            {
                series.amended = Some(t);
            }
        }
    }
    Ok(())
}

impl Epoch<'_> {
    fn study(&self, name: &str) -> Result<Study> {
        let mut study = study(&self.looks, self.first, name)?;
        super::scatter::restore(&mut study.outcomes, &self.entered, &self.looks);
        Ok(study)
    }

    /// The analysis under its plan, with nothing taken on trust.
    fn analyse_afresh(&self, name: &str, progress: &Progress) -> Result<Results> {
        Analyst::new(self.study(name)?).analyze(&self.settings()?, false, progress)
    }

    /// The same, but with the calibrations that are on record, since those are the slowest part.
    fn analyse(&self, name: &str, controls: bool, progress: &Progress) -> Result<Results> {
        let mut study = self.study(name)?;
        for series in study.outcomes.iter_mut().filter(|series| series.role == Role::Outcome) {
            let recorded = |look: &&Look| {
                look.outcomes
                    .iter()
                    .find(|own| own.name == series.name)?
                    .result
                    .as_ref()?
                    .calibration()
            };
            series.calibrated = self.looks.iter().map(recorded).collect();
        }
        Analyst::new(study).analyze(&self.settings()?, controls, progress)
    }

    fn settings(&self) -> Result<Settings> {
        // The strata are not recorded.
        let mut settings = Settings {
            covariates: Vec::new(),
            ..self.looks[self.looks.len() - 1].plan.settings()?
        };
        settings.overrides.retain(|own| own.key != Key::Covariates);
        Ok(settings)
    }
}

/// The results of the latest of these events, which is a look.
pub fn latest<'a>(
    events: impl Iterator<Item = &'a Event>,
    name: &str,
    progress: &Progress,
) -> Result<Results> {
    epochs(events).0.last().ok_or_else(|| nothing_recorded(name))?.analyse(name, false, progress)
}

fn nothing_recorded(name: &str) -> Error {
    Error::new(Concern::Record, "no look has been recorded yet").in_file(name).remedy(
        Words::either(
            "Record one with `seqwatch record STUDY`, or drop --recorded.",
            "Press R to record one.",
        ),
    )
}

fn entry_of<'a>(look: &'a Look, outcome: &str) -> Option<&'a OutcomeLook> {
    let all = || look.outcomes.iter();
    all().find(|own| own.name == outcome).or_else(|| {
        Some(key(outcome)).and_then(|wanted| all().find(|own| key(&own.name) == wanted))
    })
}

/// Lays an outcome's results at some looks of an epoch over what other epochs gave.
/// `places` pairs each of those looks with its place among the standing ones.
fn merged(
    known: Option<&OutcomeResult>,
    (computed, results): (&OutcomeResult, &Results),
    places: &[(usize, usize)],
    standing: &[&Look],
) -> OutcomeResult {
    let blank = |(t, look): (usize, &&Look)| {
        let reason = Some("this series was not recorded at this look".into());
        let result = LookResult {
            look: t + 1,
            label: printable(&look.period).into(),
            ..LookResult::default()
        };
        (result, BiasLook { look: t + 1, reason, ..BiasLook::default() })
    };
    let (mut looks, mut bias): (Vec<_>, Vec<_>) = known.map_or_else(
        || standing.iter().enumerate().map(blank).unzip(),
        |known| (known.looks.clone(), known.bias.clone().unwrap_or_default()),
    );
    let series = results.data.outcomes.iter().find(|series| series.name == computed.name);
    let amended = series.and_then(|series| series.amended);
    for &(t, place) in places {
        let entry = entry_of(standing[place], &computed.name);
        looks[place] = LookResult {
            look: place + 1,
            doses: entry.and_then(|own| own.doses),
            terms: Some(Terms { settings: computed.settings.clone(), amended }),
            ..computed.looks[t].clone()
        };
        let recorded = entry.and_then(|own| own.result.clone());
        recorded
            .unwrap_or_else(|| Decisions::of(computed, &computed.looks[t]))
            .impose(&mut looks[place]);
        bias[place] = BiasLook { look: place + 1, ..results.bias_of(Some(computed))[t].clone() };
    }
    let first_signal = FirstSignals::among(&looks);
    // The interval holds only if the recorded test stopped where the one computed now does.
    let label = |looks: &[LookResult], first: FirstSignals| {
        first.of(Method::MaxSprt).map(|look| looks[look - 1].label.clone())
    };
    let at_stop = computed
        .at_stop
        .filter(|_| label(&looks, first_signal) == label(&computed.looks, computed.first_signal));
    let false_alarm_given_rates = looks.iter().rev().find_map(|look| look.false_alarm_given_rates);
    OutcomeResult {
        first_signal,
        at_stop,
        false_alarm_given_rates,
        looks,
        bias: Some(bias),
        ..computed.clone()
    }
}

/// Each look's dating. An early record does not say whether its own mattered, so the other looks and the data tell.
fn datings(standing: &[&Look], data: Option<&Study>) -> Vec<Option<Dating>> {
    let matters = standing.iter().any(|look| look.counted_by.is_some())
        || data.is_some_and(|d| d.counted_by.is_some());
    standing
        .iter()
        .map(|look| look.counted_by.or(look.plan.implied_dating().filter(|_| matters)))
        .collect()
}

/// The standing looks as a study, and their results as recorded.
/// If the data are given and have moved on, a last look shows them as they would be recorded.
pub fn as_recorded(
    setup: &Setup,
    data: Option<&Study>,
    controls: bool,
    progress: &Progress,
) -> Result<(Study, Results)> {
    let ledger = custody::read(setup)?;
    let (study, mut results) = replayed(setup, &ledger, (data, None), controls, progress)?;
    // Data that are in hand raise their own questions.
    if let Some(last) = ledger.standing().last().filter(|_| data.is_none()) {
        let open = |words| Notice::new(Concern::Record, say!["when this was recorded: ", words]);
        results.warnings.extend(last.questions.iter().map(open));
    }
    Ok((study, results))
}

/// The same for a record that is in hand. `latest` is the analysis of its last look, if that has just been made.
pub(super) fn replayed(
    setup: &Setup,
    ledger: &Ledger,
    (data, mut latest): (Option<&Study>, Option<Results>),
    controls: bool,
    progress: &Progress,
) -> Result<(Study, Results)> {
    let filed = setup.as_filed()?;
    let name = filed
        .file
        .as_ref()
        .map(|file| crate::input::Source::File(file.path.clone()).short_name())
        .unwrap_or_default();
    let draft = data.map(|data| Draft::new(ledger, data, &filed)).transpose()?;
    let pending = draft
        .as_ref()
        .filter(|draft| draft.is_new)
        .map(|draft| Event::Look(draft.look.clone().into()));
    let (epochs, standing) =
        epochs(ledger.entries.iter().map(|entry| &entry.event).chain(&pending));
    let (mut whole, mut outcomes, mut bias) = (None, Vec::<OutcomeResult>::new(), Vec::new());
    for epoch in &epochs {
        let places: Vec<(usize, usize)> = (epoch.first..epoch.looks.len())
            .filter_map(|t| {
                Some((t, standing.iter().position(|&look| std::ptr::eq(look, epoch.looks[t]))?))
            })
            .collect();
        if places.is_empty() {
            continue;
        }
        let known = latest.take_if(|_| epochs.last().is_some_and(|last| std::ptr::eq(epoch, last)));
        let results = known.map_or_else(|| epoch.analyse(&name, controls, progress), Ok)?;
        bias.extend(
            places
                .iter()
                .map(|&(t, place)| BiasLook { look: place + 1, ..results.bias[t].clone() }),
        );
        for computed in &results.outcomes {
            let index = outcomes
                .iter()
                .position(|known| key(&known.name) == key(&computed.name))
                .unwrap_or(outcomes.len());
            let merged = merged(outcomes.get(index), (computed, &results), &places, &standing);
            outcomes.splice(index..(index + 1).min(outcomes.len()), [merged]);
        }
        whole = Some(results);
    }
    let (whole, mut study) =
        (whole.ok_or_else(|| nothing_recorded(&name))?, study(&standing, 0, &name)?);
    outcomes.retain(|o| {
        o.role != Role::Outcome
            || setup.settings.outcome.is_empty()
            || setup.settings.outcome.iter().any(|wanted| o.is_called(wanted))
    });
    // Only groups and sites give a series a bias of its own. That of the results is then the first one's.
    let grouped = outcomes.iter().any(|o| !o.by.is_empty())
        || study.outcomes.iter().any(|o| !o.sites.is_empty());
    let bias =
        outcomes.first().filter(|_| grouped).and_then(|first| first.bias.clone()).unwrap_or(bias);
    for outcome in &mut outcomes {
        outcome.bias.take_if(|own| !grouped || serde_json::json!(own) == serde_json::json!(bias));
    }
    let entered = epochs.last().map_or(&[][..], |epoch| &epoch.entered);
    history::add_earlier_periods(&mut outcomes, entered, standing[0]);
    let datings = datings(&standing, data);
    study.counted_by = datings.last().copied().flatten();
    study.account = data.map_or_else(|| recorded_files(&standing), |data| data.account.clone());
    study
        .account
        .warnings
        .extend(draft.as_ref().and_then(|draft| Some(draft.stale.as_ref()?.to_warning())));
    study.account.warnings.extend(draft.iter().flat_map(|draft| draft.warnings.clone()));

    let (revisions, plan_changes) =
        draft.map(|draft| (draft.revisions, draft.plan_changes)).unwrap_or_default();
    let record = RecordView {
        looks: standing.len() - usize::from(pending.is_some()),
        head: ledger.head().map(String::from),
        history: history::lines(ledger),
        log: history::log(ledger),
        revised: history::revised(entered, &standing),
        revisions,
        plan_changes,
    };
    let look_names = (0..standing.len()).map(|look| study.look_name(look)).collect();
    let situation = data.map(Study::situation).unwrap_or_default();
    let idle = setup.stated().idle(&setup.settings, situation);
    let warnings = [&study.account.warnings[..], &idle, &whole.warnings].concat();
    let mut results = Results {
        outcomes,
        bias,
        look_names,
        periods_by_look: study.periods_by_look(),
        record: Some(record),
        files: study.account.files.clone(),
        reconciliation: data.map(|data| data.account.reconciliation.clone()).unwrap_or_default(),
        warnings,
        remarks: study.account.remarks.clone(),
        counted_by: study.counted_by,
        data: study.clone().into(),
        datings,
        ..whole
    };
    results.any_false_alarm = results.any_false_alarm(results.looks() - 1);
    (results.settings.title, results.settings.product) =
        (setup.settings.title.clone(), setup.settings.product.clone());
    super::decisions::attach(ledger, &mut results);
    Ok((study, results))
}

/// Returns an account of the files of the latest look, for when the data are not in hand.
fn recorded_files(standing: &[&Look]) -> crate::study::Account {
    let hashed = |input: &super::snapshot::InputHash| FileAccount {
        file: printable(&input.file).into(),
        kind: "as recorded".into(),
        sha256: printable(&input.sha256).into(),
        ..FileAccount::default()
    };
    let inputs = standing.last().into_iter().flat_map(|look| &look.inputs);
    crate::study::Account { files: inputs.map(hashed).collect(), ..Default::default() }
}

/// Checks the hash chain, and computes every look again, withdrawn ones too. Returns the finding in words.
pub fn verify(setup: &Setup, progress: &Progress) -> Result<String> {
    let path = setup.as_filed()?.record_path().unwrap_or_default();
    let (ledger, name) = (custody::read(setup)?, path.display().to_string());
    let (epochs, standing) = epochs(ledger.entries.iter().map(|entry| &entry.event));
    for epoch in &epochs {
        let results = epoch.analyse_afresh(&name, progress)?;
        for (t, look) in epoch.looks.iter().enumerate().skip(epoch.first) {
            for (own, recorded) in
                look.outcomes.iter().filter_map(|own| Some((own, own.result.as_ref()?)))
            {
                let computed = results
                    .outcomes
                    .iter()
                    .find(|o| key(&o.name) == key(&own.name))
                    .map(|o| Decisions::of(o, &o.looks[t]));
                if let Some(rule) = computed
                    .map_or(Some(results.primary), |computed| recorded.disagreement(&computed))
                {
                    return Err(Error::new(Concern::Record, format!("look {} of {} does not give the recorded {} result when computed again", look.look, quoted(&own.name), rule.label()))
                        .in_file(name)
                        .remedy("The hashes are intact, so the program that recorded it computed differently; its version is in the entry."));
                }
            }
        }
    }
    let (head, all) = (
        ledger.head().ok_or_else(|| {
            nothing_recorded(&name).remedy("Record one with `seqwatch record STUDY`.")
        })?,
        epochs.iter().map(|e| e.looks.len() - e.first).sum(),
    );
    Ok(format!(
        "{}\nVerified: the hash chain is whole, and {} computed again as recorded ({} standing).\nHead: {head}\n",
        history::lines(&ledger).join("\n"),
        count(all, "look"),
        standing.len()
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::tests::three_vaccines;
    use crate::input::Source;
    use crate::record::ledger::Lock;

    #[test]
    fn recorded_looks_keep_their_groups_doses_and_dating() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("study.toml");
        std::fs::write(&path, "data = 'counts.csv'\nprimary = 'corrected'\noutcome = 'Fever'\n")
            .unwrap();
        let setup = Setup::open(vec![Source::File(path)], Settings::default(), Vec::new()).unwrap();
        let (record, mut data) = (setup.record_path().unwrap(), three_vaccines());
        let mut ledger = Ledger::read(&record).unwrap();
        ledger.add(Event::Look(Draft::new(&ledger, &data, &setup).unwrap().look.into()), None);
        ledger.save(&Lock::take(&record).unwrap()).unwrap();

        let results = as_recorded(&setup, None, false, &Progress::default()).unwrap().1;
        let b = &results.outcomes[1];
        assert_eq!(
            (&b.outcome[..], &b.by[0].1[..], b.looks[0].doses),
            ("Fever", "B", Some(2000.0))
        );
        assert!((results.bias_of(Some(b))[0].mle.unwrap().mean - 2_f64.ln()).abs() < 1e-3);
        assert!(results.counted_by == Some(Dating::Report) && results.outcomes[0].bias.is_none());

        data.counted_by = Some(Dating::Onset);
        data.outcomes.pop();
        let results = as_recorded(&setup, Some(&data), false, &Progress::default()).unwrap().1;
        assert!(
            crate::output::expected::assumptions(&results)[1]
                .contains("Look 1 was recorded with events counted by report")
        );
        assert_eq!(
            results.record.unwrap().plan_changes,
            ["the data are counted by onset instead of by report".into()]
        );
    }
}
