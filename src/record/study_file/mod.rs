//! The study file and the user's configuration: settings as commented TOML.

mod write;

pub use write::{create, update};

use super::files::{self, Existing};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::database::Address;
use crate::input::source::folder_of;
use crate::input::table::decode;
use crate::notice::Concern;
use crate::settings::{Group, Key, Override, Setting, Settings};
use crate::text::{nearest, quoted};
use std::path::{Path, PathBuf};
use toml_edit::{Document, Item, TableLike, Value};

const VERSION: i64 = 2;

struct Reader<'a> {
    text: &'a str,
    folder: &'a Path,
}

impl Reader<'_> {
    fn place(&self, error: Error, span: Option<std::ops::Range<usize>>) -> Error {
        span.map_or(error.clone(), |span| {
            error.at_line(
                1 + self.text.bytes().take(span.start).filter(|&b| b == b'\n').count() as u64,
            )
        })
    }

    fn texts(name: &str, item: &Item) -> Result<Vec<String>> {
        let single = |value: &Value| match value {
            Value::String(text) => Some(text.value().clone()),
            Value::Integer(n) => Some(n.value().to_string()),
            Value::Float(x) => Some(x.value().to_string()),
            Value::Boolean(b) => Some(b.value().to_string()),
            Value::Datetime(date) => Some(date.value().to_string()),
            Value::Array(_) | Value::InlineTable(_) => None,
        };
        let texts = item.as_array().map_or_else(
            || item.as_value().and_then(single).map(|text| vec![text]),
            |items| items.iter().map(single).collect(),
        );
        texts.ok_or_else(|| {
            Error::new(Concern::StudyFile, format!("{name} must be a value or a list of values"))
                .remedy("Write it as name = value.")
        })
    }

    /// A path is relative to the file, with either kind of slash.
    fn path(&self, text: &str) -> Result<PathBuf> {
        let literal = Some(self.folder.join(text)).filter(|path| path.exists());
        // In "data\new\table.csv" TOML reads a new line and a tab.
        if literal.is_none() && text.contains(char::is_control) {
            return Err(backslash());
        }
        Ok(literal.unwrap_or_else(|| self.folder.join(text.replace('\\', "/"))))
    }

    /// The settings of a table in the order in which they apply, each checked by `allowed`.
    fn assignments(
        &self,
        table: &dyn TableLike,
        own_keys: &[&str],
        allowed: &dyn Fn(&Setting) -> Result<()>,
    ) -> Result<Vec<(&'static Setting, Vec<String>)>> {
        let mut found = Vec::new();
        for (name, item) in table.iter().filter(|(name, _)| !own_keys.contains(name)) {
            let read = || {
                let near =
                    nearest(name, own_keys.iter().copied().chain(Setting::all().map(|s| s.name)))
                        .filter(|near| own_keys.contains(near));
                let setting = Setting::named(name).map_err(|e| {
                    near.map_or(e.clone(), |near| {
                        e.remedy(format!("Did you mean {}?", quoted(near)))
                    })
                })?;
                allowed(setting)?;
                let hint = |e: Error| {
                    if setting.key == Key::Outcome {
                        e.remedy("For one outcome's own settings, write [outcomes.\"Its name\"].")
                    } else {
                        e
                    }
                };
                let mut texts = Self::texts(name, item).map_err(hint)?;
                for text in texts.iter_mut().filter(|text| setting.names_file(text)) {
                    *text = self.path(text)?.to_string_lossy().into();
                }
                setting.assign(&mut Settings::default(), &texts).map(|()| (setting, texts))
            };
            found.push(
                read()
                    .map_err(|e| self.place(e, table.key(name).and_then(toml_edit::Key::span)))?,
            );
        }
        found.sort_by_key(|(setting, _)| setting.key);
        Ok(found)
    }

    fn overrides(&self, item: &Item) -> Result<Vec<Override>> {
        let malformed = |item: &Item| {
            self.place(
                Error::new(Concern::StudyFile, "outcomes must hold a table for each outcome")
                    .remedy("Write [outcomes.\"Its name\"], and its settings below."),
                item.span(),
            )
        };
        let allowed = |setting: &Setting| {
            let refuse = || {
                Error::new(
                    Concern::StudyFile,
                    format!("{} cannot differ between outcomes", setting.name),
                )
                .remedy("Move it above the first [outcomes] table.")
            };
            setting.is_per_outcome.then_some(()).ok_or_else(refuse)
        };
        let mut overrides = Vec::new();
        for (outcome, table) in item.as_table_like().ok_or_else(|| malformed(item))?.iter() {
            let own = self.assignments(
                table.as_table_like().ok_or_else(|| malformed(table))?,
                &[],
                &allowed,
            )?;
            overrides.extend(own.into_iter().map(|(setting, texts)| Override {
                outcome: outcome.into(),
                key: setting.key,
                texts,
            }));
        }
        Ok(overrides)
    }
}

fn backslash() -> Error {
    Error::new(Concern::StudyFile, "between double quotes a backslash begins an escape, so it cannot part the folders of a path")
        .remedy(r#"Use forward slashes, as in "C:/data/counts.csv", or single quotes, as in 'C:\data\counts.csv'."#)
}

fn parse(text: &str) -> Result<Document<&str>> {
    let document = Document::parse(text).map_err(|e| {
        let start = e.span().map_or(0, |span| span.start);
        let error = if text
            .lines()
            .nth(text.bytes().take(start).filter(|&b| b == b'\n').count())
            .is_some_and(|line| line.contains('\\') && line.contains('"'))
        {
            backslash()
        } else {
            Error::new(
                Concern::StudyFile,
                format!("this is not valid TOML: {}", e.message().trim()),
            )
            .remedy("Put text in quotes, as in risk-window = \"1-28\".")
        };
        Reader { text, folder: Path::new("") }.place(error, e.span())
    })?;
    match document.get("version").map(Item::as_integer) {
        None | Some(Some(1..=VERSION)) => Ok(document),
        Some(Some(version @ 3..)) => Err(Error::new(
            Concern::StudyFile,
            format!("the file is of version {version}, from a newer seqwatch than this one"),
        )
        .remedy("Update seqwatch to open it.")),
        Some(_) => Err(Error::new(Concern::StudyFile, "the version is not one that exists")
            .remedy(format!("Write version = {VERSION}."))),
    }
}

fn is_first_version(document: &Document<&str>) -> bool {
    document.get("version").and_then(Item::as_integer).is_none_or(|version| version == 1)
}

/// Version 1 expected a dose's whole window at its look. Its studies go on so, lest their records break.
fn has_old_dating(document: &Document<&str>) -> bool {
    is_first_version(document) && !document.contains_key(Key::CountedBy.name())
}

/// Each setting that a study file takes from the user's configuration, with its value.
pub fn borrowed(path: &Path, configuration: &Settings) -> Vec<String> {
    let both = read(path, configuration.clone())
        .and_then(|own| Ok((own.1, read(path, Settings::default())?.1)));
    let words = |(own, alone): (Settings, Settings)| {
        let differences =
            own.differences(&alone).into_iter().filter(|setting| setting.belongs_to_study());
        let shown = |setting: &Setting| {
            write::stated(setting, &own, folder_of(path))
                .map(|value| value.to_string())
                .unwrap_or_default()
        };
        differences.map(|setting| format!("{} = {}", setting.name, shown(setting))).collect()
    };
    both.map(words).unwrap_or_default()
}

/// The record that a study file says it has.
pub fn record_named(path: &Path) -> Option<String> {
    Some(parse(&text_of(path).ok()?).ok()?.get("record")?.as_str()?.into())
}

/// Whether the file now names its record. One of version 1 is left as it is.
pub fn name_record(path: &Path, record: &str) -> bool {
    let write = || {
        let text = text_of(path).ok()?;
        let mut document =
            parse(&text).ok().filter(|document| !is_first_version(document))?.into_mut();
        document["record"] = record.into();
        if let Some(mut key) = document.key_mut("record") {
            key.leaf_decor_mut().set_prefix("\n# The record of this study's looks\n");
        }
        files::write(path, document.to_string().as_bytes(), Existing::Replace, &[]).ok()
    };
    record_named(path).is_some_and(|named| named == record) || write().is_some()
}

/// Whether a study file dates events by vaccination only because of its age.
pub fn keeps_old_dating(path: &Path) -> bool {
    text_of(path).is_ok_and(|text| parse(&text).is_ok_and(|document| has_old_dating(&document)))
}

pub fn text_of(path: &Path) -> Result<String> {
    Ok(decode(Source::File(path.into()).read()?, None)
        .map_err(|e| e.remedy("Save it as plain text."))?
        .text)
}

/// The data files and the settings. Only a file of version 1 takes from `settings` anything that affects a result.
pub fn read(path: &Path, settings: Settings) -> Result<(Vec<Source>, Settings)> {
    text_of(path)
        .and_then(|text| read_text(&text, path.parent().unwrap_or(Path::new("")), settings))
        .map_err(|e| e.in_file(path.display().to_string()))
}

pub fn read_text(
    text: &str,
    folder: &Path,
    mut settings: Settings,
) -> Result<(Vec<Source>, Settings)> {
    let (document, reader) = (parse(text)?, Reader { text, folder });
    if !is_first_version(&document) {
        settings = Settings { theme: settings.theme, ascii: settings.ascii, ..Settings::default() };
    }
    let allowed = |setting: &Setting| {
        let refuse = || {
            Error::new(
                Concern::StudyFile,
                format!("{} is not a setting of an analysis", setting.name),
            )
            .remedy("Give it as a flag of the command that it belongs to.")
        };
        (setting.belongs_to_study() || setting.group == Group::Display)
            .then_some(())
            .ok_or_else(refuse)
    };
    for (setting, texts) in reader.assignments(
        document.as_table(),
        &["version", "data", "record", "outcomes"],
        &allowed,
    )? {
        setting.assign(&mut settings, &texts)?;
    }
    if has_old_dating(&document) {
        settings.counted_by = Some(crate::settings::Dating::Vaccination);
    }
    settings.overrides = document
        .get("outcomes")
        .map(|item| reader.overrides(item))
        .transpose()?
        .unwrap_or_default();
    let data = document
        .get("data")
        .map(|item| Reader::texts("data", item))
        .transpose()?
        .filter(|paths| !paths.is_empty());
    let data = data.ok_or_else(|| {
        Error::new(Concern::StudyFile, "the study file names no data")
            .remedy("Add a line such as data = \"counts.csv\" near the top.")
    })?;
    let source = |text: &String| {
        match Address::of(text) {
        Some(address) if address.given()?.get("password").is_some() => Err(Error::new(Concern::StudyFile,
            "the database's URL has a password, which a study file must not keep",
        )
        .remedy("Take it out, and put it in PGPASSWORD or the password file (~/.pgpass, or pgpass.conf on Windows).")),
        Some(address) => Ok(Source::Database(address)),
        None => reader.path(text).map(Source::File),
    }
    };
    Ok((
        data.iter()
            .map(source)
            .collect::<Result<_>>()
            .map_err(|e| reader.place(e, document.get("data").and_then(Item::span)))?,
        settings,
    ))
}

pub fn configuration_path() -> Option<PathBuf> {
    std::env::var_os("SEQWATCH_CONFIG")
        .map(PathBuf::from)
        .or_else(|| Some(super::memory::folders()?.config_dir().join("config.toml")))
}

/// The defaults, with the user's own over them.
pub fn configuration() -> Result<Settings> {
    let mut settings = Settings::default();
    let Some(path) = configuration_path().filter(|path| path.exists()) else { return Ok(settings) };
    let mut read = || {
        let text = text_of(&path)?;
        let assignments = Reader { text: &text, folder: folder_of(&path) }.assignments(
            parse(&text)?.as_table(),
            &["version"],
            &|_| Ok(()),
        )?;
        assignments
            .into_iter()
            .try_for_each(|(setting, texts)| setting.assign(&mut settings, &texts))
    };
    read().map_err(|e| e.in_file(path.display().to_string()))?;
    Ok(settings)
}
