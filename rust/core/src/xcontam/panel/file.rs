//! The reduced panel's file. It is BGZF, and its numbers are little-endian.
//!
//! | Part | Content |
//! |---|---|
//! | Start | [`MAGIC`], then as `u32`: the version, the text's size, the haplotypes, the sites |
//! | Text | The frequencies' field, then the samples, parted by tabs |
//! | Haplotypes | `u32`: its sample |
//! | Sites | Each in a run of its own: `u32` positions, pairs of alleles, `f32` frequencies, rows |

use std::fs::File;
use std::io::{BufReader, Write};
use std::path::Path;

use libdeflater::{CompressionLvl, Compressor};
use rayon::prelude::*;

use super::{Haplotypes, LEAST_HAPLOTYPES, bit};
use crate::dna::N;
use crate::io::bgzf::{self, BLOCK_DATA, BlockReader};
use crate::{Error, Monitor, Result};

pub const MAGIC: &[u8] = b"adnars panel";
pub const VERSION: u32 = 1;
const BLOCKS_A_STEP: usize = 128;
const CORRUPT: &str = "the reduced panel is corrupt; remove it, and give the VCF again";

pub fn write(panel: &Haplotypes, path: &Path, monitor: &Monitor) -> Result<()> {
    let text = [std::slice::from_ref(&panel.field), &panel.samples]
        .concat()
        .join("\t");
    let sizes = [text.len(), panel.owners.len(), panel.positions.len()];
    let mut start = [MAGIC, &VERSION.to_le_bytes()].concat();
    start.extend(sizes.iter().flat_map(|&size| (size as u32).to_le_bytes()));
    start.extend(text.as_bytes());
    let numbers = panel.owners.iter().chain(&panel.positions);
    start.extend(numbers.flat_map(|number| number.to_le_bytes()));
    start.extend(panel.alleles.as_flattened());
    start.extend(panel.frequencies.iter().flat_map(|it| it.to_le_bytes()));

    let failed = |cause| Error::output(path, cause);
    let mut file = File::create(path).map_err(failed)?;
    let steps = [&start, &panel.rows].map(|data| data.chunks(BLOCKS_A_STEP * BLOCK_DATA));
    for step in steps.into_iter().flatten() {
        monitor.check()?;
        let compressor = || Compressor::new(CompressionLvl::default());
        let blocks = step
            .par_chunks(BLOCK_DATA)
            .map_init(compressor, |compressor, data| {
                let mut block = Vec::new();
                bgzf::compress(compressor, data, &mut block);
                block
            });
        file.write_all(&blocks.collect::<Vec<_>>().concat())
            .map_err(failed)?;
    }
    file.write_all(bgzf::END_OF_FILE).map_err(failed)
}

pub fn read(path: &Path, monitor: &Monitor) -> Result<Haplotypes> {
    let file = File::open(path).map_err(|cause| Error::input(path, cause))?;
    let (mut blocks, mut data) = (BlockReader::new(BufReader::new(file)), Vec::new());
    while (blocks.read_blocks(BLOCKS_A_STEP, &mut data)).map_err(|_| Error::input(path, CORRUPT))? {
        monitor.check()?;
    }
    decode(data).map_err(|cause| Error::input(path, cause))
}

pub fn decode(mut data: Vec<u8>) -> Result<Haplotypes, &'static str> {
    let mut rest = data.strip_prefix(MAGIC).ok_or(CORRUPT)?;
    if words(&mut rest, 1, u32::from_le_bytes).ok_or(CORRUPT)?[0] > VERSION {
        return Err("written by a newer adnars; upgrade to read it");
    }
    let mut panel = all_but_rows(&mut rest).ok_or(CORRUPT)?;
    let is_sound = rest.len() == panel.positions.len() * panel.row_size()
        && panel.owners.len() >= LEAST_HAPLOTYPES
        && !panel.positions.is_empty()
        && (panel.owners.iter()).all(|&owner| (owner as usize) < panel.samples.len())
        && panel.positions.is_sorted_by(|one, next| one < next)
        && (panel.alleles.iter()).all(|&[one, other]| one < other && other < N)
        && panel.frequencies.iter().all(|it| (0.0..=1.0).contains(it));
    data.drain(..data.len() - rest.len());
    panel.rows = data;
    let is_padded = |site| {
        let mut padding = panel.owners.len()..8 * panel.row_size();
        !padding.any(|at| bit(panel.row(site), at))
    };
    (is_sound && (0..panel.positions.len()).all(is_padded))
        .then_some(panel)
        .ok_or(CORRUPT)
}

fn all_but_rows(rest: &mut &[u8]) -> Option<Haplotypes> {
    let sizes = words(rest, 3, |word| u32::from_le_bytes(word) as usize)?;
    let text = String::from_utf8_lossy(rest.split_off(..sizes[0])?);
    let mut names = text.split('\t').map(String::from);
    Some(Haplotypes {
        field: names.next()?,
        samples: names.collect(),
        owners: words(rest, sizes[1], u32::from_le_bytes)?,
        positions: words(rest, sizes[2], u32::from_le_bytes)?,
        alleles: words(rest, sizes[2], |pair| pair)?,
        frequencies: words(rest, sizes[2], f32::from_le_bytes)?,
        rows: Vec::new(),
    })
}

fn words<T, const SIZE: usize>(
    rest: &mut &[u8],
    count: usize,
    value: fn([u8; SIZE]) -> T,
) -> Option<Vec<T>> {
    let (words, _) = rest.split_off(..count * SIZE)?.as_chunks();
    Some(words.iter().copied().map(value).collect())
}
