//! The looks of a study are the periods of its counts. With a table of doses, a period with no row
//! has no events.

use super::tables::Tables;
use crate::error::{Error, Result};
use crate::input::Part;
use crate::input::columns::{Measure, Weeks};
use crate::input::looks::LookKey;
use crate::input::rows::{Look, Records, Timeline};
use crate::notice::{Concern, Doubt, Notice, Reading, Words, say};
use crate::routes::spans::{Beside, Placement, Step, placements, week_start};
use crate::settings::{Dating, Key, Settings};
use crate::study::calendar::{Span, calendar, day_of, today};
use crate::study::{Account, Days, Kind, LookUnit, Period, limits};
use crate::text::quoted;
use std::mem::discriminant;

pub struct Periods {
    pub list: Vec<Period>,
    pub noun: LookUnit,
    /// The days of each period. Where lengths are unknown, these only put the looks of both tables
    /// in order.
    pub spans: Vec<Span>,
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
    pub fn have_lengths(&self) -> bool {
        self.list[0].days != Days::Unknown
    }

    pub fn join(tables: &mut Tables, account: &mut Account) -> Result<Self> {
        leave_out_future(&mut tables.counts, account);
        let Tables { counts, doses, settings, .. } = &*tables;
        let timeline = counts.looks();
        let dose_looks = doses.as_ref().map(Records::looks);
        let placed = place(counts, doses.as_ref(), settings, account)?;
        let has_lengths = placed.is_some();
        let (own, theirs) = placed.map_or_else(|| in_order(counts, doses.as_ref()), Ok)?;
        let mut drafts: Vec<Draft> = (timeline.looks.iter().zip(&own.spans).enumerate())
            .map(|(t, (look, &span))| Draft {
                span,
                label: look.label.clone(),
                key: Some(look.key),
                look: Some(t),
            })
            .collect();
        let stated = Span {
            first: settings.start.filter(|_| own.dated).map_or(i32::MIN / 2, day_of),
            last: settings.end.filter(|_| own.dated).map_or(i32::MAX / 2, day_of),
        };
        if !own.dated && (settings.end.is_some() || settings.start.is_some()) {
            warn_of_undated(counts, account);
        }
        if let Some(((doses, looks), theirs)) =
            doses.as_ref().zip(dose_looks.as_ref()).zip(theirs.as_ref())
        {
            let fill = Fill {
                counts,
                timeline: &timeline,
                own: &own,
                doses,
                looks,
                theirs,
                stated,
                settings,
            };
            drafts = fill.periods(drafts, account)?;
        } else if let Some(gaps) = timeline.gaps() {
            account.warn(
                Concern::Periods,
                &counts.file,
                format!("{gaps}; nothing was counted for them"),
            );
        }
        let covers_all = matches!(tables.kind, Kind::Estimates | Kind::Profiles);
        let drafts = within(drafts, stated, covers_all, &counts.file, account)?;
        if let Some(last) = drafts
            .last()
            .filter(|last| own.dated && last.span.first <= today() && today() < last.span.last)
        {
            account.warn(
                Concern::Periods,
                &counts.file,
                say![
                    format!(
                        "the look {} has not ended, but events were expected on all its days; ",
                        quoted(&last.label)
                    ),
                    Key::End.ask(),
                    " gives the last day of the data"
                ],
            );
        }
        let mut of_counts = vec![None; timeline.looks.len()];
        drafts.iter().enumerate().for_each(|(t, draft)| {
            draft.look.into_iter().for_each(|look| of_counts[look] = Some(t));
        });
        let days = |span| {
            if !has_lengths {
                Days::Unknown
            } else if own.dated {
                Days::Dated(span)
            } else {
                Days::Numbered(span)
            }
        };
        Ok(Self {
            spans: drafts.iter().map(|draft| draft.span).collect(),
            keys: drafts.iter().map(|draft| draft.key).collect(),
            list: drafts
                .into_iter()
                .map(|draft| Period { label: draft.label, days: days(draft.span) })
                .collect(),
            noun: dose_looks
                .map(|looks| looks.noun)
                .filter(|_| timeline.noun == LookUnit::Look && !own.dated)
                .unwrap_or(timeline.noun),
            of_counts,
            exposure: theirs.unwrap_or(own).spans,
        })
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

/// A tracker may hold the coming weeks with zeros, which would hide a risk.
fn leave_out_future(counts: &mut Records, account: &mut Account) {
    let timeline = counts.looks();
    let is_future = |look: &Look| {
        look.key
            .rough_day()
            .or(look.dates[0])
            .is_some_and(|day| day > today() + 3 * i32::from(matches!(look.key, LookKey::Week(..))))
    };
    let Some(first) = timeline.looks.iter().position(is_future) else { return };
    let has_events = |r: &&crate::input::rows::Record| {
        [Measure::Observed, Measure::Cases, Measure::Controls]
            .iter()
            .any(|&m| r.get(m).is_some_and(|n| n != 0.0))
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

fn are_written_alike(ours: &Timeline, theirs: &Timeline) -> bool {
    discriminant(&ours.looks[0].key) == discriminant(&theirs.looks[0].key)
}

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

/// The days of the looks of both tables, read so that they fit each other where they can.
fn place(
    counts: &Records,
    doses: Option<&Records>,
    settings: &Settings,
    account: &mut Account,
) -> Result<Option<(Placement, Option<Placement>)>> {
    let alone = placements(counts, false, Beside::default(), settings);
    let Some(doses) = doses else { return Ok(alone.into_iter().next().map(|own| (own, None))) };
    let beside = |all: &[Placement]| {
        all.first()
            .map_or(Beside::default(), |first| Beside { step: first.step, dated: first.dated })
    };
    // Week numbers with dates beside them are matched by whichever the other table has.
    let is_numbered = |table: &Records| matches!(table.looks().looks[0].key, LookKey::Number(_));
    let theirs = placements(doses, true, beside(&alone), settings);
    let ours = placements(counts, false, beside(&theirs), settings);
    let ours_looks = counts.looks();
    let their_looks = doses.looks();
    let is_open = |all: &[Placement]| all.first().is_some_and(|own| own.doubt.is_some());
    let same_dates = matches!(ours_looks.looks[0].key, LookKey::Date(_))
        && (ours_looks.timing == their_looks.timing || is_open(&ours) || is_open(&theirs))
        && ours_looks
            .looks
            .iter()
            .map(|look| look.key)
            .eq(their_looks.looks.iter().map(|look| look.key));
    if same_dates {
        // A header that says which day its dates mark speaks for both tables.
        let stated =
            if is_open(&ours) && !theirs.is_empty() && !is_open(&theirs) { theirs } else { ours };
        return Ok(stated.into_iter().next().map(|own| (own.clone(), Some(own))));
    }
    let pairs = ours
        .iter()
        .enumerate()
        .flat_map(|own| theirs.iter().enumerate().map(move |other| (own, other)));
    // The other calendar of weeks is less likely than the other end of a week.
    let cost = |rank: usize, looks: &Timeline| {
        rank * if matches!(looks.looks[0].key, LookKey::Week(..)) { 3 } else { 1 }
    };
    let shared = shared_dates(&ours_looks, &their_looks);
    let coincide = |a: &Placement, b: &Placement| {
        !shared.is_empty() && shared.iter().all(|&[i, j]| a.spans[i] == b.spans[j])
    };
    let best = pairs.filter(|(a, b)| a.1.dated == b.1.dated).min_by_key(|((i, a), (j, b))| {
        (!coincide(a, b), !a.is_aligned_with(b), cost(*i, &ours_looks) + cost(*j, &their_looks))
    });
    let Some(((_, own), (_, other))) = best else {
        let may_match = (is_numbered(counts) && is_numbered(doses))
            || are_written_alike(&ours_looks, &their_looks);
        return if may_match { Ok(None) } else { Err(unlike(counts, doses)) };
    };
    // A doubt that moves both tables alike changes nothing.
    if !coincide(own, other) && (own.doubt != other.doubt || own.step != other.step) {
        for (table, question) in [
            (counts, own.question(&ours_looks, Part::Data)),
            (doses, other.question(&their_looks, Part::Doses)),
        ] {
            if let Some(question) = question {
                account.ask(question.in_file(&table.file));
            }
        }
    }
    if own.dated && is_numbered(counts) != is_numbered(doses) {
        let (table, looks, placed) = if is_numbered(counts) {
            (counts, &ours_looks, own)
        } else {
            (doses, &their_looks, other)
        };
        account.remark(
            Concern::Periods,
            &table.file,
            format!(
                "the look {} was taken to run from {}",
                quoted(&looks.looks[0].label),
                placed.spans[0]
            ),
        );
    }
    if own.step != other.step || !own.is_aligned_with(other) {
        account.remark(
            Concern::Doses,
            &doses.file,
            "the doses were spread evenly over their days, and added up in the periods of the \
             counts",
        );
    }
    Ok(Some((own.clone(), Some(other.clone()))))
}

/// Returns the places in both tables of each date that they share.
fn shared_dates(ours: &Timeline, theirs: &Timeline) -> Vec<[usize; 2]> {
    let dated =
        ours.looks.iter().enumerate().filter(|(_, look)| matches!(look.key, LookKey::Date(_)));
    dated.filter_map(|(i, look)| Some([i, theirs.place(look.key)?])).collect()
}

/// Looks of no known length can only be matched by name.
fn in_order(counts: &Records, doses: Option<&Records>) -> Result<(Placement, Option<Placement>)> {
    let own = counts.looks();
    let all = doses.map_or(Ok(own.clone()), |doses| {
        own.joined(&doses.looks()).ok_or_else(|| unlike(counts, doses))
    })?;
    let place = |looks: &Timeline| {
        let spans = looks
            .looks
            .iter()
            .map(|look| Span::starting(all.place(look.key).unwrap_or(0) as i32, 1))
            .collect();
        Placement { spans, step: Some(Step::Days(1)), dated: false, doubt: None }
    };
    Ok((place(&own), doses.map(|doses| place(&doses.looks()))))
}

/// Keeps the periods between `--start` and `--end`. The events of a period cannot be split, so one
/// that crosses either is cut short only if the data themselves begin or end in it.
fn within(
    drafts: Vec<Draft>,
    stated: Span,
    covers_all: bool,
    file: &str,
    account: &mut Account,
) -> Result<Vec<Draft>> {
    let counted: Vec<usize> = (0..drafts.len()).filter(|&t| drafts[t].look.is_some()).collect();
    let all = drafts.len();
    let mut kept = Vec::new();
    for (t, draft) in
        drafts.into_iter().enumerate().filter(|(_, draft)| draft.span.within(stated).days() > 0)
    {
        let begins_before =
            draft.span.first < stated.first && counted.first().is_some_and(|&first| first < t);
        let ends_after =
            draft.span.last > stated.last && counted.last().is_some_and(|&last| last > t);
        if draft.look.is_some() && (begins_before || ends_after) {
            account.warn(
                Concern::Periods,
                file,
                say![
                    format!(
                        "left out the look {}, from {}, since only part of it is between ",
                        quoted(&draft.label),
                        draft.span
                    ),
                    Key::Start.flag(),
                    " and ",
                    Key::End.flag()
                ],
            );
        } else {
            kept.push(Draft { span: draft.span.within(stated), ..draft });
        }
    }
    match kept.first() {
        None => Err(Error::new(Concern::Periods, "no look lies between the start and the end")
            .in_file(file)
            .remedy(say!["Check ", Key::Start.ask(), " and ", Key::End.ask(), "."])),
        Some(first) if covers_all && first.look != Some(0) => Err(Error::new(
            Concern::Periods,
            "estimates and profiles cover all data so far, so they cannot be given a later start",
        )
        .in_file(file)
        .remedy(say!["Drop ", Key::Start.reset(), "."])),
        Some(_) => {
            if kept.len() < all {
                account.remark(
                    Concern::Periods,
                    file,
                    say![
                        format!(
                            "left out {} outside ",
                            crate::text::count(all - kept.len(), "look")
                        ),
                        Key::Start.flag(),
                        " and ",
                        Key::End.flag()
                    ],
                );
            }
            Ok(kept)
        }
    }
}

/// Adds the periods that have doses or days at risk, but no row in the counts.
struct Fill<'a> {
    counts: &'a Records,
    timeline: &'a Timeline,
    own: &'a Placement,
    doses: &'a Records,
    looks: &'a Timeline,
    theirs: &'a Placement,
    stated: Span,
    settings: &'a Settings,
}

impl Fill<'_> {
    fn periods(&self, mut drafts: Vec<Draft>, account: &mut Account) -> Result<Vec<Draft>> {
        let counted = self.own.whole();
        let dosed = self.theirs.whole();
        self.check_doses(&drafts, account)?;
        let first = if self.own.dated && self.settings.start.is_some() {
            self.stated.first.max(dosed.first)
        } else {
            dosed.first
        };
        let last = match self.settings.end.filter(|_| self.own.dated) {
            _ if self.counts.unfinished => counted.last,
            Some(end) => day_of(end),
            None if self.own.dated => dosed.last.min(today()),
            None => dosed.last,
        };
        let Some(step) = self.own.step else {
            drafts[0].span.first = drafts[0].span.first.min(first);
            return Ok(drafts);
        };
        let is_wanted = |span: &Span| {
            span.last <= last
                || (self.settings.end.is_some() && self.own.dated && span.first <= last)
        };
        let earlier =
            (1..).map(|back| step.span(counted.first, -back)).take_while(|span| span.last >= first);
        let later = (0..)
            .map(|on| step.span(counted.first, on))
            .take_while(|span| span.last <= counted.last || is_wanted(span));
        let spans: Vec<Span> = earlier.chain(later).take(limits::LOOKS + 1).collect();
        if spans.len() > limits::LOOKS {
            return Err(limits::exceeded(
                "looks between the first and the last",
                limits::LOOKS as u64,
            )
            .in_file(&self.counts.file)
            .remedy(say![
                "Check the dates of both tables, or give ",
                Key::Start.ask(),
                " and ",
                Key::End.ask(),
                "."
            ]));
        }
        let has_doses =
            |span: Span| self.theirs.spans.iter().any(|own| own.within(span).days() > 0);
        let is_free = |span: &Span| self.own.spans.iter().all(|own| own.within(*span).days() == 0);
        let empty = spans.into_iter().filter(is_free).filter(|&span| {
            self.settings.counted_by != Some(Dating::Vaccination) || has_doses(span)
        });
        drafts.extend(empty.map(|span| Draft {
            span,
            label: self.label(span),
            key: None,
            look: None,
        }));
        drafts.sort_by_key(|draft| draft.span);
        // The doses have every look, so their spelling is the one that stays the same from week to
        // week.
        for draft in drafts.iter_mut().filter(|_| are_written_alike(self.looks, self.timeline)) {
            if let Ok(t) = self.theirs.spans.binary_search(&draft.span) {
                let look = &self.looks.looks[t];
                if draft.key.is_none_or(|key| key == look.key)
                    && (draft.key.is_some() || self.looks.timing == self.timeline.timing)
                {
                    draft.label.clone_from(&look.label);
                    draft.key = Some(look.key);
                }
            }
        }
        let label = |t: usize| quoted(&self.timeline.looks[t].label);
        if drafts[0].look.is_none() && self.settings.start.is_none() {
            account.ask(self.late_start(drafts[0].span).in_file(&self.counts.file));
        }
        if drafts[drafts.len() - 1].look.is_none() && self.settings.end.is_none() {
            account.warn(
                Concern::Periods,
                &self.counts.file,
                say![
                    format!(
                        "the counts end at look {}, but the doses go on; the later looks were read \
                         as having no events; if they are not in yet, give ",
                        label(self.timeline.looks.len() - 1)
                    ),
                    Key::End.ask()
                ],
            );
        }
        Ok(drafts)
    }

    /// Asks whether the periods before the first count, from `earliest` on, were watched.
    fn late_start(&self, earliest: Span) -> Notice {
        let label = quoted(&self.timeline.looks[0].label);
        let doubt = format!("the counts begin at look {label}, but the doses earlier");
        if !self.own.dated {
            let advice =
                "; the earlier looks were read as having no events; if counting began later, give ";
            return Notice::new(Concern::Periods, say![doubt, advice, Key::Start.ask()]);
        }
        let from = |span: Span| Key::Start.set_to(calendar(span.first).to_string());
        let readings = [
            Reading::new("no events in the earlier looks", from(earliest)),
            Reading::new("counting that began later", from(self.own.whole())),
        ];
        Notice::new(Concern::Periods, doubt).asking(Doubt::Firm, readings)
    }

    /// Doses that were never entered would lower the expected count, and so raise a false alarm.
    fn check_doses(&self, drafts: &[Draft], account: &mut Account) -> Result<()> {
        let dosed = self.theirs.whole();
        let same_looks = self.own.step.is_some()
            && self.own.step == self.theirs.step
            && self.own.step != Some(Step::Days(1));
        let is_running = self.doses.columns.iter().any(|column| column.cumulative);
        let is_timed = self.doses.column(Measure::Doses).is_none();
        let lacks = |span: Span| self.theirs.spans.iter().all(|own| own.within(span).days() == 0);
        let must_have = |span: Span| {
            let is_inside = dosed.first <= span.first && span.last <= dosed.last;
            span.within(self.stated).days() > 0
                && (is_timed
                    || self.settings.counted_by == Some(Dating::Vaccination)
                    || (is_inside && same_looks && !is_running))
        };
        let has_events = |t: usize| {
            self.counts.rows.iter().find(|r| r.look == t && r.get(Measure::Observed) != Some(0.0))
        };
        if let Some(record) = (0..drafts.len())
            .filter(|&t| must_have(drafts[t].span) && lacks(drafts[t].span))
            .find_map(has_events)
        {
            return Err(Error::new(
                Concern::Doses,
                say![
                    format!("look {} has no row in ", quoted(&drafts[record.look].label)),
                    Words::path(&self.doses.file)
                ],
            )
            .in_file(&self.counts.file)
            .at_line(record.line)
            .remedy("Add that look to the doses, with 0 if none were given."));
        }
        if self.own.whole().last.min(self.stated.last) > dosed.last {
            let last = quoted(&self.looks.looks[self.looks.looks.len() - 1].label);
            account.warn(
                Concern::Doses,
                &self.doses.file,
                format!(
                    "the doses end at {last}, before the counts do, and none were counted \
                         after that; if more were given, add them"
                ),
            );
        }
        if let Some(gaps) =
            self.looks.gaps().filter(|_| !is_running && self.theirs.step != Some(Step::Days(1)))
        {
            account.warn(
                Concern::Doses,
                &self.doses.file,
                format!("{gaps}; no doses were counted for them"),
            );
        }
        Ok(())
    }

    /// The name of a period that the counts have no row for, in the way of those that they have.
    fn label(&self, span: Span) -> String {
        let model = &self.timeline.looks[0];
        let first = self.own.spans[0];
        let date = calendar(span.first);
        match model.key {
            LookKey::Number(n) => (n
                + (f64::from(span.first - first.first) / f64::from(first.days())).round() as i64)
                .to_string(),
            LookKey::Month(..) => date.strftime("%Y-%m").to_string(),
            LookKey::Quarter(..) => format!("{} Q{}", date.year(), (date.month() + 2) / 3),
            LookKey::Date(day) => {
                calendar(if day == first.first { span.first } else { span.last }).to_string()
            }
            LookKey::Week(..) => {
                // A week belongs to the year of its fourth day.
                let year = i32::from(calendar(span.first + 3).year());
                let weeks = if crate::study::calendar::monday_of(span.first) == span.first {
                    Weeks::Iso
                } else {
                    Weeks::Mmwr
                };
                format!(
                    "{year}-W{:02}",
                    week_start(year, 1, weeks).map_or(0, |day| (span.first - day) / 7 + 1)
                )
            }
        }
    }
}
