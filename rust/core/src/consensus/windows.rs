//! A long contig as a series of short tracks, so that few molecules are in memory at once.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};

use super::Track;
use super::track::past_origin;
use crate::alignments::{
    MOST_DISORDER, Molecule, Molecules, ReadCounts, References, Region, Selection, Source,
    read_molecules,
};
use crate::{Monitor, Result};

const WIDTH: usize = 1 << 15;
/// Neighbours share the molecules this near their border, and so agree on an indel across it.
const MARGIN: usize = 500;
/// Molecules on these first sites of a circle may stand at either end of the file.
const BY_ORIGIN: usize = 2 * MOST_DISORDER;

/// Give `visit` the `sites` of the selection's contig, in order. The file must be indexed.
pub fn read(
    source: &Source,
    selection: &Selection,
    references: References,
    guide: &[u8],
    mut sites: Range<usize>,
    monitor: &Monitor,
    mut visit: impl FnMut(Track) -> ControlFlow<()>,
) -> Result<ReadCounts> {
    if selection.circular && sites.start < BY_ORIGIN {
        let mut molecules = Molecules::default();
        for range in [0..BY_ORIGIN + MARGIN, guide.len() - BY_ORIGIN..usize::MAX] {
            let mut edge = selection.clone();
            edge.region = edge.region.map(|region| Region { range, ..region });
            read_molecules(source, &edge, references, monitor, |buffer| {
                if let Some(rest) = past_origin(buffer, guide.len()) {
                    molecules.push(rest.view());
                } else if buffer.view().start() < BY_ORIGIN + MARGIN {
                    molecules.push(buffer.view());
                }
                ControlFlow::Continue(())
            })?;
        }
        molecules.sort();
        let own = sites.start..sites.end.min(BY_ORIGIN);
        sites.start = own.end;
        if visit(Track::new(molecules, guide, own, false)).is_break() {
            return Ok(ReadCounts::default());
        }
    }
    let mut windows = Windows {
        guide,
        left: sites,
        open: VecDeque::new(),
        visit,
    };
    let counts = read_molecules(source, selection, references, monitor, |molecule| {
        windows.add(molecule.view())
    })?;
    let _ = windows.close_before(usize::MAX);
    Ok(counts)
}

struct Windows<'a, V> {
    guide: &'a [u8],
    /// The sites that are not yet given.
    left: Range<usize>,
    open: VecDeque<Molecules>,
    visit: V,
}

impl<V: FnMut(Track) -> ControlFlow<()>> Windows<'_, V> {
    fn add(&mut self, molecule: Molecule) -> ControlFlow<()> {
        let (start, end) = (molecule.start(), molecule.start() + molecule.bases.len());
        if end <= self.guide.len() {
            self.close_before(start.saturating_sub(WIDTH + MARGIN + MOST_DISORDER))?;
        }
        if end + MARGIN > self.left.start && start < self.left.end + MARGIN {
            let window = |site: usize| site.saturating_sub(self.left.start) / WIDTH;
            for number in window(start.saturating_sub(MARGIN))..=window(end + MARGIN) {
                if number >= self.open.len() {
                    self.open.resize_with(number + 1, Molecules::default);
                }
                self.open[number].push(molecule);
            }
        }
        ControlFlow::Continue(())
    }

    fn close_before(&mut self, site: usize) -> ControlFlow<()> {
        while self.left.start < site.min(self.left.end) {
            let own = self.left.start..self.left.end.min(self.left.start + WIDTH);
            let mut molecules = self.open.pop_front().unwrap_or_default();
            molecules.sort();
            self.left.start = own.end;
            if (self.visit)(Track::new(molecules, self.guide, own, false)).is_break() {
                self.left.start = self.left.end;
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    }
}
