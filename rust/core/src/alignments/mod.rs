//! The one reader of alignments that all site stages share.
//!
//! [`Source`] yields the records of a BAM or SAM file, through its index where it has one.
//! [`read_molecules`] filters them and turns them into [`Molecule`]s: one cell a reference
//! position, mates joined, true ends known, a circle folded. [`Molecules`] keeps them in columns.

mod batch;
mod decode;
mod ends;
mod filters;
mod index;
mod libraries;
mod md_tags;
mod molecule;
pub mod originals;
mod pairs;
mod reader;
mod records;
pub mod sam;
mod selection;
mod source;
mod store;

pub use decode::MAX_SPAN;
pub use ends::{Ends, Reach};
pub use filters::Filters;
pub use md_tags::bases_by_md_tags;
pub use molecule::{GAP, Insertion, Molecule, MoleculeBuffer, OPEN_END, Outline, molecule_key};
pub use pairs::MOST_DISORDER;
pub use reader::{ReadCounts, read_in_any_order, read_molecules};
pub use records::{Placed, map_records};
pub use selection::{References, Region, Selection};
pub use source::Source;
pub use store::Molecules;
