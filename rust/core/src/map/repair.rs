//! Alignments of bwa's that are none.
//!
//! It joins a genome's contigs end to end. A read that bridges two is flagged as unmapped, but
//! keeps its alignment, and its mate still points to it: Picard refuses such records. It also maps
//! the lone `N` that stands for an empty read.

use crate::io::bam::{Fields, Record, flag, tags};

/// What bwa says of an alignment.
const ALIGNMENT_TAGS: [&[u8; 2]; 13] = [
    b"XT", b"NM", b"XN", b"SM", b"AM", b"X0", b"X1", b"XM", b"XO", b"XG", b"MD", b"XA", b"CM",
];

pub fn is_needed(record: Record) -> bool {
    is_unmapped(record) && (record.mapping_quality() > 0 || record.cigar().next().is_some())
}

fn is_unmapped(record: Record) -> bool {
    record.is(flag::UNMAPPED) || record.read_length() == 1
}

/// Append a record of a template that needs repair, as if the faulty read had not mapped at all.
pub fn write(record: Record, mate: Option<Record>, out: &mut Vec<u8>) {
    let place = |it: Record| (!is_unmapped(it)).then(|| (it.contig(), it.position()));
    let (own, other) = (place(record), mate.and_then(place));
    // An unmapped read sorts beside its mapped mate.
    let (contig, position) = own.or(other).unwrap_or((-1, -1));
    let (mate_contig, mate_position) = mate.and(other.or(own)).unwrap_or((-1, -1));
    let of_mate = mate.map_or(0, |mate| {
        flag::MATE_UNMAPPED * is_unmapped(mate) as u16
            + flag::MATE_REVERSE * mate.is(flag::REVERSE) as u16
    });
    let (mut letters, mut kept) = (Vec::new(), Vec::new());
    record.letters(&mut letters);
    let dropped = if own.is_some() {
        &[][..]
    } else {
        &ALIGNMENT_TAGS
    };
    tags::copy_except(record.tags(), dropped, &mut kept);
    Fields {
        name: record.name(),
        flag: record.flag() & !(flag::PROPER_PAIR | flag::MATE_UNMAPPED | flag::MATE_REVERSE)
            | of_mate
            | (flag::UNMAPPED * own.is_none() as u16),
        contig,
        position,
        mapping_quality: own.map_or(0, |_| record.mapping_quality()),
        cigar: &own.map_or_else(Vec::new, |_| record.cigar().collect()),
        mate_contig,
        mate_position,
        template_length: 0,
        letters: &letters,
        qualities: record.qualities(),
        tags: &kept,
    }
    .encode(out);
}
