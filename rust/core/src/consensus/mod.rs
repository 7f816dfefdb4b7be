//! One haploid genome from its aligned molecules, with the probability that each base is wrong.
//!
//! The default method is [`site`]'s exact posterior, under a model that Python fits from the
//! expectations of [`learning`]. The [`published`] methods read the aligner's own alignment, and
//! replace that posterior wherever a molecule covers the site.

mod calls;
mod draft;
pub mod human;
pub mod learning;
pub mod population;
pub mod published;
mod site;
mod track;
pub mod windows;

pub use calls::Calls;
pub use site::{Caller, Divergence, SiteCall};
pub use track::{StudyPrior, Track};
