//! Containing a panic in code that reads untrusted bytes, so that it becomes an ordinary error.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local!(static CONTAINED: Cell<bool> = const { Cell::new(false) });

/// Runs the work, and returns `None` if it panicked.
pub fn contained<T>(work: impl FnOnce() -> T) -> Option<T> {
    let outer = CONTAINED.replace(true);
    let result = catch_unwind(AssertUnwindSafe(work));
    CONTAINED.set(outer);
    result.ok()
}

/// Runs `before` ahead of the present panic report, and neither for a contained panic.
pub fn on_panic(before: fn()) {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        if !CONTAINED.get() {
            before();
            report(info);
        }
    }));
}
