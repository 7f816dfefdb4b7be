//! Loops along a read, sixteen bytes at a step. A read is so short that a compiler's own loop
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
    let mut done = 0;
    while done < length {
        // The last step overlaps the one before.
        let first = done.min(length.saturating_sub(LANES));
        let new = (u32::MAX >> (32 - length.min(LANES))) & (u32::MAX << (done - first));
        let mut values = [u8x16::ZERO; ROWS];
        for row in 0..ROWS {
            values[row] = first_of(&rows[row][first..length]);
        }
        for (count, passed) in counts.iter_mut().zip(tests(values)) {
            *count += (passed.to_bitmask() & new).count_ones();
        }
        done += LANES;
    }
    counts
}

/// Append `map` of each byte.
#[inline(always)]
pub fn extend_mapped(out: &mut Vec<u8>, bytes: &[u8], map: impl Fn(u8x16) -> u8x16) {
    let start = out.len();
    for done in (0..bytes.len()).step_by(LANES) {
        // The last step overlaps the one before.
        let first = done.min(bytes.len().saturating_sub(LANES));
        out.truncate(start + first);
        out.extend_from_slice(map(first_of(&bytes[first..])).as_array());
    }
    out.truncate(start + bytes.len());
}

/// The first sixteen bytes, with zeros for those that are lacking.
#[inline(always)]
pub fn first_of(bytes: &[u8]) -> u8x16 {
    #[cold]
    fn padded(bytes: &[u8]) -> u8x16 {
        u8x16::new(std::array::from_fn(|at| {
            bytes.get(at).copied().unwrap_or(0)
        }))
    }
    match bytes.first_chunk() {
        Some(whole) => u8x16::new(*whole),
        None => padded(bytes),
    }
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
