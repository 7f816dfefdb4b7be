//! The `damage` stage's pass over the reads. Python turns its counts into rates.

use std::ops::ControlFlow;

use crate::alignments::{ReadCounts, References, Selection, Source, read_molecules};
use crate::deamination::tally::Tally;
use crate::{Monitor, Result};

/// Count the molecules of each selection in turn, stopping after about `most` in all.
pub fn tally(
    source: &Source,
    selections: &[Selection],
    references: References,
    min_quality: u8,
    most: u64,
    monitor: &Monitor,
) -> Result<(Tally, Vec<ReadCounts>)> {
    let (mut tally, mut molecules, mut counts) = (Tally::default(), 0, Vec::new());
    for selection in selections {
        if molecules < most {
            counts.push(read_molecules(
                source,
                selection,
                references,
                monitor,
                |molecule| {
                    tally.add_buffer(molecule, min_quality);
                    molecules += 1;
                    match molecules < most {
                        true => ControlFlow::Continue(()),
                        false => ControlFlow::Break(()),
                    }
                },
            )?);
        }
    }
    Ok((tally, counts))
}
