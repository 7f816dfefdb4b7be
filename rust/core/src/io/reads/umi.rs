//! Unique molecular identifiers, which travel in the `RX` tag.

use super::{Read, Template};
use crate::io::bam::tags;

pub const UMI_TAG: &[u8; 2] = b"RX";

impl<'a> Read<'a> {
    /// A text tag, as BAM stores it or as a FASTQ comment spells it.
    pub fn text_tag(&self, name: &[u8; 2]) -> Option<&'a [u8]> {
        let spelled = |field: &'a [u8]| field.strip_prefix(name)?.strip_prefix(b":Z:");
        let stored = tags::find(self.tags, name).and_then(|tag| tag.text());
        stored.or_else(|| (self.comment().split(|&byte| byte == b'\t')).find_map(spelled))
    }
}

/// One thread's buffers for giving templates their UMIs.
#[derive(Default)]
pub struct UmiTagger {
    umi: Vec<u8>,
    tags: [Vec<u8>; 2],
}

impl UmiTagger {
    /// The template with these `parts` as its UMI, joined by hyphens as the SAM specification has
    /// it. Empty parts are left out. The error says why it cannot be done.
    #[inline]
    pub fn tag<'a, 'p>(
        &'a mut self,
        template: Template<'a>,
        parts: impl IntoIterator<Item = &'p [u8]>,
    ) -> Result<Template<'a>, &'static str> {
        self.umi.clear();
        for part in parts.into_iter().filter(|part| !part.is_empty()) {
            self.umi.extend(self.umi.first().map(|_| b'-'));
            self.umi.extend_from_slice(part);
        }
        if self.umi.is_empty() {
            return Ok(template);
        }
        if template.first.text_tag(UMI_TAG).is_some() {
            return Err("the read has its UMI in an RX tag already, so no other can be taken");
        }
        let tagged = |read: Read<'a>, tags: &'a mut Vec<u8>| {
            tags.clear();
            tags.extend_from_slice(read.tags);
            tags::push_text(tags, UMI_TAG, &self.umi);
            Read { tags, ..read }
        };
        let [one, other] = &mut self.tags;
        Ok(Template {
            first: tagged(template.first, one),
            second: template.second.map(|read| tagged(read, other)),
        })
    }
}
