//! Where a read's indices came from.
//!
//! Observed: one or two indices with qualities. Hidden: the origin, which is a listed library, an
//! unlisted one, a hop (two listed indices that no library pairs, each as common as it is among
//! the libraries), or noise (random bases in place of either index or both). Given the origin,
//! bases are independent, and each wrong base has a third of the error rate of its quality
//! (Renaud 2016, equation 4.1, which misprints that third).
//!
//! A fit is a likelihood over that of the read's own sequence, so it is at most 1.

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

/// The weights of the origins that are no library.
#[derive(Clone, Copy, Default)]
pub struct Faults {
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
    faults: Faults,
    /// Each index's share of the listed libraries' reads.
    usage: [Vec<f64>; 2],
    /// The prior of all the origins that hold each index.
    load: [Vec<f64>; 2],
    first_floor: f64,
    /// The share of hops that land on no library.
    pub visible_hops: f64,
}

/// A thread's room to work in.
#[derive(Default)]
pub struct Workspace {
    pub hits: [Vec<Hit>; 2],
    /// After [`Model::weigh`], each `fit` is its library's posterior.
    pub fits: Vec<Fit>,
}

/// The posterior of the origins that are no library.
pub struct Posterior {
    pub faults: Faults,
    /// How much likelier the read is under the model than as random bases.
    pub against_chance: f64,
}

impl Model {
    /// Shares and faults may be counts.
    pub fn new(design: Design, errors: [ErrorRates; 2], shares: &[f64], faults: Faults) -> Self {
        let total = shares.iter().chain(&faults.noise).sum::<f64>() + faults.hopped;
        let listed = || {
            design
                .libraries
                .iter()
                .zip(shares)
                .filter(|it| it.0.listing.is_some())
        };
        let listed_total: f64 = listed().map(|it| it.1).sum();
        let usage = [0, 1].map(|side| {
            let mut usage = vec![0.0; design.trees[side].indices.len()];
            listed()
                .for_each(|(it, share)| usage[it.indices[side] as usize] += share / listed_total);
            usage
        });
        let mut model = Self {
            design,
            errors,
            shares: shares.iter().map(|share| share / total).collect(),
            faults,
            load: usage.clone(),
            usage,
            first_floor: (TOLERANCE / RARITY / shares.len().max(1) as f64).sqrt(),
            visible_hops: 0.0,
        };
        let hidden = model
            .design
            .libraries
            .iter()
            .map(|it| model.hop_share(it.indices));
        model.visible_hops = (1.0 - hidden.sum::<f64>()).max(0.0);
        model.faults = Faults {
            hopped: faults.hopped / total / model.visible_hops.max(TOLERANCE),
            noise: faults.noise.map(|count| count / total),
        };
        for (side, load) in model.load.iter_mut().enumerate() {
            load.iter_mut()
                .for_each(|it| *it *= model.faults.hopped + model.faults.noise[1 - side]);
            for (library, share) in model.design.libraries.iter().zip(&model.shares) {
                load[library.indices[side] as usize] += share;
            }
        }
        model
    }

    #[inline]
    fn hop_share(&self, indices: [u32; 2]) -> f64 {
        self.usage[0][indices[0] as usize] * self.usage[1][indices[1] as usize]
    }

    pub fn weigh(&self, read: &[Observed; 2], workspace: &mut Workspace) -> Posterior {
        let factors = [
            self.errors[0].factors(&read[0]),
            self.errors[1].factors(&read[1]),
        ];
        let chance = [0, 1].map(|side| factors[side].fit(Default::default()) as f64);
        let mut floors = [self.first_floor; 2];
        let search = |side: usize, floor: f64, workspace: &mut Workspace| {
            self.design.trees[side].search(&factors[side], floor as f32, &mut workspace.hits[side]);
        };
        (0..2).for_each(|side| search(side, floors[side], workspace));
        let (faults, total) = loop {
            let (faults, total) = self.add_up(chance, workspace);
            // An index that was left out fits worse than the floor. The origins that hold it weigh
            // no more than all origins do by the other index alone.
            let by_other = |other: usize| {
                let weight = |hit: &Hit| self.load[other][hit.index as usize] * hit.fit as f64;
                let found: f64 = workspace.hits[other].iter().map(weight).sum();
                found + floors[other] + self.faults.noise[other] * chance[other]
            };
            let left_out = [floors[0] * by_other(1), floors[1] * by_other(0)];
            let side = (left_out[1] > left_out[0]) as usize;
            if left_out[side] <= TOLERANCE * total {
                break (faults, total);
            }
            floors[side] *= (TOLERANCE * total / left_out[side] / 2.0).max(DEEPENING);
            search(side, floors[side], workspace);
        };
        workspace.fits.iter_mut().for_each(|it| it.fit /= total);
        Posterior {
            faults: Faults {
                hopped: faults.hopped / total,
                noise: faults.noise.map(|weight| weight / total),
            },
            against_chance: total / (chance[0] * chance[1]),
        }
    }

    /// Weigh each origin by its prior; also return the sum of all.
    #[inline]
    fn add_up(&self, chance: [f64; 2], workspace: &mut Workspace) -> (Faults, f64) {
        self.design.pair_up(&workspace.hits, &mut workspace.fits);
        let any_listed = [0, 1].map(|side| {
            let weight = |hit: &Hit| self.usage[side][hit.index as usize] * hit.fit as f64;
            workspace.hits[side].iter().map(weight).sum::<f64>()
        });
        let (mut hops, mut libraries) = (any_listed[0] * any_listed[1], 0.0);
        for found in &mut workspace.fits {
            hops -= found.fit * self.hop_share(self.design.libraries[found.library].indices);
            found.fit *= self.shares[found.library];
            libraries += found.fit;
        }
        let noise = [
            chance[0] * any_listed[1],
            any_listed[0] * chance[1],
            chance[0] * chance[1],
        ];
        let faults = Faults {
            hopped: self.faults.hopped * hops.max(0.0),
            noise: [0, 1, 2].map(|kind| self.faults.noise[kind] * noise[kind]),
        };
        (
            faults,
            libraries + faults.hopped + faults.noise.iter().sum::<f64>(),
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
        let (best, found) = listed().max_by(|a, b| a.1.fit.total_cmp(&b.1.fit))?;
        let (mut sample, mut rivals) = (0.0, 0.0);
        for (listing, found) in listed() {
            *(if listing.sample == best.sample {
                &mut sample
            } else {
                &mut rivals
            }) += found.fit;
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
                .max_by(|a, b| a.fit.total_cmp(&b.fit))
                .map(|hit| hit.index)
        };
        Some([best(0)?, best(1)?])
    }

    pub fn is_listed(&self, side: usize, hit: &Hit) -> bool {
        self.usage[side][hit.index as usize] > 0.0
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
