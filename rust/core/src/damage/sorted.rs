//! Writes a source's records again: sorted, indexed, and with a word on what was done.

use std::path::PathBuf;

use crate::alignments::Source;
use crate::io::bam::{SORT_MEMORY, Sorter, Writer};
use crate::{Monitor, Result};

pub struct Target {
    pub bam: PathBuf,
    /// Not written where a contig is too long for BAI.
    pub index: PathBuf,
    pub scratch: PathBuf,
    pub description: String,
}

#[derive(Default)]
pub struct Written {
    pub records: u64,
    pub changed_bases: u64,
}

pub struct Sorted {
    writer: Writer,
    sorter: Option<Sorter>,
}

impl Sorted {
    pub fn create(source: &Source, target: &Target, in_order: bool) -> Result<Self> {
        let mut header = source.header().clone();
        let lines = header
            .text
            .lines()
            .filter(|line| !(line.is_empty() || line.starts_with("@HD")));
        let lines = ["@HD\tVN:1.6\tSO:coordinate"].into_iter().chain(lines);
        header.text = lines.flat_map(|line| [line, "\n"]).collect();
        header.add_program("damage");
        header.text.insert_str(
            header.text.len() - 1,
            &format!("\tDS:{}", target.description),
        );
        let index = header.fits_bai().then_some(target.index.as_path());
        Ok(Self {
            writer: Writer::create(&target.bam, &header, index)?,
            sorter: (!in_order).then(|| Sorter::new(&header, &target.scratch, SORT_MEMORY)),
        })
    }

    pub fn write(&mut self, records: &[u8], monitor: &Monitor) -> Result<()> {
        match &mut self.sorter {
            Some(sorter) => sorter.push(records, monitor),
            None => self.writer.write(records),
        }
    }

    pub fn finish(mut self, monitor: &Monitor) -> Result<()> {
        if let Some(sorter) = self.sorter {
            sorter.finish(monitor, |record| self.writer.write(record.bytes()))?;
        }
        self.writer.finish()
    }
}
