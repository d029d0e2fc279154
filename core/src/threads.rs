//! The few ways in which Unspool spreads work over several cores.
//!
//! All threads are scoped: they have ended when the function returns, and may borrow from its
//! caller. A panic in one of them is passed on to the calling thread.

use std::panic::resume_unwind;
use std::sync::mpsc::{self, SyncSender};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::thread::{self, ScopedJoinHandle};

/// The most threads that share one piece of work. More would only wait for the disk.
const MAX_THREADS: usize = 8;

/// The number of items that [`prefetching`] passes between its threads at a time.
const ITEMS_PER_BATCH: usize = 256;

/// The number of batches that may wait for the consumer in [`prefetching`].
const MAX_WAITING_BATCHES: usize = 2;

/// The number of cores that this process may use.
static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));

/// Runs two functions at the same time, and returns both results.
pub fn join<A, B: Send>(
    on_this_thread: impl FnOnce() -> A,
    on_another_thread: impl FnOnce() -> B + Send,
) -> (A, B) {
    thread::scope(|scope| {
        let other_thread = scope.spawn(on_another_thread);
        let own_result = on_this_thread();
        (own_result, wait_for(other_thread))
    })
}

/// Runs `worker` once on each core, and returns the results. This thread is one of the workers.
///
/// `jobs` only limits the number of workers, of which there is at least one. The workers must take
/// their jobs from a queue that they share.
fn on_all_cores<T: Send>(jobs: usize, worker: impl Fn() -> T + Sync) -> Vec<T> {
    let thread_count = jobs.min(*CORES).min(MAX_THREADS);
    thread::scope(|scope| {
        let other_threads: Vec<_> = (1..thread_count).map(|_| scope.spawn(&worker)).collect();
        let mut results = vec![worker()];
        for other_thread in other_threads {
            results.push(wait_for(other_thread));
        }
        results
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

/// Produces `items` on another thread, a little ahead of `consume`, which runs on this one.
pub fn prefetching<T: Send, R>(
    items: impl Iterator<Item = T> + Send,
    consume: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
) -> R {
    let (sender, receiver) = mpsc::sync_channel(MAX_WAITING_BATCHES);
    // The consumer owns the receiver. If it returns early, the channel closes, and that stops the
    // producer.
    let consumer = move || consume(&mut receiver.into_iter().flatten());
    let producer = move || send_in_batches(items, &sender);
    let (result, ()) = join(consumer, producer);
    result
}

/// Sends `items` in batches, until there are no more or the receiver is gone.
fn send_in_batches<T>(items: impl Iterator<Item = T>, sender: &SyncSender<Vec<T>>) {
    let mut items = items.fuse();
    loop {
        let batch: Vec<T> = items.by_ref().take(ITEMS_PER_BATCH).collect();
        if batch.is_empty() || sender.send(batch).is_err() {
            return;
        }
    }
}

/// Waits for a thread and returns its result. If the thread panicked, the panic continues here.
fn wait_for<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| resume_unwind(panic))
}
