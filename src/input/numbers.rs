//! Numbers with either decimal mark and any thousands separator.
//!
//! One cell such as `1,234` cannot say which it uses, so the mark is settled from a whole column or
//! file.

use crate::settings::DecimalMark;

/// What a cell means under each decimal mark.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Readings {
    pub point: Option<f64>,
    pub comma: Option<f64>,
}

impl Readings {
    /// Reads a cell under both marks. Plain digits, the usual case, are read without allocating.
    pub fn of(cell: &str) -> Self {
        if !cell.is_empty() && cell.len() < 16 && cell.bytes().all(|b| b.is_ascii_digit()) {
            let whole = Some(cell.bytes().fold(0, |n, b| n * 10 + u64::from(b - b'0')) as f64);
            return Self { point: whole, comma: whole };
        }
        // Spreadsheets write ="12" or '12 to keep a number as text.
        let narrow = |c: char| match c {
            '−' => '-',
            '，'..='９' => char::from(u8::try_from(u32::from(c) - 0xfee0).unwrap_or(b'?')),
            _ => c,
        };
        let cell: String =
            cell.trim_start_matches(['=', '\'']).trim_matches('"').chars().map(narrow).collect();
        Self { point: read(&cell, '.', ','), comma: read(&cell, ',', '.') }
    }

    pub fn under(self, mark: DecimalMark) -> Option<f64> {
        match mark {
            DecimalMark::Point => self.point,
            DecimalMark::Comma => self.comma,
        }
    }

    /// Returns the mark that this cell proves, if any.
    pub fn evidence(self) -> Option<DecimalMark> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(DecimalMark::Point),
            (None, Some(_)) => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    /// Whether the two marks give different numbers, as for 1,234.
    pub fn is_ambiguous(self) -> bool {
        matches!((self.point, self.comma), (Some(a), Some(b)) if a != b)
    }

    pub fn is_number(self) -> bool {
        self.point.or(self.comma).is_some()
    }
}

/// Reads a number with this decimal mark. Any groups of digits must be well formed.
fn read(cell: &str, decimal: char, group: char) -> Option<f64> {
    let (mantissa, exponent) = cell.find(['e', 'E']).map_or((cell, ""), |i| cell.split_at(i));
    let (whole, fraction) = mantissa.split_once(decimal).unwrap_or((mantissa, ""));
    let digits = whole.trim_start_matches(['-', '+']);
    let sign = &whole[..whole.len() - digits.len()];
    let groups: Vec<&str> =
        digits.split([group, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
    let all_digits = |text: &str| text.bytes().all(|b| b.is_ascii_digit());
    let well_grouped = match &groups[..] {
        [first, middle @ .., last] => {
            // Indian grouping has pairs in the middle: 1,23,456.
            let even = |size: usize| middle.iter().all(|g| g.len() == size);
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && last.len() == 3
                && (even(3) || even(2))
                && exponent.is_empty()
        }
        _ => true,
    };
    if !well_grouped || !groups.iter().all(|g| all_digits(g)) || !all_digits(fraction) {
        return None;
    }
    format!("{sign}{}.{fraction}{exponent}", groups.concat())
        .parse()
        .ok()
        .filter(|x: &f64| x.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_has_the_readings_that_it_allows() {
        for (cell, point, comma) in [
            ("1,25", None, Some(1.25)),
            ("0.125", Some(0.125), None),
            ("1,234", Some(1234.0), Some(1.234)),
            ("1.234,5", None, Some(1234.5)),
            ("1,23,456", Some(123_456.0), None),
            ("12\u{a0}345", Some(12_345.0), Some(12_345.0)),
            ("1'234.5", Some(1234.5), None),
            ("−6,35E-05", None, Some(-6.35e-5)),
            ("1.234e3", Some(1234.0), None),
            ("１２", Some(12.0), Some(12.0)),
            ("12²", None, None),
            ("1 2", None, None),
            ("inf", None, None),
            ("1e999", None, None),
            ("", None, None),
            ("5%", None, None),
        ] {
            assert_eq!(Readings::of(cell), Readings { point, comma }, "{cell}");
        }
    }
}
