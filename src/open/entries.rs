//! Letting the caller pull entries and their bytes out of a medium.
//!
//! The readers of formats push what they find into a sink. To turn that around, the walk runs on
//! a thread of its own, and sends messages through a channel that holds only a few of them.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use unspool_core::walk::{Listing, Sink, Summary};
use unspool_core::{
    Condition, Entry, EntryKind, Error, ErrorKind, Medium, Observer, RangeSet, Report, Result,
};

/// How many messages the walk may be ahead of the caller.
const MAX_MESSAGES_AHEAD: usize = 4;

/// What the walk sends to the caller's thread.
enum Message {
    /// An entry starts. If it has data, the walk waits to hear whether the bytes are wanted.
    Begin(Entry),
    /// The next bytes of the current entry.
    Bytes(Vec<u8>),
    /// The current entry ends, and this is its final state.
    End(Entry),
}

/// One pass over the entries of a medium.
///
/// This is not an `Iterator`, because each entry borrows it. Dropping it stops the pass.
///
/// A check that covers a file may come long after it, as the CRC of a `.tar.gz` does. The medium
/// is then read once more to learn the result. That is impossible if the input cannot seek. Such
/// a file is then `unchecked`, and only the [`Summary`] shows whether the check has passed.
#[derive(Debug)]
pub struct Entries {
    messages: Receiver<Message>,
    /// Tells the walk whether the bytes of the current entry are wanted.
    answers: SyncSender<bool>,
    /// The thread of the walk, until it has ended.
    walk: Option<JoinHandle<Result<Summary>>>,
    /// The result of the walk, once it has ended well.
    summary: Option<Summary>,
    observer: Observer,
}

impl Entries {
    /// Starts a walk of `medium` on another thread.
    pub(super) fn new(medium: Arc<Medium>) -> Self {
        let observer = medium.options().observer.clone();
        let (message_sender, messages) = mpsc::sync_channel(MAX_MESSAGES_AHEAD);
        let (answers, answer_receiver) = mpsc::sync_channel(1);
        let mut sink = ChannelSink {
            messages: message_sender,
            answers: answer_receiver,
            medium: medium.clone(),
            ended_entries: 0,
            is_verdict_pending: false,
            damaged_entries: None,
        };
        let walk = thread::spawn(move || medium.walk(&mut sink));
        Self { messages, answers, walk: Some(walk), summary: None, observer }
    }

    /// Returns the next entry, or `None` after the last. Any unread bytes of the previous
    /// entry are skipped.
    pub fn next_entry(&mut self) -> Result<Option<EntryReader<'_>>> {
        while let Some(message) = self.receive()? {
            if let Message::Begin(entry) = message {
                return Ok(Some(EntryReader {
                    entries: self,
                    owes_answer: entry.has_data(),
                    entry,
                    has_ended: false,
                    chunk: io::Cursor::default(),
                }));
            }
        }
        Ok(None)
    }

    /// Skips the entries that are left, and returns the summary of the whole pass.
    pub fn finish(mut self) -> Result<Summary> {
        while self.next_entry()?.is_some() {}
        self.summary.ok_or_else(stopped)
    }

    /// Waits for the next message. Returns `None` once the walk has ended.
    fn receive(&mut self) -> Result<Option<Message>> {
        // Every call after a cancellation fails, so that the pass never seems to have ended well.
        if self.summary.is_none() {
            self.observer.check_cancelled()?;
        }
        if let Ok(message) = self.messages.recv() {
            return Ok(Some(message));
        }

        if let Some(walk) = self.walk.take() {
            let result = walk.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            self.summary = Some(result?);
        }
        Ok(None)
    }
}

/// An entry, and a reader of its bytes.
///
/// When the pass fails, [`Read`] returns an [`io::Error`] that wraps the [`Error`].
#[derive(Debug)]
pub struct EntryReader<'a> {
    entries: &'a mut Entries,
    entry: Entry,
    /// Whether the walk is waiting to hear if the bytes are wanted.
    owes_answer: bool,
    /// Whether the walk has sent the end of the entry.
    has_ended: bool,
    /// The bytes of the latest message.
    chunk: io::Cursor<Vec<u8>>,
}

impl EntryReader<'_> {
    /// Returns what is known of the entry so far. Its size and its condition may change until it
    /// is finished.
    pub fn entry(&self) -> &Entry {
        &self.entry
    }

    /// Skips the bytes that have not been read, and returns the entry in its final state.
    pub fn finish(mut self) -> Result<Entry> {
        self.decline_bytes();
        while !self.has_ended {
            self.receive()?;
        }
        Ok(self.entry.clone())
    }

    fn request_bytes(&mut self) {
        self.answer(true);
    }

    fn decline_bytes(&mut self) {
        self.answer(false);
    }

    /// Tells the walk whether the bytes are wanted. Only the first answer counts.
    fn answer(&mut self, is_wanted: bool) {
        if self.owes_answer {
            self.owes_answer = false;
            // Sending fails if the walk has failed, and then the next receive says why.
            let _ = self.entries.answers.send(is_wanted);
        }
    }

    /// Takes the entry's next bytes, or its end.
    fn receive(&mut self) -> Result<()> {
        match self.entries.receive()?.ok_or_else(stopped)? {
            Message::Bytes(bytes) => self.chunk = io::Cursor::new(bytes),
            Message::Begin(entry) | Message::End(entry) => {
                self.entry = entry;
                self.has_ended = true;
            }
        }
        Ok(())
    }
}

impl Read for EntryReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.request_bytes();
        loop {
            let count = self.chunk.read(buffer)?;
            if count > 0 || buffer.is_empty() || self.has_ended {
                return Ok(count);
            }
            self.receive()?;
        }
    }
}

impl Drop for EntryReader<'_> {
    fn drop(&mut self) {
        self.decline_bytes();
    }
}

/// The sink on the walk's thread. It stops the walk once the caller has dropped its [`Entries`].
struct ChannelSink {
    messages: SyncSender<Message>,
    answers: Receiver<bool>,
    medium: Arc<Medium>,
    /// How many entries have ended so far.
    ended_entries: u64,
    /// Whether the verdict on the current entry depends on a check that comes later.
    is_verdict_pending: bool,
    /// The numbers of the damaged entries, once a pass has been made to learn them.
    damaged_entries: Option<RangeSet>,
}

impl ChannelSink {
    /// Returns the best condition that the later checks allow the current entry to have. This is
    /// `Verified` if they find no fault, which leaves the entry's own condition as it is.
    ///
    /// The caller needs the verdict before it goes on, so the first time this is asked, the whole
    /// medium is read in a pass of its own.
    fn best_condition_after_late_checks(&mut self) -> Result<Condition> {
        if self.medium.opened().is_read_once {
            return Ok(Condition::Unchecked);
        }
        let damaged = match &self.damaged_entries {
            Some(damaged) => damaged,
            None => self.damaged_entries.insert(find_damaged_entries(&self.medium)?),
        };
        let is_damaged = damaged.overlaps(self.ended_entries..self.ended_entries + 1);
        Ok(if is_damaged { Condition::Damaged } else { Condition::Verified })
    }

    fn send(&self, message: Message) -> Result<()> {
        self.messages.send(message).map_err(|_| stopped())
    }
}

impl Sink for ChannelSink {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let mut so_far = entry.clone();
        so_far.condition = entry.condition_so_far();
        self.send(Message::Begin(so_far))?;
        if !entry.has_data() {
            return Ok(false);
        }
        self.answers.recv().map_err(|_| stopped())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.send(Message::Bytes(bytes.to_vec()))
    }

    fn postpone(&mut self, _: &mut Entry) -> Result<bool> {
        self.is_verdict_pending = true;
        Ok(false)
    }

    fn end(&mut self, mut entry: Entry) -> Result<()> {
        let is_verdict_pending = std::mem::take(&mut self.is_verdict_pending);
        if is_verdict_pending && entry.kind != EntryKind::Directory {
            entry.worsen(self.best_condition_after_late_checks()?);
        }
        self.ended_entries += 1;
        self.send(Message::End(entry))
    }
}

/// Reads `medium` silently, and returns the numbers of its damaged entries, counted from 0.
fn find_damaged_entries(medium: &Medium) -> Result<RangeSet> {
    let mut damaged = RangeSet::default();
    let mut number = 0;
    let mut sink = Listing(|entry: Entry| {
        if entry.condition == Condition::Damaged {
            damaged.insert(number..number + 1);
        }
        number += 1;
        Ok(())
    });
    medium.walk_view(medium.view(), &Report::default(), &mut sink)?;
    Ok(damaged)
}

/// Makes the error with which a sink ends a walk early.
pub(crate) fn stopped() -> Error {
    Error::new(ErrorKind::Stopped, "reading was stopped before the end of the medium")
}
