//! All that a bone holds, as one model: the individual, contaminants and a distant background.
//!
//! Observed: molecules, with their bases, qualities, lengths and libraries. Hidden: each molecule's
//! source, and each person's genome. This extends schmutzi (Renaud et al. 2015), and is solved by
//! belief propagation ([`mixture`]) between:
//!
//! - a [`molecule`], whose [`library`], length and damage give the odds of its source;
//! - a [`site`], which holds the two people's bases, a heteroplasmy or an artefact;
//! - each person's whole genome, which lies on the tree of [`haplotypes`] or off it;
//! - the [`background`] of nuclear copies and other species.
//!
//! The likelihood is that of the alleles, given the molecules' lengths and damage. So the share
//! comes from the alleles, while damage sharpens it and says which genome is the ancient one.
//! [`screen`] prepares the reads once. The loop that fits the parameters is `mito/fit.py`.
//! The [`published`] methods stand apart.

pub mod background;
mod calls;
mod differences;
pub mod haplotypes;
pub mod library;
pub mod mixture;
pub mod molecule;
mod monomorphic;
pub mod published;
mod realignment;
mod rescaling;
pub mod screen;
mod site;
pub mod split;

pub use calls::{Calls, GenomeCall, Heteroplasmy, IndelCall, call};

/// The sources, as the lanes of a vector and the places in an array.
pub const ENDOGENOUS: usize = 0;
pub const CONTAMINANT: usize = 1;
pub const DISTANT: usize = 2;

/// A share may vary from one stretch of this many bases to the next: about a molecule's length.
pub const WINDOW: usize = 64;

fn best(values: &[f64; 4]) -> usize {
    (1..4).fold(0, |best, next| {
        if values[next] > values[best] {
            next
        } else {
            best
        }
    })
}
