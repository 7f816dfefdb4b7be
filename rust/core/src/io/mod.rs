//! Files: gzip, BGZF, BAM and FASTQ, and the streaming engine for reads.

pub mod bam;
pub mod bgzf;
pub mod engine;
pub mod gzip;
pub mod reads;
pub mod table;
