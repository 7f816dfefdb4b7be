//! Gives each template its fate, counts it, and writes it where it belongs.

use std::path::Path;

use super::Settings;
use super::barcodes::{Cut, End, far_end};
use super::chimera::Chimeras;
use super::complexity::{SURE_ADAPTER, is_simple_repeat};
use super::consensus::Consensus;
use super::ends::Ends;
use super::layout::Layout;
use super::learn::Learned;
use super::mates::{MAX_READ, Mates, Preprocessing};
use super::model::{Model, Verdict, Workspace};
use super::published::leehom::LeeHom;
use super::screen::overlap_penalties;
use super::tails;
use crate::io::bam::{read_group_line, tags};
use crate::io::engine::{Output, Sink, Sinks};
use crate::io::reads::{
    Chunk, Format, Read, Role, Source, Target, Template, UmiTagger, unaligned_header,
};
use crate::{Error, Result};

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
    pub low_complexity: u64,
    /// For each end, the kept templates that lost a tail, and the bases that they lost.
    pub tailed: [u64; 2],
    pub tail_bases: [u64; 2],
    /// For each end, the kept templates that show each barcode, and last those that show none.
    pub barcodes: [Vec<u64>; 2],
    /// Counted apart from the fates, which must add up to it.
    pub input: u64,
}

impl Counts {
    pub fn plus(mut self, other: Self) -> Self {
        let ours = self.barcodes.iter_mut().chain([&mut self.lengths]);
        for (ours, theirs) in ours.zip(other.barcodes.into_iter().chain([other.lengths])) {
            ours.resize(ours.len().max(theirs.len()), 0);
            (ours.iter_mut().zip(theirs)).for_each(|(ours, theirs)| *ours += theirs);
        }
        Self {
            lengths: self.lengths,
            barcodes: self.barcodes,
            unmerged: self.unmerged + other.unmerged,
            ambiguous: self.ambiguous + other.ambiguous,
            adapter_dimers: self.adapter_dimers + other.adapter_dimers,
            chimeras: self.chimeras + other.chimeras,
            too_short: self.too_short + other.too_short,
            missing_key: self.missing_key + other.missing_key,
            low_complexity: self.low_complexity + other.low_complexity,
            tailed: [0, 1].map(|end| self.tailed[end] + other.tailed[end]),
            tail_bases: [0, 1].map(|end| self.tail_bases[end] + other.tail_bases[end]),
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
    /// The read group of all reads in BAM, unless they keep their own.
    group: Option<String>,
}

impl Destinations {
    pub fn create(
        sinks: &mut Sinks,
        target: &Target<'_>,
        source: &Source<'_>,
        group: &str,
        [paired, all_paired]: [bool; 2],
        to_stdout: bool,
    ) -> Result<Self> {
        let has_groups = (source.bam_header()).is_some_and(|it| it.lines("@RG").next().is_some());
        let group = (!has_groups).then_some(group);
        let line = group.map(|name| read_group_line(name, name, Some(name)));
        let header = unaligned_header(source.bam_header(), "merge", line.as_slice());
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
            (_, true) if all_paired => [None, file("failed.r1")?, file("failed.r2")?],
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
            group: group.map(str::to_owned),
        })
    }
}

pub struct Sorter<'a> {
    model: &'a Model,
    ends: &'a Ends,
    layout: Layout,
    /// Decides in the model's place.
    leehom: Option<&'a LeeHom<'a>>,
    chimeras: &'a Chimeras,
    settings: &'a Settings,
    destinations: &'a Destinations,
    path: &'a Path,
    workspace: Workspace,
    consensus: Consensus,
    penalties: Vec<u8>,
    far_end: Vec<u8>,
    tags: Vec<u8>,
    pub counts: Counts,
}

impl<'a> Sorter<'a> {
    pub fn new(
        Learned {
            model,
            ends,
            layout,
            ..
        }: &'a Learned,
        leehom: Option<&'a LeeHom<'a>>,
        chimeras: &'a Chimeras,
        settings: &'a Settings,
        destinations: &'a Destinations,
        path: &'a Path,
    ) -> Self {
        Self {
            model,
            ends,
            layout: *layout,
            leehom,
            chimeras,
            settings,
            destinations,
            path,
            workspace: Workspace::new(),
            consensus: Consensus::new(&model.errors, settings.max_quality),
            penalties: Vec::new(),
            far_end: Vec::new(),
            tags: Vec::new(),
            counts: Counts {
                barcodes: ends
                    .barcodes
                    .each_ref()
                    .map(|end| vec![0; end.barcodes.len() + 1]),
                ..Counts::default()
            },
        }
    }

    pub fn sort(&mut self, chunk: &Chunk, output: &mut Output) -> Result<()> {
        self.counts.input += chunk.len() as u64;
        let mut umis = UmiTagger::default();
        let has_inline_umis = self.ends.barcodes.iter().any(|end| end.umi > 0);
        for (number, template) in chunk.templates().enumerate() {
            let template = self.layout.apply(template);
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
            if !has_inline_umis && chunk.umi(number).is_empty() {
                self.sort_one(&template, output)?;
                continue;
            }
            let inline = (template.reads().zip(&self.ends.barcodes))
                .map(|((_, read), end)| &read.bases[..end.umi.min(read.bases.len())]);
            match umis.tag(template, inline.chain([chunk.umi(number)])) {
                Ok(template) => self.sort_one(&template, output)?,
                Err(cause) => return refuse(cause),
            }
        }
        Ok(())
    }

    fn sort_one(&mut self, template: &Template<'_>, output: &mut Output) -> Result<()> {
        let verdict = match self.leehom {
            Some(leehom) if leehom.is_dimer(&template.first) => Verdict::Length(0),
            Some(leehom) => {
                self.model.score_lengths(&mut self.workspace, template);
                let guess = (self.workspace.candidates.iter()).max_by_key(|it| it.likelihood);
                self.workspace
                    .mates
                    .load(template, Preprocessing::default());
                overlap_penalties(&self.workspace.mates, &mut self.penalties);
                leehom.decide(template, guess.map(|it| it.length), &self.penalties)
            }
            None => {
                self.model.score_lengths(&mut self.workspace, template);
                self.model
                    .decide(&self.workspace, template.second.is_some())
            }
        };
        let (first, second) = (template.first.bases, template.second.map(|it| it.bases));
        let [near, far] = &self.ends.barcodes;
        let far_start = match (second, verdict) {
            (None, Verdict::Length(length)) => {
                let tail = self.ends.tails[1].as_ref().map_or(0, |_| tails::LONGEST);
                far_end(&first[..length], far.longest() + tail, &mut self.far_end);
                Some(&self.far_end[..])
            }
            _ => second,
        };
        let mut cuts = [near.cut(first), far.cut(far_start.unwrap_or_default())];
        let tails = match self.ends.tails {
            [None, None] => [0; 2],
            _ => self.ends.cut_tails(first, far_start, &mut cuts),
        };
        let ends = cuts[0].length + cuts[1].length;
        // A single read that shows no adapter may yet end within the far barcode.
        let inside = |(role, read): (Role, Read<'_>)| {
            let start = cuts[(role == Role::Second) as usize].length;
            let end = (read.bases.len()).saturating_sub(if role == Role::Single {
                cuts[1].length
            } else {
                0
            });
            start.min(end)..end
        };
        let length = match verdict {
            Verdict::Length(length) => length.saturating_sub(ends),
            _ => template
                .reads()
                .map(|it| inside(it).len())
                .fold(0, usize::max),
        };
        let lacks_barcode =
            |(cut, given): (&Cut, &End)| cut.barcode.is_none() && !given.barcodes.is_empty();
        let mut checked = cuts
            .iter()
            .zip(&self.settings.ends)
            .take(1 + second.is_some() as usize);
        if let (Verdict::Length(with_ends), 1..) = (verdict, length) {
            self.consensus
                .call(template, &self.workspace.mates, with_ends);
        }
        let is_repeat = || match verdict {
            Verdict::Length(with_ends) => {
                let is_ligated = second.is_some() || with_ends + SURE_ADAPTER <= first.len();
                (self.ends.repeats_abound || !is_ligated)
                    && is_simple_repeat(&self.consensus.bases[cuts[0].length..][..length])
            }
            // One dark mate is enough to map the pair.
            _ => (template.reads()).any(|it| is_simple_repeat(&it.1.bases[inside(it)])),
        };
        let counts = &mut self.counts;
        let mut count_ends = || {
            for (cut, counts) in cuts
                .iter()
                .zip(&mut counts.barcodes)
                .take(1 + far_start.is_some() as usize)
            {
                let none = counts.len() - 1;
                counts[cut.barcode.unwrap_or(none)] += 1;
            }
            if tails != [0; 2] {
                for (side, tail) in tails.into_iter().enumerate() {
                    counts.tailed[side] += (tail > 0) as u64;
                    counts.tail_bases[side] += tail as u64;
                }
            }
        };
        let failure = if length == 0 && matches!(verdict, Verdict::Length(_)) {
            &mut counts.adapter_dimers
        } else if self.chimeras.starts(first) {
            &mut counts.chimeras
        } else if checked.any(lacks_barcode) {
            &mut counts.missing_key
        } else if length < self.settings.min_length {
            &mut counts.too_short
        } else if !self.settings.keep_low_complexity && is_repeat() {
            &mut counts.low_complexity
        } else if let Verdict::Length(_) = verdict {
            count_ends();
            counts
                .lengths
                .resize(counts.lengths.len().max(length + 1), 0);
            counts.lengths[length] += 1;
            let molecule = Read {
                bases: &self.consensus.bases,
                qualities: &self.consensus.qualities,
                failed: template.reads().any(|(_, read)| read.failed),
                ..template.first
            };
            let molecule = molecule.slice(cuts[0].length..cuts[0].length + length);
            let writer = Writer::new(self.destinations, &mut self.tags, output);
            return writer.molecule(molecule, template.second);
        } else {
            count_ends();
            counts.unmerged += 1;
            counts.ambiguous += (verdict == Verdict::Ambiguous) as u64;
            let reads = template.reads().map(|it| (it.0, it.1.slice(inside(it))));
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
                    if let Some(group) = &self.destinations.group {
                        tags::replace_text(self.tags, b"RG", group.as_bytes());
                    }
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
