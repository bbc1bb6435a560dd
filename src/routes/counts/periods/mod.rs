//! The looks of a study are the periods of its counts. With a table of doses, a period with no row
//! has no events.

mod align;
mod fill;

use super::tables::Tables;
use crate::error::{Error, Result};
use crate::input::columns::Measure;
use crate::input::looks::LookKey;
use crate::input::rows::{Look, Record, Records};
use crate::notice::{Concern, say};
use crate::settings::Key;
use crate::study::calendar::{Span, day_of, today};
use crate::study::{Account, Days, Kind, LookUnit, Period};
use crate::text::{count, quoted};
use align::{Aligned, Side};
use fill::Fill;

/// The periods of a study, and where the looks of its tables fall among them.
pub struct Periods {
    pub list: Vec<Period>,
    /// What to call a period that is only a number.
    pub noun: LookUnit,
    /// The days of each period. Where lengths are unknown, these only put the looks of both tables
    /// in order.
    pub spans: Vec<Span>,
    /// The look that each period stands for, if either table has one for it.
    pub keys: Vec<Option<LookKey>>,
    /// The period of each look of the counts, unless it lies outside the study.
    pub of_counts: Vec<Option<usize>>,
    /// The days of each look of the table that holds the doses or person-time.
    pub exposure: Vec<Span>,
}

/// A period in the making.
#[derive(Debug, Clone)]
struct Draft {
    span: Span,
    label: String,
    key: Option<LookKey>,
    /// Its look in the counts.
    look: Option<usize>,
}

impl Periods {
    /// Whether it is known how many days each period has.
    pub fn have_lengths(&self) -> bool {
        self.list[0].days != Days::Unknown
    }

    /// Finds the periods of the tables, and drops from the counts any empty looks in the future.
    pub fn join(tables: &mut Tables, account: &mut Account) -> Result<Self> {
        leave_out_future(&mut tables.counts, account);
        let Tables { counts, doses, settings, .. } = &*tables;
        let timeline = counts.looks();
        let dose_looks = doses.as_ref().map(Records::looks);
        let by_days = align::by_days(counts, doses.as_ref(), settings, account)?;
        let has_lengths = by_days.is_some();
        let Aligned { counts: placed, doses: placed_doses } = match by_days {
            Some(aligned) => aligned,
            None => align::by_name(counts, doses.as_ref())?,
        };
        let is_dated = placed.dated;
        let mut drafts = Vec::new();
        for (t, (look, &span)) in timeline.looks.iter().zip(&placed.spans).enumerate() {
            let label = look.label.clone();
            drafts.push(Draft { span, label, key: Some(look.key), look: Some(t) });
        }

        // An open end lies far away, but not so far that arithmetic on days overflows.
        let stated = Span {
            first: settings.start.filter(|_| is_dated).map_or(i32::MIN / 2, day_of),
            last: settings.end.filter(|_| is_dated).map_or(i32::MAX / 2, day_of),
        };
        if !is_dated && (settings.end.is_some() || settings.start.is_some()) {
            warn_of_undated(counts, account);
        }
        if let (Some(doses), Some(dose_looks), Some(placed_doses)) =
            (doses, &dose_looks, &placed_doses)
        {
            let counts = Side { table: counts, timeline: &timeline, placed: &placed };
            let doses = Side { table: doses, timeline: dose_looks, placed: placed_doses };
            drafts = Fill { counts, doses, stated, settings }.periods(drafts, account)?;
        } else if let Some(gaps) = timeline.gaps() {
            let words = format!("{gaps}; nothing was counted for them");
            account.warn(Concern::Periods, &counts.file, words);
        }
        let covers_all = matches!(tables.kind, Kind::Estimates | Kind::Profiles);
        let drafts = within(drafts, stated, covers_all, &counts.file, account)?;
        if is_dated && let Some(last) = drafts.last() {
            warn_if_running(last, &counts.file, account);
        }

        let mut of_counts = vec![None; timeline.looks.len()];
        for (t, draft) in drafts.iter().enumerate() {
            if let Some(look) = draft.look {
                of_counts[look] = Some(t);
            }
        }
        let noun = match dose_looks {
            Some(looks) if timeline.noun == LookUnit::Look && !is_dated => looks.noun,
            _ => timeline.noun,
        };
        let period = |Draft { label, span, .. }| {
            let days = match (has_lengths, is_dated) {
                (false, _) => Days::Unknown,
                (true, true) => Days::Dated(span),
                (true, false) => Days::Numbered(span),
            };
            Period { label, days }
        };
        Ok(Self {
            spans: drafts.iter().map(|draft| draft.span).collect(),
            keys: drafts.iter().map(|draft| draft.key).collect(),
            list: drafts.into_iter().map(period).collect(),
            noun,
            of_counts,
            exposure: placed_doses.unwrap_or(placed).spans,
        })
    }
}

fn warn_if_running(last: &Draft, file: &str, account: &mut Account) {
    if (last.span.first..last.span.last).contains(&today()) {
        let label = quoted(&last.label);
        let words = say![
            format!("the look {label} has not ended, but events were expected on all its days; "),
            Key::End.ask(),
            " gives the last day of the data"
        ];
        account.warn(Concern::Periods, file, words);
    }
}

fn warn_of_undated(counts: &Records, account: &mut Account) {
    account.warn(
        Concern::Periods,
        &counts.file,
        say![
            "the looks have no dates, so ",
            Key::Start.flag(),
            " and ",
            Key::End.flag(),
            " were",
            " not applied; for numbered looks, ",
            Key::Start.ask(),
            " is the first day of look 1, and ",
            Key::PeriodDays.ask(),
            " their length"
        ],
    );
}

/// Leaves out looks in the future if they have no events, and else warns of them. A tracker may
/// hold the coming weeks with zeros, which would hide a risk.
fn leave_out_future(counts: &mut Records, account: &mut Account) {
    let timeline = counts.looks();
    let is_future = |look: &Look| {
        // The days of a week depend on its calendar, which is not yet settled.
        let slack = if matches!(look.key, LookKey::Week(..)) { 3 } else { 0 };
        look.key.rough_day().or(look.dates[0]).is_some_and(|day| day > today() + slack)
    };
    let Some(first) = timeline.looks.iter().position(is_future) else { return };
    let has_events = |row: &&Record| {
        let measures = [Measure::Observed, Measure::Cases, Measure::Controls];
        measures.iter().any(|&measure| row.get(measure).is_some_and(|events| events != 0.0))
    };
    let is_counts = counts.columns.iter().any(|column| column.measure.is_count());
    let label = quoted(&timeline.looks[first].label);
    if first > 0
        && is_counts
        && counts.rows.iter().filter(has_events).all(|record| record.look < first)
    {
        account.warn(
            Concern::Periods,
            &counts.file,
            format!("the looks from {label} on are in the future, and were left out"),
        );
        counts.truncate(first);
    } else {
        account.warn(
            Concern::Dates,
            &counts.file,
            format!(
                "the looks from {label} on are in the future; check their dates, and the order \
                     of day and month"
            ),
        );
    }
}

/// Keeps the periods between `--start` and `--end`. The events of a period cannot be split, so one
/// that crosses either is cut short only if the data themselves begin or end in it. `covers_all`
/// says that each look holds all the data so far.
fn within(
    drafts: Vec<Draft>,
    stated: Span,
    covers_all: bool,
    file: &str,
    account: &mut Account,
) -> Result<Vec<Draft>> {
    let first_counted = drafts.iter().position(|draft| draft.look.is_some());
    let last_counted = drafts.iter().rposition(|draft| draft.look.is_some());
    let all = drafts.len();
    let mut kept = Vec::new();
    for (t, draft) in drafts.into_iter().enumerate() {
        let span = draft.span.within(stated);
        if span.days() <= 0 {
            continue;
        }
        let begins_before = draft.span.first < stated.first && first_counted != Some(t);
        let ends_after = draft.span.last > stated.last && last_counted != Some(t);
        if draft.look.is_some() && (begins_before || ends_after) {
            let words = format!(
                "left out the look {}, from {}, since only part of it is between ",
                quoted(&draft.label),
                draft.span
            );
            let words = say![words, Key::Start.flag(), " and ", Key::End.flag()];
            account.warn(Concern::Periods, file, words);
        } else {
            kept.push(Draft { span, ..draft });
        }
    }
    let Some(first) = kept.first() else {
        return Err(Error::new(Concern::Periods, "no look lies between the start and the end")
            .in_file(file)
            .remedy(say!["Check ", Key::Start.ask(), " and ", Key::End.ask(), "."]));
    };
    if covers_all && first.look != Some(0) {
        let problem =
            "estimates and profiles cover all data so far, so they cannot be given a later start";
        let remedy = say!["Drop ", Key::Start.reset(), "."];
        return Err(Error::new(Concern::Periods, problem).in_file(file).remedy(remedy));
    }
    if kept.len() < all {
        let words = format!("left out {} outside ", count(all - kept.len(), "look"));
        let words = say![words, Key::Start.flag(), " and ", Key::End.flag()];
        account.remark(Concern::Periods, file, words);
    }
    Ok(kept)
}
