//! Deamination, the one model of damage that every stage uses (after Briggs et al. 2007).
//!
//! Each end of a molecule has a hidden single-stranded overhang, of any length or none. A cytosine
//! in it is deaminated at a high rate, and one in the paired interior at a low rate. The library
//! shows either as C to T or, where it copied the other strand, as G to A. So at a distance `z`
//! from an end
//!
//! `rate(z) = interior + (in_overhang - interior) * P(overhang > z)`.
//!
//! No law is assumed for the overhang's length, nor any kind of library, so the only constraint on
//! the rates is that they never rise inwards ([`fit`]). They are all that one base needs. A whole
//! molecule needs the overhang too, since it makes damage cluster ([`Overhangs`]). Methylated
//! CpG has rates of its own ([`Context`]).

mod context;
pub mod cpg_tally;
mod overhangs;
pub mod tally;

pub use context::{ByContext, Context};
pub use overhangs::{BaseRatios, Overhangs};

use crate::dna::{A, C, G, T};

/// Overhangs seldom reach further.
pub const END_ZONES: usize = 15;
/// The 5' distances, the 3' distances, the interior.
pub const ZONES: usize = 2 * END_ZONES + 1;
pub const INTERIOR: usize = 2 * END_ZONES;
/// The two kinds of change, on the molecule's strand.
pub const DEAMINATIONS: [(usize, usize); 2] = [(C as usize, T as usize), (G as usize, A as usize)];
/// Above what has been measured in the oldest single-stranded libraries.
pub const MOST_DEAMINATION: f64 = 0.85;

/// Rates of C to T and of G to A, by zone.
pub type Deamination = [[f64; ZONES]; 2];

/// From the distances to the 5' and the 3' end.
#[inline]
pub fn zone(distances: [usize; 2]) -> usize {
    match distances {
        [five, three] if five < END_ZONES && five <= three => five,
        [_, three] if three < END_ZONES => END_ZONES + three,
        _ => INTERIOR,
    }
}

/// The prior mean of each rate, and its weight as a pseudo-count of bases.
#[derive(Clone, Copy, Debug)]
pub struct DeaminationPrior {
    pub rates: Deamination,
    pub bases: Deamination,
}

impl Default for DeaminationPrior {
    /// Moderate damage that halves with each base. A handful of reads outweighs it.
    fn default() -> Self {
        let rate = |zone: usize| match zone {
            INTERIOR => 0.01,
            _ => 0.01 + 0.1 * 0.5f64.powi((zone % END_ZONES) as i32),
        };
        Self {
            rates: [std::array::from_fn(rate); 2],
            bases: [[4.0; ZONES]; 2],
        }
    }
}

impl DeaminationPrior {
    /// From a user's profile, with NaN where it says nothing. It was measured on other molecules,
    /// or on few, so it weighs as much as a thin library and a zero in it is not certain.
    pub fn given(rates: Deamination) -> Self {
        const BASES: f64 = 30.0;
        let mut prior = Self::default();
        for (kind, zone) in (0..2 * ZONES).map(|at| (at / ZONES, at % ZONES)) {
            if !rates[kind][zone].is_nan() {
                let (rate, bases) = (&mut prior.rates[kind][zone], &mut prior.bases[kind][zone]);
                *rate = (*rate * *bases + rates[kind][zone] * BASES) / (*bases + BASES);
                *bases += BASES;
            }
        }
        prior
    }
}

/// The posterior rates of one kind, from the bases that it changed and those that it could have.
pub fn fit(
    kind: usize,
    changed: &[f64; ZONES],
    bases: &[f64; ZONES],
    prior: &DeaminationPrior,
) -> [f64; ZONES] {
    let (rates, weights) = (prior.rates[kind], prior.bases[kind]);
    isotonic_rates(
        &std::array::from_fn(|zone| changed[zone] + weights[zone] * rates[zone]),
        &std::array::from_fn(|zone| bases[zone] + weights[zone]),
    )
    .map(|rate| rate.clamp(0.0, MOST_DEAMINATION))
}

/// Rates that never rise from either end to the interior (isotonic regression).
pub fn isotonic_rates(hits: &[f64; ZONES], bases: &[f64; ZONES]) -> [f64; ZONES] {
    let mut rates = [0.0; ZONES];
    let mut interior = [0.0; 2];
    for end in 0..2 {
        let zones = || (end * END_ZONES..(end + 1) * END_ZONES).chain([INTERIOR]);
        let mut pools: Vec<(f64, f64, usize)> = Vec::new();
        for zone in zones() {
            let mut pool = (hits[zone], bases[zone] + 1.0, 1);
            while let Some(last) = pools.pop_if(|last| last.0 / last.1 < pool.0 / pool.1) {
                pool = (pool.0 + last.0, pool.1 + last.1, pool.2 + last.2);
            }
            pools.push(pool);
        }
        let pooled = pools
            .iter()
            .flat_map(|pool| std::iter::repeat_n(pool.0 / pool.1, pool.2));
        zones()
            .zip(pooled)
            .for_each(|(zone, rate)| rates[zone] = rate);
        interior[end] = rates[INTERIOR];
    }
    rates[INTERIOR] = (interior[0] + interior[1]) / 2.0;
    rates
}
