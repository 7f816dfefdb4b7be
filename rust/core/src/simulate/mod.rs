//! Libraries with known truth: molecules cut from genomes, damaged, sequenced and written.

mod molecules;
mod output;

pub use molecules::{Briggs, Heteroplasmy, Individual, Library, Methylation, Sequencer};
pub use output::{Truth, write_alignments, write_reads};
