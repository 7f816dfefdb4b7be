//! Up to five files read in step, as chunks of whole templates.

use std::collections::VecDeque;
use std::io::Read as _;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use super::batch::{Batch, Quota};
use super::fastq::Pairing;
use super::stream::{self, Stream};
use super::{Read, Role, fastq, same_template, unaligned};
use crate::io::bam::Header;
use crate::io::engine::{self, Feed, Sinks, Turn};
use crate::io::gzip::{Lookahead, STEP, Unpacker};
use crate::{Error, Monitor, Result};

/// Small enough that a chunk and its output stay in a core's cache.
const CHUNK: Quota = Quota {
    templates: 1024,
    bytes: 1 << 19,
};
/// The most that another file may need to keep step with the first.
const MAX_BATCH_BYTES: usize = 1 << 28;
const MAX_SAMPLE_BYTES: usize = 96 << 20;
/// A sample is spread over a stretch that costs about 2% of a gzip file's reading...
const FILE_BYTES_A_SKIMMED_BYTE: u64 = 16;
/// ...and at most this many times its own size, which passes the largest tiles.
const MAX_STRIDE: u64 = 64;
const OTHER_FORMATS: [(&[u8], &str); 9] = [
    (b">", "FASTA, which has no qualities"),
    (b"@HD\t", "SAM; convert it with `samtools view -b`"),
    (b"CRAM", "CRAM; convert it with `samtools view -b`"),
    (b"BZh", "bzip2; unpack it with `bzcat`"),
    (b"\x28\xb5\x2f\xfd", "Zstandard; unpack it with `zstdcat`"),
    (b"\xfd7zXZ", "xz; unpack it with `xzcat`"),
    (b"PK\x03\x04", "a zip archive; unpack it first"),
    (b"\xff\xfe", "UTF-16 text; save it as ASCII"),
    (b"\xfe\xff", "UTF-16 text; save it as ASCII"),
];

/// The files of one run. `-` is standard input.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    pub reads: PathBuf,
    pub mates: Option<PathBuf>,
    pub index1: Option<PathBuf>,
    pub index2: Option<PathBuf>,
    /// Reads that hold nothing but the UMIs.
    pub umis: Option<PathBuf>,
    pub pairing: Pairing,
    /// 33 or 64; detected if not given.
    pub quality_offset: Option<u8>,
}

const READS: usize = 0;
const MATES: usize = 1;
const INDEX1: usize = 2;
const INDEX2: usize = 3;
const UMIS: usize = 4;

impl Inputs {
    fn paths(&self) -> impl Iterator<Item = (usize, &Path)> {
        let others = [&self.mates, &self.index1, &self.index2, &self.umis].map(Option::as_ref);
        let all = [Some(&self.reads)].into_iter().chain(others).enumerate();
        all.filter_map(|(slot, path)| Some((slot, path?.as_path())))
    }
}

/// One cluster's reads.
#[derive(Clone, Copy)]
pub struct Template<'a> {
    pub first: Read<'a>,
    pub second: Option<Read<'a>>,
}

impl<'a> Template<'a> {
    pub fn reads(&self) -> impl Iterator<Item = (Role, Read<'a>)> + use<'a> {
        let role = self.second.map_or(Role::Single, |_| Role::First);
        let second = self.second.map(|read| (Role::Second, read));
        [(role, self.first)].into_iter().chain(second)
    }
}

/// About a thousand templates. Where chunks end depends on the input alone.
#[derive(Clone, Default)]
pub struct Chunk {
    batches: [Batch; 5],
}

impl Chunk {
    pub fn len(&self) -> usize {
        self.batches[READS].starts.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn template(&self, number: usize) -> Template<'_> {
        let reads = &self.batches[READS];
        Template {
            first: reads.first(number),
            second: self.beside(MATES, number).or_else(|| reads.mate(number)),
        }
    }

    pub fn templates(&self) -> impl ExactSizeIterator<Item = Template<'_>> + Clone {
        (0..self.len()).map(|number| self.template(number))
    }

    /// A template's reads in the two index files.
    #[inline]
    pub fn index_reads(&self, number: usize) -> [Option<Read<'_>>; 2] {
        [self.beside(INDEX1, number), self.beside(INDEX2, number)]
    }

    /// A template's bases in the file of UMIs; empty if there is none.
    #[inline]
    pub fn umi(&self, number: usize) -> &[u8] {
        self.beside(UMIS, number).map_or(&[], |read| read.bases)
    }

    /// Where a template starts in the first file, such as "record 12", for messages.
    pub fn place(&self, number: usize) -> String {
        let reads = &self.batches[READS];
        reads.place(reads.starts[number] as usize)
    }

    #[inline(always)]
    fn beside(&self, slot: usize, number: usize) -> Option<Read<'_>> {
        let batch = &self.batches[slot];
        if batch.starts.is_empty() {
            return None;
        }
        Some(batch.first(number))
    }

    fn bytes(&self) -> usize {
        self.batches.iter().map(Batch::bytes).sum()
    }
}

/// Chunks to learn from. Drop it before the run, so that its memory is freed as the run goes.
pub struct Sample {
    pub chunks: Vec<Arc<Chunk>>,
}

impl Sample {
    pub fn templates(&self) -> impl Iterator<Item = Template<'_>> + Clone {
        self.chunks.iter().flat_map(|chunk| chunk.templates())
    }
}

enum Reader<'m> {
    Fastq(Box<fastq::Reader<'m>>),
    Bam(Box<unaligned::Reader<'m>>),
}

impl<'m> Reader<'m> {
    fn new(stream: Stream<'m>, path: &Path, pairing: Pairing, offset: Option<u8>) -> Result<Self> {
        let fault = |cause| Error::input(path, cause);
        let mut input = Lookahead::new(stream);
        let packed = input.peek(STEP).map_err(fault)?;
        let mut unpacked = [0; 4];
        let start = match flate2::read::MultiGzDecoder::new(packed).read_exact(&mut unpacked) {
            Ok(()) => &unpacked,
            Err(_) => packed,
        };
        if Header::starts(start) {
            let reader = unaligned::Reader::new(Box::new(input), path)?;
            return Ok(Self::Bam(Box::new(reader)));
        }
        if let Some((_, format)) = OTHER_FORMATS.iter().find(|it| start.starts_with(it.0)) {
            let cause = format!("reads must be FASTQ or BAM, and this is {format}");
            return Err(Error::input(path, cause));
        }
        let text = Unpacker::new(input).map_err(fault)?;
        let reader = fastq::Reader::new(text, path, pairing, offset)?;
        Ok(Self::Fastq(Box::new(reader)))
    }

    fn fill(&mut self, batch: &mut Batch, quota: Quota) -> Result<()> {
        match self {
            Self::Fastq(reader) => reader.fill(batch, quota).map(drop),
            Self::Bam(reader) => reader.fill(batch, quota),
        }
    }
}

struct File<'m> {
    slot: usize,
    /// As messages name it.
    path: PathBuf,
    /// `None` for BAM.
    quality_offset: Option<u8>,
    reader: Mutex<Reader<'m>>,
}

#[derive(Default)]
struct Queue {
    /// Chunks that a sample has read already.
    replay: VecDeque<Arc<Chunk>>,
    turns: u64,
    /// No turn from this one on is given out.
    last_turn: Option<u64>,
    ended: bool,
}

pub struct Source<'m> {
    inputs: Inputs,
    monitor: &'m Monitor,
    files: Vec<File<'m>>,
    queue: Mutex<Queue>,
    header: Option<Header>,
    paired: bool,
}

impl<'m> Source<'m> {
    pub fn open(inputs: &Inputs, monitor: &'m Monitor) -> Result<Self> {
        let piped = (inputs.paths()).filter(|(_, path)| stream::is_standard_stream(path));
        if piped.count() > 1 {
            let cause = "only one input can be standard input (-)";
            return Err(Error::Option(cause.into()));
        }
        let streams = inputs.paths().map(|(_, path)| {
            stream::open(path, monitor).map_err(|cause| Error::input(path, cause))
        });
        Self::from_streams(inputs, streams.collect::<Result<_>>()?, monitor)
    }

    /// Read `streams`, one for each path of `inputs`, which only name them in messages.
    pub fn from_streams(
        inputs: &Inputs,
        streams: Vec<Box<dyn std::io::Read + Send + 'm>>,
        monitor: &'m Monitor,
    ) -> Result<Self> {
        let (mut files, mut header, mut paired) = (Vec::new(), None, inputs.mates.is_some());
        for ((slot, path), stream) in inputs.paths().zip(streams) {
            let path = stream::name(path);
            let alone = slot == READS && inputs.mates.is_none();
            let pairing = if alone {
                inputs.pairing
            } else {
                Pairing::Single
            };
            let reader = Reader::new(stream, path, pairing, inputs.quality_offset)?;
            let quality_offset = match &reader {
                Reader::Fastq(fastq) => {
                    paired |= fastq.pairing == Pairing::Interleaved;
                    Some(fastq.quality_offset)
                }
                Reader::Bam(bam) => {
                    header.get_or_insert_with(|| bam.header().clone());
                    None
                }
            };
            files.push(File {
                slot,
                path: path.to_owned(),
                quality_offset,
                reader: Mutex::new(reader),
            });
        }
        Ok(Self {
            inputs: inputs.clone(),
            monitor,
            files,
            queue: Mutex::default(),
            header,
            paired,
        })
    }

    /// The first file as messages name it.
    pub fn path(&self) -> &Path {
        &self.files[0].path
    }

    /// The header, if the reads are BAM.
    pub fn bam_header(&self) -> Option<&Header> {
        self.header.as_ref()
    }

    /// Whether every template is sure to be a pair. BAM and mixed files may hold both kinds.
    pub fn is_paired(&self) -> bool {
        self.paired
    }

    /// 64 if any file is read as Phred+64, and otherwise 33.
    pub fn quality_offset(&self) -> u8 {
        let offsets = self.files.iter().filter_map(|file| file.quality_offset);
        offsets.max().unwrap_or(crate::dna::PHRED_OFFSET)
    }

    /// After a run: the BGZF FASTQ files that had no end marker. Some programs write none.
    pub fn unsealed_files(&self) -> Vec<PathBuf> {
        let unsealed = |file: &&File<'_>| match &*lock(&file.reader) {
            Reader::Fastq(reader) => reader.lacks_end_marker(),
            Reader::Bam(_) => false,
        };
        let files = self.files.iter().filter(unsealed);
        files.map(|file| file.path.clone()).collect()
    }

    /// About this many templates, or all there are. Call it once, before the run, which still
    /// sees every template. Large files are sampled along their first few million reads.
    pub fn sample(&mut self, templates: usize) -> Result<Sample> {
        let wanted = templates.div_ceil(CHUNK.templates) as u64;
        let mut chunks = self.skim(1, 1)?;
        let first = chunks.first();
        let wanted =
            wanted.min((MAX_SAMPLE_BYTES / first.map_or(1, |it| it.bytes().max(1))) as u64);
        let sample_bytes = wanted * first.map_or(0, |it| it.batches[READS].bytes()) as u64;
        let sizes = (self.inputs.paths()).map(|(_, path)| stream::regular_size(path));
        let size = sizes
            .collect::<Option<Vec<_>>>()
            .map_or(0, |sizes| sizes[0]);
        let stride = (size / (FILE_BYTES_A_SKIMMED_BYTE * sample_bytes).max(1)).min(MAX_STRIDE);
        if stride > 1 && wanted > 0 {
            lock(&self.queue).replay = chunks.into();
            let chunks = Self::open(&self.inputs, self.monitor)?.skim(wanted, stride)?;
            return Ok(Sample { chunks });
        }
        chunks.extend(self.skim(wanted.saturating_sub(1), 1)?);
        lock(&self.queue).replay = chunks.iter().cloned().collect();
        Ok(Sample { chunks })
    }

    /// Read on, and keep `count` chunks, one in every `stride`.
    fn skim(&mut self, count: u64, stride: u64) -> Result<Vec<Arc<Chunk>>> {
        lock(&self.queue).last_turn = Some(count * stride);
        let (mut kept, mut seen, mut bytes) = (Vec::new(), 0, 0);
        let copy =
            |(): &mut (), chunk: &Chunk, _: &mut _| self.monitor.check().map(|()| chunk.clone());
        let keep = |chunk: Chunk| {
            seen += 1;
            // Chunks that are read for good must all be kept; others only while there is room.
            if stride == 1 || (seen % stride == 0 && bytes < MAX_SAMPLE_BYTES) {
                bytes += chunk.bytes();
                kept.push(Arc::new(chunk));
            }
            Ok(())
        };
        engine::run(self, Sinks::none(), &Monitor::default(), || (), copy, keep)?;
        let mut queue = lock(&self.queue);
        (queue.turns, queue.last_turn) = (0, None);
        Ok(kept)
    }

    /// Each file's lock is taken before the last is let go. Threads thus keep their order, and
    /// yet unpack different files at once.
    fn read<'s>(&'s self, mut held: MutexGuard<'s, Reader<'m>>, chunk: &mut Chunk) -> Result<()> {
        let templates = chunk.len();
        for file in &self.files[1..] {
            let mut reader = lock(&file.reader);
            drop(held);
            let quota = Quota {
                templates: templates.max(1),
                bytes: MAX_BATCH_BYTES,
            };
            reader.fill(&mut chunk.batches[file.slot], quota)?;
            held = reader;
        }
        drop(held);
        for file in &self.files {
            if let Some(offset) = file.quality_offset {
                fastq::normalise(&mut chunk.batches[file.slot], offset, &file.path)?;
            }
        }
        (self.files[1..].iter()).try_for_each(|file| self.check_step(file, chunk))
    }

    fn check_step(&self, file: &File<'_>, chunk: &Chunk) -> Result<()> {
        let (ours, theirs) = (&chunk.batches[READS], &chunk.batches[file.slot]);
        let (path, shared) = (self.path(), ours.starts.len().min(theirs.starts.len()));
        let holds_pairs = |batch: &Batch| batch.entries.len() > batch.starts.len();
        if holds_pairs(theirs) || (file.slot == MATES && holds_pairs(ours)) {
            let path = if holds_pairs(theirs) {
                &file.path
            } else {
                path
            };
            return Err(Error::input(path, "it holds both mates, so give it alone"));
        }
        for number in 0..shared {
            if !same_template(ours.first_header(number), theirs.first_header(number)) {
                let [one, other] =
                    [ours, theirs].map(|it| String::from_utf8_lossy(it.first(number).name()));
                let first = path.display();
                let cause = format!("out of step: {other} stands where {first} has {one}");
                return Err(Error::input_at(&file.path, theirs.place(number), cause));
            }
        }
        let (short, batch, long) = match theirs.starts.len().cmp(&ours.starts.len()) {
            std::cmp::Ordering::Equal => return Ok(()),
            std::cmp::Ordering::Less => (file.path.as_path(), theirs, path),
            std::cmp::Ordering::Greater => (path, ours, file.path.as_path()),
        };
        let cause = format!("the file ends here, but {} goes on", long.display());
        let place = batch.place(batch.entries.len());
        Err(Error::input_at(short, place, cause))
    }
}

impl Feed for Source<'_> {
    type Chunk = Chunk;

    fn next(&self, chunk: &mut Chunk) -> Option<Turn> {
        let mut queue = lock(&self.queue);
        let number = queue.turns;
        if queue.last_turn == Some(number) || (queue.ended && queue.replay.is_empty()) {
            return None;
        }
        queue.turns += 1;
        let outcome = if let Some(sampled) = queue.replay.pop_front() {
            drop(queue);
            *chunk = Arc::unwrap_or_clone(sampled);
            Ok(())
        } else {
            let mut reader = lock(&self.files[0].reader);
            let filled = reader.fill(&mut chunk.batches[READS], CHUNK);
            queue.ended = filled.is_err() || chunk.is_empty();
            drop(queue);
            filled.and_then(|()| self.read(reader, chunk))
        };
        Some(Turn {
            number,
            reads: outcome.map(|()| chunk.len()),
        })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("another thread has failed")
}
