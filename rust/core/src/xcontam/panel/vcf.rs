//! Reduces a phased VCF to its common biallelic SNPs on X, on all threads.
//!
//! A male may be haploid, but for the pseudo-autosomal regions, so each sample has two places
//! until the file's end shows who needs one. So too for the samples and rows that are not phased.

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
/// A sample or a row with a greater share of its heterozygotes unphased would break the haplotypes.
const MOST_UNPHASED: f32 = 0.1;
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

/// What a VCF comes to.
#[derive(Debug)]
pub struct Reduction {
    /// The error says why it is no phased panel.
    pub panel: Result<Haplotypes, String>,
    pub unphased_samples: usize,
    pub unphased_sites: usize,
}

impl Reduction {
    fn refused(cause: String) -> Self {
        Self {
            panel: Err(cause),
            unphased_samples: 0,
            unphased_sites: 0,
        }
    }
}

pub fn reduce_file(path: &Path, request: &Request, monitor: &Monitor) -> Result<Reduction> {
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
) -> Result<Reduction> {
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
            } else if !first.starts_with(b"#") {
                if 2 * found.samples.len() < LEAST_HAPLOTYPES {
                    return Ok(Reduction::refused(too_few(2 * found.samples.len())));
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
                found.sites.push(site);
            }
        }
        if text.len() - start > LONGEST_LINE {
            return Err(fault(number + 1, "it is too long for a VCF record"));
        }
        text.drain(..start);
    }
    Ok(found.finish(request.field))
}

fn too_few(haplotypes: usize) -> String {
    format!("it has at most {haplotypes} phased haplotypes, and linkage needs {LEAST_HAPLOTYPES}")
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
    /// A bit a sample, as are the next two.
    haploid: Vec<u8>,
    /// Written like `0|.`, as some programs write males.
    half_called: Vec<u8>,
    /// Heterozygotes with no phase.
    unphased: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Diploid,
    Haploid,
    HalfCalled,
    Unphased,
}

/// Counts of genotypes, of one sample or at one site.
#[derive(Clone, Copy, Default)]
struct Tally {
    haploid: usize,
    half_called: usize,
    heterozygous: usize,
    unphased: usize,
}

impl Tally {
    fn plus(self, other: Self) -> Self {
        Self {
            haploid: self.haploid + other.haploid,
            half_called: self.half_called + other.half_called,
            heterozygous: self.heterozygous + other.heterozygous,
            unphased: self.unphased + other.unphased,
        }
    }

    fn is_phased(self) -> bool {
        self.unphased as f32 <= MOST_UNPHASED * self.heterozygous as f32
    }
}

impl Site {
    fn tally(&self, sample: usize) -> Tally {
        Tally {
            haploid: bit(&self.haploid, sample) as usize,
            half_called: bit(&self.half_called, sample) as usize,
            heterozygous: (bit(&self.calls, 2 * sample) != bit(&self.calls, 2 * sample + 1))
                as usize,
            unphased: bit(&self.unphased, sample) as usize,
        }
    }

    fn tally_among(&self, samples: &[usize]) -> Tally {
        samples
            .iter()
            .map(|&it| self.tally(it))
            .fold(Tally::default(), Tally::plus)
    }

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
        let (mut calls, mut forms) = (Vec::with_capacity(2 * samples), Vec::with_capacity(samples));
        while !rest.is_empty() {
            // Since VCF 4.4 the first allele may have a mark of its own.
            rest = match rest {
                [b'\t', b'|' | b'/', call @ ..] | [b'\t', call @ ..] => call,
                _ => return Err(GENOTYPE),
            };
            let (pair, mark) = match *rest {
                [one, mark @ (b'|' | b'/'), other, ..] => ([one, other], Some(mark)),
                [one, ..] => ([one; 2], None),
                _ => return Err(GENOTYPE),
            };
            rest = &rest[if mark.is_some() { 3 } else { 1 }..];
            if rest.first() == Some(&b':') {
                rest = &rest[memchr::memchr(b'\t', rest).unwrap_or(rest.len())..];
            }
            let (form, pair) = match (pair, mark) {
                ([b'.', b'.'], _) => (Form::Diploid, pair),
                (_, None) => (Form::Haploid, pair),
                ([b'.', call] | [call, b'.'], _) => (Form::HalfCalled, [call; 2]),
                ([one, other], Some(b'/')) if one != other => (Form::Unphased, pair),
                _ => (Form::Diploid, pair),
            };
            forms.push(form);
            calls.extend(pair);
        }
        let is_call = |&call: &u8| (call == b'0') | (call == b'1') | (call == b'.');
        if !calls.iter().fold(true, |all, call| all & is_call(call)) {
            return Err(GENOTYPE);
        } else if forms.len() != samples {
            return Err("it has not one genotype for each sample");
        }
        let [missing, ones] = [b'.', b'1'].map(|call| memchr::memchr_iter(call, &calls).count());
        let filled = 2 * ones > calls.len() - missing;
        let is_other = |&call: &u8| (call == b'1') | (call == b'.') & filled;
        let with = |form: Form| pack(forms.iter().map(|&it| it == form));
        Ok(
            (missing as f32 <= MOST_MISSING * calls.len() as f32).then(|| Self {
                position: position - 1,
                alleles,
                frequency,
                calls: pack(calls.iter().map(is_other)),
                haploid: with(Form::Haploid),
                half_called: with(Form::HalfCalled),
                unphased: with(Form::Unphased),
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
    sites: Vec<Site>,
}

impl Found {
    /// Each sample's genotypes at these sites.
    fn tallies<'a>(&self, sites: impl ParallelIterator<Item = &'a Site>) -> Vec<Tally> {
        let empty = || vec![Tally::default(); self.samples.len()];
        let add = |mut sums: Vec<Tally>, site: &Site| {
            (sums.iter_mut().enumerate())
                .for_each(|(sample, sum)| *sum = sum.plus(site.tally(sample)));
            sums
        };
        let join =
            |one: Vec<Tally>, other| one.into_iter().zip(other).map(|(a, b)| a.plus(b)).collect();
        sites.fold(empty, add).reduce(empty, join)
    }

    /// The phased samples, and the places of their haplotypes.
    fn choose_samples(&self) -> (Vec<usize>, Vec<usize>) {
        let all: Vec<_> = (0..self.samples.len()).collect();
        let anywhere = self.tallies(self.sites.par_iter());
        let is_haploid = |sample: usize| {
            anywhere[sample].haploid > 0 || 2 * anywhere[sample].half_called > self.sites.len()
        };
        let mut phased = all.clone();
        if anywhere.iter().any(|it| it.unphased > 0) {
            // A row that is unphased in everyone says nothing of any sample.
            let has_phase = |site: &&Site| {
                let tally = site.tally_among(&all);
                tally.heterozygous > tally.unphased
            };
            let tallies = self.tallies(self.sites.par_iter().filter(has_phase));
            let has_phased_row = tallies.iter().any(|it| it.heterozygous > 0);
            phased.retain(|&it| is_haploid(it) || (has_phased_row && tallies[it].is_phased()));
        }
        let places = |&sample: &usize| 2 * sample..2 * sample + 2 - is_haploid(sample) as usize;
        let places = phased.iter().flat_map(places).collect();
        (phased, places)
    }

    fn finish(mut self, field: &str) -> Reduction {
        let (phased, places) = self.choose_samples();
        let sites = self.sites.len();
        (self.sites)
            .retain(|site| count(&site.unphased) == 0 || site.tally_among(&phased).is_phased());
        let (unphased_samples, unphased_sites) =
            (self.samples.len() - phased.len(), sites - self.sites.len());
        if phased.is_empty() && sites > 0 {
            return Reduction::refused("its genotypes are not phased".into());
        } else if places.len() < LEAST_HAPLOTYPES {
            return Reduction::refused(too_few(places.len()));
        } else if 2 * unphased_sites > sites {
            // The frequencies of all sites then tell more than the linkage of the rest.
            return Reduction::refused(format!(
                "{unphased_sites} of its {sites} common SNPs are not phased"
            ));
        }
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
        // Several records at a position are one site with more than two alleles, or one row
        // repeated.
        for same in self
            .sites
            .chunk_by(|one, next| one.position == next.position)
        {
            let site = &same[0];
            if same.iter().all(|it| it.alleles == site.alleles) {
                let counted = 1.0 - count(&site.calls) as f32 / all;
                panel.positions.push(site.position);
                panel.alleles.push(site.alleles);
                panel.frequencies.push(site.frequency.unwrap_or(counted));
                panel.rows.extend(&site.calls);
            }
        }
        Reduction {
            panel: match panel.positions[..] {
                [] => {
                    Err("it has no common biallelic SNP on X that nine in ten are called at".into())
                }
                _ => Ok(panel),
            },
            unphased_samples,
            unphased_sites,
        }
    }
}
