//! Where bytes come from: a file, a file in a zip, standard input, a database, or the program
//! itself.

use super::database::Address;
use crate::error::{Error, Need, Result};
use crate::notice::{Concern, Words, say};
use crate::study::limits;
use crate::text::printable;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// What the screen says where the command line names the command that counts records.
pub const OPEN_ALONE: &str = "Open it as the data of a study, to count its records.";

/// Where one table's bytes come from.
#[derive(Debug, Clone, PartialEq)]
pub enum Source {
    File(PathBuf),
    Packed { archive: PathBuf, member: String },
    Stdin,
    Database(Address),
    Memory { name: String, bytes: Arc<[u8]> },
}

impl Source {
    /// Returns the source that a path or a database URL names. `-` stands for standard input.
    pub fn at(path: &Path) -> Self {
        let other =
            || if path == Path::new("-") { Self::Stdin } else { Self::File(path.to_owned()) };
        Address::of(&path.to_string_lossy()).map_or_else(other, Self::Database)
    }

    pub fn memory(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        Self::Memory { name: name.into(), bytes: bytes.as_ref().into() }
    }

    /// Returns the file on disk, which for a file in a zip is the zip.
    pub fn path(&self) -> Option<&Path> {
        if let Self::File(path) | Self::Packed { archive: path, .. } = self {
            Some(path)
        } else {
            None
        }
    }

    /// Returns the name for messages.
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Packed { archive, member } => {
                format!("{}/{}", archive.display(), printable(member))
            }
            Self::Stdin => "standard input".into(),
            Self::Database(address) => address.to_string(),
            Self::Memory { name, .. } => name.clone(),
        }
    }

    /// Returns the name without its folder.
    pub fn short_name(&self) -> String {
        if let Self::Database(address) = self {
            return address
                .given()
                .ok()
                .and_then(|given| given.get("dbname"))
                .unwrap_or("database")
                .into();
        }
        let path = if let Self::Packed { member, .. } = self {
            Some(Path::new(member))
        } else {
            self.path()
        };
        path.and_then(Path::file_name)
            .map_or_else(|| self.name(), |name| name.to_string_lossy().into())
    }

    /// Returns the name without its folder or extension.
    pub fn stem(&self) -> String {
        let name = self.short_name();
        Path::new(&name).file_stem().map_or(name.clone(), |stem| stem.to_string_lossy().into())
    }

    /// Returns all the bytes. A folder, a database or VAERS's files are refused, with advice.
    pub fn read(&self) -> Result<Vec<u8>> {
        // Standard input can be read only once, but may be asked for again.
        static STDIN: OnceLock<Result<Vec<u8>>> = OnceLock::new();
        match self {
            Self::Memory { bytes, .. } => Ok(bytes.to_vec()),
            Self::Stdin => {
                STDIN.get_or_init(|| self.read_limited(std::io::stdin().lock(), 0)).clone()
            }
            Self::Database(address) if address.given().is_err() => {
                address.given().map(|_| Vec::new())
            }
            Self::Database(_) => Err(Error::new(Concern::File, "this is a database, not a table")
                .in_file(self.name())
                .remedy(Words::either(
                    "Turn its records into looks with `seqwatch cohort`.",
                    OPEN_ALONE,
                ))
                .needing(Need::Preparing)),
            Self::File(path)
                if path.is_dir()
                    && !super::persons::is_folder_of_persons(path)
                    && super::omop::raw::is_raw(path) =>
            {
                Err(super::omop::raw::refusal(path))
            }
            Self::Packed { archive, member } => self.unpack(archive, member),
            Self::File(path) if super::reports::files::holds_vaers(path) => Err(Error::new(
                Concern::File,
                "this holds VAERS's files, with a row for each report, not a table of counts",
            )
            .in_file(self.name())
            .remedy(Words::either(
                "Turn them into counts first: seqwatch prepare FILE -o counts.csv",
                OPEN_ALONE,
            ))
            .needing(Need::Preparing)),
            Self::File(path) if path.is_dir() => Err(self.refusal_of_folder(path)),
            Self::File(path) => {
                let file = std::fs::File::open(path).map_err(|e| Error::io("opened", path, &e))?;
                let size = file.metadata().map_or(0, |m| m.len());
                self.read_limited(file, size)
            }
        }
    }

    fn refusal_of_folder(&self, path: &Path) -> Error {
        let error = Error::new(Concern::File, "this is a folder, not a table").in_file(self.name());
        if !super::persons::is_folder_of_persons(path) && !super::omop::is_folder_of_queries(path) {
            return error.remedy("Name a file inside it.");
        }
        let next =
            Words::either(": turn them into looks with `seqwatch cohort`.", say![". ", OPEN_ALONE]);
        error.remedy(say!["It holds person-level records", next]).needing(Need::Preparing)
    }

    /// Whether both can be read and are the same, byte for byte.
    pub fn has_bytes_of(&self, other: &Self) -> bool {
        self.read().is_ok_and(|bytes| other.read().is_ok_and(|others| bytes == others))
    }

    /// Unpacks one file, and no further than its declared size, since an archive can lie about
    /// that.
    fn unpack(&self, archive: &Path, member: &str) -> Result<Vec<u8>> {
        let damaged = |cause: &dyn std::fmt::Display| {
            Error::new(Concern::File, format!("this cannot be unpacked ({cause})"))
                .in_file(self.name())
                .remedy("Download the zip again, or unpack it and name its folder.")
        };
        let file = std::fs::File::open(archive).map_err(|e| Error::io("opened", archive, &e))?;
        let mut zip = zip::ZipArchive::new(BufReader::new(file)).map_err(|e| damaged(&e))?;
        let declared = members(archive).iter().fold(0, |sum, (_, size)| size.saturating_add(sum));
        if declared > limits::ZIP_BYTES {
            return Err(limits::exceeded("bytes in the unpacked zip", limits::ZIP_BYTES)
                .in_file(self.name()));
        }
        let packed = zip.by_name(member).map_err(|e| damaged(&e))?;
        let size = packed.size();
        if size > limits::TEXT_BYTES {
            return Err(limits::exceeded("bytes", limits::TEXT_BYTES).in_file(self.name()));
        }
        let mut bytes = Vec::with_capacity(size as usize + 1);
        packed.take(size + 1).read_to_end(&mut bytes).map_err(|e| damaged(&e))?;
        if bytes.len() as u64 == size {
            Ok(bytes)
        } else {
            Err(damaged(&"it is not of the size that it declares"))
        }
    }

    fn read_limited(&self, reader: impl Read, size: u64) -> Result<Vec<u8>> {
        let too_large = || limits::exceeded("bytes", limits::TEXT_BYTES).in_file(self.name());
        if size > limits::TEXT_BYTES {
            return Err(too_large());
        }
        let mut bytes = Vec::with_capacity(size as usize + 1);
        let read = reader.take(limits::TEXT_BYTES + 1).read_to_end(&mut bytes);
        read.map_err(|e| Error::io("read", Path::new(&self.name()), &e))?;
        if bytes.len() as u64 > limits::TEXT_BYTES { Err(too_large()) } else { Ok(bytes) }
    }
}

/// Returns the name and unpacked size of each file in a zip. Any other file has none.
pub fn members(archive: &Path) -> Vec<(String, u64)> {
    let zip = std::fs::File::open(archive)
        .ok()
        .and_then(|file| zip::ZipArchive::new(BufReader::new(file)).ok());
    let Some(mut zip) = zip else { return Vec::new() };
    let all = 0..zip.len();
    let member = |i| {
        let file = zip.by_index_raw(i).ok()?;
        Some((file.name().ok()?.to_string(), file.size()))
    };
    all.filter_map(member).collect()
}

/// Returns the folder that holds a file.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Returns the SHA-256 digest in hexadecimal.
pub fn sha256(bytes: &[u8]) -> String {
    hex(&<sha2::Sha256 as sha2::Digest>::digest(bytes))
}

pub fn hex(bytes: &[u8]) -> String {
    use std::fmt::Write;
    bytes.iter().fold(String::new(), |mut hex, byte| {
        let _ = write!(hex, "{byte:02x}");
        hex
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_takes_two_hexadecimal_digits() {
        assert_eq!(hex(&[0, 10, 255]), "000aff");
    }
}
