//! The reconciliation as a small table.

use super::table::Table;
use crate::study::reconciliation::Balance;
use crate::text::{amount, capitalised, printable};

/// One line of the table. A balance takes a line for each reason.
#[derive(Default)]
struct Line {
    what: String,
    in_file: String,
    used: String,
    left_out: String,
    file: String,
}

fn lines(balance: &Balance) -> Vec<Line> {
    let explained = balance.left_out.iter().map(|part| (part.amount, part.reason.words()));
    let unexplained = balance.unexplained().map(|rest| (rest, "not accounted for"));
    let mut reasons =
        explained.chain(unexplained).map(|(size, reason)| format!("{} {reason}", amount(size)));
    let first = Line {
        what: capitalised(balance.quantity.words()),
        in_file: amount(balance.in_file),
        used: amount(balance.used),
        left_out: reasons.next().unwrap_or_else(|| "none".into()),
        file: printable(&balance.file).into(),
    };
    let mut lines = vec![first];
    lines.extend(reasons.map(|left_out| Line { left_out, ..Line::default() }));
    lines
}

/// Returns each file's sum, what was used, and what was left out and why.
pub fn table(balances: &[Balance]) -> Table {
    let lines: Vec<Line> = balances.iter().flat_map(lines).collect();
    Table::of(&lines)
        .text("Sum of", 0, |line| line.what.clone())
        .figure("In the file", 0, |line| line.in_file.clone())
        .figure("Used", 0, |line| line.used.clone())
        .text("Left out", 0, |line| line.left_out.clone())
        .text("File", 1, |line| line.file.clone())
        .done()
}
