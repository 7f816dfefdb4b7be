//! One pass over the molecules, counted by library.

use std::ops::ControlFlow;
use std::sync::Mutex;

use crate::alignments::{
    MoleculeBuffer, ReadCounts, References, Selection, Source, read_in_any_order, read_molecules,
};
use crate::base_errors::{Noise, Observation, Table};
use crate::deamination::tally::Tally;
use crate::dna::N;
use crate::{Monitor, Result};

/// Of a library: enough to know a rate of 1% to a tenth of itself.
const MOLECULES_FOR_NOISE: u64 = 100_000;

pub struct Request<'a> {
    pub min_quality: u8,
    /// Stop after about this many molecules in all.
    pub most: Option<u64>,
    /// The contigs that are counted apart from the nuclear ones, in order.
    pub organelles: &'a [u32],
    /// Whether to count every base too, for the model of noise.
    pub learn_noise: bool,
}

#[derive(Default)]
pub struct Library {
    /// Of the nuclear contigs, and of the organelles.
    pub tallies: [Tally; 2],
    pub molecules: [u64; 2],
    bases: Option<Table>,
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
        // Where only the first molecules count, their order does.
        let found = if request.most.is_some() || request.learn_noise {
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
        if request.learn_noise && self.molecules[part] <= MOLECULES_FOR_NOISE {
            let (molecule, bases) = (buffer.view(), self.bases.get_or_insert_default());
            for (cell, &truth) in buffer.template.iter().enumerate() {
                if let Some(seen) = Observation::at(&molecule, cell).filter(|_| truth < N) {
                    bases[seen][truth as usize] += 1.0;
                }
            }
        }
    }
}

impl Survey {
    /// Of one library, or of them all.
    pub fn noise(&self, library: Option<usize>) -> Noise {
        let chosen = self
            .libraries
            .iter()
            .filter(|it| library.is_none_or(|number| it.0 == number));
        let tables = chosen.filter_map(|it| it.1.bases.as_ref());
        Noise::fit(&tables.fold(Table::default(), |sum, one| sum.combine(one, |a, b| a + b)))
    }
}
