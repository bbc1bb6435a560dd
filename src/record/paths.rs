//! Paths as a study file or a record keeps them.

use crate::input::Source;
use crate::input::source::folder_of;
use std::path::{Component, Path};

/// Returns a file's name without its folders.
pub fn file_name(path: &Path) -> String {
    Source::File(path.into()).short_name()
}

/// Returns a path from a folder, with forward slashes so that it works on any system. If the two
/// have no folder in common, the path stays absolute.
pub fn relative(path: &Path, folder: &Path) -> String {
    let real = |folder: &Path| folder.canonicalize().unwrap_or_else(|_| folder.into());
    // The file itself is not resolved: a link such as "latest.csv" is meant to be followed each
    // week.
    let path = real(folder_of(path)).join(path.file_name().unwrap_or_default());
    let folder = real(folder);
    let shared = path.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    let shares_a_folder =
        path.components().take(shared).any(|part| matches!(part, Component::Normal(_)));
    if !shares_a_folder && folder.components().count() > shared {
        let absolute = path.to_string_lossy();
        return if cfg!(windows) { as_typed(&absolute) } else { absolute.into() };
    }
    let up = folder.components().skip(shared).map(|_| "..".into());
    let down = path.components().skip(shared).map(|part| part.as_os_str().to_string_lossy());
    up.chain(down).collect::<Vec<_>>().join("/")
}

/// Windows resolves a path to a form that begins with \\?\, which people do not write and some
/// programs do not read.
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
