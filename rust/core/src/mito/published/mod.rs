//! The published methods, as published. They know two sources and one library.
//!
//! Equations are numbered as in schmutzi's paper (Renaud, Slon, Duggan and Kelso 2015), or, with a
//! "5.", as in Renaud's dissertation (2016). `mito/published/` in Python has the equations that
//! need no pass over the bases, and the loop between the programs.

pub mod contam_mix;
pub mod database;
pub mod diagnostic;
pub mod endo_caller;
pub mod mt_cont;
pub mod reads;
pub mod split_endo;
