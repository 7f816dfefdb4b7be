//! The best end-to-end alignment of a read within a band of diagonals, with affine gaps
//! (Gotoh 1982). One row of the table is one vector.

use multiversion::multiversion;

use super::scoring::{BaseScores, GAP_EXTEND, GAP_OPEN};

pub const LANES: usize = 32;
/// The seed's lane, and so the longest gap on either side of it.
pub const CENTRE: usize = LANES / 2;
/// Nearer to an end than this, a gap is often found by chance, to explain mismatches or the
/// start of another gap, and would mislead whoever calls indels.
const GAP_MARGIN: usize = 6;
/// Below any score that is followed up, with room to subtract from.
const UNREACHABLE: i16 = -20_000;

type Row = [i16; LANES];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    /// The read bases that come before it.
    pub after: usize,
    /// Positive for bases that the read lacks, negative for bases that it adds.
    pub shift: i64,
}

pub struct Path {
    /// The read's first base's place in the window.
    pub start: usize,
    pub gaps: Vec<Gap>,
}

#[derive(Default)]
pub struct Band {
    rows: Vec<Row>,
}

impl Band {
    /// The best path, if it scores above `floor`. `window` has [`LANES`] more bases than the read.
    pub fn align(&mut self, profile: &[BaseScores], window: &[u8], floor: i32) -> Option<Path> {
        self.rows.resize(profile.len() + 1, [0; LANES]);
        if !fill(profile, window, floor, &mut self.rows) {
            return None;
        }
        let rows = &self.rows;
        let mut row = profile.len();
        let nearest_best = |&lane: &usize| (rows[row][lane], LANES - lane.abs_diff(CENTRE));
        let mut lane = (0..LANES).max_by_key(nearest_best)?;
        let mut gaps = Vec::new();
        let cost = |length: usize| GAP_OPEN + GAP_EXTEND * (length as i16 - 1);
        while row > 0 {
            let score = rows[row][lane];
            let step = profile[row - 1].distant[window[row - 1 + lane] as usize];
            if score == rows[row - 1][lane] + step as i16 {
                row -= 1;
                continue;
            }
            let deleted = |&length: &usize| rows[row][lane - length] - cost(length) == score;
            let added = |&length: &usize| rows[row - length][lane + length] - cost(length) == score;
            let shift = match (1..=lane).find(deleted) {
                Some(length) => length as i64,
                None => -((1..(LANES - lane).min(row)).find(added)? as i64),
            };
            lane = (lane as i64 - shift) as usize;
            row -= (-shift).max(0) as usize;
            gaps.push(Gap { after: row, shift });
        }
        gaps.reverse();
        Some(Path { start: lane, gaps })
    }
}

/// Fill the table; false as soon as no path can end above `floor`.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn fill(profile: &[BaseScores], window: &[u8], floor: i32, rows: &mut [Row]) -> bool {
    let mut to_come: i32 = profile.iter().map(|base| base.best as i32).sum();
    let (mut best, mut adding) = ([0; LANES], [UNREACHABLE; LANES]);
    for (done, base) in profile.iter().enumerate() {
        let codes: &[u8; LANES] = window[done..].first_chunk().expect("the window is wider");
        let matched: Row = lanes(|lane| {
            let pick =
                |code: u8| -((codes[lane] == code) as i16) & base.distant[code as usize] as i16;
            best[lane] + (pick(0) | pick(1) | pick(2) | pick(3))
        });
        if done >= GAP_MARGIN && done + GAP_MARGIN < profile.len() {
            let longer = lanes(|lane| (best[lane] - GAP_OPEN).max(adding[lane] - GAP_EXTEND));
            adding = lanes(|lane| *longer.get(lane + 1).unwrap_or(&UNREACHABLE));
            best = lanes(|lane| matched[lane].max(adding[lane]));
        } else {
            best = matched;
        }
        if done + 1 >= GAP_MARGIN && done + GAP_MARGIN < profile.len() {
            let reach = widen::<8>(widen::<4>(widen::<2>(widen::<1>(best))));
            let deleting = shifted::<1>(reach);
            best = lanes(|lane| best[lane].max(deleting[lane] - GAP_OPEN));
        }
        rows[done + 1] = best;
        to_come -= base.best as i32;
        let needed = (floor - to_come).clamp(i16::MIN as i32, i16::MAX as i32) as i16;
        if !best
            .iter()
            .fold(false, |any, &score| any | (score > needed))
        {
            return false;
        }
    }
    true
}

#[inline(always)]
fn lanes(value: impl Fn(usize) -> i16) -> Row {
    let mut row = [0; LANES];
    for lane in 0..LANES {
        row[lane] = value(lane);
    }
    row
}

#[inline(always)]
fn shifted<const BY: usize>(row: Row) -> Row {
    lanes(|lane| {
        if lane >= BY {
            row[lane - BY]
        } else {
            UNREACHABLE
        }
    })
}

/// Let deletions grow by `BY` more bases.
#[inline(always)]
fn widen<const BY: usize>(row: Row) -> Row {
    let earlier = shifted::<BY>(row);
    lanes(|lane| row[lane].max(earlier[lane] - GAP_EXTEND * BY as i16))
}

#[cfg(test)]
mod tests {
    use super::super::path_scores;
    use super::super::scoring::Scoring;
    use super::*;
    use proptest::prelude::*;

    /// The recurrence as it reads: every gap length is tried at every cell.
    fn plain_best(profile: &[BaseScores], window: &[u8]) -> i32 {
        let cost = |length: usize| GAP_OPEN as i32 + GAP_EXTEND as i32 * (length as i32 - 1);
        let mut table = vec![[0; LANES]; profile.len() + 1];
        for row in 1..=profile.len() {
            for lane in 0..LANES {
                let step = profile[row - 1].distant[window[row - 1 + lane] as usize];
                let mut best = table[row - 1][lane] + step as i32;
                if row >= GAP_MARGIN && row + GAP_MARGIN <= profile.len() {
                    for length in 1..=lane.min(CENTRE) {
                        best = best.max(table[row][lane - length] - cost(length));
                    }
                    for length in 1..(LANES - lane).min(row - GAP_MARGIN + 1) {
                        best = best.max(table[row - length][lane + length] - cost(length));
                    }
                }
                table[row][lane] = best;
            }
        }
        table[profile.len()].into_iter().max().unwrap()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn the_path_has_the_plain_recurrences_score(
            window in prop::collection::vec(0u8..4, 120),
            edits in prop::collection::vec((0usize..40, 0usize..6, prop::collection::vec(0u8..5, 0..5)), 0..4),
            quality in 2u8..45,
        ) {
            let mut read = window[CENTRE..CENTRE + 65].to_vec();
            for (at, removed, added) in edits {
                read.splice(at..at + removed, added);
            }
            let mut profile = Vec::new();
            Scoring::new(true).profile(&read, &vec![quality; read.len()], &mut profile);
            let expected = plain_best(&profile, &window);
            let path = Band::default().align(&profile, &window, expected - 1).unwrap();
            prop_assert_eq!(path_scores(&profile, &window[path.start..], &path.gaps).distant, expected);
            prop_assert!(Band::default().align(&profile, &window, expected).is_none());
        }
    }
}
