//! The few ways in which work is spread over cores.

use std::panic::resume_unwind;
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;

/// More than this many would only wait for the disk.
const MAX_THREADS: usize = 8;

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
            (1..jobs.min(*CORES).min(MAX_THREADS)).map(|_| scope.spawn(&worker)).collect();
        let others = others
            .into_iter()
            .map(|other| other.join().unwrap_or_else(|panic| resume_unwind(panic)));
        std::iter::once(worker()).chain(others).collect()
    })
}

/// Does `work` for each of `jobs`, on at most `max_threads` cores.
///
/// Each thread has a state of its own, which `new_state` makes, and all the states are returned.
/// The jobs are started in order. After one has failed, no more are started.
pub fn for_each_in_parallel<Job, State: Send, E: Send>(
    jobs: impl Iterator<Item = Job> + Send,
    max_threads: usize,
    new_state: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, Job) -> Result<(), E> + Sync,
) -> Result<Vec<State>, E> {
    // The queue becomes `None` once a job has failed.
    let queue = Mutex::new(Some(jobs));
    let lock_queue = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    let next_job = || lock_queue().as_mut()?.next();
    let results = on_all_cores(max_threads, || {
        let mut state = new_state();
        while let Some(job) = next_job() {
            if let Err(error) = work(&mut state, job) {
                *lock_queue() = None;
                return Err(error);
            }
        }
        Ok(state)
    });
    results.into_iter().collect()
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
