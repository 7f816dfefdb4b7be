//! One header for several inputs, and the library of each read.

use std::io::Read;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::io::bam::{Header, Reader, Record, header_field, read_group_line, tags, with_platform};
use crate::{Error, Result};

/// The library of reads with no group, or whose group has no `LB`.
const UNNAMED: usize = 0;
const NO_ID: &[u8] = b"";

#[derive(Clone, Copy)]
pub struct Origin {
    /// The input's number.
    pub source: u32,
    /// The read group's, which stands for the sequencing run.
    pub group: u32,
    pub library: usize,
}

struct Group {
    number: u32,
    library: usize,
    /// Its new ID, where another input has a different group under the old one.
    renamed: Option<String>,
}

pub struct Joined {
    pub header: Header,
    pub libraries: Vec<Option<String>>,
    /// Each input's groups by ID. One that has none is given a group under [`NO_ID`].
    groups: Vec<FxHashMap<Vec<u8>, Group>>,
    tags: Vec<u8>,
    record: Vec<u8>,
}

impl Joined {
    /// `sample` names the read group of inputs that have none.
    pub fn new<R: Read>(readers: &[Reader<R>], sample: &str) -> Result<Self> {
        let first = (readers.first()).ok_or(Error::Option("give at least one BAM file".into()))?;
        let mut text = String::from("@HD\tVN:1.6\tSO:coordinate\n");
        text.extend(first.header().lines("@SQ").flat_map(|line| [line, "\n"]));
        let (mut libraries, mut groups) = (vec![None], Vec::new());
        let mut library_numbers = FxHashMap::default();
        let (mut group_lines, mut programs) = (FxHashMap::default(), FxHashSet::default());
        let (fallback, mut count) = (read_group_line(sample, sample, None), readers.len() as u32);
        for reader in readers {
            require_same_contigs(first, reader)?;
            let mut own = FxHashMap::default();
            let has_none = reader.header().lines("@RG").next().is_none();
            for line in (reader.header().lines("@RG")).chain(has_none.then_some(&*fallback)) {
                let Some(id) = header_field(line, "ID") else {
                    continue;
                };
                let library = header_field(line, "LB").map_or(UNNAMED, |name| {
                    *library_numbers.entry(name).or_insert_with(|| {
                        libraries.push(Some(name.to_owned()));
                        libraries.len() - 1
                    })
                });
                let mut new_id = id.to_owned();
                for copy in 2.. {
                    if group_lines.get(&new_id).is_none_or(|&known| known == line) {
                        break;
                    }
                    new_id = format!("{id}-{copy}");
                }
                if group_lines.insert(new_id.clone(), line).is_none() {
                    let line = with_platform(line);
                    text += &line.replacen(&format!("\tID:{id}"), &format!("\tID:{new_id}"), 1);
                    text.push('\n');
                }
                let renamed = (has_none || new_id != id).then_some(new_id);
                let group = Group {
                    number: count,
                    library,
                    renamed,
                };
                own.entry(if has_none { NO_ID } else { id.as_bytes() }.into())
                    .or_insert(group);
                count += 1;
            }
            groups.push(own);
            let header = reader.header();
            for line in header.lines("@PG").chain(header.lines("@CO")) {
                if programs.insert(header_field(line, "ID").unwrap_or(line)) {
                    text.extend([line, "\n"]);
                }
            }
        }
        let contigs = first.header().contigs.clone();
        let mut header = Header { text, contigs };
        header.add_program("dedup");
        Ok(Self {
            header,
            libraries,
            groups,
            tags: Vec::new(),
            record: Vec::new(),
        })
    }

    /// Where a record is from, and how it reads under the joined header.
    pub fn adopt<'a>(&'a mut self, source: usize, record: Record<'a>) -> (Record<'a>, Origin) {
        let (groups, source) = (&self.groups[source], source as u32);
        let id = tags::find(record.tags(), b"RG").and_then(|tag| tag.text());
        let group = id
            .and_then(|id| groups.get(id))
            .or_else(|| groups.get(NO_ID));
        let origin = Origin {
            source,
            group: group.map_or(source, |it| it.number),
            library: group.map_or(UNNAMED, |it| it.library),
        };
        let Some(id) = group.and_then(|it| it.renamed.as_ref()) else {
            return (record, origin);
        };
        self.tags.clear();
        self.tags.extend_from_slice(record.tags());
        tags::replace_text(&mut self.tags, b"RG", id.as_bytes());
        self.record.clear();
        record.copy_with(record.flag(), &self.tags, &mut self.record);
        (Record::from_checked(&self.record), origin)
    }
}

fn require_same_contigs<R: Read>(first: &Reader<R>, other: &Reader<R>) -> Result<()> {
    let (expected, found) = (&first.header().contigs, &other.header().contigs);
    if expected == found {
        return Ok(());
    }
    let difference = match expected.iter().zip(found).find(|(a, b)| a != b) {
        Some((a, b)) => format!(
            "{} ({} bases) in place of {} ({})",
            b.name, b.length, a.name, a.length
        ),
        None => format!("{} contigs in place of {}", found.len(), expected.len()),
    };
    let first = first.path().display();
    let cause = format_args!("its reference is not that of {first}: it has {difference}");
    Err(Error::input(other.path(), cause))
}
