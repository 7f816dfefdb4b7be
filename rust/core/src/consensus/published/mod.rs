//! The methods of the thesis, and the usual vote. Each decides the columns of one [`matrix`].

pub mod em;
pub mod gibbs;
pub mod matrix;
pub mod priors;
pub mod vote;
