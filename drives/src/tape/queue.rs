//! The queue in which blocks wait between the thread that reads the tape and the thread that writes
//! the image.
//!
//! Blocks vary greatly in size, so the queue is limited in bytes rather than in objects. The sender
//! keeps the count, and the receiver reports the size of each object that it takes out.

use std::sync::mpsc;

use super::object::TapeObject;

/// The memory that an object is taken to need besides its data.
const OVERHEAD_BYTES: u64 = 64;

/// Returns the memory that an object needs while it is in the queue.
fn memory_bytes(object: &TapeObject) -> u64 {
    object.data_bytes() + OVERHEAD_BYTES
}

/// The end of the queue into which objects are put.
pub(super) struct Sender {
    objects: mpsc::Sender<TapeObject>,
    /// The size of each object that the receiver has taken out.
    freed_bytes: mpsc::Receiver<u64>,
    /// The size of the objects in the queue, as far as the sender knows.
    queued_bytes: u64,
    max_bytes: u64,
}

/// The end of the queue from which objects are taken. It iterates until the sender is dropped.
pub(super) struct Receiver {
    objects: mpsc::Receiver<TapeObject>,
    freed_bytes: mpsc::Sender<u64>,
}

/// The error for sending to a queue whose receiver has been dropped.
#[derive(Debug)]
pub(super) struct Disconnected;

/// Makes a queue that blocks its sender only while it holds more than `max_bytes`.
pub(super) fn bounded(max_bytes: u64) -> (Sender, Receiver) {
    let (object_sender, object_receiver) = mpsc::channel();
    let (freed_sender, freed_receiver) = mpsc::channel();
    let sender =
        Sender { objects: object_sender, freed_bytes: freed_receiver, queued_bytes: 0, max_bytes };
    let receiver = Receiver { objects: object_receiver, freed_bytes: freed_sender };
    (sender, receiver)
}

impl Sender {
    /// Adds an object to the queue, and then waits until the queue is within its limit.
    pub fn send(&mut self, object: TapeObject) -> Result<(), Disconnected> {
        self.queued_bytes += memory_bytes(&object);
        self.objects.send(object).map_err(|_| Disconnected)?;

        self.queued_bytes -= self.freed_bytes.try_iter().sum::<u64>();
        while self.queued_bytes > self.max_bytes {
            self.queued_bytes -= self.freed_bytes.recv().map_err(|_| Disconnected)?;
        }
        Ok(())
    }
}

impl Iterator for Receiver {
    type Item = TapeObject;

    fn next(&mut self) -> Option<TapeObject> {
        let object = self.objects.recv().ok()?;
        // This fails only if the sender has been dropped, and then nobody needs the count.
        let _ = self.freed_bytes.send(memory_bytes(&object));
        Some(object)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_drive_goes_on_while_nothing_is_taken_until_the_queue_is_full() {
        let (mut sender, mut receiver) = bounded(10 * (1000 + OVERHEAD_BYTES));
        for _ in 0..10 {
            sender.send(TapeObject::Block(vec![0; 1000])).unwrap();
        }
        std::thread::scope(|scope| {
            let eleventh = scope.spawn(move || sender.send(TapeObject::Mark));
            assert_eq!(receiver.by_ref().count(), 11);
            assert!(eleventh.join().unwrap().is_ok());
        });
    }
}
