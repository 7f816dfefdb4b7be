//! An alignment in SAM's terms: on the forward strand, with gaps moved left, the spacer put back,
//! and whatever lies past a contig's end soft-clipped.

use std::ops::Range;

use crate::aligner::Alignment;
use crate::aligner::band::Gap;
use crate::aligner::reference::{Contig, Reference, Strand};
use crate::io::bam::cigar::{DELETION, INSERTION, MATCH, Operation, SOFT_CLIP};
use crate::io::bam::differences::Differences;

/// Read bases that lie on the reference with no gap among them.
#[derive(Clone, Copy)]
struct Block {
    in_read: usize,
    in_reference: i64,
    length: usize,
}

impl Block {
    fn reference_end(self) -> i64 {
        self.in_reference + self.length as i64
    }

    /// The part from `from` up to `to` on the reference.
    fn within(self, from: i64, to: i64) -> Option<Self> {
        let (from, to) = (from.max(self.in_reference), to.min(self.reference_end()));
        (from < to).then(|| Self {
            in_read: self.in_read + (from - self.in_reference) as usize,
            in_reference: from,
            length: (to - from) as usize,
        })
    }
}

#[derive(Default)]
pub struct Layout {
    pub contig: usize,
    pub position: usize,
    pub cigar: Vec<Operation>,
    pub differences: Differences,
    /// In the contig's numbering, with what runs on past a circle's origin.
    blocks: Vec<Block>,
    gaps: Vec<Gap>,
    unspaced: Vec<Block>,
}

impl Layout {
    /// `letters` are the read's on the forward strand. False if no base lies on the contig.
    pub fn set(&mut self, reference: &Reference, alignment: &Alignment, letters: &[u8]) -> bool {
        let strand = &reference.strands[alignment.strand];
        let forward = reference.forward(strand.contig);
        let contig = &reference.contigs[strand.contig];
        self.contig = strand.contig;
        self.gaps.clone_from(&alignment.gaps);
        let mut start = alignment.start;
        if strand.reverse {
            start = forward.fold(forward.codes.len() as i64 - alignment.end);
            self.gaps.reverse();
            for gap in &mut self.gaps {
                gap.after = letters.len() - gap.after - (-gap.shift).max(0) as usize;
            }
        }
        self.cut_into_blocks(forward, start, letters);

        self.blocks.clear();
        let spacer = contig.spacer.map_or(i64::MAX, |spacer| spacer as i64);
        for block in &self.unspaced {
            self.blocks.extend(block.within(i64::MIN, spacer));
            self.blocks
                .extend(block.within(spacer, i64::MAX).map(|past| Block {
                    in_reference: past.in_reference + 1,
                    ..past
                }));
        }
        self.describe(&contig.letters, letters)
    }

    /// The stretches of the contig that the read's bases lie on, round the origin too.
    pub fn covered(&self, contig: &Contig) -> impl Iterator<Item = Range<usize>> {
        let (length, turns) = (contig.letters.len() as i64, 1 + contig.circular as i64);
        (0..turns)
            .map(move |turn| turn * length)
            .flat_map(move |origin| {
                let parts = self.blocks.iter();
                parts.filter_map(move |block| {
                    let part = block.within(origin, origin + length)?;
                    let start = (part.in_reference - origin) as usize;
                    Some(start..start + part.length)
                })
            })
    }

    fn cut_into_blocks(&mut self, forward: &Strand, start: i64, letters: &[u8]) {
        self.unspaced.clear();
        let (mut in_read, mut in_reference) = (0, start);
        for gap in &self.gaps {
            let (deleted, added) = (gap.shift.max(0), (-gap.shift).max(0) as usize);
            let mut length = gap.after - in_read;
            let slides = |length: usize| {
                let (last, place) = (in_read + length - 1, in_reference + length as i64 - 1);
                match added {
                    0 => forward.at(place) == forward.at(place + deleted),
                    _ => letters[last] == letters[last + added],
                }
            };
            while length > 1 && slides(length) {
                length -= 1;
            }
            self.unspaced.push(Block {
                in_read,
                in_reference,
                length,
            });
            in_read += length + added;
            in_reference += length as i64 + deleted;
        }
        self.unspaced.push(Block {
            in_read,
            in_reference,
            length: letters.len() - in_read,
        });
    }

    fn describe(&mut self, contig: &[u8], letters: &[u8]) -> bool {
        let cigar = &mut self.cigar;
        cigar.clear();
        let mut push =
            |kind, length| cigar.extend((length > 0).then(|| Operation::new(kind, length)));
        let (mut in_read, mut reached) = (0, None);
        let blocks = self.blocks.iter();
        for block in blocks.filter_map(|block| block.within(0, contig.len() as i64)) {
            let (start, skipped) = (block.in_reference as usize, block.in_read - in_read);
            if let Some(reached) = reached {
                push(INSERTION, skipped);
                push(DELETION, start - reached);
            } else {
                self.position = start;
                push(SOFT_CLIP, skipped);
            }
            push(MATCH, block.length);
            in_read = block.in_read + block.length;
            reached = Some(start + block.length);
        }
        push(SOFT_CLIP, letters.len() - in_read);
        if reached.is_some() {
            (self.differences).set(cigar, letters, &contig[self.position..]);
        }
        reached.is_some()
    }
}
