//! The aligner's scores and gaps, for a stage that finds a read's diagonals by itself.
//!
//! A window has [`LANES`](super::band::LANES) more bases than the read, whose diagonal starts at
//! its [`CENTRE`].

use super::band::{Band, CENTRE, Gap};
use super::complexity::Background;
use super::scoring::{BaseScores, GAP_OPEN, Scoring, UNITS_A_BIT};
use super::{MAX_READ_LENGTH, best_stretch, path_scores};

pub struct Extension {
    /// The read's first base's place in the window.
    pub start: usize,
    pub gaps: Vec<Gap>,
    /// log2 of the read's likelihood here over its likelihood as random bases.
    pub bits: f32,
}

impl Extension {
    /// The places in the read and in the window of each two bases that are aligned.
    pub fn pairs(&self, length: usize) -> impl Iterator<Item = (usize, usize)> {
        let last = Gap {
            after: length,
            shift: 0,
        };
        let (mut in_read, mut in_window) = (0, self.start);
        (self.gaps.iter().copied().chain([last])).flat_map(move |gap| {
            let stretch = (in_read..gap.after).zip(in_window..);
            in_window += gap.after - in_read + gap.shift.max(0) as usize;
            in_read = gap.after + (-gap.shift).max(0) as usize;
            stretch
        })
    }
}

pub struct Extender {
    scoring: Scoring,
    background: Background,
    profile: Vec<BaseScores>,
    band: Band,
}

impl Default for Extender {
    fn default() -> Self {
        Self {
            scoring: Scoring::new(true),
            background: Background::new(MAX_READ_LENGTH),
            profile: Vec::new(),
            band: Band::default(),
        }
    }
}

impl Extender {
    /// Take the next read, of up to [`MAX_READ_LENGTH`] bases.
    pub fn load(&mut self, codes: &[u8], qualities: &[u8]) {
        self.scoring.profile(codes, qualities, &mut self.profile);
    }

    /// What a read's composition and repeats take from any alignment of it.
    pub fn background_bits(&self, codes: &[u8]) -> f32 {
        self.background.bits(codes)
    }

    /// Of the best part of the read on the diagonal.
    pub fn best_stretch_bits(&self, window: &[u8]) -> f32 {
        best_stretch(&self.profile, &window[CENTRE..]) as f32 / UNITS_A_BIT
    }

    /// The whole read, with gaps if they are likelier than none.
    pub fn extend(&mut self, window: &[u8]) -> Extension {
        let (mut start, mut gaps) = (CENTRE, Vec::new());
        let mut scores = path_scores(&self.profile, &window[start..], &gaps);
        let perfect: i32 = self.profile.iter().map(|base| base.best as i32).sum();
        if perfect - GAP_OPEN as i32 > scores.distant
            && let Some(path) = (self.band).align(&self.profile, window, scores.distant.max(0))
        {
            scores = path_scores(&self.profile, &window[path.start..], &path.gaps);
            (start, gaps) = (path.start, path.gaps);
        }
        Extension {
            start,
            gaps,
            bits: scores.bits(),
        }
    }
}
