//! The posterior of a molecule's length `l` (Renaud 2016, equations 3.1 to 3.10).
//!
//! Observed: one read or two, with qualities. Hidden: the molecule's length and bases. A length
//! says which bases are adapter and which were read twice; all other bases are random. Against a
//! molecule too long to show an end, the likelihood ratio is
//!
//! ```text
//! LR(l) = Π_overlap 4 · P(x2 | x1) · Π_adapter 4 · P(x | adapter's base)
//! P(l | reads) ∝ prior(l) · LR(l)
//! ```
//!
//! Beyond the paper, an adapter may be faulty, from errors in its synthesis.

use std::f64::consts::LN_10;

use multiversion::multiversion;

use super::length_prior::{Candidate, LengthPrior};
use super::mates::{Mate, Mates, Preprocessing, complement};
use super::quality::{ErrorRates, Score, ScoreTables, UNIT};
use super::screen::{ADAPTER_HEAD, Screened, WIDTH};
use crate::io::reads::Template;

/// The prior of a faulty adapter, 0.5%, as a score.
const FAULTY_ADAPTER: Score = (-5.3 * UNIT) as Score;
/// What an adapter's head scores when it is intact and the rest is faulty.
const INTACT_HEAD: Score = (10.0 * UNIT) as Score;
/// Lengths this far behind the best, a factor of 20,000, change no decision.
const NEGLIGIBLE: Score = (10.0 * UNIT) as Score;
/// The highest log-likelihood ratio of one base: ln 4.
const MAX_BASE_SCORE: Score = (1.3863 * UNIT) as Score + 1;
const PHRED: Score = (LN_10 / 10.0 * UNIT) as Score;
/// A false merge is a chimeric molecule, while an unmerged pair loses little. Few pairs with a
/// long overlap are in doubt at all, so far fewer than a tenth of them are merged wrongly.
const MERGING_POSTERIOR: f64 = 0.9;
/// Every long molecule has a probability of a short false overlap, so those must be surer.
const SHORT_OVERLAP: usize = 10;
const SHORT_OVERLAP_POSTERIOR: f64 = 0.99;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Length(usize),
    /// The reads most likely show no end of the molecule.
    Longer,
    Ambiguous,
}

/// One thread's buffers.
pub struct Workspace {
    pub mates: Box<Mates>,
    /// Every length that matters, after [`Model::score_lengths`].
    pub candidates: Vec<Candidate>,
}

impl Workspace {
    pub fn new() -> Self {
        Self {
            mates: Mates::new(),
            candidates: Vec::new(),
        }
    }
}

pub struct Model {
    /// The second is complemented.
    adapters: [Vec<u8>; 2],
    preprocessing: Preprocessing,
    pub errors: ErrorRates,
    tables: ScoreTables,
    pub prior: LengthPrior,
}

impl Model {
    pub fn new(adapters: [&[u8]; 2], errors: ErrorRates, prior: LengthPrior) -> Self {
        let paired = |&letter: &u8| {
            if letter == b'N' {
                letter
            } else {
                complement(letter)
            }
        };
        Self {
            adapters: [
                adapters[0].to_vec(),
                adapters[1].iter().map(paired).collect(),
            ],
            preprocessing: Preprocessing {
                drops_poly_g: true,
                overconfidence: errors.overconfidence(),
            },
            tables: ScoreTables::new(&errors),
            errors,
            prior,
        }
    }

    /// Load a template into the workspace, and find its candidates.
    pub fn score_lengths(&self, workspace: &mut Workspace, template: &Template<'_>) {
        #[multiversion(targets("x86_64+avx512bw+avx512vl+bmi1+bmi2", "x86_64+avx2+bmi1+bmi2"))]
        fn vectorised(model: &Model, workspace: &mut Workspace, template: &Template<'_>) {
            workspace.mates.load(template, model.preprocessing);
            model.find_candidates(&workspace.mates, &mut workspace.candidates);
        }
        vectorised(self, workspace, template);
    }

    #[inline(always)]
    fn find_candidates(&self, mates: &Mates, candidates: &mut Vec<Candidate>) {
        candidates.clear();
        let mut best = self.prior.at_least(mates.horizon());
        let within = (mates.first.length + 1).min(mates.horizon());
        for shortest in (0..within).step_by(WIDTH) {
            let screened = Screened::within_first(mates, shortest, &self.adapters);
            self.score_survivors(mates, &screened, shortest..within, &mut best, candidates);
        }
        // A longer molecule has only the bases of read 2 to speak for it.
        let upper_bound =
            self.prior.at_least(within) + mates.second.length as Score * MAX_BASE_SCORE;
        if upper_bound > best - NEGLIGIBLE {
            for shortest in (within..mates.horizon()).step_by(WIDTH) {
                let screened = Screened::beyond_first(mates, shortest, &self.adapters);
                let lengths = shortest..mates.horizon();
                self.score_survivors(mates, &screened, lengths, &mut best, candidates);
            }
        }
    }

    /// Score exactly those that could come near the `best` posterior so far.
    #[inline(always)]
    fn score_survivors(
        &self,
        mates: &Mates,
        screened: &Screened,
        lengths: std::ops::Range<usize>,
        best: &mut Score,
        candidates: &mut Vec<Candidate>,
    ) {
        let mut survivors = screened.survivors(lengths.len());
        while survivors != 0 {
            let lane = survivors.trailing_zeros() as usize;
            survivors &= survivors - 1;
            let length = lengths.start + lane;
            let prior = self.prior.exactly(length);
            let upper_bound =
                self.upper_bound(mates, length) - screened.penalty(lane) as Score * PHRED;
            if prior + upper_bound > *best - NEGLIGIBLE {
                let likelihood = self.likelihood(mates, length);
                *best = Score::max(*best, prior + likelihood);
                candidates.push(Candidate { length, likelihood });
            }
        }
    }

    #[inline(always)]
    pub fn decide(&self, workspace: &Workspace, paired: bool) -> Verdict {
        let longer = self.prior.at_least(workspace.mates.horizon());
        let posterior = |it: &Candidate| it.likelihood + self.prior.exactly(it.length);
        let candidates = &workspace.candidates;
        let best = candidates.iter().max_by_key(|it| posterior(it));
        let Some(best) = best.filter(|it| posterior(it) > longer) else {
            return Verdict::Longer;
        };
        // Pieces of adapter ligate into chains, and a single read's molecule ends at the first.
        let piece = |it: &&Candidate| {
            it.length + ADAPTER_HEAD <= best.length && it.likelihood > INTACT_HEAD
        };
        if !paired && let Some(first) = candidates.iter().find(piece) {
            return Verdict::Length(first.length);
        }
        let others = candidates.iter().filter(|it| it.length != best.length);
        let mates = &workspace.mates;
        // An overlap that fits again when shifted is a tandem repeat. Its bases are not random, so
        // more of them are no evidence, and with no adapter in sight the length is unknown.
        let fits_well = |it: &Candidate| {
            let shown = mates.overlap(it.length).len();
            shown >= SHORT_OVERLAP && it.likelihood > shown as Score * MAX_BASE_SCORE / 2
        };
        if best.length >= mates.first.length.max(mates.second.length)
            && others.clone().any(fits_well)
        {
            return Verdict::Ambiguous;
        }
        let gaps = (others.map(posterior).chain([longer])).map(|other| posterior(best) - other);
        let odds = gaps
            .filter(|&gap| gap < NEGLIGIBLE)
            .map(|gap| (-gap as f64 / UNIT).exp());
        let needed = match mates.overlap(best.length).len() {
            ..SHORT_OVERLAP => SHORT_OVERLAP_POSTERIOR,
            _ => MERGING_POSTERIOR,
        };
        // A single read must be given some length, and a wrong trim costs only a base or two.
        if !paired || 1.0 / (1.0 + odds.sum::<f64>()) >= needed {
            Verdict::Length(best.length)
        } else {
            Verdict::Ambiguous
        }
    }

    /// The score that this length would have if every base matched with no error.
    #[inline(always)]
    fn upper_bound(&self, mates: &Mates, length: usize) -> Score {
        let one = mates
            .first
            .length
            .saturating_sub(length)
            .min(self.adapters[0].len());
        let other = mates
            .second
            .length
            .saturating_sub(length)
            .min(self.adapters[1].len());
        (mates.overlap(length).len() + one + other) as Score * MAX_BASE_SCORE
    }

    /// Equation 3.1.
    #[inline(always)]
    fn likelihood(&self, mates: &Mates, length: usize) -> Score {
        let overlap = self.tables.overlap(mates, length);
        let adapters = [
            self.adapter(&mates.first, length, &self.adapters[0]),
            self.adapter(&mates.second, length, &self.adapters[1]),
        ];
        // Only where the overlap supports the length can an adapter be missing altogether.
        let mates_agree = overlap > 0;
        let floor = if mates_agree {
            FAULTY_ADAPTER
        } else {
            Score::MIN
        };
        let (one, other) = (adapters[0].max(floor), adapters[1].max(floor));
        let one_faulty = match mates.second.length {
            0 => Score::MIN,
            _ => adapters[0].max(adapters[1]) + FAULTY_ADAPTER,
        };
        overlap + (one + other).max(one_faulty)
    }

    /// Equation 3.4.
    #[inline(always)]
    fn adapter(&self, read: &Mate, length: usize, adapter: &[u8]) -> Score {
        let shown = read.length.saturating_sub(length).min(adapter.len());
        let part = |from: usize, to: usize| -> Score {
            let pairs = read
                .bases(length + from..length + to)
                .zip(&adapter[from..to]);
            pairs
                .map(|(base, &letter)| self.tables.adapter(base, letter))
                .sum()
        };
        if shown == 0 {
            return 0;
        }
        let head = shown.min(ADAPTER_HEAD);
        part(0, head) + part(head, shown).max(FAULTY_ADAPTER)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::dna;
    use crate::io::reads::Read;
    use crate::merge::published::leehom::LeeHom;

    const ADAPTERS: [&[u8]; 2] = [
        b"AGATCGGAAGAGCACACGTCTGAACTCCAG",
        b"AGATCGGAAGAGCGTCGTGTAGGGAAAGAG",
    ];

    fn seen(read: &Read<'_>, at: usize, truth: u8) -> f64 {
        let error = dna::error_probability(read.qualities[at] - 33);
        if read.bases[at] == truth {
            1.0 - error
        } else {
            error / 3.0
        }
    }

    /// The paper's likelihood over all bases of both reads, as its equations read.
    fn plain_likelihood(reads: [&Read<'_>; 2], length: usize) -> f64 {
        let mut log = 0.0;
        for position in 0..length {
            let given = |&base: &u8| {
                let places = [(position, base), (length - 1 - position, complement(base))];
                let covering = reads
                    .iter()
                    .zip(places)
                    .filter(|(it, (at, _))| *at < it.bases.len());
                covering
                    .map(|(read, (at, base))| seen(read, at, base))
                    .product::<f64>()
            };
            log += (b"ACGT".iter().map(given).sum::<f64>() / 4.0).ln();
        }
        for (read, adapter) in reads.iter().zip(ADAPTERS) {
            for at in length..read.bases.len() {
                log += adapter
                    .get(at - length)
                    .map_or(0.25, |&base| seen(read, at, base))
                    .ln();
            }
        }
        log
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::with_cases(1000)
        })]

        #[test]
        fn the_screen_and_the_tables_find_what_the_equations_find(
            seed: u64, length in 0..220usize, cycles in [1..110usize, 0..110], best in 8..30u8,
        ) {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
            let mut draw = |count| (0..count).map(|_| b"ACGT"[random.random_range(0..4)]).collect();
            let (forward, beyond): (Vec<u8>, Vec<u8>) = (draw(length), draw(110));
            let reverse: Vec<u8> = forward.iter().rev().map(|&base| complement(base)).collect();
            let lines = [(0, forward), (1, reverse)].map(|(mate, strand)| {
                let mut bases = [&strand, ADAPTERS[mate], &beyond].concat()[..cycles[mate]].to_vec();
                let qualities = bases.iter_mut().map(|base| {
                    let quality = random.random_range(3..=best);
                    if random.random_bool(dna::error_probability(quality)) {
                        *base = b"ACGT"[(dna::code(*base) as usize + random.random_range(1..4)) % 4];
                    }
                    quality + 33
                });
                let qualities: Vec<u8> = qualities.collect();
                (bases, qualities)
            });
            let [first, second] = lines.each_ref()
                .map(|(bases, qualities)| Read { bases, qualities, ..Read::default() });
            let model = Model::new(ADAPTERS, ErrorRates::nominal(), LengthPrior::uniform());
            let mut workspace = Workspace::new();
            model.score_lengths(&mut workspace, &Template { first, second: Some(second) });

            let horizon = cycles[0] + cycles[1];
            let ratio = |length| plain_likelihood([&first, &second], length) + horizon as f64 * 4f64.ln();
            for found in &workspace.candidates {
                // A broken adapter can only raise it.
                let excess = found.likelihood as f64 / UNIT - ratio(found.length);
                prop_assert!(excess > -0.1 && (excess < 0.1 || found.length < cycles[0].max(cycles[1])));
            }
            let best = (0..horizon).max_by(|&a, &b| ratio(a).total_cmp(&ratio(b))).unwrap();
            prop_assert!(ratio(best) < 1.0 || workspace.candidates.iter().any(|it| it.length == best));

            let template = Template { first, second: Some(second) };
            if let Verdict::Length(chosen) = LeeHom::new(ADAPTERS, None).decide(&template, None, &[]) {
                let lengths = 0..2 * cycles[0].max(cycles[1]) - 10;
                let ratios: Vec<_> = lengths.map(ratio).chain([0.0]).collect();
                prop_assert!(ratios.iter().filter(|&&it| it > ratios[chosen] - 20f64.ln()).count() == 1);
            }
        }
    }
}
