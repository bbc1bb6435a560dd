//! Whether a column holds running totals or new amounts.
//!
//! A header or a title only proposes. A column that often falls is no running total, whatever it is
//! called. One that hardly ever falls may be either, since a campaign can grow for weeks on end.

use super::Records;
use super::records::Column;
use crate::input::columns::fields::header_words;
use crate::input::columns::{Field, Layout, Mapping, Measure};
use crate::input::table::Table;
use crate::notice::{Concern, Doubt, Notice, Reading, Remedy};
use crate::settings::Settings;
use crate::study::Account;
use crate::study::names::{is_total, words};
use crate::text::{listed, quoted};

/// How often a measure rises and falls from one look to the next.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Trend {
    rises: usize,
    falls: usize,
    /// The first and the last values, added up over the outcomes and strata.
    first: f64,
    last: f64,
}

impl Trend {
    pub fn only_grows(self) -> bool {
        self.rises > 0 && self.falls == 0
    }

    /// A running total begins with one period's amount, so after a few it is several times that.
    fn has_multiplied(self) -> bool {
        self.last >= 3.0 * self.first
    }

    /// A running total falls only when it is revised, which is seldom.
    fn may_be_running(self) -> bool {
        self.rises >= 4 * self.falls
    }

    /// Whether new amounts of a steady size would hardly move like this. With no fall, `least`
    /// rises are enough. A fall needs more, as chance has more ways to give one.
    fn is_suspect(self, least: usize) -> bool {
        self.rises >= least + 2 * self.falls && self.rises >= 6 * self.falls
    }
}

/// What the words of a header propose.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Proposal {
    /// It names one period, as "Weekly total doses" does.
    New,
    /// "Total" is as often a week's as a campaign's.
    Total,
    /// It names only the measure.
    Plain,
    /// It was not understood, and the user has said only which measure it is.
    Unknown,
}

impl Proposal {
    fn of(header: &str) -> Self {
        const ONE_PERIOD: [&str; 9] =
            ["new", "weekly", "daily", "monthly", "week", "month", "incremental", "non", "not"];
        let words = header_words(header);
        if words.iter().any(|word| ONE_PERIOD.contains(&word.as_str())) {
            Self::New
        } else if words.iter().any(|word| word == "total") {
            Self::Total
        } else if Field::of(header).is_some() {
            Self::Plain
        } else {
            Self::Unknown
        }
    }
}

/// Whether a title says that the numbers beneath it are running totals.
fn says_cumulative(title: &str) -> bool {
    // The stem is common to most European languages: cumulative, kumuliert, acumulado, cumulé.
    let is_cumulative = |word: &str| word.contains("cumul") || word.contains("kumul");
    let is_denial = |word: &str| ["non", "not", "no", "nicht", "niet"].contains(&word);
    let words = words(title);
    let before = |i: usize| i.checked_sub(1).map_or("", |before| words[before].as_str());
    (0..words.len()).any(|i| match (before(i), words[i].as_str()) {
        (before, word) if is_cumulative(word) => !is_denial(before) && !word.starts_with("non"),
        ("running", "total" | "totals") | ("to", "date") | ("so", "far") => true,
        (_, "since" | "seit" | "depuis" | "desde") => {
            words[..i].iter().any(|word| is_total(word)) && Proposal::of(title) != Proposal::New
        }
        _ => false,
    })
}

impl Column {
    /// Whether empty cells in it may be days on which a running total was not published.
    pub fn is_called_total(&self) -> bool {
        !self.chosen && Proposal::of(&self.header) == Proposal::Total
    }
}

/// Finds the running totals of one table.
pub(super) struct Detector<'a> {
    pub table: &'a Table,
    pub layout: &'a Layout,
    pub settings: &'a Settings,
}

/// How strong a doubt is, and which reading is taken meanwhile.
#[derive(Clone, Copy)]
struct Leaning {
    doubt: Doubt,
    is_cumulative: bool,
}

impl Leaning {
    fn new_amounts(doubt: Doubt) -> Self {
        Self { doubt, is_cumulative: false }
    }

    fn running_totals(doubt: Doubt) -> Self {
        Self { doubt, is_cumulative: true }
    }
}

/// A column in doubt.
struct Suspect {
    /// Its place among the columns of the records.
    place: usize,
    column: Column,
    trend: Trend,
    proposal: Proposal,
}

impl Records {
    /// Returns how a measure moves along these series of rows.
    pub(super) fn trend(&self, series: &[Vec<usize>], measure: Measure) -> Trend {
        let sum = |end: fn(&[usize]) -> Option<&usize>| {
            series.iter().filter_map(|rows| self.rows[*end(rows)?].get(measure)).sum()
        };
        let mut trend =
            Trend { first: sum(<[_]>::first), last: sum(<[_]>::last), ..Trend::default() };
        for pair in series.iter().flat_map(|rows| rows.windows(2)) {
            let before = self.rows[pair[0]].get(measure);
            if let Some((before, after)) = before.zip(self.rows[pair[1]].get(measure)) {
                trend.rises += usize::from(after > before);
                trend.falls += usize::from(after < before);
            }
        }
        trend
    }
}

impl Detector<'_> {
    /// Marks the columns that are likelier to be running totals, and asks where there is doubt.
    pub fn settle(&self, records: &mut Records, series: &[Vec<usize>], account: &mut Account) {
        for column in &mut records.columns {
            if let Some(mapping) = self.mapping_of(column).filter(Mapping::is_for_every_column)
                && let Ok(Field::Number { cumulative, .. }) = mapping.field()
            {
                column.cumulative = cumulative;
            }
        }
        let mut called_cumulative = Vec::new();
        let mut open = Vec::new();
        for (place, column) in records.columns.iter().enumerate() {
            if !column.measure.accrues() || column.beside {
                continue;
            }
            let suspect = Suspect {
                place,
                column: column.clone(),
                trend: records.trend(series, column.measure),
                proposal: Proposal::of(&column.header),
            };
            if column.cumulative {
                called_cumulative.push(suspect);
            } else if !self.is_said_to_be_new(column) {
                open.push(suspect);
            }
        }
        self.doubt_cumulative(records, &called_cumulative, account);
        self.doubt_plain(records, &open, account);
    }

    /// A column that falls about as often as it rises is no running total, whatever its header
    /// says.
    fn doubt_cumulative(&self, records: &mut Records, columns: &[Suspect], account: &mut Account) {
        for suspect in columns {
            let is_chosen = self.settings.cumulative || self.mapping_of(&suspect.column).is_some();
            if !is_chosen
                && suspect.trend.falls >= 3
                && 2 * suspect.trend.falls >= suspect.trend.rises
            {
                let words = format!("{} falls {} times", headers(&[suspect]), suspect.trend.falls);
                self.ask(records, &[suspect], words, Leaning::new_amounts(Doubt::Firm), account);
            }
        }
    }

    /// Asks about the columns that keep rising, though their headers do not call them cumulative.
    fn doubt_plain(&self, records: &mut Records, open: &[Suspect], account: &mut Account) {
        let all_grow = open.len() > 1 && open.iter().all(|suspect| suspect.trend.only_grows());
        let growing: Vec<&Suspect> = (open.iter())
            .filter(|suspect| suspect.trend.rises > 0 && suspect.trend.may_be_running())
            .collect();
        if growing.is_empty() {
            return;
        }
        let title = self.table.captions().into_iter().find(|title| says_cumulative(title));
        let titled: Vec<&Suspect> =
            growing.iter().copied().filter(|suspect| suspect.proposal != Proposal::New).collect();
        if let Some(title) = title.filter(|_| !titled.is_empty()) {
            let why = format!("the title says {}, but not the header of", quoted(&title));
            let words = format!("{why} {}", headers(&titled));
            let leaning = Leaning::running_totals(Doubt::Firm);
            return self.ask(records, &titled, words, leaning, account);
        }
        // Events that keep rising put in doubt whatever rises with them.
        let least = if all_grow { 3 } else { 4 };
        let is_of_events = |suspect: &&Suspect| {
            let least = if suspect.proposal == Proposal::New { 2 * least } else { least };
            suspect.column.measure.is_count() && suspect.trend.is_suspect(least)
        };
        if growing.iter().any(is_of_events) {
            let together: Vec<&Suspect> =
                growing.into_iter().filter(|suspect| suspect.trend.is_suspect(least)).collect();
            let leaning = Leaning::new_amounts(Doubt::Firm);
            return self.ask(records, &together, keeps_rising(&together), leaning, account);
        }
        for suspect in growing.into_iter().filter(|suspect| !suspect.column.measure.is_count()) {
            if let Some(leaning) = suspect.leaning() {
                self.ask(records, &[suspect], keeps_rising(&[suspect]), leaning, account);
            }
        }
    }

    /// Returns the user's last word on a column.
    fn mapping_of(&self, column: &Column) -> Option<Mapping> {
        let mappings = Mapping::of(self.layout.part, &self.settings.column).ok()?;
        mappings.into_iter().rfind(|mapping| {
            if mapping.is_for_every_column() {
                mapping.field().is_ok_and(|field| field.measure() == Some(column.measure))
            } else {
                mapping.columns(self.table).is_some_and(|named| named.contains(&column.index))
            }
        })
    }

    /// Whether the user has said that a column holds new amounts. To map a known header to its
    /// usual name can mean nothing else.
    fn is_said_to_be_new(&self, column: &Column) -> bool {
        let known_as = Field::of(&column.header).and_then(|field| field.measure());
        self.mapping_of(column).is_some_and(|mapping| {
            let is_usual_name = known_as == Some(column.measure)
                && !mapping.header.contains('+')
                && mapping.scale().is_none();
            is_usual_name || Proposal::of(&mapping.name) == Proposal::New
        })
    }

    /// Returns the setting that reads these columns in one way.
    fn answer(&self, suspects: &[&Suspect], prefix: &str) -> Option<Remedy> {
        let answer = |suspect: &&Suspect| {
            let measure = suspect.column.measure;
            let columns = self.layout.find(|field| field.measure() == Some(measure));
            let is_single =
                columns.len() == 1 && !self.layout.is_wide() && !self.table.is_reshaped();
            let header = if is_single { &suspect.column.header } else { Mapping::EVERY_COLUMN };
            Mapping::remedy(self.layout.part, &format!("{prefix}_{}", measure.name()), header)
        };
        suspects.iter().map(answer).reduce(Remedy::and)
    }

    /// Takes the reading that `Leaning` favours, and offers the other.
    fn ask(
        &self,
        records: &mut Records,
        suspects: &[&Suspect],
        words: String,
        Leaning { doubt, is_cumulative }: Leaning,
        account: &mut Account,
    ) {
        let answers = self.answer(suspects, "new").zip(self.answer(suspects, "cumulative"));
        let Some((new, cumulative)) = answers else { return };
        let mut readings = [
            Reading::new("new in each period", new),
            Reading::new("cumulative running totals", cumulative),
        ];
        if is_cumulative {
            readings.reverse();
        }
        for suspect in suspects {
            records.columns[suspect.place].cumulative = is_cumulative;
        }
        let notice = Notice::new(Concern::RunningTotals, words).in_file(&records.file);
        account.ask(notice.asking(doubt, readings));
    }
}

impl Suspect {
    /// Returns the leaning for doses, person-time or expected counts, if they are in doubt.
    fn leaning(&self) -> Option<Leaning> {
        let trend = self.trend;
        match self.proposal {
            Proposal::Total if self.column.measure == Measure::Doses && !self.column.chosen => {
                Some(Leaning { doubt: Doubt::Even, is_cumulative: trend.rises > 10 * trend.falls })
            }
            Proposal::Total | Proposal::Unknown if trend.is_suspect(3) => {
                Some(Leaning::new_amounts(Doubt::Mild))
            }
            Proposal::Plain if trend.is_suspect(if trend.has_multiplied() { 4 } else { 8 }) => {
                Some(Leaning::new_amounts(Doubt::Mild))
            }
            _ => trend.is_suspect(2).then_some(Leaning::new_amounts(Doubt::Faint)),
        }
    }
}

fn headers(suspects: &[&Suspect]) -> String {
    listed(suspects.iter().map(|suspect| quoted(&suspect.column.header)))
}

fn keeps_rising(suspects: &[&Suspect]) -> String {
    let how_often =
        if suspects.iter().all(|suspect| suspect.trend.falls == 0) { "never" } else { "seldom" };
    format!("the values of {} {how_often} fall", headers(suspects))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_title_that_denies_running_totals_does_not_propose_them() {
        for title in [
            "Cumulative reports",
            "Fälle, kumuliert",
            "Casos acumulados",
            "Doses to date",
            "Totals since launch",
        ] {
            assert!(says_cumulative(title), "{title}");
        }
        for title in [
            "Non-cumulative reports",
            "Counts (not cumulative)",
            "Weekly totals",
            "Reports since May",
        ] {
            assert!(!says_cumulative(title), "{title}");
        }
    }
}
