//! One read from the copies of a molecule. Each copy is an independent reading of the same bases,
//! so their likelihoods multiply. Damage is in the molecule, and stays.

use std::sync::LazyLock;

use crate::dna::{self, N};
use crate::io::bam::differences::{Differences, reference_under};
use crate::io::bam::{Fields, Record, flag, tags};

/// An error in the first cycles of PCR is in all copies, about once in a million bases or more.
const MAX_QUALITY: u8 = 60;

/// Log odds past which a rival base cannot bring the quality under [`MAX_QUALITY`].
const DECISIVE: f32 = 16.0;

/// By quality, the log odds that a reading gives its base against any one other.
static WEIGHTS: LazyLock<[f32; 256]> = LazyLock::new(|| {
    std::array::from_fn(|quality| {
        let error = dna::error_probability(quality as u8);
        ((1.0 - error) / (error / 3.0)).ln() as f32
    })
});

/// Append `best` with the bases and qualities of all `copies` that are aligned just as it is.
/// `copies` include it. `NM` and `MD` are brought up to date, or dropped where they cannot be.
pub fn write<'a>(best: Record<'a>, copies: impl Iterator<Item = Record<'a>>, out: &mut Vec<u8>) {
    let alike = |copy: &Record| {
        (copy.position(), copy.read_length()) == (best.position(), best.read_length())
            && copy.cigar().eq(best.cigar())
            && copy.is(flag::REVERSE) == best.is(flag::REVERSE)
            && copy.qualities().first() != Some(&Record::NO_QUALITY)
    };
    let (mut evidence, mut codes) = (vec![[0.0; 4]; best.read_length()], Vec::new());
    let (mut readings, weights) = (0, &*WEIGHTS);
    for copy in copies.filter(alike) {
        readings += 1;
        codes.clear();
        copy.codes(&mut codes);
        // `=` votes for a base that only the reference knows, and the other votes alone would
        // mislead.
        if codes.contains(&Record::AS_REFERENCE) {
            return out.extend_from_slice(best.bytes());
        }
        for ((odds, &code), &quality) in evidence.iter_mut().zip(&codes).zip(copy.qualities()) {
            if code != N {
                odds[code as usize] += weights[quality as usize];
            }
        }
    }
    if readings < 2 {
        return out.extend_from_slice(best.bytes());
    }

    let (mut old, mut qualities) = (Vec::new(), best.qualities().to_vec());
    best.letters(&mut old);
    let mut letters = old.clone();
    for (place, odds) in evidence.iter().enumerate() {
        let own = dna::code(old[place]) as usize % 4;
        let base = (0..4).fold(
            own,
            |top, base| if odds[base] > odds[top] { base } else { top },
        );
        if odds[base] > 0.0 {
            let log_ratios = [1, 2, 3].map(|other| odds[base ^ other] - odds[base]);
            letters[place] = dna::LETTERS[base];
            qualities[place] = if log_ratios.iter().all(|&log_ratio| log_ratio < -DECISIVE) {
                MAX_QUALITY
            } else {
                let against = log_ratios.map(f32::exp).iter().sum::<f32>() as f64;
                dna::phred(against / (1.0 + against), MAX_QUALITY)
            };
        }
    }

    let cigar: Vec<_> = best.cigar().collect();
    let mut fields = Vec::new();
    if letters == old {
        fields.extend_from_slice(best.tags());
    } else {
        tags::copy_except(best.tags(), &[b"NM", b"MD"], &mut fields);
        let listed = tags::find(best.tags(), b"MD").and_then(|tag| tag.text());
        if let Some(reference) = listed.and_then(|md| reference_under(&cigar, &old, md)) {
            Differences::between(&cigar, &letters, &reference).push_tags(&mut fields);
        }
    }
    Fields {
        name: best.name(),
        flag: best.flag(),
        contig: best.contig(),
        position: best.position(),
        mapping_quality: best.mapping_quality(),
        cigar: &cigar,
        mate_contig: best.mate_contig(),
        mate_position: best.mate_position(),
        template_length: best.template_length(),
        letters: &letters,
        qualities: &qualities,
        tags: &fields,
    }
    .encode(out);
}
