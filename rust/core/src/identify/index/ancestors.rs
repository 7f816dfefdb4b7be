//! What a tree tells of each column. Parsimony (Fitch 1971) counts the changes on each branch and
//! at each column, which give the branch lengths and the column's [`SiteModel`]. Pruning
//! (Felsenstein 1981) then gives the posterior of the base at every node. A gap is missing data.

use rayon::prelude::*;

use super::columns::Members;
use super::genomes::{Genomes, Group};
use super::states::{self, States};
use crate::dna::N;
use crate::identify::substitution::{
    Bases, Branch, Changes, SiteModel, certain, normalised, product,
};
use crate::{Monitor, Result};

const COLUMNS_A_TASK: usize = 256;
/// Most columns are insertions of a few genomes. Where under one node in this many is their
/// ancestor, the other nodes are not inferred, and have the column's frequencies.
const RARE: usize = 5;
/// Added to each branch's changes, so that no length is zero.
const PSEUDOCOUNT: f32 = 0.5;

pub fn infer(
    genomes: &Genomes,
    members: Members,
    parents: Vec<u32>,
    monitor: &Monitor,
) -> Result<Group> {
    let nodes = parents.len() + 1;
    let branch_lengths = branch_lengths(genomes, &members, &parents, monitor)?;
    let tasks = (0..members.columns).into_par_iter().step_by(COLUMNS_A_TASK);
    let parts = tasks.map(|first| {
        monitor.check()?;
        let (mut parsimony, mut pruning) = (Parsimony::default(), Pruning::default());
        let (mut sites, mut states) = (Vec::new(), States::default());
        for (column, row) in (first..).zip(leaves(genomes, &members, first).chunks_mut(nodes)) {
            let site = parsimony.site_model(column, row, &parents, &branch_lengths);
            let mut active: Vec<_> = (0..nodes).filter(|&it| parsimony.leaves[it] > 0).collect();
            let is_rare = active.len() < nodes / RARE;
            if !is_rare {
                active = (0..nodes).collect();
            }
            pruning.posteriors(&site, row, &active, &parents, &branch_lengths);
            match is_rare {
                true => states.push_sparse(row, &active, states::encode(site.frequencies)),
                false => states.push(row),
            }
            sites.push(site);
        }
        Ok((sites, states))
    });
    let mut group = Group::default();
    for (sites, states) in parts.collect::<Result<Vec<_>>>()? {
        group.sites.extend(sites);
        group.states.append(states);
    }
    Ok(Group {
        genomes: members.genomes,
        parents,
        branch_lengths,
        ..group
    })
}

/// One task's columns from `first`, by column and node: the leaves' bases, and `N` for the rest.
fn leaves(genomes: &Genomes, members: &Members, first: usize) -> Vec<u8> {
    let (nodes, end) = (2 * members.genomes.len() - 1, first + COLUMNS_A_TASK);
    let mut rows = vec![N; (end.min(members.columns) - first) * nodes];
    for (leaf, &genome) in members.genomes.iter().enumerate() {
        let span = genomes.span(genome as usize);
        let (codes, columns) = (&genomes.codes[span.clone()], &genomes.columns[span]);
        let [start, end] = [first, end].map(|at| columns.partition_point(|&it| (it as usize) < at));
        (start..end).for_each(|at| rows[(columns[at] as usize - first) * nodes + leaf] = codes[at]);
    }
    rows
}

fn branch_lengths(
    genomes: &Genomes,
    members: &Members,
    parents: &[u32],
    monitor: &Monitor,
) -> Result<Vec<f32>> {
    let none = || vec![[0u32; 2]; parents.len()];
    let tasks = (0..members.columns).into_par_iter().step_by(COLUMNS_A_TASK);
    let counted = tasks.map(|first| {
        monitor.check()?;
        let (mut parsimony, mut counts) = (Parsimony::default(), none());
        let rows = leaves(genomes, members, first);
        for (column, row) in (first..).zip(rows.chunks(parents.len() + 1)) {
            parsimony.branches(column, row, parents, |node, top, foot| {
                counts[node][0] += (top != foot) as u32;
                counts[node][1] += 1;
            });
        }
        Ok(counts)
    });
    let counts = counted.try_reduce(none, |mut sums, counts| {
        let more = counts.as_flattened();
        (sums.as_flattened_mut().iter_mut().zip(more)).for_each(|(sum, count)| *sum += count);
        Ok(sums)
    })?;
    let length =
        |[changes, columns]: [u32; 2]| (changes as f32 + PSEUDOCOUNT) / (columns + 1) as f32;
    Ok(counts.into_iter().map(length).collect())
}

#[derive(Default)]
struct Parsimony {
    /// A bit for each base that a node may have, and none if no leaf below it has a base.
    sets: Vec<u8>,
    /// The leaves below that have a base.
    leaves: Vec<u32>,
    bases: Vec<u8>,
}

impl Parsimony {
    /// Visit each branch that has bases on both sides, with those at its top and its foot.
    fn branches(
        &mut self,
        column: usize,
        states: &[u8],
        parents: &[u32],
        mut visit: impl FnMut(usize, u8, u8),
    ) {
        let Self {
            sets,
            leaves,
            bases,
        } = self;
        sets.clear();
        sets.extend(states.iter().map(|&code| 1 << code & 15));
        leaves.clear();
        leaves.extend(states.iter().map(|&code| (code != N) as u32));
        for (node, &parent) in parents.iter().enumerate() {
            let (own, theirs) = (sets[node], sets[parent as usize]);
            sets[parent as usize] = match own & theirs {
                0 => own | theirs,
                shared => shared,
            };
            leaves[parent as usize] += leaves[node];
        }
        // Ties go to another base at each column, so that no branch is favoured.
        let pick = |set: u8| {
            let mut turns = (column..column + 4).map(|base| base as u8 & 3);
            turns.find(|base| set >> base & 1 == 1).unwrap_or(N)
        };
        let root = parents.len();
        bases.resize(root + 1, N);
        bases[root] = pick(sets[root]);
        for node in (0..root).rev().filter(|&node| leaves[node] > 0) {
            let top = bases[parents[node] as usize];
            let kept = sets[node] >> top & 1 == 1;
            bases[node] = if kept { top } else { pick(sets[node]) };
            if leaves[node] < leaves[root] {
                visit(node, top, bases[node]);
            }
        }
    }

    fn site_model(
        &mut self,
        column: usize,
        states: &[u8],
        parents: &[u32],
        lengths: &[f32],
    ) -> SiteModel {
        // A lone genome has no branch, and its base stands for the column.
        const MOMENT: f32 = 1e-6;
        let mut changes = Changes::default();
        self.branches(column, states, parents, |node, top, foot| {
            changes.time[top as usize] += lengths[node] / 2.0;
            changes.time[foot as usize] += lengths[node] / 2.0;
            changes.transitions += (top ^ foot == 2) as u8 as f32;
            changes.transversions += ((top ^ foot) & 1) as f32;
        });
        match self.bases[parents.len()] {
            N => changes.time = [MOMENT; 4],
            base => changes.time[base as usize] += MOMENT,
        }
        SiteModel::estimate(&changes)
    }
}

#[derive(Default)]
struct Pruning {
    /// The likelihood of the leaves below a node, and then the node's posterior.
    beliefs: Vec<Bases>,
    /// Each branch, and what it passed to the parent.
    messages: Vec<(Branch, Bases)>,
}

impl Pruning {
    /// Replace the `N`s of the `active` nodes with their states. With each, its parent is active.
    fn posteriors(
        &mut self,
        site: &SiteModel,
        states: &mut [u8],
        active: &[usize],
        parents: &[u32],
        lengths: &[f32],
    ) {
        let (Self { beliefs, messages }, root) = (self, parents.len());
        beliefs.resize(root + 1, [1.0; 4]);
        messages.resize(root, Default::default());
        for &node in active {
            beliefs[node] = match states[node] {
                N => [1.0; 4],
                base => certain(base),
            };
        }
        for &node in active.iter().filter(|&&node| node != root) {
            let (branch, parent) = (site.branch(lengths[node]), parents[node] as usize);
            let message = site.up(branch, beliefs[node]).map(|it| it.max(1e-12));
            beliefs[parent] = normalised(product(beliefs[parent], message));
            messages[node] = (branch, message);
        }
        beliefs[root] = normalised(product(beliefs[root], site.frequencies));
        for &node in active.iter().rev() {
            if states[node] != N {
                continue;
            }
            if let Some(&(branch, message)) = messages.get(node) {
                let parent = beliefs[parents[node] as usize];
                let rest = normalised(std::array::from_fn(|base| parent[base] / message[base]));
                beliefs[node] = normalised(product(site.down(branch, rest), beliefs[node]));
            }
            states[node] = states::encode(beliefs[node]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn pruning_agrees_with_listing_every_history(
            leaves in prop::array::uniform3(0u8..5),
            lengths in prop::array::uniform4(0.01f32..0.5),
        ) {
            let (parents, mut states) = ([3, 3, 4, 4], [leaves[0], leaves[1], leaves[2], N, N]);
            let site = Parsimony::default().site_model(0, &states, &parents, &lengths);
            let mut listed = [[0.0; 4]; 5];
            for history in 0..4usize.pow(5) {
                let base = |node: usize| history >> (2 * node) & 3;
                if (0..3).all(|leaf| [N, base(leaf) as u8].contains(&leaves[leaf])) {
                    let step = |node: usize| {
                        let top = certain(base(parents[node] as usize) as u8);
                        site.down(site.branch(lengths[node]), top)[base(node)]
                    };
                    let chance = site.frequencies[base(4)] * (0..4).map(step).product::<f32>();
                    (0..5).for_each(|node| listed[node][base(node)] += chance);
                }
            }
            let mut pruning = Pruning::default();
            pruning.posteriors(&site, &mut states, &[0, 1, 2, 3, 4], &parents, &lengths);
            for (found, listed) in pruning.beliefs.iter().zip(listed.map(normalised)) {
                prop_assert!((0..4).all(|base| (found[base] - listed[base]).abs() < 1e-3));
            }
        }
    }
}
