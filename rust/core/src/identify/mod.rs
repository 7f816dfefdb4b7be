//! Which species a library holds, given a panel of genomes.
//!
//! The [`index`] is the panel as multiple alignments, each with a tree and its ancestral states.
//! [`matcher`] puts a read on an alignment's columns, and [`molecules`] keeps one copy of each that
//! fits. The mixture is fitted in Python: [`proposal`] chooses a component, [`pileup`] places it on
//! the tree and scores the molecules under it, and [`split`] writes its reads.

pub mod index;
mod matcher;
pub mod molecules;
mod observation;
pub mod pileup;
mod placement;
pub mod proposal;
mod scan;
pub mod split;
mod substitution;
mod unalign;
