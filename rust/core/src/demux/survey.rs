//! Sets a run up from a sample of it: where its indices are and how long, which way round the
//! sheet has them, and a model for each lane.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rustc_hash::FxHashMap;

use super::Settings;
use super::cycles::{Cycles, ReadStructure};
use super::design::{ClosePair, Design, Listing, Row, Sheet, close_pairs};
use super::index::{MAX_INDEX, Observed, Pattern};
use super::learn::learn;
use super::locate::{self, Located, Place};
use super::model::{Model, Workspace};
use super::prefix_tree::{counting, within};
use crate::io::reads::{Chunk, Read, Sample, Template};
use crate::{Error, Monitor, Result, dna};

const READS_FOR_LAYOUT: usize = 2000;
/// Another layout must fit this many times the reads that the typed one fits.
const LAYOUT_ADVANTAGE: usize = 3;
/// ...and at least one read in this many, which chance does not.
const LAYOUT_RARITY: usize = 50;
/// So many reads decide for a reversed second index, however few libraries have one.
const READS_FOR_REVERSAL: usize = 10;

/// How the sheet's indices lie against the reads'.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    /// For the sheet's first and second index.
    pub reversed: [bool; 2],
    pub swapped: bool,
}

pub struct Survey {
    /// `None` for an empty input.
    pub place: Option<Place>,
    pub has_qualities: bool,
    /// The longest of each index in the sheet, and the part of it that the reads cover.
    pub listed_lengths: [usize; 2],
    pub used_lengths: [usize; 2],
    pub layout: Layout,
    /// One that fits far more reads, but is not ours to assume.
    pub better_layout: Option<Layout>,
    pub close_pairs: Vec<ClosePair>,
    /// Each row's indices as they are matched.
    pub indices: Vec<[String; 2]>,
}

/// The models of a run.
pub struct Lanes {
    by_number: BTreeMap<u32, Model>,
    /// For a lane that the sheet does not name; `None` if no row is for every lane.
    others: Option<Model>,
    /// Whether reads are told apart by the lanes in their names.
    by_name: bool,
    pub finder: Finder,
    pub used_lengths: [usize; 2],
}

/// Where a run's reads hold what.
pub struct Finder {
    pub structure: ReadStructure,
    inline: bool,
    /// The lengths of two indices that are written as one.
    lengths: [usize; 2],
}

impl Finder {
    /// The template without its UMIs, and its index reads with theirs.
    #[inline]
    pub fn find<'a>(&self, chunk: &'a Chunk, number: usize) -> (Template<'a>, Option<Located<'a>>) {
        let (whole, [one, other]) = (chunk.template(number), &self.structure.reads);
        let template = Template {
            first: one.cut(whole.first),
            second: whole.second.map(|read| other.cut(read)),
        };
        let located = match self.inline {
            true => Some(Located::inline(&template)),
            false => Located::find(chunk, number, &template.first, self.lengths),
        };
        (template, located)
    }
}

impl Lanes {
    /// `None` for a lane in which the sheet lists nothing.
    #[inline]
    pub fn model_of(&self, read: &Read<'_>) -> Option<&Model> {
        let lane = self.by_name.then(|| locate::lane(read)).flatten();
        (lane.and_then(|lane| self.by_number.get(&lane))).or(self.others.as_ref())
    }
}

pub fn prepare(
    sample: &Sample,
    sheet: &Sheet,
    settings: &Settings,
    path: &Path,
    monitor: &Monitor,
) -> Result<(Survey, Lanes)> {
    let longest = |side: usize| sheet.rows.iter().map(|row| row.indices[side].len()).max();
    let listed_lengths = [0, 1].map(|side| longest(side).unwrap_or(0).min(MAX_INDEX));
    let misfit = |cause| Error::input(&sheet.path, cause);
    let (given, mut structure) = (&settings.structure, ReadStructure::default());
    for (mate, name) in ["read 1", "read 2"].into_iter().enumerate() {
        let reads = sample.templates().filter_map(|it| it.reads().nth(mate));
        let longest = reads.map(|(_, read)| read.bases.len()).max().unwrap_or(0);
        structure.reads[mate] = given.reads[mate].fitted_to(longest, name).map_err(misfit)?;
    }
    let mut finder = Finder {
        structure,
        inline: settings.inline,
        lengths: listed_lengths,
    };
    let mut found = Vec::new();
    for chunk in &sample.chunks {
        for (template, located) in (0..chunk.len()).map(|number| finder.find(chunk, number)) {
            found.extend(located.map(|it| (it, template.first)));
        }
    }
    let has_reads = sample.templates().next().is_some();
    let has_index = |row: &Row| row.indices.iter().any(|it| !it.is_empty());
    if found.is_empty() && has_reads && sheet.rows.iter().all(has_index) {
        let cause = "no index in the reads' headers or tags; give the index reads with --index1, \
                     or --inline for barcodes that the reads start with";
        return Err(Error::input(path, cause));
    }
    let (mut cycles, mut used_lengths) = (<[Cycles; 2]>::default(), listed_lengths);
    for (side, name) in ["index 1", "index 2"].into_iter().enumerate() {
        if let Some(longest) = found.iter().map(|it| it.0.indices[side].bases.len()).max() {
            if !settings.inline {
                cycles[side] = given.indices[side]
                    .fitted_to(longest, name)
                    .map_err(misfit)?;
            }
            used_lengths[side] = listed_lengths[side]
                .min(longest)
                .min(cycles[side].kept.len());
        }
    }
    let spread = found.iter().step_by(found.len() / READS_FOR_LAYOUT + 1);
    let spread: Vec<_> = spread.map(|it| it.0).collect();
    let (layout, better_layout) = choose_layout(sheet, &spread, &cycles, used_lengths, settings);
    finder.structure.indices = as_read(&cycles, layout);
    let patterns = lay_out(sheet, layout, used_lengths);

    let named: BTreeSet<_> = sheet.rows.iter().filter_map(|row| row.lane).collect();
    let lane_of = |read: &Read<'_>| settings.lane.or_else(|| locate::lane(read));
    let has_lanes = !named.is_empty() && sample.templates().any(|it| lane_of(&it.first).is_some());
    let mut reads = BTreeMap::<_, Vec<[Observed; 2]>>::new();
    for (located, read) in &found {
        let lane = has_lanes
            .then(|| lane_of(read).filter(|it| named.contains(it)))
            .flatten();
        reads
            .entry(lane)
            .or_default()
            .push(located.cut(&finder.structure.indices).observe(used_lengths));
    }
    let model = |lane: Option<u32>| -> Result<Option<Model>> {
        let holds = |&row: &usize| !has_lanes || [None, lane].contains(&sheet.rows[row].lane);
        let rows: Vec<_> = (0..sheet.rows.len()).filter(holds).collect();
        if has_reads || named.is_empty() {
            refuse_identical(sheet, &rows, &patterns, [listed_lengths, used_lengths])?;
        }
        let design = design(sheet, &rows, &patterns, used_lengths);
        let reads = reads.get(&lane).filter(|_| design.unindexed().is_none());
        let reads = reads.map_or(&[][..], Vec::as_slice);
        (!rows.is_empty())
            .then(|| learn(design, used_lengths, reads, monitor))
            .transpose()
    };
    let mut lanes = Lanes {
        by_number: BTreeMap::new(),
        others: model(settings.lane.filter(|lane| named.contains(lane)))?,
        by_name: has_lanes && settings.lane.is_none(),
        finder,
        used_lengths,
    };
    for &lane in named.iter().filter(|_| lanes.by_name) {
        lanes
            .by_number
            .extend(model(Some(lane))?.map(|model| (lane, model)));
    }
    let letters = |pair: &[Pattern; 2]| [0, 1].map(|side| pair[side].letters(used_lengths[side]));
    let survey = Survey {
        place: found.first().map(|it| it.0.place),
        has_qualities: found
            .iter()
            .any(|it| it.0.indices.iter().any(|index| !index.qualities.is_empty())),
        listed_lengths,
        used_lengths,
        layout,
        better_layout,
        close_pairs: close_pairs(&sheet.rows, &patterns),
        indices: patterns.iter().map(letters).collect(),
    };
    Ok((survey, lanes))
}

/// A sheet that has its second index reversed has that read's cycles reversed too.
fn as_read([one, other]: &[Cycles; 2], layout: Layout) -> [Cycles; 2] {
    let other = if layout.reversed[1] {
        other.mirrored()
    } else {
        other.clone()
    };
    [one.clone(), other]
}

fn lay_out(sheet: &Sheet, layout: Layout, lengths: [usize; 2]) -> Vec<[Pattern; 2]> {
    let pattern = |typed: &[Vec<u8>; 2], side: usize| {
        let column = side ^ layout.swapped as usize;
        let mut codes = dna::encode(&typed[column]);
        if layout.reversed[column] {
            dna::reverse_complement(&mut codes);
        }
        Pattern::new(&dna::decode(&codes), lengths[side])
    };
    (sheet
        .rows
        .iter()
        .map(|row| [0, 1].map(|side| pattern(&row.indices, side))))
    .collect()
}

fn design(sheet: &Sheet, rows: &[usize], patterns: &[[Pattern; 2]], lengths: [usize; 2]) -> Design {
    let listing = |row: usize| Listing {
        row: row as u32,
        sample: sheet.rows[row].sample as u32,
    };
    Design::new(
        rows.iter().map(|&row| (patterns[row], Some(listing(row)))),
        lengths,
    )
}

/// The layout to use, and any other that fits far better.
fn choose_layout(
    sheet: &Sheet,
    reads: &[Located<'_>],
    cycles: &[Cycles; 2],
    lengths: [usize; 2],
    settings: &Settings,
) -> (Layout, Option<Layout>) {
    let rows: Vec<_> = (0..sheet.rows.len()).collect();
    let fitting_of = |rows: &[usize], layout: Layout| {
        let cycles = as_read(cycles, layout);
        let design = design(sheet, rows, &lay_out(sheet, layout, lengths), lengths);
        let Workspace { mut hits, mut fits } = Workspace::default();
        let fits_a_row = |read: &&Located<'_>| {
            for (side, index) in read.cut(&cycles).observe(lengths).iter().enumerate() {
                design.trees[side].search(&counting(index), within(1), &mut hits[side]);
            }
            design.pair_up(&hits, &mut fits);
            !fits.is_empty()
        };
        reads.iter().filter(fits_a_row).count()
    };
    let fitting = |layout| fitting_of(&rows, layout);
    let beats = |ours: usize, theirs: usize| {
        ours > LAYOUT_ADVANTAGE * theirs && ours * LAYOUT_RARITY >= reads.len()
    };
    let layout = |bits: u8| Layout {
        reversed: [bits & 2 != 0, bits & 1 != 0],
        swapped: bits & 4 != 0,
    };
    let mut chosen = layout(settings.reverse_index2.unwrap_or(false) as u8);
    // Libraries with no second index fit either way, and would hide the others.
    let has_two = |row: &usize| !sheet.rows[*row].indices[1].is_empty();
    let doubles: Vec<_> = rows.iter().copied().filter(has_two).collect();
    if settings.reverse_index2.is_none() && lengths[1] > 0 {
        let [typed, reversed] = [0, 1].map(|bits| fitting_of(&doubles, layout(bits)));
        if beats(reversed, typed) || reversed >= READS_FOR_REVERSAL + LAYOUT_ADVANTAGE * typed {
            chosen = layout(1);
        }
    }
    let count = fitting(chosen);
    if !beats(reads.len(), count) {
        return (chosen, None);
    }
    let counts: Vec<_> = (0..8)
        .map(|bits| (fitting(layout(bits)), layout(bits)))
        .collect();
    let possible = counts
        .into_iter()
        .filter(|it| !it.1.swapped || !lengths.contains(&0));
    let best = possible.rev().max_by_key(|it| it.0);
    (chosen, best.filter(|it| beats(it.0, count)).map(|it| it.1))
}

/// Two samples that these reads cannot tell apart at all. `lengths` are those listed and used.
fn refuse_identical(
    sheet: &Sheet,
    rows: &[usize],
    patterns: &[[Pattern; 2]],
    lengths: [[usize; 2]; 2],
) -> Result<()> {
    let mut owners = FxHashMap::default();
    for &row in rows {
        let (one, other) = (
            &sheet.rows[*owners.entry(patterns[row]).or_insert(row)],
            &sheet.rows[row],
        );
        if one.sample == other.sample {
            continue;
        }
        let [listed, used] = lengths;
        let why = match one.lane.zip(other.lane) {
            Some((a, b)) if a != b => {
                "in different lanes, and the reads' names show no lane; give --lane".into()
            }
            _ if used[1] == 0 && listed[1] > 0 => {
                "as the reads have no second index; give --index2".into()
            }
            _ => format!(
                "within the {} and {} bases that were read",
                used[0], used[1]
            ),
        };
        let [one, other] = [one, other].map(|row| &sheet.samples[row.sample]);
        let cause = format!("samples {one} and {other} have the same indices, {why}");
        return Err(Error::input(&sheet.path, cause));
    }
    Ok(())
}
