//! The reads at each variable site, beside what a fitted mixture predicts of them.

use rayon::prelude::*;
use wide::f32x4;

use super::state::Mixture;
use crate::deamination::END_ZONES;
use crate::mito::lanes::{self, DISTANT};

/// The two strands, each by the part of the molecule: near its 5' end, near its 3' end, and inside.
pub const READ_GROUPS: usize = 6;

impl Mixture {
    /// By site and group of reads, and then for each person: the reads of hominins that show the
    /// person's allele where the individual has the other, those that are expected to, and the
    /// variance of that. A site counts by the probability that the two differ there.
    pub fn residuals(&self) -> Vec<[[f32x4; 3]; READ_GROUPS]> {
        let screen = &*self.screen;
        let posteriors: Vec<_> = self.lineages.iter().map(|one| one.posteriors()).collect();
        let site = |number: usize| {
            let site = &screen.variable[number];
            let has = |allele: usize| {
                let probability = |own: &Vec<[f64; 4]>| own[number][site.alleles[allele]] as f32;
                f32x4::new(std::array::from_fn(|k| {
                    posteriors.get(k).map_or(0.0, probability)
                }))
            };
            let theirs = (has(0).as_array()[self.parameters.individual] > 0.5) as usize;
            let differs = has(theirs) * has(1 - theirs).as_array()[self.parameters.individual];
            let in_crowd = screen.population[site.position][site.alleles[theirs]] as f32;
            let mut groups = [[f32x4::ZERO; 3]; READ_GROUPS];
            for cell in &site.cells {
                let origin = self.origin(cell.molecule as usize);
                let posterior = self.posterior(cell.molecule as usize, &origin);
                let expected = (lanes::people(origin.prior) * has(theirs)).reduce_add()
                    + lanes::rest(origin.prior) * in_crowd;
                let shown = expected * cell.average[theirs];
                let shown = shown / (shown + (1.0 - expected) * cell.average[1 - theirs]);
                let weight = differs * (1.0 - posterior.as_array()[DISTANT]);
                let group = 3 * cell.seen.reverse() as usize + cell.seen.zone() / END_ZONES;
                let values = [shown, expected, expected * (1.0 - expected)];
                (0..3).for_each(|at| groups[group][at] += weight * values[at]);
            }
            groups
        };
        (0..screen.variable.len())
            .into_par_iter()
            .map(site)
            .collect()
    }
}
