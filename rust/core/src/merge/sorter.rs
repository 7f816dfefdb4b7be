//! Gives each template its fate, counts it, and writes it where it belongs.

use std::path::Path;

use super::Settings;
use super::chimera::Chimeras;
use super::consensus::Consensus;
use super::mates::{Intake, MAX_READ, Mates};
use super::model::{Model, Verdict, Workspace};
use super::published::leehom::LeeHom;
use crate::io::bam::tags;
use crate::io::engine::{Output, Sink, Sinks};
use crate::io::reads::{Chunk, Format, Read, Role, Source, Target, Template, unaligned_header};
use crate::{Error, Result};

/// A key of this length or more may have one mismatch.
const FORGIVING_KEY: usize = 4;
/// Tags with a value for each base, which no longer fit a read that was trimmed or merged.
const PER_BASE_TAGS: [&[u8; 2]; 4] = [b"OQ", b"BQ", b"E2", b"U2"];

#[derive(Debug, Default)]
pub struct Counts {
    /// Whole molecules by their length: merged pairs and trimmed single reads.
    pub lengths: Vec<u64>,
    pub unmerged: u64,
    /// Among the unmerged.
    pub ambiguous: u64,
    pub adapter_dimers: u64,
    pub chimeras: u64,
    pub too_short: u64,
    pub missing_key: u64,
    /// Counted apart from the fates, which must add up to it.
    pub input: u64,
}

impl Counts {
    pub fn plus(mut self, other: Self) -> Self {
        self.lengths
            .resize(self.lengths.len().max(other.lengths.len()), 0);
        (self.lengths.iter_mut().zip(other.lengths)).for_each(|(ours, theirs)| *ours += theirs);
        Self {
            lengths: self.lengths,
            unmerged: self.unmerged + other.unmerged,
            ambiguous: self.ambiguous + other.ambiguous,
            adapter_dimers: self.adapter_dimers + other.adapter_dimers,
            chimeras: self.chimeras + other.chimeras,
            too_short: self.too_short + other.too_short,
            missing_key: self.missing_key + other.missing_key,
            input: self.input + other.input,
        }
    }
}

/// A sink for each [`Role`], in its order, or none where such reads are not written.
type ByRole = [Option<Sink>; 3];

pub struct Destinations {
    format: Format,
    kept: ByRole,
    failed: ByRole,
    takes_pairs: bool,
}

impl Destinations {
    pub fn create(
        sinks: &mut Sinks,
        target: &Target<'_>,
        source: &Source<'_>,
        paired: bool,
        to_stdout: bool,
    ) -> Result<Self> {
        let header = unaligned_header(source.bam_header(), "merge", &[]);
        let stdout = to_stdout
            .then(|| target.create_stdout(sinks, &header))
            .transpose()?;
        let mut file = |stem| target.create(sinks, stem, &header);
        let one_file = target.format == Format::Bam;
        let kept = match (to_stdout, one_file, paired) {
            (true, ..) => [stdout; 3],
            (_, true, _) => [file("merged")?; 3],
            (.., true) => [file("merged")?, file("r1")?, file("r2")?],
            (.., false) => [file("r1")?, None, None],
        };
        let failed = match (one_file, paired) {
            (true, _) => [file("failed")?; 3],
            (_, true) if source.is_paired() => [None, file("failed.r1")?, file("failed.r2")?],
            (_, true) => [
                file("failed.single")?,
                file("failed.r1")?,
                file("failed.r2")?,
            ],
            (_, false) => [file("failed.r1")?, None, None],
        };
        Ok(Self {
            format: target.format,
            kept,
            failed,
            takes_pairs: paired || one_file,
        })
    }
}

pub struct Sorter<'a> {
    model: &'a Model,
    /// Decides in the model's place.
    leehom: Option<&'a LeeHom<'a>>,
    chimeras: &'a Chimeras,
    settings: &'a Settings,
    destinations: &'a Destinations,
    path: &'a Path,
    workspace: Workspace,
    consensus: Consensus,
    tags: Vec<u8>,
    pub counts: Counts,
}

impl<'a> Sorter<'a> {
    pub fn new(
        model: &'a Model,
        leehom: Option<&'a LeeHom<'a>>,
        chimeras: &'a Chimeras,
        settings: &'a Settings,
        destinations: &'a Destinations,
        path: &'a Path,
    ) -> Self {
        Self {
            model,
            leehom,
            chimeras,
            settings,
            destinations,
            path,
            workspace: Workspace::new(),
            consensus: Consensus::new(&model.errors, settings.max_quality),
            tags: Vec::new(),
            counts: Counts::default(),
        }
    }

    pub fn sort(&mut self, chunk: &Chunk, output: &mut Output) -> Result<()> {
        self.counts.input += chunk.len() as u64;
        for (number, template) in chunk.templates().enumerate() {
            let refuse = |cause: &str| Err(Error::input_at(self.path, chunk.place(number), cause));
            if !Mates::can_hold(&template) {
                return refuse(&format!(
                    "a read is longer than the limit of {MAX_READ} bases"
                ));
            }
            if template.second.is_some() && !self.destinations.takes_pairs {
                return refuse(
                    "pairs follow many single reads; use --format bam, or split the file",
                );
            }
            self.sort_one(&template, output)?;
        }
        Ok(())
    }

    fn sort_one(&mut self, template: &Template<'_>, output: &mut Output) -> Result<()> {
        let verdict = match self.leehom {
            Some(leehom) if leehom.is_dimer(&template.first) => Verdict::Length(0),
            Some(leehom) => {
                self.workspace.mates.load(template, Intake::default());
                leehom.decide(template)
            }
            None => {
                self.model.weigh(&mut self.workspace, template);
                self.model
                    .decide(&self.workspace, template.second.is_some())
            }
        };
        let keys = &self.settings.keys;
        let keyed = || {
            template
                .reads()
                .zip(keys)
                .map(|((role, read), key)| (role, read, key))
        };
        // A whole molecule starts with the first key and ends with the second.
        let length = match verdict {
            Verdict::Length(length) => length.saturating_sub(keys[0].len() + keys[1].len()),
            _ => keyed()
                .map(|it| it.1.bases.len().saturating_sub(it.2.len()))
                .fold(0, usize::max),
        };
        let counts = &mut self.counts;
        let failure = if length == 0 && matches!(verdict, Verdict::Length(_)) {
            &mut counts.adapter_dimers
        } else if self.chimeras.starts(template.first.bases) {
            &mut counts.chimeras
        } else if !keyed().all(|(_, read, key)| starts_with_key(read.bases, key)) {
            &mut counts.missing_key
        } else if length < self.settings.min_length {
            &mut counts.too_short
        } else if let Verdict::Length(with_keys) = verdict {
            counts
                .lengths
                .resize(counts.lengths.len().max(length + 1), 0);
            counts.lengths[length] += 1;
            self.consensus
                .call(template, &self.workspace.mates, with_keys);
            let molecule = Read {
                bases: &self.consensus.bases,
                qualities: &self.consensus.qualities,
                failed: template.reads().any(|(_, read)| read.failed),
                ..template.first
            };
            let molecule = molecule.slice(keys[0].len()..keys[0].len() + length);
            let writer = Writer::new(self.destinations, &mut self.tags, output);
            return writer.molecule(molecule, template.second);
        } else {
            counts.unmerged += 1;
            counts.ambiguous += (verdict == Verdict::Ambiguous) as u64;
            let reads =
                keyed().map(|(role, read, key)| (role, read.slice(key.len()..read.bases.len())));
            let writer = Writer::new(self.destinations, &mut self.tags, output);
            return writer.reads(self.destinations.kept, reads);
        };
        *failure += 1;
        let failed = template.reads().map(|(role, read)| {
            (
                role,
                Read {
                    failed: true,
                    ..read
                },
            )
        });
        Writer::new(self.destinations, &mut self.tags, output)
            .reads(self.destinations.failed, failed)
    }
}

fn starts_with_key(bases: &[u8], key: &[u8]) -> bool {
    let mismatches = key
        .iter()
        .zip(bases)
        .filter(|&(&key, &base)| key != base && key != b'N');
    bases.len() >= key.len() && mismatches.count() <= (key.len() >= FORGIVING_KEY) as usize
}

struct Writer<'a> {
    destinations: &'a Destinations,
    tags: &'a mut Vec<u8>,
    output: &'a mut Output,
}

impl<'a> Writer<'a> {
    fn new(destinations: &'a Destinations, tags: &'a mut Vec<u8>, output: &'a mut Output) -> Self {
        Self {
            destinations,
            tags,
            output,
        }
    }

    fn reads<'r>(self, sinks: ByRole, reads: impl Iterator<Item = (Role, Read<'r>)>) -> Result<()> {
        for (role, read) in reads {
            match (sinks[role as usize], self.destinations.format) {
                (None, _) => {}
                (Some(sink), Format::Fastq) => read.write_fastq(self.output.to(sink)),
                (Some(sink), Format::Bam) => {
                    self.tags.clear();
                    read.bam_tags(self.tags);
                    read.write_bam(role, self.tags, self.output.to(sink))?;
                }
            }
        }
        Ok(())
    }

    /// A molecule has the tags of its first read, and those that only its second has.
    fn molecule(self, molecule: Read<'_>, second: Option<Read<'_>>) -> Result<()> {
        let mut joined = Vec::new();
        let theirs = tags::iter(second.map_or(&[], |read| read.tags));
        let only_theirs = theirs.filter(|tag| tags::find(molecule.tags, &tag.name()).is_none());
        for tag in tags::iter(molecule.tags).chain(only_theirs) {
            if !PER_BASE_TAGS.contains(&&tag.name()) {
                joined.extend_from_slice(tag.bytes());
            }
        }
        let (kept, tags) = (self.destinations.kept, &joined);
        self.reads(
            kept,
            [(Role::Single, Read { tags, ..molecule })].into_iter(),
        )
    }
}
