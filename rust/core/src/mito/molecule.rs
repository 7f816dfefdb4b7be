//! One molecule: the posterior of its source.
//!
//! Before its alleles are read, a molecule is distant by its library's ratios, and else is one of
//! the two people's. The log odds of the contaminant are a line in a few covariates, plus a local
//! level, plus the log ratio of the molecule's damage under the two people's levels (schmutzi's
//! equations 21 to 27, with hidden overhangs).

use rayon::prelude::*;
use wide::f32x4;

use super::background::{CLASSES, Distant};
use super::library::LEAST_UNDAMAGED;
use super::{CONTAMINANT, DISTANT, ENDOGENOUS, WINDOW};
use crate::alignments::{Molecule, Molecules, OPEN_END};

/// A constant, the length and its square, and the molecules that an aligner loses.
pub const COVARIATES: usize = 4;
/// What a library's score is taken for: the covariates' slopes, the logs of the classes' ratios,
/// and the logs of the two levels of damage.
pub const TERMS: usize = COVARIATES + CLASSES + 2;
/// The curve in length is not carried further than this many standard deviations.
const FURTHEST_LENGTH: f64 = 2.5;
/// Keeps every source's chance above zero.
pub const FLOOR: f32 = 1e-18;

/// One library's parameters.
#[derive(Clone, Copy, Debug)]
pub struct Composition {
    pub slopes: [f32; COVARIATES],
    /// Each class of the background, over the people.
    pub distant: [f32; CLASSES],
    /// Each person's damage over the library's average: at the 5' end, the 3' end and inside.
    pub damage: [f32x4; 2],
}

impl Composition {
    pub fn new(slopes: [f32; COVARIATES], distant: [f32; CLASSES], damage: [[f32; 3]; 2]) -> Self {
        let damage = damage.map(|[five, three, interior]| f32x4::new([five, three, interior, 0.0]));
        Self {
            slopes,
            distant,
            damage,
        }
    }
}

/// What is known of a molecule apart from its alleles.
#[derive(Clone, Copy)]
pub struct Traits {
    pub window: u32,
    /// Whether its 5' end and its 3' end are seen, its bases, and one.
    pub amounts: f32x4,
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
        for molecule in molecules.iter().step_by(1 + molecules.len() / 50_000) {
            let (bases, value) = (molecule.bases.len() as f64, log_length(&molecule));
            (0..3).for_each(|power| sums[power] += bases * value.powi(power as i32));
        }
        let mean = sums[1] / sums[0];
        let spread = (sums[2] / sums[0] - mean * mean).max(0.0025).sqrt();
        let all = (0..molecules.len())
            .into_par_iter()
            .map(|number| molecules.get(number));
        let each = all.zip(damage).map(|(molecule, damage)| Self {
            window: ((molecule.start() + molecule.bases.len() / 2) % sites / WINDOW) as u32,
            amounts: amounts(&molecule),
            length: ((log_length(&molecule) - mean) / spread)
                .clamp(-FURTHEST_LENGTH, FURTHEST_LENGTH) as f32,
            damage,
        });
        each.collect()
    }

    #[inline]
    pub fn bases(&self) -> f32 {
        self.amounts.as_array()[2]
    }
}

fn amounts(molecule: &Molecule) -> f32x4 {
    let is_seen = |distance: usize| (distance < OPEN_END as usize) as u8 as f32;
    let [five, three] = molecule.end_distances(0).map(is_seen);
    f32x4::new([five, three, molecule.read_cells() as f32, 1.0])
}

/// All that bears on one molecule's source.
pub struct Evidence<'a> {
    pub traits: &'a Traits,
    pub composition: &'a Composition,
    /// How many more of the individual's molecules than of the contaminant's an aligner loses here.
    pub aligner_loss: f32,
    /// The window's own factor on the contaminant's odds.
    pub local: f32,
    pub distant: &'a Distant,
    /// The likelihood of its alleles under each source, in proportion.
    pub alleles: f32x4,
}

pub struct Origin {
    /// The contaminant's chance among the people before the alleles are read: in this window, and
    /// anywhere.
    pub before_alleles: f32,
    pub anywhere: f32,
    /// Its odds from the covariates, the window and the damage, which multiply.
    odds: [f32; 3],
    /// The prior of each distant class, and its posterior within the background.
    distant_prior: f32x4,
    classes: f32x4,
    /// By source, in proportion to the posterior.
    pub weights: f32x4,
    pub covariates: f32x4,
    /// The ratios of its parts' damage less one, and each person's levels of it.
    excess: f32x4,
    levels: [f32x4; 2],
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
        let levels = composition.damage;
        let [ancient, modern] = [
            product(parts(excess, levels[0])),
            product(parts(excess, levels[1])),
        ];
        let [overall, damage] = [line.clamp(-20.0, 20.0).exp(), modern / ancient];
        let with_both = 1.0 + overall * damage * evidence.local;
        let before_alleles = overall * damage * evidence.local / with_both;

        let ratios = f32x4::new(composition.distant) * evidence.distant.abundance;
        let people = 1.0 / (1.0 + ratios.reduce_add());
        let classes = ratios * people * evidence.distant.likelihoods;
        let distant = classes.reduce_add().max(FLOOR);
        let prior = f32x4::new([people / with_both, people * before_alleles, distant, 0.0]);
        Self {
            before_alleles,
            anywhere: overall * damage / (1.0 + overall * damage),
            odds: [overall, evidence.local, damage],
            distant_prior: ratios * people,
            classes: classes / distant,
            weights: (prior * evidence.alleles).fast_max(f32x4::new([FLOOR, FLOOR, FLOOR, 0.0])),
            covariates,
            excess,
            levels,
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
        let slope =
            |person: usize| (1.0 - 1.0 / parts(self.excess, self.levels[person])).reduce_add();
        [
            self.covariates * residual,
            self.classes(posterior) - self.distant_prior,
            f32x4::new([-slope(ENDOGENOUS), slope(CONTAMINANT), 0.0, 0.0]) * residual,
        ]
    }

    /// The contaminant's chance among the people, from the covariates alone.
    pub fn by_length(&self) -> f32 {
        self.odds[0] / (1.0 + self.odds[0])
    }

    /// How much likelier its damage is at the level that its length predicts than at the average.
    /// `usual` is the mean of [`by_length`](Self::by_length) over each part. The parts are scored
    /// alone: that they tend to be damaged together is no evidence, as old molecules differ too.
    pub fn damage_by_length(&self, usual: f32x4, strength: f32) -> f32 {
        let [ancient, modern] = self.levels;
        let predicted = (modern - ancient) * (self.by_length() - usual) * strength + 1.0;
        product(parts(self.excess, predicted)) / product(parts(self.excess, f32x4::ONE))
    }

    /// The molecule's likelihood were its window's factor on the odds each of these: that of its
    /// alleles against the present one, and that of its damage against its library's `share`.
    #[inline(always)]
    pub fn with_local(&self, posterior: f32x4, factors: f32x4, share: f32) -> f32x4 {
        let [own, other, distant, _] = posterior.to_array();
        let [overall, local, damage] = self.odds;
        let of_alleles = (own + other / local * factors) * (1.0 + overall * damage * local);
        let of_damage = factors * (share * damage) + (1.0 - share);
        let divisors = (factors * (overall * damage) + 1.0) * (factors * share + (1.0 - share));
        of_alleles * of_damage / (divisors * (1.0 - share + share * damage)) + distant
    }
}

/// The likelihood of each part's damage at these levels, against none.
#[inline(always)]
fn parts(excess: f32x4, levels: f32x4) -> f32x4 {
    (excess * levels + 1.0).fast_max(f32x4::splat(LEAST_UNDAMAGED))
}

#[inline(always)]
fn product(parts: f32x4) -> f32 {
    let [five, three, interior, _] = parts.to_array();
    five * three * interior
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
