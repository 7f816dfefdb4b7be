//! leeHom's choice of a length (Renaud 2016, equations 3.1 to 3.10), as its program makes it with
//! `--ancientdna`.
//!
//! Qualities are taken as they stand, and an `N` as a letter. Likelihoods are logs of ratios to
//! that of random bases, which is also the likelihood of a molecule too long to show an end.

use std::f64::consts::{LN_2, LN_10};

use crate::dna::{self, PHRED_OFFSET};
use crate::io::reads::{Read, Template};
use crate::merge::length_prior::LengthPrior;
use crate::merge::mates::{QUALITIES, complement};
use crate::merge::model::Verdict;
use crate::merge::quality::UNIT;

/// The runner-up must be 20 times less likely.
const LEAST_LOG_RATIO: f64 = 2.995_732_273_553_991;
/// So much of each adapter is compared. The program pads a shorter one with bases that always
/// match.
const ADAPTER: usize = 30;
/// With no prior, an overlap must be longer than this, and as many bases must match.
const LEAST_MATCHES: usize = 10;
/// An adapter that scores under [`ADAPTER_CUTOFF`] here is treated as random from here on.
const CUTOFF_POSITION: usize = 10;
/// One in a hundred million.
const ADAPTER_CUTOFF: f64 = -18.420_680_743_952_367;
/// The most that a base can add.
const MAX_BASE_SCORE: f64 = 2.0 * LN_2;
const LEAST_QUALITY: usize = 2;

pub struct LeeHom<'a> {
    adapters: [Vec<u8>; 2],
    /// Without one, each length is as likely as all the longer ones together.
    prior: Option<&'a LengthPrior>,
    /// By quality, for a mismatch and a match.
    against_adapter: [[f64; 2]; QUALITIES],
    against_mate: Box<[[[f64; 2]; QUALITIES]; QUALITIES]>,
}

#[derive(Clone, Copy, Default)]
struct Fit {
    likelihood: f64,
    matches: usize,
}

impl<'a> LeeHom<'a> {
    pub fn new(adapters: [&[u8]; 2], prior: Option<&'a LengthPrior>) -> Self {
        let error = |quality: usize| dna::error_probability(quality.max(LEAST_QUALITY) as u8);
        // Equation 3.6: the probabilities of reading one wrong base, and the right one.
        let probabilities = |quality| [error(quality) / 3.0, 1.0 - error(quality)];
        // Equation 3.9: summed over the four bases that the molecule may have.
        let column = |[wrong, right]: [f64; 2], [their_wrong, their_right]: [f64; 2]| {
            let differ = right * their_wrong + wrong * their_right + 2.0 * wrong * their_wrong;
            [differ, right * their_right + 3.0 * wrong * their_wrong]
        };
        let ratios = |probabilities: [f64; 2]| probabilities.map(|chance| (4.0 * chance).ln());
        let row = |one| {
            std::array::from_fn(|other| ratios(column(probabilities(one), probabilities(other))))
        };
        let padded = |adapter: &[u8]| {
            adapter
                .iter()
                .chain(&[b'N'; ADAPTER])
                .take(ADAPTER)
                .copied()
                .collect()
        };
        Self {
            adapters: adapters.map(padded),
            prior,
            against_adapter: std::array::from_fn(|quality| ratios(probabilities(quality))),
            against_mate: Box::new(std::array::from_fn(row)),
        }
    }

    /// Whether the first read starts with its adapter, whole or less one base.
    pub fn is_dimer(&self, read: &Read) -> bool {
        [0, 1].into_iter().any(|skipped| {
            let scores = (0..read.bases.len()).zip(&self.adapters[0][skipped..]);
            scores
                .map(|(at, &letter)| self.adapter_base(read, at, letter).0)
                .sum::<f64>()
                > 0.0
        })
    }

    /// The last two arguments only save time. The `guess` is tried first, so that the other lengths
    /// are given up sooner. `penalties` are the least that each length loses to mismatches, in
    /// Phred.
    pub fn decide(&self, template: &Template, guess: Option<usize>, penalties: &[u8]) -> Verdict {
        let (first, second) = (&template.first, &template.second.unwrap_or_default());
        let (paired, longest) = (
            template.second.is_some(),
            first.bases.len().max(second.bases.len()),
        );
        let least_matches = if paired && self.prior.is_none() {
            LEAST_MATCHES
        } else {
            1
        };
        let horizon = ((1 + paired as usize) * longest).saturating_sub(least_matches);
        let prior = |score: fn(&LengthPrior, usize) -> i32, length| {
            self.prior
                .map_or(0.0, |prior| score(prior, length) as f64 / UNIT)
        };
        let (mut best, mut runner_up) = (prior(LengthPrior::at_least, horizon), f64::NEG_INFINITY);
        let mut found = None;
        let guess = guess.filter(|&length| length < horizon);
        let others = (0..horizon).filter(|&length| Some(length) != guess);
        for length in guess.into_iter().chain(others) {
            let prior = prior(LengthPrior::exactly, length);
            let floor = best - LEAST_LOG_RATIO - prior;
            let penalty = penalties
                .get(length)
                .map_or(0.0, |&it| it as f64 * LN_10 / 10.0);
            let Some(fit) = self.fit(first, second, length, floor, penalty) else {
                continue;
            };
            let posterior = fit.likelihood + prior;
            runner_up = runner_up.max(posterior.min(best));
            if posterior > best {
                (best, found) = (posterior, Some((length, fit.matches)));
            }
        }
        match found {
            None => Verdict::Longer,
            Some((length, matches))
                if best - runner_up > LEAST_LOG_RATIO && matches >= least_matches =>
            {
                Verdict::Length(length)
            }
            Some(_) => Verdict::Ambiguous,
        }
    }

    /// Equation 3.1, or `None` as soon as it cannot reach `floor`.
    fn fit(
        &self,
        first: &Read,
        second: &Read,
        length: usize,
        floor: f64,
        penalty: f64,
    ) -> Option<Fit> {
        let overlap = length.saturating_sub(second.bases.len())..length.min(first.bases.len());
        let shown = |read: &Read| read.bases.len().saturating_sub(length).min(ADAPTER);
        let mut most_to_come =
            (overlap.len() + shown(first) + shown(second)) as f64 * MAX_BASE_SCORE;
        if most_to_come - penalty < floor {
            return None;
        }
        let mut fit = Fit::default();
        for at in overlap {
            if fit.likelihood + most_to_come < floor {
                return None;
            }
            let (theirs, letter) = (length - 1 - at, second.bases[length - 1 - at]);
            let same = first.bases[at]
                == if letter == b'N' {
                    letter
                } else {
                    complement(letter)
                };
            fit.likelihood +=
                self.against_mate[quality(first, at)][quality(second, theirs)][same as usize];
            fit.matches += same as usize;
            most_to_come -= MAX_BASE_SCORE;
        }
        for (read, adapter) in [first, second].into_iter().zip(&self.adapters) {
            let more = self.adapter(read, length, &adapter[..shown(read)]);
            fit.likelihood += more.likelihood;
            fit.matches += more.matches;
        }
        Some(fit)
    }

    /// Equation 3.4.
    fn adapter(&self, read: &Read, length: usize, adapter: &[u8]) -> Fit {
        let mut fit = Fit::default();
        for (count, &letter) in adapter.iter().enumerate() {
            if count == CUTOFF_POSITION && fit.likelihood < ADAPTER_CUTOFF {
                let usual = (length..length + count)
                    .map(|at| quality(read, at))
                    .sum::<usize>()
                    / count;
                let [mismatch, hit] = self.against_adapter[usual];
                fit.likelihood += (adapter.len() - count) as f64 * (0.75 * mismatch + 0.25 * hit);
                break;
            }
            let (score, same) = self.adapter_base(read, length + count, letter);
            fit.likelihood += score;
            fit.matches += same as usize;
        }
        fit
    }

    fn adapter_base(&self, read: &Read, at: usize, letter: u8) -> (f64, bool) {
        let same = letter == read.bases[at] || letter == b'N';
        (self.against_adapter[quality(read, at)][same as usize], same)
    }
}

fn quality(read: &Read, at: usize) -> usize {
    ((read.qualities[at] - PHRED_OFFSET) as usize).min(QUALITIES - 1)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::merge::mates::Mates;
    use crate::merge::screen::overlap_penalties;

    const ADAPTERS: [&[u8]; 2] = [b"AGATCGGAAGAGCACACGTCTG", b"AGATCGGAAGAGCGTCGTGTAG"];

    proptest! {
        #[test]
        fn neither_a_guess_nor_the_screen_changes_the_verdict(
            molecule in "[ACGT]{0,70}|(AC){5,30}",
            qualities in prop::array::uniform2("[#+5I]{40}"),
            errors in prop::collection::vec(0..40usize, 0..8),
            guess in 0..90usize,
            cycles in prop::array::uniform2(5..=40usize),
        ) {
            let reverse = molecule.bytes().rev().map(complement).collect();
            let mut bases = [molecule.into_bytes(), reverse];
            for (bases, adapter) in bases.iter_mut().zip(ADAPTERS) {
                bases.extend(adapter.iter().chain(&[b'A'; 40]));
            }
            errors.into_iter().for_each(|at| bases[0][at] = b'T');
            let [first, second] = [0, 1].map(|mate| Read {
                bases: &bases[mate][..cycles[mate]],
                qualities: &qualities[mate].as_bytes()[..cycles[mate]],
                ..Read::default()
            });
            let (leehom, second) = (LeeHom::new(ADAPTERS, None), Some(second));
            let template = Template { first, second };
            let (mut mates, mut penalties) = (Mates::new(), Vec::new());
            mates.load(&template, Default::default());
            overlap_penalties(&mates, &mut penalties);
            let plain = leehom.decide(&template, None, &[]);
            prop_assert_eq!(leehom.decide(&template, Some(guess), &penalties), plain);
        }
    }
}
