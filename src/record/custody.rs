//! Finding a study's record, and making sure that one which has gone is not begun again in silence.

use super::ledger::{Ledger, Lock};
use super::paths::{file_name, relative};
use super::{Setup, study_file};
use crate::error::{Error, Result};

use crate::input::source::folder_of;
use crate::notice::{Concern, Notice};
use std::path::{Path, PathBuf};

/// What a record's name has in place of its study file's `.toml`.
pub const SUFFIX: &str = ".record.json";

/// Whether the folder holds the study file of the record whose name begins with `stem`.
pub fn has_study_file(folder: &Path, stem: &str) -> bool {
    folder.join(format!("{stem}.toml")).exists()
}

/// Finds a record beside the study that has lost its own study file, and was made from the same
/// data.
fn orphan(setup: &Setup, folder: &Path) -> Option<PathBuf> {
    let data = relative(setup.inputs.data.first()?.path()?, folder);
    let has_data = |ledger: Ledger| {
        let standing = ledger.standing();
        standing.last().is_some_and(|look| look.inputs.iter().any(|input| input.file == data))
    };
    let is_orphan = |path: &PathBuf| {
        let is_alone =
            file_name(path).strip_suffix(SUFFIX).is_some_and(|stem| !has_study_file(folder, stem));
        is_alone && Ledger::read(path).is_ok_and(has_data)
    };
    std::fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path()).filter(is_orphan).min()
}

/// Returns the study's record, which is empty only if the study never had one.
pub fn read(setup: &Setup) -> Result<Ledger> {
    let filed = setup.as_filed()?;
    let path = filed.record_path().unwrap_or_default();
    if !path.exists() {
        refuse_if_lost(&filed, &path)?;
    }
    Ledger::read(&path)
}

/// Looks for any sign that a study with no record at `path` once had one.
fn refuse_if_lost(filed: &Setup, path: &Path) -> Result<()> {
    let study = filed.file.as_ref().map(|file| file.path.clone()).unwrap_or_default();
    let record = file_name(path);
    let folder = folder_of(path);
    let refuse = |problem: String, remedy: String| {
        Err(Error::new(Concern::Record, problem)
            .in_file(study.display().to_string())
            .remedy(remedy))
    };
    let gone = format!("its record, {record}, has gone");
    if let Some(named) = study_file::record_named(&study) {
        let afresh = format!(
            "To begin a new record instead, remove the line record = … from {}.",
            file_name(&study)
        );
        let other = folder.join(named);
        if !other.exists() {
            return refuse(gone, format!("Restore it from a backup. {afresh}"));
        }
        let problem = format!(
            "its record is {}, which was left behind when the study was renamed or copied",
            file_name(&other)
        );
        return refuse(problem, format!("Rename that file to {record}. {afresh}"));
    }
    if let Some(mark) = Lock::marked(path) {
        let remedy = format!(
            "Restore it from a backup. To begin a new record instead, delete {}.",
            file_name(&mark)
        );
        return refuse(gone, remedy);
    }
    if let Some(other) = orphan(filed, folder) {
        let problem = format!(
            "{} is a record of these data that has no study file, as if this one had been \
             renamed",
            file_name(&other)
        );
        let remedy = format!(
            "Rename it to {record}. To begin a new record instead, move it to another folder."
        );
        return refuse(problem, remedy);
    }
    Ok(())
}

/// Returns the record, with the sole right to add to it.
pub fn take(setup: &Setup) -> Result<(Lock, Ledger)> {
    let lock = Lock::take(&setup.as_filed()?.record_path().unwrap_or_default())?;
    Ok((lock, read(setup)?))
}

/// Writes the record, and notes elsewhere that it exists, so that its loss would be noticed.
pub fn save(ledger: &Ledger, lock: &Lock, setup: &Setup) -> Result<()> {
    ledger.save(lock)?;
    super::copies::remember(ledger);
    let record = file_name(&ledger.path);
    let study = setup.file.as_ref();
    let is_named_in_study = study.is_some_and(|file| study_file::name_record(&file.path, &record));
    if !is_named_in_study {
        lock.mark();
    }
    Ok(())
}

/// Returns what is wrong with a study's record, for commands that can go on without it.
pub fn trouble(setup: &Setup) -> Option<Notice> {
    setup.file.as_ref()?;
    read(setup).err().map(|error| error.to_warning())
}
