//! The sites at which no molecule supports another base than the root's.
//!
//! All that counts at one is the probability that a person has another base and that none of the
//! molecules is that person's. This is what makes a thin contaminant's absence evidence. A read is
//! `r` times likelier with another base: next to zero, unless it shows the transition. With `o_k`
//! for the prior of another base, and `u_k = Π_molecules (1 - π_k + π_k r)`, a site's likelihood is
//!
//! `Π_k (1 - o_k + o_k u_k) + Π_k o_k · (u_all - Π_k u_k)`,
//!
//! where `u_all` has the sum of the people's `π`. It is exact for two people.

use wide::{f32x4, f32x8, f64x4};

use super::background::Reads;
use super::differences::{Difference, running_totals};
use super::lanes::{self, PEOPLE, narrow, widen};
use super::molecule::LibraryParameters;
use crate::deamination::INTERIOR;

/// The probability that another base would have been read as the root's.
pub const MISREAD: f32 = 0.003;
/// The bounds of `ln u`. No read is evidence against another base past this.
const MIN_LOG_RATIO: f32 = -20.0;
/// Nor for it, or the site would be variable.
const MAX_LOG_RATIO: f32 = 8.0;
/// Smaller odds of another base move no molecule.
const NEGLIGIBLE: f64 = 1e-7;
/// The lane of `u_all`.
const ALL: usize = PEOPLE;

/// A value for each site, eight sites at a step.
pub type BySite = Vec<f32x8>;

pub fn by_site(sites: usize, padding: f32, value: impl Fn(usize) -> f32) -> BySite {
    let padded = |site: usize| if site < sites { value(site) } else { padding };
    let eight = |first: usize| f32x8::new(std::array::from_fn(|lane| padded(first + lane)));
    (0..sites).step_by(8).map(eight).collect()
}

#[inline(always)]
pub fn at_site(values: &[f32x8], site: usize) -> f32 {
    values[site / 8].as_array()[site % 8]
}

/// The sum of the logs of values that are between 1e-9 and 1e9.
pub fn sum_of_logs(values: impl Iterator<Item = f32x8>) -> f64 {
    let (mut sum, mut product) = (0.0, f32x8::ONE);
    for (number, value) in (1..).zip(values) {
        product *= value;
        if number % 4 == 0 {
            (sum, product) = (sum + product.ln().reduce_add() as f64, f32x8::ONE);
        }
    }
    sum + product.ln().reduce_add() as f64
}

pub struct Monomorphic {
    /// By person, `u`. It is one at the sites that are not monomorphic.
    unobserved: Vec<BySite>,
    /// `u_all - Π u`.
    excess: BySite,
}

impl Monomorphic {
    /// `probabilities` are each molecule's of being each person's. `is_monomorphic` is a mask.
    pub fn new(
        reads: Reads,
        libraries: &[LibraryParameters],
        is_monomorphic: &BySite,
        people: usize,
        probabilities: impl Fn(usize) -> f32x4 + Sync,
    ) -> Self {
        let log = |molecule: usize, ratios: f32x4| {
            let terms = probabilities(molecule) * (ratios - 1.0);
            (lanes::sources(terms, terms.reduce_add(), 0.0) + 1.0).ln()
        };
        let mut sums =
            (reads.differences).sum_by_site(|molecule| log(molecule, f32x4::splat(MISREAD)));
        (reads.differences).add_by_site(&mut sums, |sum, molecule, difference| {
            let site = difference.site as usize;
            if is_transition(reads, difference) && at_site(is_monomorphic, site).to_bits() != 0 {
                *sum += log(molecule, ratios(reads, libraries, molecule, difference));
            }
        });
        let lane = |lane: usize| -> BySite {
            let logs = by_site(sums.len(), 0.0, |site| sums[site].as_array()[lane]);
            let probability = |(log, &mask): (f32x8, &f32x8)| {
                let log = log.fast_max(f32x8::splat(MIN_LOG_RATIO));
                (mask & log.fast_min(f32x8::splat(MAX_LOG_RATIO))).exp()
            };
            logs.into_iter()
                .zip(is_monomorphic)
                .map(probability)
                .collect()
        };
        let (unobserved, mut excess): (Vec<BySite>, _) =
            ((0..people).map(lane).collect(), lane(ALL));
        for (at, excess) in excess.iter_mut().enumerate() {
            let independent = unobserved.iter().fold(f32x8::ONE, |all, own| all * own[at]);
            *excess = (*excess - independent).fast_min(f32x8::ZERO);
        }
        Self { unobserved, excess }
    }

    /// By site, the likelihood if this person has another base, over that if they have the root's.
    /// `priors` are each person's `o`.
    pub fn ratios(&self, person: usize, priors: &[&BySite]) -> BySite {
        let site = |at: usize| {
            let (mut same, mut all_differ) = (f32x8::ONE, f32x8::ONE);
            for other in (0..priors.len()).filter(|&other| other != person) {
                same *= self.likelihood(other, priors, at);
                all_differ *= priors[other][at];
            }
            let own = self.unobserved[person][at];
            (own + all_differ * self.excess[at] / same).fast_max(own * 1e-3)
        };
        (0..self.excess.len()).map(site).collect()
    }

    /// The log-likelihood of all the sites.
    pub fn log_evidence(&self, priors: &[&BySite]) -> f64 {
        let ratios = self.ratios(0, priors);
        let first =
            (priors[0].iter().zip(ratios)).map(|(&prior, ratio)| marginal_ratio(prior, ratio));
        let other = |person: usize| {
            sum_of_logs((0..self.excess.len()).map(|at| self.likelihood(person, priors, at)))
        };
        sum_of_logs(first) + (1..priors.len()).map(other).sum::<f64>()
    }

    #[inline(always)]
    fn likelihood(&self, person: usize, priors: &[&BySite], at: usize) -> f32x8 {
        marginal_ratio(priors[person][at], self.unobserved[person][at])
    }

    /// Running totals of the posterior odds that each person has another base after all.
    pub fn odds(&self, priors: &[&BySite], is_monomorphic: &BySite) -> Vec<f64x4> {
        let mut odds = vec![f32x4::ZERO; 8 * is_monomorphic.len()];
        for (person, own) in priors.iter().enumerate() {
            let ratios = self.ratios(person, priors);
            for (at, odds) in odds.chunks_exact_mut(8).enumerate() {
                let eight = is_monomorphic[at] & (own[at] * ratios[at] / (1.0 - own[at]));
                for (odds, value) in odds.iter_mut().zip(eight.to_array()) {
                    odds.as_mut_array()[person] = value;
                }
            }
        }
        running_totals(odds.into_iter().map(widen))
    }
}

/// A site's likelihood against that of the root's base, from the prior and the ratio of another.
#[inline(always)]
pub fn marginal_ratio(prior: f32x8, ratio: f32x8) -> f32x8 {
    1.0 - prior + prior * ratio
}

#[inline(always)]
fn is_transition(reads: Reads, difference: &Difference) -> bool {
    difference.seen.base() ^ reads.root[difference.site as usize] as usize == 2
}

/// By person, a read's `r`. It is at their own damage, since the molecule's probabilities know of
/// this very base as a sign of damage.
#[inline(always)]
fn ratios(
    reads: Reads,
    libraries: &[LibraryParameters],
    molecule: usize,
    read: &Difference,
) -> f32x4 {
    let (number, root) = (
        reads.library_of[molecule] as usize,
        reads.root[read.site as usize] as usize,
    );
    let (library, part) = (
        &reads.libraries[number],
        (read.seen.zone() == INTERIOR) as usize,
    );
    let (average, none) = (
        library.average(read.seen),
        library.emission(read.seen, 0.0).to_array()[root],
    );
    let levels = lanes::people(libraries[number].damage[part]);
    average[read.seen.base()] / (levels * (average[root] - none) + none).fast_min(f32x4::ONE)
}

/// The sites' message to a molecule with these probabilities, from the running totals of their
/// [`odds`](Monomorphic::odds). It is exact where one site has most of those odds, or none has
/// much.
#[inline(always)]
pub fn message(
    reads: Reads,
    libraries: &[LibraryParameters],
    molecule: usize,
    totals: &[f64x4],
    people: f32x4,
) -> f32x4 {
    let from = |odds: f64x4, ratios: f32x4| {
        let cavity = narrow(odds).fast_max(f32x4::ZERO) / (people * (ratios - 1.0) + 1.0);
        (cavity * ratios + 1.0) / (cavity + 1.0)
    };
    let matches = reads.differences.sum_over_matches(molecule, totals);
    let mut message = from(matches, f32x4::splat(MISREAD));
    for difference in reads.differences.of(molecule) {
        let odds = totals[difference.site as usize + 1] - totals[difference.site as usize];
        if is_transition(reads, difference) && odds.reduce_add() > NEGLIGIBLE {
            message *= from(odds, ratios(reads, libraries, molecule, difference));
        }
    }
    message.fast_min(f32x4::splat(MAX_LOG_RATIO.exp()))
}
