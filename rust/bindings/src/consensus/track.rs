//! A stretch of a contig with its molecules, and what is called on it.

use std::ops::ControlFlow;

use adnars_core::consensus::{self as core, SiteCall, StudyPrior, human, windows};
use adnars_core::{dna, indels};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::model::{Divergence, IndelRates, Noise};
use super::population::{BySite, by_site};
use crate::alignments::{Counts, Molecules, Selection, Source};
use crate::arrays::Array;
use crate::job;

#[pyclass]
pub struct Track(core::Track);

pub fn cores<'a>(tracks: &'a [PyRef<'_, Track>]) -> Vec<&'a core::Track> {
    tracks.iter().map(|track| &track.0).collect()
}

#[pymethods]
impl Track {
    #[new]
    fn new(
        molecules: &mut Molecules,
        guide: PyReadonlyArray1<'_, u8>,
        own: (usize, usize),
        circular: bool,
    ) -> PyResult<Self> {
        let store = std::mem::take(&mut molecules.store);
        let own = own.0..own.1;
        Ok(Self(core::Track::new(
            store,
            guide.as_slice()?,
            own,
            circular,
        )))
    }

    #[getter]
    fn offset(&self) -> usize {
        self.0.offset
    }

    #[getter]
    fn own(&self) -> (usize, usize) {
        (self.0.own.start, self.0.own.end)
    }

    #[getter]
    fn cells(&self) -> usize {
        self.0.molecules.cells()
    }

    #[getter]
    fn same_end_pairs(&self) -> (usize, usize) {
        self.0.molecules.same_end_pairs()
    }

    fn covered_sites(&self, py: Python<'_>) -> usize {
        py.detach(|| self.0.covered_sites())
    }

    fn follow(&mut self, guide: PyReadonlyArray1<'_, u8>) -> PyResult<()> {
        let sites = self.0.offset..self.0.offset + self.0.guide.len();
        self.0.guide.copy_from_slice(&guide.as_slice()?[sites]);
        Ok(())
    }

    fn inform(&mut self, bases: BySite, indels: Vec<(Allele, f64)>) -> PyResult<()> {
        let indels = indels.into_iter().map(|(one, chance)| (one.core(), chance));
        self.0.study = Some(StudyPrior {
            bases: by_site(&bases)?.to_vec(),
            indels: indels.collect(),
        });
        Ok(())
    }

    fn human_odds(
        &self,
        py: Python<'_>,
        human: &str,
        noise: &Noise,
        divergence: Divergence,
        threads: usize,
    ) -> PyResult<HumanOdds> {
        let (human, divergence) = (human.as_bytes(), divergence.core());
        let found = job::run(py, threads, |monitor| {
            human::human_odds(&self.0, human, &noise.caller, divergence, monitor)
        })?;
        Ok(HumanOdds {
            odds: Array::flat(found.iter().map(|one| one.odds).collect()),
            differs: Array::flat(found.iter().map(|one| one.differs).collect()),
        })
    }

    fn retain(&mut self, wanted: PyReadonlyArray1<'_, bool>) -> PyResult<()> {
        self.0.retain(wanted.as_slice()?);
        Ok(())
    }

    fn likelihoods(&self, py: Python<'_>, noise: &Noise) -> Array<f32> {
        py.detach(|| Array::rows(&noise.caller.likelihoods(&self.0)))
    }

    fn candidates(&self, rates: IndelRates) -> Vec<Candidate> {
        let (rates, mut found) = (rates.core(), Vec::new());
        for locus in &self.0.loci {
            let (logs, chances) = (rates.log_likelihoods(locus), rates.posterior(locus));
            for (indel, allele) in locus.indels.iter().zip(1..) {
                let others = (0..=locus.indels.len()).filter(|&other| other != allele);
                found.push(Candidate {
                    position: indel.position,
                    deleted: indel.deleted,
                    inserted: letters(&indel.inserted),
                    repeat_end: locus.repeat_end,
                    log_ratio: logs[allele] - others.map(|at| logs[at]).fold(f64::MIN, f64::max),
                    posterior: chances[allele],
                });
            }
        }
        found
    }

    fn realign(
        &mut self,
        py: Python<'_>,
        noise: &Noise,
        divergence: Divergence,
        spacers: Vec<usize>,
        threads: usize,
    ) -> PyResult<()> {
        job::run(py, threads, |_| {
            self.0.realign(&noise.caller, divergence.core(), &spacers);
            Ok(())
        })
    }

    fn call(
        &self,
        py: Python<'_>,
        noise: &Noise,
        divergence: Divergence,
        indels: IndelRates,
        threads: usize,
    ) -> PyResult<Calls> {
        job::run(py, threads, |monitor| {
            core::Calls::new(
                &self.0,
                &noise.caller,
                divergence.core(),
                indels.core(),
                monitor,
            )
        })
        .map(Calls)
    }
}

#[pyfunction]
pub fn read_in_windows(
    py: Python<'_>,
    source: &Source,
    selection: Selection,
    guide: PyReadonlyArray1<'_, u8>,
    sites: (usize, usize),
    visit: Py<PyAny>,
    threads: usize,
) -> PyResult<Counts> {
    let (guide, mut failure) = (guide.as_slice()?, None);
    let counts = job::run(py, threads, |monitor| {
        let visit = |track| {
            failure = Python::attach(|py| visit.call1(py, (Track(track),)).err());
            match failure.is_none() && monitor.check().is_ok() {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        };
        let (wanted, references) = (selection.core(), selection.references());
        windows::read(
            &source.0,
            &wanted,
            &references,
            guide,
            sites.0..sites.1,
            monitor,
            visit,
        )
    })?;
    failure.map_or(Ok((&counts).into()), Err)
}

/// `adnars.consensus.evidence.Allele`, by its attributes.
#[derive(FromPyObject)]
struct Allele {
    position: usize,
    deleted: usize,
    inserted: String,
}

impl Allele {
    fn core(self) -> indels::Indel {
        indels::Indel {
            position: self.position,
            deleted: self.deleted,
            inserted: dna::encode(self.inserted.as_bytes()),
        }
    }
}

fn letters(bases: &[u8]) -> String {
    dna::decode(bases).into_iter().map(char::from).collect()
}

#[pyclass(frozen, get_all)]
struct HumanOdds {
    odds: Array<f64>,
    differs: Array<bool>,
}

#[pyclass(frozen, get_all)]
struct Candidate {
    position: usize,
    deleted: usize,
    inserted: String,
    repeat_end: usize,
    log_ratio: f64,
    posterior: f64,
}

#[pyclass(frozen, get_all)]
struct IndelCall {
    position: usize,
    deleted: usize,
    inserted: String,
    error: f64,
    base_errors: Vec<f64>,
    depth: usize,
    imputed: bool,
}

#[pyclass]
pub struct Calls(pub core::Calls);

impl Calls {
    fn each<T: Copy>(&self, field: impl Fn(&SiteCall) -> T) -> Array<T> {
        Array::flat(self.0.sites.iter().map(field).collect())
    }
}

#[pymethods]
impl Calls {
    fn bases(&self) -> Array<u8> {
        self.each(|site| site.base)
    }

    fn errors(&self) -> Array<f32> {
        self.each(|site| site.error)
    }

    fn entropies(&self) -> Array<f32> {
        self.each(|site| site.entropy)
    }

    fn mixed(&self) -> Array<bool> {
        self.each(|site| site.mixed)
    }

    fn depths(&self) -> Array<i64> {
        self.each(|site| site.depth().into())
    }

    fn counts(&self) -> Array<u32> {
        let counts = self.each(|site| site.counts).0;
        Array(counts.into_flattened(), vec![self.0.sites.len(), 4])
    }

    fn indels(&self) -> Vec<IndelCall> {
        let calls = self.0.indels.iter().map(|call| IndelCall {
            position: call.indel.position,
            deleted: call.indel.deleted,
            inserted: letters(&call.indel.inserted),
            error: call.error,
            base_errors: call.base_errors.clone(),
            depth: call.depth,
            imputed: call.imputed,
        });
        calls.collect()
    }
}
