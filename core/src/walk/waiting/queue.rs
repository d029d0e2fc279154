//! A first-in, first-out queue that keeps its middle in a temporary file.
//!
//! One gzip CRC can cover millions of files, and memory must not grow with their number.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::{IoContext, Result};

/// How many items are written to the file at a time. At most twice as many are in memory.
const BATCH_ITEMS: usize = 4096;

/// The items are in `front`, then in the batches of the file, and then in `back`.
pub(super) struct SpillingQueue<T> {
    front: VecDeque<T>,
    /// Where in the file each batch lies, the oldest first.
    batches: VecDeque<Range<u64>>,
    back: Vec<T>,
    /// The temporary file. It is made when it is first needed.
    file: Option<File>,
}

impl<T> Default for SpillingQueue<T> {
    fn default() -> Self {
        Self { front: VecDeque::new(), batches: VecDeque::new(), back: Vec::new(), file: None }
    }
}

impl<T: Serialize + DeserializeOwned> SpillingQueue<T> {
    pub fn is_empty(&self) -> bool {
        self.front.is_empty() && self.batches.is_empty() && self.back.is_empty()
    }

    /// Adds an item at the end.
    pub fn push(&mut self, item: T) -> Result<()> {
        let is_all_in_front = self.batches.is_empty() && self.back.is_empty();
        if is_all_in_front && self.front.len() < BATCH_ITEMS {
            self.front.push_back(item);
            return Ok(());
        }
        self.back.push(item);
        if self.back.len() >= BATCH_ITEMS {
            self.write_batch().writing(std::env::temp_dir())?;
        }
        Ok(())
    }

    /// Returns the first item, after fetching it from the file if need be.
    pub fn first_mut(&mut self) -> Result<Option<&mut T>> {
        if self.front.is_empty() {
            let items = match self.batches.pop_front() {
                Some(batch) => self.read_batch(batch).reading(std::env::temp_dir())?,
                None => std::mem::take(&mut self.back),
            };
            self.front.extend(items);
        }
        Ok(self.front.front_mut())
    }

    /// Removes the item that [`first_mut`](Self::first_mut) has returned.
    pub fn pop(&mut self) -> Option<T> {
        self.front.pop_front()
    }

    /// Moves the items of `back` to the file.
    fn write_batch(&mut self) -> io::Result<()> {
        let bytes = serde_json::to_vec(&self.back)?;
        let start = self.batches.back().map_or(0, |batch| batch.end);
        let file = self.file()?;
        file.seek(SeekFrom::Start(start))?;
        file.write_all(&bytes)?;

        self.batches.push_back(start..start + bytes.len() as u64);
        self.back.clear();
        Ok(())
    }

    fn read_batch(&mut self, batch: Range<u64>) -> io::Result<Vec<T>> {
        let mut bytes = vec![0; (batch.end - batch.start) as usize];
        let file = self.file()?;
        file.seek(SeekFrom::Start(batch.start))?;
        file.read_exact(&mut bytes)?;
        Ok(serde_json::from_slice(&bytes)?)
    }

    fn file(&mut self) -> io::Result<&mut File> {
        let file = match self.file.take() {
            Some(file) => file,
            None => tempfile::tempfile()?,
        };
        Ok(self.file.insert(file))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_leave_in_order_and_few_are_in_memory() {
        let mut queue = SpillingQueue::default();
        let mut pushed = 0;
        let mut popped = 0;
        for (pushes, pops) in [(20_000, 5_000), (3, 15_003), (9_000, 1), (10_000, 18_999)] {
            for _ in 0..pushes {
                queue.push(pushed).unwrap();
                pushed += 1;
                assert!(queue.front.len() + queue.back.len() <= 2 * BATCH_ITEMS);
            }
            for _ in 0..pops {
                assert_eq!(queue.first_mut().unwrap().copied(), Some(popped));
                assert_eq!(queue.pop(), Some(popped));
                popped += 1;
            }
        }
        assert!(queue.is_empty());
    }
}
