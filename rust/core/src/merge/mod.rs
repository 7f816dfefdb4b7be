//! Rebuilds molecules from raw reads: leeHom (Renaud, Stenzel and Kelso 2014), with its prior,
//! its adapters and the true error of each quality learned from the library.
//!
//! A sample shows the files' [`layout`], and [`learn`] fits a [`Model`] and the molecules' [`ends`]
//! to it. For each template, [`mates`] lays the reads out, [`screen`] rules most lengths out,
//! [`model`] scores the rest, and [`consensus`] calls the bases. [`sorter`] decides each template's
//! fate, cuts its [`barcodes`] and [`tails`], and writes it.

mod adapters;
mod barcodes;
mod chimera;
mod complexity;
mod consensus;
mod ends;
mod layout;
mod learn;
mod length_prior;
mod mates;
mod model;
mod published;
mod quality;
mod screen;
mod settings;
mod sorter;
mod tails;

use std::path::{Path, PathBuf};

pub use adapters::{Adapter, Origin};
pub use barcodes::End;
pub use layout::Layout;
pub use length_prior::PriorChoice;
pub use mates::MAX_READ;
pub use settings::{Rule, Settings, TailChoice};
pub use sorter::Counts;

use crate::io::engine::{self, Packing, Sinks};
use crate::io::reads::{Chunk, Inputs, Sample, Source, Target};
use crate::{Error, Monitor, Result, dna};
use learn::Learned;
use published::leehom::LeeHom;
use sorter::{Destinations, Sorter};

/// Enough for about 1,000 molecules at each common length.
const SAMPLE_TEMPLATES: usize = 50_000;
/// Indices and UMIs have up to this many bases, and no run gives mates so few cycles.
pub const LONGEST_TAG_READ: usize = 16;

pub struct Report {
    pub counts: Counts,
    pub paired: bool,
    /// One for each mate.
    pub adapters: Vec<Adapter>,
    pub ends: [End; 2],
    /// The letters of each end's tail, as read 1 shows them.
    pub tails: [Option<Vec<u8>>; 2],
    pub layout: Layout,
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
    let layout = Layout::detect(&sample).map_err(|cause| Error::input(source.path(), cause))?;
    let is_pair = |template| layout.apply(template).second.is_some();
    let all_paired = source.is_paired() && layout == Layout::AsGiven;
    let paired = all_paired || sample.templates().any(is_pair);
    if let Some(mates) = &inputs.mates {
        refuse_tag_reads(&sample, mates)?;
    }
    let learned = learn::learn(&sample, layout, paired, settings, monitor)?;
    let Learned {
        model, adapters, ..
    } = &learned;
    drop(sample);
    let mut sinks = Sinks::none();
    let group = &settings.group;
    let destinations = Destinations::create(
        &mut sinks,
        target,
        &source,
        group,
        [paired, all_paired],
        to_stdout,
    )?;
    let chimeras = chimera::Chimeras::new(adapters);
    let prior = (settings.prior != PriorChoice::Uniform).then_some(&model.prior);
    let leehom =
        (settings.rule == Rule::LeeHom).then(|| LeeHom::new(adapters::sequences(adapters), prior));
    let new_sorter = || {
        Sorter::new(
            &learned,
            leehom.as_ref(),
            &chimeras,
            settings,
            &destinations,
            source.path(),
        )
    };
    let sorters = engine::run(&source, sinks, monitor, new_sorter, Sorter::sort, Ok)?;
    let letters = |side: usize| {
        let own = learned.ends.tails[side].as_ref()?.letters();
        let has = |&code: &u8| own[[code, dna::complement(code)][side] as usize];
        Some(dna::decode(&(0..4).filter(has).collect::<Vec<_>>()))
    };
    Ok(Report {
        tails: [0, 1].map(letters),
        layout,
        counts: sorters
            .into_iter()
            .map(|it| it.counts)
            .fold(Counts::default(), Counts::plus),
        paired,
        adapters: learned.adapters,
        ends: learned.ends.barcodes,
        quality_offset: source.quality_offset(),
        unsealed_files: source.unsealed_files(),
    })
}

fn refuse_tag_reads(sample: &Sample, mates: &Path) -> Result<()> {
    let (first, second) = sample.templates().fold((0, 0), |(first, second), it| {
        let mate = it.second.unwrap_or_default();
        (
            it.first.bases.len().max(first),
            mate.bases.len().max(second),
        )
    });
    if (1..=LONGEST_TAG_READ).contains(&second) && first > 2 * LONGEST_TAG_READ {
        let cause = format!(
            "reads of {second} bases are indices or UMIs, not mates; \
             leave the file out, or give it as --umi-reads (in a table, as the column umi)"
        );
        return Err(Error::input(mates, cause));
    }
    Ok(())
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
