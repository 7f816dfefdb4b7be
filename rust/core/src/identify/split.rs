//! Writes the reads that fit the panel to a file for each taxon.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use super::molecules::Molecules;
use crate::io::engine::{self, Numbers, Packing, Sinks};
use crate::{Error, Monitor, Result};

const READS_PER_CHUNK: usize = 1024;

/// Where a taxon's single reads go, and its pairs with their mates in turn.
pub type Destination = [Option<PathBuf>; 2];

impl Molecules {
    /// Each molecule's single reads and pairs in one input.
    pub fn kept_reads(&self, input: usize) -> Vec<[u32; 2]> {
        let mut counts = vec![[0; 2]; self.copies.len()];
        for read in &self.kept[input].1 {
            counts[read.molecule as usize][read.paired as usize] += 1;
        }
        counts
    }

    /// `taxa` has each molecule's place among `destinations`, or a negative number for none.
    pub fn split(
        &self,
        input: usize,
        taxa: &[i64],
        destinations: &[Destination],
        monitor: &Monitor,
    ) -> Result<()> {
        let mut sinks = Sinks::none();
        let mut create = |path: &Option<PathBuf>| {
            (path.as_ref().map(|path| sinks.create(path, Packing::FAST))).transpose()
        };
        let files: Vec<_> =
            (destinations.as_flattened().iter().map(&mut create)).collect::<Result<_>>()?;
        let (path, reads) = &self.kept[input];
        let file = File::open(path).map_err(|cause| Error::input(path, cause))?;
        let (mut chunks, mut start) = (Vec::new(), 0);
        for reads in reads.chunks(READS_PER_CHUNK) {
            let size: usize = reads.iter().map(|read| read.bytes as usize).sum();
            chunks.push((start, size, reads));
            start += size as u64;
        }
        engine::run(
            &Numbers::below(chunks.len()),
            sinks,
            monitor,
            Vec::new,
            |text, &number, output| {
                let (start, size, reads) = chunks[number];
                text.resize(size, 0);
                let read = file.read_exact_at(text, start);
                read.map_err(|cause| Error::input(path, cause))?;
                let mut rest = &text[..];
                for read in reads {
                    let (record, later) = rest.split_at(read.bytes as usize);
                    rest = later;
                    let taxon = usize::try_from(taxa[read.molecule as usize]).ok();
                    if let Some(sink) = taxon.and_then(|it| files[2 * it + read.paired as usize]) {
                        output.to(sink).extend_from_slice(record);
                    }
                }
                Ok(())
            },
            Ok,
        )
        .map(drop)
    }
}
