//! Multiple alignments, grown one genome at a time. A base takes the column of the base that it
//! aligns with in its nearest relative. Inserted bases fill the free columns there, or add some.

use std::cmp::Reverse;

use multiversion::multiversion;
use rayon::prelude::*;

use super::genomes::Genomes;
use super::neighbours::spanning_tree;
use super::pairwise::{Target, UNALIGNED};
use crate::dna::N;
use crate::{Monitor, Result};

/// The distance of two fragments that share no column: that of two orders of mammals.
const UNKNOWN_DISTANCE: f64 = 0.25;
const HEAD: u32 = 0;
const END: u32 = u32::MAX;

pub struct Members {
    pub genomes: Vec<u32>,
    pub columns: usize,
}

pub struct AlignedPanel {
    pub genomes: Genomes,
    pub groups: Vec<Members>,
}

/// One alignment's columns as a linked list, so that one can be added anywhere.
struct Order {
    next: Vec<u32>,
    /// That have a base in each.
    genomes: Vec<u32>,
}

impl Order {
    /// Give a column to each base that has none, and count the genome in.
    fn fill(&mut self, columns: &mut [u32]) {
        let mut last = HEAD;
        for run in 0..columns.len() {
            if columns[run] == UNALIGNED {
                let length = columns[run..].iter().take_while(|&&it| it == UNALIGNED);
                let end = run + length.count();
                let bound = columns.get(end).copied().unwrap_or(END);
                columns[run..end].copy_from_slice(&self.between(last, bound, end - run));
            }
            last = columns[run];
            self.genomes[last as usize] += 1;
        }
    }

    /// The `count` fullest columns between two others, with new ones if they are too few. So what
    /// one genome lost goes back to its old place.
    fn between(&mut self, mut last: u32, bound: u32, count: usize) -> Vec<u32> {
        let mut free = Vec::new();
        while self.next[last as usize] != bound || free.len() < count {
            if self.next[last as usize] == bound {
                self.next[last as usize] = self.next.len() as u32;
                self.next.push(bound);
                self.genomes.push(0);
            }
            last = self.next[last as usize];
            free.push((free.len(), last));
        }
        free.sort_by_key(|&(_, column)| Reverse(self.genomes[column as usize]));
        free[..count].sort_unstable();
        free[..count].iter().map(|&(_, column)| column).collect()
    }

    /// Each column's place in the order.
    fn ranks(&self) -> Vec<u32> {
        let (mut ranks, mut column) = (vec![0; self.next.len()], self.next[HEAD as usize]);
        for rank in 0..self.next.len() as u32 - 1 {
            ranks[column as usize] = rank;
            column = self.next[column as usize];
        }
        ranks
    }
}

impl AlignedPanel {
    /// No genome may be empty.
    pub fn new(mut codes: Vec<Vec<u8>>, circular: &[bool], monitor: &Monitor) -> Result<Self> {
        let order = spanning_tree(&codes, monitor)?;
        let mut nearest = vec![None; codes.len()];
        for &(genome, relative) in &order {
            monitor.check()?;
            nearest[genome] = relative;
            if let Some(relative) = relative {
                let mut own = std::mem::take(&mut codes[genome]);
                Target::new(&codes[relative]).orient(&mut own, circular[genome]);
                codes[genome] = own;
            }
        }
        let align = |(own, relative): (&Vec<u8>, &Option<usize>)| {
            monitor.check()?;
            Ok(relative.and_then(|relative| Target::new(&codes[relative]).align(own)))
        };
        let mut positions: Vec<_> =
            (codes.par_iter().zip(&nearest).map(align)).collect::<Result<_>>()?;

        let mut columns: Vec<Vec<u32>> = vec![Vec::new(); codes.len()];
        let (mut group, mut orders) = (vec![0; codes.len()], Vec::new());
        for (genome, relative) in order {
            monitor.check()?;
            if let Some((relative, mut own)) = relative.zip(positions[genome].take()) {
                let aligned = own.iter_mut().filter(|at| **at != UNALIGNED);
                aligned.for_each(|at| *at = columns[relative][*at as usize]);
                (group[genome], columns[genome]) = (group[relative], own);
            } else {
                group[genome] = orders.len() as u32;
                columns[genome] = vec![UNALIGNED; codes[genome].len()];
                orders.push(Order {
                    next: vec![END],
                    genomes: vec![0],
                });
            }
            orders[group[genome] as usize].fill(&mut columns[genome]);
        }

        let ranks: Vec<_> = orders.iter().map(Order::ranks).collect();
        let members = |ranks: &Vec<u32>| Members {
            genomes: Vec::new(),
            columns: ranks.len() - 1,
        };
        let mut groups: Vec<_> = ranks.iter().map(members).collect();
        let mut genomes = Genomes::default();
        genomes.starts.push(0);
        for (genome, (own, columns)) in codes.into_iter().zip(columns).enumerate() {
            let ranks = &ranks[group[genome] as usize];
            groups[group[genome] as usize].genomes.push(genome as u32);
            genomes.codes.extend(own);
            (genomes.columns).extend(columns.iter().map(|&column| ranks[column as usize]));
            genomes.starts.push(genomes.codes.len() as u32);
            genomes.circular.push(circular[genome] as u8);
        }
        genomes.group = group;
        Ok(Self { genomes, groups })
    }

    /// The share of shared columns that differ, for each two of a group, in scipy's condensed order.
    pub fn distances(&self, group: usize, monitor: &Monitor) -> Result<Vec<f64>> {
        let members = &self.groups[group];
        let planes_of = |&genome: &u32| {
            let mut planes = [(); 3].map(|()| vec![0u64; members.columns.div_ceil(64)]);
            for at in self.genomes.span(genome as usize) {
                let (code, column) = (self.genomes.codes[at], self.genomes.columns[at] as usize);
                for (plane, bit) in planes
                    .iter_mut()
                    .zip([code != N, code & 1 > 0, code & 2 > 0])
                {
                    plane[column / 64] |= (bit as u64) << (column % 64);
                }
            }
            planes
        };
        let planes: Vec<_> = members.genomes.par_iter().map(planes_of).collect();
        let mut distances = Vec::with_capacity(planes.len() * (planes.len() - 1) / 2);
        for (number, one) in planes.iter().enumerate() {
            monitor.check()?;
            let later = planes[number + 1..].par_iter();
            distances.par_extend(later.map(|other| distance(one, other)));
        }
        Ok(distances)
    }
}

/// From bit planes: whether a column has a base, and that base's two bits.
#[multiversion(targets("x86_64+avx2+popcnt"))]
fn distance(one: &[Vec<u64>; 3], other: &[Vec<u64>; 3]) -> f64 {
    let words = one[0].len();
    let [one, other] = [one, other].map(|planes| planes.each_ref().map(|plane| &plane[..words]));
    let (mut shared, mut differing) = (0u64, 0u64);
    for word in 0..words {
        let both = one[0][word] & other[0][word];
        let changed = (one[1][word] ^ other[1][word]) | (one[2][word] ^ other[2][word]);
        shared += both.count_ones() as u64;
        differing += (both & changed).count_ones() as u64;
    }
    (differing as f64 + UNKNOWN_DISTANCE) / (shared + 1) as f64
}
