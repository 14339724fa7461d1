//! Scratch files and running tools, so that an interrupted program can leave none behind.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

enum Item {
    Path(PathBuf),
    Process(u32),
}

/// The items are keyed by their order of creation.
static ITEMS: Mutex<BTreeMap<u64, Item>> = Mutex::new(BTreeMap::new());

fn items() -> MutexGuard<'static, BTreeMap<u64, Item>> {
    ITEMS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lists a file, folder or process until it is dropped. Its owner still clears it in the usual way.
pub(crate) struct CleanupGuard(u64);

impl CleanupGuard {
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self::new(Item::Path(path.into()))
    }

    pub fn process(id: u32) -> Self {
        Self::new(Item::Process(id))
    }

    fn new(item: Item) -> Self {
        let mut items = items();
        let key = items.last_key_value().map_or(0, |(last, _)| last + 1);
        items.insert(key, item);
        Self(key)
    }
}

impl Drop for CleanupGuard {
    fn drop(&mut self) {
        items().remove(&self.0);
    }
}

/// For an interrupt: stops the outside tools and removes the scratch files, then calls `exit`, which should end the process.
/// Other threads wait meanwhile, and so report no failure of the tools that were stopped.
pub fn abandon_work(exit: impl FnOnce()) {
    let items = items();
    for item in items.values().rev() {
        match item {
            Item::Process(id) => kill_tree(*id),
            // A tool that is dying may still add a file.
            Item::Path(path) => {
                let _ = std::fs::remove_file(path)
                    .or_else(|_| std::fs::remove_dir_all(path))
                    .or_else(|_| std::fs::remove_dir_all(path));
            }
        }
    }
    exit();
}

/// Kills a process and, where the system lists them, all that it started.
#[cfg(unix)]
pub(crate) fn kill_tree(id: u32) {
    use rustix::process::{Pid, Signal, kill_process};
    let Some(pid) = Pid::from_raw(id as i32) else { return };
    let _ = kill_process(pid, Signal::STOP);
    let children = std::fs::read_to_string(format!("/proc/{id}/task/{id}/children"));
    children.unwrap_or_default().split(' ').flat_map(str::parse).for_each(kill_tree);
    let _ = kill_process(pid, Signal::KILL);
}

#[cfg(not(unix))]
pub(crate) fn kill_tree(_: u32) {}
