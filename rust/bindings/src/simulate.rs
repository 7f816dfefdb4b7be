//! `adnars._core.simulate`.

use std::path::PathBuf;

use adnars_core::dna;
use adnars_core::io::bam::{Contig, Header, read_group_line};
use adnars_core::simulate::{self as core, Briggs, Heteroplasmy, Methylation, Sequencer, Truth};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::job;

// These three are the classes of `adnars.simulate.library`, by their attributes.
#[derive(FromPyObject)]
struct Damage {
    overhang: f64,
    single_strand_rate: f64,
    double_strand_rate: f64,
    single_stranded: bool,
    copied_only: bool,
}

impl Damage {
    fn core(&self) -> Briggs {
        Briggs {
            overhang: self.overhang,
            single_strand_rate: self.single_strand_rate,
            double_strand_rate: self.double_strand_rate,
            single_stranded: self.single_stranded,
            copied_only: self.copied_only,
        }
    }
}

#[derive(FromPyObject)]
struct Individual<'py> {
    label: String,
    genome: PyBackedBytes,
    places: PyReadonlyArray1<'py, i32>,
    weight: f64,
    median_length: f64,
    damage: Damage,
    methylation: f64,
    cpg_damage: Damage,
    circular: bool,
    heteroplasmy: Vec<(usize, u8, f64)>,
    distant: bool,
}

#[derive(FromPyObject)]
struct Library<'py> {
    name: Option<String>,
    individuals: Vec<Individual<'py>>,
    first_molecule: usize,
    molecules: usize,
    length_spread: f64,
    lengths: (usize, usize),
    duplication: f64,
    quality: f64,
    seed: u64,
}

impl Library<'_> {
    fn core(self) -> PyResult<core::Library> {
        let individuals = self.individuals.into_iter().map(|individual| {
            Ok(core::Individual {
                label: individual.label,
                genome: dna::encode(&individual.genome),
                places: individual.places.as_slice()?.to_vec(),
                weight: individual.weight,
                median_length: individual.median_length,
                damage: individual.damage.core(),
                methylation: Methylation {
                    share: individual.methylation,
                    damage: individual.cpg_damage.core(),
                },
                circular: individual.circular,
                heteroplasmy: (individual.heteroplasmy.into_iter())
                    .map(|(site, base, fraction)| Heteroplasmy {
                        site,
                        base,
                        fraction,
                    })
                    .collect(),
                distant: individual.distant,
            })
        });
        Ok(core::Library {
            individuals: individuals.collect::<PyResult<_>>()?,
            name: self.name,
            molecules: self.first_molecule..self.first_molecule + self.molecules,
            length_spread: self.length_spread,
            lengths: self.lengths.0..=self.lengths.1,
            duplication: self.duplication,
            sequencer: Sequencer {
                quality: self.quality,
            },
            seed: self.seed,
        })
    }
}

fn counts(truth: Truth) -> (Vec<u64>, Vec<u64>) {
    (truth.molecules, truth.bases)
}

#[pyfunction]
fn write_reads(
    py: Python<'_>,
    library: Library<'_>,
    paths: Vec<PathBuf>,
    adapters: Vec<String>,
    cycles: usize,
    index: Option<&str>,
    threads: usize,
) -> PyResult<(Vec<u64>, Vec<u64>)> {
    let library = library.core()?;
    let adapters: Vec<_> = adapters
        .iter()
        .map(|adapter| dna::encode(adapter.as_bytes()))
        .collect();
    job::run(py, threads, |monitor| {
        core::write_reads(&library, &paths, &adapters, cycles, index, monitor)
    })
    .map(counts)
}

#[pyfunction]
fn write_alignments(
    py: Python<'_>,
    libraries: Vec<Library<'_>>,
    contig: String,
    circular: bool,
    reference: &[u8],
    paths: [PathBuf; 3],
    threads: usize,
) -> PyResult<Vec<(Vec<u64>, Vec<u64>)>> {
    let libraries = libraries.into_iter().map(Library::core);
    let (libraries, length) = (libraries.collect::<PyResult<Vec<_>>>()?, reference.len());
    let topology = if circular { "circular" } else { "linear" };
    let mut text =
        format!("@HD\tVN:1.6\tSO:coordinate\n@SQ\tSN:{contig}\tLN:{length}\tTP:{topology}\n");
    for library in &libraries {
        text += &(read_group_line(library.group(), "simulated", library.name.as_deref()) + "\n");
    }
    let header = Header {
        text,
        contigs: vec![Contig {
            name: contig,
            length,
        }],
    };
    let paths = paths.each_ref().map(PathBuf::as_path);
    job::run(py, threads, |monitor| {
        core::write_alignments(&libraries, &dna::encode(reference), &header, paths, monitor)
    })
    .map(|truths| truths.into_iter().map(counts).collect())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(write_reads, module)?)?;
    module.add_function(wrap_pyfunction!(write_alignments, module)?)
}
