//! Gives each template its sample, or the reason why it has none, and writes it there.

use std::path::Path;

use super::cycles::ReadStructure;
use super::design::Sheet;
use super::index::Observed;
use super::locate::{Located, Place};
use super::model::{Model, Workspace};
use super::published::deml::{Scorer, Scores};
use super::survey::Lanes;
use super::tally::{Call, Reason};
use super::{Rule, Settings};
use crate::io::bam::{read_group_line, tags};
use crate::io::engine::{Output, Sink, Sinks};
use crate::io::reads::{
    Chunk, Format, Role, Source, Target, Template, UmiTagger, unaligned_header,
};
use crate::{Error, Result};

const UNASSIGNED: &str = "unassigned";
/// What this stage writes, and so drops from the input.
const OWN_TAGS: [&[u8; 2]; 5] = [b"RG", b"Z0", b"Z1", b"Z2", b"ZR"];

pub enum Destinations {
    /// For each sample and then the unassigned, the sinks of read 1 and of any read 2.
    Fastq(Vec<[Option<Sink>; 2]>),
    Bam(Sink),
}

impl Destinations {
    /// A target with no files gets BAM on standard output.
    pub fn create(
        sinks: &mut Sinks,
        target: &Target<'_>,
        source: &Source<'_>,
        sheet: &Sheet,
        paired: bool,
    ) -> Result<Self> {
        let names = sheet.samples.iter().map(String::as_str).chain([UNASSIGNED]);
        let groups = names
            .clone()
            .map(|name| read_group_line(name, name, Some(name)));
        let header = unaligned_header(source.bam_header(), "demux", &groups.collect::<Vec<_>>());
        if target.format == Format::Bam {
            let file = target.create(sinks, "demux", &header)?;
            return file
                .map_or_else(|| target.create_stdout(sinks, &header), Ok)
                .map(Self::Bam);
        }
        let files = names.map(|name| {
            let mut file = |mate| target.create(sinks, &format!("{name}.{mate}"), &header);
            Ok([file("r1")?, if paired { file("r2")? } else { None }])
        });
        files.collect::<Result<_>>().map(Self::Fastq)
    }
}

pub struct Assigner<'a> {
    lanes: &'a Lanes,
    sheet: &'a Sheet,
    settings: &'a Settings,
    destinations: &'a Destinations,
    path: &'a Path,
    workspace: Workspace,
    scorer: Scorer,
    /// Of the last template, where they are needed.
    scores: Option<Scores>,
    tags: [Vec<u8>; 2],
}

impl<'a> Assigner<'a> {
    pub fn new(
        lanes: &'a Lanes,
        sheet: &'a Sheet,
        settings: &'a Settings,
        destinations: &'a Destinations,
        path: &'a Path,
    ) -> Self {
        Self {
            lanes,
            sheet,
            settings,
            destinations,
            path,
            workspace: Workspace::default(),
            scorer: Scorer::new(settings.thresholds.mismatches),
            scores: None,
            tags: Default::default(),
        }
    }

    pub fn assign(&mut self, chunk: &Chunk, output: &mut Output) -> Result<Vec<Call>> {
        let mut calls = Vec::with_capacity(chunk.len());
        let (finder, mut umis) = (&self.lanes.finder, UmiTagger::default());
        let ReadStructure { reads, indices } = &finder.structure;
        let has_umis = finder.structure.has_umis();
        for number in 0..chunk.len() {
            let (mut template, located) = finder.find(chunk, number);
            if has_umis || !chunk.umi(number).is_empty() {
                let whole = chunk.template(number);
                let [i1, i2] = located.map(|it| it.indices).unwrap_or_default();
                let parts = (reads[0].umis(whole.first.bases))
                    .chain(indices[0].umis(i1.bases))
                    .chain(indices[1].umis(i2.bases))
                    .chain(reads[1].umis(whole.second.unwrap_or_default().bases));
                template = (umis.tag(template, parts.chain([chunk.umi(number)])))
                    .map_err(|cause| Error::input_at(self.path, chunk.place(number), cause))?;
            }
            let located = located.map(|it| it.cut(indices));
            self.scores = None;
            let model = self.lanes.model_of(&template.first);
            let call = match (&located, model, model.and_then(|it| it.design.unindexed())) {
                (.., Some(only)) => Call::without_indices(Ok(only)),
                (None, ..) => Call::without_indices(Err(Reason::NoIndex)),
                (_, None, _) => Call::without_indices(Err(Reason::OtherLane)),
                (Some(it), Some(model), _) => {
                    self.call(model, &it.observe(self.lanes.used_lengths))
                }
            };
            let sample = call.fate.map(|listing| listing.sample as usize);
            match self.destinations {
                Destinations::Bam(sink) => {
                    self.write_bam(&template, located, sample, output.to(*sink))?
                }
                Destinations::Fastq(files) => {
                    let files = files[sample.unwrap_or(self.sheet.samples.len())];
                    if files[1].is_some() != template.second.is_some() {
                        let cause = "single reads and pairs are mixed, which needs --format bam";
                        return Err(Error::input_at(self.path, chunk.place(number), cause));
                    }
                    for ((_, read), sink) in template.reads().zip(files.into_iter().flatten()) {
                        read.write_fastq(output.to(sink));
                    }
                }
            }
            calls.push(call);
        }
        Ok(calls)
    }

    fn call(&mut self, model: &Model, read: &[Observed; 2]) -> Call {
        let hopped = model
            .infer_origin(read, &mut self.workspace)
            .artefacts
            .hopped;
        let best = model.best_listed(&self.workspace.fits);
        let listed = best.map_or(0.0, |it| it.sample + it.rivals);
        let hits = &self.workspace.hits;
        let fate = match self.settings.rule {
            Rule::Posterior(least) => {
                let chosen = best.filter(|it| it.sample >= least);
                if matches!(self.destinations, Destinations::Bam(_)) {
                    self.scores = self.scorer.score(&model.design, read, chosen);
                }
                let reason = match 1.0 - listed - hopped {
                    unlisted if unlisted > listed.max(hopped) => Reason::Unlisted,
                    _ if hopped > listed => Reason::Hopped,
                    _ => Reason::Ambiguous,
                };
                chosen.ok_or(reason)
            }
            Rule::DeMl => {
                self.scores = self.scorer.score(&model.design, read, None);
                let thresholds = &self.settings.thresholds;
                let apply_thresholds = |it: Scores| it.fault(thresholds).map_or(Ok(it.choice), Err);
                match self.scores.map_or(Err(Reason::Unlisted), apply_thresholds) {
                    // To deML a clear hop is only a bad fit.
                    Err(Reason::Unlisted) if hopped > 0.5 => Err(Reason::Hopped),
                    fate => fate,
                }
            }
        };
        let hop = matches!(fate, Err(Reason::Hopped))
            .then(|| model.best_indices(hits))
            .flatten();
        Call {
            fate: fate.map(|choice| choice.listing),
            patterns: hop.map_or([read[0].pattern, read[1].pattern], |it| {
                model.design.patterns(it)
            }),
            hopped,
            exposure: (listed + hopped) * model.visible_hops,
        }
    }

    fn write_bam(
        &mut self,
        template: &Template<'_>,
        located: Option<Located<'_>>,
        sample: std::result::Result<usize, Reason>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let [theirs, ours] = &mut self.tags;
        for (role, read) in template.reads() {
            theirs.clear();
            ours.clear();
            read.bam_tags(theirs);
            tags::copy_except(theirs, &OWN_TAGS, ours);
            let group = sample.map_or(UNASSIGNED, |sample| &self.sheet.samples[sample]);
            tags::push_text(ours, b"RG", group.as_bytes());
            if let Some(Scores { z0, z1, z2, .. }) = self.scores {
                for (name, score) in [(b"Z0", Some(z0)), (b"Z1", z1), (b"Z2", z2)] {
                    score.inspect(|score| tags::push_integer(ours, name, score.round() as i32));
                }
            }
            if let Err(reason) = sample {
                tags::push_text(ours, b"ZR", reason.name().as_bytes());
            }
            let unkept = located.filter(|it| {
                matches!(it.place, Place::Files | Place::Headers) && role != Role::Second
            });
            if let Some(located) = unkept.filter(|_| tags::find(theirs, b"BC").is_none()) {
                let [one, other] = located.indices;
                push_joined(ours, b"BC", one.bases, b'-', other.bases);
                if tags::find(theirs, b"QT").is_none() {
                    push_joined(ours, b"QT", one.qualities, b' ', other.qualities);
                }
            }
            read.write_bam(role, ours, out)?;
        }
        Ok(())
    }
}

/// One tag for both indices, as the SAM specification has it.
fn push_joined(out: &mut Vec<u8>, name: &[u8; 2], one: &[u8], separator: u8, other: &[u8]) {
    match (one, other) {
        ([], []) => {}
        (_, []) => tags::push_text(out, name, one),
        _ => tags::push_text(out, name, &[one, other].join(&separator)),
    }
}
