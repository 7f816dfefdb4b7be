//! The read groups of the output: those that came with the reads, and one for the rest.

use rustc_hash::FxHashSet;

use crate::io::bam::{Header, header_field, read_group_line, with_platform};

pub struct ReadGroup {
    pub id: String,
    pub sample: String,
    pub library: String,
    /// Whether it also takes the reads that have a group already.
    pub replaces: bool,
}

pub struct ReadGroups {
    /// The header's `@RG` lines.
    pub lines: String,
    kept: FxHashSet<Vec<u8>>,
    fallback: String,
}

impl ReadGroups {
    pub fn new(group: &ReadGroup, input: Option<&Header>) -> Self {
        let (mut lines, mut kept) = (String::new(), FxHashSet::default());
        let input = input.filter(|_| !group.replaces);
        for line in input.iter().flat_map(|header| header.lines("@RG")) {
            if header_field(line, "ID").is_some_and(|id| kept.insert(id.into())) {
                lines.extend([&with_platform(line), "\n"]);
            }
        }
        if !kept.contains(group.id.as_bytes()) {
            let line = read_group_line(&group.id, &group.sample, Some(&group.library));
            lines.extend([&line, "\n"]);
        }
        Self {
            lines,
            kept,
            fallback: group.id.clone(),
        }
    }

    /// The group of a read that came with this one.
    pub fn of<'a>(&'a self, given: Option<&'a [u8]>) -> &'a [u8] {
        let given = given.filter(|&id| self.kept.contains(id));
        given.unwrap_or(self.fallback.as_bytes())
    }
}
