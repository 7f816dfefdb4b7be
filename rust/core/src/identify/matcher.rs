//! Puts a read on the columns that it fits. It may fit several sets of them: in two groups, in a
//! repeat, or where the genomes of a group are not aligned alike.
//!
//! The read is aligned to the genome that its seeds favour, and through that compared with all of
//! the group. It is then aligned to the best of those, whose gaps are the likeliest to be its own.

use std::cmp::Reverse;
use std::f32::consts::LN_2;

use super::index::Index;
use super::index::seeds::Probe;
use super::observation::{Observation, QUALITIES};
use super::placement::Placement;
use super::scan::Scan;
use crate::aligner::MAX_READ_LENGTH;
use crate::aligner::band::{CENTRE, LANES};
use crate::aligner::extension::{Extender, Extension};
use crate::deamination;
use crate::dna::{self, N, PHRED_OFFSET};
use crate::io::reads::{Read, Role, Template};

/// A read is kept if its odds are this far above the number of places in the panel.
const MARGIN_BITS: f32 = 5.0;
/// Gaps are tried only where a stretch without one comes this near to that.
const GAP_TRIGGER_BITS: f32 = 10.0;
/// Other loci are tried while they come this near to the best.
const RIVAL_BITS: i32 = 25;
const TIE_BITS: i32 = 8;
const MOST_LOCI: usize = 16;
/// The log of the chance of a gap between relatives, at one base.
const GAP_LOG_PRIOR: f32 = -7.0;

/// The read on a genome: `start` is the position of its leftmost base.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Diagonal {
    genome: usize,
    reverse: bool,
    start: i64,
}

pub struct Matcher<'a> {
    index: &'a Index,
    least_bits: f32,
    extender: Extender,
    scan: Scan,
    role: Role,
    /// A second mate is turned, so that both run as the molecule does.
    codes: Vec<u8>,
    qualities: Vec<u8>,
    turned: Vec<u8>,
    window: Vec<u8>,
    probes: Vec<Probe>,
    diagonals: Vec<Diagonal>,
}

impl<'a> Matcher<'a> {
    pub fn new(index: &'a Index) -> Self {
        Self {
            index,
            least_bits: (2.0 * index.genomes.codes.len() as f32).log2() + MARGIN_BITS,
            extender: Extender::default(),
            scan: Scan::default(),
            role: Role::Single,
            codes: Vec::new(),
            qualities: Vec::new(),
            turned: Vec::new(),
            window: Vec::new(),
            probes: Vec::new(),
            diagonals: Vec::new(),
        }
    }

    /// The molecule's places, the best first. Where mates overlap, the first one's bases stand.
    pub fn place(&mut self, template: &Template) -> Vec<Placement> {
        let mut found: Vec<Placement> = Vec::new();
        for (role, read) in template.reads() {
            let mut own = self.place_read(&read, role);
            for first in &mut found {
                if let Some(mate) = own.iter().find(|mate| mate.group == first.group) {
                    first.join(mate);
                }
            }
            own.retain(|mate| found.iter().all(|first| first.group != mate.group));
            found.extend(own);
        }
        for placement in &mut found {
            let group = &self.index.groups[placement.group as usize];
            let length = self.index.genomes.span(group.genomes[0] as usize).len();
            placement.log_prior -= (2.0 * length as f32).ln();
            self.scan.score(group, &placement.observations);
            placement.scan = self.scan.summary(placement.log_prior);
        }
        found.sort_by(|a, b| b.scan.best.total_cmp(&a.scan.best));
        found
    }

    fn place_read(&mut self, read: &Read, role: Role) -> Vec<Placement> {
        if read.bases.len() > MAX_READ_LENGTH || !self.seed(read, role) {
            return Vec::new();
        }
        self.qualities.clear();
        (self.qualities).extend(read.qualities.iter().map(|it| it - PHRED_OFFSET));
        if role == Role::Second {
            self.qualities.reverse();
        }
        self.extender.load(&self.codes, &self.qualities);
        let mut promising = Vec::new();
        for number in 0..self.diagonals.len() {
            self.load_window(self.diagonals[number]);
            let bits = self.extender.best_stretch_bits(&self.window);
            if bits >= self.least_bits - GAP_TRIGGER_BITS {
                promising.push((Reverse(bits as i32), self.diagonals[number]));
            }
        }
        if promising.is_empty() {
            return Vec::new();
        }
        promising.sort_unstable();
        let background = self.extender.background_bits(&self.codes);
        let (genomes, best) = (&self.index.genomes, promising[0].0.0);
        let (mut tried, mut found) = (Vec::new(), Vec::<Placement>::new());
        for (Reverse(bits), diagonal) in promising {
            let column = |offset: usize| {
                let place = genomes.locate(diagonal.genome, diagonal.start + offset as i64);
                place.map(|at| genomes.columns[at])
            };
            let length = self.codes.len();
            let locus = (
                genomes.group[diagonal.genome],
                diagonal.reverse,
                column(length / 2),
            );
            let ends = [0, length / 4, 3 * length / 4, length - 1].map(column);
            // Genomes that fit equally may be aligned alike in the middle alone.
            let is_same = |(other, its_ends): &(_, _)| {
                *other == locus && (bits < best - TIE_BITS || *its_ends == ends)
            };
            if tried.len() == MOST_LOCI || bits < best - RIVAL_BITS {
                break;
            } else if !tried.iter().any(is_same) {
                tried.push((locus, ends));
                let own = self.place_at(diagonal, background);
                found.extend(own.filter(|own| !found.iter().any(|it| it.has_columns_of(own))));
            }
        }
        found
    }

    /// Load the read's bases and find its diagonals, if it has any.
    fn seed(&mut self, read: &Read, role: Role) -> bool {
        self.role = role;
        self.codes.clear();
        self.codes.extend(read.bases.iter().copied().map(dna::code));
        self.turned.clone_from(&self.codes);
        dna::reverse_complement(&mut self.turned);
        if role == Role::Second {
            std::mem::swap(&mut self.codes, &mut self.turned);
        }
        self.diagonals.clear();
        let (seeds, starts) = (&self.index.seeds, &self.index.genomes.starts);
        for (reverse, codes) in [(false, &self.codes), (true, &self.turned)] {
            seeds.find(codes, &mut self.probes, |offset, at| {
                let genome = starts.partition_point(|&start| start <= at) - 1;
                self.diagonals.push(Diagonal {
                    genome,
                    reverse,
                    start: (at - starts[genome]) as i64 - offset as i64,
                });
            });
        }
        self.diagonals.sort_unstable();
        self.diagonals.dedup();
        !self.diagonals.is_empty()
    }

    fn place_at(&mut self, mut diagonal: Diagonal, background: f32) -> Option<Placement> {
        let group = self.index.genomes.group[diagonal.genome];
        let mut extension = self.extend(diagonal);
        if extension.bits - background < self.least_bits - GAP_TRIGGER_BITS {
            return None;
        }
        let (members, genomes) = (&self.index.groups[group as usize], &self.index.genomes);
        let mut observations = self.project(diagonal, &extension);
        self.scan.score(members, &observations);
        let genome = members.genomes[self.scan.best_leaf()] as usize;
        if genome != diagonal.genome {
            let middle = observations.get(observations.len() / 2)?.column;
            let position = genomes.columns[genomes.span(genome)].partition_point(|&it| it < middle);
            let length = self.codes.len() as i64;
            let left = (length - diagonal.reverse as i64) / 2;
            let nearest = Diagonal {
                genome,
                start: position as i64 - left,
                ..diagonal
            };
            let other = self.extend(nearest);
            if other.bits >= extension.bits {
                (diagonal, extension) = (nearest, other);
                observations = self.project(diagonal, &extension);
            }
        }
        let fits = extension.bits - background >= self.least_bits && !observations.is_empty();
        fits.then(|| Placement {
            group,
            observations,
            log_prior: GAP_LOG_PRIOR * extension.gaps.len() as f32 - background * LN_2,
            scan: Default::default(),
        })
    }

    /// The genome round the diagonal, in the read's direction.
    fn load_window(&mut self, diagonal: Diagonal) {
        let (start, length) = (diagonal.start - CENTRE as i64, self.codes.len() + LANES);
        (self.index.genomes).window(diagonal.genome, start, length, &mut self.window);
        if diagonal.reverse {
            dna::reverse_complement(&mut self.window);
        }
    }

    fn extend(&mut self, diagonal: Diagonal) -> Extension {
        self.load_window(diagonal);
        self.extender.extend(&self.window)
    }

    fn project(&self, diagonal: Diagonal, extension: &Extension) -> Vec<Observation> {
        let (genomes, length) = (&self.index.genomes, self.codes.len());
        let observe = |(in_read, in_window): (usize, usize)| {
            let offset = match diagonal.reverse {
                false => in_window,
                true => length + LANES - 1 - in_window,
            };
            let position = diagonal.start - CENTRE as i64 + offset as i64;
            let place = genomes.locate(diagonal.genome, position)?;
            let distances = match self.role {
                Role::Single => [in_read, length - 1 - in_read],
                Role::First => [in_read, usize::MAX],
                Role::Second => [usize::MAX, length - 1 - in_read],
            };
            (self.codes[in_read] != N).then(|| Observation {
                column: genomes.columns[place],
                base: self.codes[in_read],
                quality: self.qualities[in_read].min(QUALITIES as u8 - 1),
                zone: deamination::zone(distances) as u8,
                reverse: diagonal.reverse,
            })
        };
        let mut observations = Vec::with_capacity(length);
        observations.extend(extension.pairs(length).filter_map(observe));
        observations
    }
}
