//! All that a bone holds, as one model: up to four people, a crowd and a distant background.
//!
//! Observed: molecules, with their bases, qualities, lengths and libraries. Hidden: each molecule's
//! source, and each person's genome. With `z` for a source and `g` for the genomes,
//!
//! `L = Σ_g Π_people P(g_k) Π_molecules Σ_z P(z | length, damage) P(alleles | z, g)`.
//!
//! This extends schmutzi (Renaud et al. 2015), and is summed by belief propagation ([`mixture`])
//! between:
//!
//! - a [`molecule`], whose [`library`], length and damage give the odds of its source;
//! - a [`site`], which holds the people's bases, a heteroplasmy or an artefact;
//! - each person's whole genome, which lies on the tree of [`haplotypes`] or off it.
//!
//! The crowd and the [`background`] of nuclear copies and other species have no one genome.
//! [`screen`] prepares the reads once. Python's `mito/model` fits the parameters and weighs the
//! hypotheses. The [`published`] methods stand apart.

pub mod background;
pub mod calls;
pub mod covariates;
mod differences;
mod foreign_ends;
pub mod haplotypes;
pub mod kinship;
pub mod lanes;
pub mod library;
pub mod mixture;
pub mod molecule;
mod monomorphic;
mod phase;
pub mod published;
mod realignment;
mod rescaling;
pub mod screen;
mod site;
pub mod split;
