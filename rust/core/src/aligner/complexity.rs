//! How much likelier a read is under simple models of DNA than as random bases. A read of skewed
//! composition or of short tandem repeats matches many genomes, so its match proves that much less.

use super::scoring::add_bits;
use crate::dna::N;

/// A Dirichlet prior this weak lets the composition range from bacterial GC to mitochondrial AT.
const PSEUDOCOUNT: f32 = 4.0;
/// Microsatellites have units of up to six bases.
const LONGEST_UNIT: usize = 6;
const REPEAT_FIDELITY: f32 = 0.9;
/// About one read in a thousand is a repeat with a given unit length.
const REPEAT_PRIOR_BITS: f32 = -10.0;

pub struct Background {
    /// log2 of the rising factorials of one pseudocount, and of all four.
    one_base: Vec<f32>,
    all_bases: Vec<f32>,
}

impl Background {
    pub fn new(longest_read: usize) -> Self {
        let rising = |from: f32| {
            let steps = (0..longest_read).scan(0.0, |sum, step| {
                *sum += (from as f64 + step as f64).log2();
                Some(*sum as f32)
            });
            std::iter::once(0.0).chain(steps).collect()
        };
        Self {
            one_base: rising(PSEUDOCOUNT),
            all_bases: rising(4.0 * PSEUDOCOUNT),
        }
    }

    /// The bits to take from any alignment of this read.
    pub fn bits(&self, codes: &[u8]) -> f32 {
        let counts = [0, 1, 2, 3].map(|base| count(codes.iter().map(|&code| code == base)));
        let known: usize = counts.iter().sum();
        let by_base: f32 = counts.iter().map(|&count| self.one_base[count]).sum();
        let composition = by_base - self.all_bases[known] + 2.0 * known as f32;
        let (copied, changed) = (4.0 * REPEAT_FIDELITY, 4.0 * (1.0 - REPEAT_FIDELITY) / 3.0);
        let repeat = (1..=LONGEST_UNIT.min(known)).map(|unit| {
            let pairs = codes.iter().zip(&codes[unit..]);
            let same = count(pairs.map(|(&a, &b)| (a == b) & (a != N)));
            let other = (known - unit).saturating_sub(same);
            REPEAT_PRIOR_BITS + same as f32 * copied.log2() + other as f32 * changed.log2()
        });
        add_bits(composition, repeat.fold(f32::NEG_INFINITY, f32::max)).max(0.0)
    }
}

/// In 16 bits, which vectorises well and holds any read's length.
fn count(tests: impl Iterator<Item = bool>) -> usize {
    tests.map(u16::from).sum::<u16>() as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dna::encode;

    #[test]
    fn repeats_lose_most_of_their_bits_and_ordinary_reads_few() {
        let bits = |letters: &[u8]| Background::new(100).bits(&encode(letters));
        assert!(bits(&b"C".repeat(40)) > 55.0 && bits(&b"GATA".repeat(10)) > 50.0);
        assert!(bits(b"GATCACAGGTCTATCACCCTATTAACCACTCACGGGAGCT") < 1.0);
    }
}
