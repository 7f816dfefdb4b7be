//! From records to molecules: the filters, the joining of mates, and the count of what was left.

use std::ops::ControlFlow;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::decode::Decoder;
use super::ends::{Ends, Reach};
use super::filters::{Filters, Rejection};
use super::pairs::{MAX_TEMPLATE, join};
use super::{MoleculeBuffer, OPEN_END, Region, Source};
use crate::dna::N;
use crate::io::bam::{Record, flag};
use crate::{Error, Monitor, Result};

/// No aligner accepts a read with so many mismatches: the reference must be another.
const MISFIT_MISMATCHES: f64 = 0.3;

#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub filters: Filters,
    /// `None` reads the whole file.
    pub region: Option<Region>,
    /// Whether the region's reference is a circle, which the contig may repeat in part.
    pub circular: bool,
}

/// A contig's bases as codes, by its number; `None` leaves the MD tags to tell them.
pub type References<'a> = &'a (dyn Fn(usize) -> Result<Option<Arc<[u8]>>> + Sync);

/// `records` is the sum of the next seven.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ReadCounts {
    pub records: u64,
    pub used: u64,
    pub unmapped: u64,
    pub secondary: u64,
    pub failed: u64,
    pub duplicate: u64,
    pub low_mapping_quality: u64,
    pub wrong_length: u64,
    pub molecules: u64,
    /// Of the used records, those with neither a reference nor an MD tag, those that the
    /// reference does not fit, and those that store no qualities.
    pub without_template: u64,
    pub misfit: u64,
    pub without_qualities: u64,
}

/// Visit each molecule of the selection, until `visit` breaks.
pub fn read_molecules(
    source: &Source,
    selection: &Selection,
    references: References,
    monitor: &Monitor,
    visit: impl FnMut(&MoleculeBuffer) -> ControlFlow<()>,
) -> Result<ReadCounts> {
    let mut reader = Reader {
        source,
        selection,
        references,
        visit,
        ends: Ends::survey(source, selection.region.as_ref(), monitor)?,
        counts: ReadCounts::default(),
        decoder: Decoder::default(),
        molecule: MoleculeBuffer::default(),
        reference: None,
        waiting: FxHashMap::default(),
        over_origin: FxHashSet::default(),
    };
    source.for_each_record(selection.region.as_ref(), monitor, |record| {
        reader.take(record)
    })?;
    let mut alone: Vec<_> = std::mem::take(&mut reader.waiting).into_values().collect();
    alone.sort_by_key(|mate| (mate.molecule.outline.start, mate.molecule.outline.key));
    for mate in alone {
        reader.molecule = mate.molecule;
        let _ = reader.emit_alone(mate.second);
    }
    Ok(reader.counts)
}

struct Mate {
    molecule: MoleculeBuffer,
    second: bool,
}

struct Reader<'a, V> {
    source: &'a Source,
    selection: &'a Selection,
    references: References<'a>,
    visit: V,
    ends: Ends,
    counts: ReadCounts,
    decoder: Decoder,
    molecule: MoleculeBuffer,
    reference: Option<(i32, Option<Arc<[u8]>>)>,
    waiting: FxHashMap<u64, Mate>,
    /// Some tools write a read over the origin as two primary records.
    over_origin: FxHashSet<(Vec<u8>, u16, u32)>,
}

impl<V: FnMut(&MoleculeBuffer) -> ControlFlow<()>> Reader<'_, V> {
    fn take(&mut self, record: Record) -> Result<ControlFlow<()>> {
        self.counts.records += 1;
        if record.contig() >= 0
            && self
                .reference
                .as_ref()
                .is_none_or(|r| r.0 != record.contig())
        {
            self.reference = Some((
                record.contig(),
                (self.references)(record.contig() as usize)?,
            ));
        }
        if let Some(count) = self.rejection(record) {
            *count += 1;
            return Ok(ControlFlow::Continue(()));
        }
        let reference = self
            .reference
            .as_ref()
            .and_then(|(_, bases)| bases.as_deref());
        let circle = reference.filter(|_| self.selection.circular);
        let molecule = &mut self.molecule;
        (self
            .decoder
            .decode(record, reference, circle.is_some(), molecule))
        .map_err(|cause| {
            let place = format!("read {}", record.name().escape_ascii());
            Error::input_at(self.source.name(), place, cause)
        })?;
        let group = self.source.group_of(record);
        molecule.outline.library = group.library;
        if let Some(circle) = circle {
            molecule.outline.start %= circle.len() as u32;
            if self.decoder.extend_round_origin(circle, molecule) {
                let mate = record.flag() & (flag::FIRST | flag::LAST);
                if !self
                    .over_origin
                    .insert((record.name().to_vec(), mate, molecule.outline.start))
                {
                    self.counts.secondary += 1;
                    return Ok(ControlFlow::Continue(()));
                }
            }
        }
        let circle = circle.map(<[u8]>::len);
        self.count_used(record);
        if record.is(flag::PAIRED) {
            return Ok(self.take_mate(record, circle));
        }
        Ok(match self.ends.reach(record, group.number) {
            Reach::BothEnds => self.emit(),
            Reach::FivePrime => self.emit_alone(false),
            Reach::ThreePrime => self.emit_alone(true),
        })
    }

    fn rejection(&mut self, record: Record) -> Option<&mut u64> {
        let mut filters = self.selection.filters;
        if record.mapping_quality() < filters.min_mapping_quality
            && self.lies_in_repeated_start(record)
        {
            filters.min_mapping_quality = 0;
        }
        Some(match filters.rejection(record)? {
            Rejection::Unmapped => &mut self.counts.unmapped,
            Rejection::Secondary => &mut self.counts.secondary,
            Rejection::Failed => &mut self.counts.failed,
            Rejection::Duplicate => &mut self.counts.duplicate,
            Rejection::LowMappingQuality => &mut self.counts.low_mapping_quality,
            Rejection::WrongLength => &mut self.counts.wrong_length,
        })
    }

    /// An elongated contig holds its start twice, so reads there map with quality 0 by design.
    fn lies_in_repeated_start(&self, record: Record) -> bool {
        let Some((_, Some(circle))) = self.reference.as_ref().filter(|_| self.selection.circular)
        else {
            return false;
        };
        let Some(contig) = self.source.header().contigs.get(record.contig() as usize) else {
            return false;
        };
        let start = record.position().max(0) as usize % circle.len();
        start + record.reference_span() <= contig.length.saturating_sub(circle.len())
    }

    fn count_used(&mut self, record: Record) {
        let cells = self.molecule.bases.iter().zip(&self.molecule.template);
        let (compared, differing) = cells.fold((0u32, 0u32), |(all, some), (&base, &template)| {
            let known = base < N && template < N;
            (
                all + known as u32,
                some + (known && base != template) as u32,
            )
        });
        self.counts.used += 1;
        self.counts.without_template += (compared == 0) as u64;
        self.counts.misfit += (differing as f64 > MISFIT_MISMATCHES * compared as f64) as u64;
        self.counts.without_qualities += (record.qualities()[0] == Record::NO_QUALITY) as u64;
    }

    fn take_mate(&mut self, record: Record, circle: Option<usize>) -> ControlFlow<()> {
        let second = record.is(flag::LAST);
        let apart =
            (record.position() as i64 - record.mate_position() as i64).unsigned_abs() as usize;
        let apart = circle.map_or(apart, |size| (apart % size).min(size - apart % size));
        if record.is(flag::MATE_UNMAPPED)
            || record.mate_contig() != record.contig()
            || record.is(flag::REVERSE) == record.is(flag::MATE_REVERSE)
            || apart > MAX_TEMPLATE
        {
            return self.emit_alone(second);
        }
        let mut this = Mate {
            molecule: std::mem::take(&mut self.molecule),
            second,
        };
        let Some(mut other) = self.waiting.remove(&this.molecule.outline.key) else {
            self.waiting.insert(this.molecule.outline.key, this);
            return ControlFlow::Continue(());
        };
        if this.molecule.outline.reverse {
            std::mem::swap(&mut this, &mut other);
        }
        let (left, right) = (this, other);
        let mut shift =
            right.molecule.outline.start as isize - left.molecule.outline.start as isize;
        if let Some(size) = circle.map(|size| size as isize) {
            shift = (shift + size / 2).rem_euclid(size) - size / 2;
        }
        let cells = shift + right.molecule.bases.len() as isize;
        self.molecule = left.molecule;
        if (1..=MAX_TEMPLATE as isize).contains(&cells) && left.second != right.second {
            join(&mut self.molecule, &right.molecule, shift);
            self.molecule.outline.reverse = left.second;
            return self.emit();
        }
        let _ = self.emit_alone(left.second);
        self.molecule = right.molecule;
        self.emit_alone(right.second)
    }

    /// A read that stops short of its molecule's end. A second read starts at the 3' end.
    fn emit_alone(&mut self, second: bool) -> ControlFlow<()> {
        let outline = &mut self.molecule.outline;
        *(if outline.reverse {
            &mut outline.before
        } else {
            &mut outline.after
        }) = OPEN_END;
        outline.reverse ^= second;
        self.emit()
    }

    fn emit(&mut self) -> ControlFlow<()> {
        self.counts.molecules += 1;
        (self.visit)(&self.molecule)
    }
}
