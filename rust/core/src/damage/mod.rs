//! The `damage` stage. [`survey`] counts each library's damage, which Python turns into rates.
//! By that, [`score`] picks the damaged molecules and [`edit`] rescales or masks the reads, and
//! [`sorted`] writes either.

pub mod edit;
pub mod score;
pub mod sorted;
pub mod survey;
