//! Writing files: whole or not at all, never over an input, and over anything else only with
//! consent.

use crate::error::{Error, Result};
use crate::input::source::folder_of;
use crate::notice::{Concern, Words};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use tempfile::TempPath;

/// What to do if a file of that name is there already.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Keep,
    Replace,
}

/// Refuses a path that may not be written, before any work is spent on it.
pub fn check(path: &Path, existing: Existing, inputs: &[PathBuf]) -> Result<()> {
    let refusal =
        |problem: &str| Error::new(Concern::File, problem).in_file(path.display().to_string());
    let is_input = |real: &Path| {
        inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real))
    };
    let error = match path.canonicalize() {
        Ok(real) if is_input(&real) => {
            refusal("this is one of the input files, and is never written over")
                .remedy("Choose another name.")
        }
        Ok(real) if real.is_dir() => refusal("this is a folder").remedy("Give the name of a file."),
        Ok(real) if !real.is_file() => refusal("this is not an ordinary file")
            .remedy("Give the name of a file, or - for standard output."),
        Ok(_) if existing == Existing::Keep => {
            let advice = Words::either(
                "Choose another name, or add --force to replace it.",
                "Choose another name.",
            );
            refusal("the file exists already").remedy(advice)
        }
        Err(_) if !folder_of(path).is_dir() => {
            refusal("its folder does not exist").remedy("Create the folder, or choose another.")
        }
        _ => return Ok(()),
    };
    Err(error)
}

fn temporary_prefix(path: &Path) -> String {
    format!(".{}.partial-", path.file_name().unwrap_or_default().to_string_lossy())
}

/// Removes the temporary files of writers that were killed. Only the holder of a file's lock may do
/// so.
pub fn remove_leftovers(path: &Path) {
    for entry in std::fs::read_dir(folder_of(path)).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(&temporary_prefix(path)) {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}

/// Writes a file whole or not at all, if [`check`] allows it.
pub fn write(path: &Path, bytes: &[u8], existing: Existing, inputs: &[PathBuf]) -> Result<()> {
    check(path, existing, inputs)?;
    // A link keeps pointing at the file that it names.
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    write_atomically(&target, bytes, existing).map_err(|error| {
        let refusal = Error::io("written", path, &error);
        if is_held(&error) && target.exists() {
            refusal.remedy(
                "It is open in another program, such as a spreadsheet, or is read-only. Close \
                 it, and try again; nothing was changed.",
            )
        } else {
            refusal
        }
    })
}

/// The bytes go to a temporary file that takes the name only once it is safely on disk.
fn write_atomically(target: &Path, bytes: &[u8], existing: Existing) -> io::Result<()> {
    let folder = folder_of(target);
    let create = |name: &Path| std::fs::File::options().write(true).create_new(true).open(name);
    let mut file =
        tempfile::Builder::new().prefix(&temporary_prefix(target)).make_in(folder, create)?;
    file.write_all(bytes)?;
    // A network share may have no permissions to set.
    let _ = target.metadata().and_then(|old| file.as_file().set_permissions(old.permissions()));
    if let Err(error) = file.as_file().sync_all()
        && !is_unsupported(&error)
    {
        return Err(error);
    }
    let temporary = file.into_temp_path();
    match existing {
        Existing::Replace => replace(temporary, target)?,
        Existing::Keep => place(temporary, target)?,
    }
    // Only Unix can open a folder to make the new name durable too.
    let _ = std::fs::File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Whether the disk has no such operation, as against having failed at it.
fn is_unsupported(error: &io::Error) -> bool {
    // Windows has "invalid function" and "not supported"; Unix has ENOTTY, and on macOS an ENOTSUP
    // of its own.
    let codes: &[i32] = if cfg!(windows) { &[1, 50] } else { &[25, 45] };
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
        || error.raw_os_error().is_some_and(|code| codes.contains(&code))
}

/// Windows will not replace a file that another program has open, and says "access denied" or
/// "sharing violation".
fn is_held(error: &io::Error) -> bool {
    error.kind() == ErrorKind::ResourceBusy
        || (cfg!(windows) && matches!(error.raw_os_error(), Some(5 | 32 | 33)))
}

/// A virus scanner or a preview lets go within a moment, so that is waited for.
fn replace(mut temporary: TempPath, target: &Path) -> io::Result<()> {
    for wait in [20, 50, 100, 200, 400, 800] {
        match temporary.persist(target) {
            Err(failed) if is_held(&failed.error) => temporary = failed.path,
            other => return Ok(other?),
        }
        std::thread::sleep(Duration::from_millis(wait));
    }
    Ok(temporary.persist(target)?)
}

/// Takes a name that must be free. Where a share cannot rename on that condition, the name is
/// claimed first.
fn place(temporary: TempPath, target: &Path) -> io::Result<()> {
    match temporary.persist_noclobber(target) {
        Err(failed) if failed.error.kind() != ErrorKind::AlreadyExists => {
            claim(failed.path, target)
        }
        other => Ok(other?),
    }
}

/// Reserves a free name with an empty file, and then replaces that.
fn claim(temporary: TempPath, target: &Path) -> io::Result<()> {
    drop(std::fs::File::create_new(target)?);
    replace(temporary, target).inspect_err(|_| drop(std::fs::remove_file(target)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn claiming_a_name_never_takes_one_that_is_in_use() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("out.csv");
        let with = |text: &str| {
            let file = tempfile::NamedTempFile::new_in(folder.path()).unwrap();
            std::fs::write(&file, text).map(|()| file.into_temp_path()).unwrap()
        };
        claim(with("first"), &target).unwrap();
        assert_eq!(claim(with("second"), &target).unwrap_err().kind(), ErrorKind::AlreadyExists);
        assert_eq!(std::fs::read_to_string(&target).unwrap(), "first");
        assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
    }
}
