//! Learns what lies between the adapters and the molecules: barcodes, and then tails.

use rayon::prelude::*;

use super::barcodes::{self, Cut, End, far_end};
use super::complexity::{is_simple_repeat, repeats_abound};
use super::model::{Model, Verdict, Workspace};
use super::tails::{self, Tail};
use super::{Settings, TailChoice};
use crate::dna;
use crate::io::reads::Template;

pub struct Ends {
    pub barcodes: [End; 2],
    pub tails: [Option<Tail>; 2],
    /// At the end of a single read that shows no adapter, and so may stop anywhere in its tail.
    unfinished_tail: Option<Tail>,
    /// Whether simple repeats lie between adapters more often than a genome explains.
    pub repeats_abound: bool,
}

/// A template's bases from each end of its molecule inward, without adapters.
struct Shown<'a> {
    template: &'a Template<'a>,
    near: &'a [u8],
    far: Vec<u8>,
    /// Whether `far` starts at the molecule's end.
    reaches_end: bool,
}

impl Ends {
    /// Reads that are `trimmed` already end where their molecules do.
    pub fn learn(
        templates: &[Template<'_>],
        model: &Model,
        trimmed: bool,
        settings: &Settings,
    ) -> Self {
        let spread =
            (templates.par_iter()).step_by(templates.len() / barcodes::READS_TO_SEARCH + 1);
        let shown = spread.map_init(Workspace::new, |workspace, template| {
            Shown::of(template, model, trimmed, workspace)
        });
        let shown: Vec<_> = shown.collect();
        let learn = |side| learn_end(&shown, side, settings);
        let (near, far) = rayon::join(|| learn(0), || learn(1));
        let unfinished_tail = far.1.as_ref().map(|tail| match trimmed {
            true => tail.clone(),
            false => {
                let unfinished = shown.iter().filter(|it| !it.reaches_end);
                Tail::fit(
                    &past(&far.0, unfinished.map(|it| &it.far[..])),
                    tail.letters(),
                )
            }
        });
        let ended = shown
            .iter()
            .filter(|it| it.near.len() < it.template.first.bases.len());
        Self {
            repeats_abound: repeats_abound(ended.map(|it| it.near), shown.len()),
            barcodes: [near.0, far.0],
            tails: [near.1, far.1],
            unfinished_tail,
        }
    }

    /// Lengthen the cuts by the tails, and return those. Without a `far_start`, `first` is
    /// unfinished.
    pub fn cut_tails(
        &self,
        first: &[u8],
        far_start: Option<&[u8]>,
        cuts: &mut [Cut; 2],
    ) -> [usize; 2] {
        let mut end = Vec::new();
        let far = match far_start {
            Some(start) => (&self.tails[1], start),
            None => {
                far_end(first, cuts[1].length + tails::LONGEST, &mut end);
                (&self.unfinished_tail, &end[..])
            }
        };
        let sides = [(&self.tails[0], first), far];
        std::array::from_fn(|side| {
            let ((tail, start), cut) = (sides[side], &mut cuts[side].length);
            let length =
                (tail.as_ref().zip(start.get(*cut..))).map_or(0, |(it, rest)| it.length(rest));
            *cut += length;
            length
        })
    }
}

impl<'a> Shown<'a> {
    fn of(
        template: &'a Template<'a>,
        model: &Model,
        trimmed: bool,
        workspace: &mut Workspace,
    ) -> Self {
        let paired = template.second.is_some();
        model.score_lengths(workspace, template);
        let length = match model.decide(workspace, paired) {
            Verdict::Length(length) if paired || !trimmed => Some(length),
            _ => None,
        };
        let inside = |bases: &'a [u8]| &bases[..length.unwrap_or(usize::MAX).min(bases.len())];
        let (near, mut far) = (inside(template.first.bases), Vec::new());
        match template.second {
            Some(second) => far.extend_from_slice(inside(second.bases)),
            None => far_end(near, usize::MAX, &mut far),
        }
        Self {
            template,
            near,
            far,
            reaches_end: paired || trimmed || length.is_some(),
        }
    }

    fn molecule_from(&self, side: usize) -> Option<&[u8]> {
        [Some(self.near), self.reaches_end.then_some(&self.far)][side]
    }

    /// With its adapter, where there is a read from this side.
    fn read_from(&self, side: usize) -> Option<&[u8]> {
        let read = self.template.reads().nth(side);
        read.map(|it| it.1.bases).or(self.molecule_from(side))
    }
}

fn learn_end(shown: &[Shown<'_>], side: usize, settings: &Settings) -> (End, Option<Tail>) {
    let mut end = settings.ends[side].clone();
    let molecules = || shown.iter().filter_map(|it| it.molecule_from(side));
    let tail_after = |end: &End| match &settings.tail {
        TailChoice::Detect => Tail::detect(&past(end, molecules())),
        TailChoice::Given(letters) if side == 1 => {
            let has = |code| letters.contains(&dna::LETTERS[dna::complement(code as u8) as usize]);
            Some(Tail::fit(&past(end, molecules()), std::array::from_fn(has)))
        }
        _ => None,
    };
    // A tail of one letter would pass for a barcode, so it is sought first.
    let mut tail = tail_after(&end);
    if tail.is_none() && settings.detect_barcodes[side] {
        let reads = shown
            .iter()
            .filter_map(|it| it.read_from(side)?.get(end.umi..));
        end.barcodes = barcodes::detect(reads);
        if !end.barcodes.is_empty() {
            tail = tail_after(&end);
        }
    }
    (end, tail)
}

/// Some of the molecules, from after their UMIs and barcodes.
fn past<'a>(end: &End, molecules: impl Iterator<Item = &'a [u8]>) -> Vec<&'a [u8]> {
    let all: Vec<_> = molecules.collect();
    let some = all.iter().step_by(all.len() / tails::READS_TO_SEARCH + 1);
    let rest = some.filter_map(|it| it.get(end.cut(it).length..));
    rest.filter(|it| !it.is_empty() && !is_simple_repeat(it))
        .collect()
}
