//! Alignment of ancient molecules to small references.
//!
//! The [`aligner`](crate::aligner) places each read, [`layout`] puts the place in SAM's terms, and
//! [`records`] writes it. This file streams the reads through them into a sorted BAM.

pub mod chunks;
pub mod genome;
mod groups;
mod layout;
mod records;
mod repair;

use std::fmt::Write;
use std::path::Path;

pub use groups::ReadGroup;
use groups::ReadGroups;
pub use records::Counts;
use records::{Mapper, Outcome};

use crate::aligner::Aligner;
use crate::aligner::reference::Reference;
use crate::io::bam::{self, Header, SORT_MEMORY, Sorter, Writer};
use crate::io::engine::{self, Packing, Sinks};
use crate::io::reads::{Inputs, Source};
use crate::{Monitor, Result};

pub struct Job<'a> {
    pub inputs: Inputs,
    pub bam: &'a Path,
    pub index: &'a Path,
    /// A folder for temporary files, which the caller removes.
    pub scratch: &'a Path,
    pub group: ReadGroup,
    pub mapped_only: bool,
}

pub struct Summary {
    pub counts: Counts,
    pub contigs: Vec<Coverage>,
}

pub struct Coverage {
    pub reads: u64,
    /// Reads over each base, with those that run round the origin.
    pub depth: Vec<u32>,
}

pub fn map_reads(aligner: &Aligner, job: &Job, monitor: &Monitor) -> Result<Summary> {
    let source = Source::open(&job.inputs, monitor)?;
    let groups = ReadGroups::new(&job.group, source.bam_header());
    let header = header(&aligner.reference, &groups);
    let mut writer = Writer::create(job.bam, &header, Some(job.index))?;
    let mut sorter = Sorter::new(&header, job.scratch, SORT_MEMORY);
    let (mut sinks, unplaced_path) = (Sinks::none(), job.scratch.join("unplaced"));
    let unplaced = sinks.create(&unplaced_path, Packing::FAST)?;
    let unplaced = (!job.mapped_only).then_some(unplaced);

    let mut summary = Summary::new(&aligner.reference);
    engine::run(
        &source,
        sinks,
        monitor,
        || Mapper::new(aligner, &groups, unplaced),
        |mapper, chunk, output| mapper.map_chunk(chunk, output),
        |outcome| {
            summary.add(&outcome);
            sorter.push(&outcome.placed, monitor)
        },
    )?;
    sorter.finish(monitor, |record| writer.write(record.bytes()))?;
    writer.append_unplaced(&unplaced_path, summary.counts.unplaced, monitor)?;
    writer.finish()?;
    summary.sum_depths();
    Ok(summary)
}

/// Until [`sum_depths`](Self::sum_depths), each depth holds its change from the base before.
impl Summary {
    fn new(reference: &Reference) -> Self {
        let contigs = reference.contigs.iter().map(|contig| Coverage {
            reads: 0,
            depth: vec![0; contig.letters.len() + 1],
        });
        Self {
            counts: Counts::default(),
            contigs: contigs.collect(),
        }
    }

    fn add(&mut self, outcome: &Outcome) {
        self.counts.add(&outcome.counts);
        for &contig in &outcome.contigs {
            self.contigs[contig].reads += 1;
        }
        for (contig, covered) in &outcome.covered {
            let changes = &mut self.contigs[*contig].depth;
            changes[covered.start] = changes[covered.start].wrapping_add(1);
            changes[covered.end] = changes[covered.end].wrapping_sub(1);
        }
    }

    fn sum_depths(&mut self) {
        for Coverage { depth, .. } in &mut self.contigs {
            depth.pop();
            for place in 1..depth.len() {
                depth[place] = depth[place].wrapping_add(depth[place - 1]);
            }
        }
    }
}

fn header(reference: &Reference, groups: &ReadGroups) -> Header {
    let mut header = Header::default();
    header.text.push_str("@HD\tVN:1.6\tSO:coordinate\n");
    for contig in &reference.contigs {
        let (name, length) = (contig.name.clone(), contig.letters.len());
        let topology = if contig.circular {
            "circular"
        } else {
            "linear"
        };
        writeln!(header.text, "@SQ\tSN:{name}\tLN:{length}\tTP:{topology}")
            .expect("a string takes any write");
        header.contigs.push(bam::Contig { name, length });
    }
    header.text.push_str(&groups.lines);
    header.add_program("map");
    header
}
