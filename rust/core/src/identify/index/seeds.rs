//! Where each window of the panel lies. Relatives share most windows, and one genome stands for
//! all that have a window at one column, so a read's hits do not grow with its relatives.
//!
//! A key holds the window's purines and pyrimidines, which neither deamination nor a transition
//! changes, and eight exact bases that are spaced as the first two of a codon are.

use rayon::prelude::*;

use super::genomes::Genomes;
use crate::dna::N;
use crate::{Monitor, Result};

const WIDTH: usize = 20;
/// The high bits of the exact bases: `11011011011`, after five that are not.
const EXACT: u64 = 0b10_1000_1010_0010_1000_1010 << 10;
const PYRIMIDINES: u64 = 0x55_5555_5555;
/// A window at more columns than this is a repeat.
const MOST_HITS: usize = 128;
/// The filter has 2 to this power of bits for each bucket.
const FILTER_BITS: u32 = 4;
/// The keys are sorted in this many parts, to bound the memory.
const PARTS: u32 = 8;

#[derive(Default)]
pub struct Seeds {
    /// A bit for each longer prefix, set if a key has it. It is small enough for the processor's
    /// cache, and spares most of a foreign read's look-ups.
    pub(super) filter: Vec<u64>,
    /// Where the keys with each prefix start. Their number is a power of two, and one more.
    pub(super) buckets: Vec<u32>,
    /// Each key with its place among the genomes' bases, sorted.
    pub(super) entries: Vec<[u32; 2]>,
}

impl Seeds {
    pub fn new(genomes: &Genomes, monitor: &Monitor) -> Result<Self> {
        let mut entries = Vec::new();
        for part in 0..PARTS {
            let (mut found, mut codes) = (Vec::new(), Vec::new());
            for (genome, &group) in genomes.group.iter().enumerate() {
                monitor.check()?;
                let span = genomes.span(genome);
                let round_the_origin = (WIDTH - 1) * genomes.circular[genome] as usize;
                genomes.window(genome, 0, span.len() + round_the_origin, &mut codes);
                for (offset, key) in keys(&codes) {
                    if key >> (32 - PARTS.ilog2()) == part {
                        let at = span.start + offset;
                        found.push((key, group, genomes.columns[at], at as u32));
                    }
                }
            }
            found.par_sort_unstable();
            found.dedup_by_key(|&mut (key, group, column, _)| (key, group, column));
            for same in found.chunk_by(|a, b| a.0 == b.0) {
                let kept = same.iter().step_by(same.len().div_ceil(MOST_HITS));
                entries.extend(kept.map(|&(key, .., at)| [key, at]));
            }
        }
        let bits = entries.len().max(8).ilog2() - 1;
        let mut buckets = vec![0; (1 << bits) + 1];
        let mut filter = vec![0; (1 << (bits + FILTER_BITS)) / 64];
        for [key, _] in &entries {
            let prefix = key >> (32 - bits - FILTER_BITS);
            filter[prefix as usize / 64] |= 1 << (prefix % 64);
            buckets[(key >> (32 - bits)) as usize + 1] += 1;
        }
        (1..buckets.len()).for_each(|bucket| buckets[bucket] += buckets[bucket - 1]);
        Ok(Self {
            filter,
            buckets,
            entries,
        })
    }

    /// Call `hit` with the offset in `codes` and the place in the panel of each shared window.
    pub fn find(&self, codes: &[u8], probes: &mut Vec<Probe>, mut hit: impl FnMut(usize, u32)) {
        let shift = 32 - (self.buckets.len() - 1).ilog2();
        probes.resize(codes.len(), Probe::default());
        // Each table is read in a short loop of its own, so that the cache misses overlap.
        let mut passed = 0;
        for (offset, key) in keys(codes) {
            (probes[passed].offset, probes[passed].key) = (offset, key);
            let prefix = key >> (shift - FILTER_BITS);
            // One that fails is overwritten, which saves a branch.
            passed += (self.filter[prefix as usize / 64] >> (prefix % 64) & 1) as usize;
        }
        let probes = &mut probes[..passed];
        for probe in probes.iter_mut() {
            let bucket = (probe.key >> shift) as usize;
            (probe.start, probe.end) = (
                self.buckets[bucket] as usize,
                self.buckets[bucket + 1] as usize,
            );
        }
        for probe in probes.iter_mut() {
            // Passing over the first entry, where that is too low, loads it in good time.
            probe.start += (self.entries[probe.start][0] < probe.key) as usize;
        }
        for probe in probes.iter() {
            for &[key, at] in &self.entries[probe.start..probe.end] {
                if key == probe.key {
                    hit(probe.offset, at);
                }
            }
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Probe {
    offset: usize,
    key: u32,
    start: usize,
    end: usize,
}

/// Hashed, so that their prefixes are even.
fn keys(codes: &[u8]) -> impl Iterator<Item = (usize, u32)> {
    let (mut bases, mut known) = (0u64, 0);
    codes.iter().enumerate().filter_map(move |(at, &code)| {
        bases = bases << 2 | code as u64 & 3;
        known = if code == N { 0 } else { known + 1 };
        let hash = (bases & (PYRIMIDINES | EXACT)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (known >= WIDTH).then(|| (at + 1 - WIDTH, (hash >> 32) as u32))
    })
}
