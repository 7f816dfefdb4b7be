//! mtCont: the likelihood of each possible contaminant at each share (equations 28 to 30).

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use wide::f64x4;

use super::database::{Candidate, Database};
use super::reads::{Profile, Reads};
use crate::statistics::LogProduct;

/// From none to 0.99.
pub const SHARES: usize = 100;
/// The product of so many reads cannot underflow.
const READS_PER_LOG: usize = 24;

type ByShare = [f64; SHARES];

pub struct MtCont<'a> {
    pub reads: &'a Reads,
    /// The posterior of each endogenous base.
    pub endogenous: &'a [[f64; 4]],
    pub profile: &'a Profile,
    /// By site, whether it counts.
    pub used: &'a [bool],
}

impl MtCont<'_> {
    pub fn log_likelihoods(&self, database: &Database) -> Vec<ByShare> {
        let at_root = |site: usize| {
            let bases =
                std::array::from_fn(|base| (base == database.root[site] as usize) as u8 as f32);
            self.site(site, bases)
        };
        let sites = (0..self.used.len())
            .into_par_iter()
            .filter(|&site| self.used[site]);
        let roots: Vec<(usize, ByShare)> = sites.map(|site| (site, at_root(site))).collect();
        let mut all_root = [0.0; SHARES];
        (roots.iter()).for_each(|(_, own)| add(&mut all_root, own, 1.0));

        // Candidates share most of their changes, so each is worked out once.
        let key = |&(site, frequencies): &(u32, [f32; 4])| (site, frequencies.map(f32::to_bits));
        let changes = database
            .candidates
            .iter()
            .flatten()
            .filter(|change| self.used[change.0 as usize]);
        let distinct: FxHashMap<_, _> = changes.map(|change| (key(change), *change)).collect();
        let gain = |(key, (site, frequencies))| {
            let root = &roots[roots.partition_point(|known| known.0 < site as usize)].1;
            let mut gain = self.site(site as usize, frequencies);
            add(&mut gain, root, -1.0);
            (key, gain)
        };
        let gains: FxHashMap<_, ByShare> = distinct.into_par_iter().map(gain).collect();
        let total = |changes: &Candidate| {
            let own = changes.iter().filter_map(|change| gains.get(&key(change)));
            let mut sums = all_root;
            own.for_each(|gain| add(&mut sums, gain, 1.0));
            sums
        };
        database.candidates.par_iter().map(total).collect()
    }

    /// A site's log-likelihood, if the contaminant has each base at these frequencies.
    fn site(&self, site: usize, frequencies: [f32; 4]) -> ByShare {
        let (mut logs, mut product, mut multiplied) = ([0.0; SHARES], [1.0; SHARES], 0);
        let (mut alike, undamaged) = (LogProduct::default(), Profile::default());
        for read in self.reads.at(site) {
            let mismapped = self.reads.mismapped(read);
            // Equation 28, within 30's sum over each source's base.
            let probability = |profile: &Profile, bases: [f64; 4]| {
                let emission = f64x4::new(self.reads.emission(read, profile));
                (1.0 - mismapped) * (emission * f64x4::new(bases)).reduce_add() + mismapped / 4.0
            };
            let as_endogenous = probability(self.profile, self.endogenous[site]);
            let as_contaminant = probability(&undamaged, frequencies.map(f64::from));
            // Most reads are as likely from either, and so the same at every share.
            if (as_endogenous - as_contaminant).abs() < 1e-7 * as_endogenous {
                alike.multiply(as_endogenous);
                continue;
            }
            multiply(&mut product, as_endogenous, as_contaminant);
            multiplied += 1;
            if multiplied % READS_PER_LOG == 0 {
                move_to_logs(&mut product, &mut logs);
            }
        }
        if multiplied % READS_PER_LOG != 0 {
            move_to_logs(&mut product, &mut logs);
        }
        add(&mut logs, &[alike.log(); SHARES], 1.0);
        logs
    }
}

/// Equation 29, at every share.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn multiply(product: &mut ByShare, as_endogenous: f64, as_contaminant: f64) {
    let slope = (as_contaminant - as_endogenous) / SHARES as f64;
    for step in 0..SHARES {
        product[step] *= as_endogenous + slope * step as i32 as f64;
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn move_to_logs(product: &mut ByShare, logs: &mut ByShare) {
    for (four, logs) in product.as_chunks().0.iter().zip(logs.as_chunks_mut().0) {
        *logs = (f64x4::new(*logs) + f64x4::new(*four).ln()).to_array();
    }
    product.fill(1.0);
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn add(sums: &mut ByShare, values: &ByShare, sign: f64) {
    (sums.iter_mut().zip(values)).for_each(|(sum, value)| *sum += sign * value);
}
