//! One molecule's life: where it broke, how it decayed (Briggs et al. 2007), and how it is read.

use rand::RngExt;
use rand_distr::{Distribution, Exp1, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use crate::deamination::Context;
use crate::dna::{self, A, C, G, N, T};

#[derive(Clone, Copy, Debug, Default)]
pub struct Briggs {
    /// The probability that an overhang goes on for one more base.
    pub overhang: f64,
    /// Of a cytosine in an overhang, and in the paired interior.
    pub single_strand_rate: f64,
    pub double_strand_rate: f64,
    /// The library keeps the molecule's own strand at both ends.
    pub single_stranded: bool,
    /// The polymerase stalls at uracil, so only the damage that end repair copied is seen.
    pub copied_only: bool,
}

impl Briggs {
    fn apply(&self, bases: &mut [u8], random: &mut Generator) {
        if self.single_strand_rate == 0.0 && self.double_strand_rate == 0.0 {
            return;
        }
        let length = bases.len();
        let [five, three] = [(); 2].map(|()| {
            (0..length)
                .take_while(|_| random.random_bool(self.overhang))
                .count()
        });
        // Past a nick, and in the filled-in 3' end, the read is a copy of the other strand.
        let nick = random.random_range(five.min(length - three)..=length - three);
        for (at, base) in bases.iter_mut().enumerate() {
            let exposed = at < five || at >= length - three;
            let rate = if exposed {
                self.single_strand_rate
            } else {
                self.double_strand_rate
            };
            let copied = !self.single_stranded && at >= nick;
            match *base {
                C if !copied && !self.copied_only && random.random_bool(rate) => *base = T,
                G if copied && random.random_bool(rate) => *base = A,
                _ => {}
            }
        }
    }
}

/// Methylated CpG, whose damage no treatment removes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Methylation {
    /// Of the molecules.
    pub share: f64,
    pub damage: Briggs,
}

impl Methylation {
    /// The molecule's CpG, with their damage, by their places; none if it is not methylated.
    fn draw(&self, bases: &[u8], random: &mut Generator) -> Vec<(usize, u8)> {
        if self.share == 0.0 || !random.random_bool(self.share) {
            return Vec::new();
        }
        let mut damaged = bases.to_vec();
        self.damage.apply(&mut damaged, random);
        let is_cpg = |&(at, _): &(usize, u8)| Context::at(bases, at).is_cpg(bases[at] as usize);
        damaged.into_iter().enumerate().filter(is_cpg).collect()
    }
}

/// A site where a share of an individual's molecules carry another base.
#[derive(Clone, Copy, Debug)]
pub struct Heteroplasmy {
    pub site: usize,
    pub base: u8,
    pub fraction: f64,
}

pub struct Individual {
    /// Starts the names of its reads.
    pub label: String,
    pub genome: Vec<u8>,
    /// Each base's position on the reference, or -1 if inserted; empty if they correspond one to
    /// one.
    pub places: Vec<i32>,
    /// Its share of the molecules.
    pub weight: f64,
    pub median_length: f64,
    pub damage: Briggs,
    pub methylation: Methylation,
    pub circular: bool,
    pub heteroplasmy: Vec<Heteroplasmy>,
    /// A nuclear copy or another species, of which a mapper finds only some molecules.
    pub distant: bool,
}

/// Qualities that sink along the read with occasional dips, and errors that match them.
#[derive(Clone, Copy, Debug)]
pub struct Sequencer {
    pub quality: f64,
}

impl Sequencer {
    const FALL_A_CYCLE: f64 = 0.04;
    const MEAN_DIP: f64 = 2.5;

    pub fn read(&self, bases: &mut [u8], qualities: &mut Vec<u8>, random: &mut Generator) {
        qualities.clear();
        for (cycle, base) in bases.iter_mut().enumerate() {
            let dip: f64 = Exp1.sample(random);
            let level =
                self.quality + Self::MEAN_DIP * (1.0 - dip) - Self::FALL_A_CYCLE * cycle as f64;
            let quality = level.round().clamp(2.0, self.quality.max(2.0) + 2.0) as u8;
            if *base < N && random.random_bool(dna::error_probability(quality)) {
                *base = (*base + random.random_range(1..4)) % 4;
            }
            qualities.push(quality);
        }
    }
}

pub struct Library {
    /// Where there are several.
    pub name: Option<String>,
    pub individuals: Vec<Individual>,
    /// The numbers of its molecules, which no other library shares.
    pub molecules: std::ops::Range<usize>,
    /// Of the log of the length.
    pub length_spread: f64,
    pub lengths: std::ops::RangeInclusive<usize>,
    /// The probability that a molecule is read once more.
    pub duplication: f64,
    pub sequencer: Sequencer,
    pub seed: u64,
}

impl Library {
    /// The ID of its read group.
    pub fn group(&self) -> &str {
        self.name.as_deref().unwrap_or("simulated")
    }
}

pub struct Fragment {
    pub individual: usize,
    pub start: usize,
    pub reverse: bool,
    /// From 5' to 3', with its damage.
    pub bases: Vec<u8>,
}

impl Library {
    pub fn draw(&self, random: &mut Generator) -> Fragment {
        let mut left: f64 = random.random();
        let chosen = self.individuals.iter().position(|individual| {
            left -= individual.weight;
            left < 0.0
        });
        let number = chosen.unwrap_or(0);
        let Individual {
            genome,
            median_length,
            damage,
            methylation,
            circular,
            heteroplasmy,
            ..
        } = &self.individuals[number];
        let lengths = std::iter::repeat_with(|| {
            let deviation: f64 = StandardNormal.sample(random);
            (median_length * (self.length_spread * deviation).exp()).round() as usize
        });
        let length = lengths
            .take(1000)
            .find(|length| self.lengths.contains(length));
        let length = length.unwrap_or(*self.lengths.start()).min(genome.len());
        let start = random.random_range(
            0..if *circular {
                genome.len()
            } else {
                genome.len() - length + 1
            },
        );
        let mut bases: Vec<u8> = genome[start..]
            .iter()
            .chain(genome)
            .take(length)
            .copied()
            .collect();
        for minor in heteroplasmy {
            let at = (minor.site + genome.len() - start) % genome.len();
            if at < length && random.random_bool(minor.fraction) {
                bases[at] = minor.base;
            }
        }
        let reverse = random.random();
        if reverse {
            dna::reverse_complement(&mut bases);
        }
        let at_cpg = methylation.draw(&bases, random);
        damage.apply(&mut bases, random);
        at_cpg.into_iter().for_each(|(at, base)| bases[at] = base);
        Fragment {
            individual: number,
            start,
            reverse,
            bases,
        }
    }
}
