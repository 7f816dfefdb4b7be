//! The likelihood of a whole molecule's damage, summed over the lengths of its overhangs.

use super::{Deamination, END_ZONES, INTERIOR};

/// The rates within an overhang that are tried.
const OVERHANG_RATES: [f64; 6] = [0.3, 0.4, 0.5, 0.65, 0.8, 0.95];
/// A normal prior on that rate, centred on the 0.68 that Briggs et al. measured.
const PRIOR_RATE: f64 = 0.68;
const PRIOR_RATE_SD: f64 = 0.2;

/// The likelihood ratios of a molecule's bases: deaminated against not deaminated.
#[derive(Clone, Default)]
pub struct BaseRatios {
    /// By zone and kind: the ratio minus one, which is 0 where no C or G was read.
    pub ends: [[f32; 2]; INTERIOR],
    /// The likelihood ratio of the interior, at the library's rates.
    pub interior: f32,
}

#[derive(Clone, Debug)]
pub struct Overhangs {
    /// Of a base within an overhang.
    pub rate: f64,
    ends: [End; 2],
}

#[derive(Clone, Debug)]
struct End {
    /// The probability of each length, from 0.
    lengths: [f32; END_ZONES + 1],
    /// By kind.
    within: [f32; 2],
    beyond: [f32; 2],
}

impl Overhangs {
    /// The overhangs that give the library's `rates`, if a base within one has about `rate`.
    pub fn new(rates: &Deamination, rate: f64) -> Self {
        let ends = [0, END_ZONES].map(|first| {
            let excess = |kind: usize, distance: usize| {
                (rates[kind][first + distance] - rates[kind][INTERIOR]).max(0.0)
            };
            let main = (excess(1, 0) > excess(0, 0)) as usize;
            let rate = rate.max(excess(main, 0));
            let longer = |distance: usize| match distance {
                END_ZONES => 0.0,
                _ => excess(main, distance) / rate,
            };
            End {
                lengths: std::array::from_fn(|length| {
                    (length.checked_sub(1).map_or(1.0, longer) - longer(length)).max(0.0) as f32
                }),
                within: [0, 1].map(|kind| {
                    let raised = excess(kind, 0) / longer(0).max(f64::MIN_POSITIVE);
                    (rates[kind][INTERIOR] + raised).min(1.0) as f32
                }),
                beyond: [0, 1].map(|kind| rates[kind][INTERIOR] as f32),
            }
        });
        Self { rate, ends }
    }

    pub fn usual(rates: &Deamination) -> Self {
        Self::new(rates, PRIOR_RATE)
    }

    /// With the likeliest rate within an overhang. It shows in how damage clusters at one end,
    /// which undamaged molecules among the others do not change.
    pub fn fit(rates: &Deamination, molecules: &[BaseRatios]) -> Self {
        Self::likeliest(rates, |overhangs| {
            let each = molecules.iter().map(|bases| {
                let [five, three, _] = overhangs.ratios(bases);
                (five as f64 * three as f64).ln()
            });
            each.sum()
        })
    }

    /// With the rate within an overhang that has the highest posterior.
    pub fn likeliest(rates: &Deamination, log_likelihood: impl Fn(&Self) -> f64) -> Self {
        let scored = OVERHANG_RATES.map(|rate| {
            let overhangs = Self::new(rates, rate);
            let prior = -((rate - PRIOR_RATE) / PRIOR_RATE_SD).powi(2) / 2.0;
            (log_likelihood(&overhangs) + prior, overhangs)
        });
        let best = scored.into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
        best.expect("some rates are tried").1
    }

    /// How much likelier the 5' end, the 3' end and the interior are with the library's damage
    /// than with none. With `level` times that damage, each is `1 + level * (ratio - 1)`.
    #[inline]
    pub fn ratios(&self, bases: &BaseRatios) -> [f32; 3] {
        let [five, three] = [0, 1].map(|number| {
            let (end, bases) = (&self.ends[number], &bases.ends[number * END_ZONES..]);
            // From the inside out: the likelihood so far, within the overhang and before it.
            let (mut in_overhang, mut paired) = (0.0, 1.0);
            for distance in (0..END_ZONES).rev() {
                let [c_to_t, g_to_a] = bases[distance];
                let ratio = |rates: [f32; 2]| 1.0 + rates[0] * c_to_t + rates[1] * g_to_a;
                in_overhang =
                    (in_overhang + end.lengths[distance + 1] * paired) * ratio(end.within);
                paired *= ratio(end.beyond);
            }
            in_overhang + end.lengths[0] * paired
        });
        // Past this a part is damaged beyond doubt, and a product of three could overflow.
        [five, three, bases.interior].map(|ratio| ratio.min(1e9))
    }
}

#[cfg(test)]
mod tests {
    use super::super::ZONES;
    use super::*;
    use proptest::prelude::*;
    use rand::{RngExt, SeedableRng};

    const INNER: f64 = 0.01;

    /// Briggs's geometric overhangs, with C to T at the 5' end only.
    fn rates(within: f64, goes_on: f64) -> Deamination {
        let mut rates = [[INNER; ZONES], [0.0; ZONES]];
        for distance in 0..END_ZONES {
            rates[0][distance] += within * goes_on.powi(distance as i32 + 1);
        }
        rates
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn the_recurrence_agrees_with_listing_every_overhang(
            read in prop::collection::vec(prop::sample::select(vec![0.0f32, 0.0, -1.0, 30.0]), END_ZONES),
            goes_on in 0.1..0.8f64,
        ) {
            let mut bases = BaseRatios::default();
            read.iter().enumerate().for_each(|(distance, &excess)| bases.ends[distance][0] = excess);
            let listed = (0..=END_ZONES).map(|length| {
                let probability = goes_on.powi(length as i32) * if length < END_ZONES { 1.0 - goes_on } else { 1.0 };
                let rate = |distance: usize| INNER + if distance < length { 0.6 } else { 0.0 };
                probability * (0..END_ZONES).map(|distance| 1.0 + rate(distance) * read[distance] as f64).product::<f64>()
            });
            let found = Overhangs::new(&rates(0.6, goes_on), 0.6).ratios(&bases)[0] as f64;
            prop_assert!((found / listed.sum::<f64>() - 1.0).abs() < 1e-3);
        }
    }

    #[test]
    fn the_rate_within_an_overhang_is_found_among_undamaged_molecules() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for within in [0.4, 0.8] {
            let molecules: Vec<BaseRatios> = (0..20_000)
                .map(|number| {
                    let length = (0..).take_while(|_| random.random_bool(0.6)).count();
                    let mut bases = BaseRatios::default();
                    for distance in 0..END_ZONES {
                        let exposed = number % 2 == 0 && distance < length;
                        let changed = random.random_bool(INNER + within * exposed as u8 as f64);
                        let cytosine = random.random_bool(0.25) as u8 as f32;
                        bases.ends[distance][0] = cytosine * if changed { 3000.0 } else { -1.0 };
                    }
                    bases
                })
                .collect();
            let fitted = Overhangs::fit(&rates(within / 2.0, 0.6), &molecules);
            assert_eq!(fitted.rate, within);
        }
    }
}
