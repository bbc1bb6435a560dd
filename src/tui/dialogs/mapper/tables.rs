//! The sheets and files that a study could be read from, and the settings that say how.

use crate::input::table::Table;
use crate::input::{Inputs, Part, Purpose, Source, Survey};
use crate::notice::ExcerptRow;
use crate::record::Setup;
use crate::record::memory::{Choices, Memory};
use crate::settings::{Key, Settings, value};
use std::cell::OnceCell;

/// The settings whose values can each name a file, as in `doses:3`.
pub const PER_FILE: [Key; 4] = [Key::HeaderRow, Key::Across, Key::Tables, Key::Column];
/// The settings that hold for all the files.
pub const SHARED: [Key; 4] = [Key::DateOrder, Key::Decimal, Key::Cumulative, Key::Blank];
/// The raw rows among which a header can be chosen.
const ROWS: usize = 40;

/// A value of a setting for one table, without the name of its part.
#[derive(Debug, Clone)]
struct Chosen {
    key: Key,
    text: String,
}

/// One sheet or text file, and how it is to be read.
#[derive(Debug, Clone)]
pub struct Sheet {
    pub source: Source,
    /// Unset, the file has no other sheet.
    pub name: Option<String>,
    /// Unset, it is not used.
    pub purpose: Option<Purpose>,
    chosen: Vec<Chosen>,
    grid: OnceCell<Vec<ExcerptRow>>,
    survey: OnceCell<Survey>,
}

fn texts(key: Key, settings: &Settings) -> Vec<String> {
    value::texts(&key.setting().value(settings))
}

impl Sheet {
    fn all_of(source: &Source) -> Vec<Self> {
        let sheet = |name| Self {
            source: source.clone(),
            name,
            purpose: None,
            chosen: Vec::new(),
            grid: OnceCell::new(),
            survey: OnceCell::new(),
        };
        match Table::sheet_names(source) {
            names if names.len() > 1 => names.into_iter().map(Some).map(sheet).collect(),
            _ => vec![sheet(None)],
        }
    }

    /// Returns the name of the sheet, or of a file that has no other.
    pub fn title(&self) -> String {
        crate::text::printable(&self.name.clone().unwrap_or_else(|| self.source.short_name()))
            .into()
    }

    pub fn part(&self) -> Option<Part> {
        self.purpose.map(Purpose::part)
    }

    /// Whether a notice that names this file means this sheet.
    pub fn is_called(&self, file: &str) -> bool {
        let is_named = |name: &String| file.contains(&crate::text::quoted(name));
        file.contains(&self.source.short_name()) && self.name.as_ref().is_none_or(is_named)
    }

    /// Returns the settings with this table's own added, as if it played this part.
    fn added_to(&self, mut settings: Settings, part: Part) -> Settings {
        let _ = settings.set(part.sheet_key(), self.name.as_deref().unwrap_or_default());
        for Chosen { key, text } in &self.chosen {
            let _ = part.choosing(*key, text).apply(&mut settings);
        }
        settings
    }

    /// Returns the first rows as they stand.
    pub fn grid(&self, shared: &Settings) -> &[ExcerptRow] {
        self.grid.get_or_init(|| {
            let settings = self.added_to(shared.clone(), Part::Data);
            Purpose::Study(Part::Data).grid(&self.source, &settings, ROWS).unwrap_or_default()
        })
    }

    /// Returns the columns, which are none if it is not used or no header was found.
    pub fn survey(&self, shared: &Settings) -> &Survey {
        self.survey.get_or_init(|| {
            let of = |purpose: Purpose| {
                purpose.survey(&self.source, &self.added_to(shared.clone(), purpose.part())).ok()
            };
            self.purpose.and_then(of).unwrap_or_default()
        })
    }

    pub fn holds_numbers(&self, shared: &Settings) -> bool {
        let is_number = |cell: &String| crate::input::numbers::Readings::of(cell).is_number();
        self.grid(shared).iter().flat_map(|row| &row.cells).any(is_number)
    }

    /// Says what the table holds. Other kinds of table have other columns, so what was said of
    /// these is forgotten.
    pub fn use_as(&mut self, purpose: Option<Purpose>) {
        self.purpose = purpose;
        self.chosen.retain(|chosen| chosen.key == Key::HeaderRow);
        self.survey.take();
    }

    /// Returns the value chosen for a setting of this table, or an empty text.
    pub fn choice(&self, key: Key) -> &str {
        self.chosen.iter().rfind(|chosen| chosen.key == key).map_or("", |chosen| &chosen.text)
    }

    /// Sets one of the settings that give the table its shape. An empty text clears it.
    pub fn choose(&mut self, key: Key, text: &str, shared: &Settings) {
        self.chosen.retain(|chosen| chosen.key != key);
        if !text.is_empty() {
            self.chosen.push(Chosen { key, text: text.into() });
        }
        // What was said of a column that the new shape lacks would be refused.
        let mut bare = self.clone();
        bare.chosen.retain(|chosen| chosen.key != Key::Column);
        bare.survey.take();
        let headers = &bare.survey(shared).headers;
        let cells = self.grid(shared).iter().flat_map(|row| &row.cells);
        let known: Vec<String> = match key {
            Key::HeaderRow => headers.clone(),
            _ => cells.chain(headers).cloned().collect(),
        };
        self.chosen.retain(|chosen| {
            chosen.key != Key::Column || known.iter().any(|header| chosen.names(header))
        });
        self.survey.take();
    }

    /// Says what a column holds. The other columns stay as they are shown.
    pub fn map(&mut self, column: usize, name: String, shared: &mut Settings) {
        let Some(survey) = self.survey.get_mut() else { return };
        let header = &survey.headers[column];
        let is_unique = survey.headers.iter().filter(|other| *other == header).count() == 1;
        let header =
            if is_unique && !header.is_empty() { header.clone() } else { (column + 1).to_string() };
        self.chosen.retain(|chosen| !chosen.names(&header));
        shared.column.retain(|mapping| !mapping.ends_with(&format!("={header}")));
        self.chosen.push(Chosen { key: Key::Column, text: format!("{name}={header}") });
        survey.read_as[column] = name;
    }
}

impl Chosen {
    /// Whether it is a mapping of the column with this header.
    fn names(&self, header: &str) -> bool {
        self.key == Key::Column
            && self.text.split_once('=').is_some_and(|(_, named)| named == header)
    }
}

/// Every table in reach of a study.
#[derive(Debug, Clone)]
pub struct Tables {
    pub sheets: Vec<Sheet>,
    /// The settings, without those that belong to one table.
    pub shared: Settings,
    /// The study that they came from.
    setup: Setup,
    /// Which of its data files is shown. Those of other sites are read alike.
    site: usize,
}

impl Tables {
    /// Lists the tables of a study. `events` says whether the data are counts or a line list.
    pub fn of(setup: &Setup, site: usize, events: Purpose) -> Self {
        let mut tables =
            Self { sheets: Vec::new(), shared: setup.settings.clone(), setup: setup.clone(), site };
        let Inputs { data, doses, rates } = &setup.inputs;
        let sources = [data.get(site), doses.as_ref(), rates.as_ref()];
        for source in sources.into_iter().flatten() {
            tables.add(source);
        }
        // The events come last, so that they can have the sheet that is left.
        for (part, source) in Part::ALL.into_iter().zip(sources).rev() {
            let purpose = if part == Part::Data { events } else { Purpose::Study(part) };
            if let Some(source) = source {
                tables.assign(purpose, source);
            }
        }
        tables
    }

    /// Adds a file's sheets, and returns the place of the first.
    pub fn add(&mut self, source: &Source) -> usize {
        self.sheets.iter().position(|sheet| sheet.source == *source).unwrap_or_else(|| {
            let place = self.sheets.len();
            self.sheets.extend(Sheet::all_of(source));
            place
        })
    }

    /// Gives a purpose to the sheets that the settings name, or else to the likeliest one.
    fn assign(&mut self, purpose: Purpose, source: &Source) {
        let chosen = self.take_choices(purpose.part());
        let named = purpose.sheets(source, &self.setup.settings);
        let all = || (0..self.sheets.len()).filter(|&i| self.sheets[i].source == *source);
        let is_named =
            |&i: &usize| self.sheets[i].name.as_ref().is_none_or(|name| named.contains(name));
        let is_likely = |&i: &usize| {
            self.sheets[i].purpose.is_none() && self.sheets[i].holds_numbers(&self.shared)
        };
        let mut places: Vec<usize> = all().filter(is_named).collect();
        if places.is_empty() {
            places.extend(all().find(is_likely).or(all().next()));
        }
        for mut place in places {
            // One table can serve two parts.
            if self.sheets[place].purpose.is_some() {
                self.sheets.push(self.sheets[place].clone());
                place = self.sheets.len() - 1;
            }
            self.sheets[place].purpose = Some(purpose);
            self.sheets[place].chosen.clone_from(&chosen);
        }
    }

    /// Moves a part's own values out of the shared settings.
    fn take_choices(&mut self, part: Part) -> Vec<Chosen> {
        let mut chosen = Vec::new();
        let prefix = format!("{}:", part.word());
        for key in PER_FILE {
            let mut others = Vec::new();
            for text in texts(key, &self.shared) {
                // A mapping that names no file is for all of them, and any other value for the
                // data.
                let is_implied = part == Part::Data && key != Key::Column && !text.contains(':');
                match text.strip_prefix(&prefix).or(is_implied.then_some(&text)) {
                    Some(value) => chosen.push(Chosen { key, text: value.into() }),
                    None => others.push(text),
                }
            }
            let _ = key.setting().assign(&mut self.shared, &others);
        }
        chosen
    }

    /// Returns the sheets that hold this part of the study.
    pub fn holding(&self, part: Part) -> impl Iterator<Item = &Sheet> {
        self.sheets.iter().filter(move |sheet| sheet.part() == Some(part))
    }

    pub fn is_line_list(&self) -> bool {
        self.sheets.iter().any(|sheet| sheet.purpose == Some(Purpose::LineList))
    }

    /// Returns the study that the choices make, or says what stands in its way.
    pub fn setup(&self) -> Result<Setup, String> {
        let mut settings = self.shared.clone();
        let mut sources = [None, None, None];
        for part in Part::ALL {
            let sheets: Vec<&Sheet> = self.holding(part).collect();
            if let Some(other) = sheets.iter().find(|sheet| sheet.source != sheets[0].source) {
                return Err(format!(
                    "{} and {} cannot both hold the same part. Set one of them to \"not used\".",
                    sheets[0].title(),
                    other.title()
                ));
            }
            settings = sheets.iter().fold(settings, |all, sheet| sheet.added_to(all, part));
            let names: Vec<&str> =
                sheets.iter().filter_map(|sheet| sheet.name.as_deref()).collect();
            let _ = settings.set(part.sheet_key(), &names.join("+"));
            sources[part as usize] = sheets.first().map(|sheet| sheet.source.clone());
        }
        let [events, doses, rates] = sources;
        let mut data = self.setup.inputs.data.clone();
        data[self.site] = events.ok_or(
            "No table holds the events. Set one to counts or a line list, or add a file with +.",
        )?;
        settings.doses = doses.as_ref().and_then(Source::path).map(Into::into);
        settings.rates = rates.as_ref().and_then(Source::path).map(Into::into);
        let inputs = Inputs { data, doses, rates };
        Ok(Setup { inputs, settings, file: None, trial: None, ..self.setup.clone() })
    }

    /// Notes the choices for other files that are laid out alike.
    pub fn remember(&self, memory: &mut Memory) {
        let used = || self.sheets.iter().filter(|sheet| sheet.purpose.is_some());
        for sheet in used() {
            let Some(purpose) = sheet.purpose else { continue };
            let Some(layout) = purpose.layout_key(&sheet.source) else { continue };
            let mut choices = Choices::new();
            // A layout does not tell the sheets of a workbook apart. A study file keeps those.
            if used().filter(|other| other.source == sheet.source).count() == 1 {
                let of_sheet = sheet.added_to(Settings::default(), purpose.part());
                let of_table = PER_FILE.into_iter().chain([purpose.sheet_key()]);
                let all = of_table
                    .map(|key| (key, &of_sheet))
                    .chain(SHARED.map(|key| (key, &self.shared)));
                for (key, settings) in
                    all.filter(|(key, settings)| !key.setting().is_default(settings))
                {
                    choices.insert(key.name().into(), texts(key, settings));
                }
            }
            memory.note_mapping(layout, choices);
        }
    }
}
