//! One record as cells: its CIGAR laid out, its MD tag read, its clips carried round the origin.

use wide::u8x16;

use super::{GAP, Insertion, MoleculeBuffer, OPEN_END, Outline, molecule_key, originals};
use crate::dna::{self, A, C, G, MAX_QUALITY, N, T};
use crate::io::bam::{Record, cigar, flag, tags};
use crate::lanes;

/// Far past any short read, so that a corrupt CIGAR cannot ask for gigabytes.
pub const MAX_SPAN: usize = 60_000;
/// For records that store no qualities.
const ASSUMED_QUALITY: u8 = 30;
/// A clip at the origin that agrees less with the reference's other end is something else.
const LEAST_CLIP_AGREEMENT: f64 = 0.7;
/// In a short clip. An aligner that does not clip would have let as many through.
const MOST_CLIP_ERRORS: usize = 2;

#[derive(Default)]
pub struct Decoder {
    codes: Vec<u8>,
    qualities: Vec<u8>,
    soft_clips: [usize; 2],
    restores: bool,
}

impl Decoder {
    /// One that `restores` undoes the masking and rescaling of `damage`.
    pub fn new(restores: bool) -> Self {
        Self {
            restores,
            ..Self::default()
        }
    }

    /// Lay out the record as if it were a whole molecule on its own strand.
    pub fn decode(
        &mut self,
        record: Record,
        reference: Option<&[u8]>,
        circular: bool,
        out: &mut MoleculeBuffer,
    ) -> Result<(), &'static str> {
        let in_read = record.cigar().filter(|operation| operation.consumes_read());
        if in_read.map(|operation| operation.length()).sum::<usize>() != record.read_length() {
            return Err("its CIGAR does not fit its bases");
        }
        out.clear();
        // Most reads align base for base, and need no laying out.
        let plain = record
            .cigar()
            .all(|it| it.consumes_read() && it.consumes_reference());
        let (codes, qualities) = match plain {
            true => (&mut out.bases, &mut out.qualities),
            false => (&mut self.codes, &mut self.qualities),
        };
        codes.clear();
        record.codes(codes);
        qualities.clear();
        qualities.extend_from_slice(record.qualities());
        if self.restores {
            for original in originals::of(record) {
                codes[original.offset] = original.base;
                qualities[original.offset] = original.quality;
            }
        }
        let [too_high, equal_signs] = lanes::count([qualities, codes], |[quality, code]| {
            let [most, sign] = [MAX_QUALITY, Record::AS_REFERENCE].map(u8x16::splat);
            [quality.simd_gt(most), code.simd_eq(sign)]
        });
        if too_high > 0 {
            for quality in qualities {
                *quality = match *quality {
                    Record::NO_QUALITY => ASSUMED_QUALITY,
                    given => given.min(MAX_QUALITY),
                };
            }
        }
        self.soft_clips = [0; 2];
        let clips = if plain {
            [0; 2]
        } else {
            self.lay_out(record, out)
        };
        out.outline = Outline {
            contig: record.contig() as u32,
            start: record.position() as u32,
            before: clips[0].min(OPEN_END as usize) as u16,
            after: clips[1].min(OPEN_END as usize) as u16,
            reverse: record.is(flag::REVERSE),
            mapping_quality: record.mapping_quality(),
            library: 0,
            key: molecule_key(record),
        };
        match reference {
            Some(reference) => copy_template(reference, circular, out),
            None => read_md(record, out)?,
        }
        if equal_signs > 0 {
            self.fill_equal_signs(out);
        }
        Ok(())
    }

    /// Align soft clips that touch the circle's ends on its other side; true if there were any.
    pub fn extend_round_origin(&self, reference: &[u8], out: &mut MoleculeBuffer) -> bool {
        let (size, start) = (reference.len(), out.outline.start as usize);
        let [left, right] = self.soft_clips;
        let tail = self.codes.len() - right;
        let fits = |clip: &[u8], there: &[u8]| {
            let same = clip.iter().zip(there).filter(|(one, other)| one == other);
            !clip.is_empty() && same.count() as f64 >= LEAST_CLIP_AGREEMENT * clip.len() as f64
        };
        if self.soft_clips == [0; 2] || self.codes.len() > size {
            return false;
        } else if start + out.bases.len() == size && fits(&self.codes[tail..], reference) {
            self.take_right_clip(out);
        } else if start == 0 && fits(&self.codes[..left], &reference[size - left..]) {
            self.take_left_clip(size - left, out);
        } else {
            return false;
        }
        copy_template(reference, true, out);
        true
    }

    /// A local aligner clips an end for its very damage. Align each soft clip that goes on along
    /// the reference, but for deamination and a few errors, as an adapter or a barcode does not.
    pub fn extend_over_clips(&self, reference: &[u8], circular: bool, out: &mut MoleculeBuffer) {
        if self.soft_clips == [0; 2] {
            return;
        }
        let ([left, right], start) = (self.soft_clips, out.outline.start as usize);
        let fits = |clip: &[u8], from: usize| {
            let is_error = |&(&old, &new): &(&u8, &u8)| {
                new != old && new != N && ![(C, T), (G, A)].contains(&(old, new))
            };
            reference.get(from..from + clip.len()).is_some_and(|there| {
                let errors = there.iter().zip(clip).filter(is_error).count();
                errors <= MOST_CLIP_ERRORS.max(clip.len() / 4)
            })
        };
        if fits(
            &self.codes[self.codes.len() - right..],
            start + out.bases.len(),
        ) {
            self.take_right_clip(out);
        }
        if start >= left && fits(&self.codes[..left], start - left) {
            self.take_left_clip(start - left, out);
        }
        copy_template(reference, circular, out);
    }

    fn take_left_clip(&self, start: usize, out: &mut MoleculeBuffer) {
        let left = self.soft_clips[0];
        out.bases.splice(..0, self.codes[..left].iter().copied());
        (out.qualities).splice(..0, self.qualities[..left].iter().copied());
        (out.insertions.iter_mut()).for_each(|base| base.offset += left as u32);
        out.outline.before = out.outline.before.saturating_sub(left as u16);
        out.outline.start = start as u32;
    }

    fn take_right_clip(&self, out: &mut MoleculeBuffer) {
        let right = self.soft_clips[1];
        let tail = self.codes.len() - right;
        out.bases.extend_from_slice(&self.codes[tail..]);
        out.qualities.extend_from_slice(&self.qualities[tail..]);
        out.outline.after = out.outline.after.saturating_sub(right as u16);
    }

    /// Returns the clipped bases, soft and hard, on each side.
    fn lay_out(&mut self, record: Record, out: &mut MoleculeBuffer) -> [usize; 2] {
        let (mut clips, mut at) = ([0; 2], 0);
        for operation in record.cigar() {
            let (length, side) = (operation.length(), !out.bases.is_empty() as usize);
            match operation.kind() {
                cigar::HARD_CLIP => clips[side] += length,
                cigar::SOFT_CLIP => {
                    clips[side] += length;
                    self.soft_clips[side] += length;
                }
                cigar::INSERTION if side == 0 => clips[0] += length,
                cigar::INSERTION => out.insertions.extend((at..at + length).map(|at| Insertion {
                    offset: out.bases.len() as u32,
                    base: self.codes[at],
                    quality: self.qualities[at],
                })),
                kind @ (cigar::DELETION | cigar::SKIP) => {
                    let cells = out.bases.len() + length;
                    out.bases
                        .resize(cells, if kind == cigar::SKIP { N } else { GAP });
                    out.qualities.resize(cells, 0);
                }
                _ if operation.consumes_read() => {
                    out.bases.extend_from_slice(&self.codes[at..at + length]);
                    out.qualities
                        .extend_from_slice(&self.qualities[at..at + length]);
                }
                _ => {}
            }
            at += length * operation.consumes_read() as usize;
        }
        while out
            .insertions
            .pop_if(|base| base.offset as usize == out.bases.len())
            .is_some()
        {
            clips[1] += 1;
        }
        clips
    }

    /// SAM lets `=` stand for the reference's base.
    fn fill_equal_signs(&mut self, out: &mut MoleculeBuffer) {
        let inserted = out.insertions.iter_mut().map(|it| &mut it.base);
        for code in inserted.chain(&mut self.codes).chain(&mut out.template) {
            *code = (*code).min(N);
        }
        for (base, &known) in out.bases.iter_mut().zip(&out.template) {
            if *base == Record::AS_REFERENCE {
                *base = known;
            }
        }
    }
}

fn copy_template(reference: &[u8], circular: bool, out: &mut MoleculeBuffer) {
    let (start, cells) = (out.outline.start as usize, out.bases.len());
    out.template.clear();
    match reference.get(start..start + cells) {
        Some(stretch) => out.template.extend_from_slice(stretch),
        None if circular => {
            (out.template).extend((start..start + cells).map(|at| reference[at % reference.len()]))
        }
        None => out.template.extend(reference.iter().skip(start)),
    }
    out.template.resize(cells, N);
}

fn read_md(record: Record, out: &mut MoleculeBuffer) -> Result<(), &'static str> {
    const MISFIT: &str = "its MD tag does not fit its CIGAR";
    let Some(md) = tags::find(record.tags(), b"MD").and_then(|tag| tag.text()) else {
        out.template.resize(out.bases.len(), N);
        return Ok(());
    };
    if record
        .cigar()
        .any(|operation| operation.kind() == cigar::SKIP)
    {
        // MD passes over skipped stretches. They belong to RNA, which no stage expects.
        out.template.resize(out.bases.len(), N);
        return Ok(());
    }
    out.template.extend_from_slice(&out.bases);
    let (mut cell, mut matches) = (0usize, 0usize);
    for &letter in md {
        if letter.is_ascii_digit() {
            matches = (matches * 10 + (letter - b'0') as usize).min(MAX_SPAN + 1);
            continue;
        }
        cell += std::mem::take(&mut matches);
        if letter != b'^' {
            *out.template.get_mut(cell).ok_or(MISFIT)? = dna::code(letter);
            cell += 1;
        }
    }
    if cell + matches != out.template.len() || out.template.contains(&GAP) {
        return Err(MISFIT);
    }
    Ok(())
}
