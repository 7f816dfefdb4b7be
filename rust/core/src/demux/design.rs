//! The sample sheet, and the pairs of indices that one lane holds.

use std::path::PathBuf;

use multiversion::multiversion;
use rustc_hash::FxHashMap;

use super::index::{Pattern, distance};
use super::prefix_tree::{Hit, PrefixTree};

/// With this many differences or fewer, one error can leave a read as near to another sample.
const TOO_CLOSE: u32 = 2;
const MOST_CLOSE_PAIRS: usize = 100;

pub struct Row {
    /// Its place among the sheet's `samples`.
    pub sample: usize,
    /// As typed. Either may be empty, and both for a lane's only sample.
    pub indices: [Vec<u8>; 2],
    /// `None` for every lane.
    pub lane: Option<u32>,
}

pub struct Sheet {
    /// For messages.
    pub path: PathBuf,
    pub samples: Vec<String>,
    pub rows: Vec<Row>,
}

/// Two rows of different samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ClosePair {
    pub differences: u32,
    pub rows: [usize; 2],
}

/// The closest rows that share a lane, where they are too close. `patterns` has one for each row.
#[multiversion(targets("x86_64+popcnt"))]
pub fn close_pairs(rows: &[Row], patterns: &[[Pattern; 2]]) -> Vec<ClosePair> {
    let (mut close, mut most) = (Vec::new(), TOO_CLOSE);
    for later in 0..patterns.len() {
        for earlier in 0..later {
            let differences = distance(patterns[earlier], patterns[later]);
            if differences > most {
                continue;
            }
            let (one, other) = (&rows[earlier], &rows[later]);
            if one.sample != other.sample && one.lane.zip(other.lane).is_none_or(|(a, b)| a == b) {
                let rows = [earlier, later];
                close.push(ClosePair { differences, rows });
            }
        }
        if close.len() > MOST_CLOSE_PAIRS || later + 1 == patterns.len() {
            close.sort_unstable();
            close.truncate(MOST_CLOSE_PAIRS);
            most = close
                .get(MOST_CLOSE_PAIRS - 1)
                .map_or(most, |last| last.differences);
        }
    }
    close
}

/// A pair of indices that reads come from.
#[derive(Clone, Copy)]
pub struct Library {
    /// Numbers in the two trees.
    pub indices: [u32; 2],
    /// `None` for one that the run shows and the sheet does not list.
    pub listing: Option<Listing>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Listing {
    pub row: u32,
    pub sample: u32,
}

pub struct Design {
    pub trees: [PrefixTree; 2],
    /// In the order given.
    pub libraries: Vec<Library>,
    /// For each side and index, the libraries that have it.
    pub holders: [Vec<Vec<u32>>; 2],
    /// For each first index, its libraries by their second index.
    partners: Vec<Vec<Partner>>,
}

#[derive(Clone, Copy)]
struct Partner {
    second: u32,
    library: u32,
}

/// A library whose indices both fit a read.
#[derive(Clone, Copy)]
pub struct Fit {
    pub library: usize,
    pub likelihood: f64,
}

impl Design {
    /// Of several with the same indices, the first stands. A run with one index has the same
    /// empty pattern for every second index.
    pub fn new(
        listed: impl IntoIterator<Item = ([Pattern; 2], Option<Listing>)>,
        lengths: [usize; 2],
    ) -> Self {
        let mut distinct = [Vec::new(), Vec::new()];
        let mut numbers = [FxHashMap::default(), FxHashMap::default()];
        let (mut libraries, mut partners) = (Vec::new(), Vec::<Vec<Partner>>::new());
        for (patterns, listing) in listed {
            let indices = [0, 1].map(|side| {
                *numbers[side].entry(patterns[side]).or_insert_with(|| {
                    distinct[side].push(patterns[side]);
                    distinct[side].len() as u32 - 1
                })
            });
            partners.resize(distinct[0].len(), Vec::new());
            let (ours, second) = (&mut partners[indices[0] as usize], indices[1]);
            if let Err(place) = ours.binary_search_by_key(&second, |it| it.second) {
                let library = libraries.len() as u32;
                ours.insert(place, Partner { second, library });
                libraries.push(Library { indices, listing });
            }
        }
        let mut holders = distinct
            .each_ref()
            .map(|indices| vec![Vec::new(); indices.len()]);
        for (number, library) in (0..).zip(&libraries) {
            (0..2).for_each(|side| holders[side][library.indices[side] as usize].push(number));
        }
        Self {
            holders,
            trees: [0, 1].map(|it| PrefixTree::new(std::mem::take(&mut distinct[it]), lengths[it])),
            libraries,
            partners,
        }
    }

    /// The lane's only sample, if it has no index: every read is its own.
    pub fn unindexed(&self) -> Option<Listing> {
        let [only] = self.libraries[..] else {
            return None;
        };
        (only.listing).filter(|_| self.patterns(only.indices) == [Pattern::default(); 2])
    }

    /// Whether any library has an index on this side.
    pub fn is_indexed_on(&self, side: usize) -> bool {
        self.trees[side].indices != [Pattern::default()]
    }

    pub fn patterns(&self, indices: [u32; 2]) -> [Pattern; 2] {
        [0, 1].map(|side| self.trees[side].indices[indices[side] as usize])
    }

    /// Replace `fits` with the libraries that have a hit on each side.
    #[inline]
    pub fn pair_up(&self, hits: &[Vec<Hit>; 2], fits: &mut Vec<Fit>) {
        fits.clear();
        for first in &hits[0] {
            let partners = &self.partners[first.index as usize];
            let mut add = |partner: &Partner, second: &Hit| {
                let (library, likelihood) = (
                    partner.library as usize,
                    first.likelihood as f64 * second.likelihood as f64,
                );
                fits.push(Fit {
                    library,
                    likelihood,
                });
            };
            // The shorter list is looked up in the longer.
            if partners.len() < hits[1].len() {
                for partner in partners {
                    if let Ok(at) = hits[1].binary_search_by_key(&partner.second, |it| it.index) {
                        add(partner, &hits[1][at]);
                    }
                }
            } else {
                for second in &hits[1] {
                    if let Ok(at) = partners.binary_search_by_key(&second.index, |it| it.second) {
                        add(&partners[at], second);
                    }
                }
            }
        }
    }
}
