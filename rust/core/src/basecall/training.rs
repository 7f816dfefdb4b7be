//! A set of reads held as feature tables, for fitting one layer after another.

use rayon::prelude::*;

use super::features::{self, COVARIATES};
use super::intensities::{Intensities, LANES};
use super::model::{Brightness, Layer};
use super::table::Table;

pub struct TrainingSet {
    pub reads: usize,
    pub cycles: usize,
    tables: Vec<Table>,
}

/// By read and cycle.
pub struct Predictions {
    pub bases: Vec<u8>,
    pub covariates: Vec<[f32; COVARIATES]>,
}

impl TrainingSet {
    /// `values` are by read and cycle.
    pub fn new(values: &[[f32; 4]], cycles: usize, brightness: Brightness) -> Self {
        let table = |block: &[[f32; 4]]| {
            let (mut intensities, mut table) = (Intensities::new(cycles), Table::default());
            for read in block.chunks(cycles) {
                intensities.push(read.iter().copied());
            }
            table.load(intensities.block(0), brightness);
            table
        };
        Self {
            reads: values.len() / cycles,
            cycles,
            tables: values.par_chunks(LANES * cycles).map(table).collect(),
        }
    }

    /// Some features of one cycle, by feature and read. Those off the read's ends are zero.
    pub fn features(&self, cycle: usize, features: &[usize]) -> Vec<f64> {
        let mut values = vec![0.0; features.len() * self.reads];
        for (column, &feature) in values.chunks_mut(self.reads.max(1)).zip(features) {
            let Some(row) = features::row(self.cycles, cycle, feature) else {
                continue;
            };
            for (block, table) in column.chunks_mut(LANES).zip(&self.tables) {
                for (value, &known) in block.iter_mut().zip(&table.rows[row].0) {
                    *value = known as f64;
                }
            }
        }
        values
    }

    pub fn apply(&mut self, layer: &Layer) {
        self.tables.par_iter_mut().for_each(|table| {
            table.apply(layer);
            table.feed_back();
        });
    }

    /// What the last layer says.
    pub fn predictions(&self) -> Predictions {
        let mut bases = vec![0; self.reads * self.cycles];
        let mut covariates = vec![[0.0; COVARIATES]; bases.len()];
        let size = LANES * self.cycles;
        let blocks = (bases.par_chunks_mut(size)).zip(covariates.par_chunks_mut(size));
        blocks
            .zip(&self.tables)
            .for_each(|((bases, covariates), table)| {
                for cycle in 0..self.cycles {
                    let prediction = table.prediction(cycle);
                    for (lane, at) in (cycle..bases.len()).step_by(self.cycles).enumerate() {
                        bases[at] = prediction.bases[lane] as u8;
                        covariates[at] =
                            std::array::from_fn(|which| prediction.covariates[which][lane]);
                    }
                }
            });
        Predictions { bases, covariates }
    }
}
