//! What differs between preparations: how bases are misread, and which damage shows at which end.
//!
//! The rates here are the average over all of a library's molecules. A source has some `level`
//! times that damage, and every likelihood is linear in the level.

use rayon::prelude::*;
use wide::f32x4;

use super::lanes::{Each, narrow};
use crate::alignments::{Molecule, Molecules};
use crate::base_errors::{Noise, Observation, Table};
use crate::deamination::{
    BaseRatios, DEAMINATIONS, DeaminationPrior, END_ZONES, INTERIOR, Overhangs, ZONES, zone,
};
use crate::dna::N;
use crate::statistics::fold_in_parts;

const MOLECULES_FOR_OVERHANGS: usize = 5000;
/// However damaged a source is, this part of its bases and of its molecules' ends are not.
pub const MIN_UNDAMAGED: f32 = 0.05;

pub struct Library {
    pub noise: Noise,
    /// By observation, the likelihood of each true base: with no damage, and with the average.
    emissions: Vec<[f32x4; 2]>,
    /// By observation and kind of deamination: its hint, were the true base the one that changes.
    base_ratios: Vec<[f32; 2]>,
}

impl Library {
    pub fn new(noise: Noise) -> Self {
        let tables = [[[0.0; ZONES]; 2], noise.deamination].map(|rates| noise.emissions(&rates));
        let both = |seen| tables.each_ref().map(|table| narrow(table[seen].into()));
        let base_ratios = |seen: Observation| {
            let undamaged = narrow(tables[0][seen].into()).to_array();
            let probability = |base: usize| undamaged[seen.on_molecule(base)];
            DEAMINATIONS.map(|(from, to)| probability(to) / probability(from) - 1.0)
        };
        Self {
            emissions: Observation::all().map(both).collect(),
            base_ratios: Observation::all().map(base_ratios).collect(),
            noise,
        }
    }

    /// The likelihood of each true base, in a molecule with this level of damage.
    #[inline(always)]
    pub fn emission(&self, seen: Observation, level: f32) -> f32x4 {
        let [none, average] = self.emissions[seen.number()];
        (none + (average - none) * level).fast_max(none * MIN_UNDAMAGED)
    }

    #[inline(always)]
    pub fn average(&self, seen: Observation) -> &[f32; 4] {
        self.emissions[seen.number()][1].as_array()
    }

    /// How much likelier a cell is if the base that it shows is true than if `root` is.
    #[inline]
    pub fn ratio(&self, seen: Observation, root: u8) -> f32 {
        self.average(seen)[seen.base()] / self.average(seen)[root as usize]
    }

    /// An end that many reads do not reach, as those of a run's full length do not. The molecules
    /// that show it may be one source's, and then its damage is not the library's average. So it
    /// says nothing of a source, unless it has most of the damage that is seen.
    fn partly_seen_end(&self) -> Option<usize> {
        const NEARLY_ALL: f64 = 0.85;
        let sum = |end: usize, value: &dyn Fn(usize, usize) -> f64| -> f64 {
            let zones = end * END_ZONES..(end + 1) * END_ZONES;
            zones.map(|zone| value(0, zone) + value(1, zone)).sum()
        };
        let Noise {
            deamination,
            opportunities,
            ..
        } = &self.noise;
        let bases = [0, 1].map(|end| sum(end, &|kind, zone| opportunities[kind][zone]));
        let changed = [0, 1].map(|end| {
            sum(end, &|kind, zone| {
                opportunities[kind][zone] * deamination[kind][zone]
            })
        });
        (0..2).find(|&end| {
            bases[end] < NEARLY_ALL * bases[1 - end] && changed[end] < 2.0 * changed[1 - end]
        })
    }

    /// From the cells whose true base is known, which is where `genome` is not `N`. The genome goes
    /// on round the circle as far as any molecule does.
    #[inline]
    fn base_ratios(&self, molecule: Molecule, genome: &[u8]) -> BaseRatios {
        // Which cells have a C or a G cannot be foreseen, so all are weighed, by one or by zero.
        let (mut kinds, reverse) = ([[0.0f32; 2]; 8], molecule.outline.reverse);
        for (kind, (from, _)) in DEAMINATIONS.into_iter().enumerate() {
            kinds[if reverse { 3 - from } else { from }][kind] = 1.0;
        }
        let cells = molecule.bases.len();
        let (qualities, genome) = (
            &molecule.qualities[..cells],
            &genome[molecule.start()..][..cells],
        );
        let base_ratio = |cell: usize, zone: usize| {
            let base = molecule.bases[cell];
            let seen = Observation::new(base % N, qualities[cell], zone, reverse);
            let truth = if base < N { genome[cell] } else { N };
            let (own, weights) = (self.base_ratios[seen.number()], kinds[truth as usize % 8]);
            [own[0] * weights[0], own[1] * weights[1]]
        };
        let [before, after] = [molecule.outline.before, molecule.outline.after]
            .map(|clipped| END_ZONES.saturating_sub(clipped as usize).min(cells));
        let inside = before..before.max(cells - after);
        let mut base_ratios = BaseRatios::default();
        for cell in (0..inside.start).chain(inside.end..cells) {
            let zone = zone(molecule.end_distances(cell));
            base_ratios.ends[zone] = base_ratio(cell, zone);
        }
        let rates = self.noise.deamination.map(|rates| rates[INTERIOR]);
        let interior = inside.map(|cell| base_ratio(cell, INTERIOR).each(f64::from));
        let ratio = |[c_to_t, g_to_a]: [f64; 2]| 1.0 + c_to_t * rates[0] + g_to_a * rates[1];
        base_ratios.interior = interior.map(ratio).product::<f64>() as f32;
        base_ratios
    }
}

/// The likeliest level of damage behind these ratios, by Newton's method. It is seldom quite one:
/// a thin library's rates lean on their prior, and sites open where damage struck.
fn level(ratios: impl Iterator<Item = f32> + Clone) -> f32 {
    /// The weight, in deaminated molecules, of the belief that it is one.
    const PRIOR: f64 = 2.0;
    let step = |level: f64, _| {
        let slopes = ratios.clone().map(|ratio| {
            (ratio as f64 - 1.0) / (1.0 + level * (ratio as f64 - 1.0)).max(MIN_UNDAMAGED as f64)
        });
        let prior = (PRIOR / level - PRIOR, PRIOR / (level * level));
        let (score, information) = slopes.fold(prior, |(sum, squares), one| {
            (sum + one, squares + one * one)
        });
        (level + score / information).clamp(level / 2.0, 2.0)
    };
    (0..5).fold(1.0, step) as f32
}

/// The libraries that have molecules, or the unnamed one if none has.
pub struct LibraryMembership {
    /// Each one's number in the file.
    pub numbers: Vec<u16>,
    /// Each molecule's place among them.
    pub of: Vec<u16>,
    pub molecules: Vec<Vec<u32>>,
}

impl LibraryMembership {
    pub fn new(molecules: &Molecules) -> Self {
        let mut of: Vec<u16> = (molecules.par_iter().map(|one| one.outline.library)).collect();
        let mut used = vec![false; 1 << u16::BITS];
        of.iter().for_each(|&number| used[number as usize] = true);
        let mut numbers: Vec<u16> = (0..=u16::MAX)
            .filter(|&number| used[number as usize])
            .collect();
        numbers.resize(numbers.len().max(1), 0);
        let place = |number| numbers.partition_point(|&other| other < number) as u16;
        of.par_iter_mut()
            .for_each(|number| *number = place(*number));
        let mut molecules = vec![Vec::new(); numbers.len()];
        for (molecule, &library) in of.iter().enumerate() {
            molecules[library as usize].push(molecule as u32);
        }
        Self {
            numbers,
            of,
            molecules,
        }
    }

    /// Each library's noise against `genome`, from at `most` so many of its molecules. A cell
    /// counts by its molecule's and its site's weight.
    pub fn noises(
        &self,
        molecules: &Molecules,
        genome: &[u8],
        weight: impl Fn(usize, usize) -> f32 + Sync,
        prior: &DeaminationPrior,
        most: usize,
    ) -> Vec<Noise> {
        let noise = |library: usize| {
            let sample = self.sample(library, most);
            let count = |part: std::ops::Range<usize>| {
                let mut counts = Table::default();
                for &number in &sample[part] {
                    let molecule = molecules.get(number);
                    for (cell, site) in molecule.positions(genome.len()).enumerate() {
                        if let Some(seen) = Observation::at(&molecule, cell)
                            && genome[site] < N
                        {
                            counts[seen][genome[site] as usize] += weight(number, site) as f64;
                        }
                    }
                }
                counts
            };
            let add = |sum: Table, part: Table| sum.combine(&part, |a, b| a + b);
            Noise::fit_with_prior(&fold_in_parts(sample.len(), count, add), prior)
        };
        (0..self.numbers.len()).map(noise).collect()
    }

    /// Each molecule's [`Overhangs::ratios`]. The overhangs are fitted to the `trusted` molecules.
    pub fn damage_ratios(
        &self,
        libraries: &[Library],
        molecules: &Molecules,
        genome: &[u8],
        trusted: impl Fn(usize) -> bool,
    ) -> Vec<[f32; 3]> {
        let genome = molecules.unrolled(genome);
        let base_ratios = |number: usize| {
            libraries[self.of[number] as usize].base_ratios(molecules.get(number), &genome)
        };
        let overhangs: Vec<Overhangs> = (libraries.iter().enumerate())
            .map(|(number, library)| {
                let sample = self.sample(number, MOLECULES_FOR_OVERHANGS).into_iter();
                let sample: Vec<BaseRatios> = sample
                    .filter(|&one| trusted(one))
                    .map(base_ratios)
                    .collect();
                Overhangs::fit(&library.noise.deamination, &sample)
            })
            .collect();
        let mut ratios: Vec<[f32; 3]> = (0..molecules.len())
            .into_par_iter()
            .with_max_len(1 << 14)
            .map(|number| overhangs[self.of[number] as usize].ratios(&base_ratios(number)))
            .collect();
        let levels = |library: usize| {
            let mut sample = self.sample(library, 10 * MOLECULES_FOR_OVERHANGS);
            sample.retain(|&one| trusted(one));
            let sample: Vec<[f32; 3]> = sample.into_iter().map(|one| ratios[one]).collect();
            [0, 1, 2].map(|part| level(sample.iter().map(|ratios| ratios[part])))
        };
        let mut levels: Vec<[f32; 3]> = (0..libraries.len()).map(levels).collect();
        for (levels, library) in levels.iter_mut().zip(libraries) {
            if let Some(end) = library.partly_seen_end() {
                levels[end] = 0.0;
            }
        }
        (ratios.par_iter_mut().zip(&self.of)).for_each(|(ratios, &library)| {
            for (ratio, level) in ratios.iter_mut().zip(levels[library as usize]) {
                *ratio = (1.0 + level * (*ratio - 1.0)).max(MIN_UNDAMAGED);
            }
        });
        ratios
    }

    fn sample(&self, library: usize, most: usize) -> Vec<usize> {
        let all = &self.molecules[library];
        let spread = all.iter().step_by(1 + all.len() / most);
        spread.map(|&number| number as usize).collect()
    }
}
