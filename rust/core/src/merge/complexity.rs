//! Reads that are one short unit over and over. Dark cycles and slipped primers make them by the
//! thousand, and every genome has a tract that they map to.
//!
//! A repeat that ends at an adapter may be a true microsatellite, and is kept unless the library
//! has more of them than a genome gives.

use wide::u8x16;

/// A repeat of one base is also one of two.
const UNITS: [usize; 2] = [2, 3];
/// The bases that must equal the one a unit before. At 80% AT, chance gives 34%.
const LEAST_PERCENT: usize = 80;
/// Pure repeats are a few in a thousand of a genome's short molecules, at most.
const MOST_GENOMIC: f64 = 0.01;
/// Less adapter than this follows a repeat by chance.
pub const SURE_ADAPTER: usize = 8;
const PROBE: usize = 16;

/// Whether most of these are artefacts, among so many templates.
pub fn repeats_abound<'a>(molecules: impl Iterator<Item = &'a [u8]>, templates: usize) -> bool {
    molecules.filter(|it| is_simple_repeat(it)).count() as f64 > MOST_GENOMIC * templates as f64
}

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
