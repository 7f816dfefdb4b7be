//! Rebuilds molecules from raw reads: leeHom (Renaud, Stenzel and Kelso 2014), with its prior,
//! its adapters and the true error of each quality learned from the library.
//!
//! [`learn`] fits a [`Model`] to a sample. For each template, [`mates`] lays the reads out,
//! [`screen`] rules most lengths out, [`model`] weighs the rest, and [`consensus`] calls the
//! bases. [`sorter`] decides each template's fate and writes it.

mod adapters;
mod chimera;
mod consensus;
mod learn;
mod length_prior;
mod mates;
mod model;
mod published;
mod quality;
mod screen;
mod sorter;

use std::path::PathBuf;

pub use adapters::{Adapter, Origin};
pub use length_prior::PriorChoice;
pub use mates::MAX_READ;
pub use sorter::Counts;

use crate::io::engine::{self, Packing, Sinks};
use crate::io::reads::{Chunk, Inputs, Source, Target};
use crate::{Monitor, Result};
use published::leehom::LeeHom;
use sorter::{Destinations, Sorter};

/// Enough for about 1,000 molecules at each common length.
const SAMPLE_TEMPLATES: usize = 50_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Posterior,
    LeeHom,
}

pub struct Settings {
    /// Detected where not given.
    pub adapters: [Option<Vec<u8>>; 2],
    /// What each mate starts with; empty for none.
    pub keys: [Vec<u8>; 2],
    pub prior: PriorChoice,
    pub rule: Rule,
    pub min_length: usize,
    pub max_quality: u8,
}

pub struct Report {
    pub counts: Counts,
    pub paired: bool,
    /// One for each mate.
    pub adapters: Vec<Adapter>,
    pub quality_offset: u8,
    pub unsealed_files: Vec<PathBuf>,
}

/// With `to_stdout`, the kept reads go to standard output in one stream.
pub fn merge(
    inputs: &Inputs,
    settings: &Settings,
    target: &Target<'_>,
    to_stdout: bool,
    monitor: &Monitor,
) -> Result<Report> {
    let mut source = Source::open(inputs, monitor)?;
    let sample = source.sample(SAMPLE_TEMPLATES)?;
    let paired = source.is_paired() || sample.templates().any(|it| it.second.is_some());
    let (model, adapters) = learn::learn(&sample, paired, settings, monitor)?;
    drop(sample);
    let mut sinks = Sinks::none();
    let destinations = Destinations::create(&mut sinks, target, &source, paired, to_stdout)?;
    let chimeras = chimera::Chimeras::new(&adapters);
    let prior = (settings.prior != PriorChoice::Uniform).then_some(&model.prior);
    let leehom =
        (settings.rule == Rule::LeeHom).then(|| LeeHom::new(adapters::sequences(&adapters), prior));
    let new_sorter = || {
        Sorter::new(
            &model,
            leehom.as_ref(),
            &chimeras,
            settings,
            &destinations,
            source.path(),
        )
    };
    let sorters = engine::run(&source, sinks, monitor, new_sorter, Sorter::sort, Ok)?;
    Ok(Report {
        counts: sorters
            .into_iter()
            .map(|it| it.counts)
            .fold(Counts::default(), Counts::plus),
        paired,
        adapters,
        quality_offset: source.quality_offset(),
        unsealed_files: source.unsealed_files(),
    })
}

/// The engine with no work to do: what benchmarks hold [`merge`] against.
pub fn copy(inputs: &Inputs, copies: &[PathBuf; 2], monitor: &Monitor) -> Result<()> {
    let (source, mut sinks) = (Source::open(inputs, monitor)?, Sinks::none());
    let [first, second] = (copies.each_ref()).map(|path| sinks.create(path, Packing::FAST));
    let copies = [first?, second?];
    let work = |(): &mut (), chunk: &Chunk, output: &mut engine::Output| {
        for template in chunk.templates() {
            for ((_, read), sink) in template.reads().zip(copies) {
                read.write_fastq(output.to(sink));
            }
        }
        Ok(())
    };
    engine::run(&source, sinks, monitor, || (), work, Ok).map(drop)
}
