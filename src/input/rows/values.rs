//! One cell to a checked number or role.

use crate::error::{Error, Need, Result};
use crate::input::columns::{Measure, RoleCoding};
use crate::input::numbers::Readings;
use crate::notice::say;
use crate::notice::{Concern, Doubt, Notice, Reading};
use crate::settings::DecimalMark;
use crate::settings::Key;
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
    pub fn see(&mut self, readings: Readings, line: u64) {
        match readings.evidence() {
            Some(DecimalMark::Point) => self.point.get_or_insert(line),
            Some(DecimalMark::Comma) => self.comma.get_or_insert(line),
            None => return,
        };
    }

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
    pub given: Option<DecimalMark>,
    pub column: Marks,
    pub file: Marks,
    /// Semicolons suggest a locale where 1.234 is a thousand and more.
    pub semicolons: bool,
    /// What the header or the title says that the numbers are multiplied by.
    pub scale: f64,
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

/// A cell's number, and whether its thousands separator was assumed. `None` only where
/// the measure may be absent. The error lacks its place.
pub fn number(cell: &str, measure: Measure, convention: Convention) -> Result<Option<(f64, bool)>> {
    let optional = may_be_absent(measure);
    let refuse = |problem: &str, remedy: &str| {
        Err(Error::new(Concern::Values, format!("{} {problem}", quoted(cell))).remedy(remedy))
    };
    let readings = Readings::of(cell);
    if let Some(number) =
        cell.strip_suffix('%').map(str::trim_end).filter(|number| Readings::of(number).is_number())
    {
        return match measure {
            Measure::Completeness | Measure::CaseProbability => {
                self::number(number, measure, Convention { scale: 0.01, ..convention })
            }
            Measure::Rate => refuse(
                "is in %, but of what is not stated",
                "Write plain numbers, under a header such as rate_per_100_doses or rate_per_100_person_years.",
            ),
            _ => refuse("is a share, not a number", "Enter the number itself."),
        };
    }
    if !readings.is_number() {
        let lower = cell.to_lowercase();
        let suppressed = cell.starts_with(['<', '≤', '*'])
            || ["x", "s", "c", "np", "n.p."].contains(&lower.as_str())
            || lower.contains("suppr");
        return match cell {
            _ if optional
                && (is_missing(cell)
                    || lower.trim_start_matches(['-', '+']).starts_with("inf")) =>
            {
                Ok(None)
            }
            _ if is_missing(cell) => {
                let shown = if cell.is_empty() {
                    "the cell is empty".into()
                } else {
                    format!("it reads {}", quoted(cell))
                };
                let error = Error::new(
                    Concern::Values,
                    format!("the {} value is missing: {shown}", measure.name()),
                );
                Err(if may_be_zero(cell, measure) {
                    error
                        .remedy(say![
                            "Enter the number. If every such cell means that there were none, add ",
                            Key::Blank.set_to("zero"),
                            "."
                        ])
                        .needing(Need::Mapping)
                } else {
                    error.remedy("Enter the number, or 0 if there were none.")
                })
            }
            _ if suppressed => refuse(
                "is a suppressed count",
                "A sequential test needs the exact number: use the unmasked data.",
            ),
            _ => refuse("is not a number", "Enter digits only, with no unit or remark."),
        };
    }
    let (value, assumed) = choose(cell, readings, measure, convention)?;
    // The product of two decimals can miss a whole number by its last bit.
    let value = Some(value * convention.scale).map_or(value, |x| {
        if convention.scale > 1.0 && (x - x.round()).abs() < 1e-6 { x.round() } else { x }
    });

    let signed = may_be_negative(measure);
    match value {
        ..0.0 if measure.is_count() && value.fract() == 0.0 => refuse(
            &format!(
                "is negative, which is how OHDSI writes a suppressed count of fewer than {}",
                -value
            ),
            "A sequential test needs the exact number: use the unmasked data (minCellCount = 0). If it takes back a case, lower the earlier row or use cumulative counts.",
        ),
        ..0.0 if !signed => refuse(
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
        _ if value.abs() > 1e15 && !optional => refuse("is too large to be real", "Correct it."),
        _ if measure == Measure::Point && value.abs() > 50.0 => {
            refuse("is too far out for a log RR", "Give the points of a profile as log RR.")
        }
        _ if matches!(measure, Measure::Completeness | Measure::CaseProbability) && value > 1.0 => {
            refuse("is above 1", "Give a proportion, or put % in the header.")
        }
        _ => Ok(Some((value + 0.0, assumed))),
    }
}

fn choose(
    cell: &str,
    readings: Readings,
    measure: Measure,
    convention: Convention,
) -> Result<(f64, bool)> {
    let refuse = |problem: &str| {
        Error::new(Concern::Values, format!("{} {problem}", quoted(cell)))
            .remedy(say![
                "Add ",
                Key::Decimal.set_to("point"),
                " or ",
                Key::Decimal.set_to("comma"),
                " to say which is the decimal mark."
            ])
            .needing(Need::Mapping)
    };
    if let Some(mark) = convention.given {
        return readings
            .under(mark)
            .map(|x| (x, false))
            .ok_or_else(|| refuse("is not a number with the decimal mark that was given"));
    }
    let (Some(point), Some(comma)) = (readings.point, readings.comma) else {
        return Ok((readings.point.or(readings.comma).unwrap_or(0.0), false));
    };
    let is_whole = measure.is_whole() && convention.scale == 1.0;
    let thousands = point.abs().max(comma.abs()).copysign(point);
    match convention.column.proved().or(convention.file.proved()) {
        _ if point == comma => Ok((point, false)),
        _ if convention.column.is_mixed() => Err(refuse(
            "is ambiguous, since this column uses both a point and a comma as decimal marks",
        )),
        Some(mark) => Ok((readings.under(mark).unwrap_or(point), false)),
        None if cell.contains('.')
            && !convention.semicolons
            && !convention.file.is_mixed()
            && !is_whole =>
        {
            Ok((point, false))
        }
        // 3.000 events is as likely a formatted 3 as three thousand.
        None if cell.contains('.')
            && !convention.semicolons
            && measure.is_count()
            && point.fract() != 0.0 =>
        {
            Ok((point, false))
        }
        None if (is_whole
            || (measure.is_whole() && cell.contains(',') && !convention.semicolons))
            && (cell.contains(',') != convention.semicolons || !cell.ends_with("000")) =>
        {
            // Events are whole, so 1,234 of them leaves no doubt.
            let is_proved = measure.is_count() && is_whole && !cell.ends_with("000");
            Ok((thousands, !is_proved))
        }
        None => {
            Err(refuse("is ambiguous: its mark could be a decimal mark or a thousands separator"))
        }
    }
}

/// `None` if the cell does not say. The error lacks its place.
pub fn role(cell: &str, coding: RoleCoding) -> Result<Option<Role>> {
    if is_missing(cell) {
        return Ok(None);
    }
    let number = Readings::of(cell).point.or(Readings::of(cell).comma);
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
