//! The prior over whole genomes: a haplogroup of a tree plus private changes, or an outgroup.
//!
//! A haplogroup's base `a` becomes `b` with probability `private[site][b]`. An outgroup is the
//! root with `private + divergence * spread` instead, and may have a known relative's changes, each
//! with its own probability. Given a likelihood for each base at each
//! site, the sum over all genomes is exact, and costs one walk of the tree. Only the
//! listed sites have four likelihoods: at the others, all bases but the root's are alike.

use wide::f32x8;

use super::kinship::{Kinship, Neighbourhoods};
use super::lanes::{Each, narrow};
use super::monomorphic::{BySite, by_site, marginal_ratio, sum_of_logs};
use crate::statistics::LogProduct;
use crate::statistics::posterior::normalised;

#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub node: usize,
    pub site: usize,
    pub from: usize,
    pub to: usize,
}

#[derive(Clone, Debug)]
pub struct Outgroup {
    pub divergence: f64,
    pub weight: f64,
    /// In the order of their sites. They count only where a site is listed.
    pub changes: Vec<RelativeChange>,
}

/// A relative's difference from the root, and the probability that an outgroup has it too.
#[derive(Clone, Copy, Debug)]
pub struct RelativeChange {
    pub site: usize,
    pub to: usize,
    pub probability: f64,
}

impl RelativeChange {
    fn added_to(&self, rates: [f64; 4]) -> [f64; 4] {
        let mut rates = rates.each(|rate| rate * (1.0 - self.probability));
        rates[self.to] += self.probability;
        rates
    }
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
    pub kinship: Kinship,
}

/// What the reads say of one genome's bases.
#[derive(Clone, Default)]
pub struct Likelihoods {
    /// Of each base, at each listed site.
    pub listed: Vec<[f64; 4]>,
    /// Of any other base than the root's, against the root's. It is one at the listed sites.
    pub others: BySite,
}

/// What the sites say of one genome.
#[derive(Clone, Default)]
pub struct Lineage {
    pub likelihoods: Likelihoods,
    /// The posterior of each haplogroup with its descendants, and of lying off the tree.
    pub clades: Vec<f64>,
    pub off_tree: f64,
    /// Each site's prior, given all the other sites: of each base where it is listed, and else of
    /// another base than the root's.
    pub priors: Vec<[f64; 4]>,
    pub differs: BySite,
    /// The log of the likelihood summed over genomes.
    pub log_evidence: f64,
    /// The sum of the logs of each site's likelihood under its own prior.
    pub log_sites: f64,
}

impl Lineage {
    /// At the listed sites.
    pub fn posteriors(&self) -> Vec<[f64; 4]> {
        let each = self.priors.iter().zip(&self.likelihoods.listed);
        each.map(|(prior, own)| normalised(std::array::from_fn(|base| prior[base] * own[base])))
            .collect()
    }
}

/// The tree, prepared for likelihoods that list these sites.
pub struct TreeModel {
    listed: Vec<usize>,
    /// For each change: its node, and the slots of its old and its new base. A listed site has a
    /// slot for each base. Another has one for all but the root's, which shares a spare slot.
    changes: Vec<[u32; 3]>,
    /// By site: the probability of a private change from the root's base, of one back to it, and an
    /// outgroup's changes for each unit of divergence.
    away: BySite,
    back: BySite,
    spread: BySite,
    neighbourhoods: Neighbourhoods,
}

impl TreeModel {
    pub fn new(prior: &GenomePrior, listed: Vec<usize>) -> Self {
        let sites = prior.root.len();
        let spare = sites.next_multiple_of(8);
        let mut places = vec![None; sites];
        (listed.iter().enumerate()).for_each(|(place, &site)| places[site] = Some(place));
        let slot = |site: usize, base: usize| match places[site] {
            Some(place) => spare + 1 + 4 * place + base,
            None if base == prior.root[site] as usize => spare,
            None => site,
        };
        let slots = |&Change {
                         node,
                         site,
                         from,
                         to,
                     }: &Change| [node, slot(site, from), slot(site, to)];
        let from_root = |rates: &[[f64; 4]]| {
            by_site(sites, 0.0, |site| {
                (rates[site].iter().sum::<f64>() - rates[site][prior.root[site] as usize]) as f32
            })
        };
        let back = |site: usize| prior.private[site][prior.root[site] as usize] as f32;
        Self {
            listed,
            changes: (prior.changes.iter())
                .map(|change| slots(change).map(|at| at as u32))
                .collect(),
            away: from_root(&prior.private),
            back: by_site(sites, 0.0, back),
            spread: from_root(&prior.spread),
            neighbourhoods: Neighbourhoods::new(
                prior.kinship,
                &prior.parents,
                prior.changes.iter().map(|change| change.node),
            ),
        }
    }

    /// Before any read is seen.
    pub fn flat(&self) -> Likelihoods {
        Likelihoods {
            listed: vec![[1.0; 4]; self.listed.len()],
            others: vec![f32x8::ONE; self.away.len()],
        }
    }

    /// The outgroups' prior weights are multiplied by `off_tree`. The haplogroups' depend on the
    /// `earlier` people's.
    pub fn lineage(
        &self,
        prior: &GenomePrior,
        likelihoods: Likelihoods,
        off_tree: f64,
        earlier: &[Lineage],
    ) -> Lineage {
        // An outgroup with less of the posterior moves no site's prior.
        const NEGLIGIBLE: f64 = 1e-12;
        let mut clades = self.log_weights(prior, &likelihoods, off_tree);
        let earlier: Vec<&[f64]> = earlier.iter().map(|one| &one.clades[..]).collect();
        let ratios = match earlier.is_empty() {
            true => Vec::new(),
            false => self.neighbourhoods.prior_ratios(&earlier),
        };
        let log_evidence = normalise(&mut clades, &ratios);
        let weights = clades.split_off(prior.parents.len());
        let outgroups: Vec<(&Outgroup, f64)> =
            (prior.outgroups.iter().zip(weights.iter().copied()))
                .filter(|&(_, weight)| weight > NEGLIGIBLE)
                .collect();
        for node in (1..clades.len()).rev() {
            clades[prior.parents[node]] += clades[node];
        }
        let spare = 8 * self.away.len();
        let mut carriers = vec![0.0; spare + 1 + 4 * self.listed.len()];
        for &[node, from, to] in &self.changes {
            carriers[from as usize] -= clades[node as usize];
            carriers[to as usize] += clades[node as usize];
        }

        // Dividing by a site's own likelihood leaves what the other sites say.
        let other = |(at, &ratio): (usize, &f32x8)| {
            let derived = carriers.as_chunks::<8>().0[at];
            let weights = [derived.each(|one| clades[0] - one), derived];
            let [ancestral, derived] =
                weights.each(|own| f32x8::new(own.each(|one| one as f32)).fast_max(f32x8::ZERO));
            let (mut differs, mut total) = (f32x8::ZERO, f32x8::ZERO);
            let mut add = |weight: f32x8, probability: f32x8| {
                let weight = weight / marginal_ratio(probability, ratio);
                (differs, total) = (differs + weight * probability, total + weight);
            };
            add(ancestral, self.away[at]);
            add(derived, self.stays_derived(at));
            for &(outgroup, weight) in &outgroups {
                add(
                    f32x8::splat(weight as f32),
                    self.diverged(at, outgroup.divergence),
                );
            }
            (differs / total).fast_min(f32x8::splat(MAX_PROBABILITY))
        };
        let differs: BySite = likelihoods.others.iter().enumerate().map(other).collect();
        let others = differs.iter().zip(&likelihoods.others);
        let log_others = sum_of_logs(others.map(|(&prior, &ratio)| marginal_ratio(prior, ratio)));

        let mut sites = LogProduct::default();
        let listed = self.listed.iter().zip(&likelihoods.listed);
        let priors = (listed.zip(carriers[spare + 1..].as_chunks::<4>().0))
            .map(|((&site, likelihood), carriers)| {
                let (root, mut probabilities) = (prior.root[site] as usize, [0.0; 4]);
                let mut add = |weight: f64, base: usize, rates: [f64; 4]| {
                    let weight = weight / before_mutation(rates, likelihood, base);
                    (0..4).for_each(|to| probabilities[to] += weight * rates[to]);
                    probabilities[base] += weight * (1.0 - rates.iter().sum::<f64>());
                };
                for base in 0..4 {
                    let weight = carriers[base] + if base == root { clades[0] } else { 0.0 };
                    if weight > 0.0 {
                        add(weight, base, prior.private[site]);
                    }
                }
                for &(outgroup, weight) in &outgroups {
                    add(weight, root, prior.outgroup_rates(site, outgroup));
                }
                sites.multiply(probabilities.iter().sum::<f64>().recip());
                normalised(probabilities).each(|probability| probability.max(1e-12))
            })
            .collect();
        Lineage {
            likelihoods,
            clades,
            off_tree: weights.iter().sum(),
            priors,
            differs,
            log_evidence,
            log_sites: sites.log() + log_others,
        }
    }

    #[inline(always)]
    fn stays_derived(&self, at: usize) -> f32x8 {
        (1.0 - self.back[at]).fast_min(f32x8::splat(MAX_PROBABILITY))
    }

    #[inline(always)]
    fn diverged(&self, at: usize, divergence: f64) -> f32x8 {
        (self.away[at] + self.spread[at] * divergence as f32)
            .fast_min(f32x8::splat(MAX_PROBABILITY))
    }

    /// Prior times likelihood of each node, then of each outgroup.
    fn log_weights(&self, prior: &GenomePrior, sites: &Likelihoods, off_tree: f64) -> Vec<f64> {
        let listed = || self.listed.iter().copied().zip(&sites.listed);
        let from_root = |divergence: f64| {
            let mut product = LogProduct::default();
            for (site, likelihood) in listed() {
                let rates = prior.rates(site, divergence);
                product.multiply(before_mutation(
                    rates,
                    likelihood,
                    prior.root[site] as usize,
                ));
            }
            let others = sites.others.iter().enumerate();
            product.log()
                + sum_of_logs(
                    others.map(|(at, &ratio)| marginal_ratio(self.diverged(at, divergence), ratio)),
                )
        };
        let mut logs = Vec::with_capacity(8 * self.away.len() + 1 + 4 * self.listed.len());
        for (at, &ratio) in sites.others.iter().enumerate() {
            let derived = marginal_ratio(self.stays_derived(at), ratio);
            logs.extend(
                (derived / marginal_ratio(self.diverged(at, 0.0), ratio))
                    .ln()
                    .to_array(),
            );
        }
        logs.push(0.0);
        for (site, likelihood) in listed() {
            let top = likelihood.iter().fold(0.0, |top: f64, &one| top.max(one));
            let bases = [0, 1, 2, 3]
                .each(|base| before_mutation(prior.private[site], likelihood, base) / top);
            logs.extend(narrow(bases.into()).ln().to_array());
        }
        let mut weights = vec![0.0; prior.parents.len()];
        for &[node, from, to] in &self.changes {
            weights[node as usize] += (logs[to as usize] - logs[from as usize]) as f64;
        }
        let outgroups: f64 = prior.outgroups.iter().map(|one| one.weight).sum();
        weights[0] = from_root(0.0) + ((1.0 - outgroups * off_tree) / weights.len() as f64).ln();
        for node in 1..weights.len() {
            weights[node] += weights[prior.parents[node]];
        }
        let of_change = |divergence: f64, change: &RelativeChange| {
            let likelihood = &sites.listed[self.listed.binary_search(&change.site).ok()?];
            let (rates, root) = (
                prior.rates(change.site, divergence),
                prior.root[change.site],
            );
            let [with, without] = [change.added_to(rates), rates]
                .map(|own| before_mutation(own, likelihood, root as usize));
            Some((with / without).ln())
        };
        for alike in (prior.outgroups).chunk_by(|a, b| a.divergence == b.divergence) {
            let divergence = alike[0].divergence;
            // A present-day person has no outgroup, and the sum over the sites is not needed.
            let of_sites = if off_tree > 0.0 {
                from_root(divergence)
            } else {
                0.0
            };
            weights.extend(alike.iter().map(|one| {
                let changes = one
                    .changes
                    .iter()
                    .filter_map(|it| of_change(divergence, it));
                (one.weight * off_tree).ln() + of_sites + changes.sum::<f64>()
            }));
        }
        weights
    }
}

/// No prior is nearer to one, so that single precision keeps what is left of it.
const MAX_PROBABILITY: f32 = 1.0 - 1e-5;

impl GenomePrior {
    /// With every site listed.
    pub fn lineage(&self, listed: Vec<[f64; 4]>, off_tree: f64, earlier: &[Lineage]) -> Lineage {
        let tree_model = TreeModel::new(self, (0..self.root.len()).collect());
        let others = vec![f32x8::ONE; tree_model.away.len()];
        tree_model.lineage(self, Likelihoods { listed, others }, off_tree, earlier)
    }

    /// Each base's frequency before any read is seen. The relatives' bases stay rare in it.
    pub fn population(&self) -> Vec<[f64; 4]> {
        let mut prior = self.clone();
        prior.outgroups.retain(|one| one.changes.is_empty());
        prior
            .lineage(vec![[1.0; 4]; self.root.len()], 1.0, &[])
            .priors
    }

    /// By site, whether any relative differs from the root.
    pub fn relatives_differ(&self) -> Vec<bool> {
        let mut differs = vec![false; self.root.len()];
        let changes = self.outgroups.iter().flat_map(|one| &one.changes);
        changes.for_each(|change| differs[change.site] = true);
        differs
    }

    #[inline]
    fn outgroup_rates(&self, site: usize, outgroup: &Outgroup) -> [f64; 4] {
        let rates = self.rates(site, outgroup.divergence);
        match (outgroup.changes).binary_search_by_key(&site, |change| change.site) {
            Ok(at) => outgroup.changes[at].added_to(rates),
            Err(_) => rates,
        }
    }

    fn rates(&self, site: usize, divergence: f64) -> [f64; 4] {
        std::array::from_fn(|to| self.private[site][to] + divergence * self.spread[site][to])
    }
}

/// Whether a genome's rare bases lie all along it, as an archaic one's do.
pub fn is_diverged_throughout(population: &[[f64; 4]], posteriors: &[[f64; 4]]) -> bool {
    const RARE: f64 = 0.01;
    let is_rare = |&site: &usize| {
        let rare = (0..4).filter(|&base| population[site][base] < RARE);
        rare.map(|base| posteriors[site][base]).sum::<f64>() > 0.5
    };
    let sites: Vec<usize> = (0..population.len()).filter(is_rare).collect();
    are_scattered(&sites, population.len())
}

/// Whether these rising sites lie as a whole genome's changes do. A nuclear copy's keep to one
/// part of it, and another species' crowd in the stretches that are conserved enough to align.
fn are_scattered(sites: &[usize], size: usize) -> bool {
    const PARTS: usize = 32;
    const MIN_SITES: usize = 12;
    // Of what chance would give: the parts that have a change, and the median gap between two.
    const MIN_PARTS: f64 = 0.75;
    const MIN_GAP: f64 = 0.35;
    if sites.len() < MIN_SITES {
        return false;
    }
    let count = sites.len() as f64;
    let parts = sites
        .chunk_by(|a, b| a * PARTS / size == b * PARTS / size)
        .count() as f64;
    let mut gaps: Vec<usize> = sites.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_unstable();
    parts > MIN_PARTS * PARTS as f64 * -(-count / PARTS as f64).exp_m1()
        && gaps[gaps.len() / 2] as f64 > MIN_GAP * std::f64::consts::LN_2 * size as f64 / count
}

/// The likelihood of `base` before its private change.
#[inline]
fn before_mutation(rates: [f64; 4], likelihood: &[f64; 4], base: usize) -> f64 {
    let [a, c, g, t] = std::array::from_fn(|to| rates[to] * (likelihood[to] - likelihood[base]));
    likelihood[base] + ((a + c) + (g + t))
}

/// Turn logs into probabilities, with these factors on the first ones, and return the log of their
/// sum.
fn normalise(weights: &mut [f64], factors: &[f64]) -> f64 {
    // Most haplogroups are far less likely than this, and need no exponential.
    const NEGLIGIBLE: f64 = -50.0;
    let top = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    for weight in weights.iter_mut() {
        let log = *weight - top;
        *weight = if log > NEGLIGIBLE { log.exp() } else { 0.0 };
    }
    (weights.iter_mut().zip(factors)).for_each(|(weight, factor)| *weight *= factor);
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    top + total.ln()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const HAPLOTYPES: [[usize; 3]; 4] = [[0, 1, 2], [2, 1, 2], [0, 3, 2], [2, 1, 0]];

    const RELATIVE: RelativeChange = RelativeChange {
        site: 0,
        to: 3,
        probability: 0.7,
    };

    fn prior() -> GenomePrior {
        let changes = [(1, 0, 0, 2), (2, 0, 2, 0), (2, 1, 1, 3), (3, 2, 2, 0)];
        GenomePrior {
            root: vec![0, 1, 2],
            parents: vec![0, 0, 1, 1],
            deletions: Vec::new(),
            kinship: Kinship {
                probability: 0.2,
                decay: 0.5,
            },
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
            outgroups: [vec![], vec![RELATIVE]]
                .map(|changes| Outgroup {
                    divergence: 0.05,
                    weight: 0.1,
                    changes,
                })
                .to_vec(),
        }
    }

    fn probability(genome: [usize; 3]) -> f64 {
        let prior = prior();
        let from = |haplotype: [usize; 3], divergence: f64, genome: [usize; 3]| -> f64 {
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
        // With the relative's change, the first site is sure, and the others are as they were.
        let others: f64 = (0..4)
            .map(|first| from([0, 1, 2], 0.05, [first, genome[1], genome[2]]))
            .sum();
        let inherited = (genome[0] == RELATIVE.to) as u8 as f64 * others;
        0.1 * RELATIVE.probability * inherited
            + 0.1 * (2.0 - RELATIVE.probability) * from(HAPLOTYPES[0], 0.05, genome)
            + HAPLOTYPES
                .iter()
                .map(|&haplotype| 0.2 * from(haplotype, 0.0, genome))
                .sum::<f64>()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn the_walk_agrees_with_listing_every_genome(mut sites in prop::array::uniform3(prop::array::uniform4(1e-6..1.0f64))) {
            // The last site is not listed, and its root is 2.
            let ratio = sites[2][0];
            sites[2] = [ratio, ratio, 1.0, ratio];
            let (mut total, mut first_site, mut last_site) = (0.0, [0.0; 4], [0.0; 4]);
            for genome in (0..64).map(|number| [number % 4, number / 4 % 4, number / 16]) {
                let joint = probability(genome) * (0..3).map(|at| sites[at][genome[at]]).product::<f64>();
                total += joint;
                first_site[genome[0]] += joint / sites[0][genome[0]];
                last_site[genome[2]] += joint / sites[2][genome[2]];
            }
            let prior = prior();
            let likelihoods = Likelihoods {
                listed: sites[..2].to_vec(),
                others: by_site(3, 1.0, |site| if site == 2 { ratio as f32 } else { 1.0 }),
            };
            let found = TreeModel::new(&prior, vec![0, 1]).lineage(&prior, likelihoods, 1.0, &[]);
            prop_assert!((found.log_evidence - total.ln()).abs() < 1e-5);
            prop_assert!((0..4).all(|base| (found.priors[0][base] - normalised(first_site)[base]).abs() < 1e-5));
            prop_assert!((found.differs[0].as_array()[2] as f64 - 1.0 + normalised(last_site)[2]).abs() < 1e-5);
        }
    }
}
