//! The alignment matrix of the published methods: a column for each site and each inserted base.
//!
//! A column's true symbol is a base or a gap, and a cell shows one of those or `N`. A molecule
//! that spans an insertion without having it shows gaps there.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::alignments::{self, Molecule};
use crate::base_errors::Observation;
use crate::consensus::{Calls, Track};
use crate::deamination::INTERIOR;
use crate::dna::{self, N};
use crate::indels::{Indel, IndelCall};
use crate::statistics::posterior::{Likeliest, add, normalised};
use crate::{Monitor, Result};

/// The true symbols are the bases and the gap. `UNREAD` is only ever shown.
pub const GAP: u8 = 4;
pub const UNREAD: u8 = 5;
pub const TRUE: usize = 5;
pub const SHOWN: usize = 6;

/// One value for each true symbol.
pub type Symbols = [f64; TRUE];
/// Blanks what a method does not look at.
pub type Kept = fn(Cell) -> Cell;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cell {
    pub symbol: u8,
    /// A gap has that of the base before it.
    pub quality: u8,
    pub mapping_quality: u8,
    pub zone: u8,
    pub reverse: bool,
}

impl Cell {
    pub fn without_place(self) -> Self {
        Self {
            zone: 0,
            reverse: false,
            ..self
        }
    }

    pub fn by_strand(self) -> Self {
        Self {
            symbol: self.symbol,
            reverse: self.reverse,
            ..Self::default()
        }
    }

    /// Only a base has a quality.
    pub fn by_quality(self) -> Self {
        Self {
            quality: if self.symbol < GAP { self.quality } else { 0 },
            ..self.without_place()
        }
    }

    /// The probability that the base was called rightly and the read mapped rightly.
    pub fn reliability(self) -> f64 {
        (1.0 - dna::error_probability(self.quality))
            * (1.0 - dna::error_probability(self.mapping_quality))
    }
}

#[derive(Clone, Copy)]
pub struct Place {
    track: u32,
    /// An inserted column lies before this site.
    site: u32,
    inserted: bool,
    /// The guide's symbol: `GAP` at an insertion, `UNREAD` where it has none.
    pub guide: u8,
}

/// Only the covered columns, in order.
#[derive(Default)]
pub struct Matrix {
    /// The distinct cells, so that a method works out each one's probabilities once.
    pub classes: Vec<Cell>,
    pub places: Vec<Place>,
    /// Of each base in the guides.
    pub composition: [f64; 4],
    cells: Vec<u32>,
    ends: Vec<usize>,
    numbers: FxHashMap<Cell, u32>,
}

impl Matrix {
    pub fn new(tracks: &[&Track], kept: Kept, monitor: &Monitor) -> Result<Self> {
        let mut matrix = Self::default();
        let mut bases = [1.0; 5];
        for (number, track) in tracks.iter().enumerate() {
            (track.guide.iter()).for_each(|&base| bases[base as usize] += 1.0);
            matrix.add_track(number as u32, track, kept, monitor)?;
        }
        let known: f64 = bases[..4].iter().sum();
        matrix.composition = std::array::from_fn(|base| bases[base] / known);
        Ok(matrix)
    }

    #[cfg(test)]
    pub fn of_columns(columns: &[(u8, Vec<Cell>)]) -> Self {
        let mut matrix = Self {
            composition: [0.25; 4],
            ..Self::default()
        };
        for (site, (guide, cells)) in columns.iter().enumerate() {
            let place = Place {
                track: 0,
                site: site as u32,
                inserted: false,
                guide: *guide,
            };
            matrix.push(place, cells.iter().copied());
        }
        matrix
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// The numbers of its cells' classes.
    #[inline]
    pub fn column(&self, number: usize) -> &[u32] {
        let start = number.checked_sub(1).map_or(0, |last| self.ends[last]);
        &self.cells[start..self.ends[number]]
    }

    /// The sum over a column of a value by class.
    #[inline]
    pub fn sum(&self, column: usize, values: &[Symbols]) -> Symbols {
        let classes = self.column(column).iter();
        classes.fold([0.0; TRUE], |sums, &class| {
            add(sums, &values[class as usize])
        })
    }

    /// For [`sum`](Self::sum): each class gives its weight to the symbol that it shows.
    pub fn votes(&self, weight: impl Fn(Cell) -> f64) -> Vec<Symbols> {
        let vote = |&cell: &Cell| {
            std::array::from_fn(|symbol| {
                (symbol == cell.symbol as usize) as u8 as f64 * weight(cell)
            })
        };
        self.classes.iter().map(vote).collect()
    }

    /// The initial estimate (thesis, section 6.4.1): each column's symbol with the most reliable
    /// votes.
    pub fn initial_estimate(&self) -> Vec<u8> {
        let votes = self.votes(Cell::reliability);
        (0..self.len())
            .map(|column| self.likeliest(column, &self.sum(column, &votes)).symbol)
            .collect()
    }

    /// A gap is called only where a read shows one. With few true gaps to learn from, the models
    /// would use that symbol for any column whose reads disagree, and delete it.
    pub fn likeliest(&self, column: usize, posterior: &Symbols) -> Likeliest {
        let mut probabilities = posterior.map(|probability| probability.max(f64::MIN_POSITIVE));
        let is_gap = |&class: &u32| self.classes[class as usize].symbol == GAP;
        if self.places[column].guide != GAP && !self.column(column).iter().any(is_gap) {
            probabilities[GAP as usize] = 0.0;
        }
        Likeliest::of(&normalised(probabilities), self.places[column].guide)
    }

    /// Put the decisions on one track's columns in place of the default method's.
    pub fn overrule(&self, decisions: &[Likeliest], track: u32, calls: &mut Calls) {
        // An insertion that was not called adds its error to the next site.
        let mut carried_error = 0.0f64;
        let first = |track| self.places.partition_point(|place| place.track < track);
        for column in first(track)..first(track + 1) {
            let (place, decision) = (self.places[column], &decisions[column]);
            let position = place.site as usize;
            let site = &mut calls.sites[position];
            match (place.inserted, decision.symbol == GAP) {
                (true, true) => carried_error = carried_error.max(decision.error),
                (false, false) => {
                    if site.depth() > 0 {
                        site.base = decision.symbol;
                        (site.error, site.entropy) =
                            (decision.error as f32, decision.entropy as f32);
                    }
                    site.add_error(std::mem::take(&mut carried_error));
                }
                _ => {
                    let depth = self.column(column).len();
                    extend_indel(&mut calls.indels, position, decision, depth);
                    carried_error = 0.0;
                }
            }
        }
    }

    fn push(&mut self, place: Place, cells: impl Iterator<Item = Cell>) {
        for cell in cells {
            let number = *self.numbers.entry(cell).or_insert_with(|| {
                self.classes.push(cell);
                self.classes.len() as u32 - 1
            });
            self.cells.push(number);
        }
        self.ends.push(self.cells.len());
        self.places.push(place);
    }

    fn add_track(
        &mut self,
        number: u32,
        track: &Track,
        kept: Kept,
        monitor: &Monitor,
    ) -> Result<()> {
        let size = track.guide.len();
        let mut widths: FxHashMap<usize, usize> = FxHashMap::default();
        for molecule in track.molecules.iter() {
            for run in molecule.insertions.chunk_by(|a, b| a.offset == b.offset) {
                let site = (molecule.start() + run[0].offset as usize) % size;
                let width = widths.entry(site).or_default();
                *width = run.len().max(*width);
            }
        }
        // Columns that later molecules may still reach, by site and then rank within an insertion.
        let mut open: BTreeMap<(usize, usize), Vec<Cell>> = BTreeMap::new();
        let mut close_before = |open: &mut BTreeMap<(usize, usize), Vec<Cell>>, end: usize| {
            while let Some(entry) = open.first_entry().filter(|entry| entry.key().0 < end) {
                let ((site, rank), cells) = entry.remove_entry();
                let inserted = rank != OWN_COLUMN;
                let place = Place {
                    track: number,
                    site: site as u32,
                    inserted,
                    guide: if inserted {
                        GAP
                    } else {
                        symbol_of(track.guide[site])
                    },
                };
                self.push(place, cells.into_iter().map(kept));
            }
        };
        let wraps = |molecule: &Molecule| molecule.start() + molecule.bases.len() > size;
        for molecule in track.molecules.iter().filter(wraps) {
            lay_out(&molecule, size, &widths, &mut open);
        }
        for molecule in track.molecules.iter().filter(|molecule| !wraps(molecule)) {
            monitor.check()?;
            close_before(&mut open, molecule.start());
            lay_out(&molecule, size, &widths, &mut open);
        }
        close_before(&mut open, size);
        Ok(())
    }
}

/// Ranks a site's own column after those inserted before it.
const OWN_COLUMN: usize = usize::MAX;

fn symbol_of(base: u8) -> u8 {
    match base {
        N => UNREAD,
        alignments::GAP => GAP,
        _ => base,
    }
}

fn lay_out(
    molecule: &Molecule,
    size: usize,
    widths: &FxHashMap<usize, usize>,
    columns: &mut BTreeMap<(usize, usize), Vec<Cell>>,
) {
    let mut quality = 0;
    for (at, site) in molecule.positions(size).enumerate() {
        let base = molecule.bases[at];
        // Between two mates nothing was read, not even an N.
        if base == N && molecule.qualities[at] == 0 {
            continue;
        }
        let cell = |base, quality| Cell {
            symbol: symbol_of(base),
            quality,
            mapping_quality: molecule.outline.mapping_quality,
            zone: Observation::at(molecule, at).map_or(INTERIOR, Observation::zone) as u8,
            reverse: molecule.outline.reverse,
        };
        let width = widths.get(&site).filter(|_| at > 0).copied().unwrap_or(0);
        let mut inserted = (molecule.insertions.iter()).filter(|base| base.offset as usize == at);
        for rank in 0..width {
            let shown = inserted.next().map_or_else(
                || cell(alignments::GAP, quality),
                |base| cell(base.base, base.quality),
            );
            columns.entry((site, rank)).or_default().push(shown);
        }
        if base != alignments::GAP {
            quality = molecule.qualities[at];
        }
        let own = columns.entry((site, OWN_COLUMN)).or_default();
        own.push(cell(base, quality));
    }
}

/// Neighbouring columns make one indel, which is as sure as the least sure of them.
fn extend_indel(indels: &mut Vec<IndelCall>, position: usize, decision: &Likeliest, depth: usize) {
    let touches = |last: &IndelCall| last.indel.position + last.indel.deleted == position;
    let mut call = indels.pop_if(|last| touches(last)).unwrap_or(IndelCall {
        imputed: false,
        indel: Indel {
            position,
            deleted: 0,
            inserted: Vec::new(),
        },
        error: 0.0,
        base_errors: Vec::new(),
        depth,
    });
    call.error = call.error.max(decision.error);
    if decision.symbol == GAP {
        call.indel.deleted += 1;
    } else {
        call.indel.inserted.push(decision.symbol);
        call.base_errors.push(decision.error);
    }
    indels.push(call);
}
