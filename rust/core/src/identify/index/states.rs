//! A distribution over the four bases in one byte. The square roots of its probabilities are
//! rounded to ninths of their sum, which keeps small ones apart. Codes 0-3 are the certain bases.

use std::sync::LazyLock;

use crate::identify::substitution::{Bases, normalised};

const STEPS: usize = 9;
/// The ways to share the steps among four bases.
pub const STATES: usize = 220;

struct Codebook {
    distributions: [Bases; 256],
    /// By the steps of the first three bases.
    codes: [[[u8; STEPS + 1]; STEPS + 1]; STEPS + 1],
}

static CODEBOOK: LazyLock<Codebook> = LazyLock::new(|| {
    let mut all = Vec::new();
    for a in 0..=STEPS {
        for c in 0..=STEPS - a {
            all.extend((0..=STEPS - a - c).map(|g| [a, c, g, STEPS - a - c - g]));
        }
    }
    all.sort_by_key(|steps| steps.iter().position(|&it| it == STEPS).unwrap_or(4));
    let mut book = Codebook {
        distributions: [[0.25; 4]; 256],
        codes: Default::default(),
    };
    for (code, steps) in all.into_iter().enumerate() {
        book.distributions[code] = normalised(steps.map(|it| (it * it) as f32));
        book.codes[steps[0]][steps[1]][steps[2]] = code as u8;
    }
    book
});

pub fn distributions() -> &'static [Bases; 256] {
    &CODEBOOK.distributions
}

pub fn encode(distribution: Bases) -> u8 {
    // Most are all but certain, and need no roots.
    if let Some(base) = distribution.iter().position(|&chance| chance > 0.999) {
        return base as u8;
    }
    let mut wanted = normalised(distribution.map(f32::sqrt)).map(|root| root * STEPS as f32);
    let mut steps = wanted.map(|share| share as usize);
    (0..4).for_each(|base| wanted[base] -= steps[base] as f32);
    for _ in steps.iter().sum()..STEPS {
        let most = (1..4).fold(0, |a, b| if wanted[b] > wanted[a] { b } else { a });
        steps[most] += 1;
        wanted[most] -= 1.0;
    }
    CODEBOOK.codes[steps[0]][steps[1]][steps[2]]
}

/// A row for each column. It has a state for each node or, if it is shorter, the usual state and
/// then each node that has another: two bytes of its number, and the state.
#[derive(Default)]
pub struct States {
    pub(super) bytes: Vec<u8>,
    pub(super) ends: Vec<u64>,
}

impl States {
    pub(super) fn push(&mut self, row: &[u8]) {
        self.bytes.extend_from_slice(row);
        self.ends.push(self.bytes.len() as u64);
    }

    pub(super) fn push_sparse(&mut self, row: &[u8], listed: &[usize], usual: u8) {
        self.bytes.push(usual);
        for &node in listed {
            self.bytes
                .extend([node as u8, (node >> 8) as u8, row[node]]);
        }
        self.push(&[]);
    }

    pub(super) fn append(&mut self, other: Self) {
        let start = self.bytes.len() as u64;
        self.ends.extend(other.ends.iter().map(|end| start + end));
        self.bytes.extend(other.bytes);
    }

    /// The states of all `nodes`, in `buffer` if they have to be spelled out.
    #[inline]
    pub fn row<'a>(&'a self, column: usize, nodes: usize, buffer: &'a mut Vec<u8>) -> &'a [u8] {
        let start = column.checked_sub(1).map_or(0, |last| self.ends[last]);
        let stored = &self.bytes[start as usize..self.ends[column] as usize];
        if stored.len() == nodes {
            return stored;
        }
        buffer.clear();
        buffer.resize(nodes, stored[0]);
        for &[low, high, state] in stored[1..].as_chunks().0 {
            buffer[u16::from_le_bytes([low, high]) as usize] = state;
        }
        buffer
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::identify::substitution::certain;

    #[test]
    fn each_state_is_its_own_code_and_the_bases_come_first() {
        for code in 0..STATES {
            assert_eq!(encode(distributions()[code]), code as u8);
        }
        assert!((0..4).all(|base| encode(certain(base)) == base));
    }
}
