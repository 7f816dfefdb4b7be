//! Counting along a read, sixteen bytes at a step. A read is so short that a compiler's own loop
//! would spend most of its time on the odd bytes at the end.

use wide::u8x16;

const LANES: usize = 16;

/// How many places pass each test, in `rows` of one length.
#[inline(always)]
pub fn count<const ROWS: usize, const TESTS: usize>(
    rows: [&[u8]; ROWS],
    tests: impl Fn([u8x16; ROWS]) -> [u8x16; TESTS],
) -> [u32; TESTS] {
    let (length, mut counts) = (rows[0].len(), [0; TESTS]);
    let mut add = |values: [u8x16; ROWS], counted: u32| {
        for (count, passed) in counts.iter_mut().zip(tests(values)) {
            *count += (passed.to_bitmask() & counted).count_ones();
        }
    };
    let Some(last) = length.checked_sub(LANES) else {
        add(rows.map(first_of), (1 << length) - 1);
        return counts;
    };
    let from = |first: usize| std::array::from_fn(|row| first_of(&rows[row][first..]));
    for step in 0..last.div_ceil(LANES) {
        add(from(step * LANES), u32::MAX);
    }
    // The last step overlaps the one before.
    add(from(last), u32::MAX << (length.wrapping_neg() % LANES));
    counts
}

/// The first sixteen bytes, with zeros for those that are lacking.
#[inline(always)]
pub fn first_of(bytes: &[u8]) -> u8x16 {
    let padded = || std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0));
    u8x16::new(bytes.first_chunk().copied().unwrap_or_else(padded))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_place_counts_once_at_any_length() {
        let bytes: Vec<u8> = (0..80u32).map(|at| (at * at % 7 % 3) as u8).collect();
        for length in 0..70 {
            let rows = [&bytes[..length], &bytes[5..5 + length]];
            let same = (0..length).filter(|&at| rows[0][at] == rows[1][at]).count();
            let found = count(rows, |[one, other]| [one.simd_eq(other), one.simd_eq(one)]);
            assert_eq!(found, [same as u32, length as u32]);
        }
    }
}
