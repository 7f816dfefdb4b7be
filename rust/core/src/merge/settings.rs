//! The options of one run.

use super::barcodes::End;
use super::length_prior::PriorChoice;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Posterior,
    LeeHom,
}

pub enum TailChoice {
    Detect,
    None,
    /// Its letters, as read 1 shows them after the molecule.
    Given(Vec<u8>),
}

pub struct Settings {
    /// Detected where not given.
    pub adapters: [Option<Vec<u8>>; 2],
    /// What each mate starts with. A read that lacks a barcode that is given here fails.
    pub ends: [End; 2],
    pub detect_barcodes: [bool; 2],
    pub tail: TailChoice,
    pub keep_low_complexity: bool,
    /// Names the read group of BAM output, where the input has none.
    pub group: String,
    pub prior: PriorChoice,
    pub rule: Rule,
    pub min_length: usize,
    pub max_quality: u8,
}
