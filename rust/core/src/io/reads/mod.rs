//! Unaligned reads, in and out: FASTQ (plain, gzip or BGZF; Phred+33 or +64) and BAM.
//!
//! A [`Source`] reads up to five files in step and cuts them into [`Chunk`]s of [`Template`]s,
//! each a read with its mate and index reads. It is the usual feed of the [engine](super::engine).

mod batch;
mod comment;
mod fastq;
mod names;
mod read;
mod source;
pub(crate) mod stream;
mod target;
mod umi;
mod unaligned;

pub use fastq::Pairing;
pub use names::{Name, same_template};
pub use read::{Format, Read, Role};
pub use source::{Chunk, Inputs, Sample, Source, Template};
pub use stream::is_standard_stream;
pub use target::{PathFor, Target, unaligned_header};
pub use umi::{UMI_TAG, UmiTagger};
