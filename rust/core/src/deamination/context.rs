//! CpG. A deaminated methylated cytosine is a thymine, which UDG leaves and every polymerase
//! copies, so a nuclear library has two sets of rates: at CpG, and elsewhere.

use std::ops::{Index, IndexMut};

use super::{DEAMINATIONS, Deamination, DeaminationPrior, INTERIOR, ZONES};
use crate::base_errors::{Noise, Observation, Table};
use crate::dna::{C, G};

const CONTEXTS: usize = 4;
/// CpG gets its own rates if it has this many times the changes that common rates would give,
/// and more by so many standard deviations.
const LEAST_CPG_RATIO: f64 = 1.25;
const LEAST_CPG_DEVIATIONS: f64 = 4.0;
/// A methylated CpG mutates about ten times as fast as other sites do.
const CPG_MUTABILITY: f64 = 10.0;

/// Whether a C at a site would be part of a CpG, and whether a G would.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Context(u8);

impl Context {
    /// A neighbour that `sequence` lacks makes no CpG.
    #[inline]
    pub fn at(sequence: &[u8], site: usize) -> Self {
        let is_before_g = sequence.get(site + 1) == Some(&G);
        let is_after_c = sequence.get(site.wrapping_sub(1)) == Some(&C);
        Self(is_before_g as u8 | (is_after_c as u8) << 1)
    }

    /// What either shows, where each may lack a neighbour.
    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Of a base on the reference's strand.
    #[inline]
    pub fn is_cpg(self, base: usize) -> bool {
        (base == C as usize && self.0 & 1 != 0) | (base == G as usize && self.0 & 2 != 0)
    }

    fn all() -> impl Iterator<Item = Self> {
        (0..CONTEXTS as u8).map(Self)
    }
}

/// A table for each context, or one for all where the context makes no difference.
#[derive(Clone)]
pub struct ByContext(Vec<Table>);

impl Default for ByContext {
    fn default() -> Self {
        Self(vec![Table::default(); CONTEXTS])
    }
}

impl Index<Context> for ByContext {
    type Output = Table;

    #[inline]
    fn index(&self, context: Context) -> &Table {
        &self.0[context.0 as usize & (self.0.len() - 1)]
    }
}

impl IndexMut<Context> for ByContext {
    #[inline]
    fn index_mut(&mut self, context: Context) -> &mut Table {
        let last = self.0.len() - 1;
        &mut self.0[context.0 as usize & last]
    }
}

impl ByContext {
    /// A true base's value is that of `at_cpg` where the context makes it part of a CpG.
    pub fn new(elsewhere: Table, at_cpg: Option<Table>) -> Self {
        let Some(at_cpg) = at_cpg else {
            return Self(vec![elsewhere]);
        };
        let spliced = |context: Context| {
            let mut table = elsewhere.clone();
            for base in (0..4).filter(|&base| context.is_cpg(base)) {
                Observation::all().for_each(|seen| table[seen][base] = at_cpg[seen][base]);
            }
            table
        };
        Self(Context::all().map(spliced).collect())
    }

    pub fn map(&self, with: impl Fn(f64) -> f64) -> Self {
        let mapped = |table: &Table| table.clone().combine(table, |value, _| with(value));
        Self(self.0.iter().map(mapped).collect())
    }

    /// Of two sets of counts.
    pub fn sum(self, other: &Self) -> Self {
        let sum = |(own, other): (Table, &Table)| own.combine(other, |a, b| a + b);
        Self(self.0.into_iter().zip(&other.0).map(sum).collect())
    }

    /// The counts of every A and T, and of the C and G that are `wanted` by being in a CpG or not.
    fn pooled(&self, wanted: impl Fn(bool) -> bool) -> Table {
        let mut pooled = Table::default();
        for (context, counts) in Context::all().zip(&self.0) {
            let can_change = |base: usize| [C, G].contains(&(base as u8));
            for base in (0..4).filter(|&base| !can_change(base) || wanted(context.is_cpg(base))) {
                Observation::all().for_each(|seen| pooled[seen][base] += counts[seen][base]);
            }
        }
        pooled
    }
}

impl Noise {
    /// As [`fit`](Self::fit), with rates of its own for CpG if the counts call for them.
    pub fn fit_in_context(counts: &ByContext) -> Self {
        let (common, at_cpg) = (Self::fit(&counts.pooled(|_| true)), counts.pooled(|it| it));
        let probabilities = common.emissions(&common.deamination);
        let (mut changed, mut expected) = (0.0, 0.0);
        for seen in Observation::all() {
            for (from, to) in DEAMINATIONS {
                let [from, to] = [from, to].map(|base| seen.on_molecule(base));
                changed += at_cpg[seen][from] * (seen.base() == to) as u8 as f64;
                expected += at_cpg[seen][from] * probabilities[seen.showing(to)][from];
            }
        }
        let threshold = expected + LEAST_CPG_DEVIATIONS * (expected + 1.0).sqrt();
        if changed < threshold.max(LEAST_CPG_RATIO * expected) {
            return common;
        }
        let mut noise = Self::fit(&counts.pooled(|is_cpg| !is_cpg));
        // A CpG cut by the molecule's end is not seen as one, so some zones have no counts at all.
        let prior = DeaminationPrior {
            rates: noise.deamination,
            ..DeaminationPrior::default()
        };
        let own = Self::fit_with_prior(&at_cpg, &prior).deamination;
        let at_least =
            |kind: usize, zone: usize| own[kind][zone].max(noise.deamination[kind][zone]);
        noise.at_cpg = Some([0, 1].map(|kind| std::array::from_fn(|zone| at_least(kind, zone))));
        noise
    }

    /// The rates elsewhere, and at CpG.
    pub fn rates_by_context(&self) -> [Deamination; 2] {
        [self.deamination, self.at_cpg.unwrap_or(self.deamination)]
    }

    /// As [`emissions`](Self::emissions), in molecules with `level` times the library's damage.
    pub fn emissions_in_context(&self, level: f64) -> ByContext {
        let at = |rates: Deamination| self.emissions(&rates.map(|it| it.map(|rate| rate * level)));
        ByContext::new(at(self.deamination), self.at_cpg.map(at))
    }

    pub fn scale_deamination(&mut self, factor: f64) {
        for rates in std::iter::once(&mut self.deamination).chain(&mut self.at_cpg) {
            (rates.as_flattened_mut().iter_mut()).for_each(|rate| *rate *= factor);
        }
    }

    /// Counted against a reference, CpG's many true variants pass for deamination. Take them out,
    /// given the rate of true `transitions` elsewhere, and return their rate.
    pub fn discount_cpg_variants(&mut self, transitions: f64) -> f64 {
        let (elsewhere, Some(at_cpg)) = (self.deamination, &mut self.at_cpg) else {
            return 0.0;
        };
        let excess = |kind: usize| at_cpg[kind][INTERIOR] - elsewhere[kind][INTERIOR];
        let variants = ((CPG_MUTABILITY - 1.0) * transitions).min(excess(0).min(excess(1)));
        for (kind, zone) in (0..2 * ZONES).map(|at| (at / ZONES, at % ZONES)) {
            at_cpg[kind][zone] = (at_cpg[kind][zone] - variants).max(elsewhere[kind][zone]);
        }
        variants
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dna::{A, T, encode};

    /// The expected counts of a library with these rates at the 5' end's last base.
    fn fitted(elsewhere: f64, at_cpg: f64) -> Noise {
        let mut noise = Noise::fit(&Table::default());
        let terminal = |rate: f64| {
            let mut rates = [[0.0; ZONES]; 2];
            rates[0][0] = rate;
            rates
        };
        (noise.deamination, noise.at_cpg) = (terminal(elsewhere), Some(terminal(at_cpg)));
        let mut counts = noise.emissions_in_context(1.0).map(|chance| chance * 1e4);
        for context in Context::all() {
            let poor = Observation::all().filter(|seen| seen.quality() < 20);
            poor.for_each(|seen| counts[context][seen] = [0.0; 4]);
        }
        Noise::fit_in_context(&counts)
    }

    #[test]
    fn both_bases_of_a_cpg_are_in_it() {
        let sequence = encode(b"GCGGCAC");
        let is_cpg = |site: usize| Context::at(&sequence, site).is_cpg(sequence[site] as usize);
        assert_eq!(Vec::from_iter((0..7).filter(|&site| is_cpg(site))), [1, 2]);
    }

    #[test]
    fn cpg_has_its_own_rates_only_where_they_differ() {
        assert!(fitted(0.3, 0.3).at_cpg.is_none());
        let noise = fitted(0.0, 0.6);
        assert!(noise.deamination[0][0] < 0.005);
        let (tables, sequence) = (noise.emissions_in_context(1.0), encode(b"CGC"));
        let chance = |site: usize, read: u8, reverse: bool| {
            let seen = Observation::new(read, 40, 0, reverse);
            tables[Context::at(&sequence, site)][seen][sequence[site] as usize]
        };
        assert!((chance(0, T, false) - 0.6).abs() < 0.02);
        assert!((chance(1, A, true) - 0.6).abs() < 0.02);
        assert!(chance(2, T, false) < 0.005);
    }
}
