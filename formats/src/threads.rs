//! The few ways in which work is spread over cores.

use std::panic::resume_unwind;
use std::sync::mpsc;
use std::thread;

/// More than this many would only wait for the disk.
const MOST_THREADS: usize = 8;

/// Does two things at once, the first on this thread.
pub fn join<A, B: Send>(here: impl FnOnce() -> A, beside: impl FnOnce() -> B + Send) -> (A, B) {
    thread::scope(|scope| {
        let other = scope.spawn(beside);
        (here(), other.join().unwrap_or_else(|panic| resume_unwind(panic)))
    })
}

/// Runs `worker` on as many cores as there are `jobs` for. The workers take their jobs from a queue that they share.
pub fn on_all_cores<T: Send>(jobs: usize, worker: impl Fn() -> T + Sync) -> Vec<T> {
    static CORES: std::sync::LazyLock<usize> =
        std::sync::LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
    thread::scope(|scope| {
        let others: Vec<_> =
            (1..jobs.min(*CORES).min(MOST_THREADS)).map(|_| scope.spawn(&worker)).collect();
        let others = others
            .into_iter()
            .map(|other| other.join().unwrap_or_else(|panic| resume_unwind(panic)));
        std::iter::once(worker()).chain(others).collect()
    })
}

/// Gives `consume` the items, which another thread makes a little ahead of it.
pub fn prefetching<T: Send, R>(
    items: impl Iterator<Item = T> + Send,
    consume: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
) -> R {
    const BATCH: usize = 256;
    let (sender, batches) = mpsc::sync_channel::<Vec<T>>(2);
    let produce = move || {
        let mut items = items.fuse();
        let batches = std::iter::repeat_with(|| items.by_ref().take(BATCH).collect::<Vec<_>>());
        batches.take_while(|batch| !batch.is_empty()).try_for_each(|batch| sender.send(batch))
    };
    join(|| consume(&mut batches.into_iter().flatten()), produce).0
}
