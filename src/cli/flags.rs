//! Flags made from the definitions of the settings.

use crate::notice::Notice;
use crate::record::Flags;
use crate::settings::{Demand, Form, Group, Setting, Settings, Situation, Stated, Task};
use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, ValueHint};

fn flag(setting: &'static Setting) -> Arg {
    let default = setting.text(&Settings::default());
    let help = if default.is_empty() || setting.form == Form::Switch {
        setting.help.into()
    } else {
        format!("{} [default: {default}]", setting.help)
    };

    let arg = Arg::new(setting.name)
        .long(setting.name)
        .help(setting.label)
        .long_help(help)
        .help_heading(setting.group.heading())
        .hide_short_help(setting.demand != Demand::Common)
        .hide(setting.demand == Demand::Rare);
    if setting.form == Form::Switch {
        // `--cumulative=false` can undo a study file's choice.
        return arg
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true")
            .value_name("BOOL")
            .overrides_with(setting.name);
    }
    let arg = arg.value_name(setting.placeholder).allow_hyphen_values(true);
    match setting.form {
        Form::Repeated => arg.action(ArgAction::Append),
        Form::Path => arg.value_hint(ValueHint::FilePath),
        _ if setting.choices.is_empty() => arg.overrides_with(setting.name),
        _ => arg
            .overrides_with(setting.name)
            .ignore_case(true)
            .value_parser(PossibleValuesParser::new(setting.choices)),
    }
}

/// Returns the settings in the order for readers: by group, with the most wanted first.
pub fn listed() -> impl Iterator<Item = &'static Setting> {
    let mut settings: Vec<&Setting> = Setting::all().collect();
    let place = |group| Group::ALL.iter().position(|&listed| listed == group);
    settings.sort_by_key(|setting| (place(setting.group), setting.demand as u8));
    settings.into_iter()
}

/// Returns a warning for each flag that has no effect.
pub fn idle(matches: &ArgMatches, settings: &Settings, situation: Situation) -> Vec<Notice> {
    Stated::new(given(matches).into_iter().map(|(key, _)| key), settings).idle(settings, situation)
}

/// Returns the flags for reports and persons, of a command that is mostly given counts.
pub fn of_records() -> impl Iterator<Item = Arg> {
    flags(&[Task::Records]).into_iter().map(|flag| flag.hide_short_help(true))
}

/// Returns the flags of the settings that these tasks take.
pub fn flags(tasks: &[Task]) -> Vec<Arg> {
    listed().filter(|setting| setting.serves(tasks)).map(flag).collect()
}

/// Returns the settings that were given as flags, in the order in which they apply.
pub fn given(matches: &ArgMatches) -> Flags {
    Setting::all()
        .filter_map(|setting| {
            let texts: Vec<String> =
                matches.try_get_many::<String>(setting.name).ok()??.cloned().collect();
            // Of a flag that has one value but may be repeated for a grid, the last stands.
            let from =
                if setting.form == Form::Repeated { 0 } else { texts.len().saturating_sub(1) };
            Some((setting.key, texts[from..].into()))
        })
        .collect()
}

/// Returns a flag that takes no value and is no setting.
pub fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).help(help).action(ArgAction::SetTrue)
}

/// Returns an argument that is a path. It is positional unless it is given a long name.
pub fn path(name: &'static str, placeholder: &'static str, help: &'static str) -> Arg {
    Arg::new(name)
        .value_name(placeholder)
        .help(help)
        .value_parser(clap::value_parser!(std::path::PathBuf))
}
