//! What can become of a person-level record, in the words of the attrition table. Files and databases share them.

pub const UNKNOWN_PERSON: &str = "an unknown person";
pub const PERSON_LEFT_OUT: &str = "of a person who was left out";
pub const NO_IDENTIFIER: &str = "no identifier";
pub const NO_BIRTH: &str = "a missing or unreadable birth date";
pub const SAME_PERSON: &str = "a further row of the same person";
pub const NO_END: &str = "no end date; --end closes open periods";
pub const NO_DATE: &str = "a missing or unreadable date";
pub const BACKWARDS: &str = "an end before its start";
pub const START_BEFORE_BIRTH: &str = "a start before birth";
pub const PERIODS: &str = "observation periods";
pub const OVERLAPPED: &str = "overlapped another period, and were joined to it";
pub const BEFORE_BIRTH: &str = "before birth";
pub const SAME_DAY: &str = "a second row for the same day";
pub const STUDIED: &str = "studied";
pub const NOT_STUDIED: &str = "other doses or dates, whose windows are set aside";
pub const GIVEN_UNOBSERVED: &str = "given outside observation; only observed days count";
pub const UNOBSERVED: &str = "outside observation";
pub const NOT_OUTPATIENT: &str = "not outpatient";
pub const DRAWABLE: &str = "available to be drawn";
pub const ONLY_RULES_OUT: &str = "outside observation; it only rules out later ones";
pub const NOT_FIRST: &str = "not the person's first";
pub const NOT_CLEAN: &str = "within the clean window of an earlier one";
pub const OUTSIDE_STUDY: &str = "outside the study period";
pub const OTHER_DOSE: &str = "in the window of a dose that is not studied";
pub const NEITHER_TIME: &str = "outside the risk and comparison time";
pub const NO_PERIOD: &str = "no valid observation period";
