//! From records to molecules, in the file's order: the joining of mates, and the count of what was
//! left. The pool's other threads meanwhile unpack and decode the next batch.

use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::batch::{BatchDecoder, Decoded, DecodedBatch, Outcome, Part, Visitor};
use super::filters::Rejection;
use super::pairs::{MAX_TEMPLATE, has_unflagged_mates, join};
use super::{MoleculeBuffer, OPEN_END, Outline, References, Selection, Source};
use crate::io::bam::mates::{may_have_unflagged_mate, template_key};
use crate::io::bam::{Record, flag};
use crate::io::reads::Name;
use crate::{Monitor, Result};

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
    read(source, selection, references, monitor, None, visit)
}

/// Visit each molecule, on all threads and in any order. Most are then never moved between cores.
pub fn read_in_any_order(
    source: &Source,
    selection: &Selection,
    references: References,
    monitor: &Monitor,
    visit: Visitor,
) -> Result<ReadCounts> {
    read(
        source,
        selection,
        references,
        monitor,
        Some(visit),
        |molecule| {
            visit(molecule);
            ControlFlow::Continue(())
        },
    )
}

fn read(
    source: &Source,
    selection: &Selection,
    references: References,
    monitor: &Monitor,
    at_once: Option<Visitor>,
    visit: impl FnMut(&MoleculeBuffer) -> ControlFlow<()>,
) -> Result<ReadCounts> {
    // Such mates are found by their records' names, and so must all come this way.
    let unflagged_mates = has_unflagged_mates(source, selection.region.as_ref(), monitor)?;
    let decoded = Selection {
        with_records: selection.with_records || unflagged_mates,
        ..selection.clone()
    };
    let mut decoder = BatchDecoder::new(source, &decoded, references, monitor)?;
    decoder.at_once = at_once.filter(|_| !unflagged_mates);
    let mut reader = Reader {
        unflagged_mates,
        with_records: selection.with_records,
        visit,
        counts: ReadCounts::default(),
        waiting: FxHashMap::default(),
        sorted: source.is_indexed(),
        released_at: (0, 0),
        over_origin: FxHashSet::default(),
    };
    let (mut current, mut next) = (DecodedBatch::default(), DecodedBatch::default());
    let mut more = Ok(true);
    loop {
        let mut after = Ok(false);
        let flow = rayon::in_place_scope(|scope| {
            if matches!(more, Ok(true)) {
                scope.spawn(|_| after = decoder.next(&mut next, monitor));
            }
            reader.take_all(current.records())
        })?;
        // A failure in what was read ahead counts only once the reading gets there.
        if flow.is_break() || !more? {
            break;
        }
        std::mem::swap(&mut current, &mut next);
        more = after;
    }
    let _ = reader.release(|_| true);
    Ok(reader.counts)
}

fn touch(Decoded { outcome, molecule }: &Decoded) -> u8 {
    if matches!(outcome, Outcome::Used(used) if matches!(used.part, Part::Visited)) {
        return 0;
    }
    let ends = |cells: &[u8]| cells.first().zip(cells.last()).map_or(0, |(a, b)| a ^ b);
    ends(&molecule.bases) ^ ends(&molecule.qualities)
}

struct Mate {
    molecule: MoleculeBuffer,
    second: bool,
    /// Whether it shows both ends, should no mate come.
    is_whole: bool,
    /// Whether its flag says that it has a mate.
    is_flagged: bool,
}

struct Reader<V> {
    visit: V,
    counts: ReadCounts,
    waiting: FxHashMap<u64, Mate>,
    sorted: bool,
    unflagged_mates: bool,
    with_records: bool,
    /// The contig and the stretch of it at which lone mates were last looked for.
    released_at: (u32, usize),
    /// Some tools write a read over the origin as two primary records.
    over_origin: FxHashSet<((Vec<u8>, u16), u32)>,
}

impl<V: FnMut(&MoleculeBuffer) -> ControlFlow<()>> Reader<V> {
    fn take_all(&mut self, records: &mut [Decoded]) -> Result<ControlFlow<()>> {
        for some in records.chunks_mut(32) {
            // Another core wrote them. A tight loop lets their cache misses overlap.
            std::hint::black_box(some.iter().fold(0, |all, it| all ^ touch(it)));
            for record in some {
                if self.take(record)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn take(&mut self, Decoded { outcome, molecule }: &mut Decoded) -> Result<ControlFlow<()>> {
        self.counts.records += 1;
        let used = match std::mem::replace(outcome, Outcome::Rejected(Rejection::Unmapped)) {
            Outcome::Used(used) => used,
            Outcome::Rejected(rejection) => return Ok(self.reject(rejection)),
            Outcome::Malformed(cause) => return Err(*cause),
        };
        if let Some(read) = used.over_origin
            && !self.over_origin.insert((*read, molecule.outline.start))
        {
            return Ok(self.reject(Rejection::Secondary));
        }
        let is_here = !matches!(used.part, Part::Visited);
        if self.sorted && is_here && self.release_passed(molecule, used.circle).is_break() {
            return Ok(ControlFlow::Break(()));
        }
        self.counts.used += 1;
        self.counts.without_template += used.without_template as u64;
        self.counts.misfit += used.misfit as u64;
        self.counts.without_qualities += used.without_qualities as u64;
        if self.unflagged_mates {
            let record = Record::from_checked(&molecule.records);
            let library = molecule.outline.library as usize;
            let key = may_have_unflagged_mate(record).then(|| template_key(record, library));
            let second = record.is(flag::LAST)
                || Name::of(record.name()).mate > Some(1)
                || matches!(used.part, Part::Alone { second: true });
            if !self.with_records {
                molecule.records.clear();
            }
            if let Some(key) = key {
                let mate = Mate {
                    molecule: std::mem::take(molecule),
                    second,
                    is_whole: matches!(used.part, Part::Whole),
                    is_flagged: false,
                };
                return Ok(self.take_mate(key, mate, used.circle));
            }
        }
        Ok(match used.part {
            Part::Whole => self.emit(molecule),
            Part::Visited => {
                self.counts.molecules += 1;
                ControlFlow::Continue(())
            }
            Part::Alone { second } => self.emit_alone(molecule, second),
            Part::Mate { second } => {
                let mate = Mate {
                    molecule: std::mem::take(molecule),
                    second,
                    is_whole: false,
                    is_flagged: true,
                };
                self.take_mate(mate.molecule.outline.key, mate, used.circle)
            }
        })
    }

    /// In a sorted file, a mate that `here` has left far behind will not meet its partner.
    fn release_passed(&mut self, here: &MoleculeBuffer, circle: Option<usize>) -> ControlFlow<()> {
        let (contig, start) = (here.outline.contig, here.outline.start as usize);
        let place = (contig, start / MAX_TEMPLATE);
        // A read over the origin may stand at the file's start, and a mate by it at the file's end.
        if place <= self.released_at || circle.is_some_and(|size| start + here.bases.len() > size) {
            return ControlFlow::Continue(());
        }
        self.released_at = place;
        let first = circle.map_or(0, |_| 3 * MAX_TEMPLATE);
        let passed = first..start.saturating_sub(2 * MAX_TEMPLATE);
        self.release(|mate| mate.contig != contig || passed.contains(&(mate.start as usize)))
    }

    fn release(&mut self, is_alone: impl Fn(&Outline) -> bool) -> ControlFlow<()> {
        let alone = (self.waiting).extract_if(|_, mate| is_alone(&mate.molecule.outline));
        let mut alone: Vec<_> = alone.map(|(_, mate)| mate).collect();
        alone.sort_by_key(|mate| (mate.molecule.outline.start, mate.molecule.outline.key));
        alone
            .into_iter()
            .try_for_each(|mate| self.emit_unjoined(mate))
    }

    fn reject(&mut self, rejection: Rejection) -> ControlFlow<()> {
        *match rejection {
            Rejection::Unmapped => &mut self.counts.unmapped,
            Rejection::Secondary => &mut self.counts.secondary,
            Rejection::Failed => &mut self.counts.failed,
            Rejection::Duplicate => &mut self.counts.duplicate,
            Rejection::LowMappingQuality => &mut self.counts.low_mapping_quality,
            Rejection::WrongLength => &mut self.counts.wrong_length,
        } += 1;
        ControlFlow::Continue(())
    }

    fn take_mate(&mut self, key: u64, mut this: Mate, circle: Option<usize>) -> ControlFlow<()> {
        let Some(mut other) = self.waiting.remove(&key) else {
            self.waiting.insert(key, this);
            return ControlFlow::Continue(());
        };
        if this.molecule.outline.reverse {
            std::mem::swap(&mut this, &mut other);
        }
        let (mut left, right) = (this, other);
        let mut shift =
            right.molecule.outline.start as isize - left.molecule.outline.start as isize;
        if let Some(size) = circle.map(|size| size as isize) {
            shift = (shift + size / 2).rem_euclid(size) - size / 2;
        }
        let cells = shift + right.molecule.bases.len() as isize;
        if !left.is_flagged && left.molecule.outline.reverse == right.molecule.outline.reverse {
            if shift == 0 && left.molecule.bases == right.molecule.bases {
                // One read was given twice.
                self.counts.used -= 1;
                self.counts.duplicate += 1;
                return self.emit_unjoined(if left.second { right } else { left });
            }
        } else if (1..=MAX_TEMPLATE as isize).contains(&cells)
            && (left.second != right.second || !left.is_flagged)
        {
            join(&mut left.molecule, &right.molecule, shift);
            // Where nothing tells which mate was first, neither strand is favoured.
            let is_told = left.second != right.second;
            left.molecule.outline.reverse = if is_told {
                left.second
            } else {
                key.count_ones() % 2 == 1
            };
            return self.emit(&left.molecule);
        }
        let _ = self.emit_unjoined(left);
        self.emit_unjoined(right)
    }

    fn emit_unjoined(&mut self, mut mate: Mate) -> ControlFlow<()> {
        match mate.is_whole {
            true => self.emit(&mate.molecule),
            false => self.emit_alone(&mut mate.molecule, mate.second),
        }
    }

    /// A read that stops short of its molecule's end.
    fn emit_alone(&mut self, molecule: &mut MoleculeBuffer, second: bool) -> ControlFlow<()> {
        let outline = &mut molecule.outline;
        *(if outline.reverse {
            &mut outline.before
        } else {
            &mut outline.after
        }) = OPEN_END;
        outline.reverse ^= second;
        self.emit(molecule)
    }

    fn emit(&mut self, molecule: &MoleculeBuffer) -> ControlFlow<()> {
        self.counts.molecules += 1;
        (self.visit)(molecule)
    }
}
