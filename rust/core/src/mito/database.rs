//! The published estimates that set the endogenous genome against possible contaminants.
//! They know of no distant molecules, and so are given the people's alone.
//!
//! - mtCont (Renaud et al. 2015, equations 28 to 30, summed by site): each candidate's best share.
//! - Diagnostic positions (Green et al. 2008): reads that lack a base peculiar to the endogenous genome.
//! - contamMix's mixture (Fu et al. 2013): whole molecules drawn from the endogenous genome or
//!   from several candidates, with one error rate for all mismatches.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use wide::{f32x4, f64x4};

use super::background::widen;
use super::calls::Calls;
use super::haplotypes::GenomePrior;
use super::mixture::Mixture;
use super::site::{OpenSite, Read};
use super::{CONTAMINANT, DISTANT, ENDOGENOUS, best};
use crate::alignments::Molecules;
use crate::pileup::{Cell, Pileup};
use crate::statistics::curve::{Curve, Interval};

const RANKED: usize = 10;
const FIRST_SHARES: [f64; 3] = [0.03, 0.3, 0.9];
/// A base is diagnostic if it is called this surely, and is this rare among the candidates.
const SURE_BASE: f64 = 0.999;
const RARE: f64 = 0.05;
/// A read counts there only if damage and error would make it mislead less often than this.
const MOST_MISLEADING: f32 = 0.004;
/// The mixture holds the best-ranked candidates, and others spread evenly over the database.
const MIXTURE_BEST: usize = 3;
const MIXTURE_SPREAD: usize = 13;

/// A candidate: the base frequencies at the sites where they are not the prior's root.
pub type Candidate = Vec<(u32, [f32; 4])>;

pub struct Database {
    pub root: Vec<u8>,
    pub candidates: Vec<Candidate>,
}

impl Database {
    /// Every haplogroup of the tree.
    pub fn of_tree(prior: &GenomePrior) -> Self {
        let mut candidates: Vec<Candidate> = vec![Vec::new()];
        let mut changes = prior.changes.iter().peekable();
        for node in 1..prior.parents.len() {
            let mut candidate = candidates[prior.parents[node]].clone();
            while let Some(change) = changes.next_if(|change| change.node == node) {
                candidate.retain(|(site, _)| *site as usize != change.site);
                candidate.push((
                    change.site as u32,
                    std::array::from_fn(|base| (base == change.to) as u8 as f32),
                ));
            }
            candidates.push(candidate);
        }
        Self {
            root: prior.root.clone(),
            candidates,
        }
    }

    fn frequencies(&self) -> Vec<[f64; 4]> {
        let each = 1.0 / self.candidates.len() as f64;
        let mut frequencies: Vec<[f64; 4]> = self
            .root
            .iter()
            .map(|&root| std::array::from_fn(|base| (base == root as usize) as u8 as f64))
            .collect();
        for &(site, own) in self.candidates.iter().flatten() {
            frequencies[site as usize][self.root[site as usize] as usize] -= each;
            (0..4).for_each(|base| frequencies[site as usize][base] += each * own[base] as f64);
        }
        frequencies
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Ranked {
    pub candidate: usize,
    pub share: f64,
    pub log_likelihood: f64,
}

pub struct Estimates {
    /// The best candidates first.
    pub ranking: Vec<Ranked>,
    pub best_candidate: Interval,
    pub diagnostic_sites: usize,
    /// The reads there with the endogenous base, and with the candidates'.
    pub diagnostic_reads: [u64; 2],
    /// Of molecules.
    pub mixture: Interval,
}

/// A fit's sample, without its distant molecules.
struct People<'a> {
    mixture: &'a Mixture,
    calls: &'a Calls,
    pileup: Pileup<'a>,
}

impl People<'_> {
    fn has(&self, molecule: usize) -> bool {
        self.calls.sources[molecule].to_array()[DISTANT] < 0.5
    }

    fn distinct_reads(&self, site: &OpenSite, called: usize) -> Vec<(Read, f64)> {
        let kind = |cell: &Cell| {
            (
                self.mixture.screen.members.of[cell.molecule as usize],
                cell.seen.number(),
            )
        };
        let mut cells = site.cells.clone();
        cells.retain(|cell| self.has(cell.molecule as usize));
        cells.sort_unstable_by_key(kind);
        let alike = cells.chunk_by(|one, other| kind(one) == kind(other));
        alike
            .map(|cells| {
                (
                    self.mixture.read(&cells[0], called, f32x4::ZERO),
                    cells.len() as f64,
                )
            })
            .collect()
    }

    fn column(&self, site: usize) -> Vec<Cell> {
        let mut cells = self.pileup.column(site);
        cells.retain(|cell| self.has(cell.molecule as usize));
        cells
    }
}

pub fn estimate(
    mixture: &Mixture,
    molecules: &Molecules,
    calls: &Calls,
    database: &Database,
    default: Interval,
) -> Estimates {
    let pileup = Pileup::new(molecules, database.root.len());
    let (people, genomes) = (
        &People {
            mixture,
            calls,
            pileup,
        },
        &calls.genomes,
    );
    let endogenous = &genomes[ENDOGENOUS].posteriors;
    let called: Vec<usize> = endogenous.iter().map(best).collect();
    let ranker = Ranker::new(people, &called, database, default.estimate);
    let first = ranker.rank(&[&FIRST_SHARES[..], &[default.estimate]].concat())[0].candidate;
    let near = ranker.interval(first, default);
    let shares = [
        near.low,
        (near.low + near.estimate) / 2.0,
        near.estimate,
        (near.estimate + near.high) / 2.0,
        near.high,
    ];
    let ranking = ranker.rank(&shares);
    let best_candidate = if ranking[0].candidate == first {
        near
    } else {
        ranker.interval(ranking[0].candidate, near)
    };

    let frequencies = database.frequencies();
    let is_diagnostic = |&site: &usize| {
        genomes[ENDOGENOUS].depths[site] > 0.0
            && endogenous[site][called[site]] > SURE_BASE
            && frequencies[site][called[site]] < RARE
    };
    let sites: Vec<usize> = mixture
        .screen
        .open
        .iter()
        .map(|open| open.position)
        .filter(is_diagnostic)
        .collect();
    let mut diagnostic_reads = [0; 2];
    for &site in &sites {
        let bases = [called[site], best(&frequencies[site])];
        for cell in people.column(site) {
            let seen = cell.seen.showing(bases[CONTAMINANT]);
            let misleading =
                mixture.emissions(&Cell { seen, ..cell })[ENDOGENOUS].to_array()[bases[ENDOGENOUS]];
            if let Some(origin) = bases.iter().position(|&base| base == cell.seen.base()) {
                diagnostic_reads[origin] += (misleading < MOST_MISLEADING) as u64;
            }
        }
    }

    let spread =
        (0..database.candidates.len()).step_by(database.candidates.len().div_ceil(MIXTURE_SPREAD));
    let chosen: Vec<usize> = ranking
        .iter()
        .take(MIXTURE_BEST)
        .map(|ranked| ranked.candidate)
        .chain(spread)
        .collect();
    Estimates {
        mixture: molecule_mixture(people, &called, database, &chosen),
        ranking,
        best_candidate,
        diagnostic_sites: sites.len(),
        diagnostic_reads,
    }
}

struct Ranker<'a> {
    people: &'a People<'a>,
    called: &'a [usize],
    database: &'a Database,
    /// Each open site's log-likelihood if the candidate has the endogenous base.
    agreeing: Vec<f64>,
    /// Each open site's distinct reads, with their numbers.
    reads: Vec<Vec<(Read, f64)>>,
}

impl<'a> Ranker<'a> {
    fn new(people: &'a People, called: &'a [usize], database: &'a Database, share: f64) -> Self {
        let mut ranker = Self {
            people,
            called,
            database,
            agreeing: Vec::new(),
            reads: people
                .mixture
                .screen
                .open
                .par_iter()
                .map(|site| people.distinct_reads(site, called[site.position]))
                .collect(),
        };
        let sites = people.mixture.screen.open.iter().enumerate();
        ranker.agreeing = sites
            .map(|(open, site)| ranker.open_site(open, share)[called[site.position]])
            .collect();
        ranker
    }

    fn open_site(&self, open: usize, share: f64) -> [f64; 4] {
        let position = self.people.mixture.screen.open[open].position;
        let mut logs = [f64x4::ZERO; 4];
        for (read, count) in &self.reads[open] {
            let [ours, theirs] = read.emissions;
            for (row, own) in logs.iter_mut().zip(ours.to_array()) {
                *row += widen((theirs * share as f32 + own * (1.0 - share) as f32).ln()) * *count;
            }
        }
        let endogenous = &self.people.calls.genomes[ENDOGENOUS].posteriors[position];
        std::array::from_fn(|other| {
            let each = [0, 1, 2, 3].map(|own| logs[own].as_array()[other] + endogenous[own].ln());
            let top = each[best(&each)];
            top + each.iter().map(|log| (log - top).exp()).sum::<f64>().ln()
        })
    }

    /// The log-likelihood of each of these candidates, against one that matches the endogenous genome.
    fn scores(&self, share: f64, candidates: &[Candidate]) -> Vec<f64> {
        let (screen, root) = (&self.people.mixture.screen, &self.database.root);
        let unseen = (1.0 - share.min(0.997)).ln();
        let [own, other] = &self.people.calls.genomes;
        let support = |site: usize| match screen.settled[site] {
            4 => 0.0,
            _ => own.depths[site] + other.depths[site],
        };
        let mut sites: Vec<[f64; 4]> = (0..root.len())
            .map(|site| [support(site) * unseen; 4])
            .collect();
        let open = (0..screen.open.len()).into_par_iter();
        let open = open.map(|open| {
            self.open_site(open, share)
                .map(|value| value - self.agreeing[open])
        });
        for (site, values) in screen.open.iter().zip(open.collect::<Vec<_>>()) {
            sites[site.position] = values;
        }
        sites
            .iter_mut()
            .zip(self.called)
            .for_each(|(site, &base)| site[base] = 0.0);
        let at_root: f64 = sites
            .iter()
            .zip(root)
            .map(|(site, &base)| site[base as usize])
            .sum();
        let change = |&(site, frequencies): &(u32, [f32; 4])| {
            let values = &sites[site as usize];
            let own = frequencies
                .iter()
                .position(|&frequency| frequency == 1.0)
                .map_or_else(
                    || {
                        let top = values[best(values)];
                        top + (0..4)
                            .map(|base| frequencies[base] as f64 * (values[base] - top).exp())
                            .sum::<f64>()
                            .max(1e-300)
                            .ln()
                    },
                    |base| values[base],
                );
            own - values[root[site as usize] as usize]
        };
        candidates
            .iter()
            .map(|candidate| at_root + candidate.iter().map(change).sum::<f64>())
            .collect()
    }

    fn rank(&self, shares: &[f64]) -> Vec<Ranked> {
        let scores: Vec<Vec<f64>> = shares
            .par_iter()
            .map(|&share| self.scores(share, &self.database.candidates))
            .collect();
        let best_share = |candidate: usize| {
            let at = (1..shares.len()).fold(0, |top, at| {
                if scores[at][candidate] > scores[top][candidate] {
                    at
                } else {
                    top
                }
            });
            Ranked {
                candidate,
                share: shares[at],
                log_likelihood: scores[at][candidate],
            }
        };
        let mut ranking: Vec<Ranked> = (0..self.database.candidates.len())
            .map(best_share)
            .collect();
        ranking.sort_by(|one, other| other.log_likelihood.total_cmp(&one.log_likelihood));
        ranking.truncate(RANKED);
        ranking
    }

    fn interval(&self, candidate: usize, expected: Interval) -> Interval {
        Curve::near(expected, 1.0, |share| {
            self.scores(share, &self.database.candidates[candidate..=candidate])[0]
        })
        .interval()
    }
}

fn molecule_mixture(
    people: &People,
    called: &[usize],
    database: &Database,
    chosen: &[usize],
) -> Interval {
    // Each chosen candidate's base, at the sites where any of them is not the endogenous one.
    let root = |site: usize| vec![database.root[site] as usize; chosen.len()];
    let mut sites: BTreeMap<usize, Vec<usize>> = (0..called.len())
        .filter(|&site| called[site] != database.root[site] as usize)
        .map(|site| (site, root(site)))
        .collect();
    for (member, &candidate) in chosen.iter().enumerate() {
        for &(site, frequencies) in &database.candidates[candidate] {
            sites
                .entry(site as usize)
                .or_insert_with(|| root(site as usize))[member] = best(&frequencies.map(f64::from));
        }
    }
    let mut extra_mismatches: FxHashMap<u32, [i8; MIXTURE_BEST + MIXTURE_SPREAD]> =
        FxHashMap::default();
    let (mut misread, mut read) = (1.0, 100.0);
    for (&site, bases) in &sites {
        for cell in people.column(site) {
            let extra = extra_mismatches.entry(cell.molecule).or_default();
            let differs = |base: usize| (cell.seen.base() != base) as i8;
            extra.iter_mut().zip(bases).for_each(|(extra, &base)| {
                *extra = extra.saturating_add(differs(base) - differs(called[site]))
            });
        }
    }
    let (settled, pileup) = (&people.mixture.screen.settled, &people.pileup);
    let sample = (0..pileup.molecules.len()).step_by(pileup.molecules.len() / 10_000 + 1);
    for molecule in sample.filter(|&number| people.has(number)) {
        let molecule = pileup.molecules.get(molecule);
        for (site, &base) in molecule
            .positions(pileup.size)
            .zip(molecule.bases)
            .filter(|&(site, &base)| base.max(settled[site]) < 4)
        {
            (misread, read) = (misread + (base != settled[site]) as u8 as f64, read + 1.0);
        }
    }
    let mut patterns: FxHashMap<_, f64> = FxHashMap::default();
    extra_mismatches
        .into_values()
        .for_each(|pattern| *patterns.entry(pattern).or_default() += 1.0);
    let mismatch: f64 = misread / (read - misread);
    let patterns: Vec<(Vec<f64>, f64)> = (BTreeMap::from_iter(patterns).into_iter())
        .map(|(pattern, count)| {
            (
                pattern
                    .into_iter()
                    .take(chosen.len())
                    .map(|extra| mismatch.powi(extra.clamp(-30, 30) as i32))
                    .collect(),
                count,
            )
        })
        .collect();
    Curve::over_shares(1.0, |share| profile(&patterns, chosen.len(), share)).interval()
}

/// The likelihood of a share at the best proportions among the candidates, found by EM.
fn profile(patterns: &[(Vec<f64>, f64)], members: usize, share: f64) -> f64 {
    let (mut proportions, mut log_likelihood) = (vec![1.0 / members as f64; members], 0.0);
    for _ in 0..25 {
        let mut expected = vec![1e-12; members];
        log_likelihood = 0.0;
        for (ratios, count) in patterns {
            let total = 1.0 - share
                + share
                    * ratios
                        .iter()
                        .zip(&proportions)
                        .map(|(ratio, part)| ratio * part)
                        .sum::<f64>();
            (0..members).for_each(|member| {
                expected[member] += count / total * ratios[member] * proportions[member]
            });
            log_likelihood += count * total.ln();
        }
        let sum: f64 = expected.iter().sum();
        proportions = expected
            .into_iter()
            .map(|count| (count / sum).max(1e-30))
            .collect();
    }
    log_likelihood
}
