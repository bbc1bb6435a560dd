//! Dividing the open study into a series for each vaccine, dose or group, from the keyboard.

use super::app::App;
use crate::record::Setup;
use crate::settings::Settings;
use crate::study::{DOSE, Study, VACCINE};
use crate::text::listed;
use crate::tui::open;

const PRODUCT: [&str; 2] = [VACCINE, DOSE];

/// The values of `by` in turn. Their order does not depend on which is in force.
fn choices(study: &Study, planned: Vec<String>) -> Vec<Vec<String>> {
    let in_force = study
        .outcomes
        .iter()
        .filter_map(|series| series.group.as_ref())
        .flat_map(|group| &group.by);
    let divisible =
        study.strata.iter().filter(|stratum| stratum.levels.len() > 1).map(|stratum| &stratum.name);
    let names: std::collections::BTreeSet<&str> =
        divisible.chain(in_force.map(|(stratum, _)| stratum)).map(String::as_str).collect();
    let product: Vec<String> =
        PRODUCT.into_iter().filter(|name| names.contains(name)).map(String::from).collect();
    let mut choices = vec![Vec::new()];
    choices.extend(product.iter().map(|name| vec![name.clone()]));
    choices.extend(Some(product).filter(|both| both.len() == 2));
    choices.extend(
        names.into_iter().filter(|name| !PRODUCT.contains(name)).map(|name| vec![name.into()]),
    );
    choices.extend(Some(planned).filter(|planned| !choices.contains(planned)));
    choices
}

pub fn next(app: &mut App) {
    let Some(open) = app.study.open.clone() else { return };
    let planned = open.setup.as_filed().map(|filed| filed.settings.by).unwrap_or_default();
    let choices = choices(&open.data.study, planned);
    if choices.len() == 1 {
        app.notice = Some("These data have no vaccines, doses or groups to tell apart.".into());
        return;
    }
    let now = app.screens.data.asked_by.as_ref().unwrap_or(&open.setup.settings.by);
    let next = choices
        .iter()
        .position(|choice| choice == now)
        .map_or(0, |place| (place + 1) % choices.len());
    let by = &choices[next];
    match open.setup.with_flag(crate::settings::Key::By, by) {
        Ok(setup) => {
            app.study.listing.selected =
                app.study.outcome().map(|o| o.outcome.clone()).unwrap_or_default();
            app.screens.data.asked_by = Some(by.clone());
            let how = if by.is_empty() {
                "One series for each outcome".into()
            } else {
                format!("By {}", listed(by))
            };
            app.notice = Some(format!("{how}. b shows the next way to divide them."));
            let trial = app
                .study
                .what_if
                .settings
                .clone()
                .map(|trial| Settings { by: by.clone(), ..trial });
            open::study(app, Setup { trial, ..setup }, None);
        }
        Err(error) => app.show_error("The study could not be divided", &error),
    }
}
