//! Which of a read's alignments to report, if any, and the probability that it is wrong.
//!
//! The prior odds that a read is foreign are 1,000 to 1. Otherwise it starts at any of the
//! reference's `G` places with equal probability. With `LR_j` the likelihood ratio of alignment `j`
//! against foreign DNA,
//!
//! ```text
//! P(place j | read) = LR_j / (Σ_k LR_k + 1000 · G)
//! ```
//!
//! The read is mapped if its best place is 100 times more probable than that it is foreign. Its
//! mapping quality is one minus that posterior, on the Phred scale.

use super::scoring::add_bits;
use super::{Aligner, Alignment};

const FOREIGN_PRIOR_BITS: f32 = 10.0;
const ACCEPTANCE_BITS: f32 = 6.65;
/// One pair in a thousand has a mate that is unreadable, or from elsewhere.
const STRAY_MATE_BITS: f32 = -10.0;
const MAX_MAPPING_QUALITY: f32 = 60.0;
/// Longer molecules form no cluster on a flow cell.
const MAX_MOLECULE: i64 = 1000;
/// Trimming can leave a mate's far end a little past the start of the other.
pub const DOVETAIL: i64 = 10;

#[derive(Clone, Copy)]
pub struct Choice<'a> {
    pub alignment: &'a Alignment,
    pub mapping_quality: u8,
}

/// The fewest bits with which a lone read is mapped.
pub fn least_bits(aligner: &Aligner) -> f32 {
    foreign_bits(aligner) + ACCEPTANCE_BITS
}

/// The same for a read whose mate tells where to look.
pub fn least_mate_bits() -> f32 {
    mate_place_bits() + ACCEPTANCE_BITS
}

fn foreign_bits(aligner: &Aligner) -> f32 {
    aligner.place_bits() + FOREIGN_PRIOR_BITS
}

fn mate_place_bits() -> f32 {
    (MAX_MOLECULE as f32).log2()
}

/// `tie_breaker` is a number drawn from the read, which settles ties the same way in every run.
pub fn choose<'a>(
    aligner: &Aligner,
    found: &'a [Alignment],
    tie_breaker: usize,
) -> Option<Choice<'a>> {
    let best = best_of(found.len(), tie_breaker, |number| found[number].bits)?;
    let against_foreign = found[best].bits - foreign_bits(aligner);
    with_quality(found, best, |number| found[number].bits, against_foreign)
}

/// The molecule's length, if two mates face each other as one molecule's do. The second mate was
/// aligned as its reverse complement, so both lie on one strand.
pub fn molecule_length(aligner: &Aligner, first: &Alignment, second: &Alignment) -> Option<i64> {
    if first.strand != second.strand {
        return None;
    }
    let strand = &aligner.reference.strands[first.strand];
    let offset = strand.fold(second.start - first.start + DOVETAIL) - DOVETAIL;
    let length = offset + second.end - second.start;
    let facing = offset >= -DOVETAIL && length + DOVETAIL >= first.end - first.start;
    (facing && length <= MAX_MOLECULE).then_some(length)
}

pub fn choose_pair<'a>(
    aligner: &Aligner,
    found: [&'a [Alignment]; 2],
    tie_breaker: usize,
) -> [Option<Choice<'a>>; 2] {
    let mut first: Option<Choice> = None;
    [0, 1].map(|mate| {
        let (own, others) = (found[mate], found[1 - mate]);
        let length = |own: &Alignment, other: &Alignment| match mate {
            0 => molecule_length(aligner, own, other),
            _ => molecule_length(aligner, other, own),
        };
        let supports: Vec<_> = (own.iter())
            .map(|own| Support::of(aligner, own, others, length))
            .collect();
        let joint = |number: usize| own[number].bits + supports[number].bits;
        let outside = supports[best_of(own.len(), tie_breaker, joint)?].outside_share;
        let weight = |number: usize| own[number].bits + outside * supports[number].bits;
        // Among equal places, stay with the first mate.
        let beside = |number: usize| first.and_then(|first| length(&own[number], first.alignment));
        let best = best_of(own.len(), tie_breaker, |number| {
            weight(number) + beside(number).map_or(0.0, |_| 1.0)
        })?;
        let alone = own[best].bits - foreign_bits(aligner);
        let together = (alone + supports[best].evidence).min(own[best].bits - mate_place_bits());
        first = with_quality(own, best, weight, alone.max(together));
        first
    })
}

/// A mate's evidence for one place of the read.
struct Support {
    bits: f32,
    /// The share of the mate that lies outside the read: where they overlap, they differ from the
    /// reference in the same way, and count once.
    outside_share: f32,
    /// What it adds to the odds against a foreign molecule.
    evidence: f32,
}

impl Support {
    fn of(
        aligner: &Aligner,
        own: &Alignment,
        others: &[Alignment],
        length: impl Fn(&Alignment, &Alignment) -> Option<i64>,
    ) -> Self {
        let anywhere = others.iter().map(|other| other.bits - aligner.place_bits());
        let mut support = Self {
            bits: STRAY_MATE_BITS + anywhere.fold(0.0, add_bits),
            outside_share: 1.0,
            evidence: 0.0,
        };
        for other in others {
            let Some(length) = length(own, other) else {
                continue;
            };
            let outside = (length - (own.end - own.start)) as f32;
            let outside_share = (outside / (other.end - other.start) as f32).clamp(0.0, 1.0);
            let bits = other.bits - mate_place_bits();
            if bits > support.bits {
                support.outside_share = outside_share;
                support.evidence = outside_share * other.bits - mate_place_bits();
            }
            support.bits = add_bits(support.bits, bits);
        }
        support
    }
}

fn best_of(count: usize, tie_breaker: usize, weight: impl Fn(usize) -> f32) -> Option<usize> {
    let top = (0..count).map(&weight).reduce(f32::max)?;
    let mut ties = (0..count).filter(|&number| weight(number) == top);
    let turn = tie_breaker % ties.clone().count();
    ties.nth(turn)
}

fn with_quality(
    found: &[Alignment],
    best: usize,
    weight: impl Fn(usize) -> f32,
    against_foreign: f32,
) -> Option<Choice<'_>> {
    if against_foreign < ACCEPTANCE_BITS {
        return None;
    }
    let rivals = (0..found.len()).filter(|&number| number != best);
    let wrong =
        (rivals.map(|number| weight(number) - weight(best))).fold(-against_foreign, add_bits);
    let phred = (add_bits(0.0, wrong) - wrong) * 10.0 * std::f32::consts::LOG10_2;
    Some(Choice {
        alignment: &found[best],
        mapping_quality: phred.min(MAX_MAPPING_QUALITY).round() as u8,
    })
}
