//! The account of a line list, and its delay triangle.

use super::document::Block;
use super::table::Table;
use crate::notice::Medium;
use crate::routes::line_list::{Prepared, Week};
use crate::study::account::Entry;
use crate::text::{count, grouped, listed, optional};

/// Longer delays share the last column.
const DELAY_COLUMNS: usize = 8;

/// One line for each entry, its count first so that long reasons can wrap.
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

/// A delay that has not yet had time to show is blank.
fn triangle(weeks: &[Week]) -> Table {
    let rows: Vec<(usize, &Week)> = weeks.iter().rev().enumerate().rev().collect();
    let columns =
        weeks.iter().map(|week| week.by_delay.len()).max().unwrap_or(0).min(DELAY_COLUMNS);
    let mut table = Table::of(&rows).text("Onset", 0, |row| row.1.starting.clone());
    for delay in 0..columns {
        let open = delay + 1 == DELAY_COLUMNS;
        let reports = |week: &Week| {
            week.by_delay.iter().skip(delay).take(if open { usize::MAX } else { 1 }).sum::<u64>()
        };
        let cell = |&(age, week): &(usize, &Week)| {
            if delay > age { String::new() } else { reports(week).to_string() }
        };
        table =
            table.figure(&format!("{delay}{}", if open { "+" } else { "" }), 2 + delay as u8, cell);
    }
    table
        .figure("All", 1, |row| row.1.by_delay.iter().sum::<u64>().to_string())
        .figure("Complete", 1, |row| optional(row.1.completeness))
        .done()
}

pub fn csv(prepared: &Prepared) -> String {
    let account = &prepared.attrition;
    let row = |fate: &str, reason: &str, reports: usize| serde_json::json!({"fate": fate, "reason": reason, "reports": reports});
    let dropped = account.dropped.iter().map(|dropped| {
        row("dropped", &dropped.reason.words().shown(Medium::CommandLine), dropped.count)
    });
    super::csv::of_rows(
        &["fate", "reason", "reports"],
        [row("kept", "", account.kept), row("filled", "", account.filled)]
            .into_iter()
            .chain(dropped),
    )
}
