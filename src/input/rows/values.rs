//! Reads one cell as a checked number or role.

use crate::error::{Error, Need, Result};
use crate::input::columns::{Measure, RoleCoding};
use crate::input::numbers::Readings;
use crate::notice::{Concern, Doubt, Notice, Reading, say};
use crate::settings::{DecimalMark, Key};
use crate::study::names::{is_missing, squashed};
use crate::study::{Role, limits};
use crate::text::quoted;

/// The first line of a column, or of a file, that proves each decimal mark.
#[derive(Debug, Clone, Copy, Default)]
pub struct Marks {
    point: Option<u64>,
    comma: Option<u64>,
}

impl Marks {
    /// Notes a cell that can be read under only one of the marks.
    pub fn see(&mut self, readings: Readings, line: u64) {
        match readings.evidence() {
            Some(DecimalMark::Point) => self.point.get_or_insert(line),
            Some(DecimalMark::Comma) => self.comma.get_or_insert(line),
            None => return,
        };
    }

    /// Returns the decimal mark, if the cells prove one and not the other.
    pub fn proved(self) -> Option<DecimalMark> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(DecimalMark::Point),
            (None, Some(_)) => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    fn is_mixed(self) -> bool {
        self.point.is_some() && self.comma.is_some()
    }
}

/// What is known about the decimal mark of one column.
#[derive(Debug, Clone, Copy)]
pub struct Convention {
    /// The mark that the user gave, which overrules the evidence.
    pub given: Option<DecimalMark>,
    pub column: Marks,
    pub file: Marks,
    /// Semicolons suggest a locale where 1.234 is a thousand and more.
    pub semicolons: bool,
    /// What the header or the title says that the numbers are multiplied by.
    pub scale: f64,
}

/// The number in a cell.
#[derive(Debug, Clone, Copy)]
pub struct Number {
    pub value: f64,
    /// Whether its mark was taken to part thousands, though nothing proves that.
    pub thousands_assumed: bool,
}

impl Number {
    fn certain(value: f64) -> Self {
        Self { value, thousands_assumed: false }
    }
}

/// Returns the question about a cell such as 1,200, whose mark was taken to part thousands.
pub fn thousands_question(cell: &str, line: u64) -> Notice {
    let [taken, other] = if cell.contains(',') { ["point", "comma"] } else { ["comma", "point"] };
    let readings = [
        Reading::new("a thousands separator", Key::Decimal.set_to(taken)),
        Reading::new("a decimal mark", Key::Decimal.set_to(other)),
    ];
    let words = format!("no other number shows what the mark in {} is", quoted(cell));
    Notice::new(Concern::Values, words).at_line(Some(line)).asking(Doubt::Firm, readings)
}

/// Whether `--blank zero` makes this cell 0.
pub fn may_be_zero(cell: &str, measure: Measure) -> bool {
    ["", "-", "–", "—"].contains(&cell)
        && (measure.is_count() || measure == Measure::Doses)
        && measure != Measure::Historical
}

/// Whether a row can do without the measure, as when a model could not be fitted.
fn may_be_absent(measure: Measure) -> bool {
    use Measure::{DoseInterval, Gradient, LogRr, Lower, Rr, SeLogRr, Upper, Value, Z};
    matches!(measure, LogRr | SeLogRr | Rr | Lower | Upper | Z | Value | Gradient | DoseInterval)
}

fn may_be_negative(measure: Measure) -> bool {
    use Measure::{Doses, Gradient, LogRr, Point, SeLogRr, Value};
    matches!(measure, LogRr | SeLogRr | Point | Value | Gradient | Doses)
}

/// Returns an error about a cell, which lacks its place.
fn refusal(cell: &str, problem: &str, remedy: &str) -> Error {
    Error::new(Concern::Values, format!("{} {problem}", quoted(cell))).remedy(remedy)
}

/// Reads a cell's number. Returns `None` only where the measure may be absent. The caller must add
/// the cell's place to an error.
pub fn number(cell: &str, measure: Measure, convention: Convention) -> Result<Option<Number>> {
    if let Some(digits) = cell.strip_suffix('%').map(str::trim_end)
        && Readings::of(digits).is_number()
    {
        return match measure {
            Measure::Completeness | Measure::CaseProbability => {
                number(digits, measure, Convention { scale: 0.01, ..convention })
            }
            Measure::Rate => Err(refusal(
                cell,
                "is in %, but of what is not stated",
                "Write plain numbers, under a header such as rate_per_100_doses or \
                 rate_per_100_person_years.",
            )),
            _ => Err(refusal(cell, "is a share, not a number", "Enter the number itself.")),
        };
    }
    let readings = Readings::of(cell);
    if !readings.is_number() {
        if may_be_absent(measure) && (is_missing(cell) || is_infinite(cell)) {
            return Ok(None);
        }
        return Err(not_a_number(cell, measure));
    }
    let written = choose_reading(cell, readings, measure, convention)?;
    let value = scaled(written.value, convention.scale);
    check_range(cell, value, measure)?;
    // Adding zero turns -0 into 0.
    Ok(Some(Number { value: value + 0.0, ..written }))
}

fn is_infinite(cell: &str) -> bool {
    cell.to_lowercase().trim_start_matches(['-', '+']).starts_with("inf")
}

/// Whether a cell hides a small count, in one of the ways that statistical offices do.
fn is_suppressed(cell: &str) -> bool {
    let lower = cell.to_lowercase();
    cell.starts_with(['<', '≤', '*'])
        || ["x", "s", "c", "np", "n.p."].contains(&lower.as_str())
        || lower.contains("suppr")
}

fn not_a_number(cell: &str, measure: Measure) -> Error {
    if is_missing(cell) {
        missing_value(cell, measure)
    } else if is_suppressed(cell) {
        let remedy = "A sequential test needs the exact number: use the unmasked data.";
        refusal(cell, "is a suppressed count", remedy)
    } else {
        refusal(cell, "is not a number", "Enter digits only, with no unit or remark.")
    }
}

fn missing_value(cell: &str, measure: Measure) -> Error {
    let shown = if cell.is_empty() {
        "the cell is empty".into()
    } else {
        format!("it reads {}", quoted(cell))
    };
    let problem = format!("the {} value is missing: {shown}", measure.name());
    let error = Error::new(Concern::Values, problem);
    if !may_be_zero(cell, measure) {
        return error.remedy("Enter the number, or 0 if there were none.");
    }
    let remedy = say![
        "Enter the number. If every such cell means that there were none, add ",
        Key::Blank.set_to("zero"),
        "."
    ];
    error.remedy(remedy).needing(Need::Mapping)
}

/// Multiplies by a scale. The product of two decimals can miss a whole number by its last bit, and
/// is then rounded.
fn scaled(value: f64, scale: f64) -> f64 {
    let product = value * scale;
    let is_nearly_whole = (product - product.round()).abs() < 1e-6;
    if scale > 1.0 && is_nearly_whole { product.round() } else { product }
}

/// Refuses a value that the measure cannot have.
fn check_range(cell: &str, value: f64, measure: Measure) -> Result<()> {
    let refuse = |problem: &str, remedy: &str| Err(refusal(cell, problem, remedy));
    match value {
        ..0.0 if measure.is_count() && value.fract() == 0.0 => refuse(
            &format!(
                "is negative, which is how OHDSI writes a suppressed count of fewer than {}",
                -value
            ),
            "A sequential test needs the exact number: use the unmasked data (minCellCount \
             = 0). If it takes back a case, lower the earlier row or use cumulative counts.",
        ),
        ..0.0 if !may_be_negative(measure) => refuse(
            "is negative",
            "Correct it. To take back a case, lower the earlier row or use cumulative counts.",
        ),
        _ if measure.is_count() && value.fract() != 0.0 => refuse(
            "is fractional, not a whole number of events",
            "Enter the count itself, not a rate or an average.",
        ),
        _ if (measure.is_count() || measure == Measure::Expected) && value > limits::COUNT => {
            Err(limits::exceeded("events", limits::COUNT as u64))
        }
        _ if value.abs() > 1e15 && !may_be_absent(measure) => {
            refuse("is too large to be real", "Correct it.")
        }
        _ if measure == Measure::Point && value.abs() > 50.0 => {
            refuse("is too far out for a log RR", "Give the points of a profile as log RR.")
        }
        _ if matches!(measure, Measure::Completeness | Measure::CaseProbability) && value > 1.0 => {
            refuse("is above 1", "Give a proportion, or put % in the header.")
        }
        _ => Ok(()),
    }
}

/// Decides whether the point or comma in a cell is a decimal mark or parts thousands.
fn choose_reading(
    cell: &str,
    readings: Readings,
    measure: Measure,
    convention: Convention,
) -> Result<Number> {
    let refuse = |problem: &str| {
        let remedy = say![
            "Add ",
            Key::Decimal.set_to("point"),
            " or ",
            Key::Decimal.set_to("comma"),
            " to say which is the decimal mark."
        ];
        let error = Error::new(Concern::Values, format!("{} {problem}", quoted(cell)));
        error.remedy(remedy).needing(Need::Mapping)
    };
    if let Some(mark) = convention.given {
        let problem = "is not a number with the decimal mark that was given";
        return readings.under(mark).map(Number::certain).ok_or_else(|| refuse(problem));
    }
    let (Some(point), Some(comma)) = (readings.point, readings.comma) else {
        return Ok(Number::certain(readings.point.or(readings.comma).unwrap_or(0.0)));
    };
    if point == comma {
        return Ok(Number::certain(point));
    }
    if convention.column.is_mixed() {
        return Err(refuse(
            "is ambiguous, since this column uses both a point and a comma as decimal marks",
        ));
    }
    if let Some(mark) = convention.column.proved().or(convention.file.proved()) {
        return Ok(Number::certain(readings.under(mark).unwrap_or(point)));
    }

    let is_whole = measure.is_whole() && convention.scale == 1.0;
    if cell.contains('.') && !convention.semicolons {
        let may_have_decimals = !is_whole && !convention.file.is_mixed();
        let is_fractional_count = measure.is_count() && point.fract() != 0.0;
        if may_have_decimals || is_fractional_count {
            return Ok(Number::certain(point));
        }
    }
    let has_comma = cell.contains(',');
    let must_be_whole = is_whole || (measure.is_whole() && has_comma && !convention.semicolons);
    let suits_locale = has_comma != convention.semicolons;
    // 3.000 events is as likely a formatted 3 as three thousand.
    let may_be_formatted = cell.ends_with("000");
    if must_be_whole && (suits_locale || !may_be_formatted) {
        // Events are whole, so 1,234 of them leaves no doubt.
        let is_proved = measure.is_count() && is_whole && !may_be_formatted;
        let value = point.abs().max(comma.abs()).copysign(point);
        return Ok(Number { value, thousands_assumed: !is_proved });
    }
    Err(refuse("is ambiguous: its mark could be a decimal mark or a thousands separator"))
}

/// Reads an outcome's role, or `None` if the cell does not say. The caller must add the cell's
/// place to an error.
pub fn role(cell: &str, coding: RoleCoding) -> Result<Option<Role>> {
    if is_missing(cell) {
        return Ok(None);
    }
    let readings = Readings::of(cell);
    let number = readings.point.or(readings.comma);
    let role = match (coding, squashed(cell).as_str(), number) {
        (
            RoleCoding::Words,
            "outcome" | "outcomeofinterest" | "interest" | "ooi" | "aesi" | "target" | "primary",
            _,
        )
        | (RoleCoding::Flag, "false" | "no" | "n" | "f" | "0", _)
        | (RoleCoding::GroundTruth, _, Some(1.0)) => Role::Outcome,
        (
            RoleCoding::Words,
            "negativecontrol"
            | "negativecontroloutcome"
            | "negative"
            | "negcontrol"
            | "nc"
            | "nco"
            | "control",
            _,
        )
        | (RoleCoding::Flag, "true" | "yes" | "y" | "t" | "1", _)
        | (RoleCoding::GroundTruth, _, Some(0.0))
        | (RoleCoding::TrueEffect, _, Some(1.0)) => Role::NegativeControl,
        (RoleCoding::Words, "positivecontrol" | "positive" | "poscontrol" | "pc", _)
        | (RoleCoding::TrueEffect, _, Some(_)) => Role::PositiveControl,
        _ => {
            return Err(Error::new(Concern::Values, format!("{} is not a role", quoted(cell)))
                .remedy("Write outcome, negative-control or positive-control."));
        }
    };
    Ok(Some(role))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scaled_amount_is_whole_despite_the_last_bit() {
        assert_eq!(scaled(1.1, 100.0), 110.0);
        assert_eq!(scaled(2.5, 1.0), 2.5);
    }

    #[test]
    fn a_suppressed_count_is_told_from_other_text() {
        assert!(["<5", "*", "X", "Suppressed"].into_iter().all(is_suppressed));
        assert!(!is_suppressed("five"));
    }
}
