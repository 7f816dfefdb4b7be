//! What a fitted mixture says of shares: by length, along the genome, and in one library.

use wide::{f32x4, f64x4};

use super::Mixture;
use super::expectation::add_to;
use crate::mito::DISTANT;
use crate::mito::background::{narrow, widen};
use crate::mito::molecule::normalised;
use crate::statistics::curve::{Curve, Interval};
use crate::statistics::fold_in_parts;

pub const LOCAL_EFFECTS: [f32; 12] = [
    -8.0, -5.0, -3.0, -1.7, -0.8, -0.2, 0.2, 0.8, 1.7, 3.0, 5.0, 8.0,
];

/// What a window's molecules say of its own log odds.
#[derive(Clone, Copy, Default)]
pub struct Window {
    /// At each of [`LOCAL_EFFECTS`], against the present one.
    pub log_likelihoods: [f64; LOCAL_EFFECTS.len()],
    /// The people's.
    pub molecules: f64,
}

impl Mixture {
    /// The log-likelihood of the damage given the lengths, which a sweep takes as given. Where
    /// length alone parts the two people, this is all that says which of them is ancient.
    pub fn damage_by_length(&self) -> f64 {
        let (screen, posteriors) = (&*self.screen, self.posteriors());
        let people = |molecule: usize| 1.0 - posteriors[molecule].as_array()[DISTANT];
        let chances = self.map_origins(|_, origin| origin.by_length());
        let mut sums = vec![[f64x4::ZERO, f64x4::splat(1e-9)]; screen.libraries.len()];
        for (molecule, chance) in chances.into_iter().enumerate() {
            let amounts = widen(screen.traits[molecule].amounts * people(molecule));
            let [theirs, all] = &mut sums[screen.members.of[molecule] as usize];
            (*theirs, *all) = (*theirs + amounts * chance as f64, *all + amounts);
        }
        let usual: Vec<f32x4> = sums
            .iter()
            .map(|[theirs, all]| narrow(*theirs / *all))
            .collect();
        // The slopes were fitted to a few alleles, so how far they hold is summed over.
        let logs = self.map_origins(|molecule, origin| {
            let usual = usual[screen.members.of[molecule] as usize];
            let ratios =
                [0.0, 0.25, 0.5, 1.0].map(|strength| origin.damage_by_length(usual, strength));
            f32x4::new(ratios).ln() * people(molecule)
        });
        let logs = logs.into_iter().map(widen).sum::<f64x4>().to_array();
        let top = logs.into_iter().fold(0.0, f64::max);
        top + (logs.iter().map(|log| (log - top).exp()).sum::<f64>() / logs.len() as f64).ln()
    }

    /// `shares` has the contaminant's share of each library's molecules.
    pub fn windows(&self, shares: &[f32]) -> Vec<Window> {
        let factors = LOCAL_EFFECTS.map(f32::exp);
        let part = |molecules: std::ops::Range<usize>| {
            let mut windows = vec![Window::default(); self.screen.windows()];
            for molecule in molecules {
                let origin = self.origin(molecule);
                let posterior = normalised(origin.weights * self.absences[molecule]);
                let share = shares[self.screen.members.of[molecule] as usize];
                let window = &mut windows[self.screen.traits[molecule].window as usize];
                for (sums, some) in window
                    .log_likelihoods
                    .chunks_mut(4)
                    .zip(factors.as_chunks().0)
                {
                    let logs = origin.with_local(posterior, f32x4::new(*some), share).ln();
                    add_to(sums, widen(logs).as_array());
                }
                window.molecules += 1.0 - posterior.to_array()[DISTANT] as f64;
            }
            windows
        };
        fold_in_parts(self.screen.traits.len(), part, |mut sums, part| {
            for (sum, window) in sums.iter_mut().zip(part) {
                add_to(&mut sum.log_likelihoods, &window.log_likelihoods);
                sum.molecules += window.molecules;
            }
            sums
        })
    }

    /// One library's share of bases, given the genomes that all libraries have shown.
    pub fn library_share(&self, library: usize) -> Interval {
        let own = (0..self.screen.traits.len())
            .filter(|&m| self.screen.members.of[m] as usize == library);
        // For each molecule: its contaminant's odds, its alleles' likelihoods, and its people's bases.
        let molecules: Vec<(f64, [f64; 3], f64)> = own
            .map(|molecule| {
                let origin = self.origin(molecule);
                let [own, other, distant, _] =
                    widen(normalised(origin.weights * self.absences[molecule])).to_array();
                let chance = (origin.before_alleles as f64).clamp(1e-12, 1.0 - 1e-7);
                let bases = self.screen.traits[molecule].bases() as f64 * (own + other);
                (
                    chance / (1.0 - chance),
                    [own / (1.0 - chance), other / chance, distant],
                    bases,
                )
            })
            .collect();
        let share_at = |factor: f64| {
            let sums = molecules
                .iter()
                .fold([0.0, 1e-12], |[part, all], (odds, _, bases)| {
                    [
                        part + bases * (1.0 - 1.0 / (1.0 + odds * factor)),
                        all + bases,
                    ]
                });
            sums[0] / sums[1]
        };
        let odds_of = |share: f64| share / (1.0 - share + 1e-9);
        // The share is nearly that of the scaled odds; a few steps make it so.
        let factor_for = |share: f64| {
            (0..4).fold(1.0, |factor, _| {
                factor * odds_of(share) / odds_of(share_at(factor)).max(1e-300)
            })
        };
        let log_likelihood = |share: f64| {
            let factor = factor_for(share);
            let each = |(odds, [own, other, distant], _): &(f64, [f64; 3], f64)| {
                (own + other * odds * factor) / (1.0 + odds * factor) + distant
            };
            molecules
                .chunks(8)
                .map(|some| some.iter().map(each).product::<f64>().ln())
                .sum()
        };
        Curve::over_shares(1.0, log_likelihood).interval()
    }
}
