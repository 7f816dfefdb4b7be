//! The global alignment of two related genomes: a chain of exact matches, and affine gaps (Gotoh
//! 1982) between them.

use rustc_hash::FxHashMap;

use crate::dna::{self, N};

pub const UNALIGNED: u32 = u32::MAX;

const SHORTEST_WORD: u32 = 12;
const CHAIN_LOOKBACK: usize = 64;
/// Relatives have at least this share of their bases in chained matches, and others next to none.
const LEAST_CHAINED: f32 = 0.01;
/// Unrelated sequences align with about 45% of their bases the same.
const LEAST_IDENTITY: f32 = 0.6;
/// A circle that is much shorter than its relative is a fragment, and is not rotated.
const LEAST_WHOLE: f32 = 0.8;
/// A larger stretch with no exact match is not homologous.
const MOST_CELLS: usize = 1 << 23;
const MATCH: i32 = 2;
const TRANSITION: i32 = -1;
const TRANSVERSION: i32 = -3;
const GAP_OPEN: i32 = 11;
const GAP_EXTEND: i32 = 1;
const UNREACHABLE: i32 = i32::MIN / 2;

#[derive(Clone, Copy)]
struct Match {
    target: usize,
    query: usize,
    length: usize,
}

/// The words that a sequence has once, and where.
pub struct Target<'a> {
    codes: &'a [u8],
    width: usize,
    words: FxHashMap<u64, Option<u32>>,
}

impl<'a> Target<'a> {
    pub fn new(codes: &'a [u8]) -> Self {
        let width = (codes.len().max(1).ilog2() / 2 + 5).max(SHORTEST_WORD) as usize;
        let mut words = FxHashMap::with_capacity_and_hasher(codes.len(), Default::default());
        for (at, word) in words_of(codes, width) {
            let entry = words.entry(word).and_modify(|place| *place = None);
            entry.or_insert(Some(at as u32));
        }
        Self {
            codes,
            width,
            words,
        }
    }

    /// Put `query` on the target's strand and, if it is a whole circle, start it at its origin.
    pub fn orient(&self, query: &mut [u8], circular: bool) {
        let rotates = circular && query.len() as f32 >= LEAST_WHOLE * self.codes.len() as f32;
        let mut text = query.repeat(1 + rotates as usize);
        let forward = self.chain(&text);
        dna::reverse_complement(&mut text);
        let mut chain = self.chain(&text);
        if chained(&chain) > chained(&forward) {
            dna::reverse_complement(query);
        } else {
            chain = forward;
        }
        if let Some(first) = chain.first().filter(|_| rotates) {
            let origin = (first.query as i64 - first.target as i64).rem_euclid(query.len() as i64);
            query.rotate_left(origin as usize);
        }
    }

    /// The target's position for each base of `query`; `None` if the two are not relatives.
    pub fn align(&self, query: &[u8]) -> Option<Vec<u32>> {
        let chain = self.chain(query);
        if (chained(&chain) as f32) < LEAST_CHAINED * query.len() as f32 {
            return None;
        }
        let end = Match {
            target: self.codes.len(),
            query: query.len(),
            length: 0,
        };
        let mut positions = vec![UNALIGNED; query.len()];
        let (mut in_target, mut in_query) = (0, 0);
        for next in chain.into_iter().chain([end]) {
            let (target, own) = (in_target..next.target, in_query..next.query);
            gotoh(&self.codes[target], &query[own], |at_target, at_query| {
                positions[in_query + at_query] = (in_target + at_target) as u32;
            });
            for step in 0..next.length {
                positions[next.query + step] = (next.target + step) as u32;
            }
            (in_target, in_query) = (next.target + next.length, next.query + next.length);
        }
        let known = query.iter().zip(&positions).filter(|it| *it.0 != N);
        let same = known
            .clone()
            .filter(|&(code, &at)| self.codes.get(at as usize) == Some(code));
        (same.count() as f32 >= LEAST_IDENTITY * known.count().max(1) as f32).then_some(positions)
    }

    /// The best series of exact matches that run on in both sequences, without overlap.
    fn chain(&self, query: &[u8]) -> Vec<Match> {
        let mut matches: Vec<Match> = Vec::new();
        for (at, word) in words_of(query, self.width) {
            let Some(&Some(target)) = self.words.get(&word) else {
                continue;
            };
            let target = target as usize;
            match matches.last_mut() {
                Some(last) if last.target + at == target + last.query && at <= last.end() => {
                    last.length = at + self.width - last.query;
                }
                _ => matches.push(Match {
                    target,
                    query: at,
                    length: self.width,
                }),
            }
        }
        let mut best: Vec<(f32, Option<usize>)> = Vec::new();
        for (number, this) in matches.iter().enumerate() {
            let mut own = (this.length as f32, None);
            for before in number.saturating_sub(CHAIN_LOOKBACK)..number {
                let last = matches[before];
                let shift = (this.target + last.query).abs_diff(this.query + last.target) as f32;
                let cost = 3.0 * (1.0 + shift).ln() + 0.01 * shift;
                let added = this.length as f32 - this.overlap(last) as f32;
                if added > 0.0 && best[before].0 + added - cost > own.0 {
                    own = (best[before].0 + added - cost, Some(before));
                }
            }
            best.push(own);
        }
        let mut chain = Vec::new();
        let mut next = (0..best.len()).max_by(|&a, &b| best[a].0.total_cmp(&best[b].0));
        while let Some(number) = next {
            next = best[number].1;
            let this = matches[number];
            let overlap = next.map_or(0, |before| this.overlap(matches[before]));
            chain.push(Match {
                target: this.target + overlap,
                query: this.query + overlap,
                length: this.length - overlap,
            });
        }
        chain.reverse();
        chain
    }
}

impl Match {
    fn end(self) -> usize {
        self.query + self.length
    }

    /// How many of its first bases do not lie past `last` in both sequences.
    fn overlap(self, last: Self) -> usize {
        let in_target = (last.target + last.length).saturating_sub(self.target);
        in_target.max(last.end().saturating_sub(self.query))
    }
}

fn chained(chain: &[Match]) -> usize {
    chain.iter().map(|each| each.length).sum()
}

fn words_of(codes: &[u8], width: usize) -> impl Iterator<Item = (usize, u64)> {
    let (mut word, mut known) = (0u64, 0);
    codes.iter().enumerate().filter_map(move |(at, &code)| {
        word = (word << 2 | code as u64 & 3) & ((1 << (2 * width)) - 1);
        known = if code == N { 0 } else { known + 1 };
        (known >= width).then(|| (at + 1 - width, word))
    })
}

/// Calls `pair` with the positions of each two bases that the best alignment sets together.
fn gotoh(target: &[u8], query: &[u8], mut pair: impl FnMut(usize, usize)) {
    const ENDS_DELETED: u8 = 1;
    const ENDS_INSERTED: u8 = 2;
    const DELETION_GOES_ON: u8 = 4;
    const INSERTION_GOES_ON: u8 = 8;
    let width = target.len();
    if width * query.len() > MOST_CELLS {
        return;
    }
    let gap = |length: usize| -GAP_OPEN - GAP_EXTEND * (length as i32 - 1);
    let mut best: Vec<i32> = (1..=width).map(gap).collect();
    let mut inserting = vec![UNREACHABLE; width];
    let mut steps = vec![0u8; width * query.len()];
    for (row, &base) in query.iter().enumerate() {
        let scores = [0, 1, 2, 3, N].map(|other| match other ^ base {
            _ if base == N || other == N => 0,
            0 => MATCH,
            2 => TRANSITION,
            _ => TRANSVERSION,
        });
        let mut diagonal = if row == 0 { 0 } else { gap(row) };
        let (mut left, mut deleting) = (gap(row + 1), UNREACHABLE);
        for (at, step) in steps[row * width..][..width].iter_mut().enumerate() {
            *step = (DELETION_GOES_ON * (deleting - GAP_EXTEND > left - GAP_OPEN) as u8)
                | (INSERTION_GOES_ON * (inserting[at] - GAP_EXTEND > best[at] - GAP_OPEN) as u8);
            deleting = (deleting - GAP_EXTEND).max(left - GAP_OPEN);
            inserting[at] = (inserting[at] - GAP_EXTEND).max(best[at] - GAP_OPEN);
            let paired = diagonal + scores[target[at] as usize];
            *step |= (ENDS_DELETED * (deleting > paired) as u8)
                | (ENDS_INSERTED * (inserting[at] > paired.max(deleting)) as u8);
            left = paired.max(deleting).max(inserting[at]);
            diagonal = std::mem::replace(&mut best[at], left);
        }
    }
    let (mut row, mut at, mut within) = (query.len(), width, 0);
    while row > 0 && at > 0 {
        let step = steps[(row - 1) * width + at - 1];
        let ends = if within == 0 { step } else { within };
        if ends & ENDS_INSERTED != 0 {
            (row, within) = (
                row - 1,
                ENDS_INSERTED * (step & INSERTION_GOES_ON != 0) as u8,
            );
        } else if ends & ENDS_DELETED != 0 {
            (at, within) = (at - 1, ENDS_DELETED * (step & DELETION_GOES_ON != 0) as u8);
        } else {
            (row, at) = (row - 1, at - 1);
            pair(at, row);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn a_turned_and_mutated_circle_aligns_to_the_bases_that_it_came_from() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..10 {
            let codes: Vec<u8> = (0..4000).map(|_| random.random_range(0..4)).collect();
            let mut query = codes.clone();
            (query.iter_mut()).for_each(|code| *code ^= 2 * random.random_bool(0.12) as u8);
            query.drain(2000..2030);
            let expected = query.clone();
            query.rotate_left(random.random_range(0..3000));
            dna::reverse_complement(&mut query);
            let target = Target::new(&codes);
            target.orient(&mut query, true);
            assert_eq!(query, expected);
            let positions = target.align(&query).unwrap();
            let truth = (0..2000).chain(2030..4000);
            assert!(positions.iter().zip(truth).filter(|(a, b)| *a != b).count() < 8);
            let stranger: Vec<u8> = (0..4000).map(|_| random.random_range(0..4)).collect();
            assert!(target.align(&stranger).is_none());
        }
    }
}
