//! `adnars._core.demux`.

use std::collections::HashMap;
use std::ops::Range;
use std::path::PathBuf;

use adnars_core::demux::{self, Layout, Place, ReadStructure, Reason, Rule, Settings, Thresholds};
use pyo3::prelude::*;

use crate::job;
use crate::merge::{ReadFiles, asking};

const UNLISTED_SHOWN: usize = 20;

/// The fields of `adnars.formats.sample_sheet.Row`.
#[derive(FromPyObject)]
struct Row {
    sample: String,
    index1: String,
    index2: String,
    lane: Option<u32>,
}

/// The fields of `adnars.formats.sample_sheet.SampleSheet`.
#[derive(FromPyObject)]
struct Sheet {
    path: PathBuf,
    rows: Vec<Row>,
}

impl From<Sheet> for demux::Sheet {
    fn from(Sheet { path, rows }: Sheet) -> Self {
        let (mut samples, mut numbers) = (Vec::new(), HashMap::new());
        let number = |row: Row| demux::Row {
            sample: *numbers.entry(row.sample).or_insert_with_key(|name| {
                samples.push(name.clone());
                samples.len() - 1
            }),
            indices: [row.index1, row.index2].map(String::into_bytes),
            lane: row.lane,
        };
        let rows = rows.into_iter().map(number).collect();
        Self {
            path,
            samples,
            rows,
        }
    }
}

/// The fields of a `range`.
#[derive(FromPyObject)]
struct Span {
    start: usize,
    stop: usize,
}

/// The fields of `adnars.formats.cycles.Cycles`.
#[derive(FromPyObject)]
struct Cycles {
    kept: Span,
    umis: Vec<Span>,
    total: usize,
}

/// The fields of `adnars.formats.cycles.ReadStructure`.
#[derive(FromPyObject)]
struct Structure {
    read1: Option<Cycles>,
    index1: Option<Cycles>,
    index2: Option<Cycles>,
    read2: Option<Cycles>,
}

impl From<Structure> for ReadStructure {
    fn from(given: Structure) -> Self {
        let range = |span: Span| -> Range<usize> { span.start..span.stop };
        let cycles = |given: Option<Cycles>| {
            given.map_or_else(demux::Cycles::default, |it| demux::Cycles {
                kept: range(it.kept),
                umis: it.umis.into_iter().map(range).collect(),
                total: it.total,
            })
        };
        Self {
            reads: [given.read1, given.read2].map(cycles),
            indices: [given.index1, given.index2].map(cycles),
        }
    }
}

/// The fields of `adnars.demux.options.Options`.
#[derive(FromPyObject)]
struct Options {
    rule: String,
    min_posterior: f64,
    mismatches: u32,
    max_z0: f64,
    min_z1: f64,
    max_z2: f64,
    index2_orientation: String,
    lane: Option<u32>,
    inline: bool,
}

impl Options {
    fn settings(self, structure: Structure) -> Settings {
        let (options, orientation) = (&self, &self.index2_orientation);
        Settings {
            rule: if options.rule == "deml" {
                Rule::DeMl
            } else {
                Rule::Posterior(options.min_posterior)
            },
            thresholds: Thresholds {
                mismatches: options.mismatches,
                max_z0: options.max_z0,
                min_z1: options.min_z1,
                max_z2: options.max_z2,
            },
            reverse_index2: (orientation != "auto").then(|| orientation == "reverse"),
            lane: options.lane,
            structure: structure.into(),
            inline: options.inline,
        }
    }
}

#[pyclass(frozen, get_all)]
#[derive(Clone)]
struct Cell {
    index1: String,
    index2: String,
    reads: u64,
}

impl From<demux::Cell> for Cell {
    fn from(
        demux::Cell {
            indices: [index1, index2],
            reads,
        }: demux::Cell,
    ) -> Self {
        Self {
            index1,
            index2,
            reads,
        }
    }
}

#[pyclass(frozen, get_all)]
#[derive(Clone)]
struct ClosePair {
    rows: [usize; 2],
    differences: u32,
}

#[pyclass(frozen, get_all)]
#[derive(Clone)]
struct Reasons {
    ambiguous: u64,
    hopped: u64,
    unlisted: u64,
    other_lane: u64,
    no_index: u64,
    total: u64,
}

#[pyclass(frozen, get_all)]
struct Report {
    paired: bool,
    input: u64,
    rows: Vec<Cell>,
    reasons: Reasons,
    hops: Vec<Cell>,
    hops_seen: f64,
    exposure: f64,
    unlisted: Vec<Cell>,
    index_source: Option<&'static str>,
    has_qualities: bool,
    listed_lengths: [usize; 2],
    used_lengths: [usize; 2],
    index2_reversed: bool,
    better_layout: Vec<&'static str>,
    close_pairs: Vec<ClosePair>,
    unsealed_files: Vec<PathBuf>,
}

/// How a layout differs from the sheet as typed, in words.
fn changes(layout: Layout) -> Vec<&'static str> {
    let all = [
        (layout.swapped, "the two indices swapped"),
        (layout.reversed[0], "index 1 reverse-complemented"),
        (layout.reversed[1], "index 2 reverse-complemented"),
        (layout == Layout::default(), "the indices as typed"),
    ];
    all.into_iter()
        .filter_map(|(holds, words)| holds.then_some(words))
        .collect()
}

#[pyfunction]
fn run(
    py: Python<'_>,
    files: ReadFiles,
    sheet: Sheet,
    structure: Structure,
    settings: Options,
    path_for: Option<Py<PyAny>>,
    threads: usize,
) -> PyResult<Report> {
    let path_for = path_for.as_ref().map(asking);
    let target = files.target(path_for.as_ref().map(|it| it as _));
    let demux::Report {
        tally,
        survey,
        paired,
        unsealed_files,
    } = job::run(py, threads, |monitor| {
        demux::demultiplex(
            &files.inputs(),
            &sheet.into(),
            &settings.settings(structure),
            &target,
            monitor,
        )
    })?;
    let rows = survey.indices.into_iter().zip(&tally.by_row);
    let close = |demux::ClosePair { rows, differences }| ClosePair { rows, differences };
    Ok(Report {
        paired,
        input: tally.input,
        rows: rows
            .map(|(indices, &reads)| demux::Cell { indices, reads }.into())
            .collect(),
        reasons: Reasons {
            ambiguous: tally.by_reason[Reason::Ambiguous as usize],
            hopped: tally.by_reason[Reason::Hopped as usize],
            unlisted: tally.by_reason[Reason::Unlisted as usize],
            other_lane: tally.by_reason[Reason::OtherLane as usize],
            no_index: tally.by_reason[Reason::NoIndex as usize],
            total: tally.by_reason.iter().sum(),
        },
        hops: tally.hops().into_iter().map(Cell::from).collect(),
        hops_seen: tally.hops_seen,
        exposure: tally.exposure,
        unlisted: tally
            .unlisted(UNLISTED_SHOWN)
            .into_iter()
            .map(Cell::from)
            .collect(),
        index_source: survey.place.map(|place| match place {
            Place::Files => "files",
            Place::Tags => "tags",
            Place::Headers => "headers",
            Place::Reads => "reads",
        }),
        has_qualities: survey.has_qualities,
        listed_lengths: survey.listed_lengths,
        used_lengths: survey.used_lengths,
        index2_reversed: survey.layout.reversed[1],
        better_layout: survey.better_layout.map(changes).unwrap_or_default(),
        close_pairs: survey.close_pairs.into_iter().map(close).collect(),
        unsealed_files,
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_INDEX", demux::MAX_INDEX)?;
    module.add_class::<Cell>()?;
    module.add_class::<ClosePair>()?;
    module.add_class::<Reasons>()?;
    module.add_class::<Report>()?;
    module.add_function(wrap_pyfunction!(run, module)?)
}
