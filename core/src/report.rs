//! How the libraries tell their caller of progress and findings, since they never print.
//!
//! The caller supplies an [`Observer`], which is told of each [`Event`] as it happens, and through
//! which the work can be cancelled. Inside the libraries, a [`Report`] collects the findings of one
//! piece of work for its result, and passes each new one on to the observer.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::late_check::StreamChecksums;
use crate::limits::MAX_FINDINGS_PER_CODE;
use crate::model::{Code, Error, ErrorKind, Finding, Place, Result, Severity};

crate::keywords! {
    /// A phase of a long piece of work. Progress is counted separately for each.
    #[non_exhaustive]
    pub enum Stage {
        /// A disc image is being decompressed to a temporary file.
        Decompressing = "decompressing",
        /// A medium is being read.
        Reading = "reading",
        /// A source is being hashed, to learn whether it has already been migrated.
        Hashing = "hashing",
        /// A tape is being written.
        Writing = "writing",
        /// What has been written is being read back.
        Verifying = "verifying",
    }
}

/// Something that an [`Observer`] is told.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A stage begins, and progress starts again from zero.
    #[non_exhaustive]
    Stage {
        /// The stage that begins.
        stage: Stage,
        /// The approximate number of bytes that the stage will cover, if that is known.
        bytes: Option<u64>,
    },
    /// This many more bytes of the current stage are done.
    Progress(u64),
    /// A finding has been made.
    Finding(&'a Finding),
}

/// A switch that stops long work early. Clones share the switch.
///
/// Give it to an observer with [`Observer::with_cancellation`], and call [`cancel`](Self::cancel)
/// from any thread. The work then fails with [`ErrorKind::Cancelled`]. Output that was not yet
/// finished is removed, and nothing is recorded as damaged because of it.
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// Makes a switch that is not yet cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks the work to stop. This cannot be undone.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Returns whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// The function that an observer calls for each event.
type Callback = dyn Fn(Event<'_>) + Send + Sync;

/// A callback for progress and findings. The default observer ignores them.
#[derive(Clone, Default)]
pub struct Observer {
    callback: Option<Arc<Callback>>,
    cancellation: Option<Cancellation>,
}

impl Observer {
    /// Makes an observer that calls `callback` for each event, possibly from another thread.
    pub fn new(callback: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self { callback: Some(Arc::new(callback)), cancellation: None }
    }

    /// Makes all work that is given this observer stop once `cancellation` is cancelled.
    #[must_use]
    pub fn with_cancellation(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: Some(cancellation.clone()), ..self }
    }

    /// Returns whether the caller has cancelled the work.
    #[doc(hidden)]
    pub fn is_cancelled(&self) -> bool {
        self.cancellation.as_ref().is_some_and(Cancellation::is_cancelled)
    }

    /// Fails if the caller has cancelled the work. Every long loop calls this between its steps.
    #[doc(hidden)]
    pub fn check_cancelled(&self) -> Result<()> {
        if self.is_cancelled() {
            return Err(Error::new(ErrorKind::Cancelled, "the caller has cancelled the work"));
        }
        Ok(())
    }

    /// Announces that `stage` begins, and will cover about this many `bytes`.
    #[doc(hidden)]
    pub fn begin_stage(&self, stage: Stage, bytes: Option<u64>) {
        self.notify(Event::Stage { stage, bytes });
    }

    /// Announces that this many more `bytes` of the current stage are done.
    #[doc(hidden)]
    pub fn add_progress(&self, bytes: u64) {
        self.notify(Event::Progress(bytes));
    }

    /// Returns an observer that calls `callback` in place of this one's callback. It is cancelled
    /// whenever this one is.
    #[doc(hidden)]
    #[must_use]
    pub fn with_callback(&self, callback: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self { callback: Some(Arc::new(callback)), cancellation: self.cancellation.clone() }
    }

    /// Returns an observer that passes stages and progress on to this one, but drops findings.
    /// It is cancelled whenever this one is.
    #[doc(hidden)]
    #[must_use]
    pub fn progress_only(&self) -> Self {
        let original = self.clone();
        self.with_callback(move |event| {
            if !matches!(event, Event::Finding(_)) {
                original.notify(event);
            }
        })
    }

    /// Passes an event to the callback, if there is one.
    fn notify(&self, event: Event<'_>) {
        if let Some(callback) = &self.callback {
            callback(event);
        }
    }
}

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Observer").finish_non_exhaustive()
    }
}

/// The findings that a [`Report`] has collected.
#[derive(Debug, Default)]
struct FindingLog {
    /// The findings in the order in which they were made, up to the limit for each code.
    kept: Vec<Finding>,
    /// The same findings as `kept`, for recognising a repeated one quickly.
    kept_set: HashSet<Finding>,
    /// The number of findings of each code, including those beyond the limit.
    counts: HashMap<Code, usize>,
}

impl FindingLog {
    /// Adds a finding, unless the log already has the same one. Returns whether it was new.
    fn add(&mut self, finding: &Finding) -> bool {
        if self.kept_set.contains(finding) {
            return false;
        }
        let count = self.counts.entry(finding.code).or_default();
        *count += 1;
        if *count <= MAX_FINDINGS_PER_CODE {
            self.kept_set.insert(finding.clone());
            self.kept.push(finding.clone());
        }
        true
    }

    /// Returns the number of findings of this code that were counted, but not kept.
    fn omitted(&self, code: Code) -> usize {
        let count = self.counts.get(&code).copied().unwrap_or(0);
        count.saturating_sub(MAX_FINDINGS_PER_CODE)
    }
}

/// Collects the findings of one piece of work, and passes them on to an observer.
///
/// Clones share the collection. The default report has no observer, which suits a probe whose
/// findings the real pass will make again.
#[derive(Clone, Debug, Default)]
pub struct Report {
    observer: Observer,
    log: Arc<Mutex<FindingLog>>,
    stream_checksums: Arc<Mutex<StreamChecksums>>,
}

impl Report {
    /// Makes an empty report that passes its findings on to `observer`.
    pub fn new(observer: &Observer) -> Self {
        Self { observer: observer.clone(), ..Self::default() }
    }

    /// Returns the observer to which this report passes its findings.
    pub fn observer(&self) -> &Observer {
        &self.observer
    }

    /// Makes a finding and adds it. `what` is a sentence without its full stop.
    pub fn add_finding(&self, code: Code, place: Place, what: impl fmt::Display) {
        self.add(Finding::new(code, place, what));
    }

    /// Adds a finding, unless the same one has been made before. That happens because the views of
    /// a disc share their damage.
    pub fn add(&self, finding: Finding) {
        let is_new = self.lock_log().add(&finding);
        if is_new {
            self.observer.notify(Event::Finding(&finding));
        }
    }

    /// Moves the findings of `other` into this report, without telling the observer.
    ///
    /// This is for work that ran beside this one, and has already told the observer itself.
    pub fn merge(&self, other: &Self) {
        let other_log = std::mem::take(&mut *other.lock_log());
        let mut log = self.lock_log();
        for finding in &other_log.kept {
            log.add(finding);
        }
        for &code in other_log.counts.keys() {
            *log.counts.entry(code).or_default() += other_log.omitted(code);
        }
    }

    /// Adds the findings that `other` has made in another view, with the id of that `view` in each.
    pub fn add_all_from_view(&self, other: &Self, view: &str) {
        for finding in other.findings() {
            self.add(finding.in_view(view));
        }
    }

    /// Does as [`Self::add_all_from_view`], but only for errors with a code that this report lacks.
    pub fn add_new_errors_from_view(&self, other: &Self, view: &str) {
        // The errors are selected before any is added, so that all those with a new code are kept.
        let mut findings = other.findings();
        findings.retain(|finding| finding.severity == Severity::Error && !self.has(finding.code));
        for finding in findings {
            self.add(finding.in_view(view));
        }
    }

    /// Returns whether a finding with this code has been made.
    pub fn has(&self, code: Code) -> bool {
        self.lock_log().counts.contains_key(&code)
    }

    /// Returns how many findings with this code have been made.
    pub fn count(&self, code: Code) -> usize {
        self.lock_log().counts.get(&code).copied().unwrap_or(0)
    }

    /// Returns the findings so far, in the order in which they were made.
    ///
    /// For each code that has exceeded its limit, a finding at the end says how many are left out.
    pub fn findings(&self) -> Vec<Finding> {
        let log = self.lock_log();
        let mut findings = log.kept.clone();
        for &code in Code::ALL {
            let omitted = log.omitted(code);
            if omitted > 0 {
                let what = format!("{omitted} further {code} findings are not listed");
                findings.push(Finding::new(Code::FindingsOmitted, Place::default(), what));
            }
        }
        findings
    }

    /// Locks the record of the compressed streams that this work reads.
    pub(crate) fn stream_checksums(&self) -> MutexGuard<'_, StreamChecksums> {
        self.stream_checksums.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Locks the log, even if another thread has panicked while it held the lock.
    fn lock_log(&self) -> MutexGuard<'_, FindingLog> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
