//! A spanning tree that joins each genome to a similar one, by MinHash sketches (Broder 1997, with
//! the one permutation of Li et al. 2012).

use multiversion::multiversion;
use rayon::prelude::*;

use crate::dna::N;
use crate::{Monitor, Result};

const WORD: usize = 14;
const BINS: usize = 1024;
const EMPTY: u16 = u16::MAX;

type Sketch = [u16; BINS];

/// Each genome with the nearest of those before it, in the order of Prim's algorithm.
pub fn spanning_tree(
    genomes: &[Vec<u8>],
    monitor: &Monitor,
) -> Result<Vec<(usize, Option<usize>)>> {
    let sketches: Vec<Sketch> = (genomes.par_iter())
        .map(|codes| monitor.check().map(|()| sketch(codes)))
        .collect::<Result<_>>()?;
    // The first sets the origin and the strand for the rest, so it is one of a usual length.
    let mut waiting: Vec<_> = (0..genomes.len()).map(|one| (one, None, 0)).collect();
    waiting.sort_by_key(|&(one, ..)| genomes[one].len());
    let (mut order, mut next) = (Vec::new(), waiting.len() / 2);
    while !waiting.is_empty() {
        monitor.check()?;
        let (added, nearest, _) = waiting.swap_remove(next);
        order.push((added, nearest));
        for (other, nearest, most) in &mut waiting {
            let shared = shared_bins(&sketches[added], &sketches[*other]);
            if shared > *most {
                (*nearest, *most) = (Some(added), shared);
            }
        }
        let closeness = |&at: &usize| (waiting[at].2, genomes[waiting[at].0].len());
        next = (0..waiting.len()).max_by_key(closeness).unwrap_or(0);
    }
    Ok(order)
}

/// The same for either strand.
fn sketch(codes: &[u8]) -> Sketch {
    let mut least = [u64::MAX; BINS];
    let (mut forward, mut backward, mut known) = (0u64, 0u64, 0);
    for &code in codes {
        known = if code == N { 0 } else { known + 1 };
        let code = code as u64 & 3;
        forward = (forward << 2 | code) & ((1 << (2 * WORD)) - 1);
        backward = backward >> 2 | (3 - code) << (2 * WORD - 2);
        if known >= WORD {
            let hash = mix(mix(forward.min(backward)));
            let bin = &mut least[(hash >> (64 - BINS.ilog2())) as usize];
            *bin = hash.min(*bin);
        }
    }
    least.map(|hash| hash as u16)
}

fn mix(value: u64) -> u64 {
    let product = value.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    product ^ product >> 32
}

#[multiversion(targets("x86_64+avx2"))]
fn shared_bins(one: &Sketch, other: &Sketch) -> u16 {
    let same = |(&a, &b): (&u16, &u16)| u16::from((a == b) & (a != EMPTY));
    one.iter().zip(other).map(same).sum()
}
