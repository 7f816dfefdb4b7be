//! Joins two mates into their molecule, so that an overlap counts once.

use std::ops::ControlFlow;

use super::{MoleculeBuffer, Region, Source};
use crate::dna::N;
use crate::io::bam::flag;
use crate::io::bam::mates::{Namesakes, SURVEY};
use crate::{Monitor, Result};

/// Mates further apart are not one short molecule; each then stands alone.
pub const MAX_TEMPLATE: usize = 2000;
/// From an indexed file, no molecule starts further before an earlier one, but by a circle's
/// origin.
pub const MOST_DISORDER: usize = 4 * MAX_TEMPLATE;

/// Whether the region's first reads have [mates that no flag shows](crate::io::bam::mates).
pub fn has_unflagged_mates(
    source: &Source,
    region: Option<&Region>,
    monitor: &Monitor,
) -> Result<bool> {
    let (mut namesakes, mut seen) = (Namesakes::default(), 0);
    source.for_each_record(region, monitor, |record| {
        namesakes.add(record, source.group_of(record).library as usize);
        seen += !record.is(flag::UNMAPPED) as usize;
        Ok(match seen {
            ..SURVEY => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        })
    })?;
    Ok(namesakes.are_mates())
}

/// Add `right`, the reverse mate, to `left`, the forward one. `shift` is how far its first cell
/// lies past that of `left`. Cells beyond the other mate's start are adapter, and are dropped.
pub fn join(left: &mut MoleculeBuffer, right: &MoleculeBuffer, shift: isize) {
    let cells = (shift + right.bases.len() as isize) as usize;
    let own_cells = left.bases.len();
    left.bases.resize(cells, N);
    left.qualities.resize(cells, 0);
    left.template.resize(cells, N);
    for cell in shift.max(0) as usize..cells {
        let from = (cell as isize - shift) as usize;
        let (base, quality) = (right.bases[from], right.qualities[from]);
        let (own_base, own_quality) = (left.bases[cell], left.qualities[cell]);
        // Both mates read one copy, so agreement cannot vouch against errors made before it.
        (left.bases[cell], left.qualities[cell]) = match () {
            _ if base == N => continue,
            _ if own_base == N || own_base == base => (base, quality.max(own_quality)),
            _ if quality > own_quality => (base, quality - own_quality),
            _ if quality < own_quality => (own_base, own_quality - quality),
            _ => (N, 0),
        };
        left.template[cell] = right.template[from];
    }
    left.insertions
        .retain(|base| (base.offset as usize) < cells);
    for base in &right.insertions {
        let offset = base.offset as isize + shift;
        if offset >= own_cells as isize {
            left.insertions.push(super::Insertion {
                offset: offset as u32,
                ..*base
            });
        }
    }
    left.records.extend_from_slice(&right.records);
    left.outline.after = right.outline.after;
    left.outline.mapping_quality = left
        .outline
        .mapping_quality
        .max(right.outline.mapping_quality);
}
