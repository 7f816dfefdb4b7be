//! What the first records tell: where each run's reads stop, and how often copies are trimmed.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Unfinished;
use super::headers::Origin;
use super::molecule::Molecule;
use super::trimming::{CONTROLS, LONGEST_TRIM, TrimModel};
use crate::alignments::{Ends, Reach};
use crate::io::bam::mates::Namesakes;
use crate::io::bam::{Record, flag};

const ASIDE: u16 = flag::UNMAPPED | flag::SECONDARY | flag::SUPPLEMENTARY | flag::FAILED;

/// Which unpaired reads stop short of their molecule's end.
pub enum Reaches {
    ByRun(Ends),
    From(usize),
}

impl Reaches {
    pub fn of(&self, record: Record, origin: Origin) -> Reach {
        match self {
            Self::ByRun(ends) => ends.reach(record, origin.group),
            Self::From(length) if record.read_length() >= *length => Reach::FivePrime,
            Self::From(_) => Reach::BothEnds,
        }
    }
}

#[derive(Default)]
pub struct LibrarySurvey {
    /// The cycles of its longest single-end run.
    pub read_length: Option<usize>,
    pub has_pairs: bool,
    /// Whether its single reads come in twos of one name, which are mates.
    pub has_unflagged_mates: bool,
    /// Whether an unfinished read is taken for a copy of a whole molecule that starts where it
    /// does.
    pub joins_starts: bool,
    /// The copies of each molecule, by its exact ends.
    pub families: FxHashMap<Molecule, u32>,
    pub trim_model: Option<TrimModel>,
}

impl LibrarySurvey {
    pub fn describe(&self) -> String {
        format!(
            "{} distinct molecules in the first records; full read length: {}; trimmed copies: {}; \
             mates as single reads: {}",
            self.families.len(),
            self.read_length.map_or("none".into(), |it| it.to_string()),
            self.trim_model.is_some(),
            self.has_unflagged_mates,
        )
    }

    /// In a deep library, or one with few duplicates, molecules mostly share a start by chance.
    fn shares_starts_beyond_chance(&self) -> bool {
        let Some(cycles) = self.read_length else {
            return false;
        };
        let long = self.families.keys().filter_map(|molecule| match molecule {
            Molecule::Whole([start, _]) => {
                (molecule.length()? >= cycles as i64 - LONGEST_TRIM).then_some(*start)
            }
            _ => None,
        });
        let starts: FxHashSet<_> = long.collect();
        let shared = |by: i64| {
            let unfinished = starts.iter().map(|start| Molecule::Start {
                end: start.moved(by),
                second: false,
            });
            unfinished
                .filter(|it| self.families.contains_key(it))
                .count()
        };
        // Copies are the greater part if there are twice as many as at either control.
        shared(0) >= CONTROLS.map(shared).iter().sum()
    }
}

pub struct Survey {
    pub reaches: Reaches,
    pub libraries: Vec<LibrarySurvey>,
}

impl Survey {
    pub fn new(records: &[(Record, Origin)], libraries: usize, unfinished: Unfinished) -> Self {
        let mapped = || records.iter().copied().filter(|it| !it.0.is(ASIDE));
        let reaches = match unfinished {
            Unfinished::From(length) => Reaches::From(length),
            Unfinished::Detect => {
                // The copies of one molecule must not pass for a pile.
                let mut seen = FxHashSet::default();
                let singles = mapped().filter(|(record, origin)| {
                    let molecule = Molecule::of_read(*record, Reach::BothEnds);
                    !record.is(flag::PAIRED) && seen.insert((origin.group, molecule))
                });
                Reaches::ByRun(Ends::of_distinct(singles.map(|it| (it.0, it.1.group))))
            }
        };
        let mut libraries: Vec<_> = (0..libraries).map(|_| LibrarySurvey::default()).collect();
        let mut namesakes: Vec<_> = libraries.iter().map(|_| Namesakes::default()).collect();
        for (record, origin) in mapped() {
            let library = &mut libraries[origin.library];
            let molecule = if record.is(flag::PAIRED) {
                library.has_pairs = true;
                Molecule::of_left_mate(record)
            } else {
                namesakes[origin.library].add(record, origin.source as usize);
                let reach = reaches.of(record, origin);
                let stopped = (reach != Reach::BothEnds).then_some(record.read_length());
                library.read_length = library.read_length.max(stopped);
                Some(Molecule::of_read(record, reach))
            };
            molecule.inspect(|&it| *library.families.entry(it).or_default() += 1);
        }
        for (library, namesakes) in libraries.iter_mut().zip(namesakes) {
            library.has_unflagged_mates = namesakes.are_mates();
            library.trim_model = TrimModel::learn(&library.families);
            if let Unfinished::From(length) = unfinished {
                library.read_length = Some(length);
            }
            library.joins_starts = library.shares_starts_beyond_chance();
        }
        Self { reaches, libraries }
    }
}
