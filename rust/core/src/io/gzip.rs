//! Unpacks a stream that is plain, or any run of gzip members (RFC 1952) and BGZF blocks.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use flate2::{Decompress, FlushDecompress, Status};
use libdeflater::Decompressor;

use super::bgzf;

const MAGIC: &[u8] = b"\x1f\x8b";
const BGZF_HEADER: usize = 18;
const WINDOW_BITS: u8 = 15;
/// Room for any BGZF block, packed or unpacked.
pub const STEP: usize = 1 << 16;

/// The file's content, gzipped or not.
pub fn unpacked(path: &Path) -> io::Result<Box<dyn BufRead + Send>> {
    let mut file = BufReader::new(File::open(path)?);
    Ok(if file.fill_buf()?.starts_with(MAGIC) {
        Box::new(BufReader::new(MultiGzDecoder::new(file)))
    } else {
        Box::new(file)
    })
}

/// A buffered stream whose next bytes can be seen before they are taken.
pub struct Lookahead<R> {
    source: R,
    buffer: Box<[u8]>,
    start: usize,
    end: usize,
}

impl<R: Read> Lookahead<R> {
    pub fn new(source: R) -> Self {
        Self {
            source,
            buffer: vec![0; 2 * STEP].into(),
            start: 0,
            end: 0,
        }
    }

    /// At least `least` bytes, which is at most [`STEP`], unless the stream ends first.
    pub fn peek(&mut self, least: usize) -> io::Result<&[u8]> {
        if self.end - self.start < least {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        while self.end - self.start < least {
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(0) => break,
                Ok(count) => self.end += count,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(cause),
            }
        }
        Ok(&self.buffer[self.start..self.end])
    }
}

impl<R: Read> Read for Lookahead<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.peek(1)?.read(out)?;
        self.start += count;
        Ok(count)
    }
}

enum State {
    Plain,
    BetweenMembers,
    InMember,
}

pub struct Unpacker<R> {
    input: Lookahead<R>,
    state: State,
    members: Decompress,
    blocks: Decompressor,
    lacks_end_marker: bool,
}

impl<R: Read> Unpacker<R> {
    pub fn new(mut input: Lookahead<R>) -> io::Result<Self> {
        let packed = input.peek(MAGIC.len())?.starts_with(MAGIC);
        Ok(Self {
            input,
            state: if packed {
                State::BetweenMembers
            } else {
                State::Plain
            },
            members: Decompress::new_gzip(WINDOW_BITS),
            blocks: Decompressor::new(),
            lacks_end_marker: false,
        })
    }

    /// Whether the last member read was a BGZF block with data, where an empty one is due.
    pub fn lacks_end_marker(&self) -> bool {
        self.lacks_end_marker
    }

    /// Unpack some data into `out`, which holds at least [`STEP`] bytes; 0 at the end. Only a
    /// BGZF block gives more than is `wanted`.
    pub fn unpack(&mut self, out: &mut [u8], wanted: usize) -> io::Result<usize> {
        loop {
            let count = match self.state {
                State::Plain => return self.input.read(&mut out[..wanted]),
                State::InMember => self.continue_member(&mut out[..wanted])?,
                State::BetweenMembers if self.input.peek(1)?.is_empty() => return Ok(0),
                State::BetweenMembers => self.start_member(out)?,
            };
            if count > 0 {
                return Ok(count);
            }
        }
    }

    fn start_member(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let header = self.input.peek(BGZF_HEADER)?;
        if header[0] == 0 {
            // Tape archives and some transfers pad a file with zeros, which gzip ignores too.
            self.input.start += header.iter().take_while(|&&byte| byte == 0).count();
            return Ok(0);
        }
        if !bgzf::is_bgzf(header) {
            self.members = Decompress::new_gzip(WINDOW_BITS);
            (self.state, self.lacks_end_marker) = (State::InMember, false);
            return Ok(0);
        }
        let size = u16::from_le_bytes([header[16], header[17]]) as usize + 1;
        let block = (self.input.peek(size)?.get(..size)).ok_or_else(bgzf::cut_short)?;
        let count = self.blocks.gzip_decompress(block, out);
        let count = count.map_err(|_| corrupt())?;
        self.input.start += size;
        self.lacks_end_marker = count > 0;
        Ok(count)
    }

    fn continue_member(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let packed = self.input.peek(1)?;
        let (taken, made) = (self.members.total_in(), self.members.total_out());
        let status = self.members.decompress(packed, out, FlushDecompress::None);
        let taken = (self.members.total_in() - taken) as usize;
        let made = (self.members.total_out() - made) as usize;
        self.input.start += taken;
        match status.map_err(|_| corrupt())? {
            Status::StreamEnd => self.state = State::BetweenMembers,
            _ if taken + made == 0 => return Err(bgzf::cut_short()),
            _ => {}
        }
        Ok(made)
    }
}

fn corrupt() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "the compressed data is corrupt")
}
