//! A bounded sample of a library's molecules, from which its noise and its share are learned.
//!
//! Molecules with several deaminations are few and hold most of the evidence, so the sample is
//! stratified by the number of transitions, and each molecule has a sampling weight. A stratum
//! keeps those whose names hash lowest, so the order of reading does not matter.

use rustc_hash::FxHashMap;
use wide::u8x16;

use super::evidence::{AlignedBase, Evidence};
use crate::alignments::MoleculeBuffer;
use crate::base_errors::{Noise, Table};
use crate::deamination::{ByContext, DEAMINATIONS, INTERIOR};
use crate::dna::N;
use crate::lanes;
use crate::statistics::fold_in_parts;

/// With no, one, two, and more transitions.
pub const STRATA: usize = 4;
const MOLECULES_A_STRATUM: usize = 40_000;
/// A site is a true variant if this many molecules differ there, and the log-likelihood ratio of
/// their own rate against the noise's is at least this.
const LEAST_VARIANT_READS: f64 = 3.0;
const LEAST_VARIANT_EVIDENCE: f64 = 8.0;

/// A contig's number and a position on it.
type Site = (u32, usize);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sampled {
    rank: u64,
    start: Site,
    pub cells: Vec<AlignedBase>,
}

#[derive(Clone, Default)]
pub struct Stratum {
    pub kept: Vec<Sampled>,
    molecules: u64,
    /// Once some were left out: no molecule of a higher rank can be among the lowest.
    highest_rank: Option<u64>,
}

impl Stratum {
    pub fn weight(&self) -> f64 {
        self.molecules as f64 / self.kept.len().max(1) as f64
    }

    fn trim(&mut self) {
        if self.kept.len() > MOLECULES_A_STRATUM {
            self.highest_rank = Some(self.kept.select_nth_unstable(MOLECULES_A_STRATUM).1.rank);
            self.kept.truncate(MOLECULES_A_STRATUM);
        }
    }
}

#[derive(Clone, Default)]
pub struct Strata([Stratum; STRATA]);

impl Strata {
    pub fn add(&mut self, buffer: &MoleculeBuffer, min_quality: u8) {
        // The reverse ones count too, or true variants would be found in one direction only.
        let [changes] = lanes::count([&buffer.template, &buffer.bases], |[from, to]| {
            [(from ^ to).simd_eq(u8x16::splat(2)) & from.simd_lt(u8x16::splat(N))]
        });
        let stratum = &mut self.0[(changes as usize).min(STRATA - 1)];
        stratum.molecules += 1;
        let rank = buffer.outline.key.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        if stratum.highest_rank.is_none_or(|highest| rank <= highest) {
            stratum.kept.push(Sampled {
                rank,
                start: (buffer.outline.contig, buffer.outline.start as usize),
                cells: AlignedBase::all(buffer, min_quality),
            });
            if stratum.kept.len() > MOLECULES_A_STRATUM * 5 / 4 {
                stratum.trim();
            }
        }
    }

    /// With each stratum in the order of its ranks.
    fn merged<'a>(parts: impl Iterator<Item = &'a Self> + Clone) -> Self {
        Self(std::array::from_fn(|number| {
            let own = parts.clone().map(|part| &part.0[number]);
            let mut kept: Vec<&Sampled> = own.clone().flat_map(|it| &it.kept).collect();
            kept.sort_unstable();
            Stratum {
                kept: (kept.into_iter().take(MOLECULES_A_STRATUM).cloned()).collect(),
                molecules: own.map(|it| it.molecules).sum(),
                highest_rank: None,
            }
        }))
    }

    fn weighted(&self) -> Vec<(f64, &Sampled)> {
        let strata = self.0.iter();
        (strata.flat_map(|stratum| stratum.kept.iter().map(|one| (stratum.weight(), one))))
            .collect()
    }

    fn noise(&self) -> Noise {
        let molecules = self.weighted();
        // Few parts, since each has large tables.
        const A_STEP: usize = 8;
        let part = |steps: std::ops::Range<usize>| {
            let mut counts = ByContext::default();
            let own = molecules.chunks(A_STEP).skip(steps.start).take(steps.len());
            for (weight, molecule) in own.flatten() {
                for cell in molecule.cells.iter().filter(|cell| cell.truth < N) {
                    counts[cell.context][cell.seen][cell.truth as usize] += weight;
                }
            }
            counts
        };
        let steps = molecules.len().div_ceil(A_STEP);
        Noise::fit_in_context(&fold_in_parts(steps, part, |one, other| one.sum(&other)))
    }

    /// The sites, in order, at which more molecules differ from the reference than noise explains.
    fn variants(&self, probabilities: &ByContext) -> Vec<Site> {
        let molecules = self.weighted();
        let mut differing = FxHashMap::<Site, [f64; 2]>::default();
        for (weight, Sampled { start, cells, .. }) in &molecules {
            for (site, cell) in (start.1..).zip(cells) {
                if cell.truth < N && cell.seen.base() != cell.truth as usize {
                    let [reads, weights] = differing.entry((start.0, site)).or_default();
                    (*reads, *weights) = (*reads + 1.0, *weights + weight);
                }
            }
        }
        differing.retain(|_, [reads, _]| *reads >= LEAST_VARIANT_READS);
        let mut sites: Vec<Site> = differing.keys().copied().collect();
        sites.sort_unstable();
        let mut expected = vec![0.0; sites.len()];
        for (weight, molecule) in &molecules {
            for at in molecule.covers(&sites) {
                let cell = molecule.cells[sites[at].1 - molecule.start.1];
                if cell.truth < N {
                    let (truth, table): (_, &Table) =
                        (cell.truth as usize, &probabilities[cell.context]);
                    expected[at] += weight * (1.0 - table[cell.seen.showing(truth)][truth]);
                }
            }
        }
        let is_variant = |(site, expected): &(Site, f64)| {
            let [reads, weights] = differing[site];
            let ratio = weights / expected;
            ratio > 1.0 && reads * (ratio.ln() - 1.0 + 1.0 / ratio) > LEAST_VARIANT_EVIDENCE
        };
        let found = sites.into_iter().zip(expected).filter(is_variant);
        found.map(|(site, _)| site).collect()
    }
}

impl Sampled {
    /// The numbers of the `sites` that it spans.
    fn covers(&self, sites: &[Site]) -> std::ops::Range<usize> {
        let end = (self.start.0, self.start.1 + self.cells.len());
        let first = sites.partition_point(|&site| site < self.start);
        first..first + sites[first..].iter().take_while(|&&it| it < end).count()
    }
}

pub struct Sample {
    pub strata: [Stratum; STRATA],
    pub noise: Noise,
    pub evidence: Evidence,
}

impl Sample {
    /// True variants are left out: at depth each would pass for damage in one person's molecules.
    pub fn new<'a>(parts: impl Iterator<Item = &'a Strata> + Clone) -> Self {
        let mut strata = Strata::merged(parts);
        let mut noise = strata.noise();
        let variants = strata.variants(&noise.emissions_in_context(1.0));
        if !variants.is_empty() {
            for molecule in strata.0.iter_mut().flat_map(|stratum| &mut stratum.kept) {
                for at in molecule.covers(&variants) {
                    molecule.cells[variants[at].1 - molecule.start.1].truth = N;
                }
            }
            noise = strata.noise();
        }
        let (from, to) = DEAMINATIONS[0];
        let cpg_variants = noise.discount_cpg_variants(noise.background[from][to][INTERIOR]);
        Self {
            strata: strata.0,
            evidence: Evidence::new(&noise, cpg_variants),
            noise,
        }
    }
}
