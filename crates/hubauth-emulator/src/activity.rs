//! Counts the work that may still lead to a message, so that a test can wait for its end instead of sleeping.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

#[derive(Clone, Default)]
pub(crate) struct Activity(Arc<Counts>);

#[derive(Default)]
struct Counts {
    begun: AtomicU64,
    ended: AtomicU64,
}

/// An upstream call, or a test client's frame that is still unread. It ends when it is dropped.
pub(crate) struct Work(Arc<Counts>);

/// A time without work. Two are equal only if no work came between them.
#[derive(PartialEq)]
pub(crate) struct Lull(u64);

impl Activity {
    pub(crate) fn begin(&self) -> Work {
        self.0.begun.fetch_add(1, SeqCst);
        Work(Arc::clone(&self.0))
    }

    /// `None` while work is under way.
    pub(crate) fn lull(&self) -> Option<Lull> {
        // In this order, so that work which begins between the two reads makes them differ.
        let ended = self.0.ended.load(SeqCst);
        let begun = self.0.begun.load(SeqCst);
        (begun == ended).then_some(Lull(begun))
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        self.0.ended.fetch_add(1, SeqCst);
    }
}
