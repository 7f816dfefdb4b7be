//! The features from which a cycle's base is called, and their rows in the [`table`](super::table).
//!
//! They come four to a group: the intensities divided by the cluster's brightness, for each cycle
//! from [`BEFORE`] earlier to [`AFTER`] later; the previous layer's posteriors for the same cycles;
//! the sums of each over all earlier cycles; and lastly 1, and the reciprocal of the brightness.

pub const BEFORE: usize = 6;
pub const AFTER: usize = 4;
const WINDOW: usize = BEFORE + 1 + AFTER;
pub const FEATURES: usize = 4 * (2 * WINDOW + 2) + 2;
pub const COVARIATES: usize = 10;

// The table has, for each cycle, four rows of each of these; then the two constant rows.
pub const SIGNAL: usize = 0;
pub const POSTERIOR: usize = 4;
pub const SIGNAL_SUM: usize = 8;
pub const POSTERIOR_SUM: usize = 12;
pub const ROWS_A_CYCLE: usize = 16;

/// Where a feature of a cycle lies in the table; `None` if it is off either end of the read.
pub fn row(cycles: usize, cycle: usize, feature: usize) -> Option<usize> {
    let (group, channel) = (feature / 4, feature % 4);
    let (cycle, kind) = match group.checked_sub(2 * WINDOW) {
        None => {
            let neighbour = (cycle + group % WINDOW).checked_sub(BEFORE)?;
            (neighbour, [SIGNAL, POSTERIOR][group / WINDOW])
        }
        Some(sum @ (0 | 1)) => (cycle, [SIGNAL_SUM, POSTERIOR_SUM][sum]),
        Some(_) => return Some(cycles * ROWS_A_CYCLE + channel),
    };
    (cycle < cycles).then_some(cycle * ROWS_A_CYCLE + kind + channel)
}
