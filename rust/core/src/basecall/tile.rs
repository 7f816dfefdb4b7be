//! One tile of a run: its files checked against each other, and its clusters read in stretches.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::files::cif::CifFile;
use super::files::clusters::{self, Position};
use super::files::{load, text};
use super::intensities::{Intensities, LANES};
use crate::{Error, Result};

/// The intensities in a stretch stay within a few megabytes.
const BASES_A_STRETCH: usize = 400_000;

#[derive(Clone, Default)]
pub struct TileFiles {
    pub lane: u32,
    pub number: u32,
    /// Any number of cycles each, in any order.
    pub cifs: Vec<PathBuf>,
    pub text: Option<PathBuf>,
    /// One for each cycle, or none.
    pub bcls: Vec<PathBuf>,
    pub positions: Option<PathBuf>,
    pub filter: Option<PathBuf>,
}

pub struct Tile {
    pub lane: u32,
    pub number: u32,
    pub clusters: usize,
    cycles: Range<usize>,
    cifs: Vec<CifFile>,
    text: Option<Intensities>,
    /// By cycle and cluster.
    pub vendor_calls: Vec<Vec<u8>>,
    positions: Vec<Position>,
    passed: Vec<bool>,
}

/// Holds every file of a tile to the number of clusters in the first.
#[derive(Default)]
struct ClusterCount<'a>(Option<(usize, &'a Path)>);

impl<'a> ClusterCount<'a> {
    fn note(&mut self, clusters: usize, path: &'a Path) -> Result<()> {
        let (expected, first) = *self.0.get_or_insert((clusters, path));
        if clusters == expected {
            return Ok(());
        }
        let cause = format!(
            "it has {clusters} clusters, but {} has {expected}",
            first.display()
        );
        Err(Error::input(path, cause))
    }
}

impl Tile {
    /// `cycles` are the run's, counted from 0 as its files count them.
    pub fn open(files: &TileFiles, cycles: Range<usize>) -> Result<Self> {
        let (mut cluster_count, mut tile) =
            (ClusterCount::default(), Self::empty(files, cycles.clone()));
        for (cif, path) in tile.open_cifs(files)?.into_iter().zip(&files.cifs) {
            cluster_count.note(cif, path)?;
        }
        if let Some(path) = &files.text {
            let parsed = load(path, |bytes| text::parse(&bytes))?;
            let found = parsed.intensities.cycles();
            if found < cycles.end {
                return Err(Error::input(
                    path,
                    format!("it has {found} cycles of {}", cycles.end),
                ));
            }
            cluster_count.note(parsed.positions.len(), path)?;
            (tile.positions, tile.text) = (parsed.positions, Some(parsed.intensities));
        }
        for path in &files.bcls {
            let calls = load(path, |bytes| clusters::parse_bcl(&bytes))?;
            cluster_count.note(calls.len(), path)?;
            tile.vendor_calls.push(calls);
        }
        if let Some(path) = &files.positions {
            let parse = match path.extension().and_then(|end| end.to_str()) {
                Some("locs") => clusters::parse_locs,
                Some("clocs") => clusters::parse_clocs,
                _ => clusters::parse_position_text,
            };
            tile.positions = load(path, |bytes| parse(&bytes))?;
            cluster_count.note(tile.positions.len(), path)?;
        }
        if let Some(path) = &files.filter {
            tile.passed = load(path, |bytes| clusters::parse_filter(&bytes))?;
            cluster_count.note(tile.passed.len(), path)?;
        }
        tile.clusters = cluster_count.0.map_or(0, |(clusters, _)| clusters);
        Ok(tile)
    }

    /// Check what is quick to check, so that a long run does not fail at its last tile.
    pub fn check(files: &TileFiles, cycles: Range<usize>) -> Result<()> {
        Self::empty(files, cycles).open_cifs(files).map(drop)
    }

    fn empty(files: &TileFiles, cycles: Range<usize>) -> Self {
        Self {
            lane: files.lane,
            number: files.number,
            clusters: 0,
            cycles,
            cifs: Vec::new(),
            text: None,
            vendor_calls: Vec::new(),
            positions: Vec::new(),
            passed: Vec::new(),
        }
    }

    /// Returns each file's number of clusters.
    fn open_cifs(&mut self, files: &TileFiles) -> Result<Vec<usize>> {
        let mut holders: Vec<Option<&Path>> = vec![None; self.cycles.end];
        for path in &files.cifs {
            let cif = CifFile::open(path)?;
            for cycle in cif
                .header
                .cycles
                .clone()
                .filter(|cycle| self.cycles.contains(cycle))
            {
                if let Some(other) = holders[cycle].replace(path) {
                    let cause = format!("{} holds cycle {} too", other.display(), cycle + 1);
                    return Err(Error::input(path, cause));
                }
            }
            self.cifs.push(cif);
        }
        let missing = self.cycles.clone().find(|&cycle| holders[cycle].is_none());
        match missing.zip(files.cifs.first()) {
            Some((cycle, sibling)) => Err(missing_cycle(sibling, cycle + 1)),
            None => Ok(self.cifs.iter().map(|cif| cif.header.clusters).collect()),
        }
    }

    pub fn has_intensities(&self) -> bool {
        !self.cifs.is_empty() || self.text.is_some()
    }

    pub fn passed(&self, cluster: usize) -> bool {
        self.passed.get(cluster).is_none_or(|&passed| passed)
    }

    /// Without a file of positions, x is the cluster's number.
    pub fn position(&self, cluster: usize) -> Position {
        let known = self.positions.get(cluster).copied();
        known.unwrap_or([cluster as i32 + 1, 0])
    }

    pub fn stretches(&self) -> usize {
        self.clusters.div_ceil(self.stretch_size())
    }

    pub fn stretch(&self, number: usize) -> Range<usize> {
        number * self.stretch_size()..self.clusters.min((number + 1) * self.stretch_size())
    }

    fn stretch_size(&self) -> usize {
        (BASES_A_STRETCH / self.cycles.len().max(1)).next_multiple_of(LANES)
    }

    /// `clusters` is a [`stretch`](Self::stretch).
    pub fn read(&self, clusters: &Range<usize>, out: &mut Intensities) -> Result<()> {
        out.resize(clusters.len(), self.cycles.len());
        if let Some(text) = &self.text {
            for block in 0..out.blocks() {
                let rows = &text.block(clusters.start / LANES + block)[self.cycles.clone()];
                out.block_mut(block).copy_from_slice(rows);
            }
        }
        let mut buffer = Vec::new();
        self.cifs.iter().try_for_each(|cif| {
            let read = cif.read(&self.cycles, clusters, out, &mut buffer);
            read.map_err(|cause| Error::input(&cif.path, cause))
        })
    }
}

/// Name the file that should hold the cycle, where each cycle has its folder.
fn missing_cycle(sibling: &Path, cycle: usize) -> Error {
    let folder = sibling
        .parent()
        .filter(|folder| folder.extension() == Some("1".as_ref()));
    match folder.zip(sibling.file_name()) {
        Some((folder, name)) => {
            let path = folder.with_file_name(format!("C{cycle}.1")).join(name);
            Error::input(&path, format_args!("the file of cycle {cycle} is missing"))
        }
        None => Error::input(sibling, format_args!("cycle {cycle} is missing")),
    }
}
