//! Fits the model to a sample: adapters and error rates from pairs whose overlap leaves no doubt,
//! and then the barcodes and the prior over lengths from all reads.

use rayon::prelude::*;

use super::adapters::{self, Adapter, Origin, Sightings};
use super::barcodes::{self, End, READS_TO_SEARCH};
use super::length_prior::{Evidence, LengthPrior, PriorChoice};
use super::mates::Mates;
use super::model::{Model, Verdict, Workspace};
use super::quality::{Agreement, ErrorRates};
use super::{Rule, Settings};
use crate::io::reads::{Sample, Template};
use crate::{Monitor, Result};

/// So long an overlap is no chance, even with no adapter to support it.
const SURE_OVERLAP: usize = 20;
/// Reads that fit more lengths than this say nothing, and would only fill memory.
const MOST_CANDIDATES: usize = 64;
const TEMPLATES_A_TASK: usize = 4096;

pub struct Learned {
    pub model: Model,
    /// One for each mate.
    pub adapters: Vec<Adapter>,
    pub ends: [End; 2],
}

pub fn learn(
    sample: &Sample,
    paired: bool,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Learned> {
    let templates: Vec<_> = sample.templates().filter(Mates::can_hold).collect();
    let (lengths, agreement) = sure_overlaps(&templates);
    monitor.check()?;
    let mut sightings: Vec<_> = (0..=paired as usize)
        .map(|_| Sightings::default())
        .collect();
    for (template, length) in templates.iter().zip(lengths) {
        for ((_, read), mate) in template.reads().zip(&mut sightings) {
            mate.reads.push(read.bases);
            mate.tails
                .extend(length.and_then(|length| read.bases.get(length..)));
        }
    }
    let adapters = adapters::choose(&sightings, &settings.adapters);
    let errors = match settings.rule {
        Rule::Posterior => ErrorRates::learn(&agreement),
        Rule::LeeHom => ErrorRates::nominal(),
    };
    let mut model = Model::new(
        adapters::sequences(&adapters),
        errors,
        LengthPrior::uniform(),
    );
    let mut ends = settings.ends.clone();
    if settings.detect_barcodes.contains(&true) {
        let spread = templates
            .iter()
            .step_by(templates.len() / READS_TO_SEARCH + 1);
        let trimmed = adapters[0].origin == Origin::Assumed;
        let far: Vec<_> = spread.clone().filter(|it| it.second.is_none()).collect();
        let far = far_ends(&far, (!trimmed).then_some(&model));
        let seconds = spread.clone().filter_map(|it| Some(it.second?.bases));
        let starts: [Vec<_>; 2] = [
            spread.map(|it| it.first.bases).collect(),
            seconds.chain(far.iter().map(Vec::as_slice)).collect(),
        ];
        let open = (ends
            .par_iter_mut()
            .zip(starts)
            .zip(settings.detect_barcodes))
        .filter(|it| it.1);
        open.for_each(|((end, starts), _)| {
            end.barcodes = barcodes::detect(starts.iter().filter_map(|it| it.get(end.umi..)));
        });
    }
    match settings.prior {
        PriorChoice::Uniform => {}
        PriorChoice::LogNormal { loc, scale } => {
            let keys = ends.iter().map(End::longest).sum();
            model.prior = LengthPrior::log_normal(loc, scale, keys);
        }
        PriorChoice::Learned => {
            let evidence = templates
                .par_iter()
                .map_init(Workspace::new, |workspace, template| {
                    model.weigh(workspace, template);
                    let candidates = &workspace.candidates;
                    (candidates.len() <= MOST_CANDIDATES)
                        .then(|| Evidence::new(workspace.mates.horizon(), candidates))
                });
            model.prior = LengthPrior::learn(&evidence.flatten_iter().collect::<Vec<_>>());
        }
    }
    monitor.check().map(|()| Learned {
        model,
        adapters,
        ends,
    })
}

/// The far ends of the single reads that meet their adapter; with no `model`, of them all.
fn far_ends(reads: &[&Template<'_>], model: Option<&Model>) -> Vec<Vec<u8>> {
    let ends = reads
        .par_iter()
        .map_init(Workspace::new, |workspace, template| {
            let (mut molecule, mut end) = (template.first.bases, Vec::new());
            if let Some(model) = model {
                model.weigh(workspace, template);
                let Verdict::Length(length) = model.decide(workspace, false) else {
                    return None;
                };
                molecule = &molecule[..length];
            }
            barcodes::far_end(molecule, usize::MAX, &mut end);
            Some(end)
        });
    ends.flatten_iter().collect()
}

/// Each template's length where the overlap alone tells it, and how those overlaps agree.
fn sure_overlaps(templates: &[Template<'_>]) -> (Vec<Option<usize>>, Agreement) {
    let model = Model::new([&[], &[]], ErrorRates::nominal(), LengthPrior::uniform());
    let mut lengths = vec![None; templates.len()];
    let tasks =
        (templates.par_chunks(TEMPLATES_A_TASK)).zip(lengths.par_chunks_mut(TEMPLATES_A_TASK));
    let agreements = tasks.map(|(templates, lengths)| {
        let (mut workspace, mut agreement) = (Workspace::new(), Agreement::new());
        for (template, found) in templates
            .iter()
            .zip(lengths)
            .filter(|it| it.0.second.is_some())
        {
            model.weigh(&mut workspace, template);
            if let Verdict::Length(length) = model.decide(&workspace, true)
                && workspace.mates.overlap(length).len() >= SURE_OVERLAP
            {
                agreement.add(&workspace.mates, length);
                *found = Some(length);
            }
        }
        agreement
    });
    let agreement = agreements.reduce(Agreement::new, Agreement::plus);
    (lengths, agreement)
}
