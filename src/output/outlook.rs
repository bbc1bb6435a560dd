//! The outlook in dates, doses and cases.

use crate::analysis::Results;
use crate::analysis::outlook::{NoOutlook, Outlook};
use crate::analysis::results::OutcomeResult;
use crate::settings::Method;
use crate::study::LookUnit;
use crate::study::calendar::calendar;
use crate::text::{count, grouped, plain};
use jiff::ToSpan;

/// Rounds to two significant figures, since a forecast has no more precision than that.
fn two_figures(value: f64) -> f64 {
    if value <= 0.0 {
        return 0.0;
    }
    format!("{value:.1e}").parse().unwrap_or(value)
}

fn chance(share: f64) -> String {
    match share {
        ..0.01 => "under 1%".into(),
        0.99.. => "over 99%".into(),
        _ => format!("{:.0}%", 100.0 * share),
    }
}

/// Returns "by 23 March" for a look to come, or "within 5 weeks" where periods have no dates.
fn by(results: &Results, outlook: &Outlook, look: usize, month_format: &str) -> String {
    let today = outlook.future[0].look - 1;
    let ahead = look - today;
    let unit = results.data.period_unit();
    let dated = || {
        let now = calendar(results.data.periods.get(today - 1)?.dates()?.last);
        let then = match unit {
            LookUnit::Month => now.checked_add((ahead as i64).months()).ok()?.last_of_month(),
            _ => now.checked_add((ahead as i64 * i64::from(outlook.period_days?)).days()).ok()?,
        };
        // Within the next ten months, a table's date is plain without its year.
        let is_near = month_format == "%b" && (then - now).get_days() < 300;
        let year = if then.year() == now.year() || is_near { "" } else { " %Y" };
        Some(format!("by {}", then.strftime(&format!("%-d {month_format}{year}"))))
    };
    dated().unwrap_or_else(|| format!("within {}", count(ahead, unit.word())))
}

/// Says how many more cases would signal at the next look.
pub fn next_look(
    results: &Results,
    outcome: &OutcomeResult,
    look: usize,
    outlook: &Outlook,
) -> String {
    let when = match results.data.period_unit() {
        LookUnit::Look => "at the next look".into(),
        unit => format!("next {}", unit.word()),
    };
    let has_controls = outcome.looks[look].evidence.controls.is_some();
    match outlook.events_to_signal {
        None if has_controls => format!("Too few events are expected {when} to give a signal."),
        None => format!("No number of cases can signal {when}."),
        Some(0) => format!("The cases so far would signal {when}, even with no more."),
        Some(cases) => {
            let pace = if has_controls { ", if events come at their recent pace" } else { "" };
            let noun = if cases == 1 { "case" } else { "cases" };
            format!("{} more {noun} {when} would signal{pace}.", grouped(cases))
        }
    }
}

/// Says when a signal is likely, or how likely one is by the end of the plan.
fn signal(results: &Results, outcome: &OutcomeResult, outlook: &Outlook) -> String {
    let rr = plain(two_figures(outlook.rr));
    let supposing = match outlook.suppositions.rr {
        Some(rr) => format!("If the RR is {} from now on", plain(rr)),
        None if results.primary == Method::Calibrated => {
            format!("If the RR of {rr} after bias holds")
        }
        None => format!("If the present RR of {rr} holds"),
    };
    let margin = outcome.settings.margin;
    let null = if margin == 1.0 {
        "if there is no effect".into()
    } else {
        format!("at an RR of {}", plain(margin))
    };
    let no_effect = chance(outlook.chance.no_effect);
    let end = by(results, outlook, outlook.future[outlook.looks_left - 1].look, "%B");
    let is_raised = two_figures(outlook.rr) > margin || outlook.suppositions.rr.is_some();
    match outlook.look_of_signal {
        Some(look) if is_raised => {
            let when = by(results, outlook, look, "%B");
            format!("{supposing}, a signal is likely {when}; {null}, the chance is {no_effect}.")
        }
        _ if is_raised => format!(
            "{supposing}, the chance of a signal {end}, when the plan ends, is {}; {null}, it is \
             {no_effect}.",
            chance(outlook.chance.at_estimate)
        ),
        _ => format!(
            "On the evidence so far, the chance of a signal {end}, when the plan ends, is {}.",
            chance(outlook.chance.predictive)
        ),
    }
}

fn risk_to_rule_out(outlook: &Outlook) -> String {
    if outlook.rr_to_rule_out == 2.0 {
        "a doubling".into()
    } else {
        format!("an RR of {}", plain(outlook.rr_to_rule_out))
    }
}

/// Says when the interval will exclude the risk of concern, if cases come as expected.
fn ruling_out(results: &Results, outlook: &Outlook) -> Option<String> {
    let risk = risk_to_rule_out(outlook);
    if outlook.is_ruled_out_already {
        return Some(format!("The interval already rules out {risk}."));
    }
    let Some(look) = outlook.look_ruling_out else {
        let upper = plain(two_figures(outlook.upper_at_end?));
        return Some(format!(
            "If cases come as expected, the plan ends without ruling out {risk}: an RR of {upper} \
             stays possible."
        ));
    };
    let doses = outlook.future[look - outlook.future[0].look].more_doses;
    let doses = doses.filter(|&doses| doses >= 1.0).map_or_else(String::new, |doses| {
        format!(", after about {} more doses", grouped(two_figures(doses) as u64))
    });
    let when = by(results, outlook, look, "%B");
    Some(format!("If cases come as expected, {risk} is ruled out {when}{doses}."))
}

/// Returns the outlook in full. Where cases may be missing, nothing is said that would reassure.
pub fn sentences(
    results: &Results,
    outcome: &OutcomeResult,
    look: usize,
    outlook: &Outlook,
) -> Vec<String> {
    let may_reassure = !outcome.looks[look].may_hide_risk();
    let mut sentences = Vec::new();
    if let Some(pace) = outlook.suppositions.pace {
        sentences.push(format!("This supposes {} times the recent pace.", plain(pace)));
    }
    sentences.push(next_look(results, outcome, look, outlook));
    if may_reassure || outlook.look_of_signal.is_some() {
        sentences.push(signal(results, outcome, outlook));
    }
    if may_reassure {
        sentences.extend(ruling_out(results, outlook));
    }
    sentences
}

/// Returns the outlook of the latest look as a paragraph, or why there is none.
pub fn paragraph(results: &Results, outcome: &OutcomeResult) -> Option<String> {
    match (&outcome.outlook, outcome.no_outlook) {
        (Some(outlook), _) => {
            let said = sentences(results, outcome, results.looks() - 1, outlook);
            Some(format!("Outlook: {}", said.join(" ")))
        }
        // The verdict says these itself.
        (None, None | Some(NoOutlook::Signalled | NoOutlook::Ended | NoOutlook::Unplanned)) => None,
        (None, Some(why)) => Some(why_none(why)),
    }
}

/// Returns the outlook in a few words, for a table.
pub fn short(results: &Results, outcome: &OutcomeResult, look: usize, outlook: &Outlook) -> String {
    let risk = format!("RR {}", plain(outlook.rr_to_rule_out));
    match (outlook.look_of_signal, outlook.look_ruling_out) {
        (Some(signal), _) => format!("may signal {}", by(results, outlook, signal, "%b")),
        _ if outcome.looks[look].may_hide_risk() => "in doubt".into(),
        _ if outlook.is_ruled_out_already => format!("{risk} ruled out"),
        (None, Some(later)) => format!("{risk} ruled out {}", by(results, outlook, later, "%b")),
        (None, None) => format!("{risk} stays possible"),
    }
}

/// Returns the [`short`] outlook of the latest look, or nothing if it has none.
pub fn cell(results: &Results, outcome: &OutcomeResult) -> String {
    let words = |outlook| short(results, outcome, results.looks() - 1, outlook);
    outcome.outlook.as_ref().map(words).unwrap_or_default()
}

/// Says in a sentence why a series has no outlook.
pub fn why_none(why: NoOutlook) -> String {
    let reason = match why {
        NoOutlook::Signalled => "the series has signalled",
        NoOutlook::Ended => "the plan has ended",
        NoOutlook::Unplanned => "there is no plan with an end",
        NoOutlook::EndsAtACount => "the plan ends at a number of cases, and not at a time",
        NoOutlook::OtherRule(rule) => {
            return format!(
                "There is no outlook: it follows the sequential test, and here {} decides.",
                rule.label()
            );
        }
        NoOutlook::Uncalibrated => "the controls do not yet give a bias to calibrate with",
        NoOutlook::Deficit => "the test is for a deficit",
        NoOutlook::NoCounts => "the evidence is not a plain count of cases",
        NoOutlook::TooEarly => "the data do not yet show a pace",
        NoOutlook::Stalled => {
            "no doses have been given of late, so the plan is not nearing its end"
        }
        NoOutlook::TooFar => "at the recent pace, the end of the plan is too far off",
        NoOutlook::Masked => "it would give away a masked count",
    };
    format!("There is no outlook: {reason}.")
}

/// Says in a word or two why a series has no outlook.
pub fn short_none(why: NoOutlook) -> &'static str {
    match why {
        NoOutlook::Signalled | NoOutlook::Ended => "",
        NoOutlook::TooEarly | NoOutlook::Uncalibrated => "too early",
        NoOutlook::Stalled => "no recent doses",
        _ => "none",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forecast_is_rounded_and_never_certain() {
        assert_eq!([12_345.0, 1.26, -3.0].map(two_figures), [12_000.0, 1.3, 0.0]);
        assert_eq!([0.0, 0.4, 1.0].map(chance), ["under 1%", "40%", "over 99%"]);
    }
}
