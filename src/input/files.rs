//! The files that a study is read from.

use super::Source;
use crate::settings::{Key, Settings};
use crate::text::printable;

/// The part that a file plays in a study.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Data,
    Doses,
    Rates,
}

impl Part {
    pub const ALL: [Self; 3] = [Self::Data, Self::Doses, Self::Rates];

    /// Returns the setting that chooses its sheet in a workbook.
    pub fn sheet_key(self) -> Key {
        match self {
            Self::Data => Key::Sheet,
            Self::Doses => Key::DosesSheet,
            Self::Rates => Key::RatesSheet,
        }
    }

    /// Returns the sheet that the settings choose for it.
    pub fn sheet(self, settings: &Settings) -> Option<&str> {
        match self {
            Self::Data => settings.sheet.as_deref(),
            Self::Doses => settings.doses_sheet.as_deref(),
            Self::Rates => settings.rates_sheet.as_deref(),
        }
    }

    /// Returns what `--column` calls it.
    pub fn word(self) -> &'static str {
        ["data", "doses", "rates"][self as usize]
    }
}

/// The files of a study. Several data files are several sites.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Inputs {
    pub data: Vec<Source>,
    pub doses: Option<Source>,
    pub rates: Option<Source>,
}

impl Inputs {
    /// Returns these data files, with the doses and rates that the settings name.
    pub fn new(data: Vec<Source>, settings: &Settings) -> Self {
        Self {
            data,
            doses: settings.doses.as_deref().map(Source::at),
            rates: settings.rates.as_deref().map(Source::at),
        }
    }

    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.parts().map(|(_, source)| source)
    }

    /// Returns every file with the part that it plays.
    pub fn parts(&self) -> impl Iterator<Item = (Part, &Source)> {
        let data = self.data.iter().map(|source| (Part::Data, source));
        data.chain(self.doses.iter().map(|source| (Part::Doses, source)))
            .chain(self.rates.iter().map(|source| (Part::Rates, source)))
    }

    /// Returns what to call the study: its one file's name, or its number of sites.
    pub fn name(&self) -> String {
        match &self.data[..] {
            [only] => printable(&only.short_name()).into(),
            sites => format!("{} sites", sites.len()),
        }
    }

    /// Returns what to call the outcome of a table that names none.
    pub fn stem(&self) -> String {
        match &self.data[..] {
            [only @ Source::File(_)] => printable(&only.stem()).into(),
            _ => "outcome".into(),
        }
    }
}
