//! The libraries of an alignment file: its read groups, gathered by their `LB`.

use rustc_hash::FxHashMap;

use crate::io::bam::{Header, Record, header_field, tags};

/// The library of records with no group or an unknown one, or whose group has no `LB`.
const UNNAMED: u16 = 0;

#[derive(Clone, Copy)]
pub struct Group {
    /// Counted from 1 in the header; 0 for records with no group or an unknown one.
    pub number: u32,
    pub library: u16,
}

const NO_GROUP: Group = Group {
    number: 0,
    library: UNNAMED,
};

#[derive(Default)]
pub struct Libraries {
    names: Vec<Option<String>>,
    groups: FxHashMap<Vec<u8>, Group>,
}

impl Libraries {
    pub fn new(header: &Header) -> Result<Self, String> {
        let (mut names, mut groups) = (vec![None], FxHashMap::default());
        let mut numbers = FxHashMap::default();
        for (line, number) in header.lines("@RG").zip(1..) {
            let Some(id) = header_field(line, "ID") else {
                continue;
            };
            let library = header_field(line, "LB").map_or(UNNAMED.into(), |name| {
                *numbers.entry(name).or_insert_with(|| {
                    names.push(Some(name.to_owned()));
                    names.len() - 1
                })
            });
            let library = u16::try_from(library).map_err(|_| {
                let most = u16::MAX;
                format!("its @RG lines name more than {most} libraries (LB); split the file")
            })?;
            groups.entry(id.into()).or_insert(Group { number, library });
        }
        Ok(Self { names, groups })
    }

    pub fn names(&self) -> &[Option<String>] {
        &self.names
    }

    #[inline]
    pub fn group_of(&self, record: Record) -> Group {
        if self.names.len() < 2 && self.groups.len() < 2 {
            return NO_GROUP;
        }
        let id = tags::find(record.tags(), b"RG").and_then(|tag| tag.text());
        *id.and_then(|id| self.groups.get(id)).unwrap_or(&NO_GROUP)
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use crate::Monitor;
    use crate::alignments::{Selection, Source, read_molecules};

    #[test]
    fn groups_with_one_name_are_one_library() {
        let mut text = String::from("@SQ\tSN:m\tLN:99\n@RG\tID:a\tLB:x\n@RG\tID:b\tLB:y\n");
        text += "@RG\tID:c\tLB:x\n@RG\tID:d\n";
        for tag in ["RG:Z:a", "RG:Z:b", "RG:Z:c", "RG:Z:d", "RG:Z:e", "NM:i:0"] {
            text += &format!(
                "r\t0\tm\t1\t60\t40M\t*\t0\t0\t{}\t*\t{tag}\n",
                "A".repeat(40)
            );
        }
        let path = std::env::temp_dir().join(format!("libraries-{}.sam", std::process::id()));
        std::fs::write(&path, text).unwrap();
        let (monitor, mut found) = (Monitor::default(), Vec::new());
        let source = Source::open(&path, &path, &monitor).unwrap();
        read_molecules(
            &source,
            &Selection::default(),
            &|_| Ok(None),
            &monitor,
            |molecule| {
                found.push(source.libraries()[molecule.outline.library as usize].as_deref());
                ControlFlow::Continue(())
            },
        )
        .unwrap();
        std::fs::remove_file(path).unwrap();
        assert_eq!(found, [Some("x"), Some("y"), Some("x"), None, None, None]);
    }
}
