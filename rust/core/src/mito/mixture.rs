//! The messages between molecules, sites and genomes, and the likelihood that they add up to.
//!
//! One [`sweep`](Mixture::sweep) passes every message once. What a site tells a molecule leaves out
//! that molecule's own base, and the reverse, so that an error cannot reinforce itself. The
//! log-likelihood is Bethe's, which is exact where no two sites share two molecules.

use std::sync::Arc;

use rayon::prelude::*;
use wide::{f32x4, f64x4};

use super::background::{Background, narrow, widen};
use super::haplotypes::Lineage;
use super::molecule::{COVARIATES, Composition, Evidence, FLOOR, Origin, TERMS, normalised};
use super::screen::Screen;
use super::settled::Settled;
use super::site::{OpenSite, Rates, Read, SiteLikelihood, marginal};
use super::{CONTAMINANT, DISTANT, ENDOGENOUS};
use crate::deamination::END_ZONES;
use crate::dna::N;
use crate::pileup::Cell;
use crate::statistics::curve::{Curve, Interval};
use crate::statistics::{LogProduct, fold_in_parts};

/// The information only sizes a step, so a sample of the molecules will do.
const MOLECULES_FOR_INFORMATION: usize = 100_000;
const STRETCHES: usize = 8;
pub const LOCAL_EFFECTS: [f32; 12] = [
    -8.0, -5.0, -3.0, -1.7, -0.8, -0.2, 0.2, 0.8, 1.7, 3.0, 5.0, 8.0,
];

#[derive(Clone, Default)]
pub struct Parameters {
    pub libraries: Vec<Composition>,
    /// Each window's own factor on the contaminant's odds.
    pub local: Vec<f32>,
    pub artefact_rate: f64,
    pub several: bool,
    /// Whether each person's genome may lie off the tree.
    pub may_be_archaic: [bool; 2],
    /// The people differ only as their lineages do, which leaves the rest to the background.
    pub on_tree: bool,
}

/// One library's part of an [`Expectation`].
#[derive(Clone, Default)]
pub struct LibrarySums {
    /// The log-likelihood's gradient, and the sum of the molecules' squared gradients.
    pub score: [f64; TERMS],
    pub information: [[f64; TERMS]; TERMS],
    /// By source: its 5' ends and 3' ends that are seen, its bases and its molecules. The people's
    /// are divided by their prior, which is what the parameters say of them.
    pub amounts: [[f64; 4]; 3],
    /// The gradient of the contaminant's bases on the covariates' slopes.
    pub leverage: [f64; COVARIATES],
}

/// What a sweep found, and all that the next parameters are chosen from.
#[derive(Clone, Default)]
pub struct Expectation {
    pub log_likelihood: f64,
    pub libraries: Vec<LibrarySums>,
    /// Each open site's chance of an artefact.
    pub artefacts: Vec<f64>,
}

/// What a window's molecules say of its own log odds.
#[derive(Clone, Copy, Default)]
pub struct Window {
    /// At each of [`LOCAL_EFFECTS`], against the present one.
    pub log_likelihoods: [f64; LOCAL_EFFECTS.len()],
    /// The people's.
    pub molecules: f64,
}

#[derive(Clone)]
pub struct Mixture {
    pub screen: Arc<Screen>,
    pub parameters: Parameters,
    pub lineages: [Lineage; 2],
    /// The posterior of each genome's base at each open site.
    pub open_bases: Vec<[[f64; 4]; 2]>,
    background: Arc<Background>,
    /// From each open site to each of its molecules, by source; and what they make by molecule.
    messages: Vec<Vec<f32x4>>,
    alleles: Vec<f32x4>,
    /// The sum of the logs of what those were divided by.
    log_scale: f64,
    /// From all the settled sites under each molecule.
    absences: Vec<f32x4>,
    aligner_losses: Vec<f32>,
}

impl Mixture {
    /// Both people start as any hominin, so that they have the first pick of the molecules.
    pub fn new(screen: Arc<Screen>) -> Self {
        let background = Background::new(screen.reads(), &screen.priors.background);
        Self::with_background(screen, Arc::new(background))
    }

    /// With the genomes to be found anew, but the background as it was learned.
    pub fn restarted(&self) -> Self {
        Self::with_background(self.screen.clone(), self.background.clone())
    }

    fn with_background(screen: Arc<Screen>, background: Arc<Background>) -> Self {
        let first_messages = |site: &OpenSite| {
            let near = screen.wide[site.position].map(|classes| classes.to_array()[0]);
            let message = |cell: &Cell| {
                let library = screen.members.of[cell.molecule as usize] as usize;
                let likelihood = screen.libraries[library].average(cell.seen);
                let any: f32 = (0..4).map(|base| near[base] * likelihood[base]).sum();
                let ratio = any / likelihood[screen.root[site.position] as usize];
                f32x4::new([ratio, ratio, 1.0, 1.0])
            };
            site.cells.iter().map(message).collect()
        };
        let molecules = screen.traits.len();
        let mut mixture = Self {
            parameters: Parameters::default(),
            lineages: [(); 2].map(|()| Lineage::of_population(&screen.population)),
            open_bases: Vec::new(),
            background,
            messages: screen.open.par_iter().map(first_messages).collect(),
            alleles: vec![f32x4::ZERO; molecules],
            log_scale: 0.0,
            absences: vec![f32x4::ONE; molecules],
            aligner_losses: vec![0.0; molecules],
            screen,
        };
        mixture.receive();
        mixture
    }

    /// The same, with the two people's names exchanged.
    pub fn mirrored(&self) -> Self {
        let mut mirror = self.clone();
        mirror.lineages.swap(ENDOGENOUS, CONTAMINANT);
        let by_source =
            (mirror.messages.iter_mut()).chain([&mut mirror.alleles, &mut mirror.absences]);
        for values in by_source.flatten() {
            values.as_mut_array().swap(ENDOGENOUS, CONTAMINANT);
        }
        mirror
            .open_bases
            .iter_mut()
            .for_each(|bases| bases.swap(ENDOGENOUS, CONTAMINANT));
        mirror
    }

    /// Molecules to sites, sites to genomes and back, and sites to molecules.
    pub fn sweep(&mut self, parameters: Parameters) -> Expectation {
        let several = parameters.several;
        self.parameters = parameters;
        self.update_aligner_losses();
        let screen = Arc::clone(&self.screen);
        let sources = self.sources();
        let (settled, sites) = rayon::join(
            || Settled::new(&screen.differences, &sources, several),
            || self.update_open_sites(&sources),
        );
        let of_genomes = self.update_lineages(&settled, &sites, &sources);
        let bases: Vec<_> = (screen.open.iter().zip(&sites))
            .map(|(site, likelihood)| likelihood.posterior(self.site_priors(site.position)))
            .map(|posterior| (posterior.bases, posterior.artefact()))
            .collect();
        let artefacts;
        (self.open_bases, artefacts) = bases.into_iter().unzip();
        let doubts = settled.doubts(|site| {
            let root = (screen.settled[site] < N).then_some(screen.settled[site] as usize)?;
            let priors = self
                .lineages
                .each_ref()
                .map(|own| own.site_priors[site][root]);
            Some((priors, screen.population[site][root]))
        });
        let mut expectation = self.expect(&settled, &doubts);
        expectation.log_likelihood += of_genomes + self.log_scale + self.background.log_prior;
        expectation.artefacts = artefacts;
        expectation
    }

    /// Whether a genome lies off the tree all along its length, as an archaic one does.
    pub fn is_archaic(&self, genome: usize) -> bool {
        let sites = self.screen.open.iter().zip(&self.open_bases);
        let posteriors = sites.map(|(site, bases)| (site.position, &bases[genome]));
        self.lineages[genome].is_archaic(&self.screen.population, posteriors)
    }

    /// Teach the background what the molecules now say of it, for a sweep with `next`.
    pub fn learn_background(&mut self, next: &Parameters) {
        let screen = &*self.screen;
        // While the people keep to the tree, the nearest class would learn their private changes.
        let taught = f32x4::new([!next.on_tree as u8 as f32, 1.0, 1.0, 1.0]);
        let (weights, even): (Vec<f32x4>, Vec<f32x4>) = (0..screen.traits.len())
            .into_par_iter()
            .map(|molecule| {
                let origin = self.origin(molecule);
                let posterior = normalised(origin.weights * self.absences[molecule]);
                let ratios =
                    f32x4::new(next.libraries[screen.members.of[molecule] as usize].distant);
                let weights = self
                    .background
                    .damped(molecule, origin.classes(posterior) * taught);
                (weights, ratios * (1.0 - posterior.as_array()[DISTANT]))
            })
            .unzip();
        let learned = Background::learned(
            screen.reads(),
            &screen.priors.background,
            &screen.traits,
            weights,
            &even,
        );
        self.background = Arc::new(learned);
        self.receive();
    }

    /// Give each molecule the excess of its endogenous over its contaminant differences from the
    /// reference. Aligners forgive the first, and lose molecules ever faster after it. Living
    /// people are too near the reference for that to matter.
    fn update_aligner_losses(&mut self) {
        const USUAL_LENGTH: f32 = 50.0;
        if self.lineages.iter().all(|lineage| lineage.off_tree() < 0.5) {
            return self.aligner_losses.fill(0.0);
        }
        let screen = &*self.screen;
        let mut counts = vec![[0.0f32; 2]; screen.traits.len()];
        for (site, bases) in screen.open.iter().zip(&self.open_bases) {
            let there = screen.priors.reference[site.position] as usize;
            let differs = bases.map(|own| 1.0 - *own.get(there).unwrap_or(&1.0) as f32);
            for cell in site
                .cells
                .iter()
                .filter(|_| differs[0].max(differs[1]) > 0.01)
            {
                (0..2).for_each(|person| counts[cell.molecule as usize][person] += differs[person]);
            }
        }
        for ((loss, counts), traits) in self
            .aligner_losses
            .iter_mut()
            .zip(counts)
            .zip(&screen.traits)
        {
            let [own, other] = counts.map(|count| (count - 1.0).clamp(0.0, 6.0).powi(2));
            *loss = (own - other) * USUAL_LENGTH / traits.bases().max(USUAL_LENGTH / 2.0);
        }
    }

    /// Each molecule's posterior of each source.
    pub fn posteriors(&self) -> Vec<f32x4> {
        self.map_origins(|molecule, origin| normalised(origin.weights * self.absences[molecule]))
    }

    /// The log-likelihood of the damage given the lengths, which a sweep takes as given. Where
    /// length alone parts the two people, this is all that says which of them is ancient.
    pub fn damage_by_length(&self) -> f64 {
        let (screen, posteriors) = (&*self.screen, self.posteriors());
        let people = |molecule: usize| 1.0 - posteriors[molecule].as_array()[DISTANT];
        let chances = self.map_origins(|_, origin| origin.by_length());
        let mut sums = vec![[f64x4::ZERO, f64x4::splat(1e-9)]; screen.libraries.len()];
        for (molecule, chance) in chances.into_iter().enumerate() {
            let amounts = widen(screen.traits[molecule].amounts * people(molecule));
            let [theirs, all] = &mut sums[screen.members.of[molecule] as usize];
            (*theirs, *all) = (*theirs + amounts * chance as f64, *all + amounts);
        }
        let usual: Vec<f32x4> = sums
            .iter()
            .map(|[theirs, all]| narrow(*theirs / *all))
            .collect();
        // The slopes were fitted to a few alleles, so how far they hold is summed over.
        let logs = self.map_origins(|molecule, origin| {
            let usual = usual[screen.members.of[molecule] as usize];
            let ratios =
                [0.0, 0.25, 0.5, 1.0].map(|strength| origin.damage_by_length(usual, strength));
            f32x4::new(ratios).ln() * people(molecule)
        });
        let logs = logs.into_iter().map(widen).sum::<f64x4>().to_array();
        let top = logs.into_iter().fold(0.0, f64::max);
        top + (logs.iter().map(|log| (log - top).exp()).sum::<f64>() / logs.len() as f64).ln()
    }

    /// `shares` has the contaminant's share of each library's molecules.
    pub fn windows(&self, shares: &[f32]) -> Vec<Window> {
        let factors = LOCAL_EFFECTS.map(f32::exp);
        let part = |molecules: std::ops::Range<usize>| {
            let mut windows = vec![Window::default(); self.screen.windows()];
            for molecule in molecules {
                let origin = self.origin(molecule);
                let posterior = normalised(origin.weights * self.absences[molecule]);
                let share = shares[self.screen.members.of[molecule] as usize];
                let window = &mut windows[self.screen.traits[molecule].window as usize];
                for (sums, some) in window
                    .log_likelihoods
                    .chunks_mut(4)
                    .zip(factors.as_chunks().0)
                {
                    let logs = origin.with_local(posterior, f32x4::new(*some), share).ln();
                    add_to(sums, widen(logs).as_array());
                }
                window.molecules += 1.0 - posterior.to_array()[DISTANT] as f64;
            }
            windows
        };
        fold_in_parts(self.screen.traits.len(), part, |mut sums, part| {
            for (sum, window) in sums.iter_mut().zip(part) {
                add_to(&mut sum.log_likelihoods, &window.log_likelihoods);
                sum.molecules += window.molecules;
            }
            sums
        })
    }

    /// One library's share of bases, given the genomes that all libraries have shown.
    pub fn library_share(&self, library: usize) -> Interval {
        let own = (0..self.screen.traits.len())
            .filter(|&m| self.screen.members.of[m] as usize == library);
        // For each molecule: its contaminant's odds, its alleles' likelihoods, and its people's bases.
        let molecules: Vec<(f64, [f64; 3], f64)> = own
            .map(|molecule| {
                let origin = self.origin(molecule);
                let [own, other, distant, _] =
                    widen(normalised(origin.weights * self.absences[molecule])).to_array();
                let chance = (origin.before_alleles as f64).clamp(1e-12, 1.0 - 1e-7);
                let bases = self.screen.traits[molecule].bases() as f64 * (own + other);
                (
                    chance / (1.0 - chance),
                    [own / (1.0 - chance), other / chance, distant],
                    bases,
                )
            })
            .collect();
        let share_at = |factor: f64| {
            let sums = molecules
                .iter()
                .fold([0.0, 1e-12], |[part, all], (odds, _, bases)| {
                    [
                        part + bases * (1.0 - 1.0 / (1.0 + odds * factor)),
                        all + bases,
                    ]
                });
            sums[0] / sums[1]
        };
        let odds_of = |share: f64| share / (1.0 - share + 1e-9);
        // The share is nearly that of the scaled odds; a few steps make it so.
        let factor_for = |share: f64| {
            (0..4).fold(1.0, |factor, _| {
                factor * odds_of(share) / odds_of(share_at(factor)).max(1e-300)
            })
        };
        let log_likelihood = |share: f64| {
            let factor = factor_for(share);
            let each = |(odds, [own, other, distant], _): &(f64, [f64; 3], f64)| {
                (own + other * odds * factor) / (1.0 + odds * factor) + distant
            };
            molecules
                .chunks(8)
                .map(|some| some.iter().map(each).product::<f64>().ln())
                .sum()
        };
        Curve::over_shares(1.0, log_likelihood).interval()
    }

    /// A cell's likelihood by person and true base.
    #[inline(always)]
    pub(super) fn emissions(&self, cell: &Cell) -> [f32x4; 2] {
        let number = self.screen.members.of[cell.molecule as usize] as usize;
        let (library, [own, other]) = (
            &self.screen.libraries[number],
            &self.parameters.libraries[number].damage,
        );
        let part = cell.seen.zone() / END_ZONES;
        [
            library.emission(cell.seen, own.as_array()[part]),
            library.emission(cell.seen, other.as_array()[part]),
        ]
    }

    /// A cell as its site sees it, in a molecule with these chances.
    #[inline(always)]
    pub(super) fn read(&self, cell: &Cell, root: usize, sources: f32x4) -> Read {
        let library = self.screen.members.of[cell.molecule as usize] as usize;
        let either = self.screen.libraries[library].average(cell.seen);
        let (as_distant, [ours, theirs]) = (either[root].recip(), self.emissions(cell));
        Read {
            emissions: [ours * as_distant, theirs * as_distant],
            either: f32x4::new(*either) * as_distant,
            sources,
            reverse: cell.seen.reverse(),
        }
    }

    /// Fill `reads` with an open site's, each with its molecule's chances from all else.
    #[inline(always)]
    fn gather(
        &self,
        number: usize,
        messages: &[f32x4],
        belief: impl Fn(usize) -> f32x4,
        reads: &mut Vec<Read>,
    ) {
        let site = &self.screen.open[number];
        let root = self.screen.root[site.position] as usize;
        reads.clear();
        for (cell, &message) in site.cells.iter().zip(messages) {
            let cavity = normalised(belief(cell.molecule as usize) / message);
            reads.push(self.read(
                cell,
                root,
                cavity.fast_max(f32x4::new([FLOOR, FLOOR, FLOOR, 0.0])),
            ));
        }
    }

    fn likelihood(&self, site: &OpenSite, reads: &[Read]) -> SiteLikelihood {
        let people = reads
            .iter()
            .fold(f32x4::splat(1e-6), |sum, read| sum + read.sources);
        let [own, other, distant, _] = widen(people).to_array();
        let [first, second] = site
            .alleles
            .map(|base| self.screen.population[site.position][base]);
        let rates = Rates {
            population: self.parameters.several.then(|| second / (first + second)),
            heteroplasmy: site
                .alleles
                .map(|base| self.screen.priors.heteroplasmy[site.position][base]),
            artefact: self.parameters.artefact_rate,
            share: other / (own + other),
            own,
            distant,
        };
        SiteLikelihood::new(site, reads.iter().copied(), &rates)
    }

    /// An open site's likelihood for the calls, from each molecule's posterior.
    pub(super) fn exact_likelihood(&self, number: usize, posteriors: &[f32x4]) -> SiteLikelihood {
        let mut reads = Vec::new();
        self.gather(
            number,
            &self.messages[number],
            |molecule| posteriors[molecule],
            &mut reads,
        );
        reads.iter_mut().for_each(|read| *read = read.exact());
        self.likelihood(&self.screen.open[number], &reads)
    }

    /// Each molecule's chances from everything but the settled sites.
    fn sources(&self) -> Vec<f32x4> {
        self.map_origins(|_, origin| normalised(origin.weights))
    }

    pub(super) fn site_priors(&self, site: usize) -> [&[f64; 4]; 2] {
        self.lineages.each_ref().map(|own| &own.site_priors[site])
    }

    #[inline]
    fn composition(&self, molecule: usize) -> &Composition {
        &self.parameters.libraries[self.screen.members.of[molecule] as usize]
    }

    #[inline(always)]
    fn origin(&self, molecule: usize) -> Origin {
        let traits = &self.screen.traits[molecule];
        Origin::new(&Evidence {
            traits,
            composition: self.composition(molecule),
            aligner_loss: self.aligner_losses[molecule],
            local: self.parameters.local[traits.window as usize],
            distant: &self.background.molecules[molecule],
            alleles: self.alleles[molecule],
        })
    }

    fn map_origins<T: Send>(&self, map: impl Fn(usize, Origin) -> T + Sync) -> Vec<T> {
        let all = (0..self.screen.traits.len())
            .into_par_iter()
            .with_min_len(1024);
        all.map(|molecule| map(molecule, self.origin(molecule)))
            .collect()
    }

    /// Returns the sites' and the genomes' part of the log-likelihood.
    fn update_lineages(
        &mut self,
        settled: &Settled,
        open: &[SiteLikelihood],
        sources: &[f32x4],
    ) -> f64 {
        let screen = &*self.screen;
        let pairs: Vec<_> = open.iter().map(SiteLikelihood::pairs).collect();
        let totals = sources
            .iter()
            .step_by(1 + sources.len() / 1000)
            .fold(f32x4::ZERO, |sum, &one| sum + one);
        // The commoner genome is the surer, and so goes first.
        let major = (totals.to_array()[CONTAMINANT] > totals.to_array()[ENDOGENOUS]) as usize;
        let mut log_likelihood: f64 = open.iter().map(|site| site.log_scale).sum();
        for genome in [major, 1 - major] {
            let other = &self.lineages[1 - genome].site_priors;
            let of_settled = |(site, &root): (usize, &u8)| {
                let mut likelihood = [1.0; 4];
                if root < N {
                    let (root, population) = (root as usize, &screen.population[site]);
                    let [same, differs] =
                        settled.likelihood(site, genome, other[site][root], population[root]);
                    likelihood = [differs; 4];
                    likelihood[root] = same;
                }
                likelihood
            };
            let mut sites: Vec<[f64; 4]> =
                screen.settled.iter().enumerate().map(of_settled).collect();
            for (site, pairs) in screen.open.iter().zip(&pairs) {
                sites[site.position] = marginal(pairs, genome, &other[site.position]);
            }
            let lineage = screen
                .priors
                .genomes
                .lineage(&sites, self.parameters.may_be_archaic[genome]);
            // The sites count once, with the second genome. The first adds what its tree does.
            log_likelihood += lineage.log_evidence
                - if genome == major {
                    lineage.log_sites
                } else {
                    0.0
                };
            self.lineages[genome] = lineage;
        }
        log_likelihood
    }

    /// Each site in turn hears its molecules and answers them. Neighbours that did so at once
    /// would swing, so only whole stretches of the genome run side by side.
    fn update_open_sites(&mut self, sources: &[f32x4]) -> Vec<SiteLikelihood> {
        let mut messages = std::mem::take(&mut self.messages);
        let length = messages.len().div_ceil(STRETCHES).max(1);
        let stretch = |(stretch, messages): (usize, &mut [Vec<f32x4>])| {
            let sites = &self.screen.open[stretch * length..][..messages.len()];
            let molecules = || sites.iter().flat_map(|site| site.molecules);
            let (first, last) = (
                molecules().min().unwrap_or(0),
                molecules().max().unwrap_or(0),
            );
            // Zero until a site of this stretch has spoken, so that untouched memory costs nothing.
            let mut beliefs = vec![[0.0f32; 4]; last + 1 - first];
            let (mut reads, mut likelihoods) = (Vec::new(), Vec::with_capacity(sites.len()));
            for (number, (site, messages)) in (stretch * length..).zip(sites.iter().zip(messages)) {
                let belief = |molecule: usize| match beliefs[molecule - first] {
                    [0.0, ..] => sources[molecule] * self.absences[molecule],
                    heard => f32x4::new(heard),
                };
                self.gather(number, messages, belief, &mut reads);
                let likelihood = self.likelihood(site, &reads);
                let posterior = likelihood.posterior(self.site_priors(site.position));
                let on_tree = self.parameters.on_tree.then(|| {
                    posterior.on_tree(
                        self.site_priors(site.position),
                        self.lineages.each_ref().map(Lineage::off_tree),
                        reads.len(),
                    )
                });
                for ((cell, read), message) in site.cells.iter().zip(&reads).zip(messages) {
                    *message = match on_tree {
                        Some(bases) => read.message(bases),
                        None => posterior.message(read),
                    };
                    beliefs[cell.molecule as usize - first] = (read.sources * *message).to_array();
                }
                likelihoods.push(likelihood);
            }
            likelihoods
        };
        let likelihoods = messages
            .par_chunks_mut(length)
            .enumerate()
            .flat_map_iter(stretch)
            .collect();
        self.messages = messages;
        self.receive();
        likelihoods
    }

    fn receive(&mut self) {
        const MOLECULES_A_PART: usize = 4096;
        const LARGE: f64 = 1e100;
        let part = |(part, alleles): (usize, &mut [f32x4])| {
            let (first, end) = (
                part * MOLECULES_A_PART,
                part * MOLECULES_A_PART + alleles.len(),
            );
            let distant = self.background.molecules[first..end].iter();
            let mut products: Vec<f64x4> = distant
                .map(|one| f64x4::new([1.0, 1.0, one.scale, 0.0]))
                .collect();
            let mut scale = LogProduct::default();
            for (site, messages) in self.screen.open.iter().zip(&self.messages) {
                if site.molecules[0] >= end || site.molecules[1] < first {
                    continue;
                }
                for (cell, &message) in site.cells.iter().zip(messages) {
                    if let Some(product) =
                        products.get_mut((cell.molecule as usize).wrapping_sub(first))
                    {
                        *product *= widen(message);
                        if product.reduce_add() > LARGE {
                            *product *= f64x4::splat(LARGE.recip());
                            scale.multiply(LARGE);
                        }
                    }
                }
            }
            for (alleles, product) in alleles.iter_mut().zip(products) {
                let total = product.reduce_add();
                *alleles = narrow((product * total.recip()).fast_max(f64x4::splat(1e-15)));
                scale.multiply(total);
            }
            scale.log()
        };
        let logs: Vec<f64> = self
            .alleles
            .par_chunks_mut(MOLECULES_A_PART)
            .enumerate()
            .map(part)
            .collect();
        self.log_scale = logs.into_iter().sum();
    }

    /// Hand the molecules the settled sites' messages, and sum what they then say.
    fn expect(&mut self, settled: &Settled, doubts: &[f64x4]) -> Expectation {
        let screen = &*self.screen;
        let stride = 1 + screen.traits.len() / MOLECULES_FOR_INFORMATION;
        let part = |molecules: std::ops::Range<usize>| {
            let mut sums = Expectation {
                libraries: vec![LibrarySums::default(); screen.libraries.len()],
                ..Expectation::default()
            };
            let mut absences = Vec::with_capacity(molecules.len());
            let mut likelihood = LogProduct::default();
            for molecule in molecules {
                let origin = self.origin(molecule);
                let sources = normalised(origin.weights);
                let absence = settled.message(
                    screen.differences.sum_over_matches(molecule, doubts),
                    sources,
                );
                absences.push(absence);
                let (traits, library) = (&screen.traits[molecule], screen.members.of[molecule]);
                likelihood.multiply(origin.weights.reduce_add() as f64);
                let weight = if molecule % stride == 0 {
                    stride as f64
                } else {
                    0.0
                };
                sums.libraries[library as usize].add(
                    &origin,
                    sources * absence,
                    traits.amounts,
                    weight,
                );
            }
            sums.log_likelihood += likelihood.log();
            (sums, absences)
        };
        let (sums, absences) = fold_in_parts(screen.traits.len(), part, |mut one, other| {
            one.0.merge(&other.0);
            one.1.extend(other.1);
            one
        });
        self.absences = absences;
        sums
    }
}

impl LibrarySums {
    /// The molecule counts `weight` times towards the information.
    #[inline(always)]
    fn add(&mut self, origin: &Origin, posterior: f32x4, amounts: f32x4, weight: f64) {
        let [first, second, third] = origin.score(posterior);
        let score = [
            widen(first).to_array(),
            widen(second).to_array(),
            widen(third).to_array(),
        ];
        let score = &score.as_flattened()[..TERMS];
        add_to(&mut self.score, score);
        for row in (0..TERMS).filter(|_| weight > 0.0) {
            for column in 0..TERMS {
                self.information[row][column] += weight * score[row] * score[column];
            }
        }
        let distant = posterior.to_array()[DISTANT];
        let people = (1.0 - distant).max(0.0);
        let sources = [
            people * (1.0 - origin.anywhere),
            people * origin.anywhere,
            distant,
        ];
        let leverage =
            origin.covariates * (sources[ENDOGENOUS] * origin.anywhere * amounts.as_array()[2]);
        add_to(&mut self.leverage, widen(leverage).as_array());
        for (source, chance) in sources.into_iter().enumerate() {
            add_to(
                &mut self.amounts[source],
                widen(amounts * chance).as_array(),
            );
        }
    }
}

impl Expectation {
    fn merge(&mut self, other: &Self) {
        self.log_likelihood += other.log_likelihood;
        for (own, other) in self.libraries.iter_mut().zip(&other.libraries) {
            add_to(&mut own.score, &other.score);
            add_to(&mut own.leverage, &other.leverage);
            add_to(
                own.information.as_flattened_mut(),
                other.information.as_flattened(),
            );
            add_to(own.amounts.as_flattened_mut(), other.amounts.as_flattened());
        }
    }
}

#[inline]
fn add_to(sums: &mut [f64], values: &[f64]) {
    sums.iter_mut()
        .zip(values)
        .for_each(|(sum, value)| *sum += value);
}
