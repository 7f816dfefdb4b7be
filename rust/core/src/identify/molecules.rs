//! The molecules of a library that fit the panel, each once.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::index::Index;
use super::matcher::Matcher;
use super::placement::Placement;
use super::unalign;
use crate::aligner::MAX_READ_LENGTH;
use crate::io::engine::{self, Packing, Sinks};
use crate::io::reads::{Inputs, Pairing, Source};
use crate::{Monitor, Result};

/// A read or a pair, as FASTQ in the file of those that were kept.
pub struct KeptRead {
    pub molecule: u32,
    pub bytes: u32,
    pub paired: bool,
}

/// A pair counts as one read.
#[derive(Default)]
pub struct Molecules {
    pub reads: u64,
    pub too_long: u64,
    /// The reads that fit the panel, copies included.
    pub matched: u64,
    /// The reads of each molecule.
    pub copies: Vec<u32>,
    /// By group, each with its molecule's number. Those of one molecule are together.
    pub placements: Vec<Vec<(u32, Placement)>>,
    /// By group, the columns that any of them covers.
    pub(super) covered: Vec<Vec<u32>>,
    /// For each input, the file of the reads that were kept, and those reads.
    pub(super) kept: Vec<(PathBuf, Vec<KeptRead>)>,
    pub unsealed_files: Vec<PathBuf>,
}

/// A file of reads with its file of mates, if any, or one of alignments.
pub enum Input {
    Reads(PathBuf, Option<PathBuf>),
    Aligned(PathBuf),
}

/// The placements that have each pair of ends, in their molecules' best groups.
type ByEnds = FxHashMap<(u32, u32, u32, bool), Vec<u32>>;

#[derive(Default)]
struct Outcome {
    reads: u64,
    too_long: u64,
    /// Each matched read's places, its bytes among the kept reads, and whether it is a pair.
    matched: Vec<(Vec<Placement>, u32, bool)>,
}

impl Molecules {
    /// With `keep`, the reads that fit are written in that folder, for [`split`](super::split).
    pub fn read(
        index: &Index,
        inputs: Vec<Input>,
        keep: Option<&Path>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (mut all, mut by_ends) = (Self::default(), ByEnds::default());
        all.placements.resize_with(index.groups.len(), Vec::new);
        for (number, input) in inputs.into_iter().enumerate() {
            let keep = keep.map(|folder| folder.join(format!("matched-{number}")));
            let mut add =
                |source: &Source| all.stream(index, source, keep.clone(), &mut by_ends, monitor);
            match input {
                Input::Aligned(path) => unalign::with_reads(&path, monitor, add)?,
                Input::Reads(reads, mates) => {
                    let inputs = Inputs {
                        reads,
                        mates,
                        pairing: Pairing::Mixed,
                        ..Inputs::default()
                    };
                    add(&Source::open(&inputs, monitor)?)?;
                }
            }
        }
        for (group, placed) in index.groups.iter().zip(&all.placements) {
            let mut seen = vec![false; group.sites.len()];
            let observations = placed.iter().flat_map(|(_, own)| &own.observations);
            observations.for_each(|it| seen[it.column as usize] = true);
            let columns = (0..seen.len() as u32).filter(|&it| seen[it as usize]);
            all.covered.push(columns.collect());
        }
        Ok(all)
    }

    fn stream(
        &mut self,
        index: &Index,
        source: &Source,
        keep: Option<PathBuf>,
        by_ends: &mut ByEnds,
        monitor: &Monitor,
    ) -> Result<()> {
        let (mut sinks, mut kept) = (Sinks::none(), Vec::new());
        let sink = (keep.as_ref().map(|path| sinks.create(path, Packing::Plain))).transpose()?;
        engine::run(
            source,
            sinks,
            monitor,
            || Matcher::new(index),
            |matcher, chunk, output| {
                let mut outcome = Outcome::default();
                for template in chunk.templates() {
                    outcome.reads += 1;
                    outcome.too_long += (template.first.bases.len() > MAX_READ_LENGTH) as u64;
                    let found = matcher.place(&template);
                    if found.is_empty() {
                        continue;
                    }
                    monitor.check()?;
                    let bytes = sink.map_or(0, |sink| {
                        let out = output.to(sink);
                        let start = out.len();
                        template.reads().for_each(|(_, read)| read.write_fastq(out));
                        (out.len() - start) as u32
                    });
                    (outcome.matched).push((found, bytes, template.second.is_some()));
                }
                Ok(outcome)
            },
            |outcome| {
                self.reads += outcome.reads;
                self.too_long += outcome.too_long;
                for (found, bytes, paired) in outcome.matched {
                    let same_ends = by_ends.entry(found[0].ends()).or_default();
                    let molecule = self.add(found, same_ends);
                    kept.extend(sink.map(|_| KeptRead {
                        molecule,
                        bytes,
                        paired,
                    }));
                }
                Ok(())
            },
        )?;
        self.unsealed_files.extend(source.unsealed_files());
        self.kept.extend(keep.map(|path| (path, kept)));
        Ok(())
    }

    /// The read's molecule. `same_ends` are the placements in its best group that have its ends.
    fn add(&mut self, found: Vec<Placement>, same_ends: &mut Vec<u32>) -> u32 {
        self.matched += 1;
        let placed = &self.placements[found[0].group as usize];
        let mut earlier = same_ends.iter().map(|&at| &placed[at as usize]);
        if let Some(&(molecule, _)) = earlier.find(|other| found[0].is_copy_of(&other.1)) {
            self.copies[molecule as usize] += 1;
            return molecule;
        }
        same_ends.push(placed.len() as u32);
        let molecule = self.copies.len() as u32;
        self.copies.push(1);
        for placement in found {
            self.placements[placement.group as usize].push((molecule, placement));
        }
        molecule
    }

    /// Each molecule's log-likelihood ratio, had it come from a distant relative of its best genome.
    pub fn strays(&self) -> Vec<f64> {
        let mut logs = vec![f64::NEG_INFINITY; self.copies.len()];
        for (molecule, placement) in self.placements.iter().flatten() {
            let log = &mut logs[*molecule as usize];
            *log = log.max(placement.scan.best_distant as f64);
        }
        logs
    }

    /// Each molecule's log-likelihood ratio, had it come from any genome of the panel.
    pub fn background(&self, index: &Index) -> Vec<f64> {
        let mut logs = vec![f64::NEG_INFINITY; self.copies.len()];
        for (group, placed) in index.groups.iter().zip(&self.placements) {
            let share = group.genomes.len() as f64 / index.genomes.group.len() as f64;
            for (molecule, placement) in placed {
                let (sum, own) = (&mut logs[*molecule as usize], placement.scan.mean as f64);
                let (high, low) = (sum.max(own + share.ln()), sum.min(own + share.ln()));
                *sum = high + (low - high).exp().ln_1p();
            }
        }
        logs
    }
}
