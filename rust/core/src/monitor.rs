//! The line between a running job and whoever waits for it: progress and log lines out,
//! cancellation in.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

#[derive(Debug, Default)]
pub struct Monitor {
    cancelled: AtomicBool,
    reads: AtomicU64,
    log: Mutex<Vec<String>>,
}

impl Monitor {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Jobs call this at least a few times a second.
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            return Err(Error::Interrupted);
        }
        Ok(())
    }

    /// Count finished reads, then [`check`](Self::check).
    pub fn advance(&self, reads: usize) -> Result<()> {
        self.reads.fetch_add(reads as u64, Relaxed);
        self.check()
    }

    /// Leave a line for Python's `logging`.
    pub fn log(&self, line: String) {
        self.log.lock().expect("never held in a panic").push(line);
    }

    pub fn take_log(&self) -> Vec<String> {
        std::mem::take(&mut self.log.lock().expect("never held in a panic"))
    }

    pub fn reads(&self) -> u64 {
        self.reads.load(Relaxed)
    }
}
