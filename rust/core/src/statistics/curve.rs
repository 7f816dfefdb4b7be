//! A log-likelihood over a share, traced finely where it is high, and its 95% interval.

use rayon::prelude::*;

const FIRST_SHARES: [f64; 10] = [0.0, 0.005, 0.03, 0.1, 0.25, 0.45, 0.65, 0.85, 0.95, 1.0];
/// Points further below the peak hold no weight that matters.
const RELEVANT_DROP: f64 = 6.0;
/// A tail that has fallen by this much holds a few thousandths of the weight.
const TAIL_DROP: f64 = 3.8;
/// Neighbours are at most this far apart in log-likelihood, where it is relevant.
const COARSEST_STEP: f64 = 2.2;
const MOST_REFINEMENTS: usize = 12;
const FINE_STEPS: usize = 32;
const LEVEL: f64 = 0.95;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub share: f64,
    pub log_likelihood: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// Of the other part of the whole.
    pub fn mirrored(self) -> Self {
        Self {
            estimate: 1.0 - self.estimate,
            low: 1.0 - self.high,
            high: 1.0 - self.low,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Curve {
    pub points: Vec<Point>,
}

impl Curve {
    /// Evaluate at a few shares from 0 to `most`, then between the neighbours that need it.
    pub fn over_shares(most: f64, log_likelihood: impl Fn(f64) -> f64 + Sync) -> Self {
        Self::from_shares(
            FIRST_SHARES.map(|share| share * most).to_vec(),
            log_likelihood,
        )
    }

    fn from_shares(mut wanted: Vec<f64>, log_likelihood: impl Fn(f64) -> f64 + Sync) -> Self {
        let mut curve = Self { points: Vec::new() };
        for _ in 0..=MOST_REFINEMENTS {
            let points = wanted.par_iter().map(|&share| Point {
                share,
                log_likelihood: log_likelihood(share),
            });
            curve.points.par_extend(points);
            curve
                .points
                .sort_by(|one, other| one.share.total_cmp(&other.share));
            wanted = curve.gaps();
        }
        curve
    }

    /// The highest point that was evaluated; the first of equals.
    pub fn peak(&self) -> Point {
        let higher = |best: Point, next: Point| {
            if next.log_likelihood > best.log_likelihood {
                next
            } else {
                best
            }
        };
        self.points
            .iter()
            .copied()
            .reduce(higher)
            .expect("a curve has points")
    }

    /// A quasi-likelihood, for data whose variance is `dispersion` times the model's.
    pub fn tempered(mut self, dispersion: f64) -> Self {
        self.points
            .iter_mut()
            .for_each(|point| point.log_likelihood /= dispersion);
        self
    }

    /// The peak, and the 95% highest-density interval under a flat prior. Unlike a fixed drop in
    /// likelihood, this keeps its coverage when the peak lies at zero.
    pub fn interval(&self) -> Interval {
        let (peak, mut slices) = (self.peak(), Vec::new());
        for (at, pair) in self.points.windows(2).enumerate() {
            let width = (pair[1].share - pair[0].share) / FINE_STEPS as f64;
            for step in 0..FINE_STEPS {
                let from = pair[0].share + step as f64 * width;
                let value = self.between(at, from + width / 2.0) - peak.log_likelihood;
                slices.push((value.exp(), from, width));
            }
        }
        slices.sort_by(|one, other| other.0.total_cmp(&one.0));
        let mut left = LEVEL * slices.iter().map(|slice| slice.0 * slice.2).sum::<f64>();
        let estimate = self.parabola_peak();
        let mut interval = Interval {
            estimate,
            low: estimate,
            high: estimate,
        };
        for (density, from, width) in slices {
            interval.low = interval.low.min(from);
            interval.high = interval.high.max((from + width).min(1.0));
            left -= density * width;
            if left <= 0.0 {
                break;
            }
        }
        interval
    }

    /// The top of the parabola through the highest point and its neighbours.
    fn parabola_peak(&self) -> f64 {
        let peak = self.peak();
        let Some([before, _, after]) = self.points.windows(3).find(|three| three[1] == peak) else {
            return peak.share;
        };
        let slope =
            |side: &Point| (side.log_likelihood - peak.log_likelihood) / (side.share - peak.share);
        let curvature = (slope(after) - slope(before)) / (after.share - before.share);
        let parabola_peak = (before.share + peak.share) / 2.0 - slope(before) / (2.0 * curvature);
        if parabola_peak.is_finite() {
            parabola_peak.clamp(before.share, after.share)
        } else {
            peak.share
        }
    }

    /// Between points `at` and `at + 1`: the chord, bent as its neighbours are.
    fn between(&self, at: usize, share: f64) -> f64 {
        let points = &self.points;
        let slope = |at: usize| {
            let (from, to) = (points[at], points[at + 1]);
            (to.log_likelihood - from.log_likelihood) / (to.share - from.share)
        };
        let curvature =
            |at: usize| (slope(at + 1) - slope(at)) / (points[at + 2].share - points[at].share);
        let (from, to) = (points[at], points[at + 1]);
        let curvatures = (at.saturating_sub(1)..=at)
            .filter(|&at| at + 2 < points.len())
            .map(curvature);
        let least_curvature = curvatures.reduce(f64::max).unwrap_or(0.0).min(0.0);
        let rise =
            (least_curvature * (share - from.share) * (share - to.share)).min(COARSEST_STEP / 4.0);
        let value = from.log_likelihood + slope(at) * (share - from.share) + rise;
        if value.is_nan() {
            f64::NEG_INFINITY
        } else {
            value
        }
    }

    /// At any place between the first point and the last.
    pub fn at(&self, share: f64) -> f64 {
        let after = self.points.partition_point(|point| point.share <= share);
        self.between(after.clamp(1, self.points.len() - 1) - 1, share)
    }

    /// The [`gaps`](Self::gaps), and a step outwards from each end that has not yet fallen or
    /// reached its bound.
    pub fn wanted(&self, bounds: [f64; 2]) -> Vec<f64> {
        let (peak, last) = (self.peak(), self.points.len() - 1);
        let mut wanted = self.gaps();
        for (end, next, bound) in [(0, 1, bounds[0]), (last, last - 1, bounds[1])] {
            let (end, next) = (self.points[end], self.points[next]);
            let drop = peak.log_likelihood - end.log_likelihood;
            if drop < TAIL_DROP && (bound - end.share) * (end.share - next.share) > 0.0 {
                // To where a parabola would have fallen by one more step.
                let growth = (1.0 + 1.3 * COARSEST_STEP / drop).sqrt() - 1.0;
                let longest = 1.5 * (end.share - next.share).abs();
                let stride = (growth * (end.share - peak.share).abs()).min(longest);
                let further = end.share + stride.copysign(end.share - next.share);
                wanted.push(further.clamp(bounds[0], bounds[1]));
            }
        }
        wanted
    }

    /// The shares between its points at which the curve still has to be evaluated.
    pub fn gaps(&self) -> Vec<f64> {
        let (top, points) = (self.peak().log_likelihood, &self.points);
        let step = |at: usize| (points[at].log_likelihood - points[at + 1].log_likelihood).abs();
        let is_coarse = |&at: &usize| {
            let higher = points[at].log_likelihood.max(points[at + 1].log_likelihood);
            // A peak can hide between two points of like height, if their other sides are steep.
            let mut around = at.saturating_sub(1)..(at + 2).min(points.len() - 1);
            higher > top - RELEVANT_DROP
                && (step(at) > COARSEST_STEP + (top - higher) / 2.0
                    || (higher == top && around.any(|at| step(at) > 2.0 * COARSEST_STEP)))
        };
        let middle = |at: usize| (points[at].share + points[at + 1].share) / 2.0;
        (0..points.len() - 1)
            .filter(is_coarse)
            .map(middle)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn a_bell_gets_its_textbook_interval(mean in 0.2..0.8f64, spread in 0.001..0.04f64) {
            let found = Curve::over_shares(1.0, |x| -((x - mean) / spread).powi(2) / 2.0).interval();
            prop_assert!((found.estimate - mean).abs() < 0.15 * spread);
            prop_assert!((found.low - (mean - 1.96 * spread)).abs() < 0.15 * spread);
            prop_assert!((found.high - (mean + 1.96 * spread)).abs() < 0.15 * spread);
        }
    }

    #[test]
    fn nothing_seen_follows_the_rule_of_three() {
        let found = Curve::over_shares(1.0, |share| -600.0 * share).interval();
        assert_eq!((found.estimate, found.low), (0.0, 0.0));
        assert!((found.high * 600.0 - 3.0).abs() < 0.1, "{found:?}");
    }
}
