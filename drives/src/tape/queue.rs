//! The blocks that wait between the drive and the disk.

use std::sync::mpsc;

use super::head::Object;

/// What an object takes besides its bytes.
const OVERHEAD: u64 = 64;

fn weight(object: &Object) -> u64 {
    object.bytes() as u64 + OVERHEAD
}

pub(super) struct Sender {
    objects: mpsc::Sender<Object>,
    /// The weight of each object that has been taken out.
    taken: mpsc::Receiver<u64>,
    waiting: std::cell::Cell<u64>,
    most: u64,
}

/// A queue that holds up its sender only while it has more than `most` bytes.
pub(super) fn bounded(most: u64) -> (Sender, impl Iterator<Item = Object> + Send) {
    let ((objects, receiver), (receipts, taken)) = (mpsc::channel(), mpsc::channel());
    // A sender that has gone needs no receipt.
    let receiver =
        receiver.into_iter().inspect(move |object| receipts.send(weight(object)).unwrap_or(()));
    (Sender { objects, taken, waiting: 0.into(), most }, receiver)
}

impl Sender {
    /// Says whether anyone still takes objects.
    pub fn send(&self, object: Object) -> bool {
        let mut waiting = self.waiting.get() + weight(&object);
        let is_sent = self.objects.send(object).is_ok();
        waiting -= self.taken.try_iter().sum::<u64>();
        while waiting > self.most {
            let Ok(weight) = self.taken.recv() else { return false };
            waiting -= weight;
        }
        self.waiting.set(waiting);
        is_sent
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_drive_goes_on_while_nothing_is_taken_until_the_queue_is_full() {
        let (sender, mut receiver) = bounded(10 * (1000 + OVERHEAD));
        assert!((0..10).all(|_| sender.send(Object::Block(vec![0; 1000]))));
        std::thread::scope(|scope| {
            let eleventh = scope.spawn(move || sender.send(Object::Mark));
            assert_eq!(receiver.by_ref().count(), 11);
            assert!(eleventh.join().unwrap());
        });
    }
}
