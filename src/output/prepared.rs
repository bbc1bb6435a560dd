//! The account of a line list, and its delay triangle.

use super::document::Block;
use super::table::Table;
use crate::notice::Medium;
use crate::routes::line_list::{Prepared, Week};
use crate::study::account::Entry;
use crate::text::{count, grouped, listed, optional};
use serde_json::{Value, json};

/// Longer delays share the last column.
const DELAY_COLUMNS: usize = 8;

/// Returns one line for each entry, its count first so that long reasons can wrap.
pub fn entries(lead: &str, entries: &[Entry]) -> impl Iterator<Item = Block> {
    entries
        .iter()
        .map(move |entry| line(entry.count, &format!("{lead}{}", entry.what), &entry.first_lines))
}

fn line(count: usize, what: &str, first_lines: &[u64]) -> Block {
    let lines = first_lines.iter().map(u64::to_string).collect::<Vec<_>>().join(", ");
    let place = match first_lines.len() {
        0 => String::new(),
        1 => format!(" (line {lines})"),
        shown => format!(" (lines {lines}{})", if count > shown { ", …" } else { "" }),
    };
    Block::Text(format!("{:>7}  {what}{place}", grouped(count as u64)))
}

/// Returns what became of the reports, and how late they came.
pub fn summary(prepared: &Prepared, medium: Medium) -> Vec<Block> {
    let account = &prepared.attrition;
    let dropped = account.reports - account.kept - account.filled;
    let [kept, filled, dropped] =
        [account.kept, account.filled, dropped].map(|n| grouped(n as u64));
    let mut blocks = vec![
        Block::Heading(format!(
            "{}: {kept} kept, {filled} kept after filling, {dropped} dropped",
            count(account.reports, "report")
        )),
        Block::Text(format!(
            "{} from {} for {}.",
            count(prepared.weeks.len(), "week"),
            prepared.weeks[0].starting,
            listed(&prepared.outcomes)
        )),
    ];
    if !account.dropped.is_empty() {
        blocks.push(Block::Heading("Dropped".into()));
        for dropped in &account.dropped {
            let reason = dropped.reason.words().shown(medium);
            blocks.push(line(dropped.count, &reason, &dropped.first_lines));
        }
    }
    if !account.findings.is_empty() {
        blocks.push(Block::Heading("Found and filled".into()));
        blocks.extend(entries("", &account.findings));
    }
    if prepared.weeks.iter().any(|week| !week.by_delay.is_empty()) {
        blocks.extend([
            Block::Heading("Reports by week of onset and weeks of delay".into()),
            Block::Table(triangle(&prepared.weeks)),
        ]);
    }
    blocks.extend(prepared.warnings.iter().cloned().map(Block::Warning));
    blocks
}

/// Returns the reports by week of onset and weeks of delay. A delay that has not yet had time to
/// show is blank.
fn triangle(weeks: &[Week]) -> Table {
    let rows: Vec<(usize, &Week)> = weeks.iter().rev().enumerate().rev().collect();
    let columns =
        weeks.iter().map(|week| week.by_delay.len()).max().unwrap_or(0).min(DELAY_COLUMNS);
    let mut table = Table::of(&rows).text("Onset", 0, |(_, week)| week.starting.clone());
    for delay in 0..columns {
        let is_open_ended = delay + 1 == DELAY_COLUMNS;
        let reports = |week: &Week| {
            week.by_delay
                .iter()
                .skip(delay)
                .take(if is_open_ended { usize::MAX } else { 1 })
                .sum::<u64>()
        };
        let cell = |&(age, week): &(usize, &Week)| {
            if delay > age { String::new() } else { reports(week).to_string() }
        };
        let title = format!("{delay}{}", if is_open_ended { "+" } else { "" });
        table = table.figure(&title, 2 + delay as u8, cell);
    }
    table
        .figure("All", 1, |(_, week)| week.by_delay.iter().sum::<u64>().to_string())
        .figure("Complete", 1, |(_, week)| optional(week.completeness))
        .done()
}

/// Returns the reports that were kept and filled, and one line for each reason to drop some.
pub fn csv(prepared: &Prepared) -> String {
    let account = &prepared.attrition;
    let row = |fate: &str, reason: &str, reports: usize| -> Value {
        json!({ "fate": fate, "reason": reason, "reports": reports })
    };
    let mut rows = vec![row("kept", "", account.kept), row("filled", "", account.filled)];
    for dropped in &account.dropped {
        let reason = dropped.reason.words().shown(Medium::CommandLine);
        rows.push(row("dropped", &reason, dropped.count));
    }
    super::csv::of_rows(&["fate", "reason", "reports"], rows)
}
