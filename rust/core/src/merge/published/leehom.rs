//! leeHom's choice of a length (Renaud 2016, equations 3.1 to 3.10), as its program makes it with
//! `--ancientdna`.
//!
//! Qualities are taken as they stand, and an `N` as a letter. Likelihoods are logs of ratios to
//! that of random bases, which is also the likelihood of a molecule too long to show an end.

use std::f64::consts::LN_2;

use crate::dna::{self, PHRED_OFFSET};
use crate::io::reads::{Read, Template};
use crate::merge::length_prior::LengthPrior;
use crate::merge::mates::{QUALITIES, complement};
use crate::merge::model::Verdict;
use crate::merge::quality::UNIT;

/// The runner-up must be 20 times less likely.
const LEAST_LEAD: f64 = 2.995_732_273_553_991;
/// So much of each adapter is compared. The program pads a shorter one with bases that always match.
const ADAPTER: usize = 30;
/// With no prior, an overlap must be longer than this, and as many bases must match.
const LEAST_MATCHES: usize = 10;
/// An adapter that scores under [`HOPELESS`] at this base is taken for random from there on.
const EARLY_LOOK: usize = 10;
/// One in a hundred million.
const HOPELESS: f64 = -18.420_680_743_952_367;
/// The most that a base can add.
const CERTAIN_BASE: f64 = 2.0 * LN_2;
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
        // Equation 3.6: the chances of reading one wrong base, and the right one.
        let chances = |quality| [error(quality) / 3.0, 1.0 - error(quality)];
        // Equation 3.9: summed over the four bases that the molecule may have.
        let column = |[wrong, right]: [f64; 2], [their_wrong, their_right]: [f64; 2]| {
            let differ = right * their_wrong + wrong * their_right + 2.0 * wrong * their_wrong;
            [differ, right * their_right + 3.0 * wrong * their_wrong]
        };
        let ratios = |chances: [f64; 2]| chances.map(|chance| (4.0 * chance).ln());
        let row = |one| std::array::from_fn(|other| ratios(column(chances(one), chances(other))));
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
            against_adapter: std::array::from_fn(|quality| ratios(chances(quality))),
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

    pub fn decide(&self, template: &Template) -> Verdict {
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
        for length in 0..horizon {
            let prior = prior(LengthPrior::exactly, length);
            let Some(fit) = self.fit(first, second, length, best - LEAST_LEAD - prior) else {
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
                if best - runner_up > LEAST_LEAD && matches >= least_matches =>
            {
                Verdict::Length(length)
            }
            Some(_) => Verdict::Ambiguous,
        }
    }

    /// Equation 3.1, or `None` as soon as it cannot reach `floor`.
    fn fit(&self, first: &Read, second: &Read, length: usize, floor: f64) -> Option<Fit> {
        let overlap = length.saturating_sub(second.bases.len())..length.min(first.bases.len());
        let shown = |read: &Read| read.bases.len().saturating_sub(length).min(ADAPTER);
        let mut hope = (overlap.len() + shown(first) + shown(second)) as f64 * CERTAIN_BASE;
        let mut fit = Fit::default();
        for at in overlap {
            if fit.likelihood + hope < floor {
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
            hope -= CERTAIN_BASE;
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
            if count == EARLY_LOOK && fit.likelihood < HOPELESS {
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
