//! Bases as codes 0-3 for ACGT (4 for anything else), and Phred qualities.

use std::sync::LazyLock;

pub const A: u8 = 0;
pub const C: u8 = 1;
pub const G: u8 = 2;
pub const T: u8 = 3;
pub const N: u8 = 4;
pub const LETTERS: [u8; 5] = *b"ACGTN";

/// The highest quality that SAM and FASTQ can write.
pub const MAX_QUALITY: u8 = 93;
pub const PHRED_OFFSET: u8 = 33;

/// The prior share of transitions among the differences between two related mitochondria.
pub const TRANSITION_SHARE: f64 = 0.9;
/// The same in nuclear DNA, where the ratio of transitions to transversions is about 2.
pub const NUCLEAR_TRANSITION_SHARE: f64 = 2.0 / 3.0;

const CODES: [u8; 256] = {
    let mut codes = [N; 256];
    let mut code = 0;
    while code < 4 {
        codes[LETTERS[code] as usize] = code as u8;
        codes[LETTERS[code].to_ascii_lowercase() as usize] = code as u8;
        code += 1;
    }
    codes
};

#[inline]
pub fn code(letter: u8) -> u8 {
    CODES[letter as usize]
}

pub fn encode(letters: &[u8]) -> Vec<u8> {
    letters.iter().copied().map(code).collect()
}

pub fn decode(codes: &[u8]) -> Vec<u8> {
    codes.iter().map(|&code| LETTERS[code as usize]).collect()
}

#[inline]
pub fn complement(code: u8) -> u8 {
    if code < N { T - code } else { N }
}

pub fn reverse_complement(codes: &mut [u8]) {
    codes.reverse();
    codes.iter_mut().for_each(|code| *code = complement(*code));
}

/// The probability that a base of this quality is wrong; never worse than a blind guess.
#[inline]
pub fn error_probability(quality: u8) -> f64 {
    static TABLE: LazyLock<[f64; 256]> = LazyLock::new(|| {
        std::array::from_fn(|quality| 10f64.powf(quality as f64 / -10.0).min(0.75))
    });
    TABLE[quality as usize]
}

/// The nearest quality to an error probability, at most `cap`.
pub fn phred(error: f64, cap: u8) -> u8 {
    (-10.0 * error.log10()).round().clamp(0.0, cap as f64) as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reverse_complement_keeps_unknown_bases() {
        let mut codes = encode(b"aacGRT");
        reverse_complement(&mut codes);
        assert_eq!(decode(&codes), b"ANCGTT");
    }

    #[test]
    fn qualities_and_probabilities_are_inverse() {
        assert_eq!(error_probability(0), 0.75);
        assert!((error_probability(30) - 0.001).abs() < 1e-15);
        assert_eq!((phred(0.001, 60), phred(0.0, 60)), (30, 60));
    }
}
