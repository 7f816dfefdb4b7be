//! A stretch of one contig with the molecules on it.

use std::ops::Range;

use crate::alignments::{Molecule, MoleculeBuffer, Molecules};
use crate::deamination::Context;
use crate::dna::N;
use crate::indels::{Indel, Locus};
use crate::pileup::Pileup;

/// What the other samples of a study show.
pub struct StudyPrior {
    /// By site, the probability of each base. The guide is the likeliest.
    pub bases: Vec<[f32; 4]>,
    /// Each with its probability.
    pub indels: Vec<(Indel, f64)>,
}

pub struct Track {
    /// Sorted, and placed relative to `offset`.
    pub molecules: Molecules,
    /// The base expected at each site: the reference's, or a nearer relative's.
    pub guide: Vec<u8>,
    /// Where the guide starts on the contig.
    pub offset: usize,
    /// The sites of the contig that it is there to call. Its molecules may reach further.
    pub own: Range<usize>,
    pub circular: bool,
    /// The candidate indels, once the molecules are realigned.
    pub loci: Vec<Locus>,
    pub study: Option<StudyPrior>,
}

impl Track {
    /// `guide` is the whole contig's. What hangs over the end of a linear one is cut off.
    pub fn new(mut molecules: Molecules, guide: &[u8], own: Range<usize>, circular: bool) -> Self {
        let (offset, end) = molecules
            .iter()
            .fold((own.start, own.end), |(from, to), one| {
                (from.min(one.start()), to.max(one.start() + one.bases.len()))
            });
        if !circular && end > guide.len() {
            let mut kept = Molecules::default();
            for molecule in molecules.iter().filter(|one| one.start() < guide.len()) {
                kept.push(cut(molecule, guide.len() - molecule.start()));
            }
            molecules = kept;
        }
        molecules.shift_left(offset);
        Self {
            molecules,
            guide: guide[offset..end.min(guide.len())].to_vec(),
            offset,
            own,
            circular,
            loci: Vec::new(),
            study: None,
        }
    }

    /// The probability of each base in the genome from which this one diverged.
    pub fn expected(&self, site: usize) -> [f64; 4] {
        match (&self.study, self.guide[site]) {
            (Some(study), _) => study.bases[site].map(f64::from),
            (None, N) => [0.25; 4],
            (None, guide) => std::array::from_fn(|base| (base == guide as usize) as u8 as f64),
        }
    }

    #[inline]
    pub fn context(&self, site: usize) -> Context {
        Context::at(&self.guide, site)
    }

    /// By molecule. Before they are realigned.
    pub fn retain(&mut self, wanted: &[bool]) {
        let all = std::mem::take(&mut self.molecules);
        let kept = all.iter().zip(wanted).filter(|(_, wanted)| **wanted);
        kept.for_each(|(molecule, _)| self.molecules.push(molecule));
    }

    pub fn pileup(&self) -> Pileup<'_> {
        Pileup::new(&self.molecules, self.guide.len())
    }
}

fn cut(mut molecule: Molecule, cells: usize) -> Molecule {
    if cells < molecule.bases.len() {
        let lost = (molecule.bases.len() - cells) as u16;
        molecule.outline.after = molecule.outline.after.saturating_add(lost);
        molecule.bases = &molecule.bases[..cells];
        molecule.qualities = &molecule.qualities[..cells];
        let inside = (molecule.insertions).partition_point(|base| (base.offset as usize) < cells);
        molecule.insertions = &molecule.insertions[..inside];
    }
    molecule
}

/// The part that runs on over the origin of a circle of `size` sites, if any does.
pub(super) fn past_origin(molecule: &MoleculeBuffer, size: usize) -> Option<MoleculeBuffer> {
    let lost = size - molecule.outline.start as usize;
    (lost < molecule.bases.len()).then(|| {
        let mut rest = molecule.clone();
        rest.outline.start = 0;
        rest.outline.before = rest.outline.before.saturating_add(lost as u16);
        rest.bases.drain(..lost);
        rest.qualities.drain(..lost);
        rest.insertions.retain(|base| base.offset as usize > lost);
        (rest.insertions.iter_mut()).for_each(|base| base.offset -= lost as u32);
        rest
    })
}
