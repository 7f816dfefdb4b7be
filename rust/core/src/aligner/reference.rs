//! The reference as the aligner sees it: each contig as two strands, so that a read is always
//! compared in its own direction, where its damage has a known place.

use crate::dna;

pub struct Contig {
    pub name: String,
    /// Upper case.
    pub letters: Vec<u8>,
    pub circular: bool,
    /// A placeholder that keeps the numbering and that no molecule has, as the rCRS's 3107.
    pub spacer: Option<usize>,
}

/// One direction of a contig, without its spacer.
pub struct Strand {
    pub contig: usize,
    pub reverse: bool,
    pub circular: bool,
    pub codes: Vec<u8>,
}

impl Strand {
    /// Replace `out` with `length` bases from `start`: round a circle, and `N` off a linear end.
    pub fn window(&self, start: i64, length: usize, out: &mut Vec<u8>) {
        out.clear();
        let inside = usize::try_from(start).ok();
        match inside.and_then(|start| self.codes.get(start..start + length)) {
            Some(codes) => out.extend_from_slice(codes),
            None => out.extend((start..).take(length).map(|place| self.at(place))),
        }
    }

    pub fn at(&self, place: i64) -> u8 {
        let code = self.codes.get(self.fold(place) as usize);
        code.copied().unwrap_or(dna::N)
    }

    /// The same place within the first turn of a circle.
    pub fn fold(&self, place: i64) -> i64 {
        let length = self.codes.len() as i64;
        if self.circular && !(0..length).contains(&place) {
            place.rem_euclid(length)
        } else {
            place
        }
    }

    /// How far `to` lies past `from`, by the shorter way round a circle.
    pub fn distance(&self, from: i64, to: i64) -> i64 {
        let half = self.codes.len() as i64 / 2;
        self.fold(to - from + half) - half
    }
}

pub struct Reference {
    pub contigs: Vec<Contig>,
    /// Forward then reverse, for each contig.
    pub strands: Vec<Strand>,
}

impl Reference {
    /// No contig may be empty.
    pub fn new(contigs: Vec<Contig>) -> Self {
        let mut strands = Vec::new();
        for (number, contig) in contigs.iter().enumerate() {
            let mut forward = dna::encode(&contig.letters);
            if let Some(spacer) = contig.spacer {
                forward.remove(spacer);
            }
            let mut backward = forward.clone();
            dna::reverse_complement(&mut backward);
            strands.extend(
                [(false, forward), (true, backward)].map(|(reverse, codes)| Strand {
                    contig: number,
                    reverse,
                    circular: contig.circular,
                    codes,
                }),
            );
        }
        Self { contigs, strands }
    }

    pub fn forward(&self, contig: usize) -> &Strand {
        &self.strands[2 * contig]
    }

    /// How many places a read could start at.
    pub fn places(&self) -> usize {
        self.strands.iter().map(|strand| strand.codes.len()).sum()
    }
}
