//! Writes a contig's records again, parted by their molecules' origin.

use std::ops::ControlFlow;
use std::path::Path;

use rustc_hash::FxHashMap;

use crate::alignments::{Region, Source, molecule_key};
use crate::io::bam::{Header, Writer, tags};
use crate::{Monitor, Result};

/// The posterior that the molecule is endogenous.
const POSTERIOR_TAG: &[u8; 2] = b"ZE";

/// `paths` take the individual's records, the contaminants', the distant ones, and those that the
/// fit did not use. `origins` has each molecule's key and its posterior of the first three.
/// Returns the counts.
pub fn split(
    source: &Source,
    header: &Header,
    contig: usize,
    origins: &FxHashMap<u64, [f32; 3]>,
    paths: [&Path; 4],
    monitor: &Monitor,
) -> Result<[u64; 4]> {
    let mut writers = paths
        .iter()
        .map(|path| Writer::create(path, header, None))
        .collect::<Result<Vec<_>>>()?;
    let (mut counts, mut new_tags, mut encoded) = ([0; 4], Vec::new(), Vec::new());
    source.for_each_record(Some(&Region::whole(contig)), monitor, |record| {
        let origin = origins.get(&molecule_key(record));
        let file = origin.map_or(3, |&[own, other, distant]| match distant > own + other {
            true => 2,
            false => (other > own) as usize,
        });
        new_tags.clear();
        tags::copy_except(record.tags(), &[POSTERIOR_TAG], &mut new_tags);
        if let Some(&[own, ..]) = origin {
            tags::push_float(&mut new_tags, POSTERIOR_TAG, own);
        }
        encoded.clear();
        record.copy_with(record.flag(), &new_tags, &mut encoded);
        counts[file] += 1;
        writers[file].write(&encoded).map(ControlFlow::Continue)
    })?;
    writers
        .into_iter()
        .try_for_each(|writer| writer.finish().map(drop))?;
    Ok(counts)
}
