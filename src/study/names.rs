//! Names as people type them: matched despite case, spacing, accents and dash style.

use crate::text::printable;
use std::collections::HashMap;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Returns the text in lower case, without accents, and with one kind of dash.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let plain = text
        .nfkd()
        .filter(|&c| !is_combining_mark(c) && !is_invisible(c))
        .flat_map(char::to_lowercase);
    plain.map(|c| if matches!(c, '\u{2010}'..='\u{2015}' | '−') { '-' } else { c }).collect()
}

/// Returns whether a character shows as nothing, as a byte-order mark or a soft hyphen does.
pub fn is_invisible(c: char) -> bool {
    matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{ad}')
}

/// Returns the runs of letters and of digits in a text, folded.
pub fn words(text: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut last = ' ';
    for c in fold(text).chars() {
        if c.is_alphanumeric() {
            let continues = last.is_alphanumeric() && last.is_numeric() == c.is_numeric();
            match words.last_mut() {
                Some(word) if continues => word.push(c),
                _ => words.push(c.into()),
            }
        }
        last = c;
    }
    words
}

/// Returns the letters and digits alone, for comparing headers and keywords.
pub fn squashed(text: &str) -> String {
    fold(text).chars().filter(|c| c.is_alphanumeric()).collect()
}

/// Returns a name or number without the mark of a footnote.
pub fn unmarked(text: &str) -> &str {
    let bare = text
        .trim_end_matches(['*', '†', '‡', '§', '¶', '¹', '²', '³', '⁴', 'ᵃ', 'ᵇ', 'ᶜ', 'ᵈ', ' ']);
    if bare.is_empty() { text } else { bare }
}

/// Returns whether two different names look like a slip of the pen or a plural, and not like
/// members of a numbered family.
pub fn nearly_same(a: &str, b: &str) -> bool {
    if a.len().abs_diff(b.len()) > 4
        || a.bytes().filter(u8::is_ascii_digit).ne(b.bytes().filter(u8::is_ascii_digit))
    {
        return false;
    }
    let initials = |name| {
        words(name).into_iter().filter(|word| word.len() == 1 && word != "s").collect::<Vec<_>>()
    };
    let x = squashed(a);
    let y = squashed(b);
    let allowed = match x.len().max(y.len()) {
        0..5 => usize::from(x.strip_suffix('s') == Some(&y) || y.strip_suffix('s') == Some(&x)),
        5..13 => 1,
        _ => 2,
    };
    strsim::osa_distance(&x, &y) <= allowed && key(a) != key(b) && initials(a) == initials(b)
}

/// Returns a dose number in its standard spelling.
pub fn dose_key(text: &str) -> String {
    match squashed(text).trim_start_matches("dose").trim_end_matches("dose") {
        "first" | "1st" => "1".into(),
        "second" | "2nd" => "2".into(),
        "third" | "3rd" => "3".into(),
        _ => key(text).trim_start_matches("dose").trim_end_matches(".0").into(),
    }
}

/// Returns what a name is matched by. Two names with the same key are the same outcome or stratum.
pub fn key(name: &str) -> String {
    let folded: Vec<char> = fold(unmarked(name)).chars().filter(|c| !c.is_whitespace()).collect();
    let between_digits = |i: usize| {
        i > 0 && folded[i - 1].is_numeric() && folded.get(i + 1).is_some_and(|c| c.is_numeric())
    };
    let kept = folded.iter().enumerate().filter_map(|(i, &c)| match c {
        // These dashes have a meaning: "1-14" is not "11-4", and "ER-" is not "ER".
        '-' | '_' if between_digits(i) => Some('-'),
        '-' if i + 1 == folded.len() && i > 0 => Some('-'),
        '-' | '_' | '\'' | '’' | '‘' | '`' => None,
        _ => Some(c),
    });
    kept.collect()
}

/// Returns an age band in its standard spelling: "18 to 39 years" gives "18-39", and "≥65" gives
/// "65+".
pub fn age_key(band: &str) -> String {
    let mut text = fold(band).replace('≥', ">=").replace('≤', "<=");
    for (word, standard) in [
        ("and over", "+"),
        ("and older", "+"),
        ("or older", "+"),
        ("plus", "+"),
        ("under", "<"),
        ("to", "-"),
    ] {
        text = text.replace(word, standard);
    }
    for word in ["years", "year", "yrs", "yr", "old", "aged", "ages", "age"] {
        text = text.replace(word, "");
    }
    let text = key(&text);
    let text = text
        .strip_suffix('y')
        .filter(|rest| rest.ends_with(|c: char| c.is_ascii_digit() || c == '+'))
        .unwrap_or(&text);
    let text = text.strip_prefix(">=").map_or_else(|| text.to_owned(), |from| format!("{from}+"));
    match text.split_once('-').map(|(a, b)| (a.parse::<u32>(), b.parse::<u32>())) {
        Some((Ok(from), Ok(to))) => format!("{from}-{to}"),
        _ => text,
    }
}

/// Reads a sex from its usual codings: words, initials, ISO 5218 numbers and OMOP concepts.
pub fn sex(text: &str) -> Option<&'static str> {
    const CODINGS: [(&str, &[&str]); 3] = [
        (
            "female",
            &[
                "f", "female", "females", "woman", "women", "w", "girl", "weiblich", "frauen",
                "femme", "femmes", "mujer", "mujeres", "femenino", "2", "8532",
            ],
        ),
        (
            "male",
            &[
                "m",
                "male",
                "males",
                "man",
                "men",
                "boy",
                "männlich",
                "mannlich",
                "männer",
                "manner",
                "homme",
                "hommes",
                "hombre",
                "hombres",
                "masculino",
                "1",
                "8507",
            ],
        ),
        ("other", &["o", "x", "other", "others", "intersex", "non-binary", "3"]),
    ];
    CODINGS
        .iter()
        .find(|(_, codes)| codes.iter().any(|code| code.eq_ignore_ascii_case(text)))
        .map(|(sex, _)| *sex)
}

/// Returns whether a cell says that its value is absent.
pub fn is_missing(cell: &str) -> bool {
    const MARKS: [&str; 17] = [
        "", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", ".", "..", "-", "–", "—", "?",
        "missing", "unknown", "unk",
    ];
    cell.len() <= 7
        && !matches!(cell.as_bytes(), [b'0'..=b'9', ..] | [_, .., b'0'..=b'9'])
        && MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
}

/// Returns whether a level says that the age, sex or other stratum is not known.
pub fn is_unknown(level: &str) -> bool {
    const WORDS: [&str; 9] = [
        "u",
        "unknown",
        "unk",
        "missing",
        "notstated",
        "notknown",
        "notreported",
        "notrecorded",
        "unspecified",
    ];
    let word = squashed(level);
    let word = ["age", "sex"]
        .iter()
        .fold(word.as_str(), |word, noun| word.trim_start_matches(noun).trim_end_matches(noun));
    (is_missing(level) && !level.eq_ignore_ascii_case("none")) || WORDS.contains(&word)
}

/// Returns whether a label stands for the sum of other rows.
pub fn is_total(cell: &str) -> bool {
    const WORDS: [&str; 11] = [
        "total",
        "totals",
        "grandtotal",
        "subtotal",
        "sum",
        "overall",
        "summe",
        "gesamt",
        "totale",
        "totaal",
        "combined",
    ];
    !cell.starts_with(|c: char| c.is_ascii_digit())
        && WORDS.contains(&squashed(cell.split('(').next().unwrap_or(cell)).as_str())
}

/// Returns what a label such as "Rash Total" or "Subtotal: week 2" would be the total of.
pub fn subtotal_of(cell: &str) -> Option<&str> {
    if cell.len() < 7 || !cell.as_bytes().windows(4).any(|part| part.eq_ignore_ascii_case(b"otal"))
    {
        return None;
    }
    if let Some((name, last_word)) = cell.rsplit_once(' ')
        && is_total(last_word)
    {
        return Some(name);
    }
    let (first_word, name) = cell.split_once(' ')?;
    is_total(first_word).then(|| name.trim_start_matches("for "))
}

/// Returns whether a label is worded or marked as a part of another row, as "of which pregnant" is.
pub fn is_part(label: &str) -> bool {
    const OPENINGS: &str = "of which,of whom,of these,o w,thereof,including,incl,among them,davon,\
        darunter,dont,di cui,de los cuales,de las cuales,de ellos,dos quais,waarvan,varav,heraf,\
        hvorav,w tym";
    let text = words(label).join(" ") + " ";
    let is_marked = label.starts_with(['-', '–', '—', '•', '·', '…', '.', '↳', '└'])
        && text.starts_with(char::is_alphabetic);
    let opens =
        |opening: &str| text.strip_prefix(opening).is_some_and(|rest| rest.starts_with(' '));
    is_marked || OPENINGS.split(',').any(opens)
}

/// Returns whether a stratum stands for all the others together.
pub fn is_everyone(cell: &str) -> bool {
    const WORDS: [&str; 9] = [
        "all",
        "allages",
        "allagegroups",
        "both",
        "bothsexes",
        "allsexes",
        "persons",
        "allsites",
        "alloutcomes",
    ];
    is_total(cell) || WORDS.contains(&squashed(cell).as_str())
}

/// Distinct names in order of first appearance, each under its first spelling.
#[derive(Debug, Clone, Default)]
pub struct Names {
    pub shown: Vec<String>,
    by_key: HashMap<String, usize>,
    by_spelling: HashMap<String, usize>,
}

impl Names {
    /// Returns the index of a name, entering it if it is new.
    pub fn index(&mut self, name: &str) -> usize {
        if let Some(&known) = self.by_spelling.get(name) {
            return known;
        }
        let index = *self.by_key.entry(key(name)).or_insert(self.shown.len());
        if index == self.shown.len() {
            let printed = printable(unmarked(name));
            self.shown.push(printed.split_whitespace().collect::<Vec<_>>().join(" "));
        }
        self.by_spelling.insert(name.into(), index);
        index
    }

    /// Returns a known name that this one is nearly, but not quite.
    pub fn near(&self, name: &str) -> Option<&str> {
        self.shown.iter().map(String::as_str).find(|known| nearly_same(known, name))
    }

    /// Returns the index of a name that has been entered under any spelling.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_spelling.get(name).or_else(|| self.by_key.get(&key(name))).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_nearly_match_and_families_do_not() {
        for (a, b) in [
            ("Febrile seizures", "Febrile seizure"),
            ("Myocardtis", "Myocarditis"),
            ("Fits", "fit"),
        ] {
            assert!(nearly_same(a, b), "{a}");
        }
        for (a, b) in [
            ("Hepatitis A", "Hepatitis B"),
            ("Control 12", "Control 13"),
            ("Myocarditis", "Pericarditis"),
        ] {
            assert!(!nearly_same(a, b), "{a}");
        }
        assert_eq!(key("Myocarditis*"), key("myocarditis"));
    }

    #[test]
    fn spellings_of_one_name_share_a_key_and_different_names_do_not() {
        assert_eq!(key("Guillain–Barré  Syndrome"), key("guillain barre syndrome"));
        assert_eq!(key("Bell’s palsy"), key("BELLS_PALSY"));
        for (a, b) in [("1-14", "11-4"), ("65+", "65"), ("<5", "5"), ("ER+", "ER-")] {
            assert_ne!(key(a), key(b));
        }
        assert_eq!(
            ["18 – 39 years", "≥ 65", "05 to 09", "65 and over"].map(age_key),
            ["18-39", "65+", "5-9", "65+"]
        );
    }
}
