//! The posterior of where a read's indices came from.
//!
//! Observed: one or two indices `x`, with qualities. Hidden: the origin `o`, which is a listed
//! library, an unlisted one, a hop (two listed indices that no library pairs, each as common as it
//! is among the libraries), or noise (random bases in place of either index or both).
//!
//! ```text
//! P(o | x) ∝ share(o) · Π_i (1 - e_i  if x_i is the origin's base, and otherwise  e_i / 3)
//! ```
//!
//! `e_i` is the error rate of the base's quality (Renaud 2016, equation 4.1, which misprints the
//! third). Each `likelihood` is divided by that of the read's own sequence, so it is at most 1.

use super::design::{Design, Fit, Listing};
use super::index::{CLASSES, MAX_INDEX, Observed};
use super::prefix_tree::{Factors, Hit};

/// What a search leaves out is at most about this share of the posterior.
const TOLERANCE: f64 = 0.01;
/// The first search is deep enough for a library this many times rarer than the average.
const RARITY: f64 = 16.0;
/// A search goes at most this much deeper than the last, which is about one more mismatch.
const DEEPENING: f64 = 1e-3;

/// The error rate of each class of base in one index read.
#[derive(Clone)]
pub struct ErrorRates {
    /// The odds of one wrong base against the right one.
    odds: [f32; CLASSES],
}

impl ErrorRates {
    pub fn new(error: impl Fn(usize) -> f64) -> Self {
        let odds = |class| (error(class) / 3.0 / (1.0 - error(class))) as f32;
        Self {
            odds: std::array::from_fn(odds),
        }
    }

    #[inline]
    pub fn factors(&self, index: &Observed) -> Factors {
        let mut mismatch = [1.0; MAX_INDEX];
        for position in index.pattern.known() {
            mismatch[position] = self.odds[index.classes[position] as usize];
        }
        Factors {
            read: index.pattern,
            mismatch,
            wildcard: mismatch.map(|odds| (1.0 + 3.0 * odds) / 4.0),
        }
    }
}

/// The weights of the origins other than a library.
#[derive(Clone, Copy, Default)]
pub struct Artefacts {
    pub hopped: f64,
    /// Noise in the first index only, in the second only, and in both.
    pub noise: [f64; 3],
}

pub struct Model {
    pub design: Design,
    pub errors: [ErrorRates; 2],
    /// Each library's share of all reads.
    shares: Vec<f64>,
    /// Here `hopped` counts hops onto libraries too, which cannot be seen.
    artefacts: Artefacts,
    /// Each index's share of the listed libraries' reads.
    index_shares: [Vec<f64>; 2],
    /// The prior of all the origins that hold each index.
    index_priors: [Vec<f64>; 2],
    first_floor: f64,
    /// The share of hops that land on no library.
    pub visible_hops: f64,
}

/// One thread's buffers.
#[derive(Default)]
pub struct Workspace {
    pub hits: [Vec<Hit>; 2],
    /// After [`Model::infer_origin`], each `likelihood` is its library's posterior.
    pub fits: Vec<Fit>,
}

/// The posterior of the origins other than a library.
pub struct Posterior {
    pub artefacts: Artefacts,
    /// How much likelier the read is under the model than as random bases.
    pub likelihood_ratio: f64,
}

impl Model {
    /// Shares and artefacts may be counts.
    pub fn new(
        design: Design,
        errors: [ErrorRates; 2],
        shares: &[f64],
        artefacts: Artefacts,
    ) -> Self {
        let total = shares.iter().chain(&artefacts.noise).sum::<f64>() + artefacts.hopped;
        let listed = || {
            design
                .libraries
                .iter()
                .zip(shares)
                .filter(|it| it.0.listing.is_some())
        };
        let listed_total: f64 = listed().map(|it| it.1).sum();
        let index_shares = [0, 1].map(|side| {
            let mut index_shares = vec![0.0; design.trees[side].indices.len()];
            listed().for_each(|(it, share)| {
                index_shares[it.indices[side] as usize] += share / listed_total
            });
            index_shares
        });
        let mut model = Self {
            design,
            errors,
            shares: shares.iter().map(|share| share / total).collect(),
            artefacts,
            index_priors: index_shares.clone(),
            index_shares,
            first_floor: (TOLERANCE / RARITY / shares.len().max(1) as f64).sqrt(),
            visible_hops: 0.0,
        };
        let hidden = model
            .design
            .libraries
            .iter()
            .map(|it| model.hop_share(it.indices));
        model.visible_hops = (1.0 - hidden.sum::<f64>()).max(0.0);
        model.artefacts = Artefacts {
            hopped: artefacts.hopped / total / model.visible_hops.max(TOLERANCE),
            noise: artefacts.noise.map(|count| count / total),
        };
        for (side, index_priors) in model.index_priors.iter_mut().enumerate() {
            index_priors
                .iter_mut()
                .for_each(|it| *it *= model.artefacts.hopped + model.artefacts.noise[1 - side]);
            for (library, share) in model.design.libraries.iter().zip(&model.shares) {
                index_priors[library.indices[side] as usize] += share;
            }
        }
        model
    }

    #[inline]
    fn hop_share(&self, indices: [u32; 2]) -> f64 {
        self.index_shares[0][indices[0] as usize] * self.index_shares[1][indices[1] as usize]
    }

    pub fn infer_origin(&self, read: &[Observed; 2], workspace: &mut Workspace) -> Posterior {
        let factors = [
            self.errors[0].factors(&read[0]),
            self.errors[1].factors(&read[1]),
        ];
        let as_random = [0, 1].map(|side| factors[side].likelihood(Default::default()) as f64);
        let mut floors = [self.first_floor; 2];
        let search = |side: usize, floor: f64, workspace: &mut Workspace| {
            self.design.trees[side].search(&factors[side], floor as f32, &mut workspace.hits[side]);
        };
        (0..2).for_each(|side| search(side, floors[side], workspace));
        let (artefacts, total) = loop {
            let (artefacts, total) = self.add_up(as_random, workspace);
            // An index that was left out fits worse than the floor. The origins that hold it weigh
            // no more than all origins do by the other index alone.
            let by_other = |other: usize| {
                let weight = |hit: &Hit| {
                    self.index_priors[other][hit.index as usize] * hit.likelihood as f64
                };
                let found: f64 = workspace.hits[other].iter().map(weight).sum();
                found + floors[other] + self.artefacts.noise[other] * as_random[other]
            };
            let left_out = [floors[0] * by_other(1), floors[1] * by_other(0)];
            let side = (left_out[1] > left_out[0]) as usize;
            if left_out[side] <= TOLERANCE * total {
                break (artefacts, total);
            }
            floors[side] *= (TOLERANCE * total / left_out[side] / 2.0).max(DEEPENING);
            search(side, floors[side], workspace);
        };
        workspace
            .fits
            .iter_mut()
            .for_each(|it| it.likelihood /= total);
        Posterior {
            artefacts: Artefacts {
                hopped: artefacts.hopped / total,
                noise: artefacts.noise.map(|weight| weight / total),
            },
            likelihood_ratio: total / (as_random[0] * as_random[1]),
        }
    }

    /// Weigh each origin by its prior; also return the sum of all.
    #[inline]
    fn add_up(&self, as_random: [f64; 2], workspace: &mut Workspace) -> (Artefacts, f64) {
        self.design.pair_up(&workspace.hits, &mut workspace.fits);
        let any_listed = [0, 1].map(|side| {
            let weight =
                |hit: &Hit| self.index_shares[side][hit.index as usize] * hit.likelihood as f64;
            workspace.hits[side].iter().map(weight).sum::<f64>()
        });
        let (mut hops, mut libraries) = (any_listed[0] * any_listed[1], 0.0);
        for found in &mut workspace.fits {
            hops -= found.likelihood * self.hop_share(self.design.libraries[found.library].indices);
            found.likelihood *= self.shares[found.library];
            libraries += found.likelihood;
        }
        let noise = [
            as_random[0] * any_listed[1],
            any_listed[0] * as_random[1],
            as_random[0] * as_random[1],
        ];
        let artefacts = Artefacts {
            hopped: self.artefacts.hopped * hops.max(0.0),
            noise: [0, 1, 2].map(|kind| self.artefacts.noise[kind] * noise[kind]),
        };
        (
            artefacts,
            libraries + artefacts.hopped + artefacts.noise.iter().sum::<f64>(),
        )
    }

    /// The listed library with the highest weight among `fits`.
    #[inline]
    pub fn best_listed(&self, fits: &[Fit]) -> Option<Choice> {
        let listing = |found: &Fit| self.design.libraries[found.library].listing;
        let listed = || {
            fits.iter()
                .filter_map(|found| Some((listing(found)?, found)))
        };
        let (best, found) = listed().max_by(|a, b| a.1.likelihood.total_cmp(&b.1.likelihood))?;
        let (mut sample, mut rivals) = (0.0, 0.0);
        for (listing, found) in listed() {
            *(if listing.sample == best.sample {
                &mut sample
            } else {
                &mut rivals
            }) += found.likelihood;
        }
        Some(Choice {
            library: found.library,
            listing: best,
            sample,
            rivals,
        })
    }

    /// The best fitting listed index on each side.
    pub fn best_indices(&self, hits: &[Vec<Hit>; 2]) -> Option<[u32; 2]> {
        let best = |side: usize| {
            let listed = hits[side].iter().filter(|hit| self.is_listed(side, hit));
            listed
                .max_by(|a, b| a.likelihood.total_cmp(&b.likelihood))
                .map(|hit| hit.index)
        };
        Some([best(0)?, best(1)?])
    }

    pub fn is_listed(&self, side: usize, hit: &Hit) -> bool {
        self.index_shares[side][hit.index as usize] > 0.0
    }
}

#[derive(Clone, Copy)]
pub struct Choice {
    pub library: usize,
    pub listing: Listing,
    /// The weight of all the libraries of its sample, and of all other samples.
    pub sample: f64,
    pub rivals: f64,
}
