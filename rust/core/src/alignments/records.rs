//! Every record of a selection, used or not, for a stage that writes them out again.

use rayon::prelude::*;

use super::batch::{BatchDecoder, Decoded, DecodedBatch, Outcome, Part};
use super::{References, Selection, Source};
use crate::dna::N;
use crate::io::bam::{Record, cigar, flag};
use crate::{Monitor, Result};

const RECORDS_A_TASK: usize = 512;

/// A used record's bases, in the order in which it stores them.
#[derive(Default)]
pub struct Placed {
    pub library: u16,
    /// Whether the molecule's 5' end is on the right.
    pub reverse: bool,
    /// The molecule's bases to the read's left and to its right, where that is known.
    pub beyond: [Option<usize>; 2],
    /// The reference under each base; `None` for a clipped or an inserted one.
    pub template: Vec<Option<u8>>,
}

impl Placed {
    fn fill(&mut self, record: Record, decoded: &Decoded) -> Option<&Self> {
        let Decoded {
            outcome: Outcome::Used(used),
            molecule,
        } = decoded
        else {
            return None;
        };
        let hard = |operation: Option<cigar::Operation>| {
            Some(
                operation
                    .filter(|it| it.kind() == cigar::HARD_CLIP)
                    .map_or(0, |it| it.length()),
            )
        };
        self.beyond = [
            hard(record.cigar().next()),
            hard(record.cigar().next_back()),
        ];
        (self.library, self.reverse) = (molecule.outline.library, record.is(flag::REVERSE));
        if let Part::Alone { second } | Part::Mate { second } = used.part {
            let size = record.template_length().unsigned_abs() as usize;
            let is_known = matches!(used.part, Part::Mate { .. }) && size > 0;
            let inner = is_known.then(|| size.saturating_sub(record.reference_span()));
            self.beyond[!self.reverse as usize] = inner;
            self.reverse ^= second;
        }
        // A clip that was carried round the origin has cells too.
        let (start, first) = (record.position() as usize, molecule.outline.start as usize);
        let mut cell = used.circle.map_or(0, |size| (start + size - first) % size);
        self.template.clear();
        for operation in record
            .cigar()
            .filter(|it| it.consumes_read() || it.consumes_reference())
        {
            let cells = cell..cell + operation.length();
            if operation.consumes_read() {
                let aligned = operation.consumes_reference();
                let under = |at| aligned.then(|| *molecule.template.get(at).unwrap_or(&N));
                self.template.extend(cells.clone().map(under));
            }
            cell = if operation.consumes_reference() {
                cells.end
            } else {
                cell
            };
        }
        Some(self)
    }
}

/// `work` runs on all threads, and its results are handed to `take` in the file's order.
pub fn map_records<T: Default + Send>(
    source: &Source,
    selection: &Selection,
    references: References,
    monitor: &Monitor,
    work: impl Fn(Record, Option<&Placed>, &mut T) + Sync,
    mut take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let mut decoder = BatchDecoder::new(source, selection, references, monitor)?;
    let mut decoded = DecodedBatch::default();
    while decoder.next(&mut decoded, monitor)? {
        let (batch, tasks) = (
            decoder.batch(),
            decoded.records().par_chunks_mut(RECORDS_A_TASK),
        );
        let results = tasks.enumerate().map(|(task, some)| {
            let (mut result, mut placed) = (T::default(), Placed::default());
            for (at, one) in (task * RECORDS_A_TASK..).zip(some) {
                if let Outcome::Malformed(cause) = &mut one.outcome {
                    return Err(std::mem::replace(&mut **cause, crate::Error::Interrupted));
                }
                work(batch.get(at), placed.fill(batch.get(at), one), &mut result);
            }
            Ok(result)
        });
        results
            .collect::<Vec<_>>()
            .into_iter()
            .try_for_each(|result| take(result?))?;
    }
    Ok(())
}
