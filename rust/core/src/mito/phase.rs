//! The doubt about which person has which of two linked haplotypes.
//!
//! Sites that share molecules close loops, round which belief propagation counts the same reads
//! again and again. It is then sure of a phase that the reads hardly favour. So the likelihood of
//! exchanging two people's bases over a whole block is worked out directly:
//!
//! `odds = Π_sites P(exchanged) / P(as called) · Π_molecules L(exchanged) / L(as called)`.

use rustc_hash::FxHashMap;
use wide::{f32x4, f32x8, f64x4};

use super::haplotypes::Lineage;
use super::lanes::{self, Each, argmax, widen};
use super::mixture::Mixture;
use super::site::VariableSite;

/// Two sites that share fewer molecules can change their phase one at a time.
const MIN_LINK: usize = 2;

/// A variable site's number, and the two people's alleles there.
type Difference = (usize, [usize; 2]);

/// Mix the two people's `posteriors`, at each block's sites, by the probability that it is
/// exchanged. The `lineages` list every site, and `sources` are the molecules' posteriors.
pub fn allow_for_exchanges(
    mixture: &Mixture,
    lineages: &[Lineage],
    sources: &[f32x8],
    people: [usize; 2],
    posteriors: [&mut Vec<[f64; 4]>; 2],
) {
    let variable = &mixture.screen.variable;
    let difference = |(number, site): (usize, &VariableSite)| {
        let allele = |own: &Vec<[f64; 4]>| {
            let called = argmax(&own[site.position]);
            site.alleles.iter().position(|&base| base == called)
        };
        let alleles = [allele(posteriors[0])?, allele(posteriors[1])?];
        (alleles[0] != alleles[1]).then_some((number, alleles))
    };
    let differences: Vec<Difference> = variable.iter().enumerate().filter_map(difference).collect();
    let are_linked = |one: &Difference, next: &Difference| {
        let last = variable[one.0].cells.last().map_or(0, |cell| cell.molecule);
        let is_shared = |molecule: u32| {
            variable[one.0]
                .cells
                .iter()
                .rev()
                .any(|it| it.molecule == molecule)
        };
        let earlier = variable[next.0]
            .cells
            .iter()
            .filter(|cell| cell.molecule <= last);
        earlier
            .filter(|cell| is_shared(cell.molecule))
            .nth(MIN_LINK - 1)
            .is_some()
    };
    let [first, second] = posteriors;
    for block in differences
        .chunk_by(are_linked)
        .filter(|block| block.len() > 1)
    {
        let probability =
            1.0 / (1.0 + (-log_odds(mixture, lineages, sources, people, block)).exp());
        for site in block.iter().map(|&(number, _)| variable[number].position) {
            let [one, other] = [first[site], second[site]].map(f64x4::new);
            first[site] = (one * (1.0 - probability) + other * probability).to_array();
            second[site] = (other * (1.0 - probability) + one * probability).to_array();
        }
    }
}

fn log_odds(
    mixture: &Mixture,
    lineages: &[Lineage],
    sources: &[f32x8],
    people: [usize; 2],
    block: &[Difference],
) -> f64 {
    // By molecule: each person's weight, as called and as exchanged.
    let mut weights: FxHashMap<u32, [f64x4; 2]> = FxHashMap::default();
    let mut log_odds = 0.0;
    for &(number, alleles) in block {
        let site = &mixture.screen.variable[number];
        for (side, person) in people.into_iter().enumerate() {
            let prior =
                |allele: usize| lineages[person].priors[site.position][site.alleles[allele]];
            log_odds += (prior(alleles[1 - side]) / prior(alleles[side])).ln();
        }
        let cells = site.cells.iter().zip(mixture.messages(number));
        for (cell, &message) in
            cells.filter(|(cell, _)| lanes::rest(sources[cell.molecule as usize]) < 0.5)
        {
            let own = mixture.read(cell, message, 1.0).own.each(f32x4::to_array);
            let prior = || [widen(mixture.prior_of_people(cell.molecule as usize)); 2];
            for (exchanged, weights) in weights
                .entry(cell.molecule)
                .or_insert_with(prior)
                .iter_mut()
                .enumerate()
            {
                let mut likelihoods = message.to_array();
                for (side, person) in people.into_iter().enumerate() {
                    likelihoods[person] = own[alleles[side ^ exchanged]][person];
                }
                *weights *= widen(f32x4::new(likelihoods));
            }
        }
    }
    let log = |weights: f64x4| weights.reduce_add().clamp(1e-300, 1e300).ln();
    log_odds
        + weights
            .values()
            .map(|&[called, exchanged]| log(exchanged) - log(called))
            .sum::<f64>()
}
