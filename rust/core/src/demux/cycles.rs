//! What each cycle of a read holds, as Illumina's `OverrideCycles` says.

use std::ops::Range;

use crate::io::reads::Read;

/// One read's cycles. By default all are kept.
#[derive(Clone, Debug)]
pub struct Cycles {
    /// The molecule's bases, or the index's.
    pub kept: Range<usize>,
    pub umis: Vec<Range<usize>>,
    pub total: usize,
}

impl Default for Cycles {
    fn default() -> Self {
        Self {
            kept: 0..usize::MAX,
            umis: Vec::new(),
            total: usize::MAX,
        }
    }
}

impl Cycles {
    /// As they apply to reads of up to `longest` bases, which BCL Convert may have cut already.
    pub fn fitted_to(&self, longest: usize, read: &str) -> Result<Self, String> {
        let needed = self
            .umis
            .iter()
            .map(|umi| umi.end)
            .fold(self.kept.end, usize::max);
        if self.kept.len() == self.total || longest <= self.kept.len() {
            Ok(Self::default())
        } else if (needed..=self.total).contains(&longest) {
            Ok(self.clone())
        } else {
            Err(format!(
                "OverrideCycles gives {read} {} cycles, but the reads have {longest}; \
                 say what they hold with --override-cycles",
                self.total
            ))
        }
    }

    /// For an index that is read from its other end.
    pub fn mirrored(&self) -> Self {
        let mirror = |part: &Range<usize>| self.total - part.end..self.total - part.start;
        Self {
            kept: mirror(&self.kept),
            umis: self.umis.iter().map(mirror).collect(),
            total: self.total,
        }
    }

    /// Bases or qualities.
    #[inline]
    pub fn keep<'a>(&self, values: &'a [u8]) -> &'a [u8] {
        part(values, &self.kept)
    }

    #[inline]
    pub fn cut<'a>(&self, read: Read<'a>) -> Read<'a> {
        Read {
            bases: self.keep(read.bases),
            qualities: self.keep(read.qualities),
            ..read
        }
    }

    pub fn umis<'a>(&'a self, bases: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        self.umis.iter().map(|umi| part(bases, umi))
    }
}

#[inline]
fn part<'a>(values: &'a [u8], range: &Range<usize>) -> &'a [u8] {
    &values[range.start.min(values.len())..range.end.min(values.len())]
}

/// The cycles of a whole template.
#[derive(Clone, Debug, Default)]
pub struct ReadStructure {
    pub reads: [Cycles; 2],
    pub indices: [Cycles; 2],
}

impl ReadStructure {
    pub fn has_umis(&self) -> bool {
        (self.reads.iter().chain(&self.indices)).any(|cycles| !cycles.umis.is_empty())
    }
}
