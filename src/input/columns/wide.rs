//! Headers of wide tables, which name a group of people or an outcome as well as a measure.

use super::Field;
use super::wording::{Wording, is_filler, split_camel_case};
use crate::input::dates::{RawDate, month_number};
use crate::study::names::{age_key, fold, sex, words};
use crate::study::{AGE, Band, DOSE, SEX};
use std::ops::Range;

/// The name of a booster dose that has no number.
const BOOSTER: &str = "booster";

/// One level of a stratum, such as the sex "female".
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Level {
    pub stratum: &'static str,
    pub name: String,
}

impl Level {
    /// Whether all the people of the other level are in this one, as "Boosters" holds "Booster 2".
    pub(super) fn holds(&self, other: &Self) -> bool {
        match self.stratum {
            _ if self == other => true,
            AGE => (Band::parse(&self.name).zip(Band::parse(&other.name)))
                .is_some_and(|(band, other)| band.holds(other)),
            _ => self.name == BOOSTER && other.name.starts_with(BOOSTER),
        }
    }
}

/// The people that a header such as "Cases, women 18-39" or "Second doses" names.
#[derive(Debug, Clone)]
pub(super) struct Group {
    pub levels: Vec<Level>,
    /// What the rest of the header names, if there is a rest.
    pub field: Option<Field>,
    pub is_cumulative: bool,
    /// Whether it names a state, as "fully vaccinated" does, which one dose or two may give.
    pub is_status: bool,
    /// Whether the header ends in a remark that names neither the group nor the measure.
    pub has_remark: bool,
}

/// Returns the group that a header names, if its other words are understood or stand in brackets.
pub(super) fn by_group(header: &str) -> Option<Group> {
    let is_share = header.contains('%') || words(header).iter().any(|word| word == "per");
    of_every_word(header).filter(|group| !is_share || group.field.is_some()).or_else(|| {
        let (name, _) = header.split_once(['(', '[']).filter(|_| !is_share)?;
        let mut group = of_every_word(name.trim_end())?;
        group.is_cumulative = Wording::of(header).is_cumulative;
        if let Some(Field::Number { measure, cumulative }) = &mut group.field {
            *cumulative = group.is_cumulative && measure.accrues();
        }
        Some(Group { has_remark: true, ..group })
    })
}

fn of_every_word(header: &str) -> Option<Group> {
    let of_age = |name| Level { stratum: AGE, name };
    if let Some((band, field)) = by_age(header) {
        let is_cumulative = Wording::of(header).is_cumulative;
        return Some(Group {
            levels: vec![of_age(band)],
            field,
            is_cumulative,
            is_status: false,
            has_remark: false,
        });
    }
    // A third primary dose is a third dose.
    let mut text = fold(&split_camel_case(header)).replace("primary", " ");
    let dose = take_dose(&mut text);
    let is_status = dose.as_ref().is_some_and(|dose| dose.is_status);
    let mut levels = Vec::new();
    levels.extend(take_sex(&mut text).map(|name| Level { stratum: SEX, name: name.into() }));
    levels.extend(dose.map(|dose| Level { stratum: DOSE, name: dose.name }));
    let last = levels.last()?.stratum;
    let Wording { mut words, is_cumulative } = Wording::of(&text);
    let is_idle = |word: &str| {
        let of_dose = "given administered taken received vaccinated after tot or more";
        is_filler(word)
            || word == "sex"
            || (last == DOSE && of_dose.split(' ').any(|entry| entry == word))
    };
    words.retain(|word| !is_idle(word));
    let field = if let Some((band, field)) = by_age(&text) {
        levels.insert(0, of_age(band));
        field
    } else if words.is_empty() || super::units::factor(&words.join(" ")).is_some() {
        None
    } else {
        Some(Field::of_every_word(text.trim()).filter(|field| field.measure().is_some())?)
    };
    Some(Group { levels, field, is_cumulative, is_status, has_remark: false })
}

/// Returns the places of the runs of letters and of digits in a text.
fn word_places(text: &str) -> Vec<Range<usize>> {
    let mut places: Vec<Range<usize>> = Vec::new();
    for (at, c) in text.char_indices().filter(|(_, c)| c.is_alphanumeric()) {
        let end = at + c.len_utf8();
        match places.last_mut() {
            Some(last)
                if last.end == at && text[..at].ends_with(char::is_numeric) == c.is_numeric() =>
            {
                last.end = end;
            }
            _ => places.push(at..end),
        }
    }
    places
}

/// Takes the word for a sex out of a header.
fn take_sex(text: &mut String) -> Option<&'static str> {
    let named = |place: Range<usize>| {
        let word = &text[place.clone()];
        let is_word = word.len() > 2 || ["m", "f"].contains(&word);
        // After a number, "m" is months.
        let is_unit = word == "m" && text[..place.start].ends_with(char::is_numeric);
        let name = sex(word).filter(|&name| is_word && !is_unit && name != "other")?;
        Some((place, name))
    };
    let (place, name) = word_places(text).into_iter().find_map(named)?;
    text.replace_range(place, " ");
    Some(name)
}

/// The dose that a header names. `is_status` is as in [`Group`].
struct Dose {
    name: String,
    is_status: bool,
}

fn ordinal(word: &str) -> Option<usize> {
    const ORDINALS: [&str; 5] = [
        "first erste premiere premieres primera primeras prima",
        "second zweite deuxieme deuxiemes segunda segundas seconda",
        "third dritte troisieme troisiemes tercera terceras terza",
        "fourth vierte quatrieme cuarta quarta",
        "fifth",
    ];
    let spelt = || ORDINALS.iter().position(|names| names.split(' ').any(|name| name == word));
    word.parse().ok().filter(|n| (1..10).contains(n)).or_else(|| spelt().map(|i| i + 1))
}

/// Takes the words for a dose out of a header: "dose 2", "2nd dose", "booster" or "second booster".
fn take_dose(text: &mut String) -> Option<Dose> {
    const NOUNS: &str = "dose doses dosis dosen dosi impfung vaccination vaccinations shot shots";
    const BOOSTERS: &str = "booster boosters rappel rappels refuerzo auffrischung";
    const ENDINGS: &str = "st nd rd th e re ere eme a";
    let places = word_places(text);
    let word = |i: usize| places.get(i).map_or("", |place| &text[place.clone()]);
    let is_in = |list: &str, i: usize| list.split(' ').any(|entry| entry == word(i));
    let find = |list: &str| (0..places.len()).find(|&i| is_in(list, i));
    let booster = find(BOOSTERS);
    let numbered = booster.or_else(|| find(NOUNS)).and_then(|noun| {
        let before =
            noun.checked_sub(1).map(|i| if is_in(ENDINGS, i) { i.saturating_sub(1) } else { i });
        let before = before.and_then(|i| Some((i..noun + 1, ordinal(word(i))?)));
        before.or_else(|| Some((noun..noun + 2, ordinal(word(noun + 1))?)))
    });
    let alone = |i: usize| i..i + 1;
    let (mut taken, name, is_status) = match (numbered, booster) {
        (Some((taken, n)), Some(_)) => (taken, format!("{BOOSTER} {n}"), false),
        (Some((taken, n)), None) => (taken, n.to_string(), false),
        // Beside "booster2", a plain "booster" is as often the first as all of them.
        (None, Some(i)) => (alone(i), BOOSTER.into(), false),
        (None, None) => match find("partial partially") {
            Some(i) => (alone(i), "1".into(), false),
            None => (alone(find("full fully complet")?), "2".into(), true),
        },
    };
    taken.end += usize::from(is_in(NOUNS, taken.end));
    text.replace_range(places[taken.start].start..places[taken.end - 1].end, " ");
    Some(Dose { name, is_status })
}

/// Returns the age band in a header such as "Report count of age 0-9", and the field that the rest
/// names.
pub fn by_age(header: &str) -> Option<(String, Option<Field>)> {
    in_figures(header).or_else(|| in_words(header))
}

/// Reads a band such as "Under 18", "80 or older" or "6-23 months", alone or after its measure.
fn in_words(header: &str) -> Option<(String, Option<Field>)> {
    if !header.contains(|c: char| c.is_ascii_digit()) || header.len() > 60 {
        return None;
    }
    let is_band = |text: &str| {
        let is_worded =
            words(text).iter().any(|word| word.len() > 1 && word.parse::<u32>().is_err());
        let is_one_age =
            text.split(|c: char| !c.is_ascii_digit()).filter(|n| !n.is_empty()).count() == 1;
        let is_wide = |band: Band| !is_one_age || band.months() > 12;
        (is_worded || text.contains(['≤', '='])) && Band::parse(text).is_some_and(is_wide)
    };
    if is_band(header) {
        return Some((header.trim().into(), None));
    }
    header.match_indices([' ', '_']).find_map(|(at, _)| {
        let band = header[at + 1..].trim_matches(['(', ')', ' ']);
        let field = is_band(band).then(|| Field::of_every_word(&header[..at]))??;
        field.measure().map(|_| (band.into(), Some(field)))
    })
}

/// Reads a band such as "18-39", "80+" or "<5", wherever it stands in the header.
fn in_figures(header: &str) -> Option<(String, Option<Field>)> {
    let mut text = fold(header).replace('≥', ">=");
    // R turns the header 0-9 into X0.9, and 80+ into X80.
    if let Some(band) =
        text.strip_prefix('x').filter(|t| t.starts_with(|c: char| c.is_ascii_digit()))
    {
        text = band
            .strip_suffix('.')
            .map_or_else(|| band.replace('.', "-"), |from| format!("{from}+"));
    }
    let start = text.find(|c: char| c.is_ascii_digit() || c == '<' || c == '>')?;
    let last_digit = text.rfind(|c: char| c.is_ascii_digit())? + 1;
    let tail = text.get(last_digit..)?.trim_start_matches([' ', '_']);
    let (open, rest) = ["+", "plus", "and over"]
        .iter()
        .find_map(|w| tail.strip_prefix(w))
        .map_or(("", tail), |rest| ("+", rest));
    let band = age_key(&format!("{}{open}", text.get(start..last_digit)?));
    let is_age = |n: &str| n.parse::<u32>().is_ok_and(|n| n < 130);
    let valid = band.split_once('-').is_some_and(|(a, b)| is_age(a) && is_age(b))
        || band.strip_suffix('+').or_else(|| band.strip_prefix(['<', '>'])).is_some_and(is_age);
    let mut others = words(&format!("{} {rest}", &text[..start]));
    others.retain(|w| !["age", "aged", "ages", "group", "years", "yrs", "y"].contains(&w.as_str()));
    if !valid {
        return None;
    }
    match Field::of(&others.join(" ")) {
        _ if others.is_empty() => Some((band, None)),
        field => field.filter(|f| f.measure().is_some()).map(|f| (band, Some(f))),
    }
}

/// Returns the outcome and the field in a header such as "Myocarditis observed" or "expected_GBS".
pub fn by_outcome(header: &str) -> Option<(String, Field)> {
    let is_gap = |c: char| matches!(c, ' ' | '_' | '.' | ':' | '-' | '(' | ')');
    let known = |text: &str| {
        Field::of(text).filter(|f| {
            text.trim_matches(is_gap).len() > 2 && f.measure().is_some_and(super::Measure::accrues)
        })
    };
    let gaps = || header.match_indices(is_gap).map(|(i, _)| header.split_at(i));
    // The longest measure wins, so that "cumulative" stays with it.
    let suffixed = gaps().find_map(|(name, measure)| Some((name, known(measure)?)));
    let (name, field) = suffixed
        .or_else(|| gaps().rev().find_map(|(measure, name)| Some((name, known(measure)?))))?;
    Some((name.trim_matches(is_gap).replace('_', " "), field)).filter(|(name, _)| !name.is_empty())
}

/// Whether an age band such as 10-19 has been turned into a date by a spreadsheet.
pub fn is_mangled_band(cell: &str) -> bool {
    let words = words(cell);
    let has_month = words.len() == 2
        && words.iter().any(|w| month_number(w).is_some())
        && cell.contains(|c: char| c.is_ascii_digit());
    has_month || RawDate::parse_or_serial(cell).is_some()
}

pub const MANGLED_REMEDY: &str =
    "Retype the band as text, for example '10-19 with a leading apostrophe, or as \"10 to 19\".";
