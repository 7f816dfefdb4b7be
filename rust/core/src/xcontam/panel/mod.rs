//! A panel of phased X chromosomes at its common sites, one bit a haplotype.
//!
//! [`vcf`] reduces a VCF to it, and [`file`] keeps it for later runs.

pub mod file;
pub mod vcf;

/// Rows are padded with zeros to whole words of this many bytes.
pub const WORD: usize = 4;
/// Fewer have too few relatives of anyone, and give their frequencies alone.
const LEAST_HAPLOTYPES: usize = 50;

#[derive(Debug, Default, PartialEq)]
pub struct Haplotypes {
    pub samples: Vec<String>,
    /// The INFO field that `frequencies` are from, or else empty: they are then the haplotypes'.
    pub field: String,
    /// Each haplotype's sample.
    pub owners: Vec<u32>,
    /// Zero-based and rising.
    pub positions: Vec<u32>,
    /// The lower code first.
    pub alleles: Vec<[u8; 2]>,
    /// Of the first allele.
    pub frequencies: Vec<f32>,
    /// By site, a bit for each haplotype that has the second allele.
    rows: Vec<u8>,
}

impl Haplotypes {
    pub fn row_size(&self) -> usize {
        self.owners.len().div_ceil(8 * WORD) * WORD
    }

    pub fn row(&self, site: usize) -> &[u8] {
        &self.rows[site * self.row_size()..][..self.row_size()]
    }

    /// Of the first allele, among the haplotypes of the samples that are `chosen`.
    pub fn frequencies_among(&self, chosen: &[bool]) -> Vec<f32> {
        let mask = pack(self.owners.iter().map(|&owner| chosen[owner as usize]));
        let all = count(&mask) as f32;
        let among = |site: usize| {
            let words = self.row(site).as_chunks().0.iter().zip(mask.as_chunks().0);
            let both =
                words.map(|(&row, &mask)| u32::from_le_bytes(row) & u32::from_le_bytes(mask));
            1.0 - both.map(u32::count_ones).sum::<u32>() as f32 / all
        };
        (0..self.positions.len()).map(among).collect()
    }
}

pub fn pack(mut bits: impl ExactSizeIterator<Item = bool>) -> Vec<u8> {
    let words = (0..bits.len().div_ceil(8 * WORD)).map(|_| {
        let own = bits.by_ref().take(8 * WORD).enumerate();
        own.fold(0, |word, (at, bit)| word | (bit as u32) << at)
    });
    words.flat_map(u32::to_le_bytes).collect()
}

pub fn bit(row: &[u8], at: usize) -> bool {
    row[at / 8] >> (at % 8) & 1 == 1
}

pub fn count(row: &[u8]) -> u32 {
    let words = row.as_chunks::<WORD>().0.iter();
    words
        .map(|&word| u32::from_le_bytes(word).count_ones())
        .sum()
}
