//! The forward pass of the hidden Markov model whose state is the haplotype that is copied.
//!
//! Li and Stephens let a jump land on any haplotype. Real ones mostly land on a relative, and a
//! model without that expects more stray alleles than there are, and so finds too few for the
//! contaminant. Here the near jumps keep to the haplotypes that share the last site's allele.

use multiversion::multiversion;

use super::panel::{WORD, bit, count};

const LANES: usize = 8 * WORD;
const BITS: [u32; LANES] = {
    let (mut bits, mut lane) = ([0; LANES], 0);
    while lane < LANES {
        bits[lane] = 1 << lane;
        lane += 1;
    }
    bits
};

/// A site, as the panel has it.
pub struct Step {
    pub row: Vec<u8>,
    carriers: usize,
    /// From the site before.
    morgans: f64,
}

impl Step {
    pub fn new(row: &[u8], morgans: f64) -> Self {
        Self {
            row: row.to_vec(),
            carriers: count(row) as usize,
            morgans,
        }
    }
}

/// The probability of each site's reads, given those before. `emissions` are by the copied allele,
/// and `jumps` are the far and the near ones in a Morgan.
pub fn forward(
    steps: &[Step],
    emissions: &[[f64; 2]],
    haplotypes: usize,
    left_out: &[usize],
    jumps: [f64; 2],
) -> Vec<f64> {
    // The forward probabilities, before the last site's emission.
    let mut weights = vec![[0.0; LANES]; haplotypes.div_ceil(LANES)];
    let (padding, copied) = (
        weights.len() * LANES - haplotypes,
        haplotypes - left_out.len(),
    );
    // By the last site's allele: its posterior, and the factor that gave it.
    let (mut posterior, mut factors, mut last) = ([0.0; 2], [0.0; 2], &steps[0]);
    let mut probabilities = Vec::with_capacity(steps.len());
    for (step, emission) in steps.iter().zip(emissions) {
        let [no_far, no_near] = match probabilities.is_empty() {
            true => [0.0; 2],
            false => jumps.map(|rate| (-rate * step.morgans).exp()),
        };
        let carriers = last.carriers - left_out.iter().filter(|&&it| bit(&last.row, it)).count();
        let relatives = [copied - carriers, carriers].map(|it| it.max(1) as f64);
        let arriving = [0, 1].map(|allele| {
            let near = no_far * (1.0 - no_near) * posterior[allele] / relatives[allele];
            ((1.0 - no_far) / copied as f64 + near) as f32
        });
        let staying = factors.map(|factor: f64| (no_far * no_near * factor) as f32);
        let mut prior = advance(&mut weights, &last.row, &step.row, staying, arriving);

        // What arrived where nothing may be copied is taken back.
        let weights = weights.as_flattened_mut();
        weights[haplotypes..].fill(0.0);
        prior[0] -= padding as f64 * arriving[0] as f64;
        for &haplotype in left_out {
            prior[bit(&step.row, haplotype) as usize] -=
                std::mem::take(&mut weights[haplotype]) as f64;
        }
        let joint = [0, 1].map(|allele| prior[allele].max(0.0) * emission[allele]);
        let probability = joint[0] + joint[1];
        (posterior, factors, last) = (
            joint.map(|it| it / probability),
            emission.map(|it| it / probability),
            step,
        );
        probabilities.push(probability / (prior[0] + prior[1]));
    }
    probabilities
}

/// Moves the weights on by their alleles `before`, and sums them by their alleles `here`.
#[multiversion(targets("x86_64+avx2"))]
fn advance(
    weights: &mut [[f32; LANES]],
    before: &[u8],
    here: &[u8],
    staying: [f32; 2],
    arriving: [f32; 2],
) -> [f64; 2] {
    let mut sums = [[0.0f32; LANES]; 2];
    let words = before.as_chunks().0.iter().zip(here.as_chunks().0);
    for (weights, (&before, &here)) in weights.iter_mut().zip(words) {
        let (before, here) = (u32::from_le_bytes(before), u32::from_le_bytes(here));
        for lane in 0..LANES {
            let (had, has) = (before & BITS[lane] != 0, here & BITS[lane] != 0);
            let stays = if had { staying[1] } else { staying[0] };
            let arrives = if had { arriving[1] } else { arriving[0] };
            let weight = weights[lane] * stays + arrives;
            weights[lane] = weight;
            sums[0][lane] += if has { 0.0 } else { weight };
            sums[1][lane] += if has { weight } else { 0.0 };
        }
    }
    for half in [16, 8, 4, 2, 1] {
        for lane in 0..half {
            sums[0][lane] += sums[0][lane + half];
            sums[1][lane] += sums[1][lane + half];
        }
    }
    [sums[0][0] as f64, sums[1][0] as f64]
}

#[cfg(test)]
mod tests {
    use super::super::panel::pack;
    use super::*;
    use proptest::prelude::*;
    use rand::{RngExt, SeedableRng};

    proptest! {
        #![proptest_config(ProptestConfig { cases: 40, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn the_pass_agrees_with_the_whole_matrix_of_jumps(
            size in 2usize..100, absent in 0usize..3, far in 1.0..3000f64, near in 0.0..3000f64, seed: u64,
        ) {
            let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
            let (mut steps, mut emissions, mut alleles) = (Vec::new(), Vec::new(), Vec::new());
            for _ in 0..60 {
                let frequency = random.random_range(0.0..1.0);
                let carries: Vec<bool> = (0..absent + size).map(|_| random.random_bool(frequency)).collect();
                let morgans = 10f64.powf(random.random_range(-6.0..-2.0));
                steps.push(Step::new(&pack(carries.iter().copied()), morgans));
                emissions.push([(); 2].map(|()| 10f64.powf(random.random_range(-3.0..0.0))));
                alleles.push(carries[absent..].to_vec());
            }
            let mut weights = vec![1.0 / size as f64; size];
            for site in 0..steps.len() {
                let before = &alleles[site.max(1) - 1];
                let [any, relative] = [far, near].map(|rate| 1.0 - (-rate * steps[site].morgans).exp());
                let jump = |from: usize, to: usize| {
                    let relatives = before.iter().filter(|&&it| it == before[from]).count() as f64;
                    let near = relative * (before[to] == before[from]) as u8 as f64 / relatives;
                    any / size as f64 + (1.0 - any) * (near + (1.0 - relative) * (from == to) as u8 as f64)
                };
                weights = (0..size).map(|to| {
                    let prior: f64 = (0..size).map(|from| weights[from] * jump(from, to)).sum();
                    prior * emissions[site][alleles[site][to] as usize]
                }).collect();
            }
            let probabilities = forward(&steps, &emissions, absent + size, &[0, 1][..absent], [far, near]);
            let found: f64 = probabilities.iter().map(|it| it.ln()).sum();
            prop_assert!((found - weights.iter().sum::<f64>().ln()).abs() < 1e-3);
        }
    }
}
