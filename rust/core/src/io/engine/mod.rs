//! The streaming engine of the read stages. It holds all of their parallelism.
//!
//! Every thread of the current rayon pool takes a chunk from a [`Feed`], works on it, and
//! compresses what it wrote. Results are collected, and bytes written, in the feed's order, so
//! they are the same for any number of threads. A thread holds one chunk at a time.
//!
//! ```no_run
//! use adnars_core::io::engine::{self, Packing, Sinks};
//! use adnars_core::io::reads::{Inputs, Source};
//!
//! let monitor = adnars_core::Monitor::default();
//! let inputs = Inputs { reads: "in.fq.gz".into(), ..Inputs::default() };
//! let source = Source::open(&inputs, &monitor)?;
//! let mut sinks = Sinks::none();
//! let long = sinks.create("long.fq.gz".as_ref(), Packing::FAST)?;
//! let mut total = 0;
//! engine::run(
//!     &source,
//!     sinks,
//!     &monitor,
//!     || (),
//!     |_scratch, chunk, output| {
//!         let kept = chunk.templates().filter(|template| template.first.bases.len() > 30);
//!         Ok(kept.map(|template| template.first.write_fastq(output.to(long))).count())
//!     },
//!     |kept| Ok(total += kept),
//! )?;
//! # Ok::<(), adnars_core::Error>(())
//! ```

mod in_order;
mod packer;
mod sinks;
mod stdout;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};

use in_order::InOrder;
use packer::Packer;
pub use packer::Packing;
pub use sinks::{Output, Sink, Sinks};

use crate::{Error, Monitor, Result};

/// Where chunks come from: a [`Source`](super::reads::Source) of reads, or [`Numbers`].
pub trait Feed: Sync {
    type Chunk: Default;

    /// Replace `chunk` with the next, which may be empty. All threads call this at once.
    fn next(&self, chunk: &mut Self::Chunk) -> Option<Turn>;
}

pub struct Turn {
    /// The chunk's place in the feed: from 0, with no gaps.
    pub number: u64,
    /// How many reads to count as progress, or why there is no chunk.
    pub reads: Result<usize>,
}

/// The chunks `0..count`, for a stage that loads or makes its own data, such as tiles.
/// The stage reports its own progress.
pub struct Numbers {
    next: AtomicUsize,
    count: usize,
}

impl Numbers {
    pub fn below(count: usize) -> Self {
        let next = AtomicUsize::new(0);
        Self { next, count }
    }
}

impl Feed for Numbers {
    type Chunk = usize;

    fn next(&self, chunk: &mut usize) -> Option<Turn> {
        *chunk = self.next.fetch_add(1, Relaxed);
        (*chunk < self.count).then_some(Turn {
            number: *chunk as u64,
            reads: Ok(0),
        })
    }
}

/// Stream the whole feed, and finish the sinks.
///
/// `new_worker` makes a thread's own state, such as buffers and counts; all are returned.
/// `work` runs on any thread. `collect` gets its results one at a time, in the feed's order.
/// Of several failures, the one earliest in the feed is returned.
pub fn run<F: Feed, W: Send, T>(
    feed: &F,
    sinks: Sinks,
    monitor: &Monitor,
    new_worker: impl Fn() -> W + Sync,
    work: impl Fn(&mut W, &F::Chunk, &mut Output) -> Result<T> + Sync,
    collect: impl FnMut(T) -> Result<()> + Send,
) -> Result<Vec<W>> {
    let (gatherer, files) = sinks.into_parts();
    let gathering = InOrder::new((gatherer, collect));
    let writing = InOrder::new(files);
    let failure = Mutex::new(None);
    let workers = rayon::broadcast(|_| {
        let stop = || (gathering.close(), writing.close());
        let _on_panic = OnPanic(stop);
        let (mut worker, mut chunk) = (new_worker(), F::Chunk::default());
        let (mut output, mut packer) = (Output::default(), Packer::default());
        while let Some(Turn { number, reads }) = feed.next(&mut chunk) {
            output.clear();
            let worked = reads.and_then(|reads| {
                let result = work(&mut worker, &chunk, &mut output)?;
                monitor.advance(reads).map(|()| result)
            });
            let done = gathering
                .take_turn(number, |(gatherer, collect)| {
                    collect(worked?)?;
                    gatherer.gather(&output, &mut packer.blocks);
                    Ok(())
                })
                .and_then(|()| {
                    packer.pack();
                    writing.take_turn(number, |files| files.write(&packer, monitor))
                });
            if let Err(cause) = done {
                keep_cause(failure.lock().expect("never held in a panic"), cause);
                stop();
                break;
            }
        }
        worker
    });
    if let Some(cause) = failure.into_inner().expect("never held in a panic") {
        return Err(cause);
    }
    sinks::finish(gathering.into_inner().0, writing.into_inner(), monitor)?;
    Ok(workers)
}

/// Threads that are stopped by another's failure report `Interrupted`, which must not hide it.
fn keep_cause(mut kept: MutexGuard<'_, Option<Error>>, cause: Error) {
    if matches!(*kept, None | Some(Error::Interrupted)) {
        *kept = Some(cause);
    }
}

/// Releases the threads that wait for a turn which a panicking thread will never take.
struct OnPanic<F: Fn() -> R, R>(F);

impl<F: Fn() -> R, R> Drop for OnPanic<F, R> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0();
        }
    }
}
