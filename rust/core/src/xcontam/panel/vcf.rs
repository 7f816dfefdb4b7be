//! Reduces a phased VCF to its common biallelic SNPs on X, on all threads.
//!
//! A male may be haploid, but for the pseudo-autosomal regions, so each sample has two places
//! until the file's end shows who needs one.

use std::fs::File;
use std::io;
use std::path::Path;

use rayon::prelude::*;

use super::{Haplotypes, LEAST_HAPLOTYPES, bit, count, pack};
use crate::dna::{self, N};
use crate::io::bgzf::{self, BlockReader};
use crate::io::gzip::{self, Lookahead, Unpacker};
use crate::{Error, Monitor, Result};

/// Rarer alleles are nine in ten of a large panel's sites, but seldom tell two people apart.
const LEAST_FREQUENCY: f32 = 0.01;
/// A missing call is taken for the commoner allele, which a site can bear only so often.
const MOST_MISSING: f32 = 0.1;
/// Enough heterozygotes to tell an unphased file without reading it all.
const HETEROZYGOTES_TO_JUDGE: u64 = 10_000;
const GENOTYPE: &str = "a genotype is not like 0, 0|1 or .";
const FIXED_COLUMNS: usize = 9;
const STEP: usize = 4 << 20;
const LONGEST_LINE: usize = 1 << 26;

pub struct Request<'a> {
    /// What messages call the file.
    pub name: &'a Path,
    pub is_x: &'a (dyn Fn(&str) -> bool + Sync),
    /// The INFO field of the frequencies, or empty.
    pub field: &'a str,
}

/// `None` if the file is not a phased panel.
pub fn read(path: &Path, request: &Request, monitor: &Monitor) -> Result<Option<Haplotypes>> {
    let unreadable = |cause| Error::input(request.name, cause);
    let mut file = Lookahead::new(File::open(path).map_err(unreadable)?);
    if bgzf::is_bgzf(file.peek(gzip::STEP).map_err(unreadable)?) {
        let mut blocks = BlockReader::new(file);
        let more = |text: &mut Vec<u8>| match blocks.read_blocks(STEP / bgzf::BLOCK_DATA, text)? {
            false if !blocks.saw_end_marker() => Err(bgzf::cut_short()),
            more => Ok(more),
        };
        return reduce(more, request, monitor);
    }
    let (mut unpacker, mut part) = (Unpacker::new(file).map_err(unreadable)?, vec![0; STEP]);
    let more = |text: &mut Vec<u8>| {
        let size = unpacker.unpack(&mut part, STEP)?;
        text.extend(&part[..size]);
        Ok(size > 0)
    };
    reduce(more, request, monitor)
}

/// `more` appends text, until it is false.
pub fn reduce(
    mut more: impl FnMut(&mut Vec<u8>) -> io::Result<bool>,
    request: &Request,
    monitor: &Monitor,
) -> Result<Option<Haplotypes>> {
    let (mut text, mut number, mut ended) = (Vec::new(), 0, false);
    let (mut found, mut contig, mut on_x) = (Found::default(), Vec::new(), false);
    let fault = |number, cause| Error::input_at(request.name, format!("line {number}"), cause);
    while !ended {
        monitor.check()?;
        ended = !more(&mut text).map_err(|cause| Error::input(request.name, cause))?;
        text.extend(ended.then_some(b'\n'));
        let (mut records, mut start) = (Vec::new(), 0);
        for end in memchr::memchr_iter(b'\n', &text) {
            let line = text[start..end].trim_ascii();
            (start, number) = (end + 1, number + 1);
            let first = cells(line).next().unwrap_or(b"#");
            if first.eq_ignore_ascii_case(b"#CHROM") && found.samples.is_empty() {
                let names = cells(line).skip(FIXED_COLUMNS).map(String::from_utf8_lossy);
                found.samples = names.map(String::from).collect();
                found.haploid = pack(found.samples.iter().map(|_| false));
            } else if !first.starts_with(b"#") {
                if 2 * found.samples.len() < LEAST_HAPLOTYPES {
                    return Ok(None);
                } else if first != contig {
                    contig = first.to_vec();
                    on_x = (request.is_x)(&String::from_utf8_lossy(first));
                }
                records.extend(on_x.then_some((number, line)));
            }
        }
        let samples = found.samples.len();
        let sites: Vec<_> = (records.par_iter())
            .map(|&(_, line)| Site::parse(line, samples, request.field))
            .collect();
        for (site, &(number, _)) in sites.into_iter().zip(&records) {
            if let Some(site) = site.map_err(|cause| fault(number, cause))? {
                found.add(site);
            }
        }
        let [phased, unphased] = found.heterozygotes;
        if unphased > phased && (ended || unphased > HETEROZYGOTES_TO_JUDGE) {
            return Ok(None);
        } else if text.len() - start > LONGEST_LINE {
            return Err(fault(number + 1, "it is too long for a VCF record"));
        }
        text.drain(..start);
    }
    Ok(found.finish(request.field))
}

/// Since VCF 4.3, cells may hold spaces, so those separate only where tabs do not.
fn cells(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let separator = memchr::memchr(b'\t', line).map_or(b' ', |_| b'\t');
    let cells = line.split(move |&byte| byte == separator).map(|cell| {
        let cell = cell.trim_ascii();
        let unquoted = cell
            .strip_prefix(b"\"")
            .and_then(|it| it.strip_suffix(b"\""));
        unquoted.unwrap_or(cell)
    });
    cells.filter(|cell| !cell.is_empty())
}

struct Site {
    position: u32,
    /// The reference's first.
    alleles: [u8; 2],
    /// Of the other, by the INFO field.
    frequency: Option<f32>,
    /// Two bits a sample, set for the other allele.
    calls: Vec<u8>,
    /// A bit a sample.
    haploid: Vec<u8>,
    /// Phased and not.
    heterozygotes: [u64; 2],
}

impl Site {
    /// `None` for a record that is of no use.
    fn parse(line: &[u8], samples: usize, field: &str) -> Result<Option<Self>, &'static str> {
        let fixed: Vec<_> = cells(line).take(FIXED_COLUMNS).collect();
        let [_, position, _, reference, other, _, _, info, format] = fixed[..] else {
            return Err("not a VCF record with genotypes");
        };
        let position = number::<u32>(position).filter(|&position| position < 1 << 31);
        let position = position.ok_or("its position is not a whole number")?;
        let alleles = [reference, other].map(|allele| match allele {
            &[letter] => dna::code(letter),
            _ => N,
        });
        let genotypes = &line[format.as_ptr_range().end.addr() - line.as_ptr().addr()..];
        // Counting digits is far quicker than parsing, and rules out most records.
        let is_rare = |digit| {
            (memchr::memchr_iter(digit, genotypes).count() as f32)
                < LEAST_FREQUENCY * samples as f32
        };
        let is_snp = position > 0 && !alleles.contains(&N) && alleles[0] != alleles[1];
        if !(is_snp && format.starts_with(b"GT")) || is_rare(b'1') || is_rare(b'0') {
            return Ok(None);
        }
        let mut entries = info.split(|&byte| byte == b';');
        let given = entries.find_map(|it| it.strip_prefix(field.as_bytes())?.strip_prefix(b"="));
        let frequency = match given {
            _ if field.is_empty() => None,
            None | Some(b".") => return Ok(None),
            Some(text) => {
                let frequency = number::<f32>(text).filter(|it| (0.0..=1.0).contains(it));
                Some(frequency.ok_or("its frequency is not a number from 0 to 1")?)
            }
        };
        let tidied: Vec<u8>;
        let mut rest = genotypes;
        if memchr::memchr2(b' ', b'"', rest).is_some() {
            let each = cells(rest.strip_prefix(b"\"").unwrap_or(rest));
            tidied = each
                .flat_map(|cell| b"\t".iter().chain(cell))
                .copied()
                .collect();
            rest = &tidied;
        }
        let (mut calls, mut haploid) =
            (Vec::with_capacity(2 * samples), Vec::with_capacity(samples));
        let mut heterozygotes = [0; 2];
        while !rest.is_empty() {
            let (pair, mark) = match *rest {
                [b'\t', one, mark @ (b'|' | b'/'), other, ..] => ([one, other], Some(mark)),
                [b'\t', one, ..] => ([one; 2], None),
                _ => return Err(GENOTYPE),
            };
            rest = &rest[if mark.is_some() { 4 } else { 2 }..];
            if rest.first() == Some(&b':') {
                rest = &rest[memchr::memchr(b'\t', rest).unwrap_or(rest.len())..];
            }
            heterozygotes[(mark == Some(b'/')) as usize] += (pair[0] ^ pair[1] == 1) as u64;
            haploid.push(mark.is_none() && pair[0] != b'.');
            calls.extend(pair);
        }
        let is_call = |&call: &u8| (call == b'0') | (call == b'1') | (call == b'.');
        if !calls.iter().fold(true, |all, call| all & is_call(call)) {
            return Err(GENOTYPE);
        } else if haploid.len() != samples {
            return Err("it has not one genotype for each sample");
        }
        let [missing, ones] = [b'.', b'1'].map(|call| memchr::memchr_iter(call, &calls).count());
        let filled = 2 * ones > calls.len() - missing;
        let is_other = |&call: &u8| (call == b'1') | (call == b'.') & filled;
        Ok(
            (missing as f32 <= MOST_MISSING * calls.len() as f32).then(|| Self {
                position: position - 1,
                alleles,
                frequency,
                calls: pack(calls.iter().map(is_other)),
                haploid: pack(haploid.into_iter()),
                heterozygotes,
            }),
        )
    }
}

fn number<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    std::str::from_utf8(text).ok()?.parse().ok()
}

#[derive(Default)]
struct Found {
    samples: Vec<String>,
    haploid: Vec<u8>,
    heterozygotes: [u64; 2],
    sites: Vec<Site>,
}

impl Found {
    fn add(&mut self, mut site: Site) {
        let haploid = std::mem::take(&mut site.haploid);
        self.haploid
            .iter_mut()
            .zip(haploid)
            .for_each(|(any, here)| *any |= here);
        (0..2).for_each(|kind| self.heterozygotes[kind] += site.heterozygotes[kind]);
        self.sites.push(site);
    }

    fn finish(mut self, field: &str) -> Option<Haplotypes> {
        let is_own = |place: &usize| place.is_multiple_of(2) || !bit(&self.haploid, place / 2);
        let places: Vec<usize> = (0..2 * self.samples.len()).filter(is_own).collect();
        self.sites.par_iter_mut().for_each(|site| {
            let swapped = site.alleles[0] > site.alleles[1];
            site.calls = pack(places.iter().map(|&at| bit(&site.calls, at) != swapped));
            site.frequency = site.frequency.map(|it| if swapped { it } else { 1.0 - it });
            site.alleles.sort();
        });
        let all = places.len() as f32;
        self.sites.retain(|site| {
            let second = count(&site.calls) as f32;
            second.min(all - second) >= LEAST_FREQUENCY * all
        });
        self.sites.sort_by_key(|site| site.position);
        let mut panel = Haplotypes {
            samples: self.samples,
            field: field.into(),
            owners: places.iter().map(|&place| place as u32 / 2).collect(),
            ..Haplotypes::default()
        };
        // Several records at a position are one site with more than two alleles.
        for same in self
            .sites
            .chunk_by(|one, next| one.position == next.position)
        {
            if let [site] = same {
                let counted = 1.0 - count(&site.calls) as f32 / all;
                panel.positions.push(site.position);
                panel.alleles.push(site.alleles);
                panel.frequencies.push(site.frequency.unwrap_or(counted));
                panel.rows.extend(&site.calls);
            }
        }
        (places.len() >= LEAST_HAPLOTYPES && !panel.positions.is_empty()).then_some(panel)
    }
}
