//! `adnars._core.merge`.

use std::path::PathBuf;

use adnars_core::io::reads::{Format, Inputs, Name, Pairing, PathFor, Target};
use adnars_core::merge::{self, End, Layout, Origin, PriorChoice, Rule, Settings, TailChoice};
use adnars_core::{Error, Result};
use pyo3::prelude::*;

use crate::job;

/// The fields of `adnars.formats.reads.ReadFiles`, which `demux` takes too.
#[derive(FromPyObject)]
pub struct ReadFiles {
    reads: PathBuf,
    mates: Option<PathBuf>,
    index1: Option<PathBuf>,
    index2: Option<PathBuf>,
    umi_reads: Option<PathBuf>,
    interleaved: bool,
    quality_offset: Option<u8>,
    format: String,
    compression_level: Option<u8>,
}

impl ReadFiles {
    pub fn inputs(&self) -> Inputs {
        Inputs {
            reads: self.reads.clone(),
            mates: self.mates.clone(),
            index1: self.index1.clone(),
            index2: self.index2.clone(),
            umis: self.umi_reads.clone(),
            pairing: if self.interleaved {
                Pairing::Interleaved
            } else {
                Pairing::Detect
            },
            quality_offset: self.quality_offset,
        }
    }

    pub fn target<'a>(&self, path_for: Option<&'a PathFor<'a>>) -> Target<'a> {
        Target {
            path_for,
            format: if self.format == "bam" {
                Format::Bam
            } else {
                Format::Fastq
            },
            compression_level: self.compression_level,
        }
    }
}

/// `Outputs.path`, for a job that learns from its input which files it needs.
pub fn asking(path_for: &Py<PyAny>) -> impl Fn(&str) -> Result<PathBuf> + Sync {
    move |suffix| {
        Python::attach(|py| {
            let path = path_for
                .call1(py, (suffix,))
                .and_then(|path| path.extract(py));
            path.map_err(|refusal| Error::Output(refusal.value(py).to_string()))
        })
    }
}

/// The fields of `adnars.merge.options.End`.
#[derive(FromPyObject)]
struct GivenEnd {
    umi: usize,
    barcodes: Option<Vec<String>>,
}

/// The fields of `adnars.merge.options.Settings`.
#[derive(FromPyObject)]
struct Options {
    adapter1: Option<String>,
    adapter2: Option<String>,
    ends: [GivenEnd; 2],
    tail: Option<String>,
    keep_low_complexity: bool,
    group: String,
    prior: String,
    loc: Option<f64>,
    scale: Option<f64>,
    rule: String,
    min_length: usize,
    max_quality: u8,
}

impl From<Options> for Settings {
    fn from(options: Options) -> Self {
        Self {
            adapters: [options.adapter1, options.adapter2].map(|it| it.map(String::into_bytes)),
            detect_barcodes: options.ends.each_ref().map(|end| end.barcodes.is_none()),
            ends: options.ends.map(|end| End {
                umi: end.umi,
                barcodes: (end.barcodes.into_iter().flatten())
                    .map(String::into_bytes)
                    .collect(),
            }),
            tail: match options.tail {
                None => TailChoice::Detect,
                Some(letters) if letters.is_empty() => TailChoice::None,
                Some(letters) => TailChoice::Given(letters.into_bytes()),
            },
            keep_low_complexity: options.keep_low_complexity,
            group: options.group,
            prior: match options.loc.zip(options.scale) {
                Some((loc, scale)) => PriorChoice::LogNormal { loc, scale },
                None if options.prior == "uniform" => PriorChoice::Uniform,
                None => PriorChoice::Learned,
            },
            rule: if options.rule == "leehom" {
                Rule::LeeHom
            } else {
                Rule::Posterior
            },
            min_length: options.min_length,
            max_quality: options.max_quality,
        }
    }
}

#[pyclass(frozen, get_all)]
#[derive(Clone)]
struct Adapter {
    sequence: String,
    kit: Option<&'static str>,
    origin: &'static str,
    contradicted_by: Option<String>,
}

impl From<merge::Adapter> for Adapter {
    fn from(adapter: merge::Adapter) -> Self {
        Self {
            sequence: text(adapter.sequence),
            kit: adapter.kit,
            origin: match adapter.origin {
                Origin::Given => "given",
                Origin::Detected => "detected",
                Origin::Assumed => "assumed",
            },
            contradicted_by: adapter.contradicted_by.map(text),
        }
    }
}

fn text(letters: Vec<u8>) -> String {
    String::from_utf8_lossy(&letters).into_owned()
}

#[pyclass(frozen, get_all)]
#[derive(Clone)]
struct Barcodes {
    sequences: Vec<String>,
    reads: Vec<u64>,
    unmatched: u64,
}

#[pyclass(frozen, get_all)]
#[derive(Clone)]
struct Tail {
    end: usize,
    letters: String,
    reads: u64,
    bases: u64,
}

#[pyclass(frozen, get_all)]
struct Report {
    pasted_after: Option<usize>,
    repeated: bool,
    tails: Vec<Tail>,
    low_complexity: u64,
    paired: bool,
    input: u64,
    lengths: Vec<u64>,
    unmerged: u64,
    ambiguous: u64,
    adapter_dimers: u64,
    chimeras: u64,
    too_short: u64,
    missing_key: u64,
    adapters: Vec<Adapter>,
    barcodes: Vec<Barcodes>,
    quality_offset: u8,
    unsealed_files: Vec<PathBuf>,
}

#[pyfunction]
fn run(
    py: Python<'_>,
    files: ReadFiles,
    settings: Options,
    path_for: Option<Py<PyAny>>,
    to_stdout: bool,
    threads: usize,
) -> PyResult<Report> {
    let path_for = path_for.as_ref().map(asking);
    let target = files.target(path_for.as_ref().map(|it| it as _));
    let report = job::run(py, threads, |monitor| {
        merge::merge(
            &files.inputs(),
            &settings.into(),
            &target,
            to_stdout,
            monitor,
        )
    })?;
    let counts = report.counts;
    let barcodes =
        (report.ends.into_iter().zip(counts.barcodes)).map(|(end, mut reads)| Barcodes {
            sequences: end.barcodes.into_iter().map(text).collect(),
            unmatched: reads.pop().unwrap_or(0),
            reads,
        });
    let tails = (report.tails.into_iter().enumerate()).filter_map(|(side, letters)| {
        Some(Tail {
            end: side + 1,
            letters: text(letters?),
            reads: counts.tailed[side],
            bases: counts.tail_bases[side],
        })
    });
    Ok(Report {
        pasted_after: match report.layout {
            Layout::Pasted(cycles) => Some(cycles),
            _ => None,
        },
        repeated: report.layout == Layout::Repeated,
        tails: tails.collect(),
        low_complexity: counts.low_complexity,
        paired: report.paired,
        input: counts.input,
        lengths: counts.lengths,
        unmerged: counts.unmerged,
        ambiguous: counts.ambiguous,
        adapter_dimers: counts.adapter_dimers,
        chimeras: counts.chimeras,
        too_short: counts.too_short,
        missing_key: counts.missing_key,
        adapters: report.adapters.into_iter().map(Adapter::from).collect(),
        barcodes: barcodes.collect(),
        quality_offset: report.quality_offset,
        unsealed_files: report.unsealed_files,
    })
}

#[pyfunction]
fn copy(py: Python<'_>, files: ReadFiles, copies: [PathBuf; 2], threads: usize) -> PyResult<()> {
    job::run(py, threads, |monitor| {
        merge::copy(&files.inputs(), &copies, monitor)
    })
}

#[pyclass(frozen, get_all)]
struct ReadName {
    template: String,
    mate: Option<u8>,
    comment: String,
}

#[pyfunction]
fn read_names(headers: Vec<String>) -> Vec<ReadName> {
    let names = headers.iter().map(|header| Name::of(header.as_bytes()));
    let owned = names.map(|name| ReadName {
        template: text(name.template.into()),
        mate: name.mate,
        comment: text(name.comment.into()),
    });
    owned.collect()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("LONGEST_TAG_READ", merge::LONGEST_TAG_READ)?;
    module.add_class::<Adapter>()?;
    module.add_class::<Barcodes>()?;
    module.add_class::<Report>()?;
    module.add_function(wrap_pyfunction!(read_names, module)?)?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(copy, module)?)
}
