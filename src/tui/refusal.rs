//! The way on from a study that could not be opened.

use super::app::App;
use super::dialogs::{Mapper, Picker, Question, prepare};
use super::remedy::Subject;
use crate::error::{Error, Need};
use crate::input::Part;
use crate::notice::Concern;
use crate::record::Setup;

/// Asks for what is lacking if the user can supply it here, and otherwise shows the error.
pub fn show(app: &mut App, setup: Setup, error: &Error) {
    match error.need() {
        Some(need @ (Need::Rates | Need::Doses)) => {
            let part = if need == Need::Rates { Part::Rates } else { Part::Doses };
            match Mapper::of_study(&setup, None).and_then(|mapper| mapper.proposing(part)) {
                Some(mapper) => app.show(mapper),
                None => app.show(Picker::for_missing(setup, need)),
            }
        }
        Some(Need::Mapping) => map(app, setup, error),
        Some(Need::Preparing) => prepare::open(app, setup.inputs.data[0].clone(), setup.settings),
        Some(Need::Amendment) | None => explain(app, setup, error),
    }
}

/// Goes back to the mapper, unless the error only asks for the next step.
pub fn after_mapping(app: &mut App, setup: Setup, error: &Error) {
    if error.need().is_some() { show(app, setup, error) } else { map(app, setup, error) }
}

/// Whether reading the cells in another way could settle the error.
pub fn can_be_mapped(setup: &Setup, error: &Error) -> bool {
    use Concern::{Database, File, Persons, Plan, Record, Setting, Stopped, StudyFile};
    !matches!(
        error.kind(),
        Database | File | Persons | Plan | Record | Setting | Stopped | StudyFile
    ) && Mapper::of_study(setup, Some(error)).is_some()
}

/// Shows the cells of the table that the problem is in.
pub fn map(app: &mut App, setup: Setup, error: &Error) {
    match Mapper::of_study(&setup, Some(error)) {
        Some(mapper) => app.show(mapper),
        None => explain(app, setup, error),
    }
}

fn explain(app: &mut App, setup: Setup, error: &Error) {
    let subject = Subject::Refused(setup.into());
    Question::show_error(app, "The file could not be opened", error, subject);
}
