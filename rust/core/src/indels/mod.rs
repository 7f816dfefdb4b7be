//! Insertions and deletions: found in the alignments or known beforehand, then read off anew.
//!
//! An aligner shows a read that ends near an indel with mismatches instead, and places an indel
//! in a repeat where it likes. So each candidate is moved to its leftmost place, the molecules
//! near it are realigned with the candidates made cheap, and only a molecule that spans the whole
//! repeat is taken as evidence for or against.
//!
//! A tract that differs from the guide at several bases may be realigned with gaps that nobody
//! proposed. So the guide then takes the bases of the molecules that cross the tract, the
//! candidates are gathered again, and the molecules there are realigned once more.

use std::collections::BTreeMap;

use rayon::prelude::*;

mod calls;
mod realign;
mod spanning_read;
mod tracts;

pub use calls::{IndelCall, IndelRates};
use realign::realign;
pub use realign::sequence;
pub use spanning_read::SpanningRead;
use tracts::tracts;

use crate::alignments::{GAP, Molecule, MoleculeBuffer, Molecules};
use crate::dna::N;

/// With the reference's, four alleles, as a base has.
const MOST_ALLELES: usize = 3;
pub const MAX_INDEL: usize = 40;
/// A rarer indel is an error of sequencing or PCR.
const LEAST_SHARE: f64 = 0.01;
/// An indel this common beforehand is looked for though no alignment shows it.
const COMMON: f64 = 0.01;
/// An aligner that cannot open a gap still takes a read that passes it by this many bases.
pub const MAPPABLE_OVERHANG: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Indel {
    /// The first deleted base, or the base that the insertion precedes.
    pub position: usize,
    pub deleted: usize,
    pub inserted: Vec<u8>,
}

impl Indel {
    pub fn size(&self) -> usize {
        self.deleted + self.inserted.len()
    }

    pub(super) fn fits(&self, genome: &[u8]) -> bool {
        (1..=MAX_INDEL).contains(&self.size())
            && self.position > 0
            && self.position + self.deleted < genome.len()
            && !self.inserted.contains(&N)
    }

    pub fn leftmost(mut self, genome: &[u8]) -> Self {
        while self.position > 1 && genome[self.position - 1] < N {
            let before = genome[self.position - 1];
            if self.inserted.last() == Some(&before) {
                self.inserted.rotate_right(1);
            } else if self.deleted == 0 || genome[self.position + self.deleted - 1] != before {
                break;
            }
            self.position -= 1;
        }
        self
    }

    /// The first base past the repeat in which the indel could lie anywhere.
    fn repeat_end(&self, genome: &[u8]) -> usize {
        let after = &genome[self.position + self.deleted..];
        let with_unit = self.inserted.iter().chain(&genome[self.position..]);
        let same = with_unit
            .zip(after)
            .take_while(|(one, other)| one == other && **one < N);
        self.position + self.deleted + same.count()
    }
}

/// Each with the molecules that show it, and its frequency beforehand.
type Candidates = BTreeMap<Indel, (u32, f64)>;

/// The indels that start at one position.
#[derive(Clone, Debug)]
pub struct Locus {
    pub position: usize,
    pub repeat_end: usize,
    pub indels: Vec<Indel>,
    /// Of each indel among those known beforehand, or 0.
    pub frequencies: Vec<f64>,
    pub spanning_reads: Vec<SpanningRead>,
    /// Whether any alignment shows one of them.
    shown: bool,
    /// Whether only realigned ends do, so that the aligner may have lost the reads across it.
    pub(super) hidden_from_aligner: bool,
}

/// Realign the molecules of one contig, and return the loci in order with their witnesses.
/// `genome` is the best guess at the bases so far, `depths` the molecules over each. Only the
/// `trusted` molecules can put an indel forward.
pub fn resolve(
    molecules: &mut Molecules,
    genome: &[u8],
    depths: &[u32],
    known: &[(Indel, f64)],
    trusted: impl Fn(usize) -> bool + Sync,
    circular: bool,
) -> Vec<Locus> {
    let mut genome = genome.to_vec();
    let first = propose(molecules, &trusted, &genome, depths, known);
    realign_near(molecules, &genome, &first, &first, circular);

    let crossed = tracts(&first, chosen(molecules, &trusted), &genome);
    let respelled = crossed.into_iter().filter(|tract| tract.spell(&mut genome));
    let respelled: Vec<_> = respelled.map(|tract| tract.span).collect();
    let mut loci = propose(molecules, &trusted, &genome, depths, known);
    let mut changed = Vec::new();
    for locus in &mut loci {
        let old = first.binary_search_by_key(&locus.position, |old| old.position);
        let old = old.ok().map(|number| &first[number]);
        locus.hidden_from_aligner = locus.shown && old.is_some_and(|old| !old.shown);
        let span = respelled.get(respelled.partition_point(|span| span.end <= locus.position));
        let is_new = |indel| old.is_none_or(|old| !old.indels.contains(indel));
        if span.is_some_and(|span| span.start <= locus.position) || locus.indels.iter().any(is_new)
        {
            changed.push(locus.clone());
        }
    }
    realign_near(molecules, &genome, &loci, &changed, circular);

    molecules.sort();
    loci.par_iter_mut().for_each(|locus| {
        let witness = |number| SpanningRead::of(locus, number, &molecules.get(number), &genome);
        let before = molecules.around(locus.position..locus.position);
        locus.spanning_reads = before.filter_map(witness).collect();
    });
    loci
}

fn chosen<'a>(
    molecules: &'a Molecules,
    trusted: &(impl Fn(usize) -> bool + Sync),
) -> impl ParallelIterator<Item = Molecule<'a>> {
    let numbered = molecules.par_iter().enumerate();
    numbered.filter_map(|(number, molecule)| trusted(number).then_some(molecule))
}

/// Realign to `loci` the molecules that touch one of `wanted`. Their order stays.
fn realign_near(
    molecules: &mut Molecules,
    genome: &[u8],
    loci: &[Locus],
    wanted: &[Locus],
    circular: bool,
) {
    let repeats = loci.iter().map(|locus| locus.repeat_end - locus.position);
    let longest_repeat = repeats.max().unwrap_or(0);
    let realigned: Vec<(usize, MoleculeBuffer)> = (molecules.par_iter().enumerate())
        .filter_map(|(number, molecule)| {
            touched(wanted, &molecule, longest_repeat).next()?;
            let near: Vec<_> = touched(loci, &molecule, longest_repeat).collect();
            Some((number, realign(molecule, genome, &near, circular)?))
        })
        .collect();
    for (number, molecule) in &realigned {
        molecules.replace(*number, molecule.view());
    }
}

fn touched<'a>(
    loci: &'a [Locus],
    molecule: &Molecule,
    longest_repeat: usize,
) -> impl Iterator<Item = &'a Locus> + use<'a> {
    let (start, end) = (molecule.start(), molecule.start() + molecule.bases.len());
    let first = loci.partition_point(|locus| locus.position + longest_repeat < start);
    (loci[first..].iter())
        .take_while(move |locus| locus.position <= end)
        .filter(move |locus| locus.repeat_end >= start)
}

/// The indels that are common beforehand, and those in the alignments that their tract allows.
fn propose(
    molecules: &Molecules,
    trusted: &(impl Fn(usize) -> bool + Sync),
    genome: &[u8],
    depths: &[u32],
    known: &[(Indel, f64)],
) -> Vec<Locus> {
    let mut candidates = Candidates::new();
    let gapped = molecules.gapped();
    let gapped = gapped.iter().filter(|(number, _)| trusted(*number));
    let shown = gapped.flat_map(|(_, molecule)| indels_in(molecule));
    for indel in shown.filter(|indel| indel.fits(genome)) {
        candidates.entry(indel.leftmost(genome)).or_default().0 += 1;
    }
    for (indel, frequency) in known.iter().filter(|(indel, _)| indel.fits(genome)) {
        candidates
            .entry(indel.clone().leftmost(genome))
            .or_default()
            .1 += frequency;
    }
    let tracts = tracts(
        &gather(&candidates, genome, depths),
        chosen(molecules, trusted),
        genome,
    );
    candidates.retain(|indel, (_, frequency)| {
        let tract = tracts.get(tracts.partition_point(|tract| tract.span.end <= indel.position));
        *frequency >= COMMON || tract.is_none_or(|tract| !tract.rules_out(indel))
    });
    gather(&candidates, genome, depths)
}

fn gather(candidates: &Candidates, genome: &[u8], depths: &[u32]) -> Vec<Locus> {
    let mut kept: Vec<_> = (candidates.iter())
        .filter(|(indel, (count, frequency))| {
            *frequency >= COMMON
                || *count as f64 >= (LEAST_SHARE * depths[indel.position] as f64).max(1.0)
        })
        .collect();
    kept.sort_by(|(a, of_a), (b, of_b)| {
        (a.position.cmp(&b.position).then(of_b.0.cmp(&of_a.0))).then(of_b.1.total_cmp(&of_a.1))
    });
    let at_one_position = kept.chunk_by(|a, b| a.0.position == b.0.position);
    let loci = at_one_position.map(|all| {
        let best = &all[..all.len().min(MOST_ALLELES)];
        Locus {
            position: best[0].0.position,
            repeat_end: best
                .iter()
                .map(|(indel, _)| indel.repeat_end(genome))
                .fold(0, usize::max),
            indels: best.iter().map(|&(indel, _)| indel.clone()).collect(),
            frequencies: best.iter().map(|(_, (_, frequency))| *frequency).collect(),
            spanning_reads: Vec::new(),
            shown: best[0].1.0 > 0,
            hidden_from_aligner: false,
        }
    });
    loci.collect()
}

fn indels_in<'a>(molecule: &'a Molecule) -> impl Iterator<Item = Indel> + 'a {
    let insertions = molecule
        .insertions
        .chunk_by(|a, b| a.offset == b.offset)
        .map(|run| Indel {
            position: molecule.start() + run[0].offset as usize,
            deleted: 0,
            inserted: run.iter().map(|base| base.base).collect(),
        });
    let starts_gap = |&cell: &usize| cell == 0 || molecule.bases[cell - 1] != GAP;
    let deletions = memchr::memchr_iter(GAP, molecule.bases)
        .filter(starts_gap)
        .map(|cell| Indel {
            position: molecule.start() + cell,
            deleted: molecule.bases[cell..]
                .iter()
                .take_while(|&&base| base == GAP)
                .count(),
            inserted: Vec::new(),
        });
    insertions.chain(deletions)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alignments::Outline;
    use crate::dna::encode;

    const GENOME: &[u8] = b"GATTACAGGCTTAGCACACACATGGTCCATAGGATCCGTA";

    fn resolved(reads: &[(u32, &[u8])]) -> (Molecules, Vec<Locus>) {
        let mut molecules = Molecules::default();
        for &(start, text) in reads {
            let bases: Vec<u8> = text
                .iter()
                .map(|&b| if b == b'-' { GAP } else { crate::dna::code(b) })
                .collect();
            let outline = Outline {
                start,
                ..Outline::default()
            };
            molecules.push(Molecule {
                outline,
                bases: &bases,
                qualities: &vec![35; bases.len()],
                insertions: &[],
            });
        }
        let loci = resolve(
            &mut molecules,
            &encode(GENOME),
            &[3; GENOME.len()],
            &[],
            |_| true,
            false,
        );
        (molecules, loci)
    }

    #[test]
    fn a_read_with_a_neighbouring_indel_is_a_witness_against() {
        let usual = (2, &b"TTACAGGCTTAGCACACA--TGGTCCATAGG"[..]);
        let odd = (3, &b"TACAGGCTTAGCA-ACACATGGTCCATAGG"[..]);
        let (_, loci) = resolved(&[usual, usual, odd]);
        let alleles = |locus: &Locus| {
            locus
                .spanning_reads
                .iter()
                .map(|w| w.allele)
                .collect::<Vec<_>>()
        };
        assert_eq!(
            loci.iter().map(alleles).collect::<Vec<_>>(),
            [[1, 1, 0], [0, 0, 1]]
        );
    }

    #[test]
    fn a_deletion_moves_left_and_is_found_in_a_read_that_hid_it() {
        let shown = (2, &b"TTACAGGCTTAGCACACA--TGGTCCATAGG"[..]);
        let hidden = (3, &b"TACAGGCTTAGCACACATGG"[..]);
        let ends_inside = (4, &b"ACAGGCTTAGCACA"[..]);
        let lacks_it = (5, &GENOME[5..30]);
        let (molecules, loci) = resolved(&[shown, hidden, ends_inside, lacks_it]);
        assert_eq!(
            loci[0].indels,
            [Indel {
                position: 14,
                deleted: 2,
                inserted: vec![]
            }]
        );
        let alleles: Vec<_> = loci[0]
            .spanning_reads
            .iter()
            .map(|w| (w.molecule, w.allele))
            .collect();
        assert_eq!(alleles, [(0, 1), (1, 1), (3, 0)]);
        assert_eq!(molecules.get(1).bases[11..13], [GAP, GAP]);
        assert_eq!(molecules.get(1).bases[13..], encode(&GENOME[16..25]));
    }
}
