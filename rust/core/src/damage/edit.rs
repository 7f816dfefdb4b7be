//! Rescales or masks the bases that deamination can have made: a T, or an A, on the molecule's
//! strand. What they were is kept as [`originals`].

use super::sorted::{Sorted, Target, Written};
use crate::alignments::originals::{self, Original};
use crate::alignments::{Filters, Placed, References, Selection, Source, map_records};
use crate::deamination::{DEAMINATIONS, Deamination, END_ZONES, INTERIOR, ZONES, zone};
use crate::dna::{self, C, G, MAX_QUALITY, N, T};
use crate::io::bam::differences::{Differences, reference_under};
use crate::io::bam::{Record, tags};
use crate::{Monitor, Result};

const OLD_QUALITIES: &[u8; 2] = b"OQ";
const QUALITIES: usize = MAX_QUALITY as usize + 1;
/// What an end adds to the interior's rate is left if it is under the first, and counts from the
/// second. In between it counts if it doubles the rate.
const END_DAMAGE: [f64; 2] = [0.001, 0.01];

/// Each table is first by context: outside CpG, and in it.
pub enum Edit {
    /// The new quality by kind, zone and the old one, where the reference has another base.
    Rescale(Box<[[[[u8; QUALITIES]; ZONES]; 2]; 2]>),
    /// How many bases, by end and kind, whatever the reference has.
    Mask([[[usize; 2]; 2]; 2]),
}

impl Edit {
    /// A base is then wrong if it was misread, or deaminated for being near an end. The interior's
    /// own rate is left out: it would put every T and A under a genotyper's filter.
    pub fn rescale(rates: &[Deamination; 2]) -> Self {
        let lowered = |rate: f64, interior: f64, quality: u8| {
            let added = rate - interior;
            if added < interior.clamp(END_DAMAGE[0], END_DAMAGE[1]) {
                return quality;
            }
            let right = (1.0 - added) * (1.0 - dna::error_probability(quality));
            ((-10.0 * (1.0 - right).log10()).round() as u8).min(quality)
        };
        let by_zone = |rates: [f64; ZONES]| {
            std::array::from_fn(|zone| {
                // In a double-stranded library the interior's rate differs between its two sides.
                let innermost = (zone / END_ZONES * END_ZONES + END_ZONES - 1).min(INTERIOR);
                std::array::from_fn(|old| lowered(rates[zone], rates[innermost], old as u8))
            })
        };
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
            // Whether the base that this one came from was in a CpG, if the read shows that.
            let (beside, partner) = match base {
                T => (offset + 1, G),
                _ => (offset.wrapping_sub(1), C),
            };
            let beside = read.template.get(beside).copied().flatten();
            let is_cpg = beside.map(|it| it == partner);
            let new = match self {
                Self::Rescale(table) => {
                    let lowered = table[is_cpg.unwrap_or(false) as usize][kind][zone(ends)]
                        .get(quality as usize);
                    lowered.copied().filter(|&new| new < quality)
                }
                Self::Mask(reach) => {
                    let reach = reach[is_cpg.unwrap_or(true) as usize];
                    (0..2).any(|end| ends[end] < reach[end][kind]).then_some(0)
                }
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

/// The `NM` and `MD` tags that the record has, as they are once its `changes` are `N`.
fn push_differences(record: Record, read: &Placed, changes: &[(Original, u8)], out: &mut Vec<u8>) {
    let tag = |name| tags::find(record.tags(), name);
    let (cigar, mut letters) = (Vec::from_iter(record.cigar()), Vec::new());
    record.letters(&mut letters);
    for (letter, &known) in letters.iter_mut().zip(&read.template) {
        if *letter == b'=' {
            *letter = dna::LETTERS[known.unwrap_or(N) as usize];
        }
    }
    let md = tag(b"MD").and_then(|tag| tag.text());
    if let Some(reference) = md.and_then(|md| reference_under(&cigar, &letters, md)) {
        (changes.iter()).for_each(|(original, _)| letters[original.offset] = b'N');
        Differences::between(&cigar, &letters, &reference).push_tags(out);
    } else if let Some(edits) = tag(b"NM").and_then(|tag| tag.integer()) {
        let matched = |(it, _): &&(Original, u8)| read.template[it.offset] == Some(it.base);
        let edits = edits + changes.iter().filter(matched).count() as i64;
        tags::push_integer(out, b"NM", edits as i32);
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
        if masks && !changes.is_empty() {
            tags::copy_except(record.tags(), &[originals::TAG, b"MD", b"NM"], fields);
            push_differences(record, read, changes, fields);
        } else {
            tags::copy_except(record.tags(), &[originals::TAG], fields);
        }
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
