//! How libraries tell their caller of progress and findings, since they never print.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::{Code, Error, ErrorKind, Finding, Place, Result, Severity, limits};

crate::keywords! {
    /// A stretch of long work.
    #[non_exhaustive]
    pub enum Stage {
        /// Decompressing a disc image to a temporary file.
        Decompressing = "decompressing",
        /// Reading a medium.
        Reading = "reading",
        /// Hashing a source, to learn whether it has been migrated.
        Hashing = "hashing",
        /// Writing a tape.
        Writing = "writing",
        /// Reading back what has been written.
        Verifying = "verifying",
    }
}

/// What an [`Observer`] is told.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A stage begins, and progress starts again from zero.
    #[non_exhaustive]
    Stage {
        /// Which stage.
        stage: Stage,
        /// About how many bytes it will cover, if that is known.
        bytes: Option<u64>,
    },
    /// This many more bytes of the stage are done.
    Progress(u64),
    /// Something was found.
    Finding(&'a Finding),
}

type Callback = dyn Fn(Event<'_>) + Send + Sync;

/// A callback for progress and findings. The default ignores them.
#[derive(Clone, Default)]
pub struct Observer {
    callback: Option<Arc<Callback>>,
    cancellation: Option<Cancellation>,
}

/// A switch that stops long work early. Clones share the switch.
///
/// Give it to an observer with [`Observer::with_cancellation`], and call [`cancel`](Self::cancel)
/// from any thread. The work then fails with [`ErrorKind::Cancelled`]. Output that was not yet
/// finished is removed, and nothing is recorded as damaged because of it.
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// A switch that has not been thrown.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks the work to stop. This cannot be undone.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Observer {
    /// Calls `callback` for each event, perhaps from another thread.
    pub fn new(callback: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self { callback: Some(Arc::new(callback)), cancellation: None }
    }

    /// Makes all work that is given this observer stop once `cancellation` is cancelled.
    #[must_use]
    pub fn with_cancellation(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: Some(cancellation.clone()), ..self }
    }

    /// Whether the caller has cancelled the work.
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

    #[doc(hidden)]
    pub fn stage(&self, stage: Stage, bytes: Option<u64>) {
        self.tell(Event::Stage { stage, bytes });
    }

    #[doc(hidden)]
    pub fn advance(&self, bytes: u64) {
        self.tell(Event::Progress(bytes));
    }

    /// An observer that passes on everything but findings.
    #[doc(hidden)]
    #[must_use]
    pub fn progress_only(&self) -> Self {
        let inner = self.clone();
        let observer = Self::new(move |event| {
            if !matches!(event, Event::Finding(_)) {
                inner.tell(event);
            }
        });
        Self { cancellation: self.cancellation.clone(), ..observer }
    }

    fn tell(&self, event: Event<'_>) {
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

/// Collects the findings of one piece of work, and passes them on. Clones share the collection.
///
/// The default tells nobody, which suits a probe whose findings the real pass will make again.
#[derive(Clone, Debug, Default)]
pub struct Report {
    observer: Observer,
    log: Arc<Mutex<Log>>,
}

#[derive(Debug, Default)]
struct Log {
    kept: Vec<Finding>,
    seen: HashSet<Finding>,
    counts: HashMap<Code, usize>,
}

impl Log {
    /// Returns whether the finding is new.
    fn add(&mut self, finding: &Finding) -> bool {
        if self.seen.contains(finding) {
            return false;
        }
        let count = self.counts.entry(finding.code).or_default();
        *count += 1;
        if *count <= limits::MAX_FINDINGS_PER_CODE {
            self.seen.insert(finding.clone());
            self.kept.push(finding.clone());
        }
        true
    }
}

impl Report {
    /// An empty report that tells `observer`.
    pub fn new(observer: &Observer) -> Self {
        Self { observer: observer.clone(), log: Arc::default() }
    }

    /// Whom it tells.
    pub fn observer(&self) -> &Observer {
        &self.observer
    }

    /// Makes a finding. `what` is a sentence without its full stop.
    pub fn add_finding(&self, code: Code, place: Place, what: impl fmt::Display) {
        self.add(Finding::new(code, place, what));
    }

    /// Adds a finding, unless it has been made already: the views of a disc share their damage.
    pub fn add(&self, finding: Finding) {
        if self.log().add(&finding) {
            self.observer.tell(Event::Finding(&finding));
        }
    }

    /// Takes over the findings of work that was done beside this, and of which the observer has been told.
    pub fn merge(&self, other: &Self) {
        let (Log { kept, counts, .. }, mut log) = (std::mem::take(&mut *other.log()), self.log());
        kept.iter().for_each(|finding| _ = log.add(finding));
        for (code, count) in counts {
            *log.counts.entry(code).or_default() +=
                count.saturating_sub(limits::MAX_FINDINGS_PER_CODE);
        }
    }

    /// Takes in the findings of another view: `all`, or else those that show a loss of a new kind.
    pub fn add_from_view(&self, other: &Self, view: &str, all: bool) {
        let is_news = |finding: &Finding| {
            all || finding.severity == Severity::Error && !self.has(finding.code)
        };
        let news: Vec<_> = other.findings().into_iter().filter(is_news).collect();
        news.into_iter().for_each(|finding| self.add(finding.in_view(view)));
    }

    /// Whether a finding with this code has been made.
    pub fn has(&self, code: Code) -> bool {
        self.log().counts.contains_key(&code)
    }

    /// The findings so far, in the order they were made.
    pub fn findings(&self) -> Vec<Finding> {
        let log = self.log();
        let omitted = Code::ALL.iter().filter_map(|code| {
            let over = log.counts.get(code)?.checked_sub(limits::MAX_FINDINGS_PER_CODE + 1)? + 1;
            let what = format!("{over} further {code} findings are not listed");
            Some(Finding::new(Code::FindingsOmitted, Place::default(), what))
        });
        log.kept.iter().cloned().chain(omitted).collect()
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
