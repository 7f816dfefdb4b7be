//! What was ligated between an adapter and the molecule: a UMI, and then a barcode from a small
//! set.
//!
//! Barcodes are found in the tree of the reads' first bases. Within a barcode the next base is
//! predictable from those before it, and after it the bases vary as a genome's do. An amplicon's
//! primer, an adapter dimer and poly-G are predictable too, but so is what follows them.

use rustc_hash::FxHashSet;

use crate::dna;

const SHORTEST: usize = 4;
const LONGEST: usize = 12;
/// Reads with the same bases here are copies, and count once.
const FINGERPRINT: std::ops::Range<usize> = LONGEST..LONGEST + 16;
/// Enough for a hundred reads each of a plate of barcodes.
pub const READS_TO_SEARCH: usize = 10_000;
/// So many reads do not agree on a base by chance.
const LEAST_READS: usize = 10;
/// Damage and ligation bias bring a molecule's first base to 60% at most.
const CONSERVED_SHARE: f64 = 0.8;
/// After a barcode, the commonest of the next bases has no more than this share, on average.
const VARIED: f64 = 0.6;
const FOLLOWING: usize = 8;
/// A barcode with one other base, and this many times fewer reads, is its sequencing error.
const ERROR_RARITY: usize = 10;
/// A barcode of this length or more may have one mismatch.
const LEAST_FOR_MISMATCH: usize = 4;

/// One end of a library's molecules, as the read that starts there shows it.
#[derive(Clone, Debug, Default)]
pub struct End {
    pub umi: usize,
    /// The commonest first; `N` is any base.
    pub barcodes: Vec<Vec<u8>>,
}

/// What one read starts with.
#[derive(Clone, Copy)]
pub struct Cut {
    /// The bases before the molecule.
    pub length: usize,
    /// Its place among the barcodes, if one fits.
    pub barcode: Option<usize>,
}

impl End {
    /// The most bases that may come before the molecule.
    pub fn longest(&self) -> usize {
        self.umi + self.barcodes.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// A read that fits no barcode is cut as for the longest, so that none of it is left.
    #[inline(always)]
    pub fn cut(&self, bases: &[u8]) -> Cut {
        match self.barcodes[..] {
            [] => Cut {
                length: self.umi,
                barcode: None,
            },
            _ => self.cut_barcode(bases),
        }
    }

    fn cut_barcode(&self, bases: &[u8]) -> Cut {
        let start = bases.get(self.umi..).unwrap_or_default();
        let fitting = self.barcodes.iter().enumerate().filter_map(|(number, it)| {
            let allowed = (it.len() >= LEAST_FOR_MISMATCH) as usize;
            let count = mismatches(it, start.get(..it.len())?)
                .take(allowed + 1)
                .count();
            (count <= allowed).then_some((count, std::cmp::Reverse(it.len()), number))
        });
        let barcode = fitting.min().map(|(.., number)| number);
        let length =
            barcode.map_or_else(|| self.longest(), |it| self.umi + self.barcodes[it].len());
        Cut { length, barcode }
    }
}

fn mismatches<'a>(barcode: &'a [u8], bases: &'a [u8]) -> impl Iterator<Item = (&'a u8, &'a u8)> {
    (barcode.iter().zip(bases)).filter(|&(&listed, &base)| listed != base && listed != b'N')
}

/// Replace `out` with a molecule's far end as a mate would read it, for up to `most` bases.
pub fn far_end(molecule: &[u8], most: usize, out: &mut Vec<u8>) {
    let complement = |&letter| dna::LETTERS[dna::complement(dna::code(letter)) as usize];
    out.clear();
    out.extend(molecule.iter().rev().take(most).map(complement));
}

/// The barcodes that these reads start with, the commonest first; none unless most reads have one.
pub fn detect<'a>(starts: impl Iterator<Item = &'a [u8]>) -> Vec<Vec<u8>> {
    let mut seen = FxHashSet::default();
    let is_new = |start: &&'a [u8]| start.get(FINGERPRINT).is_some_and(|it| seen.insert(it));
    let mut starts: Vec<_> = starts.filter(is_new).collect();
    starts.sort_unstable();
    let mut found = below(&starts, 0, false);
    if 2 * reads_of(&found) <= starts.len() {
        return Vec::new();
    }
    found.sort_by_key(|it| std::cmp::Reverse(it.reads));
    let is_error = |it: &Found| {
        let sources = found
            .iter()
            .take_while(|one| one.reads >= ERROR_RARITY * it.reads);
        (sources.map(|one| mismatches(one.bases, it.bases).count())).any(|count| count <= 1)
    };
    let real = found.iter().filter(|it| !is_error(it));
    real.map(|it| it.bases.to_vec()).collect()
}

struct Found<'a> {
    bases: &'a [u8],
    reads: usize,
}

fn reads_of(found: &[Found]) -> usize {
    found.iter().map(|it| it.reads).sum()
}

/// The barcodes among sorted reads that share `depth` bases, of which the last `is_conserved`.
fn below<'a>(starts: &[&'a [u8]], depth: usize, is_conserved: bool) -> Vec<Found<'a>> {
    let reads = starts.len();
    if reads < LEAST_READS || depth > LONGEST {
        return Vec::new();
    }
    let branches = starts.chunk_by(|one, other| one[depth] == other[depth]);
    let share = |count: usize| count as f64 / reads as f64;
    // A cycle that failed gives N in every read, which predicts nothing.
    let is_sure =
        |branch: &[&[u8]]| share(branch.len()) >= CONSERVED_SHARE && branch[0][depth] != b'N';
    let longer = branches.flat_map(|branch| below(branch, depth + 1, is_sure(branch)));
    let longer: Vec<_> = longer.collect();
    if 2 * reads_of(&longer) > reads {
        return longer;
    }
    let commonest = |at: usize| {
        let mut counts = [0; 5];
        (starts.iter()).for_each(|start| counts[dna::code(start[at]) as usize] += 1);
        share(counts[..4].iter().copied().max().unwrap_or(0))
    };
    let ends_here = is_conserved
        && depth >= SHORTEST
        && commonest(depth) < CONSERVED_SHARE
        && (depth..depth + FOLLOWING).map(commonest).sum::<f64>() < VARIED * FOLLOWING as f64;
    let bases = &starts[0][..depth];
    Vec::from_iter(ends_here.then_some(Found { bases, reads }))
}
