//! Finds the delays of reporting that the expected counts must allow for.

use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::delays::{self, History};
use crate::notice::{Concern, say};
use crate::routes::counts::periods::Periods;
use crate::routes::counts::tables::Tables;
use crate::settings::preparing::Completeness;
use crate::settings::{Dating, Key};
use crate::study::Account;
use crate::study::expected::Delay;

/// Reads the table of delays that `--completeness` names, unless the counts allow for them already.
pub fn read(tables: &Tables, periods: &Periods, account: &mut Account) -> Result<Option<Delay>> {
    let Tables { counts, settings, .. } = tables;
    let is_prepared_by_report =
        tables.prepared && tables.doses.is_none() && settings.counted_by == Some(Dating::Report);
    let path = match &settings.completeness {
        Completeness::None => return Ok(None),
        _ if tables.has_completeness || is_prepared_by_report => {
            let words = say![
                Key::Completeness.flag(),
                " was not applied, since late reports were dealt with when these tables were made"
            ];
            account.warn(Concern::LateReports, &counts.file, words);
            return Ok(None);
        }
        Completeness::Concurrent => {
            let words = say![
                "counts do not show how late their reports came, so no completeness was applied; \
                 give ",
                Key::Completeness.ask(),
                " a table of delays"
            ];
            account.warn(Concern::LateReports, &counts.file, words);
            return Ok(None);
        }
        Completeness::Historical(path) => path,
    };
    if !periods.have_lengths() {
        let problem = "a table of delays needs the length of each look";
        let remedy = say!["Add ", Key::PeriodDays.such_as("N"), "."];
        return Err(Error::new(Concern::Periods, problem).in_file(&counts.file).remedy(remedy));
    }
    let source = Source::at(path);
    let History::Arrived(delay) = delays::read(&source, settings, account)? else {
        let problem = "an earlier season's weekly counts do not say how late reports come";
        return Err(Error::new(Concern::LateReports, problem)
            .in_file(source.name())
            .remedy("Give a table of delay_weeks or delay_days, with reports or completeness."));
    };
    Ok(Some(delay))
}
