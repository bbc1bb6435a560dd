//! An outcome that is the total of the others. Its name only proposes that: "ALL" is a leukaemia.

use super::meanings::{Meaning, Meanings, question};
use crate::input::columns::Measure;
use crate::input::rows::Records;
use crate::input::table::remark_skipped;
use crate::study::Account;
use crate::study::names::{is_everyone, is_part, is_total, squashed, subtotal_of, words};
use crate::study::reconciliation::{Omission, Quantity};
use std::collections::{BTreeMap, HashSet};

/// Fewer events than this can add up by chance.
const TELLING_EVENTS: f64 = 10.0;

/// A supposed total and its parts at one look.
#[derive(Debug, Clone, Default)]
struct Look {
    whole: Option<f64>,
    parts: BTreeMap<usize, f64>,
}

/// Leaves out each outcome that others add up to, or that the user calls a total.
pub fn leave_out(records: &mut Records, meanings: &Meanings, account: &mut Account) {
    let names = records.outcomes.shown.clone();
    for (outcome, name) in names.iter().enumerate() {
        let said = meanings.get(name);
        if said == Some(Meaning::Separate) || (said.is_none() && !sounds_like_total(name)) {
            continue;
        }
        let named = subtotal_of(name).and_then(|part| records.outcomes.find(part));
        let is_member = |other: usize| match named {
            Some(named) => other == named,
            None => other != outcome && !is_plain_total(&names[other]) && !is_part(&names[other]),
        };
        let members: Vec<bool> = (0..names.len()).map(is_member).collect();
        if said.is_none() && !is_sum(records, outcome, &members, account) {
            continue;
        }
        let detailed: HashSet<usize> =
            records.rows.iter().filter(|row| members[row.outcome]).map(|row| row.look).collect();
        let lines = records.leave_out(Omission::TotalRows, |row| {
            row.outcome == outcome && detailed.contains(&row.look)
        });
        remark_skipped(account, &records.file, &lines, "a total of other rows");
    }
}

fn sounds_like_total(name: &str) -> bool {
    is_everyone(name) || words(name).iter().any(|word| is_total(word) || word == "all")
}

/// Whether a name can hardly be that of a disease.
fn is_plain_total(name: &str) -> bool {
    is_everyone(name) && squashed(name) != "all"
}

/// Whether the outcome is taken as the sum of these others. Where that is in doubt, it asks.
fn is_sum(records: &Records, outcome: usize, members: &[bool], account: &mut Account) -> bool {
    let has_events =
        [Measure::Observed, Measure::Cases].iter().any(|&m| records.column(m).is_some());
    if !has_events || records.column(Measure::Point).is_some() {
        return false;
    }
    let mut looks = BTreeMap::<usize, Look>::new();
    for row in &records.rows {
        let look = looks.entry(row.look).or_default();
        if row.outcome == outcome {
            *look.whole.get_or_insert(0.0) += row.amount(Quantity::Events);
        } else if members[row.outcome] {
            *look.parts.entry(row.outcome).or_default() += row.amount(Quantity::Events);
        }
    }
    looks.retain(|_, look| look.whole.is_some() && !look.parts.is_empty());
    let whole = |look: &Look| look.whole.unwrap_or(0.0);
    let adds_up = looks.values().all(|look| whole(look) == look.parts.values().sum::<f64>());
    let holds_each =
        looks.values().all(|look| look.parts.values().all(|&part| part <= whole(look)));
    let events: f64 = looks.values().map(whole).sum();
    let has_several = looks.len() > 2 || looks.values().any(|look| look.parts.len() > 1);
    let name = &records.outcomes.shown[outcome];
    let is_plain = is_plain_total(name);
    let (doubt, meanings) = match (adds_up, is_plain) {
        _ if looks.is_empty() => return false,
        (true, _) if is_plain || (events >= TELLING_EVENTS && has_several) => return true,
        (true, _) if events > 0.0 => (
            "equals the sum of other outcomes, which may be by chance",
            [Meaning::Separate, Meaning::Total],
        ),
        // A report of two reactions counts once in a total of reports.
        (false, true) if holds_each => (
            "is named like a total, but the other outcomes do not add up to it",
            [Meaning::Total, Meaning::Separate],
        ),
        _ => return false,
    };
    let line = records.rows.iter().find(|row| row.outcome == outcome).map(|row| row.line);
    account.ask(question(name, doubt, meanings).in_file(&records.file).at_line(line));
    meanings[0] == Meaning::Total
}
