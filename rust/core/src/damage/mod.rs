//! The `damage` stage's pass over the reads. Python turns its counts into rates.

use std::ops::ControlFlow;

use crate::alignments::{ReadCounts, References, Selection, Source, read_molecules};
use crate::deamination::tally::Tally;
use crate::{Monitor, Result};

/// Count the selection's molecules, stopping after about `most`.
pub fn tally(
    source: &Source,
    selection: &Selection,
    references: References,
    min_quality: u8,
    most: u64,
    monitor: &Monitor,
) -> Result<(Tally, ReadCounts)> {
    let (mut tally, mut molecules) = (Tally::default(), 0);
    let counts = read_molecules(source, selection, references, monitor, |molecule| {
        tally.add_buffer(molecule, min_quality);
        molecules += 1;
        if molecules < most {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    })?;
    Ok((tally, counts))
}
