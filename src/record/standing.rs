//! The looks that stand: those that were recorded and have not been withdrawn since.

use super::ledger::{Event, Ledger};
use super::snapshot::Look;

/// A look, with the place of its entry in the record.
#[derive(Clone, Copy)]
pub struct Placed<'a> {
    pub place: usize,
    pub look: &'a Look,
}

/// The looks that stand after the events that have been read so far.
#[derive(Default)]
pub struct Standing<'a> {
    pub placed: Vec<Placed<'a>>,
    events_read: usize,
}

impl<'a> Standing<'a> {
    /// Reads a record's events, from its first.
    pub fn after(events: impl Iterator<Item = &'a Event>) -> Self {
        let mut standing = Self::default();
        for event in events {
            standing.read(event);
        }
        standing
    }

    /// Reads the next event. A withdrawal numbers its look among those that stand at the time.
    pub fn read(&mut self, event: &'a Event) {
        match event {
            Event::Look(look) => self.placed.push(Placed { place: self.events_read, look }),
            Event::Withdrawal { look, .. } if (1..=self.placed.len()).contains(look) => {
                self.placed.remove(look - 1);
            }
            Event::Withdrawal { .. }
            | Event::Amendment { .. }
            | Event::Decision { .. }
            | Event::Note => {}
        }
        self.events_read += 1;
    }

    /// Returns the looks without their places.
    pub fn looks(&self) -> Vec<&'a Look> {
        self.placed.iter().map(|placed| placed.look).collect()
    }
}

impl Ledger {
    /// Returns the looks that have not been withdrawn, in order.
    pub fn standing(&self) -> Vec<&Look> {
        Standing::after(self.events()).looks()
    }
}
