//! Paths as a study file or a record keeps them.

use crate::input::source::folder_of;
use std::path::{Component, Path};

/// A path from a folder, with forward slashes so that it works on any system.
pub fn relative(path: &Path, folder: &Path) -> String {
    let real = |folder: &Path| folder.canonicalize().unwrap_or_else(|_| folder.into());
    // The file itself is not resolved: a link such as "latest.csv" is meant to be followed each week.
    let (path, folder) =
        (real(folder_of(path)).join(path.file_name().unwrap_or_default()), real(folder));
    let shared = path.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if !path.components().take(shared).any(|part| matches!(part, Component::Normal(_)))
        && folder.components().count() > shared
    {
        return if cfg!(windows) {
            as_typed(&path.to_string_lossy())
        } else {
            path.to_string_lossy().into()
        };
    }
    let up = folder.components().skip(shared).map(|_| "..".into());
    up.chain(path.components().skip(shared).map(|part| part.as_os_str().to_string_lossy()))
        .collect::<Vec<_>>()
        .join("/")
}

/// Windows resolves a path to a form that begins with \\?\, which people do not write and some programs do not read.
fn as_typed(resolved: &str) -> String {
    let share = resolved.strip_prefix(r"\\?\UNC\").map(|rest| format!("//{rest}"));
    let drive = resolved.strip_prefix(r"\\?\").filter(|rest| rest.get(1..2) == Some(":"));
    share.as_deref().or(drive).unwrap_or(resolved).replace('\\', "/")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_resolved_windows_path_is_kept_as_people_write_it() {
        assert_eq!(super::as_typed(r"\\?\C:\Data\counts.csv"), "C:/Data/counts.csv");
        assert_eq!(
            super::as_typed(r"\\?\UNC\server\share\counts.csv"),
            "//server/share/counts.csv"
        );
    }
}
