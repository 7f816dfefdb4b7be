//! A called cluster as FASTQ records with Illumina's names, or as unaligned BAM.

use std::io::Write;

use super::caller::{Caller, Calls, Run};
use super::tile::Tile;
use crate::io::engine::{Output, Sink};
use crate::io::reads::{Read, Role};
use crate::{Result, dna, io::bam::tags};

pub enum Destination {
    /// One for each read of the run.
    Fastq(Vec<Sink>),
    Bam(Sink),
}

#[derive(Default)]
pub struct Formatter {
    name: Vec<u8>,
    /// The part of `name` that a tile's clusters share.
    stem: usize,
    /// The part that names the run, and so the read group.
    run: usize,
    letters: Vec<u8>,
    scores: Vec<u8>,
    indices: Vec<u8>,
    index_scores: Vec<u8>,
    tags: Vec<u8>,
}

/// One cluster of the stretch that a caller holds.
pub struct Cluster<'a> {
    pub run: &'a Run,
    pub caller: &'a Caller,
    pub in_stretch: usize,
    pub position: [i32; 2],
    pub passed: bool,
}

impl Formatter {
    /// `run_name` is `instrument:run:flowcell`.
    pub fn start_tile(&mut self, run_name: &str, tile: &Tile) {
        self.name.clear();
        write!(self.name, "{run_name}:{}:{}", tile.lane, tile.number)
            .expect("a vector takes any write");
        (self.run, self.stem) = (run_name.len(), self.name.len());
    }

    pub fn write(
        &mut self,
        cluster: &Cluster,
        to: &Destination,
        output: &mut Output,
    ) -> Result<()> {
        self.name.truncate(self.stem);
        for coordinate in cluster.position {
            self.name.push(b':');
            self.name.extend((coordinate < 0).then_some(b'-'));
            tags::push_decimal(&mut self.name, coordinate.unsigned_abs() as usize);
        }
        let reads = &cluster.run.reads;
        let calls = |read| cluster.caller.calls(cluster.in_stretch, read);
        self.indices.clear();
        self.index_scores.clear();
        for index in reads.iter().filter(|read| read.index) {
            if !self.indices.is_empty() {
                self.indices.push(if matches!(to, Destination::Bam(_)) {
                    b'-'
                } else {
                    b'+'
                });
                self.index_scores.push(b' ');
            }
            spell(calls(index), &mut self.indices, &mut self.index_scores);
        }
        self.tags.clear();
        if matches!(to, Destination::Bam(_)) {
            tags::push_text(&mut self.tags, b"RG", &self.name[..self.run]);
            if !self.indices.is_empty() {
                tags::push_text(&mut self.tags, b"BC", &self.indices);
                tags::push_text(&mut self.tags, b"QT", &self.index_scores);
            }
        }

        let (bare_name, mut seen) = (self.name.len(), [0, 0]);
        for (number, read) in reads.iter().enumerate() {
            seen[read.index as usize] += 1;
            let ordinal = seen[read.index as usize];
            self.letters.clear();
            self.scores.clear();
            spell(calls(read), &mut self.letters, &mut self.scores);
            if let Destination::Fastq(_) = to {
                self.name.truncate(bare_name);
                let filtered = if cluster.passed { b'N' } else { b'Y' };
                self.name.extend_from_slice(&[
                    b' ',
                    b'0' + ordinal,
                    b':',
                    filtered,
                    b':',
                    b'0',
                    b':',
                ]);
                // With no index, the field holds the sample's number.
                self.name.extend_from_slice(if self.indices.is_empty() {
                    b"1"
                } else {
                    &self.indices
                });
            }
            let record = Read {
                header: &self.name,
                bases: &self.letters,
                qualities: &self.scores,
                tags: &[],
                failed: !cluster.passed,
            };
            match to {
                Destination::Fastq(sinks) => record.write_fastq(output.to(sinks[number])),
                Destination::Bam(_) if read.index => {}
                Destination::Bam(sink) => {
                    let role = match (reads.iter().filter(|read| !read.index).count(), ordinal) {
                        (1, _) => Role::Single,
                        (_, 1) => Role::First,
                        _ => Role::Second,
                    };
                    record.write_bam(role, &self.tags, output.to(*sink))?;
                }
            }
        }
        Ok(())
    }
}

fn spell(calls: Calls, letters: &mut Vec<u8>, scores: &mut Vec<u8>) {
    letters.extend(
        calls
            .codes
            .iter()
            .map(|&code| dna::LETTERS[code.min(dna::N) as usize]),
    );
    scores.extend(
        calls
            .qualities
            .iter()
            .map(|quality| quality + dna::PHRED_OFFSET),
    );
}
