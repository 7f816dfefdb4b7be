//! Calls a stretch of a tile's clusters, each read by its own model.

use std::ops::Range;

use super::intensities::{Intensities, LANES};
use super::model::{NO_CALL_QUALITY, ReadModel};
use super::table::Table;
use super::tile::{Tile, TileFiles};
use crate::Result;
use crate::dna::N;

pub struct Run {
    pub tiles: Vec<TileFiles>,
    /// The cycles that the files have before the first read's.
    pub skipped_cycles: usize,
    pub reads: Vec<RunRead>,
}

pub struct RunRead {
    pub cycles: Range<usize>,
    pub index: bool,
}

impl Run {
    pub fn cycles(&self) -> usize {
        self.reads.last().map_or(0, |read| read.cycles.end)
    }

    pub fn cycles_in_files(&self) -> Range<usize> {
        self.skipped_cycles..self.skipped_cycles + self.cycles()
    }

    pub fn open(&self, tile: usize) -> Result<Tile> {
        Tile::open(&self.tiles[tile], self.cycles_in_files())
    }
}

/// One thread's buffers, which hold the last stretch.
#[derive(Default)]
pub struct Caller {
    pub intensities: Intensities,
    table: Table,
    cycles: usize,
    /// By cluster and cycle.
    codes: Vec<u8>,
    qualities: Vec<u8>,
}

/// Bases as [`dna`](crate::dna) codes, with Phred qualities.
#[derive(Clone, Copy)]
pub struct Calls<'a> {
    pub codes: &'a [u8],
    pub qualities: &'a [u8],
}

impl Caller {
    /// `models` has one for each read of the run, of a kind that the tile has the files for.
    pub fn call(
        &mut self,
        run: &Run,
        models: &[ReadModel],
        tile: &Tile,
        clusters: &Range<usize>,
    ) -> Result<()> {
        let stride = run.cycles();
        self.cycles = stride;
        self.codes
            .resize(clusters.len().next_multiple_of(LANES) * stride, 0);
        self.qualities.resize(self.codes.len(), 0);
        if tile.has_intensities() {
            tile.read(clusters, &mut self.intensities)?;
        }
        for (read, model) in run.reads.iter().zip(models) {
            for (block, first) in clusters.clone().step_by(LANES).enumerate() {
                let at = block * LANES * stride + read.cycles.start;
                let (codes, qualities) = (&mut self.codes[at..], &mut self.qualities[at..]);
                match model {
                    ReadModel::Intensity(model) => {
                        let raw = &self.intensities.block(block)[read.cycles.clone()];
                        self.table.call(raw, model, stride, codes, qualities);
                    }
                    ReadModel::Vendor(tables) => {
                        let cycles = tile.vendor_calls[read.cycles.clone()].iter().zip(tables);
                        for (cycle, (calls, table)) in cycles.enumerate() {
                            let calls = &calls[first..clusters.end.min(first + LANES)];
                            for (lane, &call) in calls.iter().enumerate() {
                                let (base, at) = (call & 3, lane * stride + cycle);
                                (codes[at], qualities[at]) = match call {
                                    0 => (N, NO_CALL_QUALITY),
                                    _ => (base, table[base as usize][call as usize >> 2]),
                                };
                            }
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// `cluster` counts from the start of the stretch.
    pub fn calls(&self, cluster: usize, read: &RunRead) -> Calls<'_> {
        let span =
            cluster * self.cycles + read.cycles.start..cluster * self.cycles + read.cycles.end;
        Calls {
            codes: &self.codes[span.clone()],
            qualities: &self.qualities[span],
        }
    }
}
