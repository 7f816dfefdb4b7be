//! A molecule's score: the log of how much likelier its bases are if it has its library's damage
//! than if it has none. It is PMDtools's (Skoglund et al. 2014), with the library's own rates, and
//! summed over the lengths of the overhangs.

use std::ops::ControlFlow;

use super::sorted::{Sorted, Target, Written};
use crate::alignments::{MoleculeBuffer, References, Selection, Source, read_molecules};
use crate::base_errors::{Noise, Observation, Table};
use crate::deamination::{DEAMINATIONS, Hints, INTERIOR, MOST_DEAMINATION, Overhangs, ZONES};
use crate::io::bam::{Record, tags};
use crate::{Monitor, Result};

const TAG: &[u8; 2] = b"DS";

pub struct Scorer {
    overhangs: Overhangs,
    interior: [f32; 2],
    /// By what was read and the reference's base.
    hints: Table,
}

impl Scorer {
    /// The library's rates are those of its ancient molecules, thinned by the `undamaged` share.
    pub fn new(noise: &Noise, undamaged: f64) -> Self {
        let own = |rate: f64| (rate / (1.0 - undamaged)).min(MOST_DEAMINATION);
        let rates = noise.deamination.map(|rates| rates.map(own));
        let (chances, mut hints) = (noise.emissions(&[[0.0; ZONES]; 2]), Table::default());
        for seen in Observation::all() {
            for change in DEAMINATIONS {
                let [from, to] = [change.0, change.1].map(|base| seen.on_molecule(base));
                hints[seen][from] = chances[seen][to] / chances[seen][from] - 1.0;
            }
        }
        Self {
            overhangs: Overhangs::usual(&rates),
            interior: rates.map(|rates| rates[INTERIOR] as f32),
            hints,
        }
    }

    fn score(&self, buffer: &MoleculeBuffer) -> f32 {
        let (molecule, mut hints) = (
            buffer.view(),
            Hints {
                interior: 1.0,
                ..Hints::default()
            },
        );
        for (cell, &truth) in buffer.template.iter().enumerate() {
            let Some(seen) = Observation::at(&molecule, cell) else {
                continue;
            };
            let hint = *self.hints[seen].get(truth as usize).unwrap_or(&0.0) as f32;
            let kind = (truth as usize == seen.on_molecule(DEAMINATIONS[1].0)) as usize;
            match seen.zone() {
                INTERIOR => hints.interior *= 1.0 + self.interior[kind] * hint,
                zone => hints.ends[zone][kind] = hint,
            }
        }
        self.overhangs
            .ratios(&hints)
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
        ..selection.clone()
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
