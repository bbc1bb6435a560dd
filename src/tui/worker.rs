//! Work that can exceed a frame runs on its own thread, and is dropped when superseded.

use super::Event;
use super::app::App;
use crate::progress::Progress;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

/// Quicker work than this is not worth a flicker of progress.
const NOTICEABLE: Duration = Duration::from_millis(120);

/// A kind of background work. A new job replaces the one in its lane.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lane {
    Open,
    WhatIf,
    Outlook,
    Design,
    Thresholds,
    Evaluate,
    Learn,
    Prepare,
    Export,
    Record,
    Plan,
    Typing,
}

/// What a finished job does to the state.
pub type Finish = Box<dyn FnOnce(&mut App) + Send>;

#[derive(Debug)]
struct Job {
    lane: Lane,
    id: u64,
    progress: Arc<Progress>,
    started: Instant,
}

/// The background work that is under way and still wanted.
#[derive(Debug)]
pub struct Jobs {
    events: Sender<Event>,
    running: Vec<Job>,
    started: u64,
}

impl Jobs {
    pub fn new(events: Sender<Event>) -> Self {
        Self { events, running: Vec::new(), started: 0 }
    }

    /// Runs `work` on a thread. Unless it is superseded, the event loop then gives its value to
    /// `finish`.
    pub fn start<T: Send + 'static>(
        &mut self,
        lane: Lane,
        work: impl FnOnce(&Progress) -> T + Send + 'static,
        finish: impl FnOnce(&mut App, T) + Send + 'static,
    ) {
        self.cancel(lane);
        self.started += 1;
        let id = self.started;
        let progress = Arc::new(Progress::default());
        let events = self.events.clone();
        self.running.push(Job { lane, id, progress: progress.clone(), started: Instant::now() });
        std::thread::spawn(move || {
            let outcome =
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(&progress)));
            let event = match outcome {
                Ok(value) => Event::Done(id, Box::new(|app| finish(app, value))),
                Err(_) => Event::Crashed,
            };
            // The event loop may have ended meanwhile.
            let _ = events.send(event);
        });
    }

    /// Asks the job in this lane to stop, and forgets it, so that its result is never applied.
    pub fn cancel(&mut self, lane: Lane) {
        for job in self.running.extract_if(.., |job| job.lane == lane) {
            job.progress.cancel();
        }
    }

    /// Takes a finished job off the list, and returns whether it was still wanted.
    pub fn claim(&mut self, id: u64) -> bool {
        self.running.extract_if(.., |job| job.id == id).count() > 0
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_empty()
    }

    pub fn is_running(&self, lane: Lane) -> bool {
        self.running.iter().any(|job| job.lane == lane)
    }

    /// Returns the share done of the oldest job that has taken a noticeable time.
    pub fn progress(&self) -> Option<f64> {
        self.running
            .iter()
            .find(|job| job.started.elapsed() > NOTICEABLE)
            .map(|job| job.progress.share())
    }

    /// Whether figures from this lane are noticeably out of date.
    pub fn is_late(&self, lane: Lane) -> bool {
        self.running.iter().any(|job| job.lane == lane && job.started.elapsed() > NOTICEABLE)
    }
}
