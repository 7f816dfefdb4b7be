//! What is known of a molecule apart from its alleles, and what that shows of a whole library.
//!
//! A part of a molecule (an end, or the interior) is `r` times likelier with its library's average
//! damage than with none. At `d` times that damage it is `1 + (d - 1) u` times as likely as at the
//! average, where `u = 1 - 1 / r` is the part's score. The score has the mean `(d - 1) E[u²]`, so
//! its covariances estimate how damage varies between molecules.

use rayon::prelude::*;

use super::lanes::Each;
use crate::alignments::{Molecule, Molecules};

/// A share may vary from one stretch of this many bases to the next: about a molecule's length.
pub const WINDOW: usize = 64;
/// Lengths are classed by their log, in quarters of a standard deviation about the mean.
pub const LENGTH_CLASSES: usize = 21;
const CLASS_WIDTH: f64 = 0.25;

/// In standard deviations.
#[inline]
pub fn class_length(class: usize) -> f32 {
    (class as f32 - (LENGTH_CLASSES / 2) as f32) * CLASS_WIDTH as f32
}

#[derive(Clone, Copy)]
pub struct Covariates {
    pub window: u16,
    pub length_class: u8,
    pub bases: f32,
    /// The scores of its 5' end, its 3' end and its interior.
    pub damage: [f32; 3],
}

impl Covariates {
    /// `ratios` are each molecule's [`Overhangs::ratios`](crate::deamination::Overhangs::ratios).
    pub fn of_all(molecules: &Molecules, ratios: Vec<[f32; 3]>, sites: usize) -> Vec<Self> {
        let log_length = |molecule: &Molecule| (molecule.bases.len() as f32).ln() as f64;
        // By bases, so that a slope on the length hardly moves the share of bases.
        let mut sums = [0.0; 3];
        for molecule in molecules.iter().step_by(1 + molecules.len() / 50_000) {
            let (bases, value) = (molecule.bases.len() as f64, log_length(&molecule));
            (0..3).for_each(|power| sums[power] += bases * value.powi(power as i32));
        }
        let mean = sums[1] / sums[0];
        let spread = (sums[2] / sums[0] - mean * mean).max(0.0025).sqrt();
        let each = molecules.par_iter().zip(ratios).map(|(molecule, ratios)| {
            let class = (log_length(&molecule) - mean) / (spread * CLASS_WIDTH);
            let class = (class + LENGTH_CLASSES as f64 / 2.0) as usize;
            Self {
                window: ((molecule.start() + molecule.bases.len() / 2) % sites / WINDOW) as u16,
                length_class: class.min(LENGTH_CLASSES - 1) as u8,
                bases: molecule.read_cells() as f32,
                damage: ratios.each(|ratio| 1.0 - 1.0 / ratio),
            }
        });
        each.collect()
    }
}

/// The lengths and the damage of one library's hominin molecules.
#[derive(Clone, Default)]
pub struct CovariateSummary {
    /// By length class: the molecules, and their bases.
    pub lengths: [[f64; 2]; LENGTH_CLASSES],
    /// The molecules that are damaged at both ends, in effect, and those that would be if all
    /// molecules were alike.
    pub doubly_damaged: [f64; 2],
    /// The change in the ends' damage, over its average, for a standard deviation of length; and
    /// the variance of that.
    pub damage_slope: [f64; 2],
}

impl CovariateSummary {
    pub fn of<'a>(molecules: impl Iterator<Item = &'a Covariates> + Clone) -> Self {
        let mut summary = Self::default();
        let values = |covariates: &Covariates| {
            let [five, three, _] = covariates.damage;
            [five, three, class_length(covariates.length_class as usize)].each(f64::from)
        };
        let (mut count, mut sums) = (1e-9, [0.0; 3]);
        for covariates in molecules.clone() {
            let [molecules, bases] = &mut summary.lengths[covariates.length_class as usize];
            (*molecules, *bases) = (*molecules + 1.0, *bases + covariates.bases as f64);
            (0..3).for_each(|at| sums[at] += values(covariates)[at]);
            count += 1.0;
        }
        let (mut squares, mut between_ends, mut with_length) = ([1e-9; 3], 0.0, 0.0);
        for values in molecules.map(values) {
            let centred: [f64; 3] = std::array::from_fn(|at| values[at] - sums[at] / count);
            (0..3).for_each(|at| squares[at] += centred[at] * centred[at]);
            between_ends += centred[0] * centred[1];
            with_length += (centred[0] + centred[1]) * centred[2];
        }
        let by_chance = squares[0] * squares[1] / count.max(1.0);
        let information = (squares[0] + squares[1]) * squares[2] / count.max(1.0);
        summary.doubly_damaged = [(by_chance + between_ends).max(0.0), by_chance];
        summary.damage_slope = [with_length / information, information.recip()];
        summary
    }
}
