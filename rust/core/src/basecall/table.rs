//! The [`features`](super::features) of a block of clusters, and each layer's calls from them.
//! Training and calling both use this table, so they cannot disagree.
//!
//! Products and sums are never fused, so that every processor gives the same calls.

use multiversion::multiversion;

use super::features::{COVARIATES, POSTERIOR, POSTERIOR_SUM, ROWS_A_CYCLE, SIGNAL, SIGNAL_SUM};
use super::intensities::{LANES, Row};
use super::model::{
    Brightness, CURVE_STEPS, CURVE_STEPS_A_UNIT, IntensityModel, LOWEST_ODDS, Layer,
    NO_CALL_QUALITY,
};
use crate::dna::N;

/// Dividing by less than this share of the usual brightness would only amplify noise.
const MIN_BRIGHTNESS: f32 = 0.05;
/// Pseudo-count of cycles with the mean noise, in the estimate of a cluster's own.
const PRIOR_CYCLES: f32 = 4.0;
/// Four centres span three dimensions, and a layer scales the usual noise in each to 1.
const MEAN_DISTANCE: f32 = 3.0;
/// Caps the effect of an outlying cycle.
const MAX_DISTANCE: f32 = 30.0;
/// Past these log odds, errors come from before the cluster grew, and no intensity predicts them.
const MAX_LOG_ODDS: f32 = 30.0;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Aligned(pub Row);

/// One cycle's point, and its squared distance to each centre.
#[derive(Clone, Copy, Default)]
struct Placed {
    point: [Row; 4],
    distances: [Row; 4],
}

#[derive(Default)]
pub struct Table {
    pub rows: Vec<Aligned>,
    placed: Vec<Placed>,
    brightness: Row,
    /// The usual noise variance over the cluster's own.
    precision: Row,
}

/// A cycle's calls, and the covariates of their qualities.
pub struct Prediction {
    pub bases: [u32; LANES],
    /// 1; the point; then five measures of the gap to the runner-up and of the noise.
    pub covariates: [Row; COVARIATES],
}

impl Table {
    pub fn load(&mut self, raw: &[[Row; 4]], brightness: Brightness) {
        load(self, raw, brightness);
    }

    /// Place each cycle by a layer.
    pub fn apply(&mut self, layer: &Layer) {
        apply(self, layer);
    }

    /// Make the last layer's posteriors into features for the next.
    pub fn feed_back(&mut self) {
        feed_back(self);
    }

    /// Call a block of clusters. Each gets `stride` bytes of `codes` and of `qualities`.
    pub fn call(
        &mut self,
        raw: &[[Row; 4]],
        model: &IntensityModel,
        stride: usize,
        codes: &mut [u8],
        qualities: &mut [u8],
    ) {
        self.load(raw, model.brightness);
        for (number, layer) in model.layers.iter().enumerate() {
            if number > 0 {
                self.feed_back();
            }
            self.apply(layer);
        }
        write_calls(self, raw, model, stride, codes, qualities);
    }

    #[inline(always)]
    pub fn prediction(&self, cycle: usize) -> Prediction {
        let Placed { point, distances } = &self.placed[cycle];
        let (mut bases, mut nearest, mut second) = ([0; LANES], distances[0], [f32::MAX; LANES]);
        for base in 1..4 {
            for lane in 0..LANES {
                let distance = distances[base][lane];
                bases[lane] = if distance < nearest[lane] {
                    base as u32
                } else {
                    bases[lane]
                };
                second[lane] = lesser(second[lane], greater(distance, nearest[lane]));
                nearest[lane] = lesser(nearest[lane], distance);
            }
        }
        let gap = lanes(|lane| 0.5 * (second[lane] - nearest[lane]));
        let odds = lanes(|lane| lesser(gap[lane] * self.precision[lane], MAX_LOG_ODDS));
        let covariates = [
            [1.0; LANES],
            point[0],
            point[1],
            point[2],
            point[3],
            odds,
            lanes(|lane| odds[lane] * lesser(self.brightness[lane], 2.0)),
            lanes(|lane| odds[lane] * lesser(self.precision[lane], 2.0)),
            lanes(|lane| lesser(self.precision[lane], 2.0)),
            lanes(|lane| lesser(nearest[lane] * self.precision[lane], MAX_DISTANCE)),
        ];
        Prediction { bases, covariates }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn load(table: &mut Table, raw: &[[Row; 4]], brightness: Brightness) {
    let cycles = raw.len();
    table
        .rows
        .resize(cycles * ROWS_A_CYCLE + 2, Aligned::default());
    table.placed.resize(cycles, Placed::default());
    let mut light = [0.0; LANES];
    for channels in raw {
        for channel in 0..4 {
            light =
                lanes(|lane| light[lane] + brightness.channels[channel] * channels[channel][lane]);
        }
    }
    let level = lanes(|lane| {
        greater(
            light[lane] / cycles as f32 + brightness.constant,
            MIN_BRIGHTNESS,
        )
    });
    let scale = lanes(|lane| 1.0 / level[lane]);
    let (by_cycle, constants) = table.rows.as_chunks_mut::<ROWS_A_CYCLE>();
    constants.copy_from_slice(&[Aligned([1.0; LANES]), Aligned(scale)]);
    let mut sums = [[0.0; LANES]; 4];
    for cycle in 0..cycles {
        for channel in 0..4 {
            let signal = lanes(|lane| raw[cycle][channel][lane] * scale[lane]);
            by_cycle[cycle][SIGNAL + channel].0 = signal;
            by_cycle[cycle][SIGNAL_SUM + channel].0 = sums[channel];
            sums[channel] = lanes(|lane| sums[channel][lane] + signal[lane]);
        }
    }
    table.brightness = level;
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn apply(table: &mut Table, layer: &Layer) {
    let (rows, mut noise) = (&table.rows[..], [0.0; LANES]);
    for cycle in 0..layer.cycles.len() {
        let (map, placed) = (&layer.cycles[cycle], &mut table.placed[cycle]);
        // Written out, since a loop over the four would be vectorised the wrong way, with gathers.
        let [mut w, mut x, mut y, mut z] = [[0.0; LANES]; 4];
        for term in &map.terms {
            let row = rows[term.row as usize].0;
            w = lanes(|lane| w[lane] + term.weights[0] * row[lane]);
            x = lanes(|lane| x[lane] + term.weights[1] * row[lane]);
            y = lanes(|lane| y[lane] + term.weights[2] * row[lane]);
            z = lanes(|lane| z[lane] + term.weights[3] * row[lane]);
        }
        let point = [w, x, y, z];
        let mut nearest = [MAX_DISTANCE; LANES];
        for base in 0..4 {
            let mut distance = [0.0; LANES];
            for axis in 0..4 {
                let step = lanes(|lane| point[axis][lane] - map.centres[base][axis]);
                distance = lanes(|lane| distance[lane] + step[lane] * step[lane]);
            }
            placed.distances[base] = distance;
            nearest = lanes(|lane| lesser(distance[lane], nearest[lane]));
        }
        placed.point = point;
        noise = lanes(|lane| noise[lane] + nearest[lane]);
    }
    let cycles = PRIOR_CYCLES + layer.cycles.len() as f32;
    table.precision = lanes(|lane| cycles / (PRIOR_CYCLES + noise[lane] / MEAN_DISTANCE));
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn feed_back(table: &mut Table) {
    let (by_cycle, _) = table.rows.as_chunks_mut::<ROWS_A_CYCLE>();
    let mut sums = [[0.0; LANES]; 4];
    for cycle in 0..by_cycle.len() {
        let distances = &table.placed[cycle].distances;
        let pair = |a: usize, lane: usize| lesser(distances[a][lane], distances[a + 1][lane]);
        let nearest = lanes(|lane| lesser(pair(0, lane), pair(2, lane)));
        let (mut odds, mut total) = ([[0.0; LANES]; 4], [0.0; LANES]);
        for base in 0..4 {
            let gap =
                lanes(|lane| 0.5 * table.precision[lane] * (distances[base][lane] - nearest[lane]));
            odds[base] = lanes(|lane| decay(gap[lane]));
            total = lanes(|lane| total[lane] + odds[base][lane]);
        }
        let scale = lanes(|lane| 1.0 / total[lane]);
        for base in 0..4 {
            let posterior = lanes(|lane| odds[base][lane] * scale[lane]);
            by_cycle[cycle][POSTERIOR + base].0 = posterior;
            by_cycle[cycle][POSTERIOR_SUM + base].0 = sums[base];
            sums[base] = lanes(|lane| sums[base][lane] + posterior[lane]);
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn write_calls(
    table: &Table,
    raw: &[[Row; 4]],
    model: &IntensityModel,
    stride: usize,
    codes: &mut [u8],
    qualities: &mut [u8],
) {
    for cycle in 0..raw.len() {
        let Prediction { bases, covariates } = table.prediction(cycle);
        let mut odds = [0.0; LANES];
        for base in 0..4 {
            let (weights, mut sum) = (&model.odds[cycle][base], [0.0; LANES]);
            for covariate in 0..COVARIATES {
                sum = lanes(|lane| sum[lane] + weights[covariate] * covariates[covariate][lane]);
            }
            odds = lanes(|lane| {
                if bases[lane] == base as u32 {
                    sum[lane]
                } else {
                    odds[lane]
                }
            });
        }
        let [a, c, g, t] = &raw[cycle];
        let light = lanes(|lane| a[lane].abs() + c[lane].abs() + g[lane].abs() + t[lane].abs());
        let steps = lanes(|lane| (odds[lane] - LOWEST_ODDS) * CURVE_STEPS_A_UNIT);
        for lane in 0..LANES {
            let quality = model.curve[(steps[lane] as u32 as usize).min(CURVE_STEPS - 1)];
            let (at, dark) = (lane * stride + cycle, light[lane] == 0.0);
            codes[at] = if dark { N } else { bases[lane] as u8 };
            qualities[at] = if dark { NO_CALL_QUALITY } else { quality };
        }
    }
}

/// Near enough to `exp(-x)` for a feature, as (1 - x/32)^32, and never a slow subnormal number.
#[inline(always)]
fn decay(x: f32) -> f32 {
    let mut power = 1.0 - lesser(x, 16.0) / 32.0;
    for _ in 0..5 {
        power *= power;
    }
    power
}

// Unlike `f32::min` and `max`, these are one instruction.
#[inline(always)]
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
fn lanes(value: impl Fn(usize) -> f32) -> Row {
    let mut row = [0.0; LANES];
    for lane in 0..LANES {
        row[lane] = value(lane);
    }
    row
}
