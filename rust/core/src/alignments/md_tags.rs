//! What a small contig's MD tags say that the reads were mapped to.

use std::ops::ControlFlow;

use super::{Region, Selection, Source, read_molecules};
use crate::dna::N;
use crate::{Monitor, Result};

/// With no tag against `expected` in so many molecules and sites, the rest is not read. The rCRS
/// has rare alleles at 263 and 750, so any other human reference shows by then.
const ENOUGH_MOLECULES: usize = 10_000;
const ENOUGH_SITES: usize = 800;

/// By site of `expected`, one bit for each base that some tag gives it.
pub fn bases_by_md_tags(
    source: &Source,
    contig: usize,
    expected: &[u8],
    monitor: &Monitor,
) -> Result<Vec<u8>> {
    let selection = Selection {
        region: Some(Region::whole(contig)),
        ..Selection::default()
    };
    let (mut seen, mut molecules) = (vec![0; expected.len()], 0);
    let (mut tagged, mut differs) = (false, false);
    read_molecules(source, &selection, &|_| Ok(None), monitor, |molecule| {
        let start = molecule.view().start();
        let sites = seen.iter_mut().zip(expected).skip(start);
        for ((bits, &usual), &base) in sites.zip(&molecule.template) {
            if base < N && usual < N {
                *bits |= 1 << base;
                (tagged, differs) = (true, differs || base != usual);
            }
        }
        molecules += 1;
        match molecules >= ENOUGH_MOLECULES && !differs && (start >= ENOUGH_SITES || !tagged) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    })?;
    Ok(seen)
}
