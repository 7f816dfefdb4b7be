//! The index as a file: a signature with the format's version, then its arrays, each after its size
//! and its CRC-32.

use std::io::{self, Read, Write};

use bytemuck::Pod;

use super::build::Index;
use super::genomes::Group;
use super::states::States;

impl Index {
    /// Raised whenever the same panel would give other bytes.
    pub const FORMAT_VERSION: u8 = 1;

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&signature())?;
        let genomes = &self.genomes;
        write(out, &genomes.codes)?;
        write(out, &genomes.columns)?;
        write(out, &genomes.starts)?;
        write(out, &genomes.circular)?;
        write(out, &genomes.group)?;
        write(out, &self.seeds.filter)?;
        write(out, &self.seeds.buckets)?;
        write(out, &self.seeds.entries)?;
        for group in &self.groups {
            write(out, &group.genomes)?;
            write(out, &group.parents)?;
            write(out, &group.branch_lengths)?;
            write(out, &group.sites)?;
            write(out, &group.states.bytes)?;
            write(out, &group.states.ends)?;
        }
        out.flush()
    }

    /// From a file of `size` bytes. One that is damaged, or of another version, is an error.
    pub fn read(input: impl Read, size: u64) -> io::Result<Self> {
        let input = &mut input.take(size);
        let mut start = [0; 8];
        input.read_exact(&mut start)?;
        require(start == signature())?;
        let mut index = Self::default();
        let genomes = &mut index.genomes;
        genomes.codes = read(input)?;
        genomes.columns = read(input)?;
        genomes.starts = read(input)?;
        genomes.circular = read(input)?;
        genomes.group = read(input)?;
        index.seeds.filter = read(input)?;
        index.seeds.buckets = read(input)?;
        index.seeds.entries = read(input)?;
        for _ in 0..=genomes.group.iter().copied().max().unwrap_or(0) {
            index.groups.push(Group {
                genomes: read(input)?,
                parents: read(input)?,
                branch_lengths: read(input)?,
                sites: read(input)?,
                states: States {
                    bytes: read(input)?,
                    ends: read(input)?,
                },
            });
        }
        Ok(index)
    }
}

fn signature() -> [u8; 8] {
    let mut bytes = *b"ADNARSI\0";
    bytes[7] = Index::FORMAT_VERSION;
    bytes
}

fn write<T: Pod>(out: &mut impl Write, values: &[T]) -> io::Result<()> {
    let bytes: &[u8] = bytemuck::cast_slice(values);
    out.write_all(&(bytes.len() as u64).to_le_bytes())?;
    out.write_all(&libdeflater::crc32(bytes).to_le_bytes())?;
    out.write_all(bytes)
}

fn read<T: Pod>(input: &mut io::Take<impl Read>) -> io::Result<Vec<T>> {
    let (mut size, mut checksum) = ([0; 8], [0; 4]);
    input.read_exact(&mut size)?;
    input.read_exact(&mut checksum)?;
    let size = u64::from_le_bytes(size);
    require(size <= input.limit())?;
    let mut values = bytemuck::zeroed_vec(size as usize / size_of::<T>());
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut values);
    input.read_exact(bytes)?;
    require(libdeflater::crc32(bytes) == u32::from_le_bytes(checksum))?;
    Ok(values)
}

fn require(holds: bool) -> io::Result<()> {
    let cause = "the index is damaged, or of another version";
    (holds.then_some(())).ok_or_else(|| io::Error::new(io::ErrorKind::InvalidData, cause))
}
