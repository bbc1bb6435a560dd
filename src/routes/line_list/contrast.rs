//! What the reports are compared with, and whether the other settings suit that.

use super::tabulate::Contrast;
use crate::error::{Error, Need, Result};
use crate::input::columns::selection::by_strata;
use crate::notice::{Concern, Words, say};
use crate::settings::preparing::{Comparator, Completeness, Denominator};
use crate::settings::{Key, RiskWindow, Settings, Window};
use crate::study::VACCINE;

/// Returns the comparison that the settings choose, unless they conflict.
pub fn checked(settings: &Settings) -> Result<Contrast> {
    let contrast = chosen(settings)?;
    match contrast {
        Contrast::OtherVaccines(_) => check_other_vaccines(settings)?,
        Contrast::Concurrent(control) => check_concurrent(control, settings)?,
        _ => {}
    }
    check_person_time(contrast, settings)?;
    if contrast != Contrast::Rate && (allows_for_delay(settings) || settings.slices > 1) {
        return refuse(
            "completeness and slices apply to a comparison with a rate, not with controls",
            say!["Drop ", Key::Completeness.reset(), " and ", Key::Slices.reset(), "."],
        );
    }
    Ok(contrast)
}

fn chosen(settings: &Settings) -> Result<Contrast> {
    match (settings.comparator, settings.control_window) {
        (Some(Comparator::Unvaccinated), _) => Ok(Contrast::Unvaccinated),
        (Some(Comparator::OtherVaccines), _) => match settings.risk_window {
            Some(RiskWindow::Days(window)) => Ok(Contrast::OtherVaccines(Some(window))),
            _ => Ok(Contrast::OtherVaccines(None)),
        },
        (Some(Comparator::Concurrent), Some(window)) => Ok(Contrast::Concurrent(window)),
        (Some(Comparator::Rate), _) | (None, None) => Ok(Contrast::Rate),
        (_, Some(window)) => Ok(Contrast::ControlWindow(window)),
        (_, None) => refuse(
            "the comparator is a control window, but none is given",
            say!["Add ", Key::ControlWindow.ask(), ", such as 43-71."],
        ),
    }
}

fn refuse<T>(problem: &str, remedy: Words) -> Result<T> {
    Err(Error::new(Concern::Comparator, problem).remedy(remedy))
}

fn allows_for_delay(settings: &Settings) -> bool {
    settings.completeness != Completeness::None
}

fn has_person_time(settings: &Settings) -> bool {
    settings.denominator.is_some() || settings.doses.is_some()
}

fn check_other_vaccines(settings: &Settings) -> Result<()> {
    if settings.vaccine.is_empty() || by_strata(settings).iter().any(|name| name == VACCINE) {
        return refuse(
            "a comparison with other vaccines needs the one that is under study",
            say!["Name it with ", Key::Vaccine.ask(), ", and do not divide by vaccine."],
        );
    }
    if settings.reaction.is_empty() && !settings.each_reaction {
        return refuse(
            "a comparison with other vaccines needs a reaction",
            say!["Add ", Key::Reaction.ask(), ", or ", Key::EachReaction.turn_on(), "."],
        );
    }
    if has_person_time(settings)
        || settings.rates.is_some()
        || settings.control_window.is_some()
        || settings.risk_window == Some(RiskWindow::Published)
    {
        return refuse(
            "a comparison with other vaccines uses the reports alone, and one window for all",
            say![
                "Drop ",
                Key::Doses.reset(),
                ", ",
                Key::Rates.reset(),
                ", ",
                Key::Denominator.reset(),
                ", ",
                Key::ControlWindow.reset(),
                " and a published ",
                Key::RiskWindow.reset(),
                "."
            ],
        );
    }
    Ok(())
}

fn check_concurrent(control: Window, settings: &Settings) -> Result<()> {
    let by_reporters = settings.denominator == Some(Denominator::Reporters);
    if settings.doses.is_none() || by_reporters || control.first < 0 {
        return refuse(
            "concurrent comparators need the doses, and a control window after vaccination",
            say![
                "Add ",
                Key::Doses.such_as("FILE"),
                ", best by day, and a ",
                Key::ControlWindow.ask(),
                " such as 22-42."
            ],
        );
    }
    Ok(())
}

fn check_person_time(contrast: Contrast, settings: &Settings) -> Result<()> {
    let lacks_doses = |problem: &str, remedy: Words| {
        Err(Error::new(Concern::Doses, problem).remedy(remedy).needing(Need::Doses))
    };
    let doses = || Key::Doses.such_as("FILE");
    let reporters = || Key::Denominator.set_to("reporters");
    if settings.denominator == Some(Denominator::Doses) && settings.doses.is_none() {
        let remedy = say!["Add ", doses(), ", or use ", reporters(), "."];
        return lacks_doses("person-time from doses needs a table of doses", remedy);
    }
    let needs_person_time = match contrast {
        Contrast::Rate => allows_for_delay(settings) || settings.rates.is_some(),
        Contrast::Unvaccinated => true,
        _ => false,
    };
    if needs_person_time && !has_person_time(settings) {
        let remedy = say!["Add ", doses(), ", or ", reporters(), " for an approximation."];
        return lacks_doses("these settings need person-time", remedy);
    }
    Ok(())
}
