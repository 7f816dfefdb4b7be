//! One file's share of a chunk: its records in one buffer, grouped into templates.

use super::Read;

/// A stretch of the buffer.
#[derive(Clone, Copy, Default)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        let (start, end) = (start as u32, end as u32);
        Self { start, end }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub header: Span,
    pub bases: Span,
    pub qualities: Span,
    pub tags: Span,
    pub failed: bool,
}

/// When a batch is full.
#[derive(Clone, Copy)]
pub struct Quota {
    pub templates: usize,
    pub bytes: usize,
}

impl Quota {
    pub fn is_met(self, templates: usize, bytes: usize) -> bool {
        templates >= self.templates || bytes >= self.bytes
    }
}

#[derive(Clone, Default)]
pub struct Batch {
    /// Longer than what the entries cover, so that it is not cleared between uses.
    pub data: Vec<u8>,
    pub entries: Vec<Entry>,
    /// The first entry of each template.
    pub starts: Vec<u32>,
    /// How many records of the file come before this batch.
    pub records_before: u64,
}

impl Batch {
    pub fn reset(&mut self, records_before: u64) {
        self.entries.clear();
        self.starts.clear();
        self.records_before = records_before;
    }

    /// Of its records. The buffer's own size depends on how the input came in.
    pub fn bytes(&self) -> usize {
        let end = |it: &Entry| it.qualities.end.max(it.tags.end) as usize;
        self.entries.last().map_or(0, end)
    }

    pub fn push(&mut self, entry: Entry, is_mate: bool) {
        if !is_mate {
            self.starts.push(self.entries.len() as u32);
        }
        self.entries.push(entry);
    }

    #[inline(always)]
    pub fn first(&self, template: usize) -> Read<'_> {
        self.read(self.starts[template] as usize)
    }

    #[inline(always)]
    pub fn first_header(&self, template: usize) -> &[u8] {
        &self.data[self.entries[self.starts[template] as usize].header.range()]
    }

    #[inline(always)]
    pub fn mate(&self, template: usize) -> Option<Read<'_>> {
        let second = self.starts[template] as usize + 1;
        let next = self.starts.get(template + 1);
        (second < next.map_or(self.entries.len(), |&next| next as usize)).then(|| self.read(second))
    }

    /// Counted from 1 through the file, for messages.
    pub fn place(&self, entry: usize) -> String {
        format!("record {}", self.records_before + entry as u64 + 1)
    }

    #[inline(always)]
    pub fn read(&self, entry: usize) -> Read<'_> {
        let entry = &self.entries[entry];
        Read {
            header: &self.data[entry.header.range()],
            bases: &self.data[entry.bases.range()],
            qualities: &self.data[entry.qualities.range()],
            tags: &self.data[entry.tags.range()],
            failed: entry.failed,
        }
    }
}
