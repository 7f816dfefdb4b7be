//! The published method, apart from the default.

pub mod leehom;
