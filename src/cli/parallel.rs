//! Shares numbered tasks among the processor's cores.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

/// As much as the main thread usually has.
const STACK_SIZE: usize = 8 << 20;

pub(super) fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Calls `work` with each number below `count`, on this many threads. The numbers are handed out in
/// order, so after a `Break` all lower ones have still been done.
pub(super) fn for_each(count: u64, threads: usize, work: impl Fn(u64) -> ControlFlow<()> + Sync) {
    let next = AtomicU64::new(0);
    let take = || next.fetch_update(SeqCst, SeqCst, |task| (task < count).then(|| task + 1)).ok();
    let worker = || {
        while let Some(task) = take() {
            if work(task).is_break() {
                next.store(count, SeqCst);
            }
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads {
            // If the system grants no thread, the others do its share.
            let _refused =
                thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, worker);
        }
        worker();
    });
}
