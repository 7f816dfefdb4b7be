//! A read's base at a column, and its likelihood for each base that the genome may have there: the
//! molecule may be deaminated, and is then misread as its quality says.

use std::sync::LazyLock;

use super::substitution::Bases;
use crate::deamination::{DEAMINATIONS, Deamination, DeaminationPrior, ZONES};
use crate::dna;

/// The errors that qualities do not know of: the polymerase's, and misplaced gaps.
const OTHER_ERRORS: f64 = 0.0005;
pub const QUALITIES: usize = 42;

#[derive(Clone, Copy)]
pub struct Observation {
    pub column: u32,
    /// On the molecule's strand, and never `N`.
    pub base: u8,
    /// Below [`QUALITIES`].
    pub quality: u8,
    /// As [`deamination::zone`](crate::deamination::zone) gives it.
    pub zone: u8,
    /// Whether the molecule lies on the alignment's other strand.
    pub reverse: bool,
}

impl Observation {
    /// From the alignment's strand to the molecule's, or back.
    #[inline]
    pub fn turn(self, mut bases: Bases) -> Bases {
        if self.reverse {
            bases.reverse();
        }
        bases
    }

    /// The base on the alignment's strand.
    pub fn forward_base(self) -> u8 {
        self.base ^ (3 * self.reverse as u8)
    }

    /// The chance of this reading for each base of the molecule, after any damage.
    #[inline]
    pub fn misreading(self) -> Bases {
        misreading(self.base, self.quality)
    }
}

fn misreading(base: u8, quality: u8) -> Bases {
    let error = (dna::error_probability(quality) + OTHER_ERRORS).min(0.75) as f32;
    let mut chances = [error / 3.0; 4];
    chances[base as usize] = 1.0 - error;
    chances
}

/// Under one profile of damage, by zone, quality and base.
pub struct Likelihoods {
    plain: Vec<Bases>,
    logs: Vec<Bases>,
}

impl Likelihoods {
    pub fn new(rates: &Deamination) -> Self {
        let entry = |number: usize| {
            let (zone, quality) = (number / 4 / QUALITIES, number / 4 % QUALITIES);
            let mut chances = misreading(number as u8 & 3, quality as u8);
            for (kind, (old, new)) in DEAMINATIONS.into_iter().enumerate() {
                chances[old] += rates[kind][zone] as f32 * (chances[new] - chances[old]);
            }
            chances
        };
        let plain: Vec<_> = (0..ZONES * QUALITIES * 4).map(entry).collect();
        let logs = plain.iter().map(|bases| bases.map(f32::ln)).collect();
        Self { plain, logs }
    }

    /// Before a library's own damage is known.
    pub fn usual() -> &'static Self {
        static USUAL: LazyLock<Likelihoods> =
            LazyLock::new(|| Likelihoods::new(&DeaminationPrior::default().rates));
        &USUAL
    }

    #[inline]
    pub fn of(&self, seen: Observation) -> Bases {
        seen.turn(self.plain[Self::entry(seen)])
    }

    #[inline]
    pub fn logs_of(&self, seen: Observation) -> Bases {
        seen.turn(self.logs[Self::entry(seen)])
    }

    #[inline]
    fn entry(seen: Observation) -> usize {
        (seen.zone as usize * QUALITIES + seen.quality as usize) * 4 + seen.base as usize
    }
}
