//! One unaligned read, whichever format it came from, and how to write it in either.

use super::{Name, comment};
use crate::dna::PHRED_OFFSET;
use crate::io::bam::{self, flag};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Fastq,
    Bam,
}

/// A read's place in its template.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Single,
    First,
    Second,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Read<'a> {
    /// A FASTQ record's whole first line after the `@`, or a BAM record's name.
    pub header: &'a [u8],
    /// Upper-case letters.
    pub bases: &'a [u8],
    /// Phred+33 characters, one a base, whatever the file held.
    pub qualities: &'a [u8],
    /// BAM's optional fields as they are stored; empty for FASTQ.
    pub tags: &'a [u8],
    /// BAM's flag for a read that failed quality control.
    pub failed: bool,
}

impl<'a> Read<'a> {
    /// What mates share: the header's first word, without a mate's mark.
    pub fn name(&self) -> &'a [u8] {
        Name::of(self.header).template
    }

    /// The header after its name and the mate's mark.
    pub fn comment(&self) -> &'a [u8] {
        Name::of(self.header).comment
    }

    /// A read with no bases gets one `N`, since Picard refuses it and `bwa sampe` loses its place.
    #[inline]
    pub fn never_empty(&self) -> Self {
        match self.bases {
            [] => Self {
                bases: b"N",
                qualities: b"!",
                ..*self
            },
            _ => *self,
        }
    }

    /// The same read with only these bases.
    pub fn slice(&self, range: std::ops::Range<usize>) -> Self {
        Self {
            bases: &self.bases[range.clone()],
            qualities: &self.qualities[range],
            ..*self
        }
    }

    /// Append a FASTQ record. Tags follow the name as SAM text, which `bwa mem -C` copies.
    #[inline]
    pub fn write_fastq(&self, out: &mut Vec<u8>) {
        out.reserve(self.header.len() + 2 * self.bases.len() + 6);
        out.push(b'@');
        out.extend_from_slice(self.header);
        if !self.tags.is_empty() {
            comment::from_tags(self.tags, out);
        }
        out.push(b'\n');
        out.extend_from_slice(self.bases);
        out.extend_from_slice(b"\n+\n");
        out.extend_from_slice(self.qualities);
        out.push(b'\n');
    }

    /// Append the read's BAM tags. A FASTQ comment gives the SAM tags that it spells, and `CO`.
    pub fn bam_tags(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.tags);
        comment::to_tags(self.comment(), out);
    }

    /// The name, unless BAM cannot hold it.
    pub fn bam_name(&self) -> Result<&'a [u8]> {
        match self.name() {
            [] => Ok(b"*"),
            name if name.contains(&0) => Err(Error::Input(format!(
                "the name of read {:.60} has a zero byte, which BAM cannot hold",
                name.escape_ascii().to_string()
            ))),
            name if name.len() <= bam::Record::MAX_NAME => Ok(name),
            name => Err(Error::Input(format!(
                "the name of read {}... is longer than the {} characters that BAM can hold",
                String::from_utf8_lossy(&name[..40]),
                bam::Record::MAX_NAME
            ))),
        }
    }

    /// Append an unaligned BAM record with exactly these `tags`; see [`bam_tags`](Self::bam_tags).
    pub fn write_bam(&self, role: Role, tags: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let pairing = match role {
            Role::Single => 0,
            Role::First => flag::PAIRED | flag::MATE_UNMAPPED | flag::FIRST,
            Role::Second => flag::PAIRED | flag::MATE_UNMAPPED | flag::LAST,
        };
        let Self {
            bases, qualities, ..
        } = self.never_empty();
        bam::Fields {
            name: self.bam_name()?,
            flag: flag::UNMAPPED | pairing | if self.failed { flag::FAILED } else { 0 },
            letters: bases,
            qualities,
            tags,
            ..Default::default()
        }
        .encode(out);
        let end = out.len() - tags.len();
        for quality in &mut out[end - qualities.len()..end] {
            *quality -= PHRED_OFFSET;
        }
        Ok(())
    }
}
