//! Reads and bases over targets, and a census of the records that were met on the way.

use std::ops::ControlFlow::Continue;

use rayon::prelude::*;

use crate::alignments::{Filters, Region, Source};
use crate::io::bam::{Record, flag};
use crate::{Monitor, Result};

#[derive(Clone, Copy, Debug, Default)]
pub struct Coverage {
    pub reads: u64,
    pub bases: u64,
}

impl Coverage {
    fn add(&mut self, target: &Region, record: Record) {
        let start = record.position() as usize;
        let end = (start + record.reference_span()).min(target.range.end);
        self.reads += 1;
        self.bases += end.saturating_sub(start.max(target.range.start)) as u64;
    }
}

/// In molecules: a mate counts as half of one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Census {
    pub unmapped: f64,
    /// Duplicates included.
    pub mapped: f64,
    /// Of the mapped, those that pass the filters, duplicates included.
    pub confident: f64,
    /// Of the mapped, those flagged so.
    pub duplicates: f64,
    /// Mapped records of any kind, as an index counts them.
    pub records: f64,
}

impl Census {
    fn add(&mut self, record: Record, mut filters: Filters) {
        self.records += f64::from(!record.is(flag::UNMAPPED));
        if record.is(flag::SECONDARY | flag::SUPPLEMENTARY | flag::FAILED) {
            return;
        }
        let weight = if record.is(flag::PAIRED) { 0.5 } else { 1.0 };
        if record.is(flag::UNMAPPED) {
            self.unmapped += weight;
            return;
        }
        filters.keep_duplicates = true;
        self.mapped += weight;
        self.confident += weight * f64::from(filters.rejection(record).is_none());
        self.duplicates += weight * f64::from(record.is(flag::DUPLICATE));
    }

    fn join(self, other: Self) -> Self {
        Self {
            unmapped: self.unmapped + other.unmapped,
            mapped: self.mapped + other.mapped,
            confident: self.confident + other.confident,
            duplicates: self.duplicates + other.duplicates,
            records: self.records + other.records,
        }
    }
}

/// `targets` are sorted and do not overlap. With `seek`, and an index, only they are read.
pub fn cover(
    source: &Source,
    filters: Filters,
    targets: &[Region],
    seek: bool,
    monitor: &Monitor,
) -> Result<(Vec<Coverage>, Census)> {
    if seek && source.is_indexed() {
        let one = |target: &Region| {
            let (mut coverage, mut census) = (Coverage::default(), Census::default());
            source.for_each_record(Some(target), monitor, |record| {
                census.add(record, filters);
                if filters.rejection(record).is_none() {
                    coverage.add(target, record);
                }
                Ok(Continue(()))
            })?;
            monitor.check().map(|()| (coverage, census))
        };
        let (coverages, parts): (_, Vec<_>) = targets.par_iter().map(one).collect::<Result<_>>()?;
        return Ok((
            coverages,
            parts.into_iter().fold(Census::default(), Census::join),
        ));
    }
    let mut coverages = vec![Coverage::default(); targets.len()];
    let mut census = Census::default();
    source.for_each_record(None, monitor, |record| {
        census.add(record, filters);
        if filters.rejection(record).is_none() {
            let (contig, start) = (record.contig() as usize, record.position() as usize);
            let end = (contig, start + record.reference_span());
            let first = targets
                .partition_point(|target| (target.contig, target.range.end) <= (contig, start));
            let met = targets[first..]
                .iter()
                .take_while(|target| (target.contig, target.range.start) < end);
            met.zip(&mut coverages[first..])
                .for_each(|(target, coverage)| coverage.add(target, record));
        }
        Ok(Continue(()))
    })?;
    Ok((coverages, census))
}
