//! A batch of records filtered and decoded on all threads: all that needs no other record.

use std::sync::Arc;

use rayon::prelude::*;
use wide::u8x16;

use super::decode::Decoder;
use super::ends::{Ends, Reach};
use super::filters::Rejection;
use super::pairs::MAX_TEMPLATE;
use super::source::Batches;
use super::{MoleculeBuffer, References, Selection, Source, originals};
use crate::dna::N;
use crate::io::bam::{Batch, Record, flag};
use crate::{Error, Monitor, Result, lanes};

/// No aligner accepts a read with so many mismatches: the reference must be another.
const MISFIT_MISMATCHES: f64 = 0.3;
const RECORDS_A_TASK: usize = 256;

/// What one record comes to. Its buffers serve again in the next batch.
pub struct Decoded {
    pub outcome: Outcome,
    pub molecule: MoleculeBuffer,
}

pub enum Outcome {
    Used(Used),
    Rejected(Rejection),
    Malformed(Box<Error>),
}

pub struct Used {
    pub part: Part,
    /// The size of the circle that it lies on.
    pub circle: Option<usize>,
    /// Its name and which mate it is, if its clip was carried round the origin.
    pub over_origin: Option<Box<(Vec<u8>, u16)>>,
    pub without_template: bool,
    pub misfit: bool,
    pub without_qualities: bool,
}

/// How much of its molecule a record is. A second read starts at the 3' end.
#[derive(Clone, Copy)]
pub enum Part {
    Whole,
    Alone {
        second: bool,
    },
    Mate {
        second: bool,
    },
    /// A whole one that was visited as it was decoded, and not kept.
    Visited,
}

#[derive(Default)]
pub struct DecodedBatch {
    slots: Vec<Decoded>,
    filled: usize,
}

impl DecodedBatch {
    pub fn records(&mut self) -> &mut [Decoded] {
        &mut self.slots[..self.filled]
    }
}

/// Takes a molecule on the thread that decoded it.
pub type Visitor<'a> = &'a (dyn Fn(&MoleculeBuffer) + Sync);

pub struct BatchDecoder<'a> {
    rules: Rules<'a>,
    references: References<'a>,
    batches: Batches<'a>,
    batch: Batch,
    /// The contig that `rules.reference` is of.
    contig: i32,
    pub at_once: Option<Visitor<'a>>,
}

impl<'a> BatchDecoder<'a> {
    pub fn new(
        source: &'a Source,
        selection: &'a Selection,
        references: References<'a>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let region = selection.region.as_ref();
        Ok(Self {
            rules: Rules {
                source,
                selection,
                ends: Ends::survey(source, region, monitor)?,
                restores: originals::are_kept(source.header()),
                reference: None,
            },
            references,
            batches: source.batches(region)?,
            batch: Batch::default(),
            contig: -1,
            at_once: None,
        })
    }

    /// The records that were decoded last.
    pub fn batch(&self) -> &Batch {
        &self.batch
    }

    /// Replace `out` with the next batch; false at the end. What precedes a failure is kept.
    pub fn next(&mut self, out: &mut DecodedBatch, monitor: &Monitor) -> Result<bool> {
        out.filled = 0;
        if !self.batches.next(&mut self.batch, monitor)? {
            return Ok(false);
        }
        let batch = &self.batch;
        out.slots
            .resize_with(batch.len().max(out.slots.len()), || Decoded {
                outcome: Outcome::Rejected(Rejection::Unmapped),
                molecule: MoleculeBuffer::default(),
            });
        // A stretch of one contig at a time, so that only one reference is held.
        while out.filled < batch.len() {
            let (start, contig) = (out.filled, batch.get(out.filled).contig());
            if contig >= 0 && contig != self.contig {
                (self.rules.reference, self.contig) = ((self.references)(contig as usize)?, contig);
            }
            let other = (start..batch.len()).find(|&at| batch.get(at).contig() != contig);
            out.filled = other.unwrap_or(batch.len());
            let slots = out.slots[start..out.filled].par_iter_mut().enumerate();
            (slots.with_min_len(RECORDS_A_TASK)).for_each_init(
                || (Decoder::new(self.rules.restores), MoleculeBuffer::default()),
                |(decoder, own), (at, slot)| {
                    let record = batch.get(start + at);
                    let Some(visit) = self.at_once else {
                        slot.outcome = self.rules.apply(record, decoder, &mut slot.molecule);
                        return;
                    };
                    slot.outcome = self.rules.apply(record, decoder, own);
                    match &mut slot.outcome {
                        Outcome::Used(Used {
                            part: part @ Part::Whole,
                            over_origin: None,
                            ..
                        }) => {
                            visit(own);
                            *part = Part::Visited;
                        }
                        _ => std::mem::swap(own, &mut slot.molecule),
                    }
                },
            );
        }
        Ok(true)
    }
}

struct Rules<'a> {
    source: &'a Source,
    selection: &'a Selection,
    ends: Ends,
    restores: bool,
    reference: Option<Arc<[u8]>>,
}

impl Rules<'_> {
    fn circle(&self) -> Option<&[u8]> {
        self.reference
            .as_deref()
            .filter(|_| self.selection.circular)
    }

    fn apply(&self, record: Record, decoder: &mut Decoder, out: &mut MoleculeBuffer) -> Outcome {
        let mut filters = self.selection.filters;
        if record.mapping_quality() < filters.min_mapping_quality
            && self.lies_in_repeated_start(record)
        {
            filters.min_mapping_quality = 0;
        }
        if let Some(rejection) = filters.rejection(record) {
            return Outcome::Rejected(rejection);
        }
        let (reference, circle) = (self.reference.as_deref(), self.circle());
        if let Err(cause) = decoder.decode(record, reference, circle.is_some(), out) {
            let place = format!("read {}", record.name().escape_ascii());
            return Outcome::Malformed(Error::input_at(self.source.name(), place, cause).into());
        }
        if self.selection.with_records {
            out.records.extend_from_slice(record.bytes());
        }
        let group = self.source.group_of(record);
        out.outline.library = group.library;
        let mut over_origin = None;
        if let Some(circle) = circle {
            out.outline.start %= circle.len() as u32;
            if decoder.extend_round_origin(circle, out) {
                let mate = record.flag() & (flag::FIRST | flag::LAST);
                over_origin = Some(Box::new((record.name().to_vec(), mate)));
            }
        }
        if let Some(reference) = reference
            && filters.keep_clipped_bases
            && over_origin.is_none()
        {
            decoder.extend_over_clips(reference, circle.is_some(), out);
        }
        let [compared, differing] = compare(&out.bases, &out.template);
        Outcome::Used(Used {
            part: self.part(record, group.number),
            circle: circle.map(<[u8]>::len),
            over_origin,
            without_template: compared == 0,
            misfit: differing as f64 > MISFIT_MISMATCHES * compared as f64,
            without_qualities: record.qualities()[0] == Record::NO_QUALITY,
        })
    }

    /// An elongated contig holds its start twice, so reads there map with quality 0 by design.
    fn lies_in_repeated_start(&self, record: Record) -> bool {
        let contig = self.source.header().contigs.get(record.contig() as usize);
        self.circle().zip(contig).is_some_and(|(circle, contig)| {
            let start = record.position().max(0) as usize % circle.len();
            start + record.reference_span() <= contig.length.saturating_sub(circle.len())
        })
    }

    fn part(&self, record: Record, group: u32) -> Part {
        if !record.is(flag::PAIRED) {
            return match self.ends.reach(record, group) {
                Reach::BothEnds => Part::Whole,
                Reach::FivePrime => Part::Alone { second: false },
                Reach::ThreePrime => Part::Alone { second: true },
            };
        }
        let apart = record.position().abs_diff(record.mate_position()) as usize;
        let size = self.circle().map(<[u8]>::len);
        let apart = size.map_or(apart, |size| (apart % size).min(size - apart % size));
        let second = record.is(flag::LAST);
        if record.is(flag::MATE_UNMAPPED)
            || record.mate_contig() != record.contig()
            || record.is(flag::REVERSE) == record.is(flag::MATE_REVERSE)
            || apart > MAX_TEMPLATE
        {
            return Part::Alone { second };
        }
        Part::Mate { second }
    }
}

/// How many cells have a base in both, and how many of those differ.
fn compare(bases: &[u8], template: &[u8]) -> [u32; 2] {
    lanes::count([bases, template], |[base, template]| {
        let both = (base | template).simd_lt(u8x16::splat(N));
        [both, both & !base.simd_eq(template)]
    })
}
