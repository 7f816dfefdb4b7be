//! One thread's work: reads in, BAM records out.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;
use wide::u8x16;

use super::groups::ReadGroups;
use super::layout::Layout;
use crate::aligner::choice::{self, Choice};
use crate::aligner::{Aligner, Alignment, MAX_READ_LENGTH, Workspace};
use crate::io::bam::{Fields, cigar, flag, tags};
use crate::io::engine::{Output, Sink};
use crate::io::reads::{Chunk, Read, Template};
use crate::lanes;
use crate::{Result, dna};

/// Mates count as two reads.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub reads: u64,
    pub mapped: u64,
    /// Mapped, but as likely as not to belong elsewhere in the reference.
    pub ambiguous: u64,
    pub properly_paired: u64,
    pub too_long: u64,
    /// Records written with no position.
    pub unplaced: u64,
}

impl Counts {
    pub fn add(&mut self, other: &Self) {
        self.reads += other.reads;
        self.mapped += other.mapped;
        self.ambiguous += other.ambiguous;
        self.properly_paired += other.properly_paired;
        self.too_long += other.too_long;
        self.unplaced += other.unplaced;
    }
}

/// The quality of a toss between two places.
const AMBIGUOUS_QUALITY: u8 = 3;

/// What one chunk gave.
#[derive(Default)]
pub struct Outcome {
    /// The records that have a position.
    pub placed: Vec<u8>,
    pub counts: Counts,
    /// The contig of each mapped read.
    pub contigs: Vec<usize>,
    /// The stretches of contigs that reads lie on.
    pub covered: Vec<(usize, Range<usize>)>,
}

/// One read, in the direction in which it is aligned, and later written.
#[derive(Default)]
struct Oriented {
    codes: Vec<u8>,
    letters: Vec<u8>,
    qualities: Vec<u8>,
    reversed: bool,
    layout: Layout,
    /// `None` while it is unmapped.
    mapping_quality: Option<u8>,
}

impl Oriented {
    fn load(&mut self, read: &Read) {
        self.letters.clear();
        self.letters.extend_from_slice(read.bases);
        self.codes.clear();
        lanes::extend_mapped(&mut self.codes, read.bases, codes_of_upper_case);
        self.qualities.clear();
        let phred = |letters| letters - u8x16::splat(dna::PHRED_OFFSET);
        lanes::extend_mapped(&mut self.qualities, read.qualities, phred);
        (self.reversed, self.mapping_quality) = (false, None);
    }

    fn face(&mut self, reversed: bool) {
        if std::mem::replace(&mut self.reversed, reversed) != reversed {
            dna::reverse_complement(&mut self.codes);
            self.qualities.reverse();
            self.letters.reverse();
            for letter in &mut self.letters {
                *letter = COMPLEMENTS[*letter as usize % 32];
            }
        }
    }

    /// `flipped` says that the read was aligned as its reverse complement.
    fn settle(&mut self, aligner: &Aligner, choice: Option<Choice>, flipped: bool) {
        if let Some(choice) = choice {
            let (reference, alignment) = (&aligner.reference, choice.alignment);
            self.face(reference.strands[alignment.strand].reverse != flipped);
            if self.layout.set(reference, alignment, &self.letters) {
                self.mapping_quality = Some(choice.mapping_quality);
                return;
            }
        }
        self.face(false);
    }

    fn mapped(&self) -> Option<&Layout> {
        self.mapping_quality.map(|_| &self.layout)
    }
}

/// As [`dna::code`], but with no table, so that a whole read takes a few vector steps.
#[inline(always)]
fn codes_of_upper_case(letters: u8x16) -> u8x16 {
    let is = |base: u8| letters.simd_eq(u8x16::splat(dna::LETTERS[base as usize]));
    let less = |base: u8| is(base) & u8x16::splat(dna::N - base);
    u8x16::splat(dna::N) - less(dna::A) - less(dna::C) - less(dna::G) - less(dna::T)
}

/// By place in the alphabet, with the IUPAC codes.
const COMPLEMENTS: &[u8; 32] = b"NTVGHNNCDNNMNKNNNNYSAABWNRNNNNNN";

pub struct Mapper<'a> {
    aligner: &'a Aligner,
    groups: &'a ReadGroups,
    /// Where reads with no position go; without it, no unmapped pair or single read is written.
    unplaced: Option<Sink>,
    /// For a single read, and for a mate.
    least_bits: [f32; 2],
    workspace: Workspace,
    found: [Vec<Alignment>; 2],
    reads: [Oriented; 2],
    given_tags: Vec<u8>,
    tags: Vec<u8>,
}

impl<'a> Mapper<'a> {
    pub fn new(aligner: &'a Aligner, groups: &'a ReadGroups, unplaced: Option<Sink>) -> Self {
        Self {
            aligner,
            groups,
            unplaced,
            least_bits: [choice::least_bits(aligner), choice::least_mate_bits()],
            workspace: Workspace::default(),
            found: Default::default(),
            reads: Default::default(),
            given_tags: Vec::new(),
            tags: Vec::new(),
        }
    }

    pub fn map_chunk(&mut self, chunk: &Chunk, output: &mut Output) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        for template in chunk.templates() {
            let molecule = self.place(&template);
            let mates = 1 + template.second.is_some() as usize;
            let placed = self.reads[..mates]
                .iter()
                .any(|read| read.mapped().is_some());
            for (mate, (_, read)) in template.reads().enumerate() {
                self.count(mate, molecule.is_some(), &mut outcome);
                let out = match self.unplaced {
                    _ if placed => &mut outcome.placed,
                    Some(sink) => {
                        outcome.counts.unplaced += 1;
                        output.to(sink)
                    }
                    None => continue,
                };
                self.write(&read, mate, mates == 2, molecule, out)?;
            }
        }
        Ok(outcome)
    }

    /// Settle each read's place. Returns the molecule's length if they are a proper pair.
    fn place(&mut self, template: &Template) -> Option<i64> {
        let aligner = self.aligner;
        let least_bits = self.least_bits[template.second.is_some() as usize];
        for (mate, (_, read)) in template.reads().enumerate() {
            let (own, found) = (&mut self.reads[mate], &mut self.found[mate]);
            own.load(&read.never_empty());
            // The second read then runs as the molecule does, and ends at its 3' end.
            own.face(mate == 1);
            let workspace = &mut self.workspace;
            aligner.align(&own.codes, &own.qualities, least_bits, workspace, found);
        }
        let mates = 1 + template.second.is_some() as usize;
        if self.found[..mates].iter().all(Vec::is_empty) {
            self.reads[1].face(false);
            return None;
        }
        // From the bases alone, so that duplicates land together.
        let tie_breaker = FxBuildHasher.hash_one(template.first.bases) as usize;
        if template.second.is_none() {
            let choice = choice::choose(aligner, &self.found[0], tie_breaker);
            self.reads[0].settle(aligner, choice, false);
            return None;
        }
        let [first, second] =
            choice::choose_pair(aligner, [&self.found[0], &self.found[1]], tie_breaker);
        self.reads[0].settle(aligner, first, false);
        self.reads[1].settle(aligner, second, true);
        self.reads[0].mapped().and(self.reads[1].mapped())?;
        choice::molecule_length(aligner, first?.alignment, second?.alignment)
    }

    fn count(&self, mate: usize, proper: bool, outcome: &mut Outcome) {
        let (read, counts) = (&self.reads[mate], &mut outcome.counts);
        counts.reads += 1;
        counts.too_long += (read.codes.len() > MAX_READ_LENGTH) as u64;
        let Some(layout) = read.mapped() else { return };
        counts.mapped += 1;
        counts.ambiguous += (read.mapping_quality <= Some(AMBIGUOUS_QUALITY)) as u64;
        counts.properly_paired += proper as u64;
        outcome.contigs.push(layout.contig);
        let covered = layout.covered(&self.aligner.reference.contigs[layout.contig]);
        (outcome.covered).extend(covered.map(|stretch| (layout.contig, stretch)));
    }

    fn write(
        &mut self,
        read: &Read,
        mate: usize,
        paired: bool,
        molecule: Option<i64>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let (own, other) = (&self.reads[mate], paired.then(|| &self.reads[1 - mate]));
        let (layout, mate_layout) = (own.mapped(), other.and_then(Oriented::mapped));
        let flags = [
            (flag::PAIRED | [flag::FIRST, flag::LAST][mate], paired),
            (flag::PROPER_PAIR, molecule.is_some()),
            (flag::UNMAPPED, layout.is_none()),
            (flag::MATE_UNMAPPED, paired && mate_layout.is_none()),
            (flag::REVERSE, own.reversed),
            (flag::MATE_REVERSE, other.is_some_and(|mate| mate.reversed)),
            (flag::FAILED, read.failed),
        ];

        self.given_tags.clear();
        read.bam_tags(&mut self.given_tags);
        self.tags.clear();
        tags::copy_except(&self.given_tags, &[b"RG", b"NM", b"MD"], &mut self.tags);
        let group = tags::find(&self.given_tags, b"RG").and_then(|tag| tag.text());
        tags::push_text(&mut self.tags, b"RG", self.groups.of(group));
        if let Some(layout) = layout {
            layout.differences.push_tags(&mut self.tags);
        }

        // An unmapped read sorts beside its mapped mate.
        let place =
            |at: Option<&Layout>| at.map_or((-1, -1), |at| (at.contig as _, at.position as _));
        let (contig, position) = place(layout.or(mate_layout));
        let (mate_contig, mate_position) = place(other.and(mate_layout.or(layout)));
        let template_length = match (layout.zip(mate_layout), molecule) {
            (Some((layout, mate_layout)), Some(length)) => {
                // The two differ by more than a dovetail only for a molecule over the origin.
                let (span, length) = (span(layout, mate_layout), length as i32);
                let length = if (0..=choice::DOVETAIL as i32).contains(&(span - length)) {
                    span
                } else {
                    length
                };
                if own.reversed { -length } else { length }
            }
            (Some((layout, mate_layout)), None) if contig == mate_contig => {
                let leftmost = (position, mate) < (mate_position, 1 - mate);
                span(layout, mate_layout) * if leftmost { 1 } else { -1 }
            }
            _ => 0,
        };
        Fields {
            name: read.bam_name()?,
            flag: flags.iter().map(|&(bits, set)| bits * set as u16).sum(),
            contig,
            position,
            mapping_quality: own.mapping_quality.unwrap_or(0),
            cigar: layout.map_or(&[], |layout| &layout.cigar),
            mate_contig,
            mate_position,
            template_length,
            letters: &own.letters,
            qualities: &own.qualities,
            tags: &self.tags,
        }
        .encode(out);
        Ok(())
    }
}

/// From the first aligned base of two reads to the last.
fn span(one: &Layout, other: &Layout) -> i32 {
    let end =
        |layout: &Layout| layout.position + cigar::reference_span(layout.cigar.iter().copied());
    (end(one).max(end(other)) - one.position.min(other.position)) as i32
}
