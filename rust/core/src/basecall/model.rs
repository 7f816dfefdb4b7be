//! How one read of a run is called.
//!
//! From intensities, after freeIbis (Renaud et al. 2013; Renaud 2016, chapter 2): each cycle has a
//! linear map from the [`features`](super::features) of a cluster to a point, and the base is that
//! of the nearest of four centres. freeIbis has one such layer, whose point is its SVM's four
//! decision scores. A further layer also sees the last one's posteriors for the neighbouring
//! cycles, and so can subtract their light without the noise that comes with subtracting their
//! intensities. A logistic regression then gives the log odds of a right call (equation 2.2), and a
//! curve turns those into a quality.

use super::features::{self, COVARIATES, FEATURES};

/// The curve has this many steps to one unit of log odds, from `LOWEST_ODDS`.
pub const CURVE_STEPS_A_UNIT: f32 = 8.0;
pub const LOWEST_ODDS: f32 = -8.0;
pub const CURVE_STEPS: usize = 512;
/// The qualities that a BCL file can hold.
pub const VENDOR_QUALITIES: usize = 64;

/// Illumina's quality for a cycle with no call.
pub const NO_CALL_QUALITY: u8 = 2;

pub enum ReadModel {
    Intensity(Box<IntensityModel>),
    /// The new quality, by cycle, base and the vendor's quality.
    Vendor(Vec<[[u8; VENDOR_QUALITIES]; 4]>),
}

pub struct IntensityModel {
    pub brightness: Brightness,
    pub layers: Vec<Layer>,
    /// The weights of the covariates, by cycle and called base.
    pub odds: Vec<[[f32; COVARIATES]; 4]>,
    pub curve: [u8; CURVE_STEPS],
}

/// A cluster's brightness is its mean intensities times these, plus the constant.
#[derive(Clone, Copy)]
pub struct Brightness {
    pub channels: [f32; 4],
    pub constant: f32,
}

pub struct Layer {
    pub cycles: Vec<CycleMap>,
}

pub struct CycleMap {
    pub terms: Vec<Term>,
    pub centres: [[f32; 4]; 4],
}

/// What one row of the feature table adds to the point.
pub struct Term {
    pub row: u32,
    pub weights: [f32; 4],
}

impl Layer {
    /// `weights` are by cycle, feature and coordinate; `centres` by cycle, base and coordinate.
    pub fn new(weights: &[[[f32; 4]; FEATURES]], centres: &[[[f32; 4]; 4]]) -> Self {
        let map = |(cycle, (by_feature, &centres)): (usize, (&[[f32; 4]; FEATURES], _))| {
            let used = (by_feature.iter().enumerate()).filter(|(_, weights)| **weights != [0.0; 4]);
            let terms = used.filter_map(|(feature, &of_feature)| {
                Some(Term {
                    row: features::row(weights.len(), cycle, feature)? as u32,
                    weights: of_feature,
                })
            });
            let terms = terms.collect();
            CycleMap { terms, centres }
        };
        let cycles = weights.iter().zip(centres).enumerate().map(map).collect();
        Self { cycles }
    }
}
