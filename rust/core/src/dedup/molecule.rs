//! What the copies of one molecule share. Ends are unclipped, since an aligner may clip two copies
//! differently.

use crate::alignments::Reach;
use crate::io::bam::cigar::{HARD_CLIP, Operation, SOFT_CLIP};
use crate::io::bam::{Record, flag};

/// One end of a molecule, as a read that starts there shows it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct End {
    pub position: i64,
    contig: i32,
    reverse: bool,
}

impl End {
    fn inward(self) -> i64 {
        if self.reverse { -1 } else { 1 }
    }

    /// So many bases into the molecule.
    pub fn moved(self, by: i64) -> Self {
        let position = self.position + by * self.inward();
        Self { position, ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Molecule {
    /// Both ends are known, from a finished read or a pair. The 5' end comes first.
    Whole([End; 2]),
    /// An unfinished read, or one whose mate is unmapped; a second read starts at the 3' end.
    Start { end: End, second: bool },
    /// One mate, and the bare position of another that lies far away or is not in the file.
    Distant { end: End, mate: End, second: bool },
}

impl Molecule {
    pub fn of_read(read: Record, reach: Reach) -> Self {
        let ([end, far_end], second) = (ends(read), is_second(read));
        if !read.is(flag::PAIRED) {
            let second = reach == Reach::ThreePrime;
            match reach {
                Reach::BothEnds => Self::Whole([end, far_end]),
                _ => Self::Start { end, second },
            }
        } else if read.is(flag::MATE_UNMAPPED) {
            Self::Start { end, second }
        } else {
            let mate = End {
                position: read.mate_position() as i64,
                contig: read.mate_contig(),
                reverse: read.is(flag::MATE_REVERSE),
            };
            Self::Distant { end, mate, second }
        }
    }

    /// At least one of the two is mapped.
    pub fn of_pair(mut reads: [Record; 2]) -> Self {
        reads.sort_by_key(|&read| (read.is(flag::UNMAPPED), is_second(read)));
        let (end, second) = (ends(reads[0])[0], is_second(reads[0]));
        match reads[1].is(flag::UNMAPPED) {
            true => Self::Start { end, second },
            false => Self::Whole([end, ends(reads[1])[0]]),
        }
    }

    /// Of two single reads that are mates. Nothing tells which was first, so strands are not told
    /// apart.
    pub fn of_unflagged_mates(reads: [Record; 2], reach: Reach) -> Self {
        let mut starts = reads.map(|read| ends(read)[0]);
        starts.sort_by_key(|end| end.reverse);
        match starts[0].reverse == starts[1].reverse {
            true => Self::of_read(reads[0], reach),
            false => Self::Whole(starts),
        }
    }

    /// Of a facing pair, as far as its left mate tells; `None` for any other record.
    pub fn of_left_mate(read: Record) -> Option<Self> {
        let faces = !read.is(flag::REVERSE) && read.is(flag::MATE_REVERSE);
        let left = ends(read)[0];
        let right = End {
            position: read.position() as i64 + read.template_length() as i64,
            reverse: true,
            ..left
        };
        let ends = if is_second(read) {
            [right, left]
        } else {
            [left, right]
        };
        (faces && read.template_length() > 0).then_some(Self::Whole(ends))
    }

    /// Of a whole molecule whose ends face each other.
    pub fn length(&self) -> Option<i64> {
        let Self::Whole([one, other]) = self else {
            return None;
        };
        let length = (other.position - one.position) * one.inward();
        (one.contig == other.contig && one.reverse != other.reverse && length > 0).then_some(length)
    }

    /// A whole molecule less so many bases at its 5' end and at its 3' end.
    pub fn trimmed(&self, trim: [i64; 2]) -> Option<Self> {
        let Self::Whole([one, other]) = *self else {
            return None;
        };
        Some(Self::Whole([one.moved(trim[0]), other.moved(trim[1])]))
    }

    /// No copy starts to the right of this, but for what an aligner has clipped.
    pub fn last_start(&self) -> i64 {
        match self {
            Self::Whole([one, other]) => one.position.max(other.position),
            Self::Start { end, .. } | Self::Distant { end, .. } => end.position,
        }
    }
}

pub fn is_second(read: Record) -> bool {
    read.is(flag::PAIRED) && read.is(flag::LAST)
}

/// The read's 5' end, and its 3' end as a mate from there would show it.
fn ends(read: Record) -> [End; 2] {
    let start = read.position() as i64;
    let left = start - clipped(read.cigar());
    let right = start + read.reference_span() as i64 + clipped(read.cigar().rev());
    let contig = read.contig();
    let mut ends = [(left, false), (right, true)].map(|(position, reverse)| End {
        position,
        contig,
        reverse,
    });
    if read.is(flag::REVERSE) {
        ends.reverse();
    }
    ends
}

fn clipped(cigar: impl Iterator<Item = Operation>) -> i64 {
    let clips = cigar.take_while(|step| matches!(step.kind(), SOFT_CLIP | HARD_CLIP));
    clips.map(|step| step.length() as i64).sum()
}
