//! One variable site: the posterior of the people's bases (schmutzi's equations 9 and 17).
//!
//! Each person has one of the site's two commonest bases, so `K` people have `2^K` states. With
//! `π` for a molecule's probabilities from all its other sites, a read's likelihood in state `g` is
//!
//! `Σ_k π_k P(read | g_k, d_k) / P(read | root) + π_crowd + π_distant`.
//!
//! Only where the people differ is each given their own damage `d_k`. Elsewhere a read has the
//! library's, and so says nothing of its source: damage must not pass for evidence of the share.
//!
//! Four rare states have a mix of the two bases, whoever's molecules they are:
//!
//! - at any share on both strands: a heteroplasmy, or a distant genome that differs by this base
//!   alone;
//! - on the forward strand, on the reverse one, or in a trace of both: an artefact.

use wide::{f32x4, f64x4};

use super::background::Reads;
use super::lanes::{Each, PEOPLE, argmax, narrow, widen};
use super::library::{Library, MIN_UNDAMAGED};
use super::monomorphic::MISREAD;
use crate::base_errors::Observation;
use crate::deamination::INTERIOR;
use crate::dna::TRANSITION_SHARE;
use crate::pileup::Cell;

/// Between rescalings, this many reads cannot take a value from the floor to underflow.
const READS_PER_RESCALE: usize = 16;
const FLOOR: f64 = 1e-120;
/// Bit `k` of a state is set if person `k` has the second base. A row holds four states, and the
/// last row the mixed ones.
const STATES: usize = 1 << PEOPLE;
const MIXED: usize = STATES / 4;
/// A minor base's share lies between this and one half, evenly on a log scale.
const MIN_MINOR: f64 = 0.002;
/// An error that strikes both strands is no more than this.
const MAX_ON_BOTH_STRANDS: f64 = 0.015;
/// That one of the distant genomes has a given transition, and no other change within a molecule.
const SINGLETON_RATE: f64 = 3e-3;

/// A site that may hold another base than the root's.
pub struct VariableSite {
    pub position: usize,
    pub cells: Vec<SiteCell>,
    /// The lowest and the highest number among their molecules.
    pub molecules: [usize; 2],
    /// The commonest base and the next.
    pub alleles: [usize; 2],
    /// The second's share among the people's molecules: forward, reverse and all.
    pub shares: [Share; 3],
}

impl VariableSite {
    /// `hominin` gives each molecule's probability of being a hominin's.
    pub fn new(
        position: usize,
        cells: &[Cell],
        reads: Reads,
        hominin: impl Fn(usize) -> f32,
        root: u8,
        population: &[f64; 4],
    ) -> Self {
        const EM_STEPS: usize = 5;
        let number = |cell: &Cell| reads.library_of[cell.molecule as usize];
        let library = |cell: &Cell| &reads.libraries[number(cell) as usize];
        let mut strands = [(); 2].map(|()| Vec::with_capacity(cells.len()));
        for cell in cells {
            let likelihood = widen(f32x4::new(*library(cell).average(cell.seen)));
            let hominin = hominin(cell.molecule as usize) as f64;
            strands[cell.seen.reverse() as usize].push((likelihood, hominin));
        }
        let shares_among = |strands: &[Vec<(f64x4, f64)>]| {
            let depth: f64 = strands.iter().flatten().map(|read| read.1).sum();
            let shares = (0..EM_STEPS).fold(f64x4::splat(0.25), |shares, _| {
                let count = |counts: f64x4, &(likelihood, hominin): &(f64x4, f64)| {
                    let joint = shares * likelihood;
                    counts + joint * (hominin / joint.reduce_add())
                };
                // A trace of the population breaks the ties between unseen bases.
                let trace = f64x4::new(*population) * 1e-3;
                strands.iter().flatten().fold(trace, count) / (depth + 1e-3)
            });
            (shares.to_array(), depth)
        };
        let by_strand = [&strands[..1], &strands[1..], &strands[..]].map(shares_among);
        let mut rest = by_strand[2].0;
        let first = argmax(&rest);
        rest[first] = -1.0;
        let alleles = [first, argmax(&rest)];
        let numbers = || cells.iter().map(|cell| cell.molecule as usize);
        let cell = |cell: &Cell| SiteCell::new(*cell, number(cell), library(cell), root, alleles);
        Self {
            position,
            molecules: [numbers().min().unwrap_or(0), numbers().max().unwrap_or(0)],
            cells: cells.iter().map(cell).collect(),
            alleles,
            shares: by_strand.map(|(shares, reads)| Share {
                value: shares[alleles[1]] / (shares[first] + shares[alleles[1]]),
                reads,
            }),
        }
    }
}

#[derive(Clone, Copy)]
pub struct SiteCell {
    pub molecule: u32,
    pub library: u16,
    pub seen: Observation,
    /// By allele, against the root's: its likelihood with the library's damage, and with none.
    pub average: [f32; 2],
    pub undamaged: [f32; 2],
}

impl SiteCell {
    fn new(cell: Cell, number: u16, library: &Library, root: u8, alleles: [usize; 2]) -> Self {
        let (average, undamaged) = (library.average(cell.seen), library.emission(cell.seen, 0.0));
        let of_alleles = |values: &[f32; 4]| alleles.each(|at| values[at] / average[root as usize]);
        Self {
            molecule: cell.molecule,
            library: number,
            seen: cell.seen,
            average: of_alleles(average),
            undamaged: of_alleles(undamaged.as_array()),
        }
    }

    /// 0 near an end, and 1 inside.
    #[inline(always)]
    pub fn part(&self) -> usize {
        (self.seen.zone() == INTERIOR) as usize
    }
}

#[derive(Clone, Copy)]
pub struct Share {
    pub value: f64,
    pub reads: f64,
}

impl Share {
    /// The prior mass of the shares that the reads cannot tell from this one (Laplace's method).
    fn mass(self) -> f64 {
        let minor = self.value.min(1.0 - self.value).max(MIN_MINOR);
        let width = (std::f64::consts::TAU * (1.0 - minor) / (minor * (self.reads + 1.0))).sqrt();
        (width / (0.5 / MIN_MINOR).ln()).min(1.0)
    }
}

/// What makes a site's mixed states likely.
pub struct Rates {
    /// Of one with the second base as its minor one.
    pub heteroplasmy: f64,
    pub artefact: f64,
    /// The depth of the background here.
    pub distant: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Read {
    /// By allele, its likelihood as each person's; and the slope of that on the log of `d`.
    pub own: [f32x4; 2],
    slopes: [f32x4; 2],
    average: [f32; 2],
    /// Its molecule's probabilities from everything but this site: of each person, and of the rest.
    pub people: f32x4,
    pub rest: f32,
    reverse: bool,
}

impl Read {
    /// `levels` are the people's `d` in this part of a molecule.
    #[inline(always)]
    pub fn new(cell: &SiteCell, levels: f32x4, people: f32x4, rest: f32) -> Self {
        let allele = |at: usize| {
            let (none, added) = (cell.undamaged[at], cell.average[at] - cell.undamaged[at]);
            let (least, slope) = (f32x4::splat(none * MIN_UNDAMAGED), levels * added);
            let own = slope + none;
            (own.fast_max(least), own.simd_gt(least) & slope)
        };
        let (first, second) = (allele(0), allele(1));
        Self {
            own: [first.0, second.0],
            slopes: [first.1, second.1],
            average: cell.average,
            people,
            rest,
            reverse: cell.seen.reverse(),
        }
    }
}

/// The states of one site under one hypothesis.
#[derive(Clone, Copy)]
struct States {
    people: usize,
    /// By strand, the second base's share in each mixed state.
    mixed: [f32x4; 2],
}

impl States {
    #[inline(always)]
    fn count(&self) -> usize {
        1 << self.people
    }

    #[inline(always)]
    fn rows(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.count().div_ceil(4)).chain([MIXED])
    }

    /// A read's likelihood as anyone's, in each mixed state.
    #[inline(always)]
    fn in_mixed(&self, read: &Read) -> f32x4 {
        let shares = self.mixed[read.reverse as usize];
        (1.0 - shares) * read.average[0] + shares * read.average[1]
    }

    #[inline(always)]
    fn likelihoods(&self, read: &Read) -> [f32x4; MIXED + 1] {
        let [x, y] = read.own.each(|own| (own * read.people).to_array());
        let first_two = f32x4::new([x[0], y[0], x[0], y[0]]) + f32x4::new([x[1], x[1], y[1], y[1]]);
        let last_two = [x[2] + x[3], y[2] + x[3], x[2] + y[3], y[2] + y[3]];
        let (anyone, last) = (read.people.reduce_add(), self.count() - 1);
        let mut rows = [self.in_mixed(read) * anyone + read.rest; MIXED + 1];
        (0..MIXED).for_each(|row| rows[row] = first_two + (last_two[row] + read.rest));
        let shared = |allele: usize| f32x4::splat(anyone * read.average[allele] + read.rest);
        rows[0] = is_column(0).select(shared(0), rows[0]);
        rows[last / 4] = is_column(last % 4).select(shared(1), rows[last / 4]);
        rows
    }
}

#[inline(always)]
fn is_column(column: usize) -> f32x4 {
    f32x4::new([0.0, 1.0, 2.0, 3.0]).simd_eq(f32x4::splat(column as f32))
}

#[derive(Clone)]
pub struct SiteLikelihood {
    states: States,
    alleles: [usize; 2],
    /// The product over the reads, by state, and the log of what it was divided by.
    values: [[f64; 4]; MIXED + 1],
    log_scale: f64,
    /// The probability of each mixed state: if all have the first base, if they differ, and if all
    /// have the second.
    mixed_priors: [[f64; 4]; 3],
    /// By person: the probability that none of the reads is theirs, as a third base would need.
    pub unobserved: f32x4,
}

impl SiteLikelihood {
    pub fn new(site: &VariableSite, people: usize, reads: &[Read], rates: &Rates) -> Self {
        let [forward, reverse, all] = site.shares;
        let trace = Share {
            value: all.value.min(MAX_ON_BOTH_STRANDS),
            ..all
        };
        let mixed = [[forward.value, 0.0], [0.0, reverse.value]]
            .map(|[first, second]| narrow([all.value, first, second, trace.value].into()));
        let states = States { people, mixed };

        let is_transition = site.alleles[0] ^ site.alleles[1] == 2;
        let change = if is_transition {
            TRANSITION_SHARE
        } else {
            (1.0 - TRANSITION_SHARE) / 2.0
        };
        let singleton = |foreign: f64| {
            // That genome's reads are geometric in number, with the background's depth as their
            // mean.
            let as_deep = (rates.distant / (1.0 + rates.distant)).powf(foreign * all.reads + 1.0);
            SINGLETON_RATE * change * as_deep * all.mass()
        };
        let artefact = |share: Share| rates.artefact * change * share.mass() / 3.0;
        let heteroplasmy = rates.heteroplasmy * all.mass();
        let on_both_strands = heteroplasmy + singleton(all.value);
        let mixed_priors = [
            [
                on_both_strands,
                artefact(forward),
                artefact(reverse),
                artefact(trace),
            ],
            [heteroplasmy, 0.0, 0.0, 0.0],
            [singleton(1.0 - all.value), 0.0, 0.0, 0.0],
        ];
        let (values, log_scale) = product(states, reads);
        Self {
            states,
            alleles: site.alleles,
            values,
            log_scale,
            mixed_priors,
            unobserved: f32x4::ONE,
        }
    }

    /// The likelihood of a state as it is, and with each mix of bases in its place.
    #[inline]
    fn terms(&self, state: usize) -> (f64, f64x4) {
        let kind = (state > 0) as usize + (state == self.states.count() - 1) as usize;
        let mixed = f64x4::new(self.mixed_priors[kind]) * f64x4::new(self.values[MIXED]);
        (self.values[state / 4][state % 4], mixed)
    }

    /// Each person's prior of the two alleles, given that they have one of them.
    fn restricted(&self, priors: &[[f64; 4]]) -> [[f64; 2]; PEOPLE] {
        let mut restricted = [[0.0; 2]; PEOPLE];
        for (own, prior) in restricted.iter_mut().zip(priors) {
            let [first, second] = self.alleles.each(|base| prior[base]);
            *own = [first / (first + second), second / (first + second)];
        }
        restricted
    }

    /// The likelihood of one person's bases, summed over the others', in proportion.
    pub fn marginal(&self, person: usize, priors: &[[f64; 4]]) -> [f64; 4] {
        let (restricted, mut alleles) = (self.restricted(priors), [0.0; 2]);
        for state in 0..self.states.count() {
            let others = (0..priors.len()).filter(|&other| other != person);
            let prior: f64 = others.map(|k| restricted[k][state >> k & 1]).product();
            let (pure, mixed) = self.terms(state);
            alleles[state >> person & 1] += prior * (pure + mixed.reduce_add());
        }
        let [first, second] = restricted[person];
        let mean = first * alleles[0] + second * alleles[1];
        let mut bases = [self.unobserved.as_array()[person] as f64; 4];
        (0..2).for_each(|allele| bases[self.alleles[allele]] = alleles[allele] / mean);
        bases
    }

    pub fn posterior(&self, priors: &[[f64; 4]]) -> Posterior {
        let restricted = self.restricted(priors);
        let (mut weights, mut mixed_weights) = ([[0.0; 4]; MIXED + 1], f64x4::ZERO);
        for state in 0..self.states.count() {
            let each = (0..priors.len()).map(|k| restricted[k][state >> k & 1]);
            let (prior, (pure, mixed)) = (each.product::<f64>(), self.terms(state));
            weights[state / 4][state % 4] = prior * pure;
            mixed_weights += mixed * prior;
        }
        weights[MIXED] = mixed_weights.to_array();
        let total: f64 = weights.as_flattened().iter().sum();
        let with_third_bases = priors
            .iter()
            .zip(self.unobserved.to_array())
            .map(|(prior, u)| {
                let listed = prior[self.alleles[0]] + prior[self.alleles[1]];
                listed + (1.0 - listed).max(0.0) * u as f64
            });
        Posterior {
            states: self.states,
            probabilities: weights.each(|row| {
                // Denormal numbers are slow.
                narrow(row.each(|one| (one / total + 1e-25) - 1e-25).into())
            }),
            log_evidence: self.log_scale + (total * with_third_bases.product::<f64>()).ln(),
        }
    }

    /// For calling bases. A mix where the people differ keeps one odd site from moving the shares,
    /// but it fits any genomes, and would leave their bases to the prior.
    pub fn unmixed_where_they_differ(&self) -> Self {
        let mut strict = self.clone();
        strict.mixed_priors[1] = [0.0; 4];
        strict
    }

    /// Of the probability that the bases mix on both strands, the part that is a heteroplasmy.
    pub fn heteroplasmic(&self) -> f64 {
        self.mixed_priors[1][0] / (self.mixed_priors[0][0] + self.mixed_priors[2][0])
    }
}

pub struct Posterior {
    states: States,
    probabilities: [f32x4; MIXED + 1],
    pub log_evidence: f64,
}

/// A site's cavity message to one molecule: from all the other reads.
pub struct Message {
    /// The read's likelihood as each person's, over that as the rest's.
    pub ratios: f32x4,
    /// The mean of those over the molecule's own probabilities.
    pub mean: f32,
    /// The gradient of the site's log-likelihood on the log of each person's damage in this read.
    pub damage_score: f32x4,
}

impl Message {
    /// By person, the probability that the read is not a sign of their base.
    #[inline(always)]
    pub fn unobserved(&self, read: &Read) -> f32x4 {
        1.0 - read.people * self.ratios * ((1.0 - MISREAD) / self.mean)
    }
}

impl Posterior {
    #[inline(always)]
    pub fn message(&self, read: &Read) -> Message {
        // Dividing a state's probability by this read's likelihood leaves what the other reads say.
        let (likelihoods, last) = (self.states.likelihoods(read), self.states.count() - 1);
        let mut cavity = [f32x4::ZERO; MIXED + 1];
        for row in self.states.rows() {
            cavity[row] = self.probabilities[row] / likelihoods[row];
        }
        let shared = [
            cavity[0].as_array()[0],
            cavity[last / 4].as_array()[last % 4],
        ];
        cavity[0] = is_column(0).select(f32x4::ZERO, cavity[0]);
        cavity[last / 4] = is_column(last % 4).select(f32x4::ZERO, cavity[last / 4]);
        let [a, b, c, d] = (cavity[0] + cavity[1] + cavity[2] + cavity[3]).to_array();
        let [e, f, g, h] = [0, 1, 2, 3].each(|row| cavity[row].reduce_add());
        let first = f32x4::new([a + c, a + b, e + g, e + f]);
        let second = f32x4::new([b + d, c + d, f + h, g + h]);
        let as_anyone = shared[0] * read.average[0]
            + shared[1] * read.average[1]
            + (cavity[MIXED] * self.states.in_mixed(read)).reduce_add();
        let mean = (a + b + c + d + shared[0] + shared[1] + cavity[MIXED].reduce_add()).recip();
        Message {
            ratios: (first * read.own[0] + second * read.own[1] + as_anyone) * mean,
            mean,
            damage_score: (first * read.slopes[0] + second * read.slopes[1]) * read.people,
        }
    }

    /// That the bases mix on both strands.
    pub fn mixed(&self) -> f64 {
        self.probabilities[MIXED].as_array()[0] as f64
    }

    pub fn artefact(&self) -> f64 {
        self.probabilities[MIXED].as_array()[1..]
            .iter()
            .sum::<f32>() as f64
    }
}

/// The product over reads of each state's likelihood, with the log of their common scale.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn product(states: States, reads: &[Read]) -> ([[f64; 4]; MIXED + 1], f64) {
    let (mut rows, mut log_scale) = ([f64x4::ONE; MIXED + 1], 0.0);
    for some in reads.chunks(READS_PER_RESCALE) {
        for read in some {
            let likelihoods = states.likelihoods(read);
            (states.rows()).for_each(|row| rows[row] *= widen(likelihoods[row]));
        }
        let tops = (states.rows()).fold(f64x4::ZERO, |tops, row| tops.fast_max(rows[row]));
        let top = tops.to_array().into_iter().fold(1e-300, f64::max);
        for row in states.rows() {
            rows[row] = (rows[row] * top.recip()).fast_max(f64x4::splat(FLOOR));
        }
        log_scale += top.ln();
    }
    (rows.map(f64x4::to_array), log_scale)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const RATES: Rates = Rates {
        heteroplasmy: 0.0,
        artefact: 0.0,
        distant: 0.0,
    };
    const PRIOR: [f64; 4] = [0.7, 0.3, 0.0, 0.0];

    fn reads(people: usize) -> impl Strategy<Value = Vec<Read>> {
        let four = || prop::array::uniform4(0.05..1.0f32);
        let read =
            (four(), four(), four(), four()).prop_map(move |(x, y, other, probabilities)| {
                let probabilities = f32x4::new(std::array::from_fn(|k| {
                    probabilities[k] * (k < people) as u8 as f32
                }));
                let total = probabilities.reduce_add() + other[2];
                Read {
                    own: [x, y].map(f32x4::new),
                    slopes: [f32x4::ZERO; 2],
                    average: [other[0], other[1]],
                    people: probabilities / total,
                    rest: other[2] / total,
                    reverse: false,
                }
            });
        prop::collection::vec(read, 1..40)
    }

    fn likelihood(people: usize, reads: &[Read]) -> SiteLikelihood {
        let share = Share {
            value: 0.2,
            reads: 30.0,
        };
        let site = VariableSite {
            position: 0,
            cells: Vec::new(),
            molecules: [0; 2],
            alleles: [0, 1],
            shares: [share; 3],
        };
        SiteLikelihood::new(&site, people, reads, &RATES)
    }

    /// A read's likelihood as one person's, as the equation has it.
    fn as_person(read: &Read, people: usize, state: usize, person: usize) -> f64 {
        let allele = state >> person & 1;
        match state == 0 || state == (1 << people) - 1 {
            true => read.average[allele] as f64,
            false => read.own[allele].as_array()[person] as f64,
        }
    }

    /// A state's prior, times its likelihood.
    fn joint(reads: &[Read], people: usize, state: usize) -> f64 {
        let read = |read: &Read| {
            let each = |k| read.people.as_array()[k] as f64 * as_person(read, people, state, k);
            (0..people).map(each).sum::<f64>() + read.rest as f64
        };
        let prior: f64 = (0..people).map(|k| PRIOR[state >> k & 1]).product();
        prior * reads.iter().map(read).product::<f64>()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn the_kernel_agrees_with_listing_every_state(
            (people, reads) in (1..=PEOPLE).prop_flat_map(|people| (Just(people), reads(people)))
        ) {
            let (states, priors) = (0..1usize << people, vec![PRIOR; people]);
            let found = likelihood(people, &reads);
            let evidence: f64 = states.clone().map(|state| joint(&reads, people, state)).sum();
            prop_assert!((found.posterior(&priors).log_evidence - evidence.ln()).abs() < 1e-4);

            let message = found.posterior(&priors).message(&reads[0]);
            let others: f64 = states.clone().map(|state| joint(&reads[1..], people, state)).sum();
            for k in 0..people {
                let each = |state| joint(&reads[1..], people, state) * as_person(&reads[0], people, state, k);
                let plain = states.clone().map(each).sum::<f64>() / others;
                prop_assert!((message.ratios.as_array()[k] as f64 / plain - 1.0).abs() < 1e-4);

                let second = states.clone().filter(|state| state >> k & 1 == 1);
                let plain = second.map(|state| joint(&reads, people, state)).sum::<f64>() / evidence;
                prop_assert!((found.marginal(k, &priors)[1] * PRIOR[1] / plain - 1.0).abs() < 1e-4);
            }
        }
    }
}
