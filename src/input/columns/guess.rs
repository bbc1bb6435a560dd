//! A line list under any headers, known by the first rows of its cells.

use super::Field;
use super::report::Column;
use crate::input::dates::RawDate;
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::settings::DateOrder;
use crate::study::calendar::Day;
use crate::study::names::{is_missing, words};

const SAMPLED_ROWS: usize = 100;

/// Beginnings of words that propose what a column of dates is. The first kind that fits is taken.
const DATE_STEMS: [(Column, &str); 5] = [
    (Column::Born, "birth born dob geburt naiss nacim nasc geboorte"),
    (
        Column::Reported,
        "report recei recep recu notif declar meld eingang signal segnal ontvang submi",
    ),
    (Column::Onset, "onset debut surven inicio inizio insorg beginn symptombeginn reaktionsbeginn"),
    (Column::Vaccinated, "vac vax vak impf immuni inmuni dose dosis inject admin jab szczep"),
    (Column::Onset, "sympt sintom reac reak reaz event aefi"),
];
/// A date with such a word is of something else, such as the end of a reaction.
const OTHER_DATES: &str = "end ende fin fine stop recov resol death died deces expir previ prior \
    next last admis hospi disch";
const REACTIONS: &str = "reac reak reaz sympt sintom event evenem effet effect efect efeit \
    nebenwirk ereignis bijwerk diagnos aefi esavi mapi meddra";
const NUMBERED: &str = "case report patient record subject fall meldung cas caso dossier paciente \
    notification aefi icsr";
const NUMBERS: &str = "id no nr n num number numero nummer ref identifier";

fn has_stem(header: &str, stems: &str) -> bool {
    words(header).iter().any(|word| stems.split_whitespace().any(|stem| word.starts_with(stem)))
}

fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|entry| entry == word)
}

/// Whether a header says that its dates are neither of the dose nor of the onset.
pub fn names_other_date(header: &str) -> bool {
    has_stem(header, OTHER_DATES)
}

/// Whether a header may say where a report was made.
pub fn names_site(header: &str) -> bool {
    let stems = "site cent hospi hopital clini klinik facilit region district provin countr state \
        pays pais standort sender";
    has_stem(header, stems) && !has_stem(header, "inj vac vax admin body anatom hospitali clinical")
}

/// Whether a header is that of a report's or a person's number, as "Case no." is.
fn names_identifier(header: &str) -> bool {
    let is_compound = |word: &String| {
        NUMBERED
            .split_whitespace()
            .filter_map(|stem| word.strip_prefix(stem))
            .any(|rest| is_among(rest, NUMBERS) || rest.strip_prefix('s') == Some("nummer"))
    };
    let mut words = words(header);
    words.retain(|word| !is_among(word, "de du del"));
    match &words[..] {
        [word] => is_among(word, NUMBERED) && header.contains('#') || is_compound(word),
        [a, b] => {
            [(a, b), (b, a)].iter().any(|(a, b)| is_among(a, NUMBERED) && is_among(b, NUMBERS))
        }
        _ => false,
    }
}

/// What a column's cells mostly are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    Nothing,
    Dates,
    Numbers,
    Text,
}

/// The first rows of a table.
#[derive(Debug)]
pub struct Sample {
    rows: Vec<Vec<String>>,
    pub holds: Vec<Holds>,
}

impl Sample {
    pub fn of(table: &Table) -> Self {
        let mut sample = Self { rows: table.preview(SAMPLED_ROWS), holds: Vec::new() };
        sample.holds = (0..table.headers.len()).map(|column| sample.content(column)).collect();
        sample
    }

    /// Returns the cells of a column that hold something.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row[column].as_str()).filter(|cell| !is_missing(cell))
    }

    fn content(&self, column: usize) -> Holds {
        let filled = self.cells(column).count();
        let mostly = |test: fn(&str) -> bool| {
            3 * self.cells(column).filter(|cell| test(cell)).count() > 2 * filled
        };
        if filled == 0 {
            Holds::Nothing
        } else if mostly(|cell| RawDate::parse(cell).is_some()) {
            Holds::Dates
        } else if mostly(|cell| Readings::of(cell).is_number()) {
            Holds::Numbers
        } else {
            Holds::Text
        }
    }

    /// Returns the columns with such cells.
    pub fn holding(&self, wanted: Holds) -> impl Iterator<Item = usize> {
        (0..self.holds.len()).filter(move |&column| self.holds[column] == wanted)
    }

    /// Returns the two dates of each row that has both, in the order of day and month that suits
    /// them.
    fn spans(&self, from: usize, to: usize) -> Vec<[Day; 2]> {
        let under = |order| -> Vec<[Day; 2]> {
            let day = |cell: &String| RawDate::parse(cell)?.under(order);
            self.rows.iter().filter_map(|row| Some([day(&row[from])?, day(&row[to])?])).collect()
        };
        let rank = |spans: &Vec<[Day; 2]>| {
            (spans.len(), -spans.iter().map(|[a, b]| i64::from(b - a).abs()).sum::<i64>())
        };
        let both = [DateOrder::DayFirst, DateOrder::MonthFirst].map(under);
        both.into_iter().max_by_key(rank).unwrap_or_default()
    }

    /// Returns the median of the days from one column's date to another's.
    pub fn usual_gap(&self, from: usize, to: usize) -> Day {
        let mut gaps: Vec<Day> = self.spans(from, to).iter().map(|[a, b]| b - a).collect();
        gaps.sort_unstable();
        gaps.get(gaps.len() / 2).copied().unwrap_or(0)
    }

    /// Whether two columns date each row's own events, and are not periods or the day of an export.
    fn are_events(&self, from: usize, to: usize) -> bool {
        let mut spans = self.spans(from, to);
        spans.sort_unstable();
        spans.dedup();
        let follows = |pair: &[[Day; 2]]| (0..=1).contains(&(pair[1][0] - pair[0][1]));
        self.usual_gap(from, to) >= 0
            && !spans.windows(2).all(follows)
            && spans.iter().any(|&[_, end]| end != spans[0][1])
            && spans.iter().any(|&[start, end]| end - start != spans[0][1] - spans[0][0])
    }

    /// Whether a column's cells are codes or rising numbers, and mostly different.
    fn identifies(&self, column: usize) -> bool {
        let mut cells: Vec<&str> = self.cells(column).collect();
        let is_coded = match self.holds[column] {
            Holds::Numbers => cells.iter().map(|cell| cell.parse::<u64>().ok()).is_sorted(),
            Holds::Text => cells.iter().all(|cell| cell.contains(|c: char| c.is_ascii_digit())),
            _ => false,
        };
        cells.sort_unstable();
        cells.dedup();
        is_coded && 2 * cells.len() > self.rows.len()
    }

    /// Returns what a header's words propose, if the column's cells are of that kind.
    pub fn proposal(&self, header: &str, column: usize) -> Option<Column> {
        let has_word = |list| words(header).iter().any(|word| is_among(word, list));
        match self.holds[column] {
            _ if names_identifier(header) => Some(Column::Id),
            Holds::Dates if names_other_date(header) => None,
            Holds::Dates => {
                DATE_STEMS.iter().find(|(_, stems)| has_stem(header, stems)).map(|&(kind, _)| kind)
            }
            Holds::Numbers if has_word("age alter edad idade eta leeftijd") => {
                (!has_word("group band gestational maternal mother")).then_some(Column::Age)
            }
            Holds::Numbers => {
                (has_word("onset tto latency latenz latencia delai")).then_some(Column::DaysToOnset)
            }
            Holds::Text if has_word("sex sexe sexo sesso geschlecht geslacht") => Some(Column::Sex),
            Holds::Text if has_stem(header, "outcome serious sever descri narrat id") => None,
            Holds::Text => has_stem(header, REACTIONS).then_some(Column::Reactions),
            Holds::Nothing => None,
        }
    }

    /// Whether the table has a row for each report, and nothing that could be a count.
    /// `named` is what the headers and the user say that each column is.
    pub fn is_line_list(&self, headers: &[String], named: &[Option<Column>]) -> bool {
        let kinds: Vec<Option<Column>> = (0..headers.len())
            .map(|c| named[c].or_else(|| self.proposal(&headers[c], c)))
            .collect();
        let has = |kind| kinds.contains(&Some(kind));
        let is_personal = |c: usize| kinds[c].is_some_and(|kind| kind != Column::Reactions);
        let numbers: Vec<usize> =
            self.holding(Holds::Numbers).filter(|&c| !is_personal(c)).collect();
        let is_measure =
            |c: usize| Field::of(&headers[c]).is_some_and(|field| field.measure().is_some());
        let is_timed = Column::are_timed(has);
        // "Case" may head the number of each case, and "Event" its name.
        let may_count = |c: usize| match self.holds[c] {
            Holds::Text => {
                self.cells(c).any(|cell| cell.starts_with(|c: char| c == '<' || c.is_numeric()))
            }
            _ => !(is_timed && self.identifies(c)),
        };
        let is_count = |c: usize| is_measure(c) && !is_personal(c) && may_count(c);
        if (0..headers.len()).any(is_count) {
            return false;
        }
        let dates: Vec<usize> = self.holding(Holds::Dates).take(8).collect();
        let has_events =
            |&from: &usize| dates.iter().any(|&to| to != from && self.are_events(from, to));
        if is_timed || dates.iter().any(has_events) {
            return numbers.is_empty()
                || has(Column::Id)
                || (0..headers.len()).any(|c| self.identifies(c));
        }
        has(Column::Id)
            && !dates.is_empty()
            && numbers.is_empty()
            && self.holds.contains(&Holds::Text)
    }
}
