//! Writes a simulated library as FASTQ, or as the alignments that a perfect mapper would make.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use libdeflater::{CompressionLvl, Compressor};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use rayon::prelude::*;

use super::molecules::{Fragment, Library};
use crate::dna::{self, G, PHRED_OFFSET};
use crate::io::bam::cigar::{self, Operation};
use crate::io::bam::differences::Differences;
use crate::io::bam::{Fields, Header, SORT_MEMORY, Sorter, Writer, flag, tags};
use crate::io::bgzf;
use crate::{Error, Monitor, Result};

/// Each chunk has its own generator, so that the threads do not change the reads.
const CHUNK: usize = 4096;
const CHUNKS_AT_ONCE: usize = 16;
const MAPPING_QUALITY: u8 = 60;
/// A sensitive mapper finds a molecule that differs from the reference at this share of its bases.
const MOST_MAPPABLE_EDITS: f64 = 0.2;

/// By individual, without duplicates.
#[derive(Clone, Debug)]
pub struct Truth {
    pub molecules: Vec<u64>,
    pub bases: Vec<u64>,
}

/// One file of whole molecules; or, with an adapter for each file, raw reads of `cycles` bases.
/// An `index` goes into each header, as Illumina writes it.
pub fn write_reads(
    library: &Library,
    paths: &[PathBuf],
    adapters: &[Vec<u8>],
    cycles: usize,
    index: Option<&str>,
    monitor: &Monitor,
) -> Result<Truth> {
    let create = |path: &PathBuf| File::create(path).map_err(|cause| Error::output(path, cause));
    let mut files = paths.iter().map(create).collect::<Result<Vec<_>>>()?;
    let format =
        |name: &str, fragment: &Fragment, random: &mut Generator, texts: &mut [Vec<u8>; 2]| {
            let mut qualities = Vec::new();
            for (mate, text) in texts.iter_mut().enumerate().take(paths.len()) {
                let mut read = fragment.bases.clone();
                if mate == 1 {
                    dna::reverse_complement(&mut read);
                }
                if let Some(adapter) = adapters.get(mate) {
                    read.extend_from_slice(adapter);
                    // Past the adapter a two-colour instrument sees no light, which it calls G.
                    read.resize(cycles, G);
                }
                library.sequencer.read(&mut read, &mut qualities, random);
                let comment = index
                    .map(|index| format!(" {}:N:0:{index}", mate + 1))
                    .unwrap_or_default();
                text.extend(
                    [
                        b"@",
                        name.as_bytes(),
                        comment.as_bytes(),
                        b"\n",
                        &dna::decode(&read),
                        b"\n+\n",
                    ]
                    .concat(),
                );
                text.extend(
                    qualities
                        .iter()
                        .map(|quality| quality + PHRED_OFFSET)
                        .chain([b'\n']),
                );
            }
        };
    let pack = |text: Vec<u8>| {
        let mut packed = Vec::new();
        bgzf::compress(
            &mut Compressor::new(CompressionLvl::fastest()),
            &text,
            &mut packed,
        );
        packed
    };
    let mut append = |parts: [Vec<u8>; 2]| {
        let mut each = files.iter_mut().zip(paths).zip(parts);
        each.try_for_each(|((file, path), part)| {
            file.write_all(&part)
                .map_err(|cause| Error::output(path, cause))
        })
    };
    let truth = generate(library, monitor, |_| true, format, pack, &mut append)?;
    append([(); 2].map(|()| bgzf::END_OF_FILE.to_vec()))?;
    Ok(truth)
}

/// A sorted BAM on the header's first contig, which is `reference`, with its index.
pub fn write_alignments(
    libraries: &[Library],
    reference: &[u8],
    header: &Header,
    [bam, index, scratch]: [&Path; 3],
    monitor: &Monitor,
) -> Result<Vec<Truth>> {
    let mut sorter = Sorter::new(header, scratch, SORT_MEMORY);
    let each = libraries.iter().map(|library| {
        let format =
            |name: &str, fragment: &Fragment, random: &mut Generator, out: &mut [Vec<u8>; 2]| {
                encode(library, reference, name, fragment, random, &mut out[0]);
            };
        generate(
            library,
            monitor,
            |fragment| is_found(library, reference, fragment),
            format,
            |records| records,
            |[records, _]| sorter.push(&records, monitor),
        )
    });
    let truth = each.collect::<Result<_>>()?;
    let mut writer = Writer::create(bam, header, Some(index))?;
    sorter.finish(monitor, |record| writer.write(record.bytes()))?;
    writer.finish()?;
    Ok(truth)
}

fn generate(
    library: &Library,
    monitor: &Monitor,
    is_kept: impl Fn(&Fragment) -> bool + Sync,
    format: impl Fn(&str, &Fragment, &mut Generator, &mut [Vec<u8>; 2]) + Sync,
    pack: impl Fn(Vec<u8>) -> Vec<u8> + Sync,
    mut write: impl FnMut([Vec<u8>; 2]) -> Result<()>,
) -> Result<Truth> {
    let none = vec![0; library.individuals.len()];
    let mut truth = Truth {
        molecules: none.clone(),
        bases: none,
    };
    let make = |&first: &usize| {
        let mut random = Generator::seed_from_u64(
            library.seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ first as u64,
        );
        let (mut out, mut drawn) = ([Vec::new(), Vec::new()], Vec::new());
        for number in first..library.molecules.end.min(first + CHUNK) {
            let fragment = library.draw(&mut random);
            if !is_kept(&fragment) {
                continue;
            }
            drawn.push((fragment.individual, fragment.bases.len() as u64));
            let label = &library.individuals[fragment.individual].label;
            for copy in 0.. {
                format(
                    &format!("{label}:{number}:{copy}"),
                    &fragment,
                    &mut random,
                    &mut out,
                );
                if !random.random_bool(library.duplication) {
                    break;
                }
            }
        }
        (out.map(&pack), drawn)
    };
    let firsts: Vec<usize> = library.molecules.clone().step_by(CHUNK).collect();
    for group in firsts.chunks(CHUNKS_AT_ONCE) {
        for (out, drawn) in group.par_iter().map(make).collect::<Vec<_>>() {
            write(out)?;
            monitor.advance(drawn.len())?;
            for (individual, bases) in drawn {
                truth.molecules[individual] += 1;
                truth.bases[individual] += bases;
            }
        }
    }
    Ok(truth)
}

/// Whether the molecule is in a BAM at all. The people's always are.
fn is_found(library: &Library, reference: &[u8], fragment: &Fragment) -> bool {
    let individual = &library.individuals[fragment.individual];
    if !individual.distant {
        return true;
    }
    let mut bases = fragment.bases.clone();
    if fragment.reverse {
        dna::reverse_complement(&mut bases);
    }
    let (mut edits, mut next) = (0, None);
    let places = individual.places[fragment.start..]
        .iter()
        .chain(&individual.places);
    for (&base, &place) in bases.iter().zip(places) {
        let Ok(place) = usize::try_from(place) else {
            edits += 1;
            continue;
        };
        let deleted = next.map_or(0, |next| place.saturating_sub(next));
        edits += deleted + (base != reference[place]) as usize;
        next = Some(place + 1);
    }
    edits as f64 <= MOST_MAPPABLE_EDITS * bases.len() as f64
}

/// What lies over the origin, and inserted bases at either end, are soft-clipped.
fn encode(
    library: &Library,
    reference: &[u8],
    name: &str,
    fragment: &Fragment,
    random: &mut Generator,
    out: &mut Vec<u8>,
) {
    let (mut read, mut qualities) = (fragment.bases.clone(), Vec::new());
    library.sequencer.read(&mut read, &mut qualities, random);
    if fragment.reverse {
        dna::reverse_complement(&mut read);
        qualities.reverse();
    }
    let individual = &library.individuals[fragment.individual];
    let on_genome = fragment.start..individual.genome.len().min(fragment.start + read.len());
    let places = on_genome.map(|at| individual.places.get(at).map_or(at as i32, |&place| place));
    let aligned: Vec<(usize, usize)> = places
        .enumerate()
        .filter_map(|(at, place)| Some((at, usize::try_from(place).ok()?)))
        .collect();
    let mut operations = Vec::<Operation>::new();
    let mut push = |kind: u8, length: usize| match operations.last_mut() {
        Some(last) if last.kind() == kind => *last = Operation::new(kind, last.length() + length),
        _ => operations.extend((length > 0).then(|| Operation::new(kind, length))),
    };
    let mut next = (0, aligned.first().map_or(0, |first| first.1));
    for &(at, place) in &aligned {
        push(
            if next.0 == 0 {
                cigar::SOFT_CLIP
            } else {
                cigar::INSERTION
            },
            at - next.0,
        );
        push(cigar::DELETION, place - next.1);
        push(cigar::MATCH, 1);
        next = (at + 1, place + 1);
    }
    push(cigar::SOFT_CLIP, read.len() - next.0);
    let letters = dna::decode(&read);
    let mut tags = Vec::new();
    tags::push_text(&mut tags, b"RG", library.group().as_bytes());
    let unmapped = Fields {
        name: name.as_bytes(),
        letters: &letters,
        qualities: &qualities,
        ..Fields::default()
    };
    let Some(&(_, position)) = aligned.first() else {
        return Fields {
            tags: &tags,
            ..unmapped
        }
        .encode(out);
    };
    Differences::between(
        &operations,
        &letters,
        &dna::decode(&reference[position..next.1]),
    )
    .push_tags(&mut tags);
    Fields {
        flag: if fragment.reverse { flag::REVERSE } else { 0 },
        contig: 0,
        position: position as i32,
        mapping_quality: MAPPING_QUALITY,
        cigar: &operations,
        tags: &tags,
        ..unmapped
    }
    .encode(out);
}
