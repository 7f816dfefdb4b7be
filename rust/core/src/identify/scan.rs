//! A molecule against every genome of a group at once, as if it came from a near or from a distant
//! relative of that genome. This proposes components, and gives the background of the mixture.

use multiversion::multiversion;

use super::index::Group;
use super::observation::{Likelihoods, Observation};
use super::substitution::dot;

/// The branch lengths to another member of a species, and to another genus.
pub(super) const LENGTHS: [f32; 2] = [0.004, 0.1];
pub(super) const UNITS_PER_NAT: f32 = 16.0;
/// A genome this far behind the best adds nothing to the mean.
const NEGLIGIBLE: i16 = 256;
/// In the mean, a near relative of a genome is no likelier than in a panel of this size. Otherwise
/// the background of a small panel would explain its species as well as they do themselves.
const LEAST_GENOMES: usize = 1000;

/// By length and leaf, the log-likelihood ratio against random bases is `top + score / UNITS_PER_NAT`.
#[derive(Default)]
pub struct Scan {
    pub(super) scores: [Vec<i16>; 2],
    pub(super) tops: [f32; 2],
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
                let by_state = logs.map(|log| ((log - top) * UNITS_PER_NAT).round() as i16);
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
                .map(|behind| (-behind as f32 / UNITS_PER_NAT).exp());
            let log = log_prior + self.tops[level] + best as f32 / UNITS_PER_NAT;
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
