//! Rules out most lengths at once: each lane of a vector is one length, and adds up the weights
//! of its mismatches over a few probing bases. A length is out once its sum reaches a
//! lane's top bit, 128: five confident mismatches, or their weight in doubtful ones.

use multiversion::multiversion;
use wide::u8x16;

use super::mates::{Mate, Mates, PAD};

const OVERLAP_PROBES: usize = 24;
/// The part of an adapter that is screened for, and that must fit if any of it does.
pub const ADAPTER_HEAD: usize = 12;
/// One faulty adapter does not rule a pair's length out; two do.
const FAULTY_ADAPTER_PENALTY: u8 = 70;
/// From this length on, the overlap alone is enough.
const SHORT_MOLECULE: usize = 16;

/// How many lengths are screened together.
pub const WIDTH: usize = 64;

type Penalties = [u8; WIDTH];

/// The penalties of `WIDTH` lengths in a row.
pub struct Screened(Penalties);

impl Screened {
    /// Lengths from `shortest` that end within read 1, with the start of read 2.
    /// The second adapter is complemented, as its read is.
    #[inline(always)]
    pub fn within_first(mates: &Mates, shortest: usize, adapters: &[Vec<u8>; 2]) -> Self {
        let (first, second) = (&mates.first, &mates.second);
        let mut sums = [0; WIDTH];
        if second.length < SHORT_MOLECULE {
            sums = adapter_penalties(first, shortest, &adapters[0]);
        } else if shortest == 0 {
            let one = adapter_penalties(first, 0, &adapters[0]);
            let other = adapter_penalties(second, 0, &adapters[1]);
            for length in 0..SHORT_MOLECULE {
                sums[length] = one[length].min(FAULTY_ADAPTER_PENALTY)
                    + other[length].min(FAULTY_ADAPTER_PENALTY);
            }
        }
        if second.length > 0 {
            Window::of(first, PAD + shortest - OVERLAP_PROBES)
                .add_mate(&mut sums, &Window::of(second, PAD));
        }
        Self(sums)
    }

    /// Lengths from `shortest` that pass the end of read 1, which then lies within read 2.
    #[inline(always)]
    pub fn beyond_first(mates: &Mates, shortest: usize, adapters: &[Vec<u8>; 2]) -> Self {
        let (first, second) = (&mates.first, &mates.second);
        let mut sums = [0; WIDTH];
        if first.length < SHORT_MOLECULE && shortest < second.length {
            sums = adapter_penalties(second, shortest, &adapters[1]);
        }
        Window::of(second, PAD + shortest - first.length).add_mate(
            &mut sums,
            &Window::of(first, PAD + first.length - OVERLAP_PROBES),
        );
        Self(sums)
    }

    /// A bit for each of the first `count` lengths that is left.
    #[inline(always)]
    pub fn survivors(&self, count: usize) -> u64 {
        let parts = self.0.as_chunks().0.iter().rev();
        let rejected = parts.fold(0, |bits, &part| {
            bits << 16 | u8x16::from(part).to_bitmask() as u64
        });
        !rejected & u64::MAX >> WIDTH.saturating_sub(count)
    }

    /// The least that a length loses to mismatches, as a Phred value.
    #[inline(always)]
    pub fn penalty(&self, lane: usize) -> u8 {
        self.0[lane]
    }
}

/// Replace `out` with each length's penalty from the overlap alone.
#[multiversion(targets("x86_64+avx2"))]
pub fn overlap_penalties(mates: &Mates, out: &mut Vec<u8>) {
    let (within, no_adapters) = (mates.first.length + 1, Default::default());
    out.clear();
    for shortest in (0..within).step_by(WIDTH) {
        out.extend(Screened::within_first(mates, shortest, &no_adapters).0);
    }
    out.truncate(within);
    for shortest in (within..mates.horizon()).step_by(WIDTH) {
        out.extend(Screened::beyond_first(mates, shortest, &no_adapters).0);
    }
    out.truncate(mates.horizon());
}

/// The stretch of a read that all probes of one screening touch.
struct Window<'a> {
    letters: &'a [u8; WIDTH + OVERLAP_PROBES],
    weights: &'a [u8; WIDTH + OVERLAP_PROBES],
}

impl<'a> Window<'a> {
    #[inline(always)]
    fn of(read: &'a Mate, at: usize) -> Self {
        let stretch = |values: &'a [u8]| values[at..].first_chunk().expect("reads are padded");
        Self {
            letters: stretch(&read.letters),
            weights: stretch(&read.weights),
        }
    }

    /// Compare with the first bases of a stretch of the mate, which runs the other way.
    #[inline(always)]
    fn add_mate(&self, sums: &mut Penalties, probes: &Self) {
        for n in 0..OVERLAP_PROBES {
            self.add(
                sums,
                OVERLAP_PROBES - 1 - n,
                probes.letters[n],
                probes.weights[n],
            );
        }
    }

    /// Compare the bases from `offset` with one probe.
    #[inline(always)]
    fn add(&self, sums: &mut Penalties, offset: usize, letter: u8, weight: u8) {
        for lane in 0..WIDTH {
            let differs = (self.letters[offset + lane] != letter) as u8;
            let cost = self.weights[offset + lane].min(weight & differs.wrapping_neg());
            sums[lane] = sums[lane].saturating_add(cost);
        }
    }
}

#[inline(always)]
fn adapter_penalties(read: &Mate, shortest: usize, adapter: &[u8]) -> Penalties {
    let (read, mut sums) = (Window::of(read, PAD + shortest), [0; WIDTH]);
    for (probe, &letter) in adapter.iter().enumerate().take(ADAPTER_HEAD) {
        read.add(
            &mut sums,
            probe,
            letter,
            if letter == b'N' { 0 } else { u8::MAX },
        );
    }
    sums
}
