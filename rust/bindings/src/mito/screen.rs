//! The priors in, and what the first look at the reads found.

use std::sync::Arc;

use adnars_core::deamination::{DeaminationPrior, ZONES};
use adnars_core::dna;
use adnars_core::indels::Indel;
use adnars_core::mito::background::{CLASSES, profile};
use adnars_core::mito::covariates::class_length;
use adnars_core::mito::haplotypes::{Change, CladeDeletion, GenomePrior, Outgroup, RelativeChange};
use adnars_core::mito::kinship::Kinship;
use adnars_core::mito::screen::{self as core, Priors};
use numpy::{PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use crate::alignments::Molecules;
use crate::arrays::{Array, rows};
use crate::job;

/// `adnars.mito.haplotypes.GenomePrior`, by its attributes.
#[derive(FromPyObject)]
pub struct Genomes<'py> {
    root: PyReadonlyArray1<'py, u8>,
    parents: PyReadonlyArray1<'py, i64>,
    changes: PyReadonlyArrayDyn<'py, i64>,
    private: PyReadonlyArrayDyn<'py, f64>,
    spread: PyReadonlyArrayDyn<'py, f64>,
    outgroups: Vec<OffTree>,
    indels: Vec<(usize, usize, String, f64)>,
    kinship: f64,
    kinship_decay: f64,
    spacers: Vec<usize>,
    clade_deletions: Vec<(usize, usize, usize)>,
}

/// `adnars.mito.haplotypes.Outgroup`, by its attributes.
#[derive(FromPyObject)]
struct OffTree {
    divergence: f64,
    weight: f64,
    changes: Vec<(usize, usize, f64)>,
}

impl Genomes<'_> {
    pub fn core(&self) -> PyResult<GenomePrior> {
        let change = |row: [i64; 4]| {
            let [node, site, from, to] = row.map(|value| value as usize);
            Change {
                node,
                site,
                from,
                to,
            }
        };
        let outgroup = |one: &OffTree| Outgroup {
            divergence: one.divergence,
            weight: one.weight,
            changes: (one.changes.iter())
                .map(|&(site, to, probability)| RelativeChange {
                    site,
                    to,
                    probability,
                })
                .collect(),
        };
        let parents = self.parents.as_slice()?.iter();
        Ok(GenomePrior {
            root: self.root.as_slice()?.to_vec(),
            parents: parents.map(|&parent| parent as usize).collect(),
            changes: rows(&self.changes)?.into_iter().map(change).collect(),
            deletions: (self.clade_deletions.iter())
                .map(|&(node, position, deleted)| CladeDeletion {
                    node,
                    position,
                    deleted,
                })
                .collect(),
            private: rows(&self.private)?,
            spread: rows(&self.spread)?,
            outgroups: self.outgroups.iter().map(outgroup).collect(),
            kinship: Kinship {
                probability: self.kinship,
                decay: self.kinship_decay,
            },
        })
    }

    fn known_indels(&self) -> Vec<(Indel, f64)> {
        let known = |(position, deleted, letters, frequency): &(usize, usize, String, f64)| {
            let (position, deleted) = (*position, *deleted);
            let inserted = dna::encode(letters.as_bytes());
            (
                Indel {
                    position,
                    deleted,
                    inserted,
                },
                *frequency,
            )
        };
        self.indels.iter().map(known).collect()
    }
}

/// `adnars.mito.source.Sources`, by its attributes.
#[derive(FromPyObject)]
struct Sources<'py> {
    reference: String,
    genomes: Genomes<'py>,
    heteroplasmy: PyReadonlyArrayDyn<'py, f64>,
    background: PyReadonlyArrayDyn<'py, f32>,
    deamination: Option<PyReadonlyArrayDyn<'py, f64>>,
}

#[pyclass(frozen, get_all)]
#[derive(Clone)]
struct Library {
    number: u16,
    rescaled: bool,
    deamination: Array<f64>,
    opportunities: Array<f64>,
    background: Array<f64>,
    lengths: Array<f64>,
    doubly_damaged: [f64; 2],
    damage_slope: [f64; 2],
}

#[pyclass(frozen)]
pub struct Screen {
    pub core: Arc<core::Screen>,
    pub threads: usize,
}

#[pymethods]
impl Screen {
    #[new]
    fn new(
        py: Python<'_>,
        molecules: &mut Molecules,
        sources: Sources<'_>,
        threads: usize,
    ) -> PyResult<Self> {
        let given = sources
            .deamination
            .as_ref()
            .map(rows::<f64, ZONES>)
            .transpose()?;
        let priors = Priors {
            reference: dna::encode(sources.reference.as_bytes()),
            genomes: sources.genomes.core()?,
            indels: sources.genomes.known_indels(),
            spacers: sources.genomes.spacers,
            heteroplasmy: rows(&sources.heteroplasmy)?,
            background: profile(&rows::<f32, CLASSES>(&sources.background)?),
            deamination: given.map_or_else(DeaminationPrior::default, |rates| {
                DeaminationPrior::given([rates[0], rates[1]])
            }),
        };
        let screen = job::run(py, threads, |monitor| {
            core::Screen::new(&mut molecules.store, priors, monitor)
        })?;
        Ok(Self {
            core: Arc::new(screen),
            threads,
        })
    }

    fn thinned(&self, py: Python<'_>, molecules: &Molecules, every: usize) -> PyResult<Self> {
        let screen = job::run(py, self.threads, |monitor| {
            self.core.thinned(&molecules.store, every, monitor)
        })?;
        Ok(Self {
            core: Arc::new(screen),
            ..*self
        })
    }

    #[getter]
    fn libraries(&self) -> Vec<Library> {
        let each = self.core.members.numbers.iter().zip(&self.core.libraries);
        let each = each.zip(&self.core.covariate_summaries);
        each.map(|((&number, library), summary)| Library {
            lengths: Array::rows(&summary.lengths),
            doubly_damaged: summary.doubly_damaged,
            damage_slope: summary.damage_slope,
            number,
            rescaled: self.core.rescaled[number as usize],
            deamination: Array::rows(&library.noise.deamination),
            opportunities: Array::rows(&library.noise.opportunities),
            background: Array::rows(&library.noise.background_transitions()),
        })
        .collect()
    }

    #[getter]
    fn covariates(&self) -> Array<f64> {
        let each = self.core.covariates.iter().zip(&self.core.as_crowd);
        let rows = each.map(|(covariates, &as_crowd)| {
            let [five, three, inside] = covariates.damage.map(f64::from);
            let length = class_length(covariates.length_class as usize) as f64;
            [length, five, three, inside, as_crowd]
        });
        Array::rows(&rows.collect::<Vec<_>>())
    }

    #[getter]
    fn cells(&self) -> Array<f64> {
        let rows = self.core.variable.iter().flat_map(|site| {
            site.cells.iter().flat_map(move |cell| {
                [0, 1].map(|allele| {
                    let [a, b, c, d] = [
                        site.position,
                        cell.molecule as usize,
                        cell.part(),
                        site.alleles[allele],
                    ]
                    .map(|one| one as f64);
                    [
                        a,
                        b,
                        c,
                        d,
                        cell.undamaged[allele] as f64,
                        cell.average[allele] as f64,
                    ]
                })
            })
        });
        Array::rows(&rows.collect::<Vec<_>>())
    }

    #[getter]
    fn first_shares(&self) -> Array<f32> {
        Array::flat(self.core.first_shares.to_vec())
    }

    #[getter]
    fn foreign_ends(&self) -> usize {
        self.core.foreign_ends
    }

    #[getter]
    fn molecules(&self) -> usize {
        self.core.covariates.len()
    }

    #[getter]
    fn in_fit(&self) -> Array<bool> {
        Array::flat(self.core.root.iter().map(|&base| base < dna::N).collect())
    }

    #[getter]
    fn sites(&self) -> usize {
        self.core.root.len()
    }
}
