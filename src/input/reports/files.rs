//! The files of a line list. VAERS publishes three for each year and three for foreign reports,
//! loose or in zips.

use crate::input::Source;
use crate::input::source::{folder_of, members};
use std::path::Path;

const PARTS: [&str; 3] = ["vaersdata", "vaerssymptoms", "vaersvax"];

/// What the name of a VAERS file says.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    /// The year or "nondomestic", and whatever follows the part, such as a browser's " (1)".
    set: (String, String),
    part: usize,
}

impl Name {
    fn parse(file: &str) -> Option<Self> {
        let file = file.rsplit(['/', '\\']).next()?.to_lowercase();
        let stem = file.strip_suffix(".csv").filter(|stem| !stem.starts_with(['.', '~']))?;
        let (part, (before, after)) =
            (0..).zip(PARTS).find_map(|(i, part)| Some((i, stem.split_once(part)?)))?;
        let is_copy = after.trim_start().starts_with('(') && after.ends_with(')');
        (after.is_empty() || is_copy).then(|| Self { set: (before.into(), after.into()), part })
    }

    pub fn of(source: &Source) -> Option<Self> {
        Self::parse(&source.short_name())
    }

    /// Whether the file has the reports themselves, and not their symptoms or vaccines.
    pub fn is_main(&self) -> bool {
        self.part == 0
    }

    fn is_foreign(&self) -> bool {
        self.set.0.replace(['-', '_', ' '], "").contains("nondomestic")
    }
}

struct Found {
    name: Name,
    size: u64,
    source: Source,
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
    let mut paths: Vec<_> =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|e| e.path()).collect();
    paths.sort();
    let loose = paths.iter().filter_map(|path| {
        let source = Source::File(path.clone());
        Some(Found { name: Name::of(&source)?, size: path.metadata().ok()?.len(), source })
    });
    loose
        .chain(paths.iter().filter(|path| with_zips && is_zip(path)).flat_map(|path| in_zip(path)))
        .collect()
}

/// The VAERS files that a path stands for. One file, loose or in a zip, stands for its set of
/// three.
fn at(path: &Path) -> Vec<Found> {
    let (named, parent) = (Name::parse(&path.to_string_lossy()), folder_of(path));
    let mut found = match named {
        _ if path.is_dir() => return in_folder(path, true),
        _ if is_zip(path) => return in_zip(path),
        Some(_) if is_zip(parent) => in_zip(parent),
        Some(_) if path.exists() => in_folder(parent, false),
        _ => Vec::new(),
    };
    found.retain(|file| named.as_ref().is_some_and(|named| named.set == file.name.set));
    found
}

/// Whether a folder or a zip holds VAERS's reports.
pub fn holds_vaers(path: &Path) -> bool {
    (path.is_dir() || is_zip(path)) && at(path).iter().any(|file| file.name.is_main())
}

pub struct Files {
    pub read: Vec<Source>,
    /// Files of foreign reports that lie among the others and were not named.
    pub left_out: Vec<Source>,
}

impl Files {
    pub fn of(sources: &[Source]) -> Self {
        let (mut read, mut known, mut foreign) = (Vec::new(), Vec::new(), Vec::new());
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
            for Found { name, size, source } in found {
                if !known.iter().any(|own: &(Name, u64, Source)| {
                    (&own.0, own.1) == (&name, size)
                        && (own.2 == source || own.2.has_bytes_of(&source))
                }) {
                    known.push((name, size, source.clone()));
                    read.push(source);
                }
            }
        }
        foreign.retain(|file| file.name.is_main() && known.iter().all(|own| own.0 != file.name));
        Self { read, left_out: foreign.into_iter().map(|file| file.source).collect() }
    }
}
