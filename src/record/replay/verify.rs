//! Checks that a record is whole, and that its looks come out as they were recorded.

use super::epochs::epochs;
use super::nothing_recorded;
use crate::analysis::Results;
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::progress::Progress;
use crate::record::snapshot::{Decisions, Look};
use crate::record::{Setup, custody, history};
use crate::study::names::key;
use crate::text::{count, quoted};

/// Checks the hash chain, and computes every look again, withdrawn ones too. Returns the finding in
/// words.
pub fn verify(setup: &Setup, progress: &Progress) -> Result<String> {
    let name = setup.as_filed()?.record_path().unwrap_or_default().display().to_string();
    // Reading the record checks its hashes.
    let ledger = custody::read(setup)?;
    let mut looks_checked = 0;
    for epoch in epochs(ledger.events()) {
        let results = epoch.analyse_afresh(&name, progress)?;
        for (t, look) in epoch.looks.iter().enumerate().skip(epoch.first) {
            check_look(look, t, &results, &name)?;
            looks_checked += 1;
        }
    }
    let Some(head) = ledger.head() else {
        return Err(nothing_recorded(&name).remedy("Record one with `seqwatch record STUDY`."));
    };
    Ok(format!(
        "{}\nVerified: the hash chain is whole, and {} computed again as recorded ({} \
         standing).\nHead: {head}\n",
        history::lines(&ledger).join("\n"),
        count(looks_checked, "look"),
        ledger.standing().len()
    ))
}

/// Compares a look's recorded decisions with those at look `t` of `results`.
fn check_look(look: &Look, t: usize, results: &Results, file: &str) -> Result<()> {
    for stored in &look.outcomes {
        let Some(recorded) = &stored.result else { continue };
        let computed =
            results.outcomes.iter().find(|series| key(&series.name) == key(&stored.name));
        let disagreement = match computed {
            Some(series) => recorded.disagreement(&Decisions::of(series, &series.looks[t])),
            None => Some(results.primary),
        };
        if let Some(rule) = disagreement {
            let problem = format!(
                "look {} of {} does not give the recorded {} result when computed again",
                look.look,
                quoted(&stored.name),
                rule.label()
            );
            let remedy = "The hashes are intact, so the program that recorded it computed \
                          differently; its version is in the entry.";
            return Err(Error::new(Concern::Record, problem).in_file(file).remedy(remedy));
        }
    }
    Ok(())
}
