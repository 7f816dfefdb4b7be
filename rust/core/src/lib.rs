//! The algorithms of adnars: one module a stage, over shared input, output and models.

pub mod alignments;
pub mod deamination;
pub mod dna;
pub mod error;
pub mod io;
pub mod monitor;
pub mod sites;

pub mod basecall;
pub mod consensus;
pub mod damage;
pub mod dedup;
pub mod demux;
pub mod map;
pub mod merge;
pub mod mito;
pub mod sex;
pub mod simulate;
pub mod xcontam;

pub use error::{Error, Result};
pub use monitor::Monitor;
