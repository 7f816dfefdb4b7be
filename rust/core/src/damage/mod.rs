//! The `damage` stage. [`survey`] counts each library's damage, which Python turns into rates, and
//! draws a [`sample`], whose [`patterns`] give the contaminant's share. By the sample's rates,
//! [`score`] picks the damaged molecules and [`edit`] rescales or masks the reads, and [`sorted`]
//! writes either.

pub mod edit;
pub mod evidence;
pub mod patterns;
pub mod sample;
pub mod score;
pub mod sorted;
pub mod survey;
