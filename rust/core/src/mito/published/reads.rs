//! The aligned bases by site, and the probability of each given a true base (equations 1, 2 and
//! 10-13).

use crate::alignments::{GAP, Molecules};
use crate::dna::{self, N};

/// What one molecule has at one site.
#[derive(Clone, Copy)]
pub struct Read {
    pub molecule: u32,
    /// On the reference's strand; or [`GAP`].
    pub base: u8,
    quality: u8,
    /// From the 5' end and from the 3' end.
    distances: [u8; 2],
}

#[derive(Clone, Copy)]
pub struct Fragment {
    /// Its place among all the sample's molecules.
    pub number: usize,
    pub length: usize,
    pub reverse: bool,
    pub mapping_quality: u8,
}

/// The rate at which deamination turns a base into another, on the molecule's strand: by end,
/// distance, true base and new base. There is none further in.
#[derive(Default)]
pub struct Profile(pub [Vec<[[f64; 4]; 4]>; 2]);

pub struct Reads {
    pub fragments: Vec<Fragment>,
    pub columns: Vec<Vec<Read>>,
    /// Each insertion's next site, molecule and bases, in that order.
    pub insertions: Vec<(usize, u32, Vec<u8>)>,
}

impl Reads {
    pub fn new(molecules: &Molecules, chosen: &[usize], sites: usize) -> Self {
        let depth = molecules.cells() * chosen.len() / molecules.len().max(1) / sites;
        let mut reads = Self {
            fragments: Vec::new(),
            columns: (0..sites).map(|_| Vec::with_capacity(depth)).collect(),
            insertions: Vec::new(),
        };
        for (&number, at) in chosen.iter().zip(0..) {
            let molecule = molecules.get(number);
            reads.fragments.push(Fragment {
                number,
                length: molecule.length().unwrap_or(molecule.bases.len()),
                reverse: molecule.outline.reverse,
                mapping_quality: molecule.outline.mapping_quality,
            });
            let cells = molecule.positions(sites).enumerate();
            for (cell, site) in cells.filter(|&(cell, _)| molecule.bases[cell] != N) {
                reads.columns[site].push(Read {
                    molecule: at,
                    base: molecule.bases[cell],
                    quality: molecule.qualities[cell],
                    distances: molecule.end_distances(cell).map(|far| far.min(255) as u8),
                });
            }
            for run in molecule.insertions.chunk_by(|a, b| a.offset == b.offset) {
                let site = (molecule.start() + run[0].offset as usize) % sites;
                let bases = run.iter().map(|inserted| inserted.base).collect();
                reads.insertions.push((site, at, bases));
            }
        }
        reads.insertions.sort();
        reads
    }

    /// The reads that have a base at a site.
    pub fn at(&self, site: usize) -> impl Iterator<Item = &Read> + Clone {
        self.columns[site].iter().filter(|read| read.base != GAP)
    }

    pub fn fragment(&self, read: &Read) -> &Fragment {
        &self.fragments[read.molecule as usize]
    }

    /// The probability that the read's molecule belongs elsewhere.
    pub fn mismapped(&self, read: &Read) -> f64 {
        dna::error_probability(self.fragment(read).mapping_quality)
    }

    pub fn counts(&self) -> Vec<[u32; 4]> {
        let count = |site: usize| {
            let mut counts = [0; 4];
            self.at(site)
                .for_each(|read| counts[read.base as usize] += 1);
            counts
        };
        (0..self.columns.len()).map(count).collect()
    }

    /// The probability of the read's base, by true base: equation 10, with 12 and 13. With an empty
    /// profile it is equation 1, and else equation 2.
    #[inline]
    pub fn emission(&self, read: &Read, profile: &Profile) -> [f64; 4] {
        let (error, seen) = (dna::error_probability(read.quality), read.base as usize);
        let mut probabilities = [error / 3.0; 4];
        probabilities[seen] = 1.0 - error;
        if let Some(rates) = profile.at(read) {
            let reverse = self.fragment(read).reverse;
            let stranded = |base: usize| if reverse { 3 - base } else { base };
            for base in (0..4).filter(|&base| base != seen) {
                probabilities[base] += (1.0 - error) * rates[stranded(base)][stranded(seen)];
                probabilities[seen] -= (1.0 - error) * rates[stranded(seen)][stranded(base)];
            }
        }
        probabilities.map(|probability| probability.max(MIN_PROBABILITY))
    }

    /// Each molecule's log-likelihood with deamination, against that with errors alone. With the
    /// reference as `template` these are equations 3 and 4; with a called genome, 21 to 24.
    pub fn deamination_ratios(&self, profile: &Profile, template: &[[f64; 4]]) -> Vec<f64> {
        let mut ratios = vec![0.0; self.fragments.len()];
        for (site, bases) in template.iter().enumerate() {
            for read in self.at(site).filter(|read| profile.at(read).is_some()) {
                let [deaminated, null] = [profile, &Profile::default()].map(|model| {
                    let probabilities = self.emission(read, model);
                    (0..4)
                        .map(|base| bases[base] * probabilities[base])
                        .sum::<f64>()
                });
                ratios[read.molecule as usize] += (deaminated / null).ln();
            }
        }
        ratios
    }
}

/// A profile from a few molecules may have a rate of one.
const MIN_PROBABILITY: f64 = 1e-10;

impl Profile {
    /// A base belongs to its nearer end.
    #[inline]
    fn at(&self, read: &Read) -> Option<&[[f64; 4]; 4]> {
        let end = (read.distances[1] < read.distances[0]) as usize;
        self.0[end].get(read.distances[end] as usize)
    }
}
