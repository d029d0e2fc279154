//! Pulling entries and their bytes out of a medium.
//!
//! Formats push what they read, so the walk runs on a thread of its own, a few pieces ahead.

use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use unspool_core::walk::{Sink, Summary};
use unspool_core::{Entry, Result};

use crate::Medium;
use crate::open::medium::stopped;

/// How many pieces the walk may be ahead of its reader.
const PIECES_AHEAD: usize = 4;

enum Message {
    Begin(Entry),
    Bytes(Vec<u8>),
    End(Entry),
}

/// One pass over the entries of a medium. It is not an `Iterator`, because each entry borrows it.
#[derive(Debug)]
pub struct Entries {
    messages: Receiver<Message>,
    /// For each entry with data, the walk waits to hear whether its bytes are wanted.
    answers: SyncSender<bool>,
    walk: Option<JoinHandle<Result<Summary>>>,
    summary: Option<Summary>,
}

impl Entries {
    pub(crate) fn new(medium: Medium) -> Self {
        let (sender, messages) = mpsc::sync_channel(PIECES_AHEAD);
        let (answers, receiver) = mpsc::sync_channel(1);
        let walk = thread::spawn(move || {
            medium.0.walk(&mut Relay { messages: sender, answers: receiver })
        });
        Self { messages, answers, walk: Some(walk), summary: None }
    }

    /// The next entry. Whatever was not read of the one before is passed over.
    pub fn next_entry(&mut self) -> Result<Option<EntryReader<'_>>> {
        while let Some(message) = self.receive()? {
            if let Message::Begin(entry) = message {
                let is_awaited = entry.has_data();
                return Ok(Some(EntryReader {
                    entries: self,
                    entry,
                    is_awaited,
                    is_final: false,
                    piece: io::Cursor::default(),
                }));
            }
        }
        Ok(None)
    }

    /// Passes over the entries that are left, and gives the account of the whole pass.
    pub fn finish(mut self) -> Result<Summary> {
        while self.next_entry()?.is_some() {}
        self.summary.ok_or_else(stopped)
    }

    fn receive(&mut self) -> Result<Option<Message>> {
        let message = self.messages.recv().ok();
        if let Some(walk) = self.walk.take_if(|_| message.is_none()) {
            self.summary =
                Some(walk.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
        }
        Ok(message)
    }
}

/// An entry, and a reader of its bytes.
#[derive(Debug)]
pub struct EntryReader<'a> {
    entries: &'a mut Entries,
    entry: Entry,
    is_awaited: bool,
    is_final: bool,
    piece: io::Cursor<Vec<u8>>,
}

impl EntryReader<'_> {
    /// What is known of the entry so far. Its size and condition may change until it is finished.
    pub fn entry(&self) -> &Entry {
        &self.entry
    }

    /// Passes over the bytes that have not been read, and gives the entry as it finally is.
    pub fn finish(mut self) -> Result<Entry> {
        self.answer(false);
        while self.advance()? {}
        Ok(self.entry.clone())
    }

    fn answer(&mut self, is_wanted: bool) {
        if std::mem::take(&mut self.is_awaited) {
            // If the walk has failed, the next message says why.
            let _ = self.entries.answers.send(is_wanted);
        }
    }

    /// Takes the next piece. Returns false at the end of the entry.
    fn advance(&mut self) -> Result<bool> {
        if !self.is_final {
            match self.entries.receive()?.ok_or_else(stopped)? {
                Message::Bytes(bytes) => self.piece = io::Cursor::new(bytes),
                Message::Begin(entry) | Message::End(entry) => {
                    (self.entry, self.is_final) = (entry, true)
                }
            }
        }
        Ok(!self.is_final)
    }
}

impl Read for EntryReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.answer(true);
        loop {
            let count = self.piece.read(buffer)?;
            if count > 0 || buffer.is_empty() || !self.advance()? {
                return Ok(count);
            }
        }
    }
}

impl Drop for EntryReader<'_> {
    fn drop(&mut self) {
        self.answer(false);
    }
}

struct Relay {
    messages: SyncSender<Message>,
    answers: Receiver<bool>,
}

impl Relay {
    fn send(&self, message: Message) -> Result<()> {
        self.messages.send(message).map_err(|_| stopped())
    }
}

impl Sink for Relay {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        self.send(Message::Begin(entry.clone()))?;
        if entry.has_data() { self.answers.recv().map_err(|_| stopped()) } else { Ok(false) }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.send(Message::Bytes(bytes.to_vec()))
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        self.send(Message::End(entry))
    }
}
