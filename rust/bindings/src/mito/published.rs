//! The passes over the bases that the published methods need.

use adnars_core::deamination::tally;
use adnars_core::mito::haplotypes::GenomePrior;
use adnars_core::mito::published::contam_mix::ContamMix;
use adnars_core::mito::published::endo_caller::EndoCaller;
use adnars_core::mito::published::mt_cont::MtCont;
use adnars_core::mito::published::reads::{self as core, Profile};
use adnars_core::mito::published::split_endo::{self, Separating};
use adnars_core::mito::published::{database, diagnostic};
use numpy::{PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use rayon::prelude::*;

use super::calls::Genome;
use super::screen::Genomes;
use crate::alignments::{Estimate, Molecules, estimate};
use crate::arrays::{Array, rows};
use crate::damage::Tally;
use crate::job;

type Floats<'py> = PyReadonlyArrayDyn<'py, f64>;

/// `adnars.mito.database.Candidate`, by its attributes.
#[derive(FromPyObject)]
struct Candidate<'py> {
    sites: PyReadonlyArray1<'py, u32>,
    frequencies: PyReadonlyArrayDyn<'py, f32>,
}

#[pyclass(frozen)]
pub struct Database(database::Database);

#[pymethods]
impl Database {
    #[new]
    fn new(prior: Genomes<'_>, candidates: Vec<Candidate<'_>>) -> PyResult<Self> {
        let prior = prior.core()?;
        if candidates.is_empty() {
            return Ok(Self(database::Database::of_tree(&prior)));
        }
        let sparse = |given: &Candidate| {
            let sites = given.sites.as_slice()?.iter().copied();
            Ok(sites.zip(rows(&given.frequencies)?).collect())
        };
        Ok(Self(database::Database {
            root: prior.root,
            candidates: candidates.iter().map(sparse).collect::<PyResult<_>>()?,
        }))
    }

    #[getter]
    fn frequencies(&self) -> Array<f64> {
        Array::rows(&self.0.frequencies())
    }
}

#[pyclass(frozen)]
pub struct Reads {
    core: core::Reads,
    molecules: Py<Molecules>,
    prior: GenomePrior,
    threads: usize,
}

#[pymethods]
impl Reads {
    #[new]
    fn new(
        py: Python<'_>,
        molecules: Py<Molecules>,
        chosen: PyReadonlyArray1<'_, usize>,
        prior: Genomes<'_>,
        threads: usize,
    ) -> PyResult<Self> {
        let (prior, chosen) = (prior.core()?, chosen.as_slice()?);
        let core = {
            let store = &molecules.borrow(py).store;
            py.detach(|| core::Reads::new(store, chosen, prior.root.len()))
        };
        Ok(Self {
            core,
            molecules,
            prior,
            threads,
        })
    }

    #[getter]
    fn counts(&self) -> Array<u32> {
        Array::rows(&self.core.counts())
    }

    #[getter]
    fn lengths(&self) -> Array<usize> {
        Array::flat(self.core.fragments.iter().map(|one| one.length).collect())
    }

    #[getter]
    fn mapping_qualities(&self) -> Array<f64> {
        let mean = |column: &Vec<core::Read>| {
            let each = column
                .iter()
                .map(|read| self.core.fragment(read).mapping_quality as f64);
            each.sum::<f64>() / column.len().max(1) as f64
        };
        Array::flat(self.core.columns.iter().map(mean).collect())
    }

    #[getter]
    fn coverage(&self) -> Array<usize> {
        Array::flat(self.core.columns.iter().map(Vec::len).collect())
    }

    fn tally(
        &self,
        py: Python<'_>,
        template: PyReadonlyArray1<'_, u8>,
        counted: PyReadonlyArray1<'_, bool>,
    ) -> PyResult<Tally> {
        let (store, template) = (&self.molecules.borrow(py).store, template.as_slice()?);
        let fragments = self.core.fragments.par_iter().zip(counted.as_slice()?);
        let fragments = fragments.with_min_len(10_000).filter(|it| *it.1);
        let molecules = fragments.map(|(fragment, _)| store.get(fragment.number));
        let template = store.unrolled(template);
        let tally = job::run(py, self.threads, |_| {
            Ok(tally::Tally::of(molecules, &template))
        })?;
        Ok(tally.into())
    }

    fn deamination_ratios(
        &self,
        py: Python<'_>,
        rates: Floats<'_>,
        template: Floats<'_>,
    ) -> PyResult<Array<f64>> {
        let (profile, template) = (profile(&rates)?, rows(&template)?);
        Ok(Array::flat(py.detach(|| {
            self.core.deamination_ratios(&profile, &template)
        })))
    }

    fn endo_caller(
        &self,
        py: Python<'_>,
        endogenous: PyReadonlyArray1<'_, f64>,
        rates: [Floats<'_>; 2],
        several: bool,
    ) -> PyResult<Vec<Genome>> {
        let caller = EndoCaller {
            reads: &self.core,
            endogenous: endogenous.as_slice()?,
            profiles: [&profile(&rates[0])?, &profile(&rates[1])?],
            several,
        };
        let mut genomes = job::run(py, self.threads, |_| Ok(caller.call()))?;
        genomes
            .iter_mut()
            .for_each(|genome| genome.place(&self.prior));
        Ok(genomes.iter().map(Genome::from).collect())
    }

    fn sides(
        &self,
        sites: PyReadonlyArrayDyn<'_, isize>,
        rates: Floats<'_>,
    ) -> PyResult<Array<bool>> {
        Ok(Array::rows(&split_endo::sides(
            &self.core,
            &separating(&sites)?,
            &profile(&rates)?,
        )))
    }

    fn mt_cont(
        &self,
        py: Python<'_>,
        endogenous: Floats<'_>,
        rates: Floats<'_>,
        database: &Database,
        used: PyReadonlyArray1<'_, bool>,
    ) -> PyResult<Array<f64>> {
        let model = MtCont {
            reads: &self.core,
            endogenous: &rows(&endogenous)?,
            profile: &profile(&rates)?,
            used: used.as_slice()?,
        };
        job::run(py, self.threads, |_| {
            Ok(Array::rows(&model.log_likelihoods(&database.0)))
        })
    }

    fn diagnostic_reads(
        &self,
        sites: PyReadonlyArrayDyn<'_, isize>,
        double_stranded: bool,
    ) -> PyResult<[u64; 2]> {
        Ok(diagnostic::count(
            &self.core,
            &separating(&sites)?,
            double_stranded,
        ))
    }

    fn contam_mix(
        &self,
        py: Python<'_>,
        endogenous: PyReadonlyArray1<'_, u8>,
        database: &Database,
    ) -> PyResult<Estimate> {
        let bases = endogenous.as_slice()?;
        job::run(py, self.threads, |_| {
            Ok(estimate(
                ContamMix::new(&self.core, bases, &database.0).estimate(),
            ))
        })
    }
}

/// From rates by end, distance, true base and new base.
fn profile(rates: &Floats<'_>) -> PyResult<Profile> {
    let matrices = rows::<f64, 4>(rates)?.as_chunks().0.to_vec();
    let (five, three) = matrices.split_at(matrices.len() / 2);
    Ok(Profile([five.to_vec(), three.to_vec()]))
}

fn separating(sites: &PyReadonlyArrayDyn<'_, isize>) -> PyResult<Vec<Separating>> {
    let each = rows(sites)?
        .into_iter()
        .map(|row| row.map(|value| value as usize));
    Ok(each
        .map(|[site, own, other]| (site, [own, other]))
        .collect())
}
