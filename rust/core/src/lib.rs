//! The algorithms of adnars: one module a stage, over shared input, output and models.

// Files.
pub mod dna;
pub mod error;
pub mod io;
pub mod monitor;

// Shared science.
pub mod aligner;
pub mod alignments;
pub mod base_errors;
pub mod coverage;
pub mod deamination;
pub mod indels;
pub mod pileup;
pub mod statistics;

// Stages.
pub mod basecall;
pub mod consensus;
pub mod damage;
pub mod dedup;
pub mod demux;
pub mod identify;
mod lanes;
pub mod map;
pub mod merge;
pub mod mito;
pub mod simulate;
pub mod xcontam;

pub use error::{Error, Result};
pub use monitor::Monitor;
