//! Where and how a stage writes reads.

use std::path::{Path, PathBuf};

use super::Format;
use crate::Result;
use crate::io::bam::Header;
use crate::io::engine::{Packing, Sink, Sinks};

/// Unaligned BAM is on its way to an aligner, so speed matters more than the last few percent.
const BAM_LEVEL: u8 = 2;

/// Where to write the output with this suffix, such as `r1.fq.gz`.
pub type PathFor<'a> = dyn Fn(&str) -> Result<PathBuf> + Sync + 'a;

pub struct Target<'a> {
    /// `None` when the stage is to write no files.
    pub path_for: Option<&'a PathFor<'a>>,
    pub format: Format,
    /// libdeflate's level, in place of the format's fast default.
    pub compression_level: Option<u8>,
}

impl Target<'_> {
    /// Add the file `<stem>.fq.gz` or `<stem>.bam`, which starts with `header` if it is BAM.
    pub fn create(&self, sinks: &mut Sinks, stem: &str, header: &Header) -> Result<Option<Sink>> {
        let (extension, fast) = match self.format {
            Format::Fastq => ("fq.gz", Packing::FAST),
            Format::Bam => ("bam", Packing::Level(BAM_LEVEL)),
        };
        let Some(path_for) = self.path_for else {
            return Ok(None);
        };
        let path = path_for(&format!("{stem}.{extension}"))?;
        self.add(sinks, &path, fast, header).map(Some)
    }

    /// Add standard output, which is not compressed unless a level was chosen.
    pub fn create_stdout(&self, sinks: &mut Sinks, header: &Header) -> Result<Sink> {
        let unpacked = match self.format {
            Format::Fastq => Packing::Plain,
            Format::Bam => Packing::Level(0),
        };
        self.add(sinks, Path::new("-"), unpacked, header)
    }

    fn add(&self, sinks: &mut Sinks, path: &Path, usual: Packing, header: &Header) -> Result<Sink> {
        let mut start = Vec::new();
        if self.format == Format::Bam {
            header.encode(&mut start);
        }
        let packing = self.compression_level.map_or(usual, Packing::Level);
        sinks.create_with_header(path, packing, start)
    }
}

/// The header of unaligned reads that `command` made from a file with the header `earlier`.
/// `read_groups` are whole `@RG` lines, which replace the earlier ones.
pub fn unaligned_header(earlier: Option<&Header>, command: &str, read_groups: &[String]) -> Header {
    let stays = |line: &&str| {
        ["@PG", "@CO"].iter().any(|kind| line.starts_with(kind))
            || (line.starts_with("@RG") && read_groups.is_empty())
    };
    let kept: Vec<_> = (earlier.iter().flat_map(|it| it.text.lines().filter(stays))).collect();
    let programs = kept.iter().filter(|line| line.starts_with("@PG"));
    let ids = programs.filter_map(|line| line.split('\t').find_map(|it| it.strip_prefix("ID:")));
    let ids: Vec<_> = ids.collect();
    let mut id = format!("adnars-{command}");
    while ids.contains(&id.as_str()) {
        id.push_str(".1");
    }
    let previous = ids.last().map_or(String::new(), |id| format!("\tPP:{id}"));
    let version = env!("CARGO_PKG_VERSION");
    let program = format!("@PG\tID:{id}\tPN:adnars{previous}\tVN:{version}");
    let lines = ["@HD\tVN:1.6\tSO:unsorted\tGO:query"].into_iter();
    let lines = lines
        .chain(read_groups.iter().map(String::as_str))
        .chain(kept);
    Header {
        text: lines
            .chain([&*program])
            .flat_map(|line| [line, "\n"])
            .collect(),
        contigs: Vec::new(),
    }
}
