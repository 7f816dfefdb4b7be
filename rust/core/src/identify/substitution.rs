//! Substitutions at one column of an alignment: F84 (Felsenstein and Churchill 1996), with the
//! column's own base frequencies `pi` and rates `alpha` and `beta`. Over a branch of length `t`
//!
//! `P(b | a) = x [b = a] + y [b in class(a)] pi(b) / pi(class(a)) + z pi(b)`,
//!
//! where `x = exp(-(alpha + beta) t)`, `z = 1 - exp(-beta t)`, `y = 1 - x - z`, and the classes are
//! the purines and the pyrimidines. A base's transition partner has the code `base ^ 2`.

use bytemuck::{Pod, Zeroable};

pub type Bases = [f32; 4];

/// The share of transitions between species, which is lower than within one, as they saturate.
const TRANSITIONS_BETWEEN_SPECIES: f32 = 0.85;
/// The prior of a column's parameters weighs as much as a tree of this length.
const PRIOR_LENGTH: f32 = 0.7;
/// And never less than this share: recent mutations fall even on columns that no species changes.
const LEAST_PRIOR_SHARE: f32 = 0.08;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct SiteModel {
    pub frequencies: Bases,
    alpha: f32,
    beta: f32,
}

/// What parsimony finds at a column.
#[derive(Default)]
pub struct Changes {
    /// The branch length that is spent in each base.
    pub time: Bases,
    pub transitions: f32,
    pub transversions: f32,
}

#[derive(Clone, Copy, Default)]
pub struct Branch {
    same: f32,
    within_class: f32,
    any: f32,
}

impl SiteModel {
    pub fn estimate(changes: &Changes) -> Self {
        let length: f32 = changes.time.iter().sum();
        let prior = (PRIOR_LENGTH / (length + PRIOR_LENGTH)).max(LEAST_PRIOR_SHARE);
        let blend = |found: f32, expected: f32| (1.0 - prior) * found + prior * expected;
        let seen = changes.time.map(|time| time / length);
        let pi: Bases = std::array::from_fn(|base| {
            let other_class = seen[base ^ 1] + seen[base ^ 3];
            let expected = 0.45 * seen[base] + 0.35 * seen[base ^ 2] + 0.1 * other_class;
            blend(seen[base], expected)
        });
        // Each rate is scaled by the share of its events that change the base.
        let (purines, pyrimidines) = (pi[0] + pi[2], pi[1] + pi[3]);
        let within = 2.0 * (pi[0] * pi[2] / purines + pi[1] * pi[3] / pyrimidines);
        let between = 2.0 * purines * pyrimidines;
        Self {
            frequencies: pi,
            alpha: blend(changes.transitions / length, TRANSITIONS_BETWEEN_SPECIES) / within,
            beta: blend(
                changes.transversions / length,
                1.0 - TRANSITIONS_BETWEEN_SPECIES,
            ) / between,
        }
    }

    #[inline]
    pub fn branch(&self, length: f32) -> Branch {
        let any = 1.0 - (-self.beta * length).exp();
        let within_class = (1.0 - any) * (1.0 - (-self.alpha * length).exp());
        Branch {
            same: 1.0 - any - within_class,
            within_class,
            any,
        }
    }

    /// The likelihood of each base at the top of a branch, from that at its foot.
    #[inline]
    pub fn up(&self, branch: Branch, foot: Bases) -> Bases {
        let pi = self.frequencies;
        let sums = [0, 1].map(|base| pi[base] * foot[base] + pi[base + 2] * foot[base + 2]);
        let means = [0, 1].map(|class| sums[class] / (pi[class] + pi[class + 2]));
        let any = branch.any * (sums[0] + sums[1]);
        std::array::from_fn(|a| branch.same * foot[a] + branch.within_class * means[a & 1] + any)
    }

    /// The distribution of the base at the foot of a branch, from that at its top.
    #[inline]
    pub fn down(&self, branch: Branch, top: Bases) -> Bases {
        let pi = self.frequencies;
        let classes = [0, 1].map(|base| (top[base] + top[base + 2]) / (pi[base] + pi[base + 2]));
        std::array::from_fn(|b| {
            branch.same * top[b] + (branch.within_class * classes[b & 1] + branch.any) * pi[b]
        })
    }
}

#[inline]
pub fn product(a: Bases, b: Bases) -> Bases {
    std::array::from_fn(|base| a[base] * b[base])
}

#[inline]
pub fn dot(a: Bases, b: Bases) -> f32 {
    (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])
}

#[inline]
pub fn normalised(a: Bases) -> Bases {
    let scale = 1.0 / dot(a, [1.0; 4]);
    a.map(|value| value * scale)
}

#[inline]
pub fn certain(base: u8) -> Bases {
    std::array::from_fn(|other| (other == base as usize) as u8 as f32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn it_is_a_reversible_markov_process(
            time in prop::array::uniform4(0.01f32..5.0),
            transitions in 0f32..30.0,
            first in 0.001f32..0.3,
            second in 0.001f32..0.3,
        ) {
            let site = SiteModel::estimate(&Changes { time, transitions, transversions: 1.0 });
            let from = |base: u8, length: f32| site.down(site.branch(length), certain(base));
            for (a, b) in (0..16).map(|pair| (pair / 4, pair % 4)) {
                let chance = from(a, first)[b as usize];
                let in_steps = site.down(site.branch(second), from(a, first))[b as usize];
                prop_assert!((in_steps - from(a, first + second)[b as usize]).abs() < 1e-5);
                prop_assert!((site.up(site.branch(first), certain(b))[a as usize] - chance).abs() < 1e-5);
                let back = site.frequencies[b as usize] * from(b, first)[a as usize];
                prop_assert!((site.frequencies[a as usize] * chance - back).abs() < 1e-5);
            }
        }
    }
}
