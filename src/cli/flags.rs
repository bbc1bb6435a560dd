//! Flags made from the definitions of the settings.

use crate::record::Flags;
use crate::settings::{Form, Setting, Settings, Task};
use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, ValueHint};

fn flag(setting: &'static Setting) -> Arg {
    let default = Some(setting.text(&Settings::default()))
        .filter(|text| !text.is_empty() && setting.form != Form::Switch);
    let help = default
        .map_or_else(|| setting.help.into(), |text| format!("{} [default: {text}]", setting.help));
    let arg =
        Arg::new(setting.name).long(setting.name).help(help).help_heading(setting.group.heading());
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

/// Returns the flags of the settings that these tasks take.
pub fn flags(tasks: &[Task]) -> Vec<Arg> {
    Setting::all().filter(|setting| setting.serves(tasks)).map(flag).collect()
}

/// The settings that were given as flags, in the order in which they apply.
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

pub fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).help(help).action(ArgAction::SetTrue)
}

pub fn path(name: &'static str, placeholder: &'static str, help: &'static str) -> Arg {
    Arg::new(name)
        .value_name(placeholder)
        .help(help)
        .value_parser(clap::value_parser!(std::path::PathBuf))
}
