//! Bayes' rule over a few symbols.

/// A probability that adds nothing to an entropy, and is not worth its logarithm.
const NEGLIGIBLE: f64 = 1e-12;

/// The most probable of some symbols.
#[derive(Clone, Copy, Debug)]
pub struct Likeliest {
    pub symbol: u8,
    pub error: f64,
    pub entropy: f64,
}

impl Likeliest {
    /// A tie goes to `favoured`.
    pub fn of(posterior: &[f64], favoured: u8) -> Self {
        let rank = |symbol: usize| (posterior[symbol], symbol == favoured as usize);
        let best = (1..posterior.len()).fold(0, |best, next| match rank(next) > rank(best) {
            true => next,
            false => best,
        });
        let bits = |&probability: &f64| match probability > NEGLIGIBLE {
            true => -probability * probability.log2(),
            false => 0.0,
        };
        Self {
            symbol: best as u8,
            // The others' sum keeps its digits where one minus the best would not.
            error: posterior[..best].iter().chain(&posterior[best + 1..]).sum(),
            entropy: posterior.iter().map(bits).sum::<f64>().max(0.0),
        }
    }
}

/// Bayes' rule. Also returns the log of the evidence.
#[inline]
pub fn posterior<const K: usize>(prior: &[f64; K], log_likelihoods: &[f64; K]) -> ([f64; K], f64) {
    let top = log_likelihoods.iter().fold(f64::MIN, |top, &x| top.max(x));
    let joint: [f64; K] = std::array::from_fn(|k| prior[k] * (log_likelihoods[k] - top).exp());
    let total: f64 = joint.iter().sum();
    (joint.map(|value| value / total), top + total.ln())
}

#[inline]
pub fn add<const K: usize>(one: [f64; K], other: &[f64; K]) -> [f64; K] {
    std::array::from_fn(|k| one[k] + other[k])
}

/// Zeros stay zeros.
pub fn normalised<const K: usize>(weights: [f64; K]) -> [f64; K] {
    let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    weights.map(|weight| weight / total)
}
