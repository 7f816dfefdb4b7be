//! The odds of a read given a place in the reference, against a read of random bases.
//!
//! A reference base first diverges (transitions far more often than transversions), may then be
//! deaminated (most often near the molecule's ends), and is last misread as its quality says.
//! Divergence is a mixture of two levels, since a control region or an archaic genome differs ten
//! times more than the rest. The distant level guides the alignment; both weigh the result.

use crate::dna::{self, A, C, G, N, T};

/// Scores are log odds in eighths of a bit, so that a whole read's fits in 16 bits.
pub const UNITS_A_BIT: f32 = 8.0;
/// The first base of a gap, at the distant level: one indel in a thousand bases.
pub const GAP_OPEN: i16 = 80;
/// Each further base halves the chance.
pub const GAP_EXTEND: i16 = 8;
/// Indels are sixteen times rarer at the close level.
pub const CLOSE_GAP_SURCHARGE: i32 = 32;

struct Divergence {
    share: f32,
    transition: f64,
    /// To each of the two bases.
    transversion: f64,
}

/// Two members of a species.
const CLOSE: Divergence = Divergence {
    share: 0.85,
    transition: 0.004,
    transversion: 0.0003,
};
/// A sister species, or the most variable stretches within one.
const DISTANT: Divergence = Divergence {
    share: 0.15,
    transition: 0.08,
    transversion: 0.005,
};

// Middling damage that suits either kind of library: C to T at both ends as in single-stranded
// ones, G to A at the 3' end as in double-stranded ones. Odds change little with the exact rates.
const END_DAMAGE_5P: f64 = 0.25;
const END_DAMAGE_3P: f64 = 0.15;
const DAMAGE_DECAY: f64 = 0.65;
const INNER_DAMAGE: f64 = 0.01;
const END_ZONES: usize = 8;
const INNER_ZONE: usize = 2 * END_ZONES;
/// Above this, divergence hides any difference between qualities.
const QUALITIES: usize = 42;

/// One read base's score against A, C, G, T and N.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub struct BaseScores {
    pub distant: [i8; 5],
    pub close: [i8; 5],
    /// The highest of `distant`.
    pub best: i8,
}

pub struct Scoring {
    /// By zone, quality and read base.
    table: Vec<[[BaseScores; 5]; QUALITIES]>,
}

impl Scoring {
    pub fn new(damage: bool) -> Self {
        let zone_scores = |zone| {
            let rates = damage.then(|| Deamination::in_zone(zone));
            let rates = rates.unwrap_or_default();
            std::array::from_fn(|quality| {
                [A, C, G, T, N].map(|base| base_scores(base, quality as u8, rates))
            })
        };
        Self {
            table: (0..=INNER_ZONE).map(zone_scores).collect(),
        }
    }

    /// Replace `profile` with the scores of each base of a read, 5' to 3'.
    pub fn profile(&self, codes: &[u8], qualities: &[u8], profile: &mut Vec<BaseScores>) {
        profile.clear();
        let bases = codes.iter().zip(qualities).enumerate();
        profile.extend(bases.map(|(from_5p, (&code, &quality))| {
            let from_3p = codes.len() - 1 - from_5p;
            let zone = if from_5p < END_ZONES {
                from_5p
            } else {
                END_ZONES + from_3p.min(END_ZONES)
            };
            self.table[zone][(quality as usize).min(QUALITIES - 1)][code as usize]
        }));
    }
}

/// Bits of odds from an alignment's scores at the two levels.
pub fn mixed_bits(distant: i32, close: i32) -> f32 {
    add_bits(
        distant as f32 / UNITS_A_BIT + DISTANT.share.log2(),
        close as f32 / UNITS_A_BIT + CLOSE.share.log2(),
    )
}

/// The sum of two odds that are given in bits.
pub fn add_bits(a: f32, b: f32) -> f32 {
    let (high, low) = (a.max(b), a.min(b));
    if low < high - f32::MANTISSA_DIGITS as f32 || low == f32::NEG_INFINITY {
        return high;
    }
    high + (1.0 + (low - high).exp2()).log2()
}

#[derive(Clone, Copy, Default)]
struct Deamination {
    c_to_t: f64,
    g_to_a: f64,
}

impl Deamination {
    fn in_zone(zone: usize) -> Self {
        let fading = DAMAGE_DECAY.powi((zone % END_ZONES) as i32);
        let (c_to_t, g_to_a) = match zone / END_ZONES {
            0 => (END_DAMAGE_5P * fading, 0.0),
            1 => (END_DAMAGE_3P * fading, END_DAMAGE_3P * fading),
            _ => (0.0, 0.0),
        };
        Self {
            c_to_t: c_to_t + INNER_DAMAGE,
            g_to_a: g_to_a + INNER_DAMAGE,
        }
    }
}

fn base_scores(read: u8, quality: u8, damage: Deamination) -> BaseScores {
    if read == N {
        return BaseScores::default();
    }
    let error = dna::error_probability(quality);
    let score = |level: &Divergence, reference: u8| {
        if reference == N {
            return 0;
        }
        let mut molecule = [level.transversion; 4];
        molecule[reference as usize] = 1.0 - level.transition - 2.0 * level.transversion;
        molecule[reference as usize ^ 2] = level.transition;
        for (from, to, rate) in [(C, T, damage.c_to_t), (G, A, damage.g_to_a)] {
            molecule[to as usize] += molecule[from as usize] * rate;
            molecule[from as usize] *= 1.0 - rate;
        }
        let same = molecule[read as usize];
        let chance = same * (1.0 - error) + (1.0 - same) * error / 3.0;
        ((4.0 * chance).log2() * UNITS_A_BIT as f64).round() as i8
    };
    let distant = [A, C, G, T, N].map(|reference| score(&DISTANT, reference));
    BaseScores {
        distant,
        close: [A, C, G, T, N].map(|reference| score(&CLOSE, reference)),
        best: distant.into_iter().fold(0, i8::max),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odds_average_to_one_over_random_bases() {
        for zone in &Scoring::new(true).table {
            for by_base in zone {
                for reference in 0..4 {
                    let odds = |base: &BaseScores| base.close[reference] as f32 / UNITS_A_BIT;
                    let sum: f32 = by_base[..4].iter().map(|base| odds(base).exp2()).sum();
                    assert!((sum / 4.0 - 1.0).abs() < 0.05);
                }
            }
        }
    }

    #[test]
    fn damage_and_low_quality_excuse_a_mismatch() {
        let t_on_c = |place: usize, quality: u8| {
            let mut profile = Vec::new();
            Scoring::new(true).profile(&[T; 40], &[quality; 40], &mut profile);
            profile[place].close[C as usize]
        };
        assert!(t_on_c(0, 40) > t_on_c(20, 40) + 24 && t_on_c(20, 5) > t_on_c(20, 40) + 16);
    }
}
