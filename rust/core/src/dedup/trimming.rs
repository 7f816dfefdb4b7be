//! Copies whose ends were trimmed by a base or two.
//!
//! Observed: two families of exact copies, one of which lies just inside the other. Either they are
//! one molecule, or two that lie so by chance. How often a copy is trimmed is learned from how far
//! such neighbours outnumber those a few bases further off. Chance is the density of molecules of
//! that length thereabouts, so where a library is deep its neighbours stay apart.

use rustc_hash::FxHashMap;

use super::molecule::Molecule;

/// The bases that a copy may lack at the 5' end and at the 3' end.
pub const TRIMS: [[i64; 2]; 8] = [
    [0, 1],
    [1, 0],
    [0, 2],
    [2, 0],
    [1, 1],
    [1, 2],
    [2, 1],
    [2, 2],
];
pub const LONGEST_TRIM: i64 = 2;
/// How much further off the neighbours lie that show chance.
pub const CONTROLS: [i64; 2] = [3, 5];
/// Molecules break more readily at some bases, which makes neighbours up to this much commoner.
const LEAST_EXCESS: f64 = 2.0;
const LEAST_DEVIATIONS: f64 = 4.0;
/// A molecule that is lost is worse than one that is counted twice.
const LEAST_ODDS: f64 = 5.0;
/// The density of molecules is taken within this many bases, and of lengths within this many.
const NEAR_PLACES: u64 = 25;
const NEAR_LENGTHS: usize = 3;
/// Beyond the distance that the window holds.
const PLACES_KEPT: usize = 8192;
const LONGEST_MOLECULE: usize = 2000;

pub struct TrimModel {
    /// For each of [`TRIMS`], the trimmed copies to expect for each exact one.
    rates: [f64; TRIMS.len()],
    /// The share of the molecules that have each length.
    lengths: Vec<f64>,
    mean_copies: f64,
    /// A ring of places, and the families that start at each.
    starts: Vec<(u64, u32)>,
}

impl TrimModel {
    /// `None` for a library that shows no trimmed copies.
    pub fn learn(families: &FxHashMap<Molecule, u32>) -> Option<Self> {
        let whole: Vec<_> = (families.iter())
            .filter_map(|(molecule, &copies)| Some((molecule, molecule.length()?, copies)))
            .collect();
        let templates: f64 = whole.iter().map(|it| it.2 as f64).sum();
        let mean_copies = templates / whole.len() as f64;
        let neighbours = |trim: [i64; 2]| {
            let copies = whole.iter().filter_map(|&(molecule, _, copies)| {
                Some(copies.min(*families.get(&molecule.trimmed(trim)?)?) as u64)
            });
            copies.sum::<u64>() as f64
        };
        let mean = |trims: [[i64; 2]; CONTROLS.len()]| {
            trims.map(neighbours).iter().sum::<f64>() / CONTROLS.len() as f64
        };
        let rate = |[five, three]: [i64; 2]| {
            let seen = neighbours([five, three]);
            let as_long = mean(CONTROLS.map(|by| [five + by, three - by]));
            let further = |trim: i64, by| if trim > 0 { trim + by } else { 0 };
            let is_excess = |chance: f64| {
                let deviation = ((chance + 1.0) * mean_copies).sqrt();
                seen > LEAST_EXCESS * chance + LEAST_DEVIATIONS * deviation
            };
            if !is_excess(as_long) {
                return 0.0;
            }
            let same_end = mean(CONTROLS.map(|by| [further(five, by), further(three, by)]));
            let chance = as_long.max(same_end);
            if is_excess(chance) {
                (seen - chance) / templates
            } else {
                0.0
            }
        };
        // Where neither end is trimmed alone, the two are not trimmed together.
        if TRIMS[..2].iter().all(|&trim| rate(trim) == 0.0) {
            return None;
        }
        let mut lengths = vec![1.0; LONGEST_MOLECULE + 1];
        for &(_, length, _) in &whole {
            let length = (length as usize).min(LONGEST_MOLECULE);
            let near = lengths[length.saturating_sub(NEAR_LENGTHS)..].iter_mut();
            near.take(2 * NEAR_LENGTHS + 1).for_each(|it| *it += 1.0);
        }
        let total = (whole.len() * (2 * NEAR_LENGTHS + 1)) as f64;
        Some(Self {
            rates: TRIMS.map(rate),
            lengths: lengths.iter().map(|count| count / total).collect(),
            mean_copies,
            starts: vec![(0, 0); PLACES_KEPT],
        })
    }

    /// Note a new family, whose first record has this [`order`](crate::io::bam::Record::order).
    pub fn add(&mut self, place: u64) {
        let (held, count) = &mut self.starts[place as usize % PLACES_KEPT];
        *count = if *held == place { *count + 1 } else { 1 };
        *held = place;
    }

    /// Whether two families near `place`, of these sizes and `TRIMS[trim]` apart, are one molecule.
    pub fn are_copies(&self, trim: usize, sizes: [u32; 2], length: i64, place: u64) -> bool {
        let near = place.saturating_sub(NEAR_PLACES)..=place + NEAR_PLACES;
        let starts = near.map(|at| (at, self.starts[at as usize % PLACES_KEPT]));
        let families: u32 = starts
            .map(|(at, (held, count))| count * (at == held) as u32)
            .sum();
        let on_a_strand = families.max(1) as f64 / (2 * (2 * NEAR_PLACES + 1)) as f64;
        let density = on_a_strand * self.lengths[(length as usize).min(LONGEST_MOLECULE)];
        // The smaller family is a Poisson share of the larger, or a molecule of its own, whose
        // copies are geometric.
        let [fewer, more] = [sizes[0].min(sizes[1]), sizes[0].max(sizes[1])].map(f64::from);
        let expected = more * self.rates[trim];
        let as_copies = fewer * expected.ln() - expected - libm::lgamma(fewer + 1.0);
        let last_copy = 1.0 / self.mean_copies;
        let as_molecule = density * last_copy * (1.0 - last_copy).powf(fewer - 1.0);
        as_copies > (LEAST_ODDS * as_molecule).max(f64::MIN_POSITIVE).ln()
    }
}
