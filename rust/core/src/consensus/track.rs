//! A stretch of one contig with the molecules on it.

use crate::alignments::{Molecule, Molecules, OPEN_END};
use crate::pileup::Pileup;

pub struct Track {
    /// Sorted, and placed relative to the stretch's start.
    pub molecules: Molecules,
    /// The base expected at each site: the reference's, or a nearer relative's.
    pub guide: Vec<u8>,
    pub circular: bool,
    /// Sites of the reference that no genome has.
    pub spacers: Vec<usize>,
}

impl Track {
    /// The stretch starts `offset` bases into the contig, before any of its molecules. What
    /// hangs over the end of a linear stretch is cut off.
    pub fn new(mut molecules: Molecules, guide: Vec<u8>, offset: usize, circular: bool) -> Self {
        let end = offset + guide.len();
        let overhangs = |molecule: Molecule| molecule.start() + molecule.bases.len() > end;
        if !circular && (offset > 0 || molecules.iter().any(overhangs)) {
            let mut moved = Molecules::default();
            for molecule in molecules.iter() {
                if (offset..end).contains(&molecule.start()) {
                    let mut kept = cut(molecule, end - molecule.start());
                    kept.outline.start -= offset as u32;
                    moved.push(kept);
                }
            }
            molecules = moved;
        }
        Self {
            molecules,
            guide,
            circular,
            spacers: Vec::new(),
        }
    }

    pub fn pileup(&self) -> Pileup<'_> {
        Pileup::new(&self.molecules, self.guide.len())
    }
}

fn cut(mut molecule: Molecule, cells: usize) -> Molecule {
    if cells < molecule.bases.len() {
        molecule.bases = &molecule.bases[..cells];
        molecule.qualities = &molecule.qualities[..cells];
        let inside = (molecule.insertions).partition_point(|base| (base.offset as usize) < cells);
        molecule.insertions = &molecule.insertions[..inside];
        molecule.outline.after = OPEN_END;
    }
    molecule
}
