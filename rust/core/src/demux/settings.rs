//! The options of one run.

use super::cycles::ReadStructure;
use super::published::deml::Thresholds;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// Assign at this posterior or more.
    Posterior(f64),
    DeMl,
}

pub struct Settings {
    pub rule: Rule,
    pub thresholds: Thresholds,
    /// Whether the second index is typed as its reverse complement; detected if not given.
    pub reverse_index2: Option<bool>,
    /// The lane of all reads, in place of what their names say.
    pub lane: Option<u32>,
    pub structure: ReadStructure,
    /// Whether the sheet lists the barcodes that the reads start with, and not indices.
    pub inline: bool,
}
