//! Every place where a read fits, with its odds against a foreign read.
//!
//! [`seeds`] proposes diagonals, [`band`] aligns along them under [`scoring`], and this file gathers
//! a read's places. [`choice`] picks one and gives its quality.

pub mod band;
pub mod choice;
mod complexity;
pub mod extension;
pub mod reference;
mod scoring;
mod seeds;

use self::band::{Band, CENTRE, Gap, LANES};
use self::complexity::Background;
use self::reference::Reference;
use self::scoring::{BaseScores, GAP_EXTEND, GAP_OPEN, Scoring, UNITS_A_BIT};
use self::seeds::{SeedBuffers, SeedIndex};
use crate::{Monitor, Result};

/// Three times the longest Illumina read, and short enough for scores of 16 bits.
pub const MAX_READ_LENGTH: usize = 1000;
/// Enough to see that a read lies in a repeat.
const MOST_CANDIDATES: usize = 64;
/// A place this far behind the best changes no mapping quality, even if a mate favours it.
const RIVAL_BITS: f32 = 30.0;
/// The close level can lift a short read this far above its score at the distant level.
const MIXTURE_SLACK_BITS: f32 = 2.0;
/// Gaps are tried only where some stretch without one comes this near to mapping the read. The
/// better side of nearly any real gap does, and few chance seeds do.
const GAP_HOPE_BITS: f32 = 7.0;

#[derive(Clone, Debug)]
pub struct Alignment {
    /// Its number in [`Reference::strands`].
    pub strand: usize,
    /// On that strand. The end may lie past a circle's origin, and either off a linear contig.
    pub start: i64,
    pub end: i64,
    pub gaps: Vec<Gap>,
    /// log2 of the read's likelihood here over its likelihood as foreign DNA.
    pub bits: f32,
}

/// One thread's buffers.
#[derive(Default)]
pub struct Workspace {
    seeds: SeedBuffers,
    profile: Vec<BaseScores>,
    window: Vec<u8>,
    band: Band,
}

pub struct Aligner {
    pub reference: Reference,
    index: SeedIndex,
    scoring: Scoring,
    background: Background,
}

impl Aligner {
    pub fn new(reference: Reference, damage: bool, monitor: &Monitor) -> Result<Self> {
        Ok(Self {
            index: SeedIndex::new(&reference, monitor)?,
            reference,
            scoring: Scoring::new(damage),
            background: Background::new(MAX_READ_LENGTH),
        })
    }

    /// The bits that it takes to name one place in the reference.
    pub fn place_bits(&self) -> f32 {
        (self.reference.places() as f32).log2()
    }

    /// Replace `found` with the read's distinct alignments of about `least_bits` or more.
    pub fn align(
        &self,
        codes: &[u8],
        qualities: &[u8],
        least_bits: f32,
        workspace: &mut Workspace,
        found: &mut Vec<Alignment>,
    ) {
        found.clear();
        if codes.len() > MAX_READ_LENGTH {
            return;
        }
        let Workspace {
            seeds,
            profile,
            window,
            band,
        } = workspace;
        self.index.find(&self.reference, codes, seeds);
        if seeds.candidates.is_empty() {
            return;
        }
        self.scoring.profile(codes, qualities, profile);
        let perfect: i32 = profile.iter().map(|base| base.best as i32).sum();
        let units = |bits: f32| (bits * UNITS_A_BIT) as i32;
        let mut floor = units(least_bits - MIXTURE_SLACK_BITS);
        let length = codes.len() as i64;

        for candidate in seeds.candidates.iter().take(MOST_CANDIDATES) {
            let strand = &self.reference.strands[candidate.strand];
            // Two paths are one placement if either end of the read lies at the same base.
            let known = |found: &[Alignment], start: i64, end: i64| {
                found.iter().position(|other| {
                    other.strand == candidate.strand
                        && (other.start == strand.fold(start)
                            || strand.distance(other.end, end) == 0)
                })
            };
            if known(found, candidate.start, candidate.start + length).is_some() {
                continue;
            }
            let window_start = candidate.start - CENTRE as i64;
            strand.window(window_start, codes.len() + LANES, window);
            let (mut start, mut gaps) = (candidate.start, Vec::new());
            let mut scores = path_scores(profile, &window[CENTRE..], &gaps);
            let to_beat = scores.distant.max(floor);
            if perfect - GAP_OPEN as i32 > to_beat
                && best_stretch(profile, &window[CENTRE..]) >= units(least_bits - GAP_HOPE_BITS)
                && let Some(path) = band.align(profile, window, to_beat)
            {
                let path_start = window_start + path.start as i64;
                let path_end = path_start + length + total_shift(&path.gaps);
                let better = path_scores(profile, &window[path.start..], &path.gaps);
                match known(found, path_start, path_end) {
                    Some(same) if found[same].bits >= better.bits() => {}
                    same => {
                        same.map(|same| found.remove(same));
                        (start, gaps, scores) = (path_start, path.gaps, better);
                    }
                }
            }
            if scores.distant > floor {
                floor = floor.max(scores.distant - units(RIVAL_BITS));
                let start = strand.fold(start);
                found.push(Alignment {
                    strand: candidate.strand,
                    start,
                    end: start + length + total_shift(&gaps),
                    gaps,
                    bits: scores.bits(),
                });
            }
        }
        if !found.is_empty() {
            let background = self.background.bits(codes);
            found.iter_mut().for_each(|each| each.bits -= background);
        }
    }
}

/// The highest score of any part of the read on one diagonal.
fn best_stretch(profile: &[BaseScores], reference: &[u8]) -> i32 {
    let (mut running, mut best) = (0, 0);
    for (base, &code) in profile.iter().zip(reference) {
        running = (running + base.distant[code as usize] as i32).max(0);
        best = best.max(running);
    }
    best
}

fn total_shift(gaps: &[Gap]) -> i64 {
    gaps.iter().map(|gap| gap.shift).sum()
}

#[derive(Clone, Copy, Default)]
struct PathScores {
    pub distant: i32,
    close: i32,
}

impl PathScores {
    fn bits(self) -> f32 {
        scoring::mixed_bits(self.distant, self.close)
    }

    fn add_matches(&mut self, profile: &[BaseScores], reference: &[u8]) {
        for (base, &code) in profile.iter().zip(reference) {
            self.distant += base.distant[code as usize] as i32;
            self.close += base.close[code as usize] as i32;
        }
    }
}

/// `reference` starts at the read's first base.
fn path_scores(profile: &[BaseScores], reference: &[u8], gaps: &[Gap]) -> PathScores {
    let (mut scores, mut in_read, mut in_reference) = (PathScores::default(), 0, 0);
    for gap in gaps {
        scores.add_matches(&profile[in_read..gap.after], &reference[in_reference..]);
        in_reference += gap.after - in_read + gap.shift.max(0) as usize;
        in_read = gap.after + (-gap.shift).max(0) as usize;
        let cost = GAP_OPEN as i32 + GAP_EXTEND as i32 * (gap.shift.abs() as i32 - 1);
        scores.distant -= cost;
        scores.close -= cost + scoring::CLOSE_GAP_SURCHARGE;
    }
    scores.add_matches(&profile[in_read..], &reference[in_reference..]);
    scores
}
