//! Writing a study file: a new one with what was decided, or changes to one that exists.

use super::{VERSION, parse, read, text_of};
use crate::error::{Error, Result};
use crate::input::source::folder_of;
use crate::input::{Inputs, Source};
use crate::notice::{Concern, Words, say};
use crate::record::Setup;
use crate::record::files::{self, Existing};
use crate::record::paths::relative;
use crate::settings::{Form, Group, Key, SETTINGS, Setting, Settings, Situation};
use crate::text::wrap;
use serde_json::Value as Json;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use toml_edit::{Array, DocumentMut, Item, Table, Value};

fn toml(json: &Json) -> Option<Value> {
    match json {
        Json::Bool(b) => Some((*b).into()),
        Json::Number(n) => n.as_i64().map(Value::from).or(n.as_f64().map(Value::from)),
        Json::String(text) => Some(text.into()),
        Json::Array(items) if !items.is_empty() => {
            Some(items.iter().filter_map(toml).collect::<Array>().into())
        }
        _ => None,
    }
}

/// Returns a setting's value as a study file in `folder` holds it, or `None` if it is unset.
pub(super) fn stated(setting: &Setting, settings: &Settings, folder: &Path) -> Option<Value> {
    toml(&setting.with_files(settings, |path| relative(path.as_ref(), folder)))
}

/// Returns the value of `data`: one path, or a list of them.
fn data_value(inputs: &Inputs, folder: &Path) -> Result<Value> {
    if let Some(source) =
        inputs.sources().find(|source| matches!(source, Source::Stdin | Source::Memory { .. }))
    {
        return Err(Error::new(
            Concern::StudyFile,
            format!("{} is not a file, so a study file cannot name it", source.name()),
        )
        .remedy(say![
            "Save the counts as a file and open that.",
            Words::either(" `seqwatch samples` writes out the demo.", "")
        ]));
    }
    let paths: Vec<String> = inputs
        .data
        .iter()
        .map(|source| source.path().map_or_else(|| source.name(), |path| relative(path, folder)))
        .collect();
    Ok(if let [only] = &paths[..] { only.into() } else { paths.iter().collect::<Array>().into() })
}

/// Returns a table whose own heading is not written.
fn implicit_table() -> Table {
    let mut table = Table::new();
    table.set_implicit(true);
    table
}

/// Returns a table for each outcome that has settings of its own.
fn outcome_tables(settings: &Settings) -> Result<Table> {
    let mut outcomes = implicit_table();
    for given in &settings.overrides {
        let setting = given.key.setting();
        let mut alone = Settings::default();
        setting.assign(&mut alone, &given.texts)?;
        let value = toml(&setting.value(&alone)).unwrap_or_else(|| "".into());
        let table = outcomes.entry(&given.outcome).or_insert_with(toml_edit::table);
        table[given.key.name()] = value.into();
    }
    Ok(outcomes)
}

/// Returns a setting's help as a comment, with the words that it can take.
fn comment(setting: &Setting) -> String {
    let mut help = setting.help.to_owned();
    if !setting.choices.is_empty() && setting.form != Form::Switch {
        let _ = write!(help, " ({})", setting.choices.join(", "));
    }
    format!("\n# {}\n", wrap(&help, 98).join("\n# "))
}

/// Whether a new study file states the setting: it was chosen, or it is the heart of the plan.
fn is_decided(setting: &Setting, settings: &Settings) -> bool {
    let is_central = setting.is_always_stated && setting.applies(settings, Situation::default());
    let is_chosen = !setting.is_default(settings) || goes_with_length(setting, settings);
    setting.belongs_to_study() && (is_central || is_chosen)
}

/// Whether the file must state the setting, since a length would otherwise imply its value.
fn goes_with_length(setting: &Setting, settings: &Settings) -> bool {
    settings.has_length() && [Key::Rule, Key::Rho].contains(&setting.key)
}

/// Returns the text of a new study file, which holds what was decided.
fn fresh(inputs: &Inputs, settings: &Settings, folder: &Path) -> Result<String> {
    let mut text = format!(
        "# A seqwatch study. Paths are relative to this file.\n\
         # `seqwatch settings` lists the other settings that it can hold.\n\
         version = {VERSION}\n\n\
         # The counts, line list, folder of persons or database; or a list of tables, one a site\n\
         data = {}\n",
        data_value(inputs, folder)?
    );
    for group in Group::ALL {
        for setting in SETTINGS
            .iter()
            .filter(|setting| setting.group == group && is_decided(setting, settings))
        {
            let value = stated(setting, settings, folder).unwrap_or_else(|| "".into());
            let _ = writeln!(text, "{}{} = {value}", comment(setting), setting.name);
        }
    }
    text += "\n# An outcome can have its own risk window or plan, at the end, under \
             [outcomes.\"Its name\"]\n";
    let mut tables = DocumentMut::new();
    tables["outcomes"] = outcome_tables(settings)?.into();
    Ok(text + &tables.to_string())
}

/// Writes a value, and keeps any comment that stood beside the old one.
fn put(document: &mut DocumentMut, name: &str, mut value: Value) {
    if let Some(old) = document.get(name).and_then(Item::as_value) {
        *value.decor_mut() = old.decor().clone();
    }
    document[name] = value.into();
}

/// Returns the file with only the changed settings rewritten, so that the user's own comments stay.
fn edited(
    text: &str,
    inputs: &Inputs,
    before: &Settings,
    after: &Settings,
    folder: &Path,
) -> Result<String> {
    let mut document = parse(text)?.into_mut();
    put(&mut document, "data", data_value(inputs, folder)?);
    let is_changed = |setting: &&Setting| {
        setting.value(before) != setting.value(after)
            || (!before.has_length() && goes_with_length(setting, after))
            || (!after.has_length() && goes_with_length(setting, before))
    };
    for setting in SETTINGS.iter().filter(is_changed).filter(|setting| setting.belongs_to_study()) {
        let is_new = !document.contains_key(setting.name);
        let value = stated(setting, after, folder).unwrap_or_else(|| "".into());
        put(&mut document, setting.name, value);
        if let Some(mut key) = document.key_mut(setting.name).filter(|_| is_new) {
            key.leaf_decor_mut().set_prefix(comment(setting));
        }
    }
    edit_overrides(&mut document, before, after)?;
    Ok(document.to_string())
}

/// Rewrites only those settings of single outcomes that have changed.
fn edit_overrides(document: &mut DocumentMut, before: &Settings, after: &Settings) -> Result<()> {
    for gone in before.overrides.iter().filter(|old| !after.overrides.contains(old)) {
        if let Some(table) =
            document["outcomes"].get_mut(&gone.outcome).and_then(Item::as_table_like_mut)
        {
            table.remove(gone.key.name());
        }
    }
    let new = after.overrides.iter().filter(|new| !before.overrides.contains(new));
    let added = Settings { overrides: new.cloned().collect(), ..Settings::default() };
    for (outcome, table) in outcome_tables(&added)? {
        for (name, item) in table.as_table().into_iter().flatten() {
            let outcomes = document.entry("outcomes").or_insert_with(|| implicit_table().into());
            if outcomes.get(&*outcome).is_none() {
                outcomes[&*outcome] = toml_edit::table();
            }
            outcomes[&*outcome][name] = item.clone();
        }
    }
    Ok(())
}

/// Writes a new study file.
pub fn create(path: &Path, inputs: &Inputs, settings: &Settings, existing: Existing) -> Result<()> {
    if !Setup::is_study_file(path) {
        return Err(Error::new(Concern::StudyFile, "the name of a study file must end in .toml")
            .in_file(path.display().to_string())
            .remedy("Choose a name such as study.toml."));
    }
    let tables: Vec<PathBuf> = inputs.sources().filter_map(Source::path).map(Into::into).collect();
    files::write(path, fresh(inputs, settings, folder_of(path))?.as_bytes(), existing, &tables)
}

/// Makes a study file's settings those given. `defaults` are what the file is read over.
pub fn update(path: &Path, inputs: &Inputs, settings: &Settings, defaults: Settings) -> Result<()> {
    let (_, before) = read(path, defaults)?;
    let text = edited(&text_of(path)?, inputs, &before, settings, folder_of(path))?;
    files::write(path, text.as_bytes(), Existing::Replace, &[])
}
