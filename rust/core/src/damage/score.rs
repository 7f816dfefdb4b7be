//! A molecule's score: the log of how much likelier its bases are if it has its library's damage
//! than if it has none. It is PMDtools's (Skoglund et al. 2014), with the library's own rates, and
//! summed over the lengths of the overhangs.

use std::ops::ControlFlow;

use super::evidence::{AlignedBase, Evidence};
use super::sorted::{Sorted, Target, Written};
use super::survey::with_clipped_bases;
use crate::alignments::{MoleculeBuffer, References, Selection, Source, read_molecules};
use crate::deamination::{INTERIOR, Overhangs};
use crate::io::bam::{Record, tags};
use crate::{Monitor, Result};

const TAG: &[u8; 2] = b"DS";

pub struct Scorer<'a> {
    evidence: &'a Evidence,
    overhangs: Overhangs,
    interior: [f64; 2],
}

impl<'a> Scorer<'a> {
    /// The library's rates are those of its ancient molecules, thinned by the `undamaged` share.
    pub fn new(evidence: &'a Evidence, undamaged: f64) -> Self {
        let rates = evidence.rates_among(1.0 - undamaged);
        Self {
            evidence,
            overhangs: Overhangs::usual(&rates),
            interior: rates.map(|rates| rates[INTERIOR]),
        }
    }

    fn score(&self, buffer: &MoleculeBuffer) -> f32 {
        let base_ratios = self
            .evidence
            .base_ratios(&AlignedBase::all(buffer, 0), self.interior);
        self.overhangs
            .ratios(&base_ratios)
            .iter()
            .map(|it| it.max(f32::MIN_POSITIVE).ln())
            .sum()
    }
}

/// Both mates of a pair have their molecule's score. `scorers` are by library.
pub fn write_damaged(
    source: &Source,
    selection: &Selection,
    references: References,
    scorers: &[Scorer],
    min_score: f32,
    target: &Target,
    monitor: &Monitor,
) -> Result<Written> {
    let selection = Selection {
        with_records: true,
        ..with_clipped_bases(selection)
    };
    // A pair comes when its second mate does.
    let (mut sorted, mut written) = (Sorted::create(source, target, false)?, Written::default());
    let (mut fields, mut records, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
    read_molecules(source, &selection, references, monitor, |molecule| {
        let score = scorers[molecule.outline.library as usize].score(molecule);
        if score >= min_score && outcome.is_ok() {
            records.clear();
            for record in Record::all_checked(&molecule.records) {
                fields.clear();
                tags::copy_except(record.tags(), &[TAG], &mut fields);
                tags::push_float(&mut fields, TAG, score);
                record.copy_with(record.flag(), &fields, &mut records);
                written.records += 1;
            }
            outcome = sorted.write(&records, monitor);
        }
        if outcome.is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    })?;
    outcome?;
    sorted.finish(monitor).map(|()| written)
}
