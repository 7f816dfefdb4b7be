//! The possible contaminants, each as its differences from one root.

use crate::mito::haplotypes::GenomePrior;

/// The base frequencies at the sites where they are not the root's, in order.
pub type Candidate = Vec<(u32, [f32; 4])>;

pub struct Database {
    pub root: Vec<u8>,
    pub candidates: Vec<Candidate>,
}

impl Database {
    /// Every haplogroup of the tree.
    pub fn of_tree(prior: &GenomePrior) -> Self {
        let mut candidates: Vec<Candidate> = vec![Vec::new()];
        let mut changes = prior.changes.iter().peekable();
        for node in 1..prior.parents.len() {
            let mut candidate = candidates[prior.parents[node]].clone();
            while let Some(change) = changes.next_if(|change| change.node == node) {
                candidate.retain(|(site, _)| *site as usize != change.site);
                candidate.push((
                    change.site as u32,
                    std::array::from_fn(|base| (base == change.to) as u8 as f32),
                ));
            }
            candidate.sort_by_key(|(site, _)| *site);
            candidates.push(candidate);
        }
        Self {
            root: prior.root.clone(),
            candidates,
        }
    }

    pub fn frequencies(&self) -> Vec<[f64; 4]> {
        let each = 1.0 / self.candidates.len() as f64;
        let mut frequencies: Vec<[f64; 4]> = self
            .root
            .iter()
            .map(|&root| std::array::from_fn(|base| (base == root as usize) as u8 as f64))
            .collect();
        for &(site, own) in self.candidates.iter().flatten() {
            frequencies[site as usize][self.root[site as usize] as usize] -= each;
            (0..4).for_each(|base| frequencies[site as usize][base] += each * own[base] as f64);
        }
        frequencies
    }
}
