//! The index, from an aligned panel and its trees.

use super::ancestors;
use super::columns::AlignedPanel;
use super::genomes::{Genomes, Group};
use super::seeds::Seeds;
use crate::{Monitor, Result};

#[derive(Default)]
pub struct Index {
    pub genomes: Genomes,
    pub groups: Vec<Group>,
    pub(in crate::identify) seeds: Seeds,
}

impl Index {
    /// `parents` has each group's tree, as [`Group`] numbers it.
    pub fn new(panel: AlignedPanel, parents: Vec<Vec<u32>>, monitor: &Monitor) -> Result<Self> {
        let AlignedPanel { genomes, groups } = panel;
        let seeds = Seeds::new(&genomes, monitor)?;
        let groups = (groups.into_iter().zip(parents))
            .map(|(members, parents)| ancestors::infer(&genomes, members, parents, monitor))
            .collect::<Result<_>>()?;
        Ok(Self {
            genomes,
            groups,
            seeds,
        })
    }
}
