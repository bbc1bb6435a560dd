//! One running total whose label changes along the way.
//!
//! Open dose tables often list the vaccines in use beside one total for all. Read as a stratum,
//! each new list would begin from nothing, and all the earlier doses would count again.

use super::Records;
use super::records::Record;
use crate::input::columns::{Field, Layout, Mapping, Measure};
use crate::notice::{Concern, Doubt, Notice, Reading};
use crate::study::Account;
use crate::text::quoted;

impl Records {
    /// Returns the rows of each running total, if one goes on through a change of label, and asks.
    pub(super) fn relabelled(
        &self,
        measure: Measure,
        layout: &Layout,
        account: &mut Account,
    ) -> Option<Vec<Vec<usize>>> {
        self.headers.iter().enumerate().find_map(|(d, header)| {
            let stratum = &self.dimensions[d];
            if stratum.levels.len() < 2 || layout.is_chosen_stratum(&stratum.name) {
                return None;
            }
            let series = self.series_across(Some(d));
            let steps = || {
                let pairs = series.iter().flat_map(|rows| rows.windows(2));
                pairs.map(|pair| [&self.rows[pair[0]], &self.rows[pair[1]]])
            };
            let changes = |[before, after]: &[&Record; 2]| before.strata[d] != after.strata[d];
            let goes_on = |[before, after]: [&Record; 2]| {
                before.look < after.look && after.get(measure) >= before.get(measure)
            };
            let [before, after] =
                steps().find(changes).filter(|_| steps().filter(changes).all(goes_on))?;
            let words = format!(
                "{} changes from {} to {}, and the running total goes on rising",
                quoted(header),
                quoted(&stratum.levels[before.strata[d]]),
                quoted(&stratum.levels[after.strata[d]]),
            );
            let answer = |name: &str| Mapping::remedy(layout.part, name, header);
            let name = if Field::of(&stratum.name).is_some() { &stratum.name } else { "stratum" };
            let readings = [
                Reading::new("one cumulative total throughout", answer("ignore")),
                Reading::new("a total of its own for each label", answer(name)),
            ];
            let notice = Notice::new(Concern::RunningTotals, words).in_file(&self.file);
            account.ask(notice.at_line(Some(after.line)).asking(Doubt::Firm, readings));
            Some(series)
        })
    }
}
