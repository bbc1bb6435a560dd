//! Names such as `site-*.csv`, which the shells of Windows pass on as they are.

use crate::error::{Error, Result};
use crate::input::Source;
use crate::notice::Concern;
use clap::ArgMatches;
use std::path::{Path, PathBuf};

/// Returns the files that are named, in order, with each pattern replaced by its matches.
pub fn sources(matches: &ArgMatches) -> Result<Vec<Source>> {
    let each = matches.get_many::<PathBuf>("file").into_iter().flatten().map(|path| expanded(path));
    Ok(each.collect::<Result<Vec<_>>>()?.concat())
}

fn expanded(path: &Path) -> Result<Vec<Source>> {
    let source = Source::at(path);
    let text = path.to_string_lossy();
    // The question mark that begins a verbatim path of Windows is no wildcard.
    let has_wildcard = text.trim_start_matches(r"\\?\").contains(['*', '?']);
    if source.path().is_none() || path.exists() || !has_wildcard {
        return Ok(vec![source]);
    }
    let options = glob::MatchOptions {
        case_sensitive: !cfg!(windows),
        require_literal_separator: true,
        require_literal_leading_dot: true,
    };
    let found = glob::glob_with(&text.replace('[', "[[]"), options).into_iter().flatten().flatten();
    // A spreadsheet keeps a lock file of this form beside a workbook that it has open.
    let found: Vec<Source> =
        found.map(Source::File).filter(|file| !file.short_name().starts_with("~$")).collect();
    if found.is_empty() {
        return Err(Error::new(Concern::File, "no file has a name like this")
            .in_file(text)
            .remedy("Check the name and the folder."));
    }
    Ok(found)
}
