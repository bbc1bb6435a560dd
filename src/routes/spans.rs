//! A table's looks as spans of days. Where a header leaves doubt, there is more than one way to
//! place them.

use crate::input::Part;
use crate::input::columns::fields::header_words;
use crate::input::columns::{Edge, Field, Mapping, Timing, Weeks};
use crate::input::looks::LookKey;
use crate::input::rows::{Records, Timeline};
use crate::notice::{Concern, Doubt, Notice, Reading, Words, say};
use crate::settings::Settings;
use crate::study::LookUnit;
use crate::study::calendar::{self, Day, Span, calendar, day_of, monday_of};
use crate::text::quoted;

/// The length of regular looks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Days(i32),
    Months(i32),
}

impl Step {
    /// Returns the span that lies this many steps from the one that begins on `first`.
    pub fn span(self, first: Day, steps: i32) -> Span {
        let begin = |steps: i32| match self {
            Self::Days(days) => first + steps * days,
            Self::Months(months) => jiff::Span::new()
                .try_months(steps * months)
                .map_or(first, |months| day_of(calendar(first).saturating_add(months))),
        };
        Span { first: begin(steps), last: begin(steps + 1) - 1 }
    }
}

/// What had to be assumed to place a table's looks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Assumed {
    Calendar(Weeks),
    /// The end of its look that each date marks.
    Edge(Edge),
}

impl Assumed {
    fn words(self) -> &'static str {
        match self {
            Self::Calendar(Weeks::Iso) => "the weeks were read as ISO weeks, from Monday",
            Self::Calendar(Weeks::Mmwr) => "the weeks were read as MMWR weeks, from Sunday",
            Self::Edge(Edge::First) => "each date was read as the first day of its look",
            Self::Edge(Edge::Last) => "each date was read as the last day of its look",
        }
    }

    fn other(self) -> Self {
        match self {
            Self::Calendar(Weeks::Iso) => Self::Calendar(Weeks::Mmwr),
            Self::Calendar(Weeks::Mmwr) => Self::Calendar(Weeks::Iso),
            Self::Edge(Edge::First) => Self::Edge(Edge::Last),
            Self::Edge(Edge::Last) => Self::Edge(Edge::First),
        }
    }

    /// Returns the meaning of the column with the answer that gives it.
    fn reading(self, timeline: &Timeline, part: Part) -> Reading {
        let meaning = match self {
            Self::Calendar(Weeks::Iso) => "ISO weeks, from Monday",
            Self::Calendar(Weeks::Mmwr) => "MMWR weeks, from Sunday",
            Self::Edge(Edge::First) => "the first day of each look",
            Self::Edge(Edge::Last) => "the last day of each look",
        };
        let timing = match self {
            Self::Calendar(weeks) => Timing::Week(Some(weeks)),
            Self::Edge(edge) => Timing::Date(Some(edge), false),
        };
        Reading::new(
            meaning,
            Mapping::remedy(part, &Field::Timing(timing).name(), &timeline.header),
        )
    }
}

/// One way to place a table's looks.
#[derive(Debug, Clone)]
pub struct Placement {
    pub spans: Vec<Span>,
    /// `None` for looks of uneven length.
    pub step: Option<Step>,
    /// False if the days count from a first day that is not known.
    pub dated: bool,
    pub doubt: Option<Assumed>,
}

impl Placement {
    fn certain(spans: Vec<Span>, step: Option<Step>) -> Self {
        Self { spans, step, dated: true, doubt: None }
    }

    /// Returns the days from the start of the first look to the end of the last.
    pub fn whole(&self) -> Span {
        Span { first: self.spans[0].first, last: self.spans[self.spans.len() - 1].last }
    }

    /// Whether the looks of the two begin on the same days.
    pub fn is_aligned_with(&self, other: &Self) -> bool {
        match (self.step, other.step) {
            (Some(Step::Days(a)), Some(Step::Days(b))) => {
                (self.spans[0].first - other.spans[0].first) % a.min(b) == 0
            }
            (Some(_), Some(_)) => true,
            _ => {
                let begins_a_look = |day: Day| other.spans.iter().any(|span| span.first == day);
                self.spans.iter().skip(1).all(|span| begins_a_look(span.first))
            }
        }
    }

    /// Returns the question of what was assumed.
    pub fn question(&self, timeline: &Timeline, part: Part) -> Option<Notice> {
        let assumed = self.doubt?;
        let first = &timeline.looks[0];
        let words = format!("{} was taken to run from {}", quoted(&first.label), self.spans[0]);
        let notice = Notice::new(Concern::Periods, words);
        // The dates may stand beside the column of looks, and then no answer about that one helps.
        if matches!(assumed, Assumed::Edge(_)) && !matches!(first.key, LookKey::Date(_)) {
            let advice = "; if that is wrong, head the dates start_date or end_date";
            return Some(Notice::new(Concern::Periods, say![notice.words, advice]));
        }
        let readings = [assumed, assumed.other()].map(|assumed| assumed.reading(timeline, part));
        Some(notice.asking(Doubt::Firm, readings))
    }

    /// Returns what was assumed as a warning, for where no question can be asked.
    pub fn warning(&self, timeline: &Timeline, part: Part) -> Option<Words> {
        let assumed = self.doubt?;
        let remedy = assumed.other().reading(timeline, part).answer;
        let label = quoted(&timeline.looks[0].label);
        let reading = format!("{}, so {label} runs from {}", assumed.words(), self.spans[0]);
        Some(say![reading, "; if that is wrong, add ", remedy])
    }
}

/// What the other table of a study says about looks.
#[derive(Debug, Clone, Copy, Default)]
pub struct Beside {
    pub step: Option<Step>,
    pub dated: bool,
}

/// Returns the ways to place a table's looks, the likeliest first. There is none if their length
/// cannot be known.
pub fn placements(
    table: &Records,
    is_doses: bool,
    beside: Beside,
    settings: &Settings,
) -> Vec<Placement> {
    let Some(timeline) = &table.timeline else {
        return without_timeline(table, settings).into_iter().collect();
    };
    let firsts = timeline.dates(Some(Edge::First));
    let lasts = timeline.dates(Some(Edge::Last));
    let bare = timeline.dates(None);
    if let (Some(firsts), Some(lasts)) = (&firsts, &lasts)
        && let Some(placement) = between(firsts, lasts)
    {
        return vec![placement];
    }
    let dates = Dates {
        timeline,
        cumulative: table.columns.iter().any(|column| column.cumulative && !column.beside),
        is_doses,
        beside,
        settings,
    };
    let number = || numbered(timeline, beside, settings);
    match (timeline.looks[0].key, firsts, lasts, bare) {
        (LookKey::Month(..) | LookKey::Quarter(..), ..) => months(timeline).into_iter().collect(),
        (LookKey::Number(_), ..) if beside.step.is_some() && !beside.dated => {
            number().into_iter().collect()
        }
        (_, Some(days), ..) => dates.place(&days, Some(Edge::First)),
        (_, _, Some(days), _) => dates.place(&days, Some(Edge::Last)),
        (LookKey::Week(..), ..) => weeks(timeline),
        (_, _, _, Some(days)) => dates.place(&days, None),
        _ => number().into_iter().collect(),
    }
}

/// Places a table with no column of looks, which is one look from `--start` to `--end`.
fn without_timeline(table: &Records, settings: &Settings) -> Option<Placement> {
    if let (Some(start), Some(end)) = (settings.start, settings.end) {
        let span = Span { first: day_of(start), last: day_of(end) };
        if span.days() > 0 {
            return Some(Placement::certain(vec![span], None));
        }
    }
    numbered(&table.looks(), Beside::default(), settings)
}

/// Places looks whose first and last days are both given, unless they are out of order.
fn between(firsts: &[Day], lasts: &[Day]) -> Option<Placement> {
    let spans: Vec<Span> =
        firsts.iter().zip(lasts).map(|(&first, &last)| Span { first, last }).collect();
    if spans.iter().any(|span| span.days() <= 0) || !spans.is_sorted_by(|a, b| a.last < b.first) {
        return None;
    }
    let days = spans[0].days();
    let is_regular = spans.iter().all(|span| span.days() == days);
    Some(Placement::certain(spans, is_regular.then_some(Step::Days(days))))
}

/// Returns the first day of a week. In both calendars week 1 holds 4 January.
pub fn week_start(year: i32, week: i32, weeks: Weeks) -> Option<Day> {
    let shift = Day::from(weeks == Weeks::Mmwr);
    calendar::day(year, 1, 4).map(|day| monday_of(day + shift) - shift + 7 * (week - 1))
}

fn weeks(timeline: &Timeline) -> Vec<Placement> {
    let stated = if let Timing::Week(weeks) = timeline.timing { weeks } else { None };
    let place = |weeks: Weeks| {
        let span = |key: LookKey| {
            let LookKey::Week(year, week) = key else { return None };
            week_start(year, week, weeks)
                .filter(|&day| Some(day) < week_start(year + 1, 1, weeks))
                .map(|day| Span::starting(day, 7))
        };
        let spans = timeline.looks.iter().map(|look| span(look.key)).collect::<Option<_>>()?;
        let doubt = (stated != Some(weeks)).then_some(Assumed::Calendar(weeks));
        Some(Placement { doubt, ..Placement::certain(spans, Some(Step::Days(7))) })
    };
    // A week 53 that the stated calendar lacks shows that the other is meant.
    match stated.and_then(place) {
        Some(only) => vec![only],
        None => [Weeks::Iso, Weeks::Mmwr].into_iter().filter_map(place).collect(),
    }
}

fn months(timeline: &Timeline) -> Option<Placement> {
    let step =
        Step::Months(if matches!(timeline.looks[0].key, LookKey::Quarter(..)) { 3 } else { 1 });
    let spans = timeline
        .looks
        .iter()
        .map(|look| Some(step.span(look.key.rough_day()?, 0)))
        .collect::<Option<_>>()?;
    Some(Placement::certain(spans, Some(step)))
}

/// Returns the length that a table's header or labels give its looks.
fn named_step(timeline: &Timeline) -> Option<Step> {
    let says = |names: &[&str]| {
        header_words(&timeline.header).iter().any(|word| names.contains(&word.as_str()))
    };
    match timeline.noun {
        LookUnit::Month => Some(Step::Months(1)),
        LookUnit::Week => Some(Step::Days(7)),
        _ if matches!(timeline.timing, Timing::Date(_, true)) => Some(Step::Days(7)),
        _ if timeline.looks[0].label.starts_with(['w', 'W']) => Some(Step::Days(7)),
        _ if says(&["quarter"]) => Some(Step::Months(3)),
        _ if says(&["day"]) => Some(Step::Days(1)),
        LookUnit::Look => None,
    }
}

fn stated_step(settings: &Settings) -> Option<Step> {
    settings.period_days.map(|days| Step::Days(days as i32))
}

/// Places looks that are only numbered. Look 1 begins on `--start`.
fn numbered(timeline: &Timeline, beside: Beside, settings: &Settings) -> Option<Placement> {
    /// No study has so many looks, so a higher number is a code.
    const HIGHEST: i64 = 20_000;
    let step =
        named_step(timeline).or(stated_step(settings)).or(beside.step.filter(|_| !beside.dated))?;
    let span = |key: LookKey| {
        let LookKey::Number(n) = key else { return None };
        let span =
            (n.abs() < HIGHEST).then(|| step.span(settings.start.map_or(0, day_of), n as i32 - 1));
        span.filter(|span| span.first.abs() < 1_000_000)
    };
    let spans = timeline.looks.iter().map(|look| span(look.key)).collect::<Option<_>>()?;
    Some(Placement { spans, step: Some(step), dated: settings.start.is_some(), doubt: None })
}

/// A table whose looks are known by one date each.
struct Dates<'a> {
    timeline: &'a Timeline,
    cumulative: bool,
    is_doses: bool,
    beside: Beside,
    settings: &'a Settings,
}

fn gcd(a: i32, b: i32) -> i32 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Returns the span of a look whose date marks this edge. If looks have no one `length`, it
/// reaches to the neighbouring date.
fn dated_span(days: &[Day], look: usize, marked: Edge, length: Option<i32>) -> Span {
    let gap = |look: usize| days.get(look + 1).map(|next| next - days[look]);
    let after = gap(look);
    let before = look.checked_sub(1).and_then(gap);
    match marked {
        Edge::First => Span::starting(days[look], length.or(after).or(before).unwrap_or(1)),
        Edge::Last => {
            let length = length.or(before).or(after).unwrap_or(1);
            Span { first: days[look] + 1 - length, last: days[look] }
        }
    }
}

impl Dates<'_> {
    fn place(&self, days: &[Day], edge: Option<Edge>) -> Vec<Placement> {
        if let Some(months) = self.as_months(days, edge) {
            return vec![months];
        }
        let length = self.length(days, edge);
        if length.is_none() && days.len() == 1 && !self.beside.dated {
            return Vec::new();
        }
        let place = |marked: Edge| {
            let spans =
                (0..days.len()).map(|look| dated_span(days, look, marked, length)).collect();
            let doubt = (edge.is_none() && length != Some(1)).then_some(Assumed::Edge(marked));
            Placement { doubt, ..Placement::certain(spans, length.map(Step::Days)) }
        };
        // A running total, like an analysis on no fixed day, covers the time up to its date.
        let edges = if self.cumulative || length.is_none() {
            [Edge::Last, Edge::First]
        } else {
            [Edge::First, Edge::Last]
        };
        edges
            .into_iter()
            .filter(|&marked| edge.is_none_or(|edge| edge == marked))
            .map(place)
            .collect()
    }

    /// Places dates that stand for whole months. A workbook stores a month as its first day, and a
    /// monthly total may be dated by its last.
    fn as_months(&self, days: &[Day], edge: Option<Edge>) -> Option<Placement> {
        let named = named_step(self.timeline);
        let all_on = |offset: Day| {
            days.len() > 1
                && named.is_none()
                && days.iter().all(|&day| calendar(day + offset).day() == 1)
        };
        let on_firsts = all_on(0) && edge != Some(Edge::Last);
        let on_lasts = all_on(1) && edge != Some(Edge::First);
        let number =
            |day: Day| 12 * i32::from(calendar(day).year()) + i32::from(calendar(day).month());
        let gaps = || days.windows(2).map(|pair| number(pair[1]) - number(pair[0]));
        let months = match named {
            Some(Step::Months(months)) if gaps().all(|gap| gap >= months) => months,
            _ if on_firsts || on_lasts => gaps().fold(0, gcd),
            _ => return None,
        };
        let step = Step::Months(months);
        let span = |&day: &Day| match calendar(day + 1).day() {
            1 => step.span(day + 1, -1),
            _ => step.span(day_of(calendar(day).first_of_month()), 0),
        };
        let spans: Vec<Span> = days.iter().map(span).collect();
        spans.is_sorted_by(|a, b| a.last < b.first).then(|| Placement::certain(spans, Some(step)))
    }

    /// Returns the days in each look, if they are alike. A table may lack rows for some of its
    /// looks.
    fn length(&self, days: &[Day], edge: Option<Edge>) -> Option<i32> {
        let gaps: Vec<i32> = days.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let common = gaps.iter().copied().fold(0, gcd);
        let given =
            named_step(self.timeline).or(stated_step(self.settings).filter(|_| !self.is_doses));
        // A single date has no gap to go by, so it takes the step of the other table.
        let borrowed = self
            .beside
            .step
            .filter(|&step| gaps.is_empty() && (self.is_doses || step != Step::Days(1)));
        match given.or(borrowed) {
            Some(Step::Days(length)) if common % length == 0 => Some(length),
            _ if gaps.is_empty() => None,
            _ if common % 7 == 0 => Some(if gaps.contains(&common) { common } else { 7 }),
            _ if gaps.len() > 2 && gaps.iter().all(|&gap| gap == common) => Some(common),
            _ if 2 * gaps.iter().filter(|&&gap| gap == 1).count() >= gaps.len() => Some(1),
            // Doses on scattered days are those of clinics, each of which lasts one day.
            _ if self.is_doses
                && !self.cumulative
                && edge.is_none()
                && given.is_none()
                && (self.beside.step.is_some() || gaps.iter().any(|&gap| gap < 5)) =>
            {
                Some(1)
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mmwr_and_iso_weeks_can_be_six_days_apart() {
        // The CDC's calendar begins 2026 on Sunday 4 January; ISO 8601 on Monday 29 December 2025.
        let first = |weeks| calendar(week_start(2026, 1, weeks).unwrap()).to_string();
        assert_eq!([Weeks::Mmwr, Weeks::Iso].map(first), ["2026-01-04", "2025-12-29"]);
    }

    #[test]
    fn uneven_looks_reach_to_the_neighbouring_date() {
        let ends = |look, marked| {
            let span = dated_span(&[10, 13, 20], look, marked, None);
            [span.first, span.last]
        };
        assert_eq!(ends(1, Edge::First), [13, 19]);
        assert_eq!(ends(1, Edge::Last), [11, 13]);
        assert_eq!(ends(0, Edge::Last), [8, 10]);
    }
}
