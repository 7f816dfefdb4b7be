//! A merged molecule's bases and qualities (Renaud 2016, equations 3.11 to 3.19).

use multiversion::multiversion;
use wide::u8x16;

use super::mates::{Mates, PAD};
use super::quality::{ColumnTable, ErrorRates, posterior_error};
use crate::dna::{self, PHRED_OFFSET};
use crate::io::reads::Template;

/// Set in a table's entry, above the quality's character, where the second read's base wins.
const SECOND_WINS: u8 = 0x80;

pub struct Consensus {
    calls: ColumnTable<u8>,
    pub bases: Vec<u8>,
    /// Phred+33.
    pub qualities: Vec<u8>,
}

impl Consensus {
    pub fn new(errors: &ErrorRates, max_quality: u8) -> Self {
        let call = |one: usize, other: usize, same| {
            let second_wins = errors.0[other] < errors.0[one] || one == 0 && other > 0;
            let (winner, loser) = if second_wins {
                (other, one)
            } else {
                (one, other)
            };
            let error = posterior_error(errors.0[winner], errors.0[loser], same);
            (dna::phred(error, max_quality) + PHRED_OFFSET) | (second_wins as u8 * SECOND_WINS)
        };
        Self {
            calls: ColumnTable::new(call),
            bases: Vec::new(),
            qualities: Vec::new(),
        }
    }

    /// `mates` holds `template`. A base that one read alone covers keeps its own quality.
    pub fn call(&mut self, template: &Template<'_>, mates: &Mates, length: usize) {
        #[multiversion(targets("x86_64+avx2"))]
        fn vectorised(own: &mut Consensus, template: &Template<'_>, mates: &Mates, length: usize) {
            own.fill(template, mates, length);
        }
        vectorised(self, template, mates, length);
    }

    #[inline(always)]
    fn fill(&mut self, template: &Template<'_>, mates: &Mates, length: usize) {
        let overlap = mates.overlap(length);
        self.bases.clear();
        self.qualities.clear();
        if overlap.start > 0 {
            (self.bases).extend_from_slice(&template.first.bases[..overlap.start]);
            (self.qualities).extend_from_slice(&template.first.qualities[..overlap.start]);
        }
        for columns in mates.columns(length) {
            let [one, other] = columns.letters;
            let calls = u8x16::from(columns.cells.map(|cell| self.calls.get(cell)));
            let qualities = calls & u8x16::splat(!SECOND_WINS);
            let bases = other ^ ((one ^ other) & calls.simd_eq(qualities));
            self.bases.extend_from_slice(bases.as_array());
            self.qualities.extend_from_slice(qualities.as_array());
        }
        self.bases.truncate(overlap.end);
        self.qualities.truncate(overlap.end);
        let rest = length - overlap.end;
        let second = template.second.unwrap_or_default();
        self.bases
            .extend(mates.second.letters[PAD..][..rest].iter().rev());
        self.qualities.extend(second.qualities[..rest].iter().rev());
    }
}
