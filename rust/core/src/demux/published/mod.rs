//! The published method, apart from the default.

pub mod deml;
