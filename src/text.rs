//! Numbers and users' text, made fit to show. Every output shares these.

use std::borrow::Cow;
use std::fmt::Display;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Shown where a figure cannot be computed.
pub const MISSING: &str = "–";

/// Whether a character can move the cursor, recolour or reorder a line.
pub fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        || matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}')
}

/// Returns the text with a space for each unsafe character.
pub fn printable(text: &str) -> Cow<'_, str> {
    if text.contains(is_unsafe) { text.replace(is_unsafe, " ").into() } else { text.into() }
}

fn without_url_password(word: &str) -> String {
    let mut word = word.to_owned();
    let user = word.find("://").map(|scheme| scheme + 3);
    let colon = user.and_then(|user| Some(user + word[user..].find(':')?));
    if let Some((colon, at)) = colon.zip(word.rfind('@')).filter(|(colon, at)| colon < at) {
        word.replace_range(colon + 1..at, "***");
    }
    word
}

/// Returns the length of the value at the start of a text, which may stand in quotes or braces.
fn value_length(text: &str) -> usize {
    let closing = match text.chars().next() {
        Some(quote @ ('\'' | '"')) => Some(quote),
        Some('{') => Some('}'),
        _ => None,
    };
    let from =
        closing.map_or(0, |closing| text[1..].rfind(closing).map_or(text.len(), |end| end + 2));
    text[from..].find(char::is_whitespace).map_or(text.len(), |end| from + end)
}

/// Hides the password of any URL or connection string, for one that was typed where it does not
/// belong.
pub fn without_passwords(text: &str) -> String {
    let text: String =
        text.split_inclusive(char::is_whitespace).map(without_url_password).collect();
    let mut shown = String::new();
    let mut rest = text.as_str();
    while let Some((before, after)) = rest.split_once('=') {
        let name = before.trim_end().to_ascii_lowercase();
        shown.extend([before, "="]);
        rest = after;
        if ["password", "passwd", "pwd"].iter().any(|key| name.ends_with(key)) {
            let value = after.trim_start();
            shown.push_str("***");
            rest = &value[value_length(value)..];
        }
    }
    shown + rest
}

/// A spreadsheet runs a cell that begins with one of these as a formula.
pub const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Returns text that no spreadsheet will run as a formula, by adding an apostrophe if needed.
pub fn inert(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(FORMULA_STARTS) { format!("'{text}") } else { text.into() }
}

/// Writes rows as CSV. They need not be of one length.
pub fn csv_text<Cell: AsRef<[u8]>>(
    rows: impl IntoIterator<Item = impl IntoIterator<Item = Cell>>,
) -> String {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).expect("memory can be written to");
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into()
}

/// Returns a value from a file, quoted and cut to a length that suits a message.
pub fn quoted(value: &str) -> String {
    // Once cut short, a URL could no longer be told from its password.
    let value = without_passwords(value);
    let mut characters = value.chars();
    let start: String = characters.by_ref().take(60).collect();
    format!("\"{}{}\"", printable(&start), if characters.next().is_some() { "…" } else { "" })
}

/// Writes everyday values with two decimals, and others with about three significant digits.
pub fn number(value: f64) -> String {
    let size = value.abs();
    match size {
        _ if value.is_nan() => MISSING.into(),
        f64::INFINITY => if value > 0.0 { "∞" } else { "-∞" }.into(),
        0.0 => "0".into(),
        1e12.. => if value > 0.0 { ">999999999999" } else { "<-999999999999" }.into(),
        ..1e-7 => "0.00".into(),
        ..0.001 => format!("{value:.0$}", (1.0 - size.log10().floor()) as usize),
        999.95.. => format!("{value:.0}"),
        99.995.. => format!("{value:.1}"),
        ..0.01 => format!("{value:.3}"),
        _ => format!("{value:.2}"),
    }
}

/// Writes a number, or a dash if there is none.
pub fn optional(value: Option<f64>) -> String {
    value.map_or_else(|| MISSING.into(), number)
}

/// Writes an interval such as "1.20–3.40", or a dash if either end is missing.
pub fn interval(lower: Option<f64>, upper: Option<f64>) -> String {
    lower.zip(upper).map_or_else(
        || MISSING.into(),
        |(lower, upper)| format!("{}–{}", bound(lower), bound(upper)),
    )
}

/// Writes one end of an interval. Very large or small ends are cut off, as their digits say
/// nothing.
fn bound(rr: f64) -> String {
    match rr {
        0.0 | f64::INFINITY => number(rr),
        ..0.005 => "0.00".into(),
        ..0.01 => "0.01".into(),
        1e4.. => ">9999".into(),
        _ => number(rr),
    }
}

/// Returns the text broken between words, with a line break after every line.
pub fn wrapped(text: &str, width: usize) -> String {
    text.lines().flat_map(|line| wrap(line, width)).map(|line| line + "\n").collect()
}

/// Writes any value, or a dash if there is none.
pub fn or_missing(value: Option<impl Display>) -> String {
    value.map_or_else(|| MISSING.into(), |v| v.to_string())
}

/// Writes a setting or an axis label with as many digits as it has, up to six.
pub fn plain(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded != 0.0 && !(1e-9..1e15).contains(&rounded.abs()) {
        format!("{rounded:e}")
    } else {
        (rounded + 0.0).to_string()
    }
}

/// Writes a probability, which is never rounded to certainty.
pub fn probability(p: f64) -> String {
    match p {
        0.99.. => ">0.99".into(),
        ..0.01 => "<0.01".into(),
        _ => format!("{p:.2}"),
    }
}

/// Returns "= 0.82" or "> 0.99", to follow the name of a probability.
pub fn equals_probability(p: f64) -> String {
    let shown = probability(p);
    if shown.starts_with(['<', '>']) {
        format!("{} {}", &shown[..1], &shown[1..])
    } else {
        format!("= {shown}")
    }
}

/// Writes two numbers with enough decimals to show which is the larger.
pub fn apart(a: f64, b: f64) -> [String; 2] {
    let finer = (3..10).map(|decimals| [a, b].map(|x| format!("{x:.decimals$}")));
    let usual = [a, b].map(number);
    std::iter::once(usual.clone()).chain(finer).find(|[a, b]| a != b).unwrap_or(usual)
}

/// As `equals_probability`, with enough decimals to show on which side of the threshold it lies.
pub fn equals_probability_beside(p: f64, threshold: f64) -> String {
    let keeps_side = |shown: f64| shown.total_cmp(&threshold) == p.total_cmp(&threshold);
    match probability(p).parse() {
        Ok(shown) if keeps_side(shown) => return equals_probability(p),
        Err(_) if (p < 0.01 && threshold >= 0.01) || (p > 0.99 && threshold <= 0.99) => {
            return equals_probability(p);
        }
        _ => {}
    }
    let mut finer = (3..10).map(|decimals| format!("{p:.decimals$}"));
    match finer.find(|text| text.parse().is_ok_and(|shown| keeps_side(shown) && shown < 1.0)) {
        Some(text) => format!("= {text}"),
        None if p > threshold.max(0.999_999_999) => "> 0.999999999".into(),
        None => equals_probability(p),
    }
}

/// Writes an error rate or a p-value to four decimals.
pub fn rate(p: f64) -> String {
    if p > 0.0 && p < 1e-4 { "<.0001".into() } else { format!("{p:.4}") }
}

/// Writes a share as a percentage, which is 0% or 100% only if it is exactly so.
pub fn percent(share: f64) -> String {
    match share {
        0.0 => "0%".into(),
        ..0.001 => "<0.1%".into(),
        0.9995..1.0 => ">99.9%".into(),
        _ => format!("{:.1}%", 100.0 * share),
    }
}

/// Returns a number with its noun, as in "1 look" or "2 looks".
pub fn count(n: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(n as u64), if n == 1 { "" } else { "s" })
}

/// Writes a whole number with thousands separators.
pub fn grouped(n: u64) -> String {
    if n < 1000 { n.to_string() } else { format!("{},{:03}", grouped(n / 1000), n % 1000) }
}

/// Returns "a, b and c", cut short with a count when there are many.
pub fn listed<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 8;
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if items.len() > SHOWN + 1 {
        let more = items.split_off(SHOWN).len();
        items.push(format!("{more} more"));
    }
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// Returns the candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let scored = candidates
        .into_iter()
        .map(|name| (strsim::jaro_winkler(&word, &name.to_lowercase()), name));
    let close = scored.filter(|(score, _)| *score > 0.8);
    close.max_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, name)| name)
}

/// Returns a value as it must be typed after a flag.
pub fn typed(value: &str) -> String {
    let is_plain =
        !value.is_empty() && value.chars().all(|c| c.is_alphanumeric() || "_-+./".contains(c));
    if is_plain { value.into() } else { format!("\"{}\"", printable(value)) }
}

pub fn capitalised(text: &str) -> String {
    let mut characters = text.chars();
    characters
        .next()
        .map_or_else(String::new, |first| first.to_uppercase().chain(characters).collect())
}

/// Returns the text cut to a width on screen, with an ellipsis if any is lost.
pub fn clipped(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.into();
    }
    let mut used = 0;
    let fits = |c: &char| {
        used += c.width().unwrap_or(0);
        used < width
    };
    text.chars().take_while(fits).chain((width > 0).then_some('…')).collect()
}

/// Breaks one line between words. A word that is too long, such as a path, is broken anywhere.
pub fn wrap(line: &str, width: usize) -> Vec<String> {
    let mut lines = vec![String::new()];
    for word in line.split_inclusive(' ') {
        let taken = lines.last().map_or(0, |last| last.width());
        let length = word.trim_end().width();
        if taken > 0 && taken + length > width && length <= width {
            lines.push(String::new());
        }
        for c in word.chars() {
            match lines.last_mut() {
                Some(last)
                    if length <= width
                        || c == ' '
                        || last.is_empty()
                        || last.width() + c.width().unwrap_or(0) <= width =>
                {
                    last.push(c);
                }
                _ => lines.push(c.into()),
            }
        }
    }
    lines.iter().map(|line| line.trim_end().into()).collect()
}

/// Returns a sum with its thousands grouped. Only a small one keeps its decimals.
pub fn amount(value: f64) -> String {
    if value.abs() < 1000.0 {
        return plain((value * 100.0).round() / 100.0);
    }
    format!("{}{}", if value < 0.0 { "-" } else { "" }, grouped(value.abs().round() as u64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_and_lists_read_as_prose() {
        assert_eq!([count(1, "look"), count(1_002_003, "dose")], ["1 look", "1,002,003 doses"]);
        assert_eq!(listed(["a", "b", "c"]), "a, b and c");
        assert_eq!(listed(1..=10), "1, 2, 3, 4, 5, 6, 7, 8 and 2 more");
    }

    #[test]
    fn text_is_fitted_to_a_width() {
        assert_eq!([clipped("abcdef", 4), clipped("abcd", 4)], ["abc…", "abcd"]);
        assert_eq!(wrap("one two three", 7), ["one two", "three"]);
    }

    #[test]
    fn numbers_keep_their_meaning_at_every_size() {
        let shown =
            [8.544, 254.17, 12_345.6, 0.004, 6.35e-5, 0.0, f64::NAN, f64::INFINITY].map(number);
        assert_eq!(shown, ["8.54", "254.2", "12346", "0.004", "0.000063", "0", "–", "∞"]);
        assert_eq!([0.999_99, 0.818, 1e-9].map(probability), [">0.99", "0.82", "<0.01"]);
        assert_eq!([0.1 + 0.2, 1e-6, 250.0].map(plain), ["0.3", "0.000001", "250"]);
    }

    #[test]
    fn a_comparison_shows_the_digits_that_decide_it() {
        assert_eq!(
            [apart(8.544, 3.468), apart(3.4661, 3.468)],
            [["8.54", "3.47"], ["3.466", "3.468"]]
        );
        for (p, threshold, shown) in [
            (0.818, 0.95, "= 0.82"),
            (0.9496, 0.95, "= 0.9496"),
            (0.9999, 0.95, "> 0.99"),
            (0.9932, 0.995, "= 0.993"),
            (0.99996, 0.995, "= 0.99996"),
            (1.0, 0.995, "> 0.999999999"),
            (0.001, 0.95, "< 0.01"),
        ] {
            assert_eq!(equals_probability_beside(p, threshold), shown);
        }
    }

    #[test]
    fn control_sequences_are_made_harmless() {
        assert_eq!(printable("a\x1b[31mb\u{9b}c\u{202e}"), "a [31mb c ");
    }
}
