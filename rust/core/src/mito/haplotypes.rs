//! The prior over whole genomes: a haplogroup of a tree plus private changes, or an outgroup.
//!
//! A haplogroup's base `a` becomes `b` with probability `private[site][b]`. An outgroup is the
//! root with `private + divergence * spread` instead. Given a likelihood for each base at each
//! site, the sum over all genomes is exact, and costs one walk of the tree.

use super::GenomeCall;
use crate::statistics::LogProduct;

#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub node: usize,
    pub site: usize,
    pub from: usize,
    pub to: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Outgroup {
    pub divergence: f64,
    pub weight: f64,
}

/// A deletion that defines a haplogroup.
#[derive(Clone, Copy, Debug)]
pub struct CladeDeletion {
    pub node: usize,
    pub position: usize,
    pub deleted: usize,
}

#[derive(Clone)]
pub struct GenomePrior {
    pub root: Vec<u8>,
    /// Each node's parent, which comes before it. Node 0 is the root.
    pub parents: Vec<usize>,
    /// In the order of their nodes.
    pub changes: Vec<Change>,
    /// No clade with a deletion lies within another with the same one.
    pub deletions: Vec<CladeDeletion>,
    pub private: Vec<[f64; 4]>,
    pub spread: Vec<[f64; 4]>,
    pub outgroups: Vec<Outgroup>,
}

/// What the sites say of one genome.
#[derive(Clone, Default)]
pub struct Lineage {
    pub nodes: Vec<f64>,
    pub outgroups: Vec<f64>,
    /// Each site's prior, given all the other sites.
    pub site_priors: Vec<[f64; 4]>,
    /// The log of the likelihood summed over genomes.
    pub log_evidence: f64,
    /// The sum of the logs of each site's likelihood under its own prior.
    pub log_sites: f64,
}

impl Lineage {
    pub fn off_tree(&self) -> f64 {
        self.outgroups.iter().sum()
    }

    /// Whether a genome with these posteriors, by site, lies off the tree all along its length.
    pub fn is_archaic<'a>(
        &self,
        population: &[[f64; 4]],
        posteriors: impl Iterator<Item = (usize, &'a [f64; 4])>,
    ) -> bool {
        const RARE: f64 = 0.01;
        let is_rare = |&(site, bases): &(usize, &[f64; 4])| {
            let rare = (0..4).filter(|&base| population[site][base] < RARE);
            rare.map(|base| bases[base]).sum::<f64>() > 0.5
        };
        let sites: Vec<usize> = posteriors.filter(is_rare).map(|(site, _)| site).collect();
        self.off_tree() > 0.5 && are_scattered(&sites, population.len())
    }

    pub fn of_population(frequencies: &[[f64; 4]]) -> Self {
        Self {
            site_priors: frequencies.to_vec(),
            ..Self::default()
        }
    }
}

impl GenomePrior {
    /// The genome is a haplogroup's unless it may lie `off_tree`, or there is no tree.
    pub fn lineage(&self, likelihoods: &[[f64; 4]], off_tree: bool) -> Lineage {
        // A lineage with less of the posterior moves no site's prior.
        const NEGLIGIBLE: f64 = 1e-30;
        let mut nodes = self.log_weights(likelihoods);
        if !off_tree && self.parents.len() > 1 {
            nodes[self.parents.len()..].fill(f64::NEG_INFINITY);
        }
        let log_evidence = normalise(&mut nodes);
        let outgroups = nodes.split_off(self.parents.len());
        let clades = self.clade_totals(&nodes);
        let mut site_priors = vec![[0.0; 4]; self.root.len()];
        for (carriers, &base) in site_priors.iter_mut().zip(&self.root) {
            carriers[base as usize] = clades[0];
        }
        for change in &self.changes {
            site_priors[change.site][change.from] -= clades[change.node];
            site_priors[change.site][change.to] += clades[change.node];
        }
        let mut sites = LogProduct::default();
        for (site, prior) in site_priors.iter_mut().enumerate() {
            let carriers = std::mem::take(prior);
            // Dividing by the site's own likelihood leaves what the other sites say.
            let mut total = 0.0;
            let mut add = |weight: f64, base: usize, rates: [f64; 4]| {
                let weight = weight / through(rates, &likelihoods[site], base);
                let stays = 1.0 - rates.iter().sum::<f64>();
                (0..4).for_each(|to| prior[to] += weight * (rates[to] + stays * ONLY[base][to]));
                total += weight;
            };
            for base in (0..4).filter(|&base| carriers[base] > 0.0) {
                add(carriers[base], base, self.private[site]);
            }
            for (outgroup, &weight) in self.outgroups.iter().zip(&outgroups) {
                if weight > NEGLIGIBLE {
                    add(weight, self.root[site] as usize, self.rates(site, outgroup));
                }
            }
            let likelihood = total.recip();
            *prior = prior.map(|weight| weight * likelihood);
            sites.multiply(likelihood);
        }
        Lineage {
            site_priors,
            nodes,
            outgroups,
            log_evidence,
            log_sites: sites.log(),
        }
    }

    /// The lineage of a genome that was called without this prior, whose qualities may be too high.
    pub fn place(&self, genome: &mut GenomeCall) {
        const LEAST_ERROR: f64 = 1e-3;
        let tempered = |own: &[f64; 4]| own.map(|chance| chance + LEAST_ERROR);
        let likelihoods: Vec<_> = genome.posteriors.iter().map(tempered).collect();
        let lineage = self.lineage(&likelihoods, true);
        genome.clades = self.clade_totals(&lineage.nodes);
        genome.off_tree = lineage.off_tree();
        genome.archaic =
            lineage.is_archaic(&self.population(), genome.posteriors.iter().enumerate());
    }

    /// Each base's frequency before any read is seen.
    pub fn population(&self) -> Vec<[f64; 4]> {
        self.lineage(&vec![[1.0; 4]; self.root.len()], true)
            .site_priors
    }

    /// Each node's value plus those of its descendants.
    pub fn clade_totals(&self, values: &[f64]) -> Vec<f64> {
        let mut totals = values.to_vec();
        (1..totals.len())
            .rev()
            .for_each(|node| totals[self.parents[node]] += totals[node]);
        totals
    }

    fn rates(&self, site: usize, outgroup: &Outgroup) -> [f64; 4] {
        std::array::from_fn(|to| {
            self.private[site][to] + outgroup.divergence * self.spread[site][to]
        })
    }

    /// Prior times likelihood of each node, then of each outgroup.
    fn log_weights(&self, likelihoods: &[[f64; 4]]) -> Vec<f64> {
        // An outgroup's likelihood at a site is the root's, plus its divergence times a slope.
        let mut at_root = LogProduct::default();
        let mut at_outgroups = vec![at_root; self.outgroups.len()];
        for (site, likelihood) in likelihoods.iter().enumerate() {
            let base = self.root[site] as usize;
            let root = through(self.private[site], likelihood, base);
            let slope = through(self.spread[site], likelihood, base) - likelihood[base];
            at_root.multiply(root);
            for (product, outgroup) in at_outgroups.iter_mut().zip(&self.outgroups) {
                product.multiply(root + outgroup.divergence * slope);
            }
        }
        let mut weights = vec![1.0; self.parents.len()];
        for &Change {
            node,
            site,
            from,
            to,
        } in &self.changes
        {
            let (rates, likelihood) = (self.private[site], &likelihoods[site]);
            let ratio = through(rates, likelihood, to) / through(rates, likelihood, from);
            weights[node] = (weights[node] * ratio).clamp(1e-280, 1e280);
        }
        let on_tree = 1.0
            - self
                .outgroups
                .iter()
                .map(|outgroup| outgroup.weight)
                .sum::<f64>();
        weights[0] = at_root.log() + (on_tree / weights.len() as f64).ln();
        for node in 1..weights.len() {
            weights[node] = weights[node].ln() + weights[self.parents[node]];
        }
        let outgroups = self.outgroups.iter().zip(at_outgroups);
        weights.extend(outgroups.map(|(group, product)| group.weight.ln() + product.log()));
        weights
    }
}

/// Whether these rising sites lie as a whole genome's changes do. A nuclear copy's keep to one
/// part of it, and another species' crowd in the stretches that are conserved enough to align.
fn are_scattered(sites: &[usize], size: usize) -> bool {
    const PARTS: usize = 32;
    const FEWEST: usize = 12;
    // Of what chance would give: the parts that have a change, and the median gap between two.
    const LEAST_PARTS: f64 = 0.75;
    const LEAST_GAP: f64 = 0.35;
    if sites.len() < FEWEST {
        return false;
    }
    let count = sites.len() as f64;
    let parts = sites
        .chunk_by(|a, b| a * PARTS / size == b * PARTS / size)
        .count() as f64;
    let mut gaps: Vec<usize> = sites.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_unstable();
    parts > LEAST_PARTS * PARTS as f64 * -(-count / PARTS as f64).exp_m1()
        && gaps[gaps.len() / 2] as f64 > LEAST_GAP * std::f64::consts::LN_2 * size as f64 / count
}

const ONLY: [[f64; 4]; 4] = [
    [1.0, 0.0, 0.0, 0.0],
    [0.0, 1.0, 0.0, 0.0],
    [0.0, 0.0, 1.0, 0.0],
    [0.0, 0.0, 0.0, 1.0],
];

/// The likelihood of `base` before its private change.
#[inline]
fn through(rates: [f64; 4], likelihood: &[f64; 4], base: usize) -> f64 {
    let [a, c, g, t] = std::array::from_fn(|to| rates[to] * (likelihood[to] - likelihood[base]));
    likelihood[base] + ((a + c) + (g + t))
}

/// Turn logs into probabilities, and return the log of their sum.
fn normalise(weights: &mut [f64]) -> f64 {
    let top = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    weights
        .iter_mut()
        .for_each(|weight| *weight = (*weight - top).exp());
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    top + total.ln()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const HAPLOTYPES: [[usize; 3]; 4] = [[0, 1, 2], [2, 1, 2], [0, 3, 2], [2, 1, 0]];

    fn prior() -> GenomePrior {
        let changes = [(1, 0, 0, 2), (2, 0, 2, 0), (2, 1, 1, 3), (3, 2, 2, 0)];
        GenomePrior {
            root: vec![0, 1, 2],
            parents: vec![0, 0, 1, 1],
            deletions: Vec::new(),
            changes: changes
                .map(|(node, site, from, to)| Change {
                    node,
                    site,
                    from,
                    to,
                })
                .to_vec(),
            private: vec![[0.01, 0.002, 0.03, 0.004]; 3],
            spread: vec![[1.0, 0.5, 2.0, 0.1]; 3],
            outgroups: vec![Outgroup {
                divergence: 0.05,
                weight: 0.2,
            }],
        }
    }

    fn probability(genome: [usize; 3]) -> f64 {
        let prior = prior();
        let from = |haplotype: [usize; 3], divergence: f64| -> f64 {
            let rate = |to: usize| prior.private[0][to] + divergence * prior.spread[0][to];
            let stay = |base: usize| 1.0 - (0..4).filter(|&to| to != base).map(rate).sum::<f64>();
            (0..3)
                .map(|site| {
                    if genome[site] == haplotype[site] {
                        stay(genome[site])
                    } else {
                        rate(genome[site])
                    }
                })
                .product()
        };
        0.2 * from(HAPLOTYPES[0], 0.05)
            + HAPLOTYPES
                .iter()
                .map(|&haplotype| 0.2 * from(haplotype, 0.0))
                .sum::<f64>()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn the_walk_agrees_with_listing_every_genome(sites in prop::array::uniform3(prop::array::uniform4(1e-6..1.0f64))) {
            let (mut total, mut first_site) = (0.0, [0.0; 4]);
            for genome in (0..64).map(|number| [number % 4, number / 4 % 4, number / 16]) {
                let others = probability(genome) * sites[1][genome[1]] * sites[2][genome[2]];
                total += others * sites[0][genome[0]];
                first_site[genome[0]] += others;
            }
            prop_assert!((prior().lineage(&sites, true).log_evidence - total.ln()).abs() < 1e-9);
            let found = prior().lineage(&sites, true).site_priors[0];
            let sum: f64 = first_site.iter().sum();
            prop_assert!((0..4).all(|base| (found[base] - first_site[base] / sum).abs() < 1e-9));
        }
    }
}
