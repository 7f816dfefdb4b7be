//! What goes on round bwa: reads are cut into chunks, each chunk's SAM is packed, and all are
//! joined.

use std::fs::{File, OpenOptions};
use std::io::{BufReader, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::repair;
use crate::alignments::sam::SamReader;
use crate::io::bam::{Batch, Header, Reader, Record, SORT_MEMORY, Sorter, Writer, flag, tags};
use crate::io::engine::{self, Sinks};
use crate::io::reads::{Inputs, Read, Source, UMI_TAG};
use crate::{Error, Monitor, Result};

/// bwa takes single reads apart from pairs.
const PARTS: [&str; 3] = ["single", "r1", "r2"];
/// bwa aln drops tags, so a UMI goes through it in the name, after this.
const UMI_MARK: &[u8] = b"~RX~";

/// The templates of one chunk.
#[derive(Clone, Copy, Default)]
pub struct ChunkSize {
    pub singles: usize,
    pub pairs: usize,
}

/// Write `<number>.<part>.fq.gz` in `folder`, for each `size` molecules or a few more. Mates get
/// one name, since bwa knows only the marks `/1` and `/2`.
pub fn split(
    inputs: &Inputs,
    folder: &Path,
    size: usize,
    monitor: &Monitor,
) -> Result<Vec<ChunkSize>> {
    let mut sizes = vec![ChunkSize::default()];
    engine::run(
        &Source::open(inputs, monitor)?,
        Sinks::none(),
        monitor,
        || PARTS.map(|_| Vec::new()),
        |texts, chunk, _| {
            texts.iter_mut().for_each(Vec::clear);
            let (mut pairs, mut header) = (0, Vec::new());
            for template in chunk.templates() {
                let paired = template.second.is_some() as usize;
                header.clear();
                header.extend_from_slice(template.first.bam_name()?);
                if let Some(umi) = template.first.text_tag(UMI_TAG) {
                    header.extend(UMI_MARK.iter().chain(umi));
                }
                for ((_, read), text) in template.reads().zip(&mut texts[paired..]) {
                    Read {
                        header: &header,
                        tags: &[],
                        ..read.never_empty()
                    }
                    .write_fastq(text);
                }
                pairs += paired;
            }
            Ok((
                texts.each_ref().map(|text| gzip(text)),
                chunk.len() - pairs,
                pairs,
            ))
        },
        |(members, singles, pairs)| {
            if singles + pairs > 0 && sizes.last().is_some_and(|it| it.singles + it.pairs >= size) {
                sizes.push(ChunkSize::default());
            }
            let number = sizes.len() - 1;
            sizes[number].singles += singles;
            sizes[number].pairs += pairs;
            for (part, member) in PARTS.iter().zip(members) {
                let (Some(member), path) = (member, folder.join(format!("{number}.{part}.fq.gz")))
                else {
                    continue;
                };
                let file = OpenOptions::new().create(true).append(true).open(&path);
                (file.and_then(|mut file| file.write_all(&member)))
                    .map_err(|cause| Error::output(&path, cause))?;
            }
            Ok(())
        },
    )?;
    Ok(sizes)
}

fn gzip(text: &[u8]) -> Option<Vec<u8>> {
    (!text.is_empty()).then(|| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        let packed = encoder.write_all(text).and_then(|()| encoder.finish());
        packed.expect("a vector takes any write")
    })
}

/// SAM, from a pipe too, as BAM in the same order. Returns the number of records that it had.
pub fn pack(sam: &Path, bam: &Path, mapped_only: bool, monitor: &Monitor) -> Result<u64> {
    let name = Path::new("bwa's output");
    let text = File::open(sam).map_err(|cause| Error::input(name, cause))?;
    let mut reader = SamReader::new(BufReader::with_capacity(1 << 17, text), name)?;
    let (mut writer, mut batch) = (
        Writer::create(bam, reader.header(), None)?,
        Batch::default(),
    );
    let marks = memchr::memmem::Finder::new(UMI_MARK);
    let mut write = |record: Record| {
        let mate_mapped = record.is(flag::PAIRED) && !record.is(flag::MATE_UNMAPPED);
        match marks.find(record.name()) {
            _ if mapped_only && record.is(flag::UNMAPPED) && !mate_mapped => Ok(()),
            Some(at) => writer.write(&with_umi_as_tag(record, at)),
            None => writer.write(record.bytes()),
        }
    };
    // A first mate waits for the second, which bwa writes next.
    let (mut records, mut waiting, mut repaired) = (0, Vec::new(), Vec::new());
    while reader.read_batch(&mut batch)? {
        monitor.check()?;
        records += batch.len() as u64;
        for record in batch.iter() {
            if record.is(flag::PAIRED) && waiting.is_empty() {
                waiting.extend_from_slice(record.bytes());
                continue;
            }
            let first = Record::all_checked(&waiting).next();
            let template = || first.into_iter().chain([record]);
            if template().any(repair::is_needed) {
                repaired.clear();
                first.inspect(|&first| repair::write(first, Some(record), &mut repaired));
                repair::write(record, first, &mut repaired);
                Record::all_checked(&repaired).try_for_each(&mut write)?;
            } else {
                template().try_for_each(&mut write)?;
            }
            waiting.clear();
        }
    }
    writer.finish().map(|()| records)
}

/// The record, whose name has [`UMI_MARK`] at `mark`, with what follows that moved to its tag.
fn with_umi_as_tag(record: Record, mark: usize) -> Vec<u8> {
    let (mut fields, mut bytes) = (record.tags().to_vec(), Vec::new());
    tags::push_text(
        &mut fields,
        UMI_TAG,
        &record.name()[mark + UMI_MARK.len()..],
    );
    record.copy_renamed(mark, &fields, &mut bytes);
    bytes
}

#[derive(Clone, Default)]
pub struct ContigTotals {
    pub name: String,
    pub length: usize,
    pub reads: u64,
    pub bases: u64,
    /// Sites under at least one read.
    pub covered: u64,
    reached: usize,
}

#[derive(Default)]
pub struct Joined {
    pub contigs: Vec<ContigTotals>,
    pub ambiguous: u64,
    pub properly_paired: u64,
    /// False where a contig is too long for a BAI index.
    pub indexed: bool,
}

impl Joined {
    /// Records come sorted.
    fn add(&mut self, record: Record) {
        let contig = self.contigs.get_mut(record.contig() as usize);
        let Some(contig) = contig.filter(|_| !record.is(flag::UNMAPPED)) else {
            return;
        };
        let (start, span) = (record.position() as usize, record.reference_span());
        contig.reads += 1;
        contig.bases += span as u64;
        contig.covered += (start + span).saturating_sub(start.max(contig.reached)) as u64;
        contig.reached = contig.reached.max(start + span);
        self.ambiguous += (record.mapping_quality() <= 3) as u64;
        self.properly_paired += record.is(flag::PROPER_PAIR) as u64;
    }
}

/// Sort the chunks into one BAM. `lines` follow the contigs in its header.
pub fn join(
    chunks: &[PathBuf],
    lines: &str,
    [bam, index, scratch]: [&Path; 3],
    monitor: &Monitor,
) -> Result<Joined> {
    let first = chunks
        .first()
        .ok_or(Error::Option("there is no chunk".into()))?;
    let theirs = Reader::open(first)?.header().clone();
    let contigs: String = theirs.lines("@SQ").flat_map(|line| [line, "\n"]).collect();
    let mut header = Header {
        text: format!("@HD\tVN:1.6\tSO:coordinate\n{contigs}{lines}"),
        contigs: theirs.contigs,
    };
    header.add_program("map");
    let (mut sorter, mut batch) = (Sorter::new(&header, scratch, SORT_MEMORY), Batch::default());
    for chunk in chunks {
        let mut reader = Reader::open(chunk)?;
        while reader.read_batch(&mut batch)? {
            (batch.iter()).try_for_each(|record| sorter.push(record.bytes(), monitor))?;
            monitor.check()?;
        }
    }
    let contigs = header.contigs.iter().map(|contig| ContigTotals {
        name: contig.name.clone(),
        length: contig.length,
        ..ContigTotals::default()
    });
    let mut joined = Joined {
        contigs: contigs.collect(),
        indexed: header.fits_bai(),
        ..Joined::default()
    };
    let mut writer = Writer::create(bam, &header, joined.indexed.then_some(index))?;
    sorter.finish(monitor, |record| {
        joined.add(record);
        writer.write(record.bytes())
    })?;
    writer.finish().map(|()| joined)
}
