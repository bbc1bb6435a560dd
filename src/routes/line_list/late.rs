//! Reports that are still to come, where nothing allows for them.

use super::doses::days_at_risk;
use super::outcomes::Outcome;
use super::tabulate::{Contrast, Tabulation, Time};
use crate::notice::{Concern, say};
use crate::settings::Key;
use crate::stats::numeric::dot;
use crate::study::{Account, Doubt};

/// A smaller share moves no conclusion.
const NOTICEABLE: f64 = 0.05;

/// Returns the share of the events so far whose reports have not arrived, by the list's own delays.
/// It is `None` unless the events meet a rate with no allowance for delay, and have dates of
/// receipt.
fn share_to_come(tabulation: &Tabulation, outcomes: &[Outcome]) -> Option<f64> {
    let Tabulation { delays, frame, .. } = tabulation;
    let is_against_rate = tabulation.contrast == Contrast::Rate && !tabulation.is_untimed;
    let Time::Doses(doses) = tabulation.time else { return None };
    // A replay counts only what had arrived by each look.
    let today = if tabulation.replay { frame.end } else { tabulation.today };
    let in_hand = delays.in_hand_by(today).filter(|_| is_against_rate && !delays.adjusts())?;

    let time =
        days_at_risk(doses.by_group.iter().flatten(), outcomes.first()?.window, &tabulation.weeks);
    let all: f64 = time.iter().sum();
    (all > 0.0).then(|| 1.0 - dot(&time, &in_hand) / all)
}

/// Warns that the counts are too low while many reports are to come, and advises a new study to
/// allow for them.
pub fn report(tabulation: &Tabulation, outcomes: &[Outcome], file: &str, account: &mut Account) {
    let Some(share) = share_to_come(tabulation, outcomes) else { return };
    let remedy = Key::Completeness.set_to("concurrent");
    account.advised.push(remedy.clone());
    if share > NOTICEABLE {
        let warning = say![
            format!("by the list's own delays about {:.0}% of its reports ", 100.0 * share),
            "are still to come, so cases are missing and the RR is too low; ",
            remedy,
            " allows for them",
        ];
        account.warn(Concern::LateReports, file, warning);
        account.doubt(None, Doubt::LateReports { share });
    }
}
