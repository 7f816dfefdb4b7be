//! The prior of a person's haplogroup, given those of the people before them.
//!
//! A few haplogroups are common in any one place, so a handler is near the individual far more
//! often than two haplogroups drawn from the whole tree are. Such a handler shows in few alleles.
//! With `d` for the mutations between two haplogroups, and `g` for an earlier person's,
//!
//! `P(h) = (1 - q) / haplogroups + q · mean over g of ρ^d(h, g) / Σ_h' ρ^d(h', g)`.

/// `q` and `ρ`.
#[derive(Clone, Copy, Debug)]
pub struct Kinship {
    pub probability: f64,
    pub decay: f64,
}

pub struct Neighbourhoods {
    probability: f64,
    parents: Vec<usize>,
    /// By node: `ρ^d` to its parent, and the sum of `ρ^d` to all nodes.
    branches: Vec<f64>,
    totals: Vec<f64>,
}

impl Neighbourhoods {
    /// `mutations` has the node of each change of the tree.
    pub fn new(
        kinship: Kinship,
        parents: &[usize],
        mutations: impl Iterator<Item = usize>,
    ) -> Self {
        let mut branches = vec![1.0; parents.len()];
        mutations.for_each(|node| branches[node] *= kinship.decay);
        let mut tree = Self {
            probability: kinship.probability,
            parents: parents.to_vec(),
            branches,
            totals: Vec::new(),
        };
        tree.totals = tree.smoothed(vec![1.0; parents.len()]);
        tree
    }

    /// Each haplogroup's prior over the even one. `earlier` has those people's posteriors of each
    /// clade, whose sum at the root is short of one if they may lie off the tree.
    pub fn prior_ratios(&self, earlier: &[&[f64]]) -> Vec<f64> {
        let (nodes, people) = (self.parents.len(), earlier.len() as f64);
        let (mut weights, mut on_tree) = (vec![0.0; nodes], 0.0);
        for clades in earlier {
            (weights[0], on_tree) = (weights[0] + clades[0], on_tree + clades[0] / people);
            for node in 1..nodes {
                weights[node] += clades[node];
                weights[self.parents[node]] -= clades[node];
            }
        }
        for (weight, total) in weights.iter_mut().zip(&self.totals) {
            *weight = weight.max(0.0) / (total * people.max(1.0));
        }
        let ratio = |near: f64| 1.0 + self.probability * (near * nodes as f64 - on_tree);
        self.smoothed(weights).into_iter().map(ratio).collect()
    }

    /// `Σ_g weights[g] ρ^d(h, g)` for each `h`, by one pass up the tree and one down.
    fn smoothed(&self, mut weights: Vec<f64>) -> Vec<f64> {
        for node in (1..weights.len()).rev() {
            weights[self.parents[node]] += weights[node] * self.branches[node];
        }
        for node in 1..weights.len() {
            let branch = self.branches[node];
            weights[node] += (weights[self.parents[node]] - weights[node] * branch) * branch;
        }
        weights
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_passes_agree_with_the_table_of_distances() {
        // Nodes 2 and 3 are children of 1, and 2 has two mutations.
        let distances = [[0, 1, 3, 2], [1, 0, 2, 1], [3, 2, 0, 3], [2, 1, 3, 0]];
        let kinship = Kinship {
            probability: 0.2,
            decay: 0.5,
        };
        let tree = Neighbourhoods::new(kinship, &[0, 0, 1, 1], [1, 2, 2, 3].into_iter());
        let near = |from: usize, to: usize| {
            let weights = distances[from].map(|distance| 0.5f64.powi(distance));
            weights[to] / weights.iter().sum::<f64>()
        };
        // An earlier person is at node 2 or 3, or off the tree.
        let found = tree.prior_ratios(&[&[0.9, 0.9, 0.6, 0.3]]);
        for node in 0..4 {
            let prior = (1.0 - 0.2 * 0.9) / 4.0 + 0.2 * (0.6 * near(2, node) + 0.3 * near(3, node));
            assert!((found[node] / 4.0 - prior).abs() < 1e-12);
        }
        assert_eq!(tree.prior_ratios(&[]), [1.0; 4]);
    }
}
