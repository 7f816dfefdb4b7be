//! Reads that are one short unit over and over. Dark cycles and slipped primers make them by the
//! thousand, and every genome has a tract that they map to.

use wide::u8x16;

/// A repeat of one base is also one of two.
const UNITS: [usize; 2] = [2, 3];
/// The bases that must equal the one a unit before. At 80% AT, chance gives 34%.
const LEAST_PERCENT: usize = 80;
const PROBE: usize = 16;

/// `N` matches nothing, since it says nothing.
#[inline]
pub fn is_simple_repeat(bases: &[u8]) -> bool {
    // A look at the middle clears nearly all reads.
    let middle = bases.len().saturating_sub(PROBE + UNITS[1]) / 2;
    let probe = |shift: usize| Some(u8x16::from(*bases.get(middle + shift..)?.first_chunk()?));
    UNITS.into_iter().any(|unit| {
        let Some((one, other)) = probe(0).zip(probe(unit)) else {
            return false;
        };
        let pairs = bases.iter().zip(&bases[unit..]);
        one.simd_eq(other).to_bitmask().count_ones() as usize > PROBE / 2 + 1
            && 100 * pairs.filter(|&(&a, &b)| a == b && a != b'N').count()
                >= LEAST_PERCENT * (bases.len() - unit)
    })
}
