//! A panel of genomes, ready to be searched.
//!
//! [`neighbours`] finds each genome's nearest, [`pairwise`] aligns the two, and [`columns`] joins
//! those alignments into one for each group of relatives. Given a group's tree, [`ancestors`] infers
//! the base at every node, which is kept as one of the [`states`]. [`seeds`] lead reads to columns.

mod ancestors;
mod build;
pub mod columns;
mod genomes;
mod neighbours;
mod pairwise;
pub(super) mod seeds;
pub(super) mod states;
mod stored;

pub use build::Index;
pub use genomes::{Genomes, Group};
