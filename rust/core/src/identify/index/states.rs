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
