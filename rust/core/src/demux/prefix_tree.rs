//! Finds every listed index that fits a read well enough (Renaud 2016, section 4.3.1).
//!
//! deML counts mismatches on its way down. Here each step multiplies by a factor of at most 1,
//! so the same search serves a count and a likelihood.

use multiversion::multiversion;

use super::index::{MAX_INDEX, Observed, Pattern};
use crate::dna;

/// What each position of a read multiplies an index's likelihood by, where the two do not match.
pub struct Factors {
    pub read: Pattern,
    /// Both are 1 where the read has N.
    pub mismatch: [f32; MAX_INDEX],
    pub wildcard: [f32; MAX_INDEX],
}

impl Factors {
    #[inline]
    pub fn likelihood(&self, index: Pattern) -> f32 {
        let mismatches = index.mismatches(self.read).map(|at| self.mismatch[at]);
        let wildcards = index.wildcards(self.read).map(|at| self.wildcard[at]);
        mismatches.product::<f32>() * wildcards.product::<f32>()
    }

    /// No index with this many mismatches, or Ns of the read in their place, fits better.
    #[inline]
    fn best_with(&self, mismatches: u32, length: usize) -> f32 {
        let larger = |a: f32, b: f32| if a > b { a } else { b };
        let (mut first, mut second) = (0.0, 0.0);
        for &factor in &self.mismatch[..length] {
            second = larger(second, if factor < first { factor } else { first });
            first = larger(first, factor);
        }
        (0..mismatches)
            .map(|n| if n == 0 { first } else { second })
            .product()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hit {
    /// The index's number in the tree.
    pub index: u32,
    pub likelihood: f32,
}

#[derive(Clone, Copy)]
enum Link {
    Nothing,
    /// One index alone has this prefix; the rest of it is compared at once.
    Index(u32),
    Branch(u32),
}

#[derive(Clone)]
pub struct PrefixTree {
    pub indices: Vec<Pattern>,
    length: usize,
    root: Link,
    /// A link for each base, and one for the wildcard.
    branches: Vec<[Link; 5]>,
    /// The mismatches between each index and its nearest neighbour.
    spacing: Vec<u32>,
}

impl PrefixTree {
    /// The indices must differ.
    pub fn new(indices: Vec<Pattern>, length: usize) -> Self {
        let mut tree = Self {
            spacing: spacing(&indices),
            indices,
            length,
            root: Link::Nothing,
            branches: Vec::new(),
        };
        tree.root = tree.grow((0..tree.indices.len() as u32).collect(), 0);
        tree
    }

    fn grow(&mut self, members: Vec<u32>, depth: usize) -> Link {
        match members[..] {
            [] => return Link::Nothing,
            [only] => return Link::Index(only),
            _ => {}
        }
        let mut groups: [Vec<u32>; 5] = Default::default();
        for member in members {
            groups[self.indices[member as usize].at(depth)].push(member);
        }
        let links = groups.map(|group| self.grow(group, depth + 1));
        self.branches.push(links);
        Link::Branch(self.branches.len() as u32 - 1)
    }

    /// Replace `hits` with every index whose likelihood is at least `floor`, in order of number.
    #[inline]
    pub fn search(&self, factors: &Factors, floor: f32, hits: &mut Vec<Hit>) {
        hits.clear();
        // Most reads are an index exactly, and too good to be any other.
        let start = match self.exact(factors.read) {
            Some(index) if factors.best_with(self.spacing[index as usize], self.length) < floor => {
                Link::Index(index)
            }
            _ => self.root,
        };
        self.descend(start, 0, 1.0, factors, floor, hits);
        hits.sort_unstable_by_key(|hit| hit.index);
    }

    #[inline]
    fn exact(&self, read: Pattern) -> Option<u32> {
        let (mut link, mut depth) = (self.root, 0);
        loop {
            link = match link {
                Link::Nothing => return None,
                Link::Branch(branch) => self.branches[branch as usize][read.at(depth)],
                Link::Index(index) => {
                    let mut mismatches = self.indices[index as usize].mismatches(read);
                    return mismatches.next().is_none().then_some(index);
                }
            };
            depth += 1;
        }
    }

    fn descend(
        &self,
        link: Link,
        depth: usize,
        likelihood: f32,
        factors: &Factors,
        floor: f32,
        hits: &mut Vec<Hit>,
    ) {
        match link {
            Link::Nothing => {}
            Link::Index(index) => {
                let likelihood = factors.likelihood(self.indices[index as usize]);
                hits.extend((likelihood >= floor).then_some(Hit { index, likelihood }));
            }
            Link::Branch(branch) => {
                let mut fits = [likelihood * factors.mismatch[depth]; 5];
                fits[dna::N as usize] = likelihood * factors.wildcard[depth];
                fits[factors.read.at(depth)] = likelihood;
                for (&link, likelihood) in self.branches[branch as usize].iter().zip(fits) {
                    if likelihood >= floor && !matches!(link, Link::Nothing) {
                        self.descend(link, depth + 1, likelihood, factors, floor, hits);
                    }
                }
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2+popcnt"))]
fn spacing(indices: &[Pattern]) -> Vec<u32> {
    let mut nearest = vec![MAX_INDEX as u32; indices.len()];
    for (number, index) in indices.iter().enumerate() {
        for earlier in 0..number {
            let distance = index.mismatches(indices[earlier]).total();
            nearest[number] = nearest[number].min(distance);
            nearest[earlier] = nearest[earlier].min(distance);
        }
    }
    nearest
}

/// Each mismatch halves the likelihood. The floor of a search with them is [`within`].
pub fn counting(index: &Observed) -> Factors {
    let mut mismatch = [1.0; MAX_INDEX];
    index
        .pattern
        .known()
        .for_each(|position| mismatch[position] = 0.5);
    Factors {
        read: index.pattern,
        mismatch,
        wildcard: [1.0; MAX_INDEX],
    }
}

pub fn within(mismatches: u32) -> f32 {
    0.5f32.powi(mismatches as i32)
}

#[cfg(test)]
mod tests {
    use proptest::collection::{btree_set, vec};
    use proptest::prelude::*;

    use super::*;

    const LENGTH: usize = 7;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::with_cases(3000) })]

        /// Factors are powers of two, so that products are exact in any order.
        #[test]
        fn the_tree_finds_what_an_exhaustive_search_finds(
            listed in prop_oneof![btree_set("[ACGT]{7}", 1..9), btree_set("[ACGTN]{7}", 1..200)],
            copied: prop::sample::Index,
            changes in vec((0..LENGTH, prop::sample::select(&b"ACGTN"[..])), 0..5),
            costs in vec((0..12i32, 0..3i32), LENGTH),
            budget in 0..30i32,
        ) {
            let listed: Vec<_> = listed.iter().map(String::as_bytes).collect();
            let mut read = copied.get(&listed).to_vec();
            changes.iter().for_each(|&(at, letter)| read[at] = letter);
            let cost = |at: usize, letter: u8| match letter {
                _ if read[at] == b'N' || read[at] == letter => 0,
                b'N' => costs[at].1,
                _ => costs[at].0,
            };
            let exhaustive = (0..).zip(&listed).filter_map(|(index, letters)| {
                let total: i32 = (0..LENGTH).map(|at| cost(at, letters[at])).sum();
                (total <= budget).then_some(Hit { index, likelihood: 0.5f32.powi(total) })
            });

            let factor = |letter| std::array::from_fn(|at| 0.5f32.powi(cost(at % LENGTH, letter)));
            let read = Pattern::new(&read, LENGTH);
            let factors = Factors { read, mismatch: factor(b'?'), wildcard: factor(b'N') };
            let patterns = listed.iter().map(|letters| Pattern::new(letters, LENGTH)).collect();
            let mut hits = Vec::new();
            PrefixTree::new(patterns, LENGTH).search(&factors, 0.5f32.powi(budget), &mut hits);
            prop_assert_eq!(hits, exhaustive.collect::<Vec<_>>());
        }
    }
}
