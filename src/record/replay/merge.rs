//! Joins the results of several epochs, so that each standing look has those of its own epoch.

use super::epochs::Epoch;
use crate::analysis::Results;
use crate::analysis::results::{BiasLook, FirstSignals, LookResult, OutcomeResult, Terms};
use crate::record::snapshot::{Decisions, Look, OutcomeLook};
use crate::settings::Method;
use crate::study::Study;
use crate::study::names::key;
use crate::text::printable;

/// Where a look lies in its epoch, and among the looks that stand now.
#[derive(Clone, Copy)]
pub struct Place {
    in_epoch: usize,
    in_standing: usize,
}

/// Returns the places of those of an epoch's own looks that still stand.
pub fn places(epoch: &Epoch, standing: &[&Look]) -> Vec<Place> {
    let place = |in_epoch: usize| {
        let is_same = |&look: &&Look| std::ptr::eq(look, epoch.looks[in_epoch]);
        Some(Place { in_epoch, in_standing: standing.iter().position(is_same)? })
    };
    (epoch.first..epoch.looks.len()).filter_map(place).collect()
}

/// The results at the standing looks, from the epochs that have been added so far.
#[derive(Default)]
pub struct Merged {
    pub outcomes: Vec<OutcomeResult>,
    pub bias: Vec<BiasLook>,
}

impl Merged {
    /// Adds an epoch's results at those of its looks that still stand.
    pub fn add(&mut self, results: &Results, places: &[Place], standing: &[&Look]) {
        for place in places {
            let fit = results.bias[place.in_epoch].clone();
            self.bias.push(BiasLook { look: place.in_standing + 1, ..fit });
        }
        for computed in &results.outcomes {
            let is_same = |known: &OutcomeResult| key(&known.name) == key(&computed.name);
            let index = self.outcomes.iter().position(is_same);
            let known = index.map(|index| &self.outcomes[index]);
            let series = merged_series(known, computed, results, places, standing);
            match index {
                Some(index) => self.outcomes[index] = series,
                None => self.outcomes.push(series),
            }
        }
    }

    /// Leaves a series its own bias only where that differs from the study's. Only groups and sites
    /// can make it differ, and the study's is then that of the first series.
    pub fn share_bias(&mut self, study: &Study) {
        let is_grouped = self.outcomes.iter().any(|series| !series.by.is_empty())
            || study.outcomes.iter().any(|series| !series.sites.is_empty());
        if is_grouped && let Some(bias) = self.outcomes.first().and_then(|first| first.bias.clone())
        {
            self.bias = bias;
        }
        for series in &mut self.outcomes {
            series.bias.take_if(|bias| {
                !is_grouped || serde_json::json!(bias) == serde_json::json!(self.bias)
            });
        }
    }
}

/// Returns what a look stores of a series. The exact name is tried first.
fn stored_series<'a>(look: &'a Look, name: &str) -> Option<&'a OutcomeLook> {
    look.outcomes.iter().find(|stored| stored.name == name).or_else(|| {
        let wanted = key(name);
        look.outcomes.iter().find(|stored| key(&stored.name) == wanted)
    })
}

/// Returns the results of a series at look `t` if that look does not hold it.
fn not_recorded(t: usize, look: &Look) -> (LookResult, BiasLook) {
    let label = printable(&look.period).into();
    let reason = Some("this series was not recorded at this look".into());
    (
        LookResult { look: t + 1, label, ..LookResult::default() },
        BiasLook { look: t + 1, reason, ..BiasLook::default() },
    )
}

/// Lays a series' `computed` results at some looks of an epoch over those `known` from earlier
/// epochs. `results` are those of the whole epoch.
fn merged_series(
    known: Option<&OutcomeResult>,
    computed: &OutcomeResult,
    results: &Results,
    places: &[Place],
    standing: &[&Look],
) -> OutcomeResult {
    let (mut looks, mut bias): (Vec<_>, Vec<_>) = match known {
        Some(known) => (known.looks.clone(), known.bias.clone().unwrap_or_default()),
        None => standing.iter().enumerate().map(|(t, look)| not_recorded(t, look)).unzip(),
    };
    let series = results.data.outcomes.iter().find(|series| series.name == computed.name);
    let amended = series.and_then(|series| series.amended);
    for &Place { in_epoch, in_standing } in places {
        let stored = stored_series(standing[in_standing], &computed.name);
        let afresh = &computed.looks[in_epoch];
        looks[in_standing] = LookResult {
            look: in_standing + 1,
            doses: stored.and_then(|stored| stored.doses),
            terms: Some(Terms { settings: computed.settings.clone(), amended }),
            ..afresh.clone()
        };
        let recorded = stored.and_then(|stored| stored.result.clone());
        let decisions = recorded.unwrap_or_else(|| Decisions::of(computed, afresh));
        decisions.impose(&mut looks[in_standing]);
        let fit = results.bias_of(Some(computed))[in_epoch].clone();
        bias[in_standing] = BiasLook { look: in_standing + 1, ..fit };
    }
    let first_signal = FirstSignals::among(&looks);
    // The interval holds only if the recorded test stopped where the one computed now does.
    let at_stop = computed.at_stop.filter(|_| {
        period_of_stop(&looks, first_signal)
            == period_of_stop(&computed.looks, computed.first_signal)
    });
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

fn period_of_stop(looks: &[LookResult], first: FirstSignals) -> Option<&str> {
    first.of(Method::MaxSprt).map(|look| looks[look - 1].label.as_str())
}
