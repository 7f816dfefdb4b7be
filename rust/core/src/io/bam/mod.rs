//! BAM (SAM specification, section 4.2). Records stay in their stored form and are viewed in
//! place, so that a stage decodes only the fields it needs and passes the rest through.

pub mod cigar;
pub mod differences;
pub mod flag;
mod header;
mod index;
pub mod mates;
mod merge;
mod reader;
mod record;
mod sort;
pub mod tags;
mod writer;

pub use header::{Contig, Header, header_field, read_group_line, with_platform};
pub use merge::{Merged, Merger};
pub use reader::{Batch, Reader};
pub use record::{Fields, Record};
pub use sort::{SORT_MEMORY, Sorter};
pub use writer::Writer;
