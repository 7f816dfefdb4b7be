//! What training learns from: ordinary clusters, and control reads with their true bases.
//! Both are taken from across the flow cell, and only from clusters that passed the filter.

use rayon::prelude::*;

use super::caller::{Caller, Calls, Run};
use super::intensities::Intensities;
use super::model::ReadModel;
use super::tile::Tile;
use crate::aligner::band::Gap;
use crate::aligner::choice;
use crate::aligner::{Aligner, Alignment, Workspace};
use crate::{Monitor, Result, dna};

/// Enough to span the lanes and surfaces, and few enough to open quickly.
const MOST_TILES: usize = 12;
/// Stretches searched between two looks at the count. Fixed, so that threads change nothing.
const STRETCHES_A_ROUND: usize = 4;
/// The place of a gap is uncertain by a few bases, so the labels stop this far before it.
const GAP_CLEARANCE: usize = 4;
/// A read that may belong elsewhere in the control would give wrong labels.
const LEAST_MAPPING_QUALITY: u8 = 20;

fn spread_tiles(run: &Run) -> impl ExactSizeIterator<Item = usize> {
    let (all, taken) = (run.tiles.len(), run.tiles.len().min(MOST_TILES));
    (0..taken).map(move |turn| (2 * turn + 1) * all / (2 * taken))
}

/// A tile's stretches, in an order whose every start is spread over the tile.
fn spread_stretches(tile: &Tile) -> Vec<usize> {
    let mut stretches: Vec<_> = (0..tile.stretches()).collect();
    stretches.sort_by_key(|stretch| stretch.reverse_bits());
    stretches
}

/// The intensities of up to `count` clusters, by cluster and cycle.
pub fn survey(run: &Run, count: usize, monitor: &Monitor) -> Result<Vec<[f32; 4]>> {
    let (mut values, mut intensities) = (Vec::new(), Intensities::default());
    let tiles = spread_tiles(run);
    let (turns, mut taken) = (tiles.len(), 0);
    for (turn, tile) in tiles.enumerate() {
        let (tile, quota) = (run.open(tile)?, count * (turn + 1) / turns);
        let stretches = spread_stretches(&tile);
        let share = (quota - taken).div_ceil(stretches.len().clamp(1, STRETCHES_A_ROUND));
        for stretch in stretches {
            if taken == quota {
                break;
            }
            monitor.check()?;
            let clusters = tile.stretch(stretch);
            tile.read(&clusters, &mut intensities)?;
            let passed = (0..clusters.len()).filter(|at| tile.passed(clusters.start + at));
            for cluster in passed.take(share.min(quota - taken)) {
                values.extend(intensities.cluster(cluster));
                taken += 1;
            }
        }
    }
    Ok(values)
}

/// The control reads among one read of the run. Each vector is by control read and cycle.
#[derive(Default)]
pub struct Controls {
    pub reads: usize,
    /// Empty if the run has none.
    pub intensities: Vec<[f32; 4]>,
    pub codes: Vec<u8>,
    pub qualities: Vec<u8>,
    /// The control's base, or `N` where it is not known.
    pub labels: Vec<u8>,
    /// The base's place in the control's contigs, laid end to end.
    pub places: Vec<u32>,
}

impl Controls {
    fn append(&mut self, mut other: Self) {
        self.reads += other.reads;
        self.intensities.append(&mut other.intensities);
        self.codes.append(&mut other.codes);
        self.qualities.append(&mut other.qualities);
        self.labels.append(&mut other.labels);
        self.places.append(&mut other.places);
    }
}

pub struct Search<'a> {
    pub run: &'a Run,
    /// What the reads are called with.
    pub models: &'a [ReadModel],
    pub aligner: &'a Aligner,
    /// Stop at about this many control reads, or this many clusters.
    pub wanted: usize,
    pub most_clusters: usize,
}

pub struct Found {
    pub searched: usize,
    /// For each read of the run; index reads have none.
    pub controls: Vec<Controls>,
}

impl Found {
    fn nothing(run: &Run) -> Self {
        Self {
            searched: 0,
            controls: run.reads.iter().map(|_| Controls::default()).collect(),
        }
    }

    fn append(&mut self, other: Self) {
        self.searched += other.searched;
        for (own, more) in self.controls.iter_mut().zip(other.controls) {
            own.append(more);
        }
    }
}

impl Search<'_> {
    pub fn run(&self, monitor: &Monitor) -> Result<Found> {
        let (mut found, tiles) = (Found::nothing(self.run), spread_tiles(self.run));
        let turns = tiles.len();
        for (turn, tile) in tiles.enumerate() {
            let (tile, quota) = (self.run.open(tile)?, |all: usize| all * (turn + 1) / turns);
            let enough = |found: &Found| {
                found.searched >= quota(self.most_clusters)
                    || (found.controls.iter()).any(|controls| controls.reads >= quota(self.wanted))
            };
            for round in spread_stretches(&tile).chunks(STRETCHES_A_ROUND) {
                if enough(&found) {
                    break;
                }
                monitor.check()?;
                let searched = round.par_iter().map(|&stretch| self.search(&tile, stretch));
                for more in searched.collect::<Vec<_>>() {
                    if !enough(&found) {
                        found.append(more?);
                    }
                }
            }
        }
        Ok(found)
    }

    fn search(&self, tile: &Tile, stretch: usize) -> Result<Found> {
        let (clusters, mut caller) = (tile.stretch(stretch), Caller::default());
        caller.call(self.run, self.models, tile, &clusters)?;
        let (mut workspace, mut alignments) = (Workspace::default(), Vec::new());
        let (aligner, mut found) = (self.aligner, Found::nothing(self.run));
        let least_bits = choice::least_bits(aligner);
        for cluster in (0..clusters.len()).filter(|at| tile.passed(clusters.start + at)) {
            found.searched += 1;
            let reads = self.run.reads.iter().zip(&mut found.controls);
            for (read, controls) in reads.filter(|(read, _)| !read.index) {
                let Calls { codes, qualities } = caller.calls(cluster, read);
                aligner.align(
                    codes,
                    qualities,
                    least_bits,
                    &mut workspace,
                    &mut alignments,
                );
                let choice = choice::choose(aligner, &alignments, 0);
                let Some(choice) = choice.filter(|c| c.mapping_quality >= LEAST_MAPPING_QUALITY)
                else {
                    continue;
                };
                controls.reads += 1;
                controls.codes.extend_from_slice(codes);
                controls.qualities.extend_from_slice(qualities);
                self.label(choice.alignment, codes, controls);
                if tile.has_intensities() {
                    let cycles = caller.intensities.cluster(cluster).skip(read.cycles.start);
                    controls.intensities.extend(cycles.take(codes.len()));
                }
            }
        }
        Ok(found)
    }

    /// Heavy phasing can look like a gap. A gap is taken as the molecule's own, and what follows
    /// it left unlabelled, only if most of those calls miss without it.
    fn label(&self, alignment: &Alignment, codes: &[u8], controls: &mut Controls) {
        let strands = &self.aligner.reference.strands;
        let strand = &strands[alignment.strand];
        let earlier = strands[..2 * strand.contig].iter().step_by(2);
        let offset: usize = earlier.map(|contig| contig.codes.len()).sum();
        let last = strand.codes.len() as i64 - 1;
        let cycles = codes.len();
        let real = |gap: &&Gap| {
            let misses = |&cycle: &usize| codes[cycle] != strand.at(alignment.start + cycle as i64);
            2 * (gap.after..cycles).filter(misses).count() > cycles - gap.after
        };
        let gap = alignment.gaps.first().filter(real);
        let sure = gap.map_or(cycles, |gap| gap.after.saturating_sub(GAP_CLEARANCE));
        for (cycle, place) in (0..cycles).zip(alignment.start..) {
            controls.labels.push(if cycle < sure {
                strand.at(place)
            } else {
                dna::N
            });
            let place = strand.fold(place).clamp(0, last);
            let forward = if strand.reverse { last - place } else { place };
            controls.places.push((offset + forward as usize) as u32);
        }
    }
}
