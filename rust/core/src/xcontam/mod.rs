//! Contamination from a male's X chromosome, which should show one allele at every site.
//!
//! [`gather`] reads the alignments once. [`published`] has the estimates of contaminationX,
//! [`model`] the default, and [`jackknife`] the maximum and the interval of each. With a phased
//! [`panel`], [`linkage`] ties the default's sites together.

mod forward;
pub mod gather;
pub mod jackknife;
pub mod linkage;
pub mod model;
pub mod panel;
pub mod published;

/// A biallelic site of a panel.
#[derive(Clone, Copy, Debug)]
pub struct PanelSite {
    /// Its number among the positions that were gathered.
    pub index: usize,
    pub alleles: [usize; 2],
    /// Of the first allele, among the contaminants.
    pub frequency: f64,
}
