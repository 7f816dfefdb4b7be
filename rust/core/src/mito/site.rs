//! One site: the posterior of the two people's bases (schmutzi's equations 9 and 17).
//!
//! A read is a mixture over its molecule's sources, with that molecule's own chances. Besides the
//! sixteen pairs of bases, a variable site has a few states in which its two commonest bases mix:
//!
//! - with several contaminants, three equal ones stand for them. One lies on the tree and two are
//!   drawn from the population, so a base is carried by one, two or three thirds of them;
//! - in a heteroplasmy, some of the individual's molecules carry a second base;
//! - in an artefact, the molecules of one strand do, or a trace of all, whoever they came from;
//! - in a conserved stretch, a distant genome differs by this base alone, and passes for the
//!   individual, being as old.
//!
//! Only where the people differ is each given their own damage. Elsewhere a read has the
//! library's, and so says nothing of its source: damage must not pass for evidence of the share.

use wide::{f32x4, f64x4};

use super::background::{narrow, widen};
use super::{CONTAMINANT, DISTANT, ENDOGENOUS};
use crate::pileup::Cell;

/// Between rescalings, this many reads cannot take a value from the floor to underflow.
const READS_A_RESCALE: usize = 24;
const FLOOR: f64 = 1e-120;
/// A state further down stays negligible even with its worst read left out.
const NEGLIGIBLE: f64 = 1e-12;
/// The mixed states are kept in three rows of four, after the four rows of pairs.
const ROWS: usize = 7;
const THIRDS: usize = 4;
const HETEROPLASMIES: usize = 5;
const ARTEFACTS: usize = 6;
/// A minor base's share lies between this and one half, evenly on a log scale.
const LEAST_MINOR: f64 = 0.002;
/// An error that strikes both strands is no more than this.
const MOST_ON_BOTH_STRANDS: f64 = 0.015;

/// That one of the distant genomes has a given transition, and no other change within a molecule.
const LONE_DIFFERENCE: f64 = 3e-3;
/// The background's depth is taken to be that of so many genomes, each with an exponential depth.
const DISTANT_GENOMES: f64 = 3.0;
/// The individual has molecules everywhere, so the genome that passes for it is only this part.
const MOST_FOREIGN: f64 = 2.0 / 3.0;

/// While the people keep to the tree, a molecule may still have one other base, but hardly two.
const UNEXPECTED: f64 = 1e-3;
/// Past this depth it grows with the reads, so that they still teach the background nothing.
const USUAL_READS: f64 = 30.0;

/// By endogenous base, then contaminant base.
pub type Pairs = [[f64; 4]; 4];

#[derive(Clone, Copy, Debug)]
pub struct Read {
    /// Its likelihood by person and true base, against its likelihood as a distant molecule.
    pub emissions: [f32x4; 2],
    /// The same, whichever person's it is.
    pub either: f32x4,
    /// Its molecule's chance of each source, from everything but this site.
    pub sources: f32x4,
    pub reverse: bool,
}

impl Read {
    /// With each person's own damage in every state, which is best once the share is fitted.
    #[inline(always)]
    pub fn exact(self) -> Self {
        let [own, other, ..] = self.sources.to_array();
        let [ours, theirs] = self.emissions;
        let either = (ours * own + theirs * other) / (own + other);
        Self { either, ..self }
    }

    /// Its likelihood under each source, if each person's base has these chances.
    #[inline]
    pub fn message(&self, [own, other]: [f32x4; 2]) -> f32x4 {
        self.scaled([
            (self.either * own).reduce_add(),
            (self.either * other).reduce_add(),
            1.0,
        ])
    }

    /// A message averages to one over the read's own chances.
    #[inline(always)]
    fn scaled(&self, [own, other, distant]: [f32; 3]) -> f32x4 {
        let mean = (f32x4::new([own, other, distant, 0.0]) * self.sources).reduce_add();
        (f32x4::new([own, other, distant, mean]) / mean).fast_max(f32x4::splat(1e-9))
    }

    /// Its likelihood as each person's, by the contaminant's base, if the individual has `own`.
    #[inline(always)]
    fn in_pairs(&self, own: usize) -> [f32x4; 2] {
        let same = f32x4::new([0.0, 1.0, 2.0, 3.0]).simd_eq(f32x4::splat(own as f32));
        let ours = f32x4::splat(self.emissions[ENDOGENOUS].as_array()[own]);
        [
            same.select(self.either, ours),
            same.select(self.either, self.emissions[CONTAMINANT]),
        ]
    }

    #[inline(always)]
    fn mixed(&self, [ours, theirs]: [f32x4; 2]) -> f32x4 {
        let sources = self.sources.as_array();
        ours * sources[ENDOGENOUS] + theirs * sources[CONTAMINANT] + sources[DISTANT]
    }
}

/// The likelihood of each pair of bases, with the log of their common scale.
pub fn pairs(reads: impl Iterator<Item = Read>) -> (Pairs, f64) {
    product(reads, Read::in_pairs, [Need::Always; 4])
}

/// A site that may hold another base than the root's.
pub struct VariableSite {
    pub position: usize,
    pub cells: Vec<Cell>,
    /// The lowest and the highest number among them.
    pub molecules: [usize; 2],
    /// The commonest base and the next.
    pub alleles: [usize; 2],
    /// The second's share among the people's molecules: forward, reverse and all.
    pub shares: [Share; 3],
}

#[derive(Clone, Copy)]
pub struct Share {
    pub value: f64,
    pub reads: f64,
}

impl Share {
    /// The prior mass of the shares that the reads cannot tell from this one (Laplace's method).
    fn mass(self) -> f64 {
        let minor = self.value.min(1.0 - self.value).max(LEAST_MINOR);
        let width = (std::f64::consts::TAU * (1.0 - minor) / (minor * (self.reads + 1.0))).sqrt();
        (width / (0.5 / LEAST_MINOR).ln()).min(1.0)
    }
}

/// The prior of a site's mixed states.
pub struct Rates {
    /// The second base's share among the further contaminants, if there are several.
    pub population: Option<f64>,
    /// That the individual has the first base as a minor one, and the second.
    pub heteroplasmy: [f64; 2],
    pub artefact: f64,
    /// The contaminant's share of the people's molecules.
    pub share: f64,
    /// The molecules here that seem the individual's, and those that are known to be distant.
    pub own: f64,
    pub distant: f64,
}

#[derive(Clone, Copy)]
struct States {
    alleles: [usize; 2],
    /// The second base's share in each mixed state, by strand, row and person.
    mixed: [[[f32x4; 2]; ROWS - 4]; 2],
}

impl States {
    /// A read's likelihood as each person's, in one row of states.
    #[inline(always)]
    fn row(&self, read: &Read, row: usize) -> [f32x4; 2] {
        if row < 4 {
            return read.in_pairs(row);
        }
        let either = read.either.as_array();
        let (first, second) = (either[self.alleles[0] % 4], either[self.alleles[1] % 4]);
        let [ours, theirs] = self.mixed[read.reverse as usize][row - 4];
        let between = |share: f32x4| (1.0 - share) * first + share * second;
        [between(ours), between(theirs)]
    }
}

pub struct SiteLikelihood {
    states: States,
    /// Each state that a pair of genomes allows, with its chance given that pair.
    terms: Vec<Term>,
    values: [[f64; 4]; ROWS],
    pub log_scale: f64,
}

#[derive(Clone, Copy)]
struct Term {
    state: [u8; 2],
    bases: [u8; 2],
    chance: f64,
}

pub struct Posterior<'a> {
    site: &'a SiteLikelihood,
    states: [f32x4; ROWS],
    is_open: [bool; ROWS],
    /// Of each genome's base.
    pub bases: [[f64; 4]; 2],
}

impl SiteLikelihood {
    pub fn new(site: &VariableSite, reads: impl Iterator<Item = Read>, rates: &Rates) -> Self {
        let mut likelihood = Self {
            states: States {
                alleles: site.alleles,
                mixed: Default::default(),
            },
            terms: Vec::with_capacity(32),
            values: Default::default(),
            log_scale: 0.0,
        };
        likelihood.list_states(site, rates);
        let states = likelihood.states;
        let needs = std::array::from_fn(|row| match row {
            THIRDS if rates.population.is_none() => Need::Never,
            ..THIRDS if !site.alleles.contains(&row) => Need::UntilRuledOut,
            _ => Need::Always,
        });
        (likelihood.values, likelihood.log_scale) =
            product(reads, |read, row| states.row(read, row), needs);
        likelihood
    }

    /// By the endogenous base and that of the contaminant on the tree.
    pub fn pairs(&self) -> Pairs {
        let mut pairs = [[0.0; 4]; 4];
        for term in &self.terms {
            pairs[term.bases[0] as usize][term.bases[1] as usize] += self.weight(term);
        }
        pairs
    }

    pub fn posterior(&self, priors: [&[f64; 4]; 2]) -> Posterior<'_> {
        let (mut states, mut bases) = ([[0.0; 4]; ROWS], [[0.0; 4]; 2]);
        for term in &self.terms {
            let [own, other] = term.bases.map(usize::from);
            let weight = self.weight(term) * priors[ENDOGENOUS][own] * priors[CONTAMINANT][other];
            states[term.state[0] as usize][term.state[1] as usize] += weight;
            bases[ENDOGENOUS][own] += weight;
            bases[CONTAMINANT][other] += weight;
        }
        let total: f64 = bases[ENDOGENOUS].iter().sum();
        let kept = |weight: f64| {
            if weight > NEGLIGIBLE * total {
                weight / total
            } else {
                0.0
            }
        };
        Posterior {
            site: self,
            states: states.map(|row| narrow(row.map(kept).into())),
            is_open: states.map(|row| row.map(kept) != [0.0; 4]),
            bases: bases.map(|row| row.map(|weight| weight / total)),
        }
    }

    fn weight(&self, term: &Term) -> f64 {
        term.chance * self.values[term.state[0] as usize][term.state[1] as usize]
    }

    fn list_states(&mut self, site: &VariableSite, rates: &Rates) {
        let [first, second] = site.alleles;
        let further = rates
            .population
            .map(|p| [(1.0 - p).powi(2), 2.0 * p * (1.0 - p), p * p]);
        let all_agree = |base: usize| match further {
            Some([none, _, _]) if base == first => none,
            Some([_, _, both]) if base == second => both,
            _ => 1.0,
        };
        for (own, other) in (0..16).map(|at| (at / 4, at % 4)) {
            self.add([own, other], [own, other], all_agree(other));
        }
        if let Some(further) = further {
            for (own, thirds) in [(0, 1), (0, 2), (1, 1), (1, 2)] {
                let state = [THIRDS, 2 * own + thirds - 1];
                self.mix(state, [[own as f64, thirds as f64 / 3.0]; 2]);
                self.add(state, [site.alleles[own], first], further[thirds]);
                self.add(state, [site.alleles[own], second], further[thirds - 1]);
            }
        }
        let [forward, reverse, all] = site.shares;
        let change = if first ^ second == 2 { 0.7 } else { 0.15 };
        for other in 0..2 {
            let value = (all.value - rates.share * other as f64) / (1.0 - rates.share);
            let value = value.clamp(LEAST_MINOR, 1.0 - LEAST_MINOR);
            let (state, major) = ([HETEROPLASMIES, other], (value > 0.5) as usize);
            let reads = all.reads * (1.0 - rates.share);
            let chance = rates.heteroplasmy[1 - major] * Share { value, reads }.mass();
            let bases = [site.alleles[major], site.alleles[other]];
            self.mix(state, [[value, other as f64]; 2]);
            self.add(state, bases, chance * all_agree(bases[CONTAMINANT]));

            let (state, base) = ([HETEROPLASMIES, 2 + other], site.alleles[other]);
            let foreign = (value - other as f64).abs().min(MOST_FOREIGN);
            let value = (foreign - other as f64).abs();
            let as_deep = (-DISTANT_GENOMES * foreign * rates.own / rates.distant).exp();
            let chance = LONE_DIFFERENCE * change * as_deep * Share { value, reads }.mass();
            self.mix(state, [[value, other as f64]; 2]);
            self.add(state, [base; 2], chance * all_agree(base));
        }
        let trace = Share {
            value: all.value.min(MOST_ON_BOTH_STRANDS),
            ..all
        };
        let kinds = [
            (forward, [1.0, 0.0]),
            (reverse, [0.0, 1.0]),
            (trace, [1.0, 1.0]),
        ];
        for (column, (share, strands)) in kinds.into_iter().enumerate() {
            let state = [ARTEFACTS, column];
            self.mix(state, strands.map(|struck| [struck * share.value; 2]));
            let chance = rates.artefact * change * share.mass() / kinds.len() as f64;
            self.add(state, [first; 2], all_agree(first) * chance);
        }
    }

    fn add(&mut self, state: [usize; 2], bases: [usize; 2], chance: f64) {
        self.terms.push(Term {
            state: state.map(|at| at as u8),
            bases: bases.map(|base| base as u8),
            chance,
        });
    }

    fn mix(&mut self, [row, column]: [usize; 2], shares: [[f64; 2]; 2]) {
        for (strand, person) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            self.states.mixed[strand][row - 4][person].as_mut_array()[column] =
                shares[strand][person] as f32;
        }
    }
}

impl Posterior<'_> {
    /// The read's likelihood under each source, given all the other reads.
    #[inline(always)]
    pub fn message(&self, read: &Read) -> f32x4 {
        let (mut own, mut other, mut distant) = (f32x4::ZERO, f32x4::ZERO, f32x4::ZERO);
        for row in 0..ROWS {
            if !self.is_open[row] {
                continue;
            }
            let [ours, theirs] = self.site.states.row(read, row);
            let without_it = self.states[row] / read.mixed([ours, theirs]);
            own += without_it * ours;
            other += without_it * theirs;
            distant += without_it;
        }
        read.scaled([own.reduce_add(), other.reduce_add(), distant.reduce_add()])
    }

    /// Each person's bases, if the two differ only as their lineages' priors say. One who is
    /// `off_tree` has no such prior, and keeps what the reads say.
    pub fn on_tree(&self, priors: [&[f64; 4]; 2], off_tree: [f64; 2], reads: usize) -> [f32x4; 2] {
        let unexpected = UNEXPECTED * (reads as f64 / USUAL_READS).clamp(1.0, 100.0);
        let shared = f64x4::new(std::array::from_fn(|base| {
            self.states[base].as_array()[base] as f64
        }));
        [ENDOGENOUS, CONTAMINANT].map(|person| {
            let expected = (f64x4::new(*priors[person]) + unexpected) * (1.0 - shared.reduce_add());
            let off = off_tree[person];
            narrow((shared + expected) * (1.0 - off) + f64x4::new(self.bases[person]) * off)
        })
    }

    pub fn artefact(&self) -> f64 {
        self.states[ARTEFACTS].reduce_add() as f64
    }

    /// Its chance, and the second base's share of the individual's molecules if it is so.
    pub fn heteroplasmy(&self) -> (f64, f64) {
        let [one, other, ..] = self.states[HETEROPLASMIES].to_array();
        let shares = self.site.states.mixed[0][HETEROPLASMIES - 4][ENDOGENOUS].to_array();
        ((one + other) as f64, shares[(other > one) as usize] as f64)
    }
}

/// Whether a row of states is worked out.
#[derive(Clone, Copy, PartialEq)]
enum Need {
    Always,
    /// A base that is not among the two commonest does not come back from the floor.
    UntilRuledOut,
    Never,
}

/// The product over reads of each state's likelihood, with the log of their common scale.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn product<const ROWS: usize>(
    reads: impl Iterator<Item = Read>,
    row: impl Fn(&Read, usize) -> [f32x4; 2],
    mut needs: [Need; ROWS],
) -> ([[f64; 4]; ROWS], f64) {
    let mut rows = [f64x4::ONE; ROWS];
    let (mut log_scale, mut left) = (0.0, READS_A_RESCALE);
    for read in reads {
        for number in 0..ROWS {
            if needs[number] != Need::Never {
                rows[number] *= widen(read.mixed(row(&read, number)));
            }
        }
        left -= 1;
        if left == 0 {
            (log_scale, left) = (log_scale + rescale(&mut rows, needs).ln(), READS_A_RESCALE);
            for (need, row) in needs.iter_mut().zip(&rows) {
                if *need == Need::UntilRuledOut && *row == f64x4::splat(FLOOR) {
                    *need = Need::Never;
                }
            }
        }
    }
    log_scale += rescale(&mut rows, needs).ln();
    (rows.map(f64x4::to_array), log_scale)
}

/// Divide by the highest value, and return it.
#[inline(always)]
fn rescale<const ROWS: usize>(rows: &mut [f64x4; ROWS], needs: [Need; ROWS]) -> f64 {
    for (row, need) in rows.iter_mut().zip(needs) {
        if need == Need::Never {
            *row = f64x4::ZERO;
        }
    }
    let mut tops = f64x4::splat(f64::MIN_POSITIVE);
    for &row in rows.iter() {
        tops = tops.fast_max(row);
    }
    let [a, c, g, t] = tops.to_array();
    let top = a.max(c).max(g.max(t));
    for row in rows {
        *row = (*row * top.recip()).fast_max(f64x4::splat(FLOOR));
    }
    top
}

/// The likelihood of one genome's bases, summed over the other's.
#[inline]
pub fn marginal(pairs: &Pairs, genome: usize, other_prior: &[f64; 4]) -> [f64; 4] {
    let pair = |own: usize, other: usize| {
        if genome == ENDOGENOUS {
            pairs[own][other]
        } else {
            pairs[other][own]
        }
    };
    std::array::from_fn(|own| {
        (0..4)
            .map(|other| other_prior[other] * pair(own, other))
            .sum()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const RATES: Rates = Rates {
        population: None,
        heteroplasmy: [0.0; 2],
        artefact: 0.0,
        share: 0.3,
        own: 30.0,
        distant: 1e-6,
    };

    fn read() -> impl Strategy<Value = Read> {
        let four = || prop::array::uniform4(0.05..1.0f32).prop_map(f32x4::new);
        (four(), four(), four(), four(), any::<bool>()).prop_map(
            |(own, other, either, sources, reverse)| {
                let sources = sources * f32x4::new([1.0, 1.0, 1.0, 0.0]);
                Read {
                    emissions: [own, other],
                    either,
                    sources: sources / sources.reduce_add(),
                    reverse,
                }
            },
        )
    }

    fn site() -> VariableSite {
        let shares = [Share {
            value: 0.2,
            reads: 30.0,
        }; 3];
        VariableSite {
            position: 0,
            cells: Vec::new(),
            molecules: [0; 2],
            alleles: [0, 1],
            shares,
        }
    }

    /// A read's likelihood under each source, as the equation has it.
    fn by_source(read: &Read, own: usize, other: usize) -> [f64; 3] {
        let [ours, theirs] = if own == other {
            [read.either; 2]
        } else {
            read.emissions
        };
        [
            ours.to_array()[own] as f64,
            theirs.to_array()[other] as f64,
            1.0,
        ]
    }

    fn mixed(read: &Read, by_source: [f64; 3]) -> f64 {
        (0..3)
            .map(|source| read.sources.to_array()[source] as f64 * by_source[source])
            .sum()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn the_kernel_is_the_product_of_each_reads_mixture(reads in prop::collection::vec(read(), 0..60)) {
            let found = SiteLikelihood::new(&site(), reads.iter().copied(), &RATES);
            for (own, other) in (0..16).map(|at| (at / 4, at % 4)) {
                let plain: f64 = reads.iter().map(|read| mixed(read, by_source(read, own, other)).ln()).sum();
                prop_assert!((found.pairs()[own][other].ln() + found.log_scale - plain).abs() < 1e-4);
            }
        }

        #[test]
        fn a_message_is_the_reads_likelihood_given_the_others(reads in prop::collection::vec(read(), 1..12)) {
            let prior = [0.4, 0.3, 0.2, 0.1];
            let mut plain = [0.0; 3];
            for (own, other) in (0..16).map(|at| (at / 4, at % 4)) {
                let rest: f64 = reads[1..].iter().map(|read| mixed(read, by_source(read, own, other))).product();
                let first = by_source(&reads[0], own, other);
                (0..3).for_each(|source| plain[source] += prior[own] * prior[other] * rest * first[source]);
            }
            let likelihood = SiteLikelihood::new(&site(), reads.iter().copied(), &RATES);
            let found = likelihood.posterior([&prior; 2]).message(&reads[0]).to_array();
            prop_assert!((0..3).all(|source| (found[source] as f64 * mixed(&reads[0], plain) / plain[source] - 1.0).abs() < 1e-4));
        }

        #[test]
        fn several_contaminants_are_three_listed_ones(reads in prop::collection::vec(read(), 0..30), frequency in 0.0..1.0f64) {
            let reads: Vec<Read> = reads.iter().map(|read| Read { emissions: [read.either; 2], ..*read }).collect();
            let rates = Rates { population: Some(frequency), ..RATES };
            let found = SiteLikelihood::new(&site(), reads.iter().copied(), &rates);
            for first in 0..2 {
                let listed = [[0, 0], [0, 1], [1, 0], [1, 1]].map(|[second, third]: [usize; 2]| {
                    let read = |read: &Read| [first, second, third].map(|other| mixed(read, by_source(read, 0, other))).iter().sum::<f64>() / 3.0;
                    let population = [1.0 - frequency, frequency];
                    population[second] * population[third] * reads.iter().map(read).product::<f64>()
                });
                prop_assert!((found.pairs()[0][first].ln() + found.log_scale - listed.iter().sum::<f64>().ln()).abs() < 1e-4);
            }
        }
    }
}
