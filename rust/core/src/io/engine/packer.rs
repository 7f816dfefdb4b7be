//! One thread's compressor, and the blocks that are its to compress.

use libdeflater::{CompressionLvl, Compressor};

use super::Sink;
use crate::io::bgzf;

/// How a sink's bytes are stored. All but `Plain` are BGZF, which any gzip reader reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    Plain,
    /// libdeflate's level, from 0 to 12.
    Level(u8),
}

impl Packing {
    pub const FAST: Self = Self::Level(1);
}

/// Data for one sink, in the order in which it is to be written.
pub struct Block {
    pub sink: Sink,
    pub packing: Packing,
    pub data: Vec<u8>,
}

#[derive(Default)]
pub struct Packer {
    /// Waiting to be packed.
    pub blocks: Vec<Block>,
    packed: Vec<u8>,
    ends: Vec<(Sink, usize)>,
    compressor: Option<(u8, Compressor)>,
}

impl Packer {
    /// Replace the packed data with that of the waiting blocks.
    pub fn pack(&mut self) {
        self.packed.clear();
        self.ends.clear();
        for block in self.blocks.drain(..) {
            match block.packing {
                Packing::Plain => self.packed.extend_from_slice(&block.data),
                Packing::Level(level) => {
                    let compressor = at_level(&mut self.compressor, level);
                    bgzf::compress(compressor, &block.data, &mut self.packed);
                }
            }
            self.ends.pop_if(|(sink, _)| *sink == block.sink);
            self.ends.push((block.sink, self.packed.len()));
        }
    }

    pub fn packed(&self) -> impl Iterator<Item = (Sink, &[u8])> {
        self.ends.iter().scan(0, |start, &(sink, end)| {
            Some((sink, &self.packed[std::mem::replace(start, end)..end]))
        })
    }
}

fn at_level(kept: &mut Option<(u8, Compressor)>, level: u8) -> &mut Compressor {
    kept.take_if(|(made_for, _)| *made_for != level);
    let make = || {
        let known = CompressionLvl::new(level.into()).unwrap_or(CompressionLvl::best());
        (level, Compressor::new(known))
    };
    &mut kept.get_or_insert_with(make).1
}
