//! A study's files together with its settings.

use crate::error::Result;
use crate::input::{Inputs, Source, Study, samples};
use crate::settings::Settings;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Setup {
    pub inputs: Inputs,
    pub settings: Settings,
}

impl Setup {
    /// Tables, with the doses and rates that the settings name.
    pub fn of_tables(data: Vec<Source>, settings: Settings) -> Self {
        Self { inputs: Inputs::new(data, &settings), settings }
    }

    pub fn demo(settings: Settings) -> Self {
        let (demo, given) = (samples::demo(), Inputs::new(Vec::new(), &settings));
        let inputs = Inputs { data: demo.data, doses: given.doses.or(demo.doses), rates: given.rates.or(demo.rates) };
        Self { inputs, settings }
    }

    pub fn load(&self) -> Result<Study> {
        self.inputs.load(&self.settings)
    }

    /// The files that must never be written over.
    pub fn paths(&self) -> Vec<std::path::PathBuf> {
        self.inputs.sources().filter_map(Source::path).map(Into::into).collect()
    }
}
