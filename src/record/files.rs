//! Writing files: whole or not at all, never over an input, and over anything else only with consent.

use crate::error::{Error, Result};
use crate::input::source::folder_of;
use std::io::Write;
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Keep,
    Replace,
}

/// Refuses a path that may not be written, before any work is spent on it.
pub fn check(path: &Path, existing: Existing, inputs: &[PathBuf]) -> Result<()> {
    let refuse =
        |problem: &str, remedy: &str| Err(Error::new(problem).in_file(path.display().to_string()).remedy(remedy));
    match path.canonicalize() {
        Ok(real) if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real)) => {
            refuse("this is one of the input files, and is never written over", "Choose another name.")
        }
        Ok(real) if real.is_dir() => refuse("this is a folder", "Give the name of a file."),
        Ok(real) if !real.is_file() => {
            refuse("this is not an ordinary file", "Give the name of a file, or - for standard output.")
        }
        Ok(_) if existing == Existing::Keep => {
            refuse("the file exists already", "Choose another name, or add --force to replace it.")
        }
        Err(_) if !folder_of(path).is_dir() => {
            refuse("its folder does not exist", "Create the folder, or choose another.")
        }
        _ => Ok(()),
    }
}

fn temporary_prefix(path: &Path) -> String {
    format!(".{}.partial-", path.file_name().unwrap_or_default().to_string_lossy())
}

/// Removes the temporary files of writers that were killed. Only the holder of a file's lock may do so.
pub fn remove_leftovers(path: &Path) {
    for entry in std::fs::read_dir(folder_of(path)).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(&temporary_prefix(path)) {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}

/// The bytes go to a temporary file that takes the name only once it is safely on disk.
pub fn write(path: &Path, bytes: &[u8], existing: Existing, inputs: &[PathBuf]) -> Result<()> {
    check(path, existing, inputs)?;
    // A link keeps pointing at the file that it names.
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let attempt = || {
        let create = |name: &Path| std::fs::File::options().write(true).create_new(true).open(name);
        let mut file =
            tempfile::Builder::new().prefix(&temporary_prefix(&target)).make_in(folder_of(&target), create)?;
        file.write_all(bytes)?;
        if let Ok(old) = target.metadata() {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.as_file().sync_all()?;
        if existing == Existing::Replace { file.persist(&target) } else { file.persist_noclobber(&target) }?;
        // Only Unix can open a folder to make the new name durable too.
        let _ = std::fs::File::open(folder_of(&target)).and_then(|folder| folder.sync_all());
        Ok(())
    };
    attempt().map_err(|e| Error::io("written", path, &e))
}
