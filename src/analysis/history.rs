//! What a study's record says has happened, and how its latest look differs from the one before.

/// One entry of the record.
#[derive(Debug, Clone)]
pub struct Logged {
    pub date: String,
    pub happening: Happening,
    /// What happened, with any note.
    pub words: String,
    /// Whether it has a note, or brings in a series.
    pub is_remarkable: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Happening {
    /// A look that stands, with the number that it has now.
    Look(usize),
    WithdrawnLook,
    Withdrawal,
    Amendment,
    Decision,
    Note,
}

/// What the latest look says of periods that an earlier look had covered.
#[derive(Debug, Clone, Default)]
pub struct Revised {
    pub series: Vec<RevisedSeries>,
    /// The doses that were added to those periods.
    pub doses: f64,
    /// The series that no earlier look held.
    pub joined: Vec<String>,
}

#[derive(Debug, Clone)]
pub struct RevisedSeries {
    pub name: String,
    /// Each period whose count has changed, with the events that it gained.
    pub events: Vec<(String, i64)>,
    /// The expected count of those periods, as it was and as it is.
    pub expected: [f64; 2],
    /// Whether the background rate of any stratum is another than it was.
    pub has_new_rate: bool,
}

/// The totals after one of the periods that came before the first recorded look.
#[derive(Debug, Clone, Copy)]
pub struct Unrecorded {
    pub observed: u64,
    pub expected: f64,
}
