//! What the reports are compared with, and whether the other settings suit that.

use super::tabulate::Contrast;
use crate::error::{Error, Need, Result};
use crate::input::columns::selection::by_strata;
use crate::notice::{Concern, say};
use crate::settings::preparing::{Comparator, Completeness, Denominator};
use crate::settings::{Key, RiskWindow, Settings};

fn chosen(settings: &Settings) -> Result<Contrast> {
    Ok(match (settings.comparator, settings.control_window) {
        (Some(Comparator::Unvaccinated), _) => Contrast::Unvaccinated,
        (Some(Comparator::OtherVaccines), _) => match settings.risk_window {
            Some(RiskWindow::Days(window)) => Contrast::OtherVaccines(Some(window)),
            _ => Contrast::OtherVaccines(None),
        },
        (Some(Comparator::Concurrent), Some(window)) => Contrast::Concurrent(window),
        (Some(Comparator::Rate), _) | (None, None) => Contrast::Rate,
        (_, Some(window)) => Contrast::ControlWindow(window),
        (_, None) => {
            return Err(Error::new(
                Concern::Comparator,
                "the comparator is a control window, but none is given",
            )
            .remedy(say!["Add ", Key::ControlWindow.ask(), ", such as 43-71."]));
        }
    })
}

fn is_timed(settings: &Settings) -> bool {
    settings.denominator.is_some() || settings.doses.is_some()
}

fn check_other_vaccines(contrast: Contrast, settings: &Settings) -> Result<()> {
    match contrast {
        Contrast::OtherVaccines(_)
            if settings.vaccine.is_empty()
                || by_strata(settings).iter().any(|name| name == crate::study::VACCINE) =>
        {
            Err(Error::new(
                Concern::Comparator,
                "a comparison with other vaccines needs the one that is under study",
            )
            .remedy(say![
                "Name it with ",
                Key::Vaccine.ask(),
                ", and do not divide by vaccine."
            ]))
        }
        Contrast::OtherVaccines(_) if settings.reaction.is_empty() && !settings.each_reaction => {
            Err(Error::new(
                Concern::Comparator,
                "a comparison with other vaccines needs a reaction",
            )
            .remedy(say![
                "Add ",
                Key::Reaction.ask(),
                ", or ",
                Key::EachReaction.turn_on(),
                "."
            ]))
        }
        Contrast::OtherVaccines(_)
            if is_timed(settings)
                || settings.rates.is_some()
                || settings.control_window.is_some()
                || settings.risk_window == Some(RiskWindow::Published) =>
        {
            Err(Error::new(
                Concern::Comparator,
                "a comparison with other vaccines uses the reports alone, and one window for all",
            )
            .remedy(say![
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
            ]))
        }
        _ => Ok(()),
    }
}

/// Returns the comparison that the settings choose, unless they conflict.
pub fn checked(settings: &Settings) -> Result<Contrast> {
    let contrast = chosen(settings)?;
    check_other_vaccines(contrast, settings)?;
    let adjusts = settings.completeness != Completeness::None;
    match contrast {
        Contrast::Concurrent(window)
            if settings.doses.is_none()
                || settings.denominator == Some(Denominator::Reporters)
                || window.first < 0 =>
        {
            Err(Error::new(
                Concern::Comparator,
                "concurrent comparators need the doses, and a control window after vaccination",
            )
            .remedy(say![
                "Add ",
                Key::Doses.such_as("FILE"),
                ", best by day, and a ",
                Key::ControlWindow.ask(),
                " such as 22-42."
            ]))
        }
        _ if settings.denominator == Some(Denominator::Doses) && settings.doses.is_none() => {
            Err(Error::new(Concern::Doses, "person-time from doses needs a table of doses")
                .remedy(say![
                    "Add ",
                    Key::Doses.such_as("FILE"),
                    ", or use ",
                    Key::Denominator.set_to("reporters"),
                    "."
                ])
                .needing(Need::Doses))
        }
        Contrast::Rate | Contrast::Unvaccinated
            if !is_timed(settings)
                && (adjusts || settings.rates.is_some() || contrast != Contrast::Rate) =>
        {
            Err(Error::new(Concern::Doses, "these settings need person-time")
                .remedy(say![
                    "Add ",
                    Key::Doses.such_as("FILE"),
                    ", or ",
                    Key::Denominator.set_to("reporters"),
                    " for an approximation."
                ])
                .needing(Need::Doses))
        }
        _ if contrast != Contrast::Rate && (adjusts || settings.slices > 1) => Err(Error::new(
            Concern::Comparator,
            "completeness and slices apply to a comparison with a rate, not with controls",
        )
        .remedy(say!["Drop ", Key::Completeness.reset(), " and ", Key::Slices.reset(), "."])),
        _ => Ok(contrast),
    }
}
