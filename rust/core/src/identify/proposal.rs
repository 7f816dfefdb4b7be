//! The next component to try: the genome whose relative would add most to the mixture.

use multiversion::multiversion;
use rayon::prelude::*;

use super::index::Index;
use super::molecules::Molecules;
use super::scan::{LENGTHS, Scan, UNITS_PER_NAT};
use crate::{Monitor, Result};

/// The numbers of molecules that a new component is tried with.
const SIZES: [usize; 6] = [4, 32, 256, 2048, 16_384, 131_072];
/// A larger size is tried on a share of the molecules that holds this many of its own.
const SAMPLED: usize = 256;

/// The genome whose relative would add most to a mixture.
pub struct Proposal {
    pub group: usize,
    pub leaf: usize,
    pub length: f32,
    pub molecules: usize,
    /// A lower bound on what the log-likelihood would gain, if the molecules were independent.
    pub gain: f32,
}

/// `explained` has, for each molecule, the log of its ratios under the mixture's components, summed
/// with their numbers of molecules as weights.
///
/// A component of `n` molecules gains `sum(log(1 + n ratio / explained)) - n`. The larger of the
/// two terms stands for their sum, so a molecule that is well explained need not be scanned.
pub fn propose(
    index: &Index,
    molecules: &Molecules,
    explained: &[f64],
    monitor: &Monitor,
) -> Result<Option<Proposal>> {
    let stride = |size: usize| (size / SAMPLED).max(1);
    let mut proposals = Vec::new();
    for (number, group) in index.groups.iter().enumerate() {
        let (placed, leaves) = (&molecules.placements[number], group.genomes.len());
        let sizes: Vec<_> = (SIZES.into_iter().filter(|&size| size <= 4 * placed.len())).collect();
        // In whole units, so that the sums are the same in any order.
        let none = || vec![0i64; sizes.len() * 2 * leaves];
        let add = |(mut gains, mut scan): (Vec<i64>, Scan), at: usize| {
            monitor.check()?;
            let (molecule, placement) = &placed[at];
            let mut scanned = false;
            for (&size, gains) in sizes.iter().zip(gains.chunks_mut(2 * leaves)) {
                let to_beat = explained[*molecule as usize] as f32 - (size as f32).ln();
                if !at.is_multiple_of(stride(size)) || placement.scan.best <= to_beat {
                    continue;
                }
                if !std::mem::replace(&mut scanned, true) {
                    scan.score(group, &placement.observations);
                }
                for (level, gains) in gains.chunks_mut(leaves).enumerate() {
                    let lead = (placement.log_prior + scan.tops[level] - to_beat) * UNITS_PER_NAT;
                    add_gains(&scan.scores[level], lead as i32, gains);
                }
            }
            Ok((gains, scan))
        };
        let parts = (0..placed.len()).into_par_iter().with_min_len(256);
        let parts = parts.try_fold(|| (none(), Scan::default()), add);
        let gains = (parts.map(|part| Ok(part?.0))).try_reduce(none, |mut sums, gains| {
            (sums.iter_mut().zip(gains)).for_each(|(sum, gain)| *sum += gain);
            Ok(sums)
        })?;
        let each = gains.into_iter().enumerate().map(|(at, gain)| {
            let size = sizes[at / leaves / 2];
            Proposal {
                group: number,
                leaf: at % leaves,
                length: LENGTHS[at / leaves % 2],
                molecules: size,
                gain: gain as f32 / UNITS_PER_NAT * stride(size) as f32 - size as f32,
            }
        });
        proposals.extend(each.max_by(|a, b| a.gain.total_cmp(&b.gain)));
    }
    Ok((proposals.into_iter()).max_by(|a, b| a.gain.total_cmp(&b.gain)))
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn add_gains(scores: &[i16], lead: i32, gains: &mut [i64]) {
    for (gain, &score) in gains.iter_mut().zip(scores) {
        *gain += (score as i32 + lead).max(0) as i64;
    }
}
