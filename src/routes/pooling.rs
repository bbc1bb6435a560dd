//! Says what was added together, and where a choice of rows reached the events or the doses alone.

use crate::error::{Error, Result};
use crate::input::columns::selection::{Condition, by_strata};
use crate::input::rows::Records;
use crate::notice::{Concern, Remedy, Words, say};
use crate::settings::{Key, Settings};
use crate::study::{AGE, Account, DOSE, Dimension, SEX, VACCINE};
use crate::text::{listed, quoted, typed};

/// Proposes a choice of rows. The level is only an example, since the user may want another.
pub fn choose(column: &str, level: &str) -> Remedy {
    Key::Where.such_as(format!("{}={}", typed(column), typed(level)))
}

/// Leads up to an example, of which the screen shows only the setting's label.
pub fn as_in(example: Remedy) -> Words {
    say![Words::either("as in ", "under "), example]
}

/// Returns the advice for when there would be too many series.
pub fn fewer_strata() -> Words {
    Words::either(
        say!["Give fewer ", Key::By.ask(), "."],
        say!["Name fewer strata under ", Key::By.ask(), "."],
    )
}

/// Says which levels of a table were added together, and refuses to add analyses of the same data.
/// `splittable` tells whether `--by` could keep a stratum's levels apart.
pub fn report(
    table: &Records,
    splittable: impl Fn(&str) -> bool,
    settings: &Settings,
    account: &mut Account,
) -> Result<()> {
    let by = by_strata(settings);
    for Dimension { name, levels, .. } in &table.dimensions {
        if levels.len() <= 1 || by.contains(name) {
            continue;
        }
        let all = listed(levels.iter().map(|level| quoted(level)));
        if Dimension::is_analysis(name) {
            let header = table.header_of(name);
            let problem = format!(
                "the rows of {} {all} are analyses of the same data, and cannot be added",
                quoted(header)
            );
            let remedy = say!["Choose one, ", as_in(choose(header, &levels[0])), "."];
            return Err(Error::new(Concern::Selection, problem)
                .in_file(&table.file)
                .remedy(remedy));
        }
        if [VACCINE, DOSE].contains(&name.as_str()) {
            let apart = if splittable(name) {
                say!["; ", Key::By.set_to(name), " tests each alone"]
            } else {
                Words::default()
            };
            let pooled =
                format!("the {name}s {all} were added together, which can hide a risk in one");
            account.warn(Concern::Selection, &table.file, say![pooled, apart]);
        } else {
            let remark = format!("the rows of {name} {all} were added together");
            account.remark(Concern::Selection, &table.file, remark);
        }
    }
    Ok(())
}

/// Warns when a condition chose among the events but not the doses, or the other way about. Each
/// file's name comes with whether it has the condition's column.
pub fn report_one_sided(
    condition: &Condition,
    [(events_file, in_events), (doses_file, in_doses)]: [(&str, bool); 2],
    account: &mut Account,
) {
    let describes_people = [AGE, SEX, VACCINE, DOSE].contains(&condition.stratum().as_str());
    let (file, what) = match (in_events, in_doses) {
        (true, false) => (doses_file, "doses"),
        (false, true) => (events_file, "events"),
        _ => return,
    };
    let words = format!(
        "there is no column {}, so all these {what} were taken to be of the {}",
        condition.column,
        condition.words()
    );
    if in_events || describes_people {
        account.warn(Concern::Selection, file, words);
    } else {
        account.remark(Concern::Selection, file, words);
    }
}
