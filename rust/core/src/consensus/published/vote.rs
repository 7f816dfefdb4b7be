//! The usual rule, as a baseline: enough good reads, and enough of them agree.
//!
//! A vote has no posterior. A column that passes gets the one that it would have if every voter
//! erred alike; one that fails keeps its leading base, with no confidence at all, and makes no
//! indel.

use super::matrix::{GAP, Matrix, TRUE};
use crate::statistics::posterior::{Likeliest, posterior};

/// About what damage and error come to in the good bases of an untreated library.
const VOTER_ERROR: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    pub min_depth: u32,
    pub min_agreement: f64,
    pub min_base_quality: u8,
}

impl Thresholds {
    pub fn count(self, matrix: &Matrix) -> Vec<Likeliest> {
        let votes = matrix.votes(|cell| (cell.quality >= self.min_base_quality) as u8 as f64);
        let flat = [1.0 / TRUE as f64; TRUE];
        let odds = ((1.0 - VOTER_ERROR) / (VOTER_ERROR / (TRUE - 1) as f64)).ln();
        let decision = |column| {
            let counts = matrix.sum(column, &votes);
            let found = matrix.likeliest(column, &posterior(&flat, &counts.map(|n| n * odds)).0);
            let voters: f64 = counts.iter().sum();
            let agreement = counts[found.symbol as usize] / voters;
            if voters >= self.min_depth as f64 && agreement >= self.min_agreement {
                return found;
            }
            let guide = matrix.places[column].guide;
            let is_indel = guide == GAP || (found.symbol == GAP && guide < GAP);
            Likeliest {
                symbol: if is_indel { guide } else { found.symbol },
                ..Likeliest::of(&flat, 0)
            }
        };
        (0..matrix.len()).map(decision).collect()
    }
}
