//! Fits a lane's model to a sample of its reads by EM, and finds the libraries that the sheet
//! leaves out.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::design::Design;
use super::index::{CLASSES, Observed, Pattern, UNCALLED, distance, nominal_error};
use super::model::{Artefacts, ErrorRates, Model, Workspace};
use crate::{Monitor, Result};

const MOST_ROUNDS: usize = 6;
/// EM has converged when the mean log-likelihood of a read gains less than this.
const TOLERANCE: f64 = 0.002;
const READS_PER_TASK: usize = 2048;
/// Pseudo-count of reads for every origin, so that a sample that lacks one does not rule it out.
const PRIOR_READS: f64 = 0.5;
/// Where EM starts: the share of hops, and of each kind of noise.
const INITIAL_ARTEFACTS: f64 = 0.002;
/// Pseudo-count of errors at a class's expected rate.
const PRIOR_ERRORS: f64 = 3.0;
/// The synthesis of an index makes about this many errors, whatever the quality of its reading.
const LEAST_ERROR: f64 = 1e-4;
/// EM starts below a random base's error rate, which is a fixed point.
const HIGHEST_INITIAL_ERROR: f64 = 0.5;
/// An unlisted library has this many identical reads, and this many times what errors explain.
const LIBRARY_READS: usize = 8;
const LIBRARY_EXCESS: f64 = 20.0;
/// A sequence nearer to a listed pair than this is a typing error or a faulty oligo of that pair.
const LIBRARY_DISTANCE: u32 = 2;
const MOST_UNLISTED: usize = 1000;

type Reads = [[Observed; 2]];

/// What the reads are expected to hold, under a model.
struct Expected {
    libraries: Vec<f64>,
    artefacts: Artefacts,
    bases: [[f64; CLASSES]; 2],
    errors: [[f64; CLASSES]; 2],
    /// For each read.
    likelihood_ratio: Vec<f64>,
}

pub fn learn(
    design: Design,
    lengths: [usize; 2],
    reads: &Reads,
    monitor: &Monitor,
) -> Result<Model> {
    let start =
        ErrorRates::new(|class| nominal_error(class).clamp(LEAST_ERROR, HIGHEST_INITIAL_ERROR));
    let shares = vec![1.0 / design.libraries.len() as f64; design.libraries.len()];
    let artefacts = Artefacts {
        hopped: INITIAL_ARTEFACTS,
        noise: [INITIAL_ARTEFACTS; 3],
    };
    let mut model = Model::new(design, [start.clone(), start], &shares, artefacts);
    let mut previous = f64::NEG_INFINITY;
    for round in 0..if reads.is_empty() { 0 } else { MOST_ROUNDS } {
        let mut expected = expect(&model, reads, monitor)?;
        let log_likelihood = expected.log_likelihood();
        let mut converged = log_likelihood < previous + TOLERANCE;
        previous = log_likelihood;
        monitor.log(format!(
            "EM round {}: log-likelihood {log_likelihood:.4} a read; {} libraries, and {:.1} \
             visible hops in {} reads",
            round + 1,
            expected.libraries.len(),
            expected.artefacts.hopped,
            reads.len(),
        ));
        // By the second round the error rates are near enough to tell libraries from errors.
        let found = if round == 1 {
            unlisted(&model.design, reads, &expected)
        } else {
            Vec::new()
        };
        let mut design = model.design;
        if !found.is_empty() {
            let listed = design
                .libraries
                .iter()
                .map(|it| (design.patterns(it.indices), it.listing));
            design = Design::new(
                listed.chain(found.iter().map(|it| (it.patterns, None))),
                lengths,
            );
            expected
                .libraries
                .extend(found.iter().map(|it| it.reads as f64));
            converged = false;
        }
        model = expected.maximise(design);
        if converged {
            break;
        }
    }
    Ok(model)
}

fn expect(model: &Model, reads: &Reads, monitor: &Monitor) -> Result<Expected> {
    let task = |reads: &Reads| {
        let (mut sums, mut workspace) = (Expected::nothing(model), Workspace::default());
        reads
            .iter()
            .for_each(|read| sums.add_read(model, read, &mut workspace));
        monitor.check().map(|()| sums)
    };
    // Summed in order, so that rounding does not depend on the threads.
    let parts: Vec<_> = reads
        .par_chunks(READS_PER_TASK)
        .map(task)
        .collect::<Result<_>>()?;
    Ok(parts
        .into_iter()
        .fold(Expected::nothing(model), Expected::plus))
}

impl Expected {
    fn nothing(model: &Model) -> Self {
        Self {
            libraries: vec![0.0; model.design.libraries.len()],
            artefacts: Artefacts::default(),
            bases: [[0.0; CLASSES]; 2],
            errors: [[0.0; CLASSES]; 2],
            likelihood_ratio: Vec::new(),
        }
    }

    fn add_read(&mut self, model: &Model, read: &[Observed; 2], workspace: &mut Workspace) {
        let posterior = model.infer_origin(read, workspace);
        self.add_artefacts(posterior.artefacts);
        self.likelihood_ratio.push(posterior.likelihood_ratio);
        for found in &workspace.fits {
            self.libraries[found.library] += found.likelihood;
            let patterns = model
                .design
                .patterns(model.design.libraries[found.library].indices);
            for (side, index) in read.iter().enumerate() {
                let class = |position: usize| index.classes[position] as usize;
                for position in patterns[side].known() {
                    self.bases[side][class(position)] += found.likelihood;
                }
                for position in patterns[side].mismatches(index.pattern) {
                    self.errors[side][class(position)] += found.likelihood;
                }
            }
        }
    }

    fn add_artefacts(&mut self, artefacts: Artefacts) {
        self.artefacts.hopped += artefacts.hopped;
        add(&mut self.artefacts.noise, &artefacts.noise);
    }

    fn plus(mut self, other: Self) -> Self {
        add(&mut self.libraries, &other.libraries);
        add(self.bases.as_flattened_mut(), other.bases.as_flattened());
        add(self.errors.as_flattened_mut(), other.errors.as_flattened());
        self.add_artefacts(other.artefacts);
        self.likelihood_ratio.extend(other.likelihood_ratio);
        self
    }

    /// The mean for a read, but for a constant.
    fn log_likelihood(&self) -> f64 {
        let logs = self.likelihood_ratio.iter().map(|odds| odds.ln());
        logs.sum::<f64>() / self.likelihood_ratio.len() as f64
    }

    fn maximise(&self, design: Design) -> Model {
        let errors = [0, 1].map(|side| {
            let (bases, errors) = (&self.bases[side], &self.errors[side]);
            let nominal: f64 = (0..UNCALLED)
                .map(|class| bases[class] * nominal_error(class))
                .sum();
            // A class with few errors of its own follows the bias of the whole read.
            let bias = (errors.iter().sum::<f64>() + PRIOR_ERRORS) / (nominal + PRIOR_ERRORS);
            ErrorRates::new(|class| {
                let prior_bases = PRIOR_ERRORS / (bias * nominal_error(class));
                let rate = (errors[class] + PRIOR_ERRORS) / (bases[class] + prior_bases);
                rate.clamp(LEAST_ERROR, nominal_error(UNCALLED))
            })
        });
        let shares: Vec<_> = self
            .libraries
            .iter()
            .map(|reads| reads + PRIOR_READS)
            .collect();
        // In a tiny sample, a pseudo-count of half a read would rival the libraries.
        let least = PRIOR_READS
            .min(INITIAL_ARTEFACTS * shares.iter().sum::<f64>())
            .max(f64::EPSILON);
        let artefacts = Artefacts {
            hopped: self.artefacts.hopped + least,
            noise: self.artefacts.noise.map(|reads| reads + least),
        };
        Model::new(design, errors, &shares, artefacts)
    }
}

fn add(sums: &mut [f64], more: &[f64]) {
    sums.iter_mut()
        .zip(more)
        .for_each(|(sum, more)| *sum += more);
}

#[derive(Clone, Copy, Default)]
struct Group {
    patterns: [Pattern; 2],
    reads: usize,
    /// The sum over its reads of the probability that the model gives this sequence.
    probability: f64,
}

/// Sequences that are far commoner than the model can explain.
fn unlisted(design: &Design, reads: &Reads, expected: &Expected) -> Vec<Group> {
    let mut groups = FxHashMap::<_, Group>::default();
    for (read, likelihood_ratio) in reads.iter().zip(&expected.likelihood_ratio) {
        let patterns = [read[0].pattern, read[1].pattern];
        let called = patterns[0].known().total() + patterns[1].known().total();
        let group = groups.entry(patterns).or_default();
        group.patterns = patterns;
        group.reads += 1;
        group.probability += likelihood_ratio * 0.25f64.powi(called as i32);
    }
    let excessive = |group: &Group| {
        let explained = reads.len() as f64 * group.probability / group.reads as f64;
        group.reads >= LIBRARY_READS && group.reads as f64 > LIBRARY_EXCESS * explained
    };
    let mut common: Vec<_> = groups.into_values().filter(excessive).collect();
    common.sort_unstable_by_key(|it| (std::cmp::Reverse(it.reads), it.patterns));
    let mut found: Vec<Group> = Vec::new();
    for group in common {
        let listed = design
            .libraries
            .iter()
            .map(|it| design.patterns(it.indices));
        let mut known = listed.chain(found.iter().map(|it| it.patterns));
        if found.len() < MOST_UNLISTED
            && known.all(|it| distance(it, group.patterns) >= LIBRARY_DISTANCE)
        {
            found.push(group);
        }
    }
    found
}
