//! One molecule: the probability of each source, before its alleles are read and after.
//!
//! A molecule is of a distant class by its library's ratios. Otherwise it is a person's or the
//! crowd's, and the odds of source `k` are (schmutzi's equations 21 to 27, with hidden overhangs)
//!
//! `exp(a_k + b_k x + c_k (x² - 1)) · Π_parts (1 + (d_k - 1) u) · w_k · exp(-g · n_k)`.
//!
//! `x` is its length and `u` a part's damage ([`Covariates`]), `d_k` the source's level of damage,
//! and `w_k` its window's own factor. Baits and aligners lose molecules that differ from the
//! reference: `n_k` counts the differences that it would have as `k`'s, and `g` is that reference
//! bias.

use wide::{f32x4, f32x8};

use super::background::{CLASSES, Distant};
use super::covariates::{Covariates, LENGTH_CLASSES, class_length};
use super::lanes::{self, CROWD, DISTANT, Each};
use super::library::MIN_UNDAMAGED;

/// A source's terms: `a`, `b`, `c`, and the logs of `d` at the ends and inside.
pub const SOURCE_TERMS: usize = 5;
/// The terms that follow those of the sources: the logs of the classes' ratios, and `g`.
pub const OTHER_TERMS: usize = CLASSES + 2;
/// Keeps every source's probability above zero.
pub const FLOOR: f32 = 1e-18;
const USUAL_LENGTH: f32 = 50.0;

/// One library's parameters.
#[derive(Clone, Debug)]
pub struct LibraryParameters {
    /// By length class. A source that the hypothesis lacks has none.
    odds: [f32x8; LENGTH_CLASSES],
    /// Each source's damage over the library's average: at the ends, and inside.
    pub damage: [f32x8; 2],
    /// Each class of the background, over the other sources.
    pub distant: f32x4,
}

impl LibraryParameters {
    /// From each source's lane and terms, and the logs of the distant classes' ratios.
    pub fn new(
        sources: impl Iterator<Item = (usize, [f64; SOURCE_TERMS])>,
        distant: [f64; CLASSES],
    ) -> Self {
        let mut logs = [[f64::NEG_INFINITY; 8]; LENGTH_CLASSES];
        let mut damage = [f32x8::ONE; 2];
        for (lane, [a, b, c, ends, inside]) in sources {
            for (class, logs) in logs.iter_mut().enumerate() {
                let x = class_length(class) as f64;
                logs[lane] = a + b * x + c * (x * x - 1.0);
            }
            damage[0].as_mut_array()[lane] = ends.exp() as f32;
            damage[1].as_mut_array()[lane] = inside.exp() as f32;
        }
        let odds = |logs: [f64; 8]| {
            let top = logs.into_iter().fold(f64::MIN, f64::max);
            f32x8::new(logs.map(|log| (log - top).exp() as f32))
        };
        Self {
            odds: logs.map(odds),
            damage,
            distant: f32x4::new(distant.map(|log| log.exp() as f32)),
        }
    }
}

/// All that bears on one molecule's source.
pub struct Evidence<'a> {
    pub covariates: &'a Covariates,
    pub library_parameters: &'a LibraryParameters,
    /// By source: its window's factor on the odds.
    pub local: f32x8,
    /// By person: the differences from the reference that it would have.
    pub mismatches: f32x4,
    pub reference_bias: [f32; 2],
    pub distant: &'a Distant,
    /// The likelihood of its alleles under each source, in proportion.
    pub alleles: f32x8,
}

pub struct SourceWeights {
    /// Among the sources that are not distant, before the alleles are read.
    pub prior: f32x8,
    /// In proportion to the posterior.
    pub weights: f32x8,
    /// The prior of each distant class, and its posterior within the background.
    distant_prior: f32x4,
    classes: f32x4,
    /// By part: its likelihood at each source's damage.
    parts: [f32x8; 3],
    losses: [f32x4; 2],
}

/// A part's likelihood at these levels of damage, against that at the library's average.
#[inline(always)]
pub fn damage_likelihood(score: f32, levels: f32x8) -> f32x8 {
    ((levels - 1.0) * score + 1.0).fast_max(f32x8::splat(least_likelihood(score)))
}

#[inline(always)]
fn least_likelihood(score: f32) -> f32 {
    MIN_UNDAMAGED * (1.0 - score)
}

impl SourceWeights {
    #[inline(always)]
    pub fn new(evidence: &Evidence) -> Self {
        let (covariates, library_parameters) = (evidence.covariates, evidence.library_parameters);
        let part =
            |at: usize| damage_likelihood(covariates.damage[at], library_parameters.damage[at / 2]);
        let parts = [part(0), part(1), part(2)];
        let mut odds = library_parameters.odds[covariates.length_class as usize] * evidence.local;
        odds *= parts[0] * parts[1] * parts[2];
        let mut losses = [f32x4::ZERO; 2];
        if evidence.mismatches != f32x4::ZERO {
            // Baits lose a little for each difference. Aligners forgive the first, and lose
            // molecules ever faster after it.
            let scale = USUAL_LENGTH / covariates.bases.max(USUAL_LENGTH / 2.0);
            let density = evidence.mismatches.fast_min(f32x4::splat(7.0));
            let further = (density - 1.0).fast_max(f32x4::ZERO);
            losses = [density * scale, further * further * scale];
            let [linear, quadratic] = evidence.reference_bias;
            let lost = (losses[0] * linear + losses[1] * quadratic).fast_min(f32x4::splat(20.0));
            odds *= lanes::sources((-lost).exp(), 1.0, 0.0);
        }
        let prior = odds * lanes::total(odds).recip();

        let ratios = library_parameters.distant * evidence.distant.abundance;
        let hominin = 1.0 / (1.0 + ratios.reduce_add());
        let classes = ratios * hominin * evidence.distant.likelihoods;
        let distant = classes.reduce_add().max(FLOOR);
        let (people, crowd) = (lanes::people(prior), prior.as_array()[CROWD]);
        Self {
            prior,
            weights: lanes::sources(people * hominin, crowd * hominin, distant) * evidence.alleles,
            distant_prior: ratios * hominin,
            classes: classes / distant,
            parts,
            losses,
        }
    }

    #[inline(always)]
    pub fn classes(&self, posterior: f32x8) -> f32x4 {
        self.classes * posterior.as_array()[DISTANT]
    }

    /// The gradient of the molecule's log-likelihood.
    #[inline(always)]
    pub fn score(
        &self,
        covariates: &Covariates,
        library_parameters: &LibraryParameters,
        posterior: f32x8,
    ) -> Score {
        let hominin = posterior * lanes::sources(f32x4::ONE, 1.0, 0.0);
        let residual = hominin - self.prior * lanes::total(hominin);
        let slope = |at: usize| {
            let (score, part) = (covariates.damage[at], self.parts[at]);
            let is_free = part.simd_gt(f32x8::splat(least_likelihood(score)));
            is_free & (library_parameters.damage[at / 2] * score / part)
        };
        let x = class_length(covariates.length_class as usize);
        Score {
            sources: [
                residual,
                residual * x,
                residual * (x * x - 1.0),
                residual * (slope(0) + slope(1)),
                residual * slope(2),
            ],
            distant: self.classes(posterior) - self.distant_prior,
            reference_bias: (self.losses)
                .each(|loss| -(loss * lanes::people(residual)).reduce_add()),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Score {
    pub sources: [f32x8; SOURCE_TERMS],
    pub distant: f32x4,
    pub reference_bias: [f32; 2],
}

impl Score {
    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        (0..SOURCE_TERMS).for_each(|term| self.sources[term] += other.sources[term]);
        self.distant += other.distant;
        (0..2).for_each(|term| self.reference_bias[term] += other.reference_bias[term]);
    }

    /// Write the terms of the sources in these lanes, source by source, and then the others.
    #[inline(always)]
    pub fn flatten(&self, lanes: &[usize], flat: &mut [f32]) {
        for (terms, &lane) in flat.chunks_exact_mut(SOURCE_TERMS).zip(lanes) {
            (0..SOURCE_TERMS).for_each(|term| terms[term] = self.sources[term].as_array()[lane]);
        }
        let others = &mut flat[lanes.len() * SOURCE_TERMS..][..OTHER_TERMS];
        others[..CLASSES].copy_from_slice(self.distant.as_array());
        others[CLASSES..].copy_from_slice(&self.reference_bias);
    }
}
