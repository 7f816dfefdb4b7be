//! One molecule: the posterior of its source.
//!
//! Before its alleles are read, a molecule is distant by its library's ratios, and else is one of
//! the two people's. The log odds of the contaminant are a line in a few covariates, plus a local
//! level, plus the log ratio of the molecule's damage under the two people's levels (schmutzi's
//! equations 21 to 27, with hidden overhangs).

use wide::f32x4;

use super::background::CLASSES;
use super::{CONTAMINANT, DISTANT, ENDOGENOUS, WINDOW};
use crate::alignments::{Molecule, Molecules};
use crate::dna::N;

/// A constant, the length and its square, and the molecules that an aligner loses.
pub const COVARIATES: usize = 4;
/// What a library's score is taken for: the covariates' slopes, the logs of the classes' ratios,
/// and the logs of the two levels of damage.
pub const TERMS: usize = COVARIATES + CLASSES + 2;
/// The curve in length is not carried further than this many standard deviations.
const FURTHEST_LENGTH: f64 = 2.5;
/// However damaged a source is, this part of its molecules' ends are not.
const LEAST_UNDAMAGED: f32 = 0.05;
/// Keeps every source's chance above zero.
const FLOOR: f32 = 1e-25;

/// One library's parameters.
#[derive(Clone, Copy, Debug)]
pub struct Composition {
    pub slopes: [f32; COVARIATES],
    /// Each class of the background, over the people.
    pub distant: [f32; CLASSES],
    /// Each person's damage, over the library's average.
    pub damage: [f32; 2],
}

/// What is known of a molecule apart from its alleles.
#[derive(Clone, Copy)]
pub struct Traits {
    pub window: u32,
    pub bases: f32,
    /// Of its log, in standard deviations.
    length: f32,
    /// See [`Overhangs::ratios`](crate::deamination::Overhangs::ratios).
    damage: [f32; 3],
}

impl Traits {
    pub fn of_all(molecules: &Molecules, damage: Vec<[f32; 3]>, sites: usize) -> Vec<Self> {
        let log_length = |molecule: &Molecule| (molecule.bases.len() as f32).ln() as f64;
        // By bases, so that a slope on the length hardly moves the share of bases.
        let mut sums = [0.0; 3];
        for molecule in molecules.iter() {
            let (bases, value) = (molecule.bases.len() as f64, log_length(&molecule));
            (0..3).for_each(|power| sums[power] += bases * value.powi(power as i32));
        }
        let mean = sums[1] / sums[0];
        let spread = (sums[2] / sums[0] - mean * mean).max(0.0025).sqrt();
        let each = molecules.iter().zip(damage).map(|(molecule, damage)| Self {
            window: ((molecule.start() + molecule.bases.len() / 2) % sites / WINDOW) as u32,
            bases: molecule.bases.iter().filter(|&&base| base < N).count() as f32,
            length: ((log_length(&molecule) - mean) / spread)
                .clamp(-FURTHEST_LENGTH, FURTHEST_LENGTH) as f32,
            damage,
        });
        each.collect()
    }
}

/// All that bears on one molecule's source.
pub struct Evidence<'a> {
    pub traits: &'a Traits,
    pub composition: &'a Composition,
    /// How many more of the individual's molecules than of the contaminant's an aligner loses here.
    pub aligner_loss: f32,
    /// The window's own log odds of the contaminant, and its abundance of each distant class.
    pub local: f32,
    pub abundance: f32x4,
    /// Log-likelihoods of the alleles: the open sites' messages by source, and the background's.
    pub messages: f32x4,
    pub background: f32x4,
}

pub struct Origin {
    /// The contaminant's chance among the people: from the covariates and the window; with the
    /// damage too; and from the covariates and the damage alone.
    before_damage: f32,
    pub before_alleles: f32,
    pub anywhere: f32,
    /// The prior of each distant class, and its posterior within the background.
    pub distant_prior: f32x4,
    classes: f32x4,
    /// By source, in proportion to the posterior, and the log of what they were divided by.
    pub weights: f32x4,
    pub log_scale: f32,
    /// How much likelier the molecule's damage is in its window than anywhere.
    pub local_damage: f32,
    covariates: f32x4,
    /// The slope of the log odds on the log of each person's damage.
    damage_slopes: [f32; 2],
}

impl Origin {
    #[inline(always)]
    pub fn new(evidence: &Evidence) -> Self {
        let (traits, composition) = (evidence.traits, evidence.composition);
        let length = traits.length;
        let covariates = f32x4::new([1.0, length, length * length - 1.0, evidence.aligner_loss]);
        let line = (covariates * f32x4::new(composition.slopes)).reduce_add();

        let [five, three, interior] = traits.damage;
        let excess = f32x4::new([five, three, interior, 1.0]) - 1.0;
        let [(ancient, ancient_slope), (modern, modern_slope)] = composition.damage.map(|level| {
            let parts = (excess * level + 1.0).fast_max(f32x4::splat(LEAST_UNDAMAGED));
            let [a, b, c, _] = parts.to_array();
            (a * b * c, (1.0 - 1.0 / parts).reduce_add())
        });
        let damage = modern / ancient;
        let [overall, local, ..] = f32x4::new([line, line + evidence.local, 0.0, 0.0])
            .fast_min(f32x4::splat(20.0))
            .exp()
            .to_array();
        let odds = f32x4::new([local, local * damage, overall * damage, overall]);
        let [before_damage, before_alleles, anywhere, _] = (odds / (odds + 1.0)).to_array();
        let [with_local, with_both, with_damage, with_neither] = (odds + 1.0).to_array();

        let ratios = f32x4::new(composition.distant) * evidence.abundance;
        let people = 1.0 / (1.0 + ratios.reduce_add());
        let top_class = highest(evidence.background);
        let classes = ratios * people * (evidence.background - top_class).exp();
        let distant = classes.reduce_add().max(FLOOR);
        let [endogenous, contaminant, neither, _] = evidence.messages.to_array();
        let logs = f32x4::new([endogenous, contaminant, neither + top_class, endogenous]);
        let log_scale = highest(logs);
        let prior = f32x4::new([people / with_both, people * before_alleles, distant, 0.0]);
        Self {
            before_damage,
            before_alleles,
            anywhere,
            distant_prior: ratios * people,
            classes: classes / distant,
            weights: (prior * (logs - log_scale).exp())
                .fast_max(f32x4::new([FLOOR, FLOOR, FLOOR, 0.0])),
            log_scale,
            local_damage: (with_both / with_local) / (with_damage / with_neither),
            covariates,
            damage_slopes: [-ancient_slope, modern_slope],
        }
    }

    #[inline]
    pub fn classes(&self, posterior: f32x4) -> f32x4 {
        self.classes * posterior.to_array()[DISTANT]
    }

    /// The slope of the molecule's log-likelihood on each of the [`TERMS`], padded.
    #[inline(always)]
    pub fn score(&self, posterior: f32x4) -> [f32x4; 3] {
        let residual = surprise(posterior, self.before_alleles);
        let [ancient, modern] = self.damage_slopes;
        [
            self.covariates * residual,
            self.classes(posterior) - self.distant_prior,
            f32x4::new([ancient, modern, 0.0, 0.0]) * residual,
        ]
    }

    /// The same slope on its window's own log odds, and the information that this holds.
    #[inline]
    pub fn local_score(&self, posterior: f32x4) -> [f32; 2] {
        let [own, other, ..] = posterior.to_array();
        let (chance, people) = (self.before_alleles, own + other);
        let of_damage = people * (chance - self.before_damage);
        let of_alleles = surprise(posterior, chance);
        // A window has few alleles, so their square is scaled to what either source would give.
        let either = people * chance * (1.0 - chance)
            / (other * (1.0 - chance).powi(2) + own * chance.powi(2) + FLOOR);
        [of_damage + of_alleles, of_damage.powi(2) + of_alleles.powi(2) * either]
    }
}

/// How much more the molecule is the contaminant's than a `chance` among the people says.
#[inline]
fn surprise(posterior: f32x4, chance: f32) -> f32 {
    let posterior = posterior.to_array();
    posterior[CONTAMINANT] * (1.0 - chance) - posterior[ENDOGENOUS] * chance
}

#[inline]
pub fn normalised(weights: f32x4) -> f32x4 {
    weights / weights.reduce_add()
}

#[inline]
pub fn highest(values: f32x4) -> f32 {
    let [a, b, c, d] = values.to_array();
    let higher = |one: f32, other: f32| if one > other { one } else { other };
    higher(higher(a, b), higher(c, d))
}
