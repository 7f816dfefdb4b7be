//! Fits the model to a sample: adapters and error rates from pairs whose overlap leaves no doubt,
//! and then the ends and the prior over lengths from all reads.

use rayon::prelude::*;

use super::adapters::{self, Adapter, MateSample, Origin};
use super::barcodes::End;
use super::ends::Ends;
use super::layout::Layout;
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
const TEMPLATES_PER_TASK: usize = 4096;

pub struct Learned {
    pub model: Model,
    /// One for each mate.
    pub adapters: Vec<Adapter>,
    pub ends: Ends,
    pub layout: Layout,
}

pub fn learn(
    sample: &Sample,
    layout: Layout,
    paired: bool,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Learned> {
    let templates = sample.templates().map(|it| layout.apply(it));
    let templates: Vec<_> = templates.filter(Mates::can_hold).collect();
    let (lengths, agreement) = sure_overlaps(&templates);
    monitor.check()?;
    let mut mate_samples: Vec<_> = (0..=paired as usize)
        .map(|_| MateSample::default())
        .collect();
    for (template, length) in templates.iter().zip(lengths) {
        for ((_, read), mate) in template.reads().zip(&mut mate_samples) {
            mate.reads.push(read.bases);
            mate.tails
                .extend(length.and_then(|length| read.bases.get(length..)));
        }
    }
    let adapters = adapters::choose(&mate_samples, &settings.adapters);
    let errors = match settings.rule {
        Rule::Posterior => ErrorRates::learn(&agreement),
        Rule::LeeHom => ErrorRates::nominal(),
    };
    for (mate, adapter) in (1..).zip(&adapters) {
        let sequence = String::from_utf8_lossy(&adapter.sequence);
        monitor.log(format!("adapter {mate}: {sequence} ({:?})", adapter.origin));
    }
    let rates = [10, 20, 30, 40].map(|quality| format!("Q{quality} {:.2e}", errors.0[quality]));
    monitor.log(format!("error rates: {}", rates.join(", ")));
    let mut model = Model::new(
        adapters::sequences(&adapters),
        errors,
        LengthPrior::uniform(),
    );
    let trimmed = adapters[0].origin == Origin::Assumed;
    let ends = Ends::learn(&templates, &model, trimmed, settings);
    match settings.prior {
        PriorChoice::Uniform => {}
        PriorChoice::LogNormal { loc, scale } => {
            let keys = ends.barcodes.iter().map(End::longest).sum();
            model.prior = LengthPrior::log_normal(loc, scale, keys);
        }
        PriorChoice::Learned => {
            let evidence = templates
                .par_iter()
                .map_init(Workspace::new, |workspace, template| {
                    model.score_lengths(workspace, template);
                    let candidates = &workspace.candidates;
                    (candidates.len() <= MOST_CANDIDATES)
                        .then(|| Evidence::new(workspace.mates.horizon(), candidates))
                });
            model.prior = LengthPrior::learn(&evidence.flatten_iter().collect::<Vec<_>>(), monitor);
        }
    }
    monitor.check().map(|()| Learned {
        model,
        adapters,
        ends,
        layout,
    })
}

/// Each template's length where the overlap alone tells it, and how those overlaps agree.
fn sure_overlaps(templates: &[Template<'_>]) -> (Vec<Option<usize>>, Agreement) {
    let model = Model::new([&[], &[]], ErrorRates::nominal(), LengthPrior::uniform());
    let mut lengths = vec![None; templates.len()];
    let tasks =
        (templates.par_chunks(TEMPLATES_PER_TASK)).zip(lengths.par_chunks_mut(TEMPLATES_PER_TASK));
    let agreements = tasks.map(|(templates, lengths)| {
        let (mut workspace, mut agreement) = (Workspace::new(), Agreement::new());
        for (template, found) in templates
            .iter()
            .zip(lengths)
            .filter(|it| it.0.second.is_some())
        {
            model.score_lengths(&mut workspace, template);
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
