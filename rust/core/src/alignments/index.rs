//! A BAM file's `.bai` or `.csi` index: where a region starts, and how many reads a contig has.
//!
//! It is read here (SAM specification, section 5.2, and CSIv1) because noodles allocates whatever
//! an index's counts ask for, and panics on a bin that its depth does not have.

use std::cmp::Reverse;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Region;
use crate::io::gzip::unpacked;

/// Copying a BAM and its index stamps them moments apart, in either order.
const CLOCK_SLACK: Duration = Duration::from_secs(600);
/// The index of a human genome at 30× is under a twentieth of this.
const MAX_BYTES: u64 = 1 << 28;
/// A BAI index's smallest bins span `1 << BAI_SHIFT` bases.
const BAI_SHIFT: u32 = 14;
const BAI_DEPTH: u32 = 5;
/// Deeper bins would not have numbers of 32 bits.
const MAX_DEPTH: u32 = 10;
const MAX_SHIFT: u32 = 32;

pub struct Index(Vec<ContigIndex>);

#[derive(Default)]
struct ContigIndex {
    bins: Vec<Bin>,
    /// BAI only: the first record over each stretch of the smallest bin's size.
    windows: Vec<u64>,
    mapped_records: Option<u64>,
}

/// Its offsets are virtual.
struct Bin {
    bases: Range<usize>,
    /// CSI only: the first record over the bin.
    first: u64,
    chunks: Vec<Range<u64>>,
}

impl Index {
    /// An index that is stale, unreadable or for other contigs is passed over: slow, but right.
    pub fn beside(bam: &Path, contigs: usize) -> Option<Self> {
        let modified = |path: &Path| path.metadata().and_then(|status| status.modified()).ok();
        let written = modified(bam)?;
        ["bai", "csi"].into_iter().find_map(|extension| {
            let mut appended = bam.as_os_str().to_owned();
            appended.push(format!(".{extension}"));
            let path = [PathBuf::from(appended), bam.with_extension(extension)]
                .into_iter()
                .find(|path| modified(path).is_some_and(|time| time + CLOCK_SLACK >= written))?;
            let mut bytes = Vec::new();
            let mut file = unpacked(&path).ok()?.take(MAX_BYTES);
            file.read_to_end(&mut bytes).ok()?;
            Self::parse(&bytes, contigs)
        })
    }

    fn parse(bytes: &[u8], contigs: usize) -> Option<Self> {
        let (magic, rest) = bytes.split_first_chunk()?;
        let mut words = Words(rest);
        let (is_csi, shift, depth) = match magic {
            b"BAI\x01" => (false, BAI_SHIFT, BAI_DEPTH),
            b"CSI\x01" => {
                let (shift, depth, auxiliary) = (words.short()?, words.short()?, words.short()?);
                words.0.split_off(..auxiliary as usize)?;
                (true, shift, depth)
            }
            _ => return None,
        };
        if shift > MAX_SHIFT || depth > MAX_DEPTH || words.short()? as usize != contigs {
            return None;
        }
        let entries = (0..contigs).map(|_| ContigIndex::parse(&mut words, is_csi, shift, depth));
        entries.collect::<Option<_>>().map(Self)
    }

    /// The virtual offset to read from, or `None` where the region has no reads.
    pub fn start_of(&self, region: &Region) -> Option<u64> {
        let (entry, Range { start, end }) = (self.0.get(region.contig)?, region.range.clone());
        let before = entry.bins.iter().filter(|bin| bin.bases.start <= start);
        let nearest = before.max_by_key(|bin| (bin.bases.start, Reverse(bin.bases.end)));
        let window = entry.windows.get(start >> BAI_SHIFT).copied();
        let earliest = window.or(nearest.map(|bin| bin.first)).unwrap_or(0);
        (entry.bins.iter())
            .filter(|bin| bin.bases.start < end && start < bin.bases.end)
            .flat_map(|bin| &bin.chunks)
            .filter_map(|chunk| (chunk.end > earliest).then_some(chunk.start))
            .min()
    }

    /// Mapped records by contig, where the index has kept count.
    pub fn mapped_records(&self) -> Option<Vec<u64>> {
        let count = |it: &ContigIndex| it.mapped_records.or(it.bins.is_empty().then_some(0));
        self.0.iter().map(count).collect()
    }
}

impl ContigIndex {
    fn parse(words: &mut Words, is_csi: bool, shift: u32, depth: u32) -> Option<Self> {
        let first_bin_of = |level: u32| ((1usize << (3 * level)) - 1) / 7;
        let mut entry = Self::default();
        for _ in 0..words.short()? {
            let number = words.short()? as usize;
            let first = if is_csi { words.long()? } else { 0 };
            let chunks = words.list(|words| Some(words.long()?..words.long()?))?;
            if number == first_bin_of(depth + 1) + 1 {
                // The pseudo-bin's second pair is the counts of mapped and unmapped records.
                entry.mapped_records = Some(chunks.get(1)?.start);
                continue;
            }
            let level = (0..=depth).find(|&level| number < first_bin_of(level + 1))?;
            let size = 1 << (shift + 3 * (depth - level));
            let start = (number - first_bin_of(level)) * size;
            entry.bins.push(Bin {
                bases: start..start + size,
                first,
                chunks,
            });
        }
        if !is_csi {
            entry.windows = words.list(Words::long)?;
        }
        Some(entry)
    }
}

/// What is left of an index, as little-endian numbers.
struct Words<'a>(&'a [u8]);

impl Words<'_> {
    fn short(&mut self) -> Option<u32> {
        Some(u32::from_le_bytes(self.0.split_off(..4)?.try_into().ok()?))
    }

    fn long(&mut self) -> Option<u64> {
        Some(u64::from_le_bytes(self.0.split_off(..8)?.try_into().ok()?))
    }

    /// A count and then its items. The list grows with the items, whatever the count says.
    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.short()?).map(|_| item(self)).collect()
    }
}
