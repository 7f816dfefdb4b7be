//! deML's scores and its rule (Renaud 2016, equations 4.1 to 4.5), as its program has them.
//!
//! The candidates are the libraries with either index near the read's. Z0 is the misfit of the
//! best, Z1 the confidence against the others, and Z2 the odds that the indices are mispaired, all
//! as Phred values from the qualities as they stand.

use crate::demux::design::Design;
use crate::demux::index::{CLASSES, Observed, Pattern, UNCALLED, nominal_error};
use crate::demux::model::Choice;
use crate::demux::prefix_tree::{Hit, counting, within};
use crate::demux::tally::Reason;
use crate::dna;

/// Lower qualities count as this, and so does an `N`.
const LEAST_QUALITY: u8 = 2;

#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// In each index.
    pub mismatches: u32,
    pub max_z0: f64,
    pub min_z1: f64,
    pub max_z2: f64,
}

#[derive(Clone, Copy)]
pub struct Scores {
    pub choice: Choice,
    pub z0: f64,
    /// `None` where no other sample is near.
    pub z1: Option<f64>,
    /// `None` where mispairing is the less likely.
    pub z2: Option<f64>,
}

impl Scores {
    pub fn fault(&self, thresholds: &Thresholds) -> Option<Reason> {
        if self.z0 > thresholds.max_z0 {
            Some(Reason::Unlisted)
        } else if self.z1.is_some_and(|z1| z1 < thresholds.min_z1) {
            Some(Reason::Ambiguous)
        } else {
            let mispaired = self.z2.filter(|&z2| z2 > thresholds.max_z2);
            mispaired.map(|_| Reason::Hopped)
        }
    }
}

struct Candidate {
    choice: Choice,
    /// Of each index.
    likelihoods: [f64; 2],
}

impl Candidate {
    fn likelihood(&self) -> f64 {
        self.likelihoods[0] * self.likelihoods[1]
    }
}

pub struct Scorer {
    errors: [f64; CLASSES],
    mismatches: u32,
    hits: Vec<Hit>,
    libraries: Vec<u32>,
    candidates: Vec<Candidate>,
}

impl Scorer {
    pub fn new(mismatches: u32) -> Self {
        let worst = dna::error_probability(LEAST_QUALITY);
        Self {
            errors: std::array::from_fn(|class| nominal_error(class).min(worst)),
            mismatches,
            hits: Vec::new(),
            libraries: Vec::new(),
            candidates: Vec::new(),
        }
    }

    /// The scores of the best library within reach, or of the one `chosen` by another rule.
    pub fn score(
        &mut self,
        design: &Design,
        read: &[Observed; 2],
        chosen: Option<Choice>,
    ) -> Option<Scores> {
        self.find_candidates(design, read, chosen);
        let best = match chosen {
            Some(chosen) => {
                (self.candidates.iter()).find(|it| it.choice.library == chosen.library)?
            }
            None => self.leader(None, Candidate::likelihood)?,
        };
        let all: f64 = self.candidates.iter().map(Candidate::likelihood).sum();
        let rival = |it: &&Candidate| it.choice.listing.sample != best.choice.listing.sample;
        let rivals: f64 = self
            .candidates
            .iter()
            .filter(rival)
            .map(Candidate::likelihood)
            .sum();
        let phred = |probability: f64| -10.0 * probability.log10();
        let mispairing = self
            .mispairing()
            .filter(|&odds| odds > 1.0 && (0..2).all(|side| design.is_indexed_on(side)));
        // Z1 is equation 4.2.
        Some(Scores {
            choice: best.choice,
            z0: phred(best.likelihood()),
            z1: (rivals > 0.0).then(|| phred(rivals / all)),
            z2: mispairing.map(|odds| -phred(odds)),
        })
    }

    fn find_candidates(&mut self, design: &Design, read: &[Observed; 2], chosen: Option<Choice>) {
        self.libraries.clear();
        self.libraries.extend(chosen.map(|it| it.library as u32));
        for side in (0..2).filter(|&side| design.is_indexed_on(side)) {
            let tree = &design.trees[side];
            tree.search(
                &counting(&read[side]),
                within(self.mismatches),
                &mut self.hits,
            );
            for hit in &self.hits {
                let (seen, index) = (read[side].pattern, tree.indices[hit.index as usize]);
                if seen.mismatches(index).total() + seen.wildcards(index).total() <= self.mismatches
                {
                    self.libraries
                        .extend(&design.holders[side][hit.index as usize]);
                }
            }
        }
        self.libraries.sort_unstable();
        self.libraries.dedup();
        self.candidates.clear();
        for library in self.libraries.iter().map(|&it| it as usize) {
            let Some(listing) = design.libraries[library].listing else {
                continue;
            };
            let indices = design.patterns(design.libraries[library].indices);
            self.candidates.push(Candidate {
                choice: Choice {
                    library,
                    listing,
                    sample: 0.0,
                    rivals: 0.0,
                },
                likelihoods: [0, 1].map(|side| self.likelihood(&read[side], indices[side])),
            });
        }
    }

    /// Equation 4.1, which gives a mismatch the whole chance of an error and not a third.
    fn likelihood(&self, read: &Observed, index: Pattern) -> f64 {
        let probability = |position: usize| match read.classes[position] as usize {
            UNCALLED => self.errors[UNCALLED],
            class if read.pattern.at(position) == index.at(position) => 1.0 - self.errors[class],
            class => self.errors[class],
        };
        index.known().map(probability).product()
    }

    /// The highest by `key`, but for one library. Of those that share an index, the best in all.
    fn leader(&self, except: Option<usize>, key: impl Fn(&Candidate) -> f64) -> Option<&Candidate> {
        let others = self
            .candidates
            .iter()
            .filter(|it| Some(it.choice.library) != except);
        others.rev().max_by(|a, b| {
            key(a)
                .total_cmp(&key(b))
                .then(a.likelihood().total_cmp(&b.likelihood()))
        })
    }

    /// Equations 4.4 and 4.5, from the two best of each index: the mean likelihood of the pairings
    /// across libraries over that of the pairings within one.
    fn mispairing(&self) -> Option<f64> {
        let best = |side: usize, except| self.leader(except, |it| it.likelihoods[side]);
        let (one, other) = (best(0, None)?, best(1, None)?);
        let across = |a: &Candidate, b: &Candidate| a.likelihoods[0] * b.likelihoods[1];
        if one.choice.library != other.choice.library {
            return Some(2.0 * across(one, other) / (one.likelihood() + other.likelihood()));
        }
        let except = Some(one.choice.library);
        let wrong = across(one, best(1, except)?) + across(best(0, except)?, one);
        Some(wrong / 2.0 / one.likelihood())
    }
}
