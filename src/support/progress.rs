//! Tells a front end how long work is going. The library is silent unless one listens.

use std::sync::OnceLock;

/// One piece of long work, which is over when this is dropped.
pub trait Progress: Send + Sync {
    /// More of its steps are done.
    fn advance(&self, _steps: u64) {}

    /// It has a new description.
    fn rename(&self, _message: &str) {}
}

type Listener = fn(&str, Option<u64>) -> Box<dyn Progress>;

static LISTENER: OnceLock<Listener> = OnceLock::new();

/// Has `listener` called when long work starts, with its description and any number of steps. Only the
/// first listener is kept.
pub fn on_progress(listener: Listener) {
    let _ = LISTENER.set(listener);
}

struct Silent;

impl Progress for Silent {}

pub(crate) fn bar(message: &str, steps: u64) -> Box<dyn Progress> {
    start(message, Some(steps))
}

/// Shows progress on work of unknown length.
pub(crate) fn spinner(message: &str) -> Box<dyn Progress> {
    start(message, None)
}

fn start(message: &str, steps: Option<u64>) -> Box<dyn Progress> {
    LISTENER.get().map_or_else(|| Box::new(Silent) as _, |listener| listener(message, steps))
}
