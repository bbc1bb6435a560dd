//! The files of a line list. VAERS publishes three for each year and three for foreign reports,
//! loose or in zips.

use crate::input::Source;
use crate::input::discover::entries;
use crate::input::source::{folder_of, members};
use std::path::Path;

const PARTS: [&str; 3] = ["vaersdata", "vaerssymptoms", "vaersvax"];

/// What the name of a VAERS file says.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    /// What stands before the part: the year, or "nondomestic".
    prefix: String,
    /// What follows the part, such as a browser's " (1)".
    suffix: String,
    /// An index into `PARTS`.
    part: usize,
}

impl Name {
    fn parse(file: &str) -> Option<Self> {
        let file = file.rsplit(['/', '\\']).next()?.to_lowercase();
        let stem = file.strip_suffix(".csv").filter(|stem| !stem.starts_with(['.', '~']))?;
        let (part, (before, after)) =
            (0..).zip(PARTS).find_map(|(i, part)| Some((i, stem.split_once(part)?)))?;
        let is_copy = after.trim_start().starts_with('(') && after.ends_with(')');
        (after.is_empty() || is_copy).then(|| Self {
            prefix: before.into(),
            suffix: after.into(),
            part,
        })
    }

    /// Returns what a file's name says, if it is the name of a VAERS file.
    pub fn of(source: &Source) -> Option<Self> {
        Self::parse(&source.short_name())
    }

    /// Whether the file has the reports themselves, and not their symptoms or vaccines.
    pub fn is_main(&self) -> bool {
        self.part == 0
    }

    fn is_of_same_set(&self, other: &Self) -> bool {
        self.prefix == other.prefix && self.suffix == other.suffix
    }

    fn is_foreign(&self) -> bool {
        self.prefix.replace(['-', '_', ' '], "").contains("nondomestic")
    }
}

/// A VAERS file, loose or in a zip.
struct Found {
    name: Name,
    size: u64,
    source: Source,
}

impl Found {
    fn is_copy_of(&self, other: &Self) -> bool {
        self.name == other.name
            && self.size == other.size
            && (other.source == self.source || other.source.has_bytes_of(&self.source))
    }
}

fn is_zip(path: &Path) -> bool {
    path.extension().is_some_and(|e| e.eq_ignore_ascii_case("zip")) && path.is_file()
}

fn in_zip(archive: &Path) -> Vec<Found> {
    let found = |(member, size): (String, u64)| {
        Some(Found {
            name: Name::parse(&member)?,
            size,
            source: Source::Packed { archive: archive.into(), member },
        })
    };
    members(archive).into_iter().filter_map(found).collect()
}

fn in_folder(folder: &Path, with_zips: bool) -> Vec<Found> {
    let mut paths: Vec<_> = entries(folder).collect();
    paths.sort();
    let loose = paths.iter().filter_map(|path| {
        let source = Source::File(path.clone());
        Some(Found { name: Name::of(&source)?, size: path.metadata().ok()?.len(), source })
    });
    let zips = paths.iter().filter(|path| with_zips && is_zip(path));
    loose.chain(zips.flat_map(|path| in_zip(path))).collect()
}

/// Returns the VAERS files that a path stands for. One file, loose or in a zip, stands for its set
/// of three.
fn at(path: &Path) -> Vec<Found> {
    let named = Name::parse(&path.to_string_lossy());
    let parent = folder_of(path);
    let mut found = match named {
        _ if path.is_dir() => return in_folder(path, true),
        _ if is_zip(path) => return in_zip(path),
        Some(_) if is_zip(parent) => in_zip(parent),
        Some(_) if path.exists() => in_folder(parent, false),
        _ => Vec::new(),
    };
    found.retain(|file| named.as_ref().is_some_and(|named| named.is_of_same_set(&file.name)));
    found
}

/// Whether a folder or a zip holds VAERS's reports.
pub fn holds_vaers(path: &Path) -> bool {
    (path.is_dir() || is_zip(path)) && at(path).iter().any(|file| file.name.is_main())
}

/// The files that the user's sources stand for.
pub struct Files {
    pub read: Vec<Source>,
    /// Files of foreign reports that lie among the others and were not named.
    pub left_out: Vec<Source>,
}

impl Files {
    /// Expands folders, zips and VAERS's sets of three, and takes each file once.
    pub fn of(sources: &[Source]) -> Self {
        let mut read = Vec::new();
        let mut known: Vec<Found> = Vec::new();
        let mut foreign = Vec::new();
        for source in sources {
            let mut found = if let Source::File(path) = source { at(path) } else { Vec::new() };
            found.sort_by_key(|file| file.name.clone());
            if found.is_empty() && !read.contains(source) {
                read.push(source.clone());
            }
            if found.iter().any(|file| !file.name.is_foreign()) {
                foreign.extend(found.extract_if(.., |file| file.name.is_foreign()));
            }
            // A zip often lies beside what was unpacked from it.
            for file in found {
                if !known.iter().any(|earlier| file.is_copy_of(earlier)) {
                    read.push(file.source.clone());
                    known.push(file);
                }
            }
        }
        foreign.retain(|file| {
            file.name.is_main() && known.iter().all(|other| other.name != file.name)
        });
        Self { read, left_out: foreign.into_iter().map(|file| file.source).collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vaers_file_is_known_by_its_name() {
        let data = Name::parse("downloads/2021VAERSDATA.csv").unwrap();
        let vaccines = Name::parse("2021VAERSVAX.csv").unwrap();
        let copy = Name::parse("2021VAERSVAX (1).csv").unwrap();
        assert!(data.is_main() && !vaccines.is_main());
        assert!(data.is_of_same_set(&vaccines) && !data.is_of_same_set(&copy));
        assert!(Name::parse("NonDomesticVAERSDATA.csv").unwrap().is_foreign());
        assert_eq!(Name::parse("2021VAERSDATA-notes.csv"), None);
    }
}
