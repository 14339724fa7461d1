//! Progress bars on a terminal's stderr. The library stays silent unless the command turns them on.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

static SHOWN: AtomicBool = AtomicBool::new(false);

pub(crate) fn show() {
    SHOWN.store(true, Ordering::Relaxed);
}

/// A bar over `total` steps, which clears itself when dropped.
pub(crate) fn bar(message: &str, total: u64) -> ProgressBar {
    start(message, total, "{msg} {wide_bar} {percent}% {elapsed}")
}

/// A spinner for work of unknown length.
pub(crate) fn spinner(message: &str) -> ProgressBar {
    start(message, 0, "{spinner} {msg} {elapsed}")
}

fn start(message: &str, total: u64, template: &str) -> ProgressBar {
    if !SHOWN.load(Ordering::Relaxed) {
        return ProgressBar::hidden();
    }
    let bar = ProgressBar::new(total)
        .with_style(ProgressStyle::with_template(template).expect("the templates are fixed"))
        .with_message(message.to_owned())
        .with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}
