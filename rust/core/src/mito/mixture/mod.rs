//! The messages between molecules, sites and genomes, and the likelihood that they add up to.
//!
//! A [`sweep`](Mixture::sweep) passes every message once, and makes a new mixture. What a site
//! tells a molecule leaves out that molecule's own base, and the reverse (a cavity message), so
//! that an error cannot reinforce itself. The log-likelihood is Bethe's,
//!
//! `Σ_molecules ln Z + Σ_sites ln Z + Σ_genomes ln Z - Σ_links ln Z`,
//!
//! where each `Z` sums one part over the messages that it is sent. It is exact where the parts make
//! no loop, and its gradient is that of the parts once the messages are steady.

mod expectation;
mod learning;
mod residuals;
mod shares;
mod sites;
mod state;
mod sweep;

pub use expectation::{Expectation, LibrarySums};
pub use residuals::READ_GROUPS;
pub use shares::{LOCAL_EFFECTS, Window};
pub(super) use state::site_priors;
pub use state::{Mixture, Parameters};
