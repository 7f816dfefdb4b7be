//! Which part of a read's name is its template's. Every stage tells mates by this alone.

/// A header's first word, parted at the mark that says which mate it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Name<'a> {
    /// What mates share.
    pub template: &'a [u8],
    /// Which read of its cluster it is, from 1, if the word says.
    pub mate: Option<u8>,
    /// The rest of the header, from any barcode that MGI has put after the mark.
    pub comment: &'a [u8],
}

impl<'a> Name<'a> {
    /// The marks are `name/1`, MGI's `name/1:BARCODE`, and `RUN.7.1` from `fastq-dump -I`.
    #[inline]
    pub fn of(header: &'a [u8]) -> Self {
        let end = memchr::memchr2(b' ', b'\t', header).unwrap_or(header.len());
        let word = &header[..end];
        let is_of_barcode =
            |it: &&u8| matches!(it, b'A' | b'C' | b'G' | b'T' | b'N' | b'+' | b'-' | b'_');
        let barcode = word.iter().rev().take_while(is_of_barcode).count();
        let (template, mate, rest) = match word[..end - barcode] {
            [ref name @ .., b'/', mate @ b'1'..=b'4', b':'] => (name, Some(mate), name.len() + 1),
            [ref name @ .., mark @ (b'/' | b'.'), mate @ b'1'..=b'4']
                if barcode == 0 && (mark == b'/' || ends_in_spot_number(name)) =>
            {
                (name, Some(mate), end + 1)
            }
            _ => (word, None, end + 1),
        };
        Self {
            template,
            mate: mate.map(|digit| digit - b'0'),
            comment: header.get(rest..).unwrap_or_default(),
        }
    }
}

/// In `RUN.7` the number is the spot's, and no mate's.
fn ends_in_spot_number(name: &[u8]) -> bool {
    let digits = name
        .iter()
        .rev()
        .take_while(|it| it.is_ascii_digit())
        .count();
    digits > 0 && matches!(name[..name.len() - digits], [_, .., b'.' | b':'])
}

/// Whether two headers name one template.
#[inline]
pub fn same_template(one: &[u8], other: &[u8]) -> bool {
    let name = Name::of(one).template;
    let is_unmarked = matches!(other.get(name.len()), None | Some(b' ' | b'\t'));
    (is_unmarked && other.starts_with(name)) || name == Name::of(other).template
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mates_are_told_under_each_makers_marks() {
        let same = |one: &str, other: &str| same_template(one.as_bytes(), other.as_bytes());
        assert!(same(
            "M:1:F:1:1101:5:7 1:N:0:ACGT",
            "M:1:F:1:1101:5:7 2:N:0:ACGT"
        ));
        assert!(same("HWI:1:5#ACGT/1", "HWI:1:5#ACGT/3") && same("r/1", "r"));
        assert!(same(
            "E1L1C001R0017/1:ACGT_TTGA",
            "E1L1C001R0017/2:GGNA+CCAT x"
        ));
        assert!(same("SRR1.7.1 7 length=75", "SRR1.7.2 7") && same("bone.7.1", "bone.7.2"));
        assert!(!same("SRR1.1", "SRR1.2") && !same("SRR1.7.1", "SRR1.8.2"));
        assert!(!same("r/1A", "r/2A") && !same("r/11", "r/12"));
    }

    #[test]
    fn a_barcode_after_the_mark_is_kept_as_a_comment() {
        let name = Name::of(b"E1/2:ACGT x");
        assert_eq!((name.template, name.mate), (&b"E1"[..], Some(2)));
        assert_eq!(name.comment, b"2:ACGT x");
    }
}
