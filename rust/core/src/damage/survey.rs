//! One pass over the molecules, counted by library.

use std::ops::ControlFlow;
use std::sync::Mutex;

use super::sample::Strata;
use crate::alignments::{
    MoleculeBuffer, OPEN_END, ReadCounts, References, Selection, Source, read_in_any_order,
    read_molecules,
};
use crate::deamination::cpg_tally::CpgTally;
use crate::deamination::tally::Tally;
use crate::{Monitor, Result};

pub struct Request<'a> {
    pub min_quality: u8,
    /// Stop after about this many molecules in all.
    pub most: Option<u64>,
    /// The contigs that are counted apart from the nuclear ones, in order.
    pub organelles: &'a [u32],
}

#[derive(Default)]
pub struct Library {
    /// Of the nuclear contigs, and of the organelles.
    pub tallies: [Tally; 2],
    pub molecules: [u64; 2],
    pub at_cpg: [CpgTally; 2],
    pub strata: [Strata; 2],
    /// The molecules with an end that is clipped, and could not be compared with the reference.
    pub clipped: u64,
}

/// By number; `None` where no molecule was met.
type Libraries = Vec<Option<Box<Library>>>;

/// One thread's, on cache lines of its own.
#[repr(align(128))]
struct Part(Mutex<Libraries>);

pub struct Survey {
    /// Each library's counts are the sum of its parts.
    pub libraries: Vec<(usize, Box<Library>)>,
    /// Of each selection.
    pub counts: Vec<ReadCounts>,
}

pub fn survey(
    source: &Source,
    selections: &[Selection],
    references: References,
    request: &Request,
    monitor: &Monitor,
) -> Result<Survey> {
    const SOUND: &str = "never held in a panic";
    let part = |_| {
        Part(Mutex::new(
            source.libraries().iter().map(|_| None).collect(),
        ))
    };
    let parts: Vec<Part> = (0..rayon::current_num_threads()).map(part).collect();
    let add = |part: usize, molecule: &MoleculeBuffer| {
        let library = &mut parts[part].0.lock().expect(SOUND)[molecule.outline.library as usize];
        library
            .get_or_insert_with(Library::boxed)
            .add(molecule, request);
    };
    let (mut left, mut counts) = (request.most.unwrap_or(u64::MAX), Vec::new());
    for selection in selections {
        let selection = &with_clipped_bases(selection);
        // Where only the first molecules count, their order does.
        let found = if request.most.is_some() {
            read_molecules(source, selection, references, monitor, |molecule| {
                add(0, molecule);
                left = left.saturating_sub(1);
                if left > 0 {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })
        } else {
            let visit = |molecule: &_| add(rayon::current_thread_index().unwrap_or(0), molecule);
            read_in_any_order(source, selection, references, monitor, &visit)
        };
        counts.push(found?);
        if left == 0 {
            break;
        }
    }
    let numbered = parts
        .into_iter()
        .flat_map(|part| part.0.into_inner().expect(SOUND).into_iter().enumerate());
    let libraries = numbered
        .filter_map(|(number, found)| Some((number, found?)))
        .collect();
    Ok(Survey { libraries, counts })
}

/// An aligner clips the ends that are damaged most.
pub(super) fn with_clipped_bases(selection: &Selection) -> Selection {
    let mut selection = selection.clone();
    selection.filters.keep_clipped_bases = true;
    selection
}

impl Library {
    /// Out of line, or each molecule would pay for a stack frame of this size.
    #[inline(never)]
    fn boxed() -> Box<Self> {
        Box::default()
    }

    fn add(&mut self, buffer: &MoleculeBuffer, request: &Request) {
        let part = request
            .organelles
            .binary_search(&buffer.outline.contig)
            .is_ok() as usize;
        self.tallies[part].add(buffer.view(), &buffer.template, request.min_quality);
        self.molecules[part] += 1;
        self.at_cpg[part].add(buffer.view(), &buffer.template, request.min_quality);
        self.strata[part].add(buffer, request.min_quality);
        let clips = [buffer.outline.before, buffer.outline.after];
        self.clipped += clips.iter().any(|clip| (1..OPEN_END).contains(clip)) as u64;
    }
}
