//! contaminationX's two likelihoods (Moreno-Mayar et al. 2020), from counts of bases.
//!
//! Each read is a contaminant with probability `c`, and then has the population's frequencies.
//! All bases are misread at one rate, taken from the flanks. Two-consensus (equation 41) sums over
//! the endogenous allele; one-consensus (equation 46) takes it to be the commoner one.

use super::PanelSite;
use super::jackknife::{Estimate, maximise};

pub struct Published {
    pub error_rate: f64,
    pub two_consensus: Estimate,
    pub one_consensus: Estimate,
}

/// One allele as the endogenous one.
#[derive(Clone, Copy)]
struct Hypothesis {
    agreeing: f64,
    disagreeing: f64,
    /// The other allele's frequency.
    other: f64,
    log_choices: f64,
}

impl Hypothesis {
    /// Equations 7, 8, 34 and 39.
    fn log_likelihood(&self, share: f64, error: f64) -> f64 {
        let disagree = share * self.other * (1.0 - 4.0 * error / 3.0) + error;
        self.log_choices + self.agreeing * (-disagree).ln_1p() + self.disagreeing * disagree.ln()
    }
}

/// `counts` has `2 * flank + 1` rows a position.
pub fn estimate(
    counts: &[[u32; 4]],
    flank: usize,
    sites: &[PanelSite],
    blocks: usize,
) -> Published {
    let (mut minor, mut bases, mut hypotheses) = (0u64, 0u64, Vec::new());
    for site in sites {
        let rows = &counts[site.index * (2 * flank + 1)..][..2 * flank + 1];
        for row in rows[..flank]
            .iter()
            .chain(&rows[flank + 1..])
            .map(|row| row.map(u64::from))
        {
            bases += row.iter().sum::<u64>();
            minor += row.iter().sum::<u64>() - row.iter().max().unwrap_or(&0);
        }
        let depth: f64 = rows[flank].iter().map(|&count| count as f64).sum();
        hypotheses.push(
            [(0, 1.0 - site.frequency), (1, site.frequency)].map(|(allele, other)| {
                let agreeing = rows[flank][site.alleles[allele]] as f64;
                let log_choices = libm::lgamma(depth + 1.0)
                    - libm::lgamma(agreeing + 1.0)
                    - libm::lgamma(depth - agreeing + 1.0);
                Hypothesis {
                    agreeing,
                    disagreeing: depth - agreeing,
                    other,
                    log_choices,
                }
            }),
        );
    }
    let error_rate = minor as f64 / bases as f64;
    // With no error seen, one odd read would make every share under its own impossible.
    let (error, hypotheses) = (error_rate.max(0.5 / (bases + 1) as f64), &hypotheses);
    let two_consensus = maximise(sites.len(), blocks, |share| {
        move |site: usize| {
            let [one, other] =
                hypotheses[site].map(|hypothesis| hypothesis.log_likelihood(share, error));
            one.max(other) + (-(one - other).abs()).exp().ln_1p()
        }
    });
    let one_consensus = maximise(sites.len(), blocks, |share| {
        move |site: usize| {
            let [first, second] = hypotheses[site];
            (if second.agreeing > first.agreeing {
                second
            } else {
                first
            })
            .log_likelihood(share, error)
        }
    });
    Published {
        error_rate,
        two_consensus: two_consensus.with_jackknife_interval(),
        one_consensus: one_consensus.with_jackknife_interval(),
    }
}
