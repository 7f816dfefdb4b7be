//! Assigns reads to samples by their indices: deML (Renaud 2016, chapter 4), and a posterior whose
//! abundances, hopping rate, unlisted libraries and error rates are learned from the run.
//!
//! [`locate`] finds a read's indices and lane, among its [`cycles`], and [`design`] holds what the
//! sheet lists for a lane, in [`prefix_tree`]s. [`learn`] fits a [`model`] to each lane;
//! [`published`] has deML's scores. [`assigner`] decides and writes, and [`tally`] counts for the
//! summary.

mod assigner;
mod cycles;
mod design;
mod index;
mod learn;
mod locate;
mod model;
mod prefix_tree;
mod published;
mod settings;
mod survey;
mod tally;

use std::path::PathBuf;

pub use cycles::{Cycles, ReadStructure};
pub use design::{ClosePair, Row, Sheet};
pub use index::MAX_INDEX;
pub use locate::Place;
pub use published::deml::Thresholds;
pub use settings::{Rule, Settings};
pub use survey::{Layout, Survey};
pub use tally::{Cell, Reason, Tally};

use crate::io::engine::{self, Sinks};
use crate::io::reads::{Inputs, Source, Target};
use crate::{Monitor, Result};
use assigner::{Assigner, Destinations};

/// To learn from: enough for the hopping rate, and about 20 reads of each sample.
const LEAST_SAMPLE: usize = 40_000;
const READS_A_SAMPLE: usize = 20;

pub struct Report {
    pub tally: Tally,
    pub survey: Survey,
    pub paired: bool,
    pub unsealed_files: Vec<PathBuf>,
}

pub fn demultiplex(
    inputs: &Inputs,
    sheet: &Sheet,
    settings: &Settings,
    target: &Target<'_>,
    monitor: &Monitor,
) -> Result<Report> {
    let mut source = Source::open(inputs, monitor)?;
    let sample = source.sample(LEAST_SAMPLE.max(READS_A_SAMPLE * sheet.rows.len()))?;
    let paired = source.is_paired() || sample.templates().any(|it| it.second.is_some());
    let (survey, lanes) = survey::prepare(&sample, sheet, settings, source.path(), monitor)?;
    drop(sample);
    let mut sinks = Sinks::none();
    let destinations = Destinations::create(&mut sinks, target, &source, sheet, paired)?;
    let mut tally = Tally::new(sheet, survey.used_lengths);
    let new_assigner = || Assigner::new(&lanes, sheet, settings, &destinations, source.path());
    let count = |calls: Vec<_>| {
        calls.iter().for_each(|call| tally.add(call));
        Ok(())
    };
    engine::run(
        &source,
        sinks,
        monitor,
        new_assigner,
        Assigner::assign,
        count,
    )?;
    Ok(Report {
        tally,
        survey,
        paired,
        unsealed_files: source.unsealed_files(),
    })
}
