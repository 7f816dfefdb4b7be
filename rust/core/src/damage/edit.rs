//! Rescales or masks the bases that deamination can have made: a T, or an A, on the molecule's
//! strand. What they were is kept as [`originals`].

use super::sorted::{Sorted, Target, Written};
use crate::alignments::originals::{self, Original};
use crate::alignments::{Filters, Placed, References, Selection, Source, map_records};
use crate::deamination::{DEAMINATIONS, Deamination, ZONES, zone};
use crate::dna::{self, MAX_QUALITY, N};
use crate::io::bam::{Record, tags};
use crate::{Monitor, Result};

const OLD_QUALITIES: &[u8; 2] = b"OQ";
const QUALITIES: usize = MAX_QUALITY as usize + 1;

pub enum Edit {
    /// The new quality by kind, zone and the old one, where the reference has another base.
    Rescale(Box<[[[u8; QUALITIES]; ZONES]; 2]>),
    /// How many bases, by end and kind, whatever the reference has.
    Mask([[usize; 2]; 2]),
}

impl Edit {
    /// A base is then wrong if it was misread or deaminated.
    pub fn rescale(rates: &Deamination) -> Self {
        let lowered = |rate: f64, quality: usize| {
            let right = (1.0 - rate) * (1.0 - dna::error_probability(quality as u8));
            ((-10.0 * (1.0 - right).log10()).round() as u8).min(quality as u8)
        };
        let by_zone = |rate| std::array::from_fn(|quality| lowered(rate, quality));
        Self::Rescale(Box::new(rates.map(|rates| rates.map(by_zone))))
    }

    /// Each base that changes, as it is stored and with its new quality.
    fn changes(&self, record: Record, read: &Placed, codes: &[u8], out: &mut Vec<(Original, u8)>) {
        let products = DEAMINATIONS.map(|(_, to)| if read.reverse { 3 - to } else { to } as u8);
        let bases = codes.iter().zip(record.qualities()).zip(&read.template);
        for (offset, ((&code, &quality), &template)) in bases.enumerate() {
            let base = if code == Record::AS_REFERENCE {
                template.unwrap_or(N)
            } else {
                code
            };
            let is_as_mapped = template.is_none_or(|it| it == base);
            if is_as_mapped && matches!(self, Self::Rescale(_)) {
                continue;
            }
            let Some(kind) = products.iter().position(|&it| it == base) else {
                continue;
            };
            let from = |side: usize, inside| read.beyond[side].map_or(usize::MAX, |it| it + inside);
            let (left, right) = (from(0, offset), from(1, codes.len() - 1 - offset));
            let ends = if read.reverse {
                [right, left]
            } else {
                [left, right]
            };
            let new = match self {
                Self::Rescale(table) => {
                    let lowered = table[kind][zone(ends)].get(quality as usize);
                    lowered.copied().filter(|&new| new < quality)
                }
                Self::Mask(reach) => (0..2).any(|end| ends[end] < reach[end][kind]).then_some(0),
            };
            out.extend(new.map(|new| {
                (
                    Original {
                        offset,
                        base,
                        quality,
                    },
                    new,
                )
            }));
        }
    }
}

#[derive(Default)]
struct Edited {
    records: Vec<u8>,
    written: Written,
    codes: Vec<u8>,
    changes: Vec<(Original, u8)>,
    fields: Vec<u8>,
}

impl Edited {
    fn add(&mut self, record: Record, read: &Placed, edit: &Edit) {
        let Self {
            records,
            written,
            codes,
            changes,
            fields,
        } = self;
        codes.clear();
        changes.clear();
        fields.clear();
        record.codes(codes);
        edit.changes(record, read, codes, changes);
        let (masks, qualities) = (matches!(edit, Edit::Mask(_)), record.qualities());
        tags::copy_except(record.tags(), &[originals::TAG], fields);
        let has_old = tags::find(fields, OLD_QUALITIES).is_some();
        if !(masks || has_old || qualities[0] == Record::NO_QUALITY) {
            fields.extend(OLD_QUALITIES.iter().chain(b"Z"));
            fields.extend(qualities.iter().map(|it| it.min(&MAX_QUALITY) + b'!'));
            fields.push(0);
        }
        // Those of an earlier edit come last, and so are the ones that are restored.
        let all: Vec<_> = changes
            .iter()
            .map(|it| it.0)
            .chain(originals::of(record))
            .collect();
        if !all.is_empty() {
            originals::push_tag(fields, codes.len(), &all);
        }
        let start = records.len();
        record.copy_with(record.flag(), fields, records);
        for &(original, quality) in &*changes {
            Record::overwrite(&mut records[start..], original.offset, quality, masks);
        }
        written.changed_bases += changes.len() as u64;
    }
}

/// Every record is written, and the primary alignments are edited. `edits` are by library.
pub fn write_edited(
    source: &Source,
    selection: &Selection,
    references: References,
    edits: &[Edit],
    target: &Target,
    monitor: &Monitor,
) -> Result<Written> {
    let filters = Filters {
        keep_duplicates: true,
        ..Filters::default()
    };
    let selection = Selection {
        filters,
        ..selection.clone()
    };
    let mut sorted = Sorted::create(source, target, source.is_indexed())?;
    let mut written = Written::default();
    let work = |record: Record, read: Option<&Placed>, edited: &mut Edited| {
        edited.written.records += 1;
        match read {
            Some(read) => edited.add(record, read, &edits[read.library as usize]),
            None => edited.records.extend_from_slice(record.bytes()),
        }
    };
    map_records(source, &selection, references, monitor, work, |edited| {
        written.records += edited.written.records;
        written.changed_bases += edited.written.changed_bases;
        sorted.write(&edited.records, monitor)
    })?;
    sorted.finish(monitor).map(|()| written)
}
