//! A molecule against every genome of a group at once, as if it came from a near or from a distant
//! relative of that genome. This proposes components, and gives the background of the mixture.

use multiversion::multiversion;
use rayon::prelude::*;

use super::index::{Group, Index};
use super::molecules::Molecules;
use super::observation::{Likelihoods, Observation};
use super::substitution::dot;
use crate::{Monitor, Result};

/// The branch lengths to another member of a species, and to another genus.
const LENGTHS: [f32; 2] = [0.004, 0.1];
const UNITS_A_NAT: f32 = 16.0;
/// A genome this far behind the best adds nothing to the mean.
const NEGLIGIBLE: i16 = 256;
/// In the mean, a near relative of a genome is no likelier than in a panel of this size. Otherwise
/// the background of a small panel would explain its species as well as they do themselves.
const LEAST_GENOMES: usize = 1000;
/// The numbers of molecules that a new component is tried with.
const SIZES: [usize; 6] = [4, 32, 256, 2048, 16_384, 131_072];
/// A larger size is tried on a share of the molecules that holds this many of its own.
const SAMPLED: usize = 256;

/// By length and leaf, the log-likelihood ratio against random bases is `top + score / UNITS_A_NAT`.
#[derive(Default)]
pub struct Scan {
    scores: [Vec<i16>; 2],
    tops: [f32; 2],
    states: Vec<u8>,
}

/// Log-likelihood ratios over a group's genomes.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub best: f32,
    /// At the longer length alone.
    pub best_distant: f32,
    pub mean: f32,
}

impl Scan {
    pub fn score(&mut self, group: &Group, observations: &[Observation]) {
        let leaves = group.genomes.len();
        for scores in &mut self.scores {
            scores.clear();
            scores.resize(leaves, 0);
        }
        self.tops = [0.0; 2];
        for &seen in observations {
            let (site, read) = (
                &group.sites[seen.column as usize],
                Likelihoods::usual().of(seen),
            );
            let states = &group.states(seen.column as usize, &mut self.states)[..leaves];
            for (level, length) in LENGTHS.into_iter().enumerate() {
                let [a, c, g, t] = site.up(site.branch(length), read);
                let logs = [a, c, g, t, dot(site.frequencies, read)].map(|it| (4.0 * it).ln());
                let top = logs[seen.forward_base() as usize];
                let by_state = logs.map(|log| ((log - top) * UNITS_A_NAT).round() as i16);
                self.tops[level] += top;
                add_scores(states, by_state, &mut self.scores[level]);
            }
        }
    }

    pub fn best_leaf(&self) -> usize {
        let best = self.scores[0].iter().max();
        (self.scores[0].iter().position(|it| Some(it) == best)).unwrap_or(0)
    }

    /// With `log_prior` added to each.
    pub fn summary(&self, log_prior: f32) -> Summary {
        let [near, far] = [0, 1].map(|level| {
            let scores = &self.scores[level];
            let best = scores.iter().copied().max().unwrap_or(0);
            let behind = scores.iter().map(|score| best.saturating_sub(*score));
            let ratios = (behind.filter(|&behind| behind < NEGLIGIBLE))
                .map(|behind| (-behind as f32 / UNITS_A_NAT).exp());
            let log = log_prior + self.tops[level] + best as f32 / UNITS_A_NAT;
            let genomes = scores.len().max([LEAST_GENOMES, 1][level]);
            (log, ratios.sum::<f32>() / (2 * genomes) as f32)
        });
        let best = near.0.max(far.0);
        let mean = near.1 * (near.0 - best).exp() + far.1 * (far.0 - best).exp();
        Summary {
            best,
            best_distant: far.0,
            mean: best + mean.ln(),
        }
    }
}

/// The last of `by_state` is for a genome whose base is not known.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn add_scores(states: &[u8], by_state: [i16; 5], scores: &mut [i16]) {
    let above = [0, 1, 2, 3].map(|base| by_state[base] - by_state[4]);
    for (score, &state) in scores.iter_mut().zip(states) {
        let pick = |base: u8| -((state == base) as i16) & above[base as usize];
        *score = score.saturating_add(by_state[4] + (pick(0) | pick(1) | pick(2) | pick(3)));
    }
}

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
                    let lead = (placement.log_prior + scan.tops[level] - to_beat) * UNITS_A_NAT;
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
                gain: gain as f32 / UNITS_A_NAT * stride(size) as f32 - size as f32,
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
