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
pub(super) struct Course {
    rises: usize,
    falls: usize,
    /// The first and the last values, added up over the outcomes and strata.
    first: f64,
    last: f64,
}

impl Course {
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

    /// Whether new amounts of a steady size would hardly take this course.
    /// With no fall, `least` rises are enough. A fall needs more, as chance has more ways to give one.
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

/// What is known of a table while its running totals are sought.
pub(super) struct Enquiry<'a> {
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
    course: Course,
    proposal: Proposal,
}

impl Records {
    pub(super) fn course(&self, series: &[Vec<usize>], measure: Measure) -> Course {
        let sum = |end: fn(&[usize]) -> Option<&usize>| {
            series.iter().filter_map(|rows| self.rows[*end(rows)?].get(measure)).sum()
        };
        let mut course =
            Course { first: sum(<[_]>::first), last: sum(<[_]>::last), ..Course::default() };
        for pair in series.iter().flat_map(|rows| rows.windows(2)) {
            let before = self.rows[pair[0]].get(measure);
            if let Some((before, after)) = before.zip(self.rows[pair[1]].get(measure)) {
                course.rises += usize::from(after > before);
                course.falls += usize::from(after < before);
            }
        }
        course
    }
}

impl Enquiry<'_> {
    /// Marks the columns that are likelier to be running totals, and asks where there is doubt.
    pub fn settle(&self, records: &mut Records, series: &[Vec<usize>], account: &mut Account) {
        for column in &mut records.columns {
            if let Some(Ok(Field::Number { cumulative, .. })) =
                self.mapping_of(column).filter(Mapping::is_for_every_column).map(|own| own.field())
            {
                column.cumulative = cumulative;
            }
        }

        let suspect = |(place, column): (usize, &Column)| Suspect {
            place,
            column: column.clone(),
            course: records.course(series, column.measure),
            proposal: Proposal::of(&column.header),
        };
        let is_read = |own: &(usize, &Column)| own.1.measure.accrues() && !own.1.beside;

        let (called_cumulative, mut open): (Vec<_>, Vec<_>) = records
            .columns
            .iter()
            .enumerate()
            .filter(is_read)
            .map(suspect)
            .partition(|own| own.column.cumulative);
        self.doubt_cumulative(records, &called_cumulative, account);
        open.retain(|own| !self.is_said_to_be_new(&own.column));
        self.doubt_plain(records, &open, account);
    }

    /// A column that falls about as often as it rises is no running total, whatever its header says.
    fn doubt_cumulative(&self, records: &mut Records, columns: &[Suspect], account: &mut Account) {
        for own in columns {
            let is_chosen = self.settings.cumulative || self.mapping_of(&own.column).is_some();
            if !is_chosen && own.course.falls >= 3 && 2 * own.course.falls >= own.course.rises {
                let words = format!("{} falls {} times", headers(&[own]), own.course.falls);
                self.ask(records, &[own], words, Leaning::new_amounts(Doubt::Firm), account);
            }
        }
    }

    fn doubt_plain(&self, records: &mut Records, open: &[Suspect], account: &mut Account) {
        let all_grow = open.len() > 1 && open.iter().all(|own| own.course.only_grows());
        let growing: Vec<&Suspect> = (open.iter())
            .filter(|own| own.course.rises > 0 && own.course.may_be_running())
            .collect();
        if growing.is_empty() {
            return;
        }
        let title = self.table.captions().into_iter().find(|title| says_cumulative(title));
        let titled: Vec<&Suspect> =
            growing.iter().copied().filter(|own| own.proposal != Proposal::New).collect();
        if let Some(title) = title.filter(|_| !titled.is_empty()) {
            let why = format!("the title says {}, but not the header of", quoted(&title));
            let doubt = format!("{why} {}", headers(&titled));
            return self.ask(
                records,
                &titled,
                doubt,
                Leaning::running_totals(Doubt::Firm),
                account,
            );
        }
        // Events that keep rising put in doubt whatever rises with them.
        let least = if all_grow { 3 } else { 4 };
        let is_of_events = |own: &&Suspect| {
            let least = if own.proposal == Proposal::New { 2 * least } else { least };
            own.column.measure.is_count() && own.course.is_suspect(least)
        };
        if growing.iter().any(is_of_events) {
            let together: Vec<&Suspect> =
                growing.into_iter().filter(|own| own.course.is_suspect(least)).collect();
            return self.ask(
                records,
                &together,
                keeps_rising(&together),
                Leaning::new_amounts(Doubt::Firm),
                account,
            );
        }
        for own in growing.into_iter().filter(|own| !own.column.measure.is_count()) {
            if let Some(leaning) = own.leaning() {
                self.ask(records, &[own], keeps_rising(&[own]), leaning, account);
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

    /// Whether the user has said so. To give a known header its own name can mean nothing else.
    fn is_said_to_be_new(&self, column: &Column) -> bool {
        let known_as = Field::of(&column.header).and_then(|field| field.measure());
        self.mapping_of(column).is_some_and(|mapping| {
            let is_own_name = known_as == Some(column.measure)
                && !mapping.header.contains('+')
                && mapping.scale().is_none();
            is_own_name || Proposal::of(&mapping.name) == Proposal::New
        })
    }

    /// Returns the setting that reads these columns in one way.
    fn answer(&self, suspects: &[&Suspect], prefix: &str) -> Option<Remedy> {
        let answer = |own: &&Suspect| {
            let measure = own.column.measure;
            let columns = self.layout.find(|field| field.measure() == Some(measure));
            let is_single =
                columns.len() == 1 && !self.layout.is_wide() && !self.table.is_reshaped();
            let header = if is_single { &own.column.header } else { Mapping::EVERY_COLUMN };
            Mapping::remedy(self.layout.part, &format!("{prefix}_{}", measure.name()), header)
        };
        suspects.iter().map(answer).reduce(Remedy::and)
    }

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
        for own in suspects {
            records.columns[own.place].cumulative = is_cumulative;
        }
        let notice = Notice::new(Concern::RunningTotals, words).in_file(&records.file);
        account.ask(notice.asking(doubt, readings));
    }
}

impl Suspect {
    /// Returns the leaning for doses, person-time or expected counts, if they are in doubt.
    fn leaning(&self) -> Option<Leaning> {
        let course = self.course;
        match self.proposal {
            Proposal::Total if self.column.measure == Measure::Doses && !self.column.chosen => {
                Some(Leaning {
                    doubt: Doubt::Even,
                    is_cumulative: course.rises > 10 * course.falls,
                })
            }
            Proposal::Total | Proposal::Unknown if course.is_suspect(3) => {
                Some(Leaning::new_amounts(Doubt::Mild))
            }
            Proposal::Plain if course.is_suspect(if course.has_multiplied() { 4 } else { 8 }) => {
                Some(Leaning::new_amounts(Doubt::Mild))
            }
            _ => course.is_suspect(2).then_some(Leaning::new_amounts(Doubt::Faint)),
        }
    }
}

fn headers(suspects: &[&Suspect]) -> String {
    listed(suspects.iter().map(|own| quoted(&own.column.header)))
}

fn keeps_rising(suspects: &[&Suspect]) -> String {
    let how_often =
        if suspects.iter().all(|own| own.course.falls == 0) { "never" } else { "seldom" };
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
