//! Gives days to the looks of the counts and of the doses, so that the two tables fit each other.

use crate::error::{Error, Result};
use crate::input::Part;
use crate::input::looks::LookKey;
use crate::input::rows::{Records, Timeline};
use crate::notice::{Concern, Words, say};
use crate::routes::spans::{Beside, Placement, Step, placements};
use crate::settings::{Key, Settings};
use crate::study::Account;
use crate::study::calendar::Span;
use crate::text::quoted;
use std::mem::discriminant;

/// The days of the looks of both tables.
pub struct Aligned {
    pub counts: Placement,
    /// `None` if there is no table of doses.
    pub doses: Option<Placement>,
}

/// One table with its looks, and one way of giving days to them.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub table: &'a Records,
    pub timeline: &'a Timeline,
    pub placed: &'a Placement,
}

/// Gives the looks their days. Returns `None` if their lengths are not known.
pub fn by_days(
    counts: &Records,
    doses: Option<&Records>,
    settings: &Settings,
    account: &mut Account,
) -> Result<Option<Aligned>> {
    let alone = placements(counts, false, Beside::default(), settings);
    let Some(doses) = doses else {
        return Ok(alone.into_iter().next().map(|counts| Aligned { counts, doses: None }));
    };
    // Week numbers with dates beside them are matched by whichever the other table has.
    let theirs = placements(doses, true, as_neighbour(&alone), settings);
    let ours = placements(counts, false, as_neighbour(&theirs), settings);
    let our_looks = counts.looks();
    let their_looks = doses.looks();

    let is_open = |all: &[Placement]| all.first().is_some_and(|first| first.doubt.is_some());
    let may_mark_same_day =
        our_looks.timing == their_looks.timing || is_open(&ours) || is_open(&theirs);
    if may_mark_same_day && have_same_dates(&our_looks, &their_looks) {
        // A header that says which day its dates mark speaks for both tables.
        let stated =
            if is_open(&ours) && !theirs.is_empty() && !is_open(&theirs) { theirs } else { ours };
        let for_both = |placed: Placement| Aligned { counts: placed.clone(), doses: Some(placed) };
        return Ok(stated.into_iter().next().map(for_both));
    }

    let shared = shared_dates(&our_looks, &their_looks);
    let coincide = |a: &Placement, b: &Placement| {
        !shared.is_empty() && shared.iter().all(|&[i, j]| a.spans[i] == b.spans[j])
    };
    let pairs = (0..ours.len()).flat_map(|i| (0..theirs.len()).map(move |j| (i, j)));
    let best = pairs.filter(|&(i, j)| ours[i].dated == theirs[j].dated).min_by_key(|&(i, j)| {
        let cost = cost(i, &our_looks) + cost(j, &their_looks);
        (!coincide(&ours[i], &theirs[j]), !ours[i].is_aligned_with(&theirs[j]), cost)
    });
    let Some((i, j)) = best else {
        let may_match = are_written_alike(&our_looks, &their_looks);
        return if may_match { Ok(None) } else { Err(unlike(counts, doses)) };
    };
    let counts = Side { table: counts, timeline: &our_looks, placed: &ours[i] };
    let doses = Side { table: doses, timeline: &their_looks, placed: &theirs[j] };
    if !coincide(counts.placed, doses.placed) {
        ask_about_days(counts, doses, account);
    }
    remark_on_days(counts, doses, account);
    Ok(Some(Aligned { counts: counts.placed.clone(), doses: Some(doses.placed.clone()) }))
}

/// Matches looks of no known length by name, and gives each one day to keep them in order.
pub fn by_name(counts: &Records, doses: Option<&Records>) -> Result<Aligned> {
    let ours = counts.looks();
    let all = match doses {
        Some(doses) => ours.joined(&doses.looks()).ok_or_else(|| unlike(counts, doses))?,
        None => ours.clone(),
    };
    let day = |key: LookKey| Span::starting(all.place(key).unwrap_or(0) as i32, 1);
    let place = |timeline: &Timeline| {
        let spans = timeline.looks.iter().map(|look| day(look.key)).collect();
        Placement { spans, step: Some(Step::Days(1)), dated: false, doubt: None }
    };
    Ok(Aligned { counts: place(&ours), doses: doses.map(|doses| place(&doses.looks())) })
}

/// Returns what the likeliest placement of one table tells the other.
fn as_neighbour(all: &[Placement]) -> Beside {
    all.first().map_or(Beside::default(), |first| Beside { step: first.step, dated: first.dated })
}

/// Returns how unlikely the placement of this rank is. The other calendar of weeks is less likely
/// than the other end of a week.
fn cost(rank: usize, timeline: &Timeline) -> usize {
    if matches!(timeline.looks[0].key, LookKey::Week(..)) { 3 * rank } else { rank }
}

fn have_same_dates(ours: &Timeline, theirs: &Timeline) -> bool {
    let their_keys = theirs.looks.iter().map(|look| look.key);
    matches!(ours.looks[0].key, LookKey::Date(_))
        && ours.looks.iter().map(|look| look.key).eq(their_keys)
}

fn ask_about_days(counts: Side, doses: Side, account: &mut Account) {
    // A doubt that moves both tables alike changes nothing.
    if counts.placed.doubt == doses.placed.doubt && counts.placed.step == doses.placed.step {
        return;
    }
    for (side, part) in [(counts, Part::Data), (doses, Part::Doses)] {
        if let Some(question) = side.placed.question(side.timeline, part) {
            account.ask(question.in_file(&side.table.file));
        }
    }
}

/// Says where numbered looks were given dates, and where doses were moved into other periods.
fn remark_on_days(counts: Side, doses: Side, account: &mut Account) {
    let is_numbered = |side: Side| matches!(side.timeline.looks[0].key, LookKey::Number(_));
    if counts.placed.dated && is_numbered(counts) != is_numbered(doses) {
        let numbered = if is_numbered(counts) { counts } else { doses };
        let label = quoted(&numbered.timeline.looks[0].label);
        let words = format!("the look {label} was taken to run from {}", numbered.placed.spans[0]);
        account.remark(Concern::Periods, &numbered.table.file, words);
    }
    if counts.placed.step != doses.placed.step || !counts.placed.is_aligned_with(doses.placed) {
        let words = "the doses were spread evenly over their days, and added up in the periods of \
            the counts";
        account.remark(Concern::Doses, &doses.table.file, words);
    }
}

/// Whether both tables give their looks in the same form, such as weeks or dates.
pub fn are_written_alike(ours: &Timeline, theirs: &Timeline) -> bool {
    discriminant(&ours.looks[0].key) == discriminant(&theirs.looks[0].key)
}

/// Returns the error for looks that cannot be matched.
fn unlike(counts: &Records, doses: &Records) -> Error {
    let ours = counts.looks();
    let theirs = doses.looks();
    let describe = |table: &Records, looks: &Timeline| {
        if table.timeline.is_some() { looks.kind() } else { "no column of looks" }
    };
    let remedy = match (ours.looks[0].key, theirs.looks[0].key) {
        _ if counts.timeline.is_none() || doses.timeline.is_none() => {
            say![
                "Give both a column of dates or weeks, or give the days that the table without one \
                 covers with ",
                Key::Start.ask(),
                " and ",
                Key::End.ask(),
                "."
            ]
        }
        (LookKey::Number(_), _) | (_, LookKey::Number(_)) => {
            say![
                "Give the first day of look 1 with ",
                Key::Start.ask(),
                ", and unless they are weeks or months, their length with ",
                Key::PeriodDays.ask(),
                "."
            ]
        }
        _ => say!["Give the days in each look with ", Key::PeriodDays.ask(), "."],
    };
    let problem = say![
        "the looks cannot be matched with those of ",
        Words::path(&doses.file),
        format!(": these have {}, and those {}", describe(counts, &ours), describe(doses, &theirs))
    ];
    Error::new(Concern::Periods, problem).in_file(&counts.file).remedy(remedy)
}

/// Returns the places in both tables of each date that they share.
fn shared_dates(ours: &Timeline, theirs: &Timeline) -> Vec<[usize; 2]> {
    let dated =
        ours.looks.iter().enumerate().filter(|(_, look)| matches!(look.key, LookKey::Date(_)));
    dated.filter_map(|(i, look)| Some([i, theirs.place(look.key)?])).collect()
}
