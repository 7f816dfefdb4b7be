//! Bases and qualities from an Illumina run.
//!
//! [`files`] and [`tile`] read the run. [`model`] says how a read is called, [`table`] does it,
//! and [`caller`] applies that to a stretch of clusters. [`samples`] and [`training`] serve the
//! fitting of a model, which is done in Python. This file streams a whole run through the engine.

pub mod caller;
pub mod features;
pub mod files;
pub mod intensities;
pub mod model;
mod records;
pub mod samples;
pub mod table;
pub mod tile;
pub mod training;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use caller::{Caller, Run};
use model::ReadModel;
use records::{Cluster, Destination, Formatter};
use tile::Tile;

use crate::io::bam::{Header, read_group_line};
use crate::io::engine::{self, Feed, Packing, Sinks, Turn};
use crate::{Monitor, Result};

pub enum Files {
    /// One for each read of the run.
    Fastq(Vec<PathBuf>),
    Bam(PathBuf),
}

pub struct Job<'a> {
    pub run: &'a Run,
    pub models: &'a [ReadModel],
    /// `instrument:run:flowcell`, with which every name starts.
    pub run_name: &'a str,
    pub files: Files,
    pub keep_failed: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub clusters: u64,
    pub passed: u64,
}

pub fn call_run(job: &Job, monitor: &Monitor) -> Result<Counts> {
    let mut sinks = Sinks::none();
    let destination = match &job.files {
        Files::Fastq(paths) => {
            let sinks = paths.iter().map(|path| sinks.create(path, Packing::FAST));
            Destination::Fastq(sinks.collect::<Result<_>>()?)
        }
        Files::Bam(path) => {
            let (mut header, mut encoded) = (Header::default(), Vec::new());
            header.text.push_str("@HD\tVN:1.6\tSO:unsorted\tGO:query\n");
            header.text += &(read_group_line(job.run_name, job.run_name, None) + "\n");
            header.add_program("basecall");
            header.encode(&mut encoded);
            Destination::Bam(sinks.create_with_header(path, Packing::FAST, encoded)?)
        }
    };
    let feed = Stretches {
        run: job.run,
        cursor: Mutex::default(),
    };
    let mut total = Counts::default();
    engine::run(
        &feed,
        sinks,
        monitor,
        <(Caller, Formatter)>::default,
        |(caller, formatter), stretch, output| {
            let mut counts = Counts::default();
            let Some(tile) = &stretch.tile else {
                return Ok(counts);
            };
            caller.call(job.run, job.models, tile, &stretch.clusters)?;
            formatter.start_tile(job.run_name, tile);
            for (in_stretch, in_tile) in stretch.clusters.clone().enumerate() {
                let cluster = Cluster {
                    run: job.run,
                    caller,
                    in_stretch,
                    position: tile.position(in_tile),
                    passed: tile.passed(in_tile),
                };
                counts.clusters += 1;
                counts.passed += cluster.passed as u64;
                if cluster.passed || job.keep_failed {
                    formatter.write(&cluster, &destination, output)?;
                }
            }
            Ok(counts)
        },
        |counts| {
            total.clusters += counts.clusters;
            total.passed += counts.passed;
            Ok(())
        },
    )?;
    Ok(total)
}

#[derive(Default)]
struct Stretch {
    tile: Option<Arc<Tile>>,
    clusters: Range<usize>,
}

/// Opens each tile when the one before it has been handed out.
struct Stretches<'a> {
    run: &'a Run,
    cursor: Mutex<Cursor>,
}

#[derive(Default)]
struct Cursor {
    tile: Option<Arc<Tile>>,
    tiles_opened: usize,
    stretch: usize,
    turns: u64,
}

impl Cursor {
    fn advance(&mut self, run: &Run) -> Result<Option<Stretch>> {
        while (self.tile.as_ref()).is_none_or(|tile| self.stretch == tile.stretches()) {
            (self.tile, self.stretch) = (None, 0);
            if self.tiles_opened == run.tiles.len() {
                return Ok(None);
            }
            self.tiles_opened += 1;
            self.tile = Some(Arc::new(run.open(self.tiles_opened - 1)?));
        }
        self.stretch += 1;
        Ok(self.tile.clone().map(|tile| Stretch {
            clusters: tile.stretch(self.stretch - 1),
            tile: Some(tile),
        }))
    }
}

impl Feed for Stretches<'_> {
    type Chunk = Stretch;

    fn next(&self, chunk: &mut Stretch) -> Option<Turn> {
        *chunk = Stretch::default();
        let mut cursor = self.cursor.lock().ok()?;
        let reads = cursor.advance(self.run).transpose()?.map(|stretch| {
            *chunk = stretch;
            chunk.clusters.len()
        });
        let number = cursor.turns;
        cursor.turns += 1;
        Some(Turn { number, reads })
    }
}
