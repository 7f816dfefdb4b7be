//! Finds the places where a read may lie.
//!
//! Each window of the read is looked up twice: by its pattern of purines and pyrimidines, which
//! neither deamination nor a transition changes, and by the exact bases of its middle half, which
//! survive a transversion beside them. The window is as wide as makes about one chance hit a
//! look-up, and one comparison of packed bases throws nearly all of those out.

use multiversion::multiversion;
use wide::u32x4;

use super::reference::Reference;
use crate::dna::N;
use crate::{Monitor, Result};

const NARROWEST: usize = 16;
/// The tables have 2^width entries.
const WIDEST: usize = 24;
/// A read in more copies than this has no place of its own anyway.
const MOST_HITS: usize = 256;
/// A bucket's entries are compared this many at a time whatever their number, which saves a branch.
const STEP: usize = 4;
/// What a window may differ by at its ends, where a transition counts one and a transversion two.
/// It passes about one chance hit in 200.
const MOST_DIFFERENCES: usize = 3;
/// The shortest reads need every window. A longer read has more chances, so windows are skipped
/// to leave about this many, which halves the time that a foreign read takes.
const WINDOWS_A_READ: usize = 16;
const LONGEST_STRIDE: usize = 4;
/// The low bit of each packed base, which tells a pyrimidine.
const LOW_BITS: u32 = 0x5555_5555;

/// A diagonal on which some windows of the read match.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Candidate {
    pub strand: usize,
    /// Where the read's first base falls.
    pub start: i64,
    pub windows: u32,
}

/// Bases packed for comparison, the first in the lowest bits. `N` reads as `A`.
#[derive(Default)]
struct Packed {
    /// Two bits a base.
    bases: Vec<u8>,
    /// One bit a base, set for a pyrimidine.
    pattern: Vec<u8>,
}

impl Packed {
    #[inline(always)]
    fn set(&mut self, codes: &[u8]) {
        // With room to load a whole word at any base.
        let words = codes.len() / 8 + 9;
        self.bases.resize(self.bases.len().max(2 * words), 0);
        self.pattern.resize(self.pattern.len().max(words), 0);
        let (eights, rest) = codes.as_chunks();
        let last = rest.iter().rfold(0, |word, &code| word << 8 | code as u64);
        for number in 0..=eights.len() {
            let word = eights
                .get(number)
                .map_or(last, |eight| u64::from_le_bytes(*eight));
            let pairs = (word & 0x0003_0003_0003_0003) | (word >> 6 & 0x000c_000c_000c_000c);
            let fours = pairs | pairs >> 12;
            self.bases[2 * number] = fours as u8;
            self.bases[2 * number + 1] = (fours >> 32) as u8;
            // The product gathers each byte's low bit in the top byte.
            let pyrimidines = (word & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080);
            self.pattern[number] = (pyrimidines >> 56) as u8;
        }
    }

    /// At least 28 bases from `place`.
    #[inline(always)]
    fn bases(&self, place: usize) -> u64 {
        bits_from(&self.bases, 2 * place)
    }

    /// The first eight and the last eight bases of the window at `place`.
    #[inline(always)]
    fn ends(&self, place: usize, width: usize) -> u32 {
        let bases = self.bases(place);
        bases as u32 & 0xffff | (bases >> (2 * width - 32)) as u32 & !0xffff
    }

    /// The two buckets of the window at `place`.
    #[inline(always)]
    fn keys(&self, place: usize, width: usize) -> [usize; 2] {
        let middle = self.bases(place) >> (width / 4 * 2);
        let key = |bits: u64| bits as usize & ((1 << width) - 1);
        [
            key(bits_from(&self.pattern, place)),
            1 << width | key(middle),
        ]
    }
}

#[inline(always)]
fn bits_from(bytes: &[u8], bit: usize) -> u64 {
    let word = bytes[bit / 8..]
        .first_chunk()
        .expect("the bytes are padded");
    u64::from_le_bytes(*word) >> (bit % 8)
}

/// One look-up, whose bucket is not empty.
#[derive(Clone, Copy, Default)]
struct Probe {
    key: u32,
    in_read: u32,
    start: u32,
    end: u32,
}

struct Hit {
    in_text: u32,
    in_read: u32,
}

#[derive(Default)]
pub struct SeedBuffers {
    read: Packed,
    probes: Vec<Probe>,
    hits: Vec<Hit>,
    pub candidates: Vec<Candidate>,
}

pub struct SeedIndex {
    width: usize,
    /// Places count along all strands, end to end; a circle's first window follows its end.
    strand_starts: Vec<u32>,
    /// A bit for each bucket that is not empty. It is small enough for the processor's cache, and
    /// ends most look-ups.
    occupied: Vec<u64>,
    bucket_starts: Vec<u32>,
    places: Vec<u32>,
    /// Those of the window at each of `places`.
    ends: Vec<u32>,
}

impl SeedIndex {
    pub fn new(reference: &Reference, monitor: &Monitor) -> Result<Self> {
        let width = (reference.places().ilog2() as usize).next_multiple_of(2);
        let width = width.clamp(NARROWEST, WIDEST);
        let (mut codes, mut strand_starts) = (Vec::new(), Vec::new());
        for strand in &reference.strands {
            strand_starts.push(codes.len() as u32);
            codes.extend_from_slice(&strand.codes);
            let end = strand.codes.len() as i64;
            codes.extend((end..).take(width - 1).map(|place| strand.at(place)));
            codes.push(N);
        }
        let mut text = Packed::default();
        text.set(&codes);
        let mut bucket_starts = vec![0u32; (2 << width) + 2];
        each_key(&codes, &text, width, monitor, |key, _| {
            bucket_starts[key + 2] += 1
        })?;
        for key in 1..bucket_starts.len() {
            bucket_starts[key] += bucket_starts[key - 1];
        }
        let mut places = vec![0; bucket_starts[bucket_starts.len() - 1] as usize];
        let mut ends = vec![0; places.len() + STEP];
        each_key(&codes, &text, width, monitor, |key, place| {
            let entry = bucket_starts[key + 1] as usize;
            (places[entry], ends[entry]) = (place, text.ends(place as usize, width));
            bucket_starts[key + 1] += 1;
        })?;
        let mut occupied = vec![0; bucket_starts.len().div_ceil(64)];
        for (key, bounds) in bucket_starts.windows(2).enumerate() {
            occupied[key / 64] |= ((bounds[0] < bounds[1]) as u64) << (key % 64);
        }
        Ok(Self {
            width,
            strand_starts,
            occupied,
            bucket_starts,
            places,
            ends,
        })
    }

    /// Fill `buffers.candidates`, the best supported first.
    pub fn find(&self, reference: &Reference, codes: &[u8], buffers: &mut SeedBuffers) {
        find_hits(self, codes, buffers);
        let candidates = &mut buffers.candidates;
        candidates.clear();
        let diagonal = |hit: &Hit| hit.in_text.wrapping_sub(hit.in_read);
        let hits = &mut buffers.hits;
        hits.sort_unstable_by_key(diagonal);
        for run in hits.chunk_by(|a, b| diagonal(a) == diagonal(b)) {
            let in_text = run[0].in_text;
            let strand = self.strand_starts.partition_point(|&at| at <= in_text) - 1;
            let start = (in_text - self.strand_starts[strand]) as i64 - run[0].in_read as i64;
            candidates.push(Candidate {
                strand,
                start: reference.strands[strand].fold(start),
                windows: run.len() as u32,
            });
        }
        candidates.sort_unstable_by_key(|found| (std::cmp::Reverse(found.windows), *found));
    }
}

fn each_key(
    codes: &[u8],
    text: &Packed,
    width: usize,
    monitor: &Monitor,
    mut visit: impl FnMut(usize, u32),
) -> Result<()> {
    let mut known = 0;
    for (last, &code) in codes.iter().enumerate() {
        monitor.check()?;
        known = if code == N { 0 } else { known + 1 };
        if known >= width {
            let place = last + 1 - width;
            for key in text.keys(place, width) {
                visit(key, place as u32);
            }
        }
    }
    Ok(())
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn find_hits(index: &SeedIndex, codes: &[u8], buffers: &mut SeedBuffers) {
    let SeedBuffers {
        read, probes, hits, ..
    } = buffers;
    hits.clear();
    let width = index.width;
    let Some(last) = codes.len().checked_sub(width) else {
        return;
    };
    read.set(codes);
    let stride = (1 + last / WINDOWS_A_READ).min(LONGEST_STRIDE);
    probes.resize(probes.len().max(2 * (last + 1)), Probe::default());
    let (probes, occupied, mut filled) = (&mut probes[..], &index.occupied[..], 0);
    for in_read in (last % stride / 2..last + 1).step_by(stride) {
        for key in read.keys(in_read, width) {
            // An empty bucket's probe is overwritten, which saves a branch.
            (probes[filled].key, probes[filled].in_read) = (key as u32, in_read as u32);
            filled += (occupied[key / 64] >> (key % 64) & 1) as usize;
        }
    }
    // In a loop of its own, so that the cache misses overlap.
    for probe in &mut probes[..filled] {
        let bounds = &index.bucket_starts[probe.key as usize..][..2];
        (probe.start, probe.end) = (bounds[0], bounds[1]);
    }
    for &Probe {
        in_read,
        start,
        end,
        ..
    } in &probes[..filled]
    {
        let own = read.ends(in_read as usize, width);
        let mut entry = start as usize;
        let end = (end as usize).min(entry + MOST_HITS);
        loop {
            let theirs = index.ends[entry..]
                .first_chunk()
                .expect("the entries are padded");
            let mut lanes = resembling(own, *theirs);
            while lanes != 0 {
                let hit = entry + lanes.trailing_zeros() as usize;
                lanes &= lanes - 1;
                if hit < end {
                    let in_text = index.places[hit];
                    hits.push(Hit { in_text, in_read });
                }
            }
            entry += STEP;
            if entry >= end {
                break;
            }
        }
    }
}

/// A bit for each of `theirs` that is near enough to `own`.
#[inline(always)]
fn resembling(own: u32, theirs: [u32; STEP]) -> u32 {
    let (changes, low) = (
        u32x4::splat(own) ^ u32x4::from(theirs),
        u32x4::splat(LOW_BITS),
    );
    // A transition changes a base's high bit alone. Make a transversion set both.
    let mut cost = changes | (changes & low) << 1u32;
    for _ in 0..MOST_DIFFERENCES {
        cost &= cost - u32x4::splat(1);
    }
    cost.simd_eq(u32x4::splat(0)).to_bitmask()
}
