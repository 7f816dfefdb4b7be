//! Parts the copies that share their ends by their UMIs, allowing for errors in those.
//!
//! A UMI is an error of another if they differ at one base and the other has about twice its reads
//! or more: the directional rule of UMI-tools (Smith, Heger and Sudbery 2017).

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use crate::dna::LETTERS;
use crate::io::bam::{Record, tags};
use crate::io::reads::UMI_TAG;

/// An Illumina name has seven fields, and BCL Convert adds the UMI as an eighth.
const FIELDS_WITH_UMI: usize = 8;

/// Empty for a read with none.
pub fn umi_of(record: Record<'_>) -> &[u8] {
    let in_name = || {
        let name = record.name();
        let last = name.rsplit(|&byte| byte == b':').next()?;
        // A UMI that was reverse-complemented starts with r.
        let spells_bases = last.iter().all(|letter| b"ACGTN+r".contains(letter));
        (spells_bases && name.split(|&byte| byte == b':').count() == FIELDS_WITH_UMI)
            .then_some(last)
    };
    let tagged = tags::find(record.tags(), UMI_TAG).and_then(|tag| tag.text());
    tagged.or_else(in_name).unwrap_or_default()
}

/// Each read's molecule, numbered from 0. A read with no UMI goes with the commonest.
pub fn molecules(umis: &[&[u8]]) -> Vec<usize> {
    // A single read shows only the first of a pair's two UMIs.
    let given = || umis.iter().filter(|umi| !umi.is_empty());
    let length = given().map(|umi| umi.len()).min().unwrap_or(0);
    let mut reads = FxHashMap::<&[u8], usize>::default();
    given().for_each(|umi| *reads.entry(&umi[..length]).or_default() += 1);
    let mut commonest: Vec<_> = reads.keys().copied().collect();
    commonest.sort_unstable_by_key(|&umi| (Reverse(reads[umi]), umi));

    let (mut numbers, mut count) = (FxHashMap::default(), 0);
    for source in commonest {
        if numbers.contains_key(source) {
            continue;
        }
        numbers.insert(source, count);
        let mut reached = vec![source];
        while let Some(umi) = reached.pop().filter(|_| numbers.len() < reads.len()) {
            let (most, mut changed) = (reads[umi].div_ceil(2), umi.to_vec());
            for at in 0..length {
                for letter in LETTERS {
                    changed[at] = letter;
                    if let Some((&error, &seen)) = reads.get_key_value(&changed[..])
                        && seen <= most
                        && !numbers.contains_key(error)
                    {
                        numbers.insert(error, count);
                        reached.push(error);
                    }
                }
                changed[at] = umi[at];
            }
        }
        count += 1;
    }
    let number = |umi: &&[u8]| umi.get(..length).and_then(|it| numbers.get(it)).copied();
    umis.iter().map(|umi| number(umi).unwrap_or(0)).collect()
}
