//! Finding a study's record, and making sure that one which has gone is not begun again in silence.

use super::ledger::{Ledger, Lock};
use super::{Setup, study_file};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::source::folder_of;
use crate::notice::{Concern, Notice};
use std::path::{Path, PathBuf};

pub const SUFFIX: &str = ".record.json";

fn name(path: &Path) -> String {
    Source::File(path.into()).short_name()
}

/// A record beside the study that has lost its own study file, and was made from the same data.
fn orphan(setup: &Setup, folder: &Path) -> Option<PathBuf> {
    let data = super::paths::relative(setup.inputs.data.first()?.path()?, folder);
    let is_orphan = |path: &PathBuf| {
        let is_alone = name(path)
            .strip_suffix(SUFFIX)
            .is_some_and(|stem| !folder.join(format!("{stem}.toml")).exists());
        let has_data = |ledger: Ledger| {
            ledger
                .standing()
                .last()
                .is_some_and(|look| look.inputs.iter().any(|input| input.file == data))
        };
        is_alone && Ledger::read(path).is_ok_and(has_data)
    };
    std::fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path()).filter(is_orphan).min()
}

/// The study's record; an empty one only if it never had any.
pub fn read(setup: &Setup) -> Result<Ledger> {
    let filed = setup.as_filed()?;
    let (path, study) = (
        filed.record_path().unwrap_or_default(),
        filed.file.as_ref().map(|file| file.path.clone()).unwrap_or_default(),
    );
    if path.exists() {
        return Ledger::read(&path);
    }
    let (own, folder) = (name(&path), folder_of(&path));
    let refuse = |problem: String, remedy: String| {
        Err(Error::new(Concern::Record, problem)
            .in_file(study.display().to_string())
            .remedy(remedy))
    };
    let named = study_file::record_named(&study);
    let afresh =
        format!("To begin a new record instead, remove the line record = … from {}.", name(&study));
    match (
        named.as_ref().map(|named| folder.join(named)).filter(|other| other.exists()),
        named,
        Lock::marked(&path),
    ) {
        (Some(other), ..) => refuse(
            format!(
                "its record is {}, which was left behind when the study was renamed or copied",
                name(&other)
            ),
            format!("Rename that file to {own}. {afresh}"),
        ),
        (None, Some(_), _) => refuse(
            format!("its record, {own}, has gone"),
            format!("Restore it from a backup. {afresh}"),
        ),
        (None, None, Some(mark)) => refuse(
            format!("its record, {own}, has gone"),
            format!(
                "Restore it from a backup. To begin a new record instead, delete {}.",
                name(&mark)
            ),
        ),
        (None, None, None) => match orphan(&filed, folder) {
            Some(other) => refuse(
                format!(
                    "{} is a record of these data that has no study file, as if this one had been renamed",
                    name(&other)
                ),
                format!(
                    "Rename it to {own}. To begin a new record instead, move it to another folder."
                ),
            ),
            None => Ledger::read(&path),
        },
    }
}

/// The record, with the sole right to add to it.
pub fn take(setup: &Setup) -> Result<(Lock, Ledger)> {
    let lock = Lock::take(&setup.as_filed()?.record_path().unwrap_or_default())?;
    Ok((lock, read(setup)?))
}

/// Writes the record, and leaves word of it elsewhere.
pub fn save(ledger: &Ledger, lock: &Lock, setup: &Setup) -> Result<()> {
    ledger.save(lock)?;
    super::copies::remember(ledger);
    if !setup
        .file
        .as_ref()
        .is_some_and(|file| study_file::name_record(&file.path, &name(&ledger.path)))
    {
        lock.mark();
    }
    Ok(())
}

/// What is wrong with a study's record, for commands that can go on without it.
pub fn trouble(setup: &Setup) -> Option<Notice> {
    Some(read(setup.file.as_ref().map(|_| setup)?).err()?.to_warning())
}
