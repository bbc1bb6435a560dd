//! Adds the periods that have doses or days at risk, but no row in the counts.

use super::Draft;
use super::align::{Side, are_written_alike};
use crate::error::{Error, Result};
use crate::input::columns::{Measure, Weeks};
use crate::input::looks::LookKey;
use crate::notice::{Concern, Doubt, Notice, Reading, Words, say};
use crate::routes::spans::{Step, week_start};
use crate::settings::{Dating, Key, Settings};
use crate::study::calendar::{Span, calendar, day_of, monday_of, today};
use crate::study::{Account, limits};
use crate::text::quoted;

/// The two tables whose periods are compared.
pub struct Fill<'a> {
    pub counts: Side<'a>,
    pub doses: Side<'a>,
    /// The days from `--start` to `--end`.
    pub stated: Span,
    pub settings: &'a Settings,
}

impl Side<'_> {
    /// Whether any look has a day in this span.
    fn overlaps(self, span: Span) -> bool {
        self.placed.spans.iter().any(|look| look.within(span).days() > 0)
    }

    fn last_label(self) -> String {
        let looks = &self.timeline.looks;
        quoted(&looks[looks.len() - 1].label)
    }
}

impl Fill<'_> {
    /// Returns the periods of the counts, with empty ones added where the doses call for them.
    pub fn periods(&self, mut drafts: Vec<Draft>, account: &mut Account) -> Result<Vec<Draft>> {
        self.check_doses(&drafts, account)?;
        let watched = self.watched_days();
        let Some(step) = self.counts.placed.step else {
            drafts[0].span.first = drafts[0].span.first.min(watched.first);
            return Ok(drafts);
        };
        // Counted by vaccination, a period with no doses can have no events.
        let needs_doses = self.settings.counted_by == Some(Dating::Vaccination);
        for span in self.all_spans(step, watched)? {
            if !self.counts.overlaps(span) && (!needs_doses || self.doses.overlaps(span)) {
                drafts.push(Draft { span, label: self.label(span), key: None, look: None });
            }
        }
        drafts.sort_by_key(|draft| draft.span);
        self.spell_like_doses(&mut drafts);

        let file = &self.counts.table.file;
        if drafts[0].look.is_none() && self.settings.start.is_none() {
            account.ask(self.late_start(drafts[0].span).in_file(file));
        }
        if drafts[drafts.len() - 1].look.is_none() && self.settings.end.is_none() {
            let words = format!(
                "the counts end at look {}, but the doses go on; the later looks were read as \
                 having no events; if they are not in yet, give ",
                self.counts.last_label()
            );
            account.warn(Concern::Periods, file, say![words, Key::End.ask()]);
        }
        Ok(drafts)
    }

    /// Returns the days on which a period with no row is taken to have had no events.
    fn watched_days(&self) -> Span {
        let is_dated = self.counts.placed.dated;
        let dosed = self.doses.placed.whole();
        let first = if is_dated && self.settings.start.is_some() {
            self.stated.first.max(dosed.first)
        } else {
            dosed.first
        };
        let last = match self.settings.end.filter(|_| is_dated) {
            _ if self.counts.table.unfinished => self.counts.placed.whole().last,
            Some(end) => day_of(end),
            None if is_dated => dosed.last.min(today()),
            None => dosed.last,
        };
        Span { first, last }
    }

    /// Returns the periods, in step with those of the counts, that cover them and the watched days.
    fn all_spans(&self, step: Step, watched: Span) -> Result<Vec<Span>> {
        let counted = self.counts.placed.whole();
        let may_cut_short = self.settings.end.is_some() && self.counts.placed.dated;
        let is_wanted = |span: &Span| {
            span.last <= counted.last
                || span.last <= watched.last
                || (may_cut_short && span.first <= watched.last)
        };
        let earlier = (1..)
            .map(|back| step.span(counted.first, -back))
            .take_while(|span| span.last >= watched.first);
        let later = (0..).map(|on| step.span(counted.first, on)).take_while(is_wanted);
        let spans: Vec<Span> = earlier.chain(later).take(limits::LOOKS + 1).collect();
        if spans.len() > limits::LOOKS {
            let what = "looks between the first and the last";
            let remedy = say![
                "Check the dates of both tables, or give ",
                Key::Start.ask(),
                " and ",
                Key::End.ask(),
                "."
            ];
            let error = limits::exceeded(what, limits::LOOKS as u64);
            return Err(error.in_file(&self.counts.table.file).remedy(remedy));
        }
        Ok(spans)
    }

    /// Takes the labels of the doses. They have every look, so their spelling is the one that stays
    /// the same from week to week.
    fn spell_like_doses(&self, drafts: &mut [Draft]) {
        if !are_written_alike(self.doses.timeline, self.counts.timeline) {
            return;
        }
        for draft in drafts {
            let Ok(t) = self.doses.placed.spans.binary_search(&draft.span) else { continue };
            let look = &self.doses.timeline.looks[t];
            let is_same_look = match draft.key {
                Some(key) => key == look.key,
                None => self.doses.timeline.timing == self.counts.timeline.timing,
            };
            if is_same_look {
                draft.label.clone_from(&look.label);
                draft.key = Some(look.key);
            }
        }
    }

    /// Asks whether the periods before the first count, from `earliest` on, were watched.
    fn late_start(&self, earliest: Span) -> Notice {
        let label = quoted(&self.counts.timeline.looks[0].label);
        let doubt = format!("the counts begin at look {label}, but the doses earlier");
        if !self.counts.placed.dated {
            let advice =
                "; the earlier looks were read as having no events; if counting began later, give ";
            return Notice::new(Concern::Periods, say![doubt, advice, Key::Start.ask()]);
        }
        let from = |span: Span| Key::Start.set_to(calendar(span.first).to_string());
        let readings = [
            Reading::new("no events in the earlier looks", from(earliest)),
            Reading::new("counting that began later", from(self.counts.placed.whole())),
        ];
        Notice::new(Concern::Periods, doubt).asking(Doubt::Firm, readings)
    }

    /// Looks for doses that were never entered, which would lower the expected count and so raise a
    /// false alarm.
    fn check_doses(&self, drafts: &[Draft], account: &mut Account) -> Result<()> {
        let counts = self.counts.table;
        let doses = self.doses.table;
        let dosed = self.doses.placed.whole();
        let step = self.doses.placed.step;
        // A running total loses nothing by a gap, and a daily table may skip the days with no dose.
        let may_have_gaps =
            doses.columns.iter().any(|column| column.cumulative) || step == Some(Step::Days(1));
        let has_same_looks = step.is_some() && step == self.counts.placed.step;
        let needs_every_look = doses.column(Measure::Doses).is_none()
            || self.settings.counted_by == Some(Dating::Vaccination);
        let needs_row = |span: Span| {
            let is_inside = dosed.first <= span.first && span.last <= dosed.last;
            span.within(self.stated).days() > 0
                && (needs_every_look || (is_inside && has_same_looks && !may_have_gaps))
        };
        for (t, draft) in drafts.iter().enumerate() {
            if !needs_row(draft.span) || self.doses.overlaps(draft.span) {
                continue;
            }
            let mut rows = counts.rows.iter().filter(|row| row.look == t);
            if let Some(row) = rows.find(|row| row.get(Measure::Observed) != Some(0.0)) {
                let problem = say![
                    format!("look {} has no row in ", quoted(&draft.label)),
                    Words::path(&doses.file)
                ];
                return Err(Error::new(Concern::Doses, problem)
                    .in_file(&counts.file)
                    .at_line(row.line)
                    .remedy("Add that look to the doses, with 0 if none were given."));
            }
        }
        if self.counts.placed.whole().last.min(self.stated.last) > dosed.last {
            let last = self.doses.last_label();
            let words = format!(
                "the doses end at {last}, before the counts do, and none were counted after that; \
                 if more were given, add them"
            );
            account.warn(Concern::Doses, &doses.file, words);
        }
        if !may_have_gaps && let Some(gaps) = self.doses.timeline.gaps() {
            let words = format!("{gaps}; no doses were counted for them");
            account.warn(Concern::Doses, &doses.file, words);
        }
        Ok(())
    }

    /// Names a period that the counts have no row for, in the way of those that they have.
    fn label(&self, span: Span) -> String {
        let model = self.counts.placed.spans[0];
        let date = calendar(span.first);
        match self.counts.timeline.looks[0].key {
            LookKey::Number(number) => {
                let steps = f64::from(span.first - model.first) / f64::from(model.days());
                (number + steps.round() as i64).to_string()
            }
            LookKey::Month(..) => date.strftime("%Y-%m").to_string(),
            LookKey::Quarter(..) => format!("{} Q{}", date.year(), (date.month() + 2) / 3),
            LookKey::Date(day) if day == model.first => date.to_string(),
            LookKey::Date(_) => calendar(span.last).to_string(),
            LookKey::Week(..) => week_label(span),
        }
    }
}

/// Names a week as 2026-W07: by ISO's calendar if it begins on a Monday, and else by MMWR's.
fn week_label(week: Span) -> String {
    // A week belongs to the year of its fourth day.
    let year = i32::from(calendar(week.first + 3).year());
    let weeks = if monday_of(week.first) == week.first { Weeks::Iso } else { Weeks::Mmwr };
    let number = week_start(year, 1, weeks).map_or(0, |day| (week.first - day) / 7 + 1);
    format!("{year}-W{number:02}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_week_belongs_to_the_year_of_its_fourth_day() {
        // Day 0 is Thursday, 1 January 1970, so the first ISO week began three days before.
        assert_eq!(week_label(Span::starting(-3, 7)), "1970-W01");
        assert_eq!(week_label(Span::starting(4, 7)), "1970-W02");
    }
}
