//! The E step of the default method, on a sample of the sites. The loop is `consensus/fit.py`.

use std::ops::Range;

use rayon::prelude::*;

use super::{Caller, Divergence, Track};
use crate::base_errors::Observation;
use crate::deamination::{ByContext, Context};
use crate::dna::N;
use crate::pileup::Pileup;
use crate::statistics::fold_in_parts;
use crate::statistics::posterior::{add, posterior};

/// Enough to know each rate far better than the model fits.
const SAMPLE_CELLS: usize = 2_000_000;
/// More molecules say nothing new of a site's base, and other sites say more of the divergence.
const MOST_DEPTH: usize = 60;
const STRETCH: usize = 128;

pub struct Columns(Vec<Column>);

struct Column {
    track: usize,
    guide: [f64; 4],
    context: Context,
    cells: Vec<Observation>,
}

pub struct Expected {
    /// Of each observation, by its true base.
    pub counts: ByContext,
    /// By track: the sites that equal the guide, and that differ by a transition and by a
    /// transversion.
    pub differences: Vec<[f64; 3]>,
    pub log_likelihood: f64,
}

impl Columns {
    pub fn new(tracks: &[&Track]) -> Self {
        Self(sample(tracks))
    }

    /// `divergences` are by track.
    pub fn expect(&self, caller: &Caller, divergences: &[Divergence]) -> Expected {
        let columns = &self.0;
        let part = |numbers: Range<usize>| {
            let mut sums = Expected {
                counts: ByContext::default(),
                differences: vec![[0.0; 3]; divergences.len()],
                log_likelihood: 0.0,
            };
            for column in &columns[numbers] {
                let divergence = divergences[column.track];
                let (probabilities, evidence) = posterior(
                    &divergence.spread(&column.guide),
                    &caller.log_likelihoods(&column.cells, column.context),
                );
                sums.log_likelihood += evidence;
                let counts = &mut sums.counts[column.context];
                for &seen in &column.cells {
                    counts[seen] = add(counts[seen], &probabilities);
                }
                let own = &mut sums.differences[column.track];
                *own = add(*own, &divergence.differences(&column.guide, &probabilities));
            }
            sums
        };
        fold_in_parts(columns.len(), part, |one, other| Expected {
            counts: one.counts.sum(&other.counts),
            differences: (one.differences.into_iter().zip(&other.differences))
                .map(|(a, b)| add(a, b))
                .collect(),
            log_likelihood: one.log_likelihood + other.log_likelihood,
        })
    }
}

/// Covered sites from stretches spread evenly over those that have molecules.
fn sample(tracks: &[&Track]) -> Vec<Column> {
    let mut stretches = Vec::new();
    let mut cells = 0;
    for (number, track) in tracks.iter().enumerate() {
        let mut loads = vec![0; track.guide.len().div_ceil(STRETCH)];
        for molecule in track.molecules.iter() {
            loads[molecule.start() / STRETCH] += molecule.bases.len();
        }
        for (stretch, &load) in loads.iter().enumerate() {
            cells += load.min(STRETCH * MOST_DEPTH);
            if load > 0 || loads[stretch.saturating_sub(1)] > 0 {
                stretches.push((number, stretch * STRETCH));
            }
        }
    }
    let pileups: Vec<_> = tracks.iter().map(|track| track.pileup()).collect();
    let chosen = stretches.par_iter().step_by(1 + cells / SAMPLE_CELLS);
    chosen
        .flat_map_iter(|&(track, first)| {
            let guide = &tracks[track].guide[first..];
            let cells = downsampled(&pileups[track], first..first + guide.len().min(STRETCH));
            (cells.into_iter().zip(first..))
                .filter(move |(cells, site)| !cells.is_empty() && guide[site - first] != N)
                .map(move |(cells, site)| Column {
                    track,
                    guide: tracks[track].expected(site),
                    context: tracks[track].context(site),
                    cells,
                })
        })
        .collect()
}

/// By site, at most [`MOST_DEPTH`] cells. They are chosen by a hash of the molecule's name, since
/// the order of starts would favour one end.
fn downsampled(pileup: &Pileup, sites: Range<usize>) -> Vec<Vec<Observation>> {
    let mut columns = vec![Vec::new(); sites.len()];
    let mut current = None;
    pileup.visit(sites.clone(), |site, cell| {
        current.take_if(|(molecule, _)| *molecule != cell.molecule);
        let key = || pileup.molecules.get(cell.molecule as usize).outline.key;
        let (_, key) = *current.get_or_insert_with(|| (cell.molecule, key()));
        columns[site - sites.start].push((key, cell.seen));
    });
    let keep = |mut column: Vec<(u64, Observation)>| {
        if column.len() > MOST_DEPTH {
            column.select_nth_unstable_by_key(MOST_DEPTH, |(key, _)| *key);
        }
        column.iter().take(MOST_DEPTH).map(|cell| cell.1).collect()
    };
    columns.into_iter().map(keep).collect()
}
