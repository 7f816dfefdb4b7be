//! A record's optional fields.

/// One field as it is stored: two letters, a type, a value.
#[derive(Clone, Copy)]
pub struct Tag<'a>(&'a [u8]);

impl<'a> Tag<'a> {
    pub fn name(self) -> [u8; 2] {
        [self.0[0], self.0[1]]
    }

    pub fn kind(self) -> u8 {
        self.0[2]
    }

    pub fn bytes(self) -> &'a [u8] {
        self.0
    }

    pub fn text(self) -> Option<&'a [u8]> {
        matches!(self.kind(), b'Z' | b'H').then(|| &self.0[3..self.0.len() - 1])
    }

    pub fn integer(self) -> Option<i64> {
        Some(match (self.kind(), &self.0[3..]) {
            (b'c', &[a]) => a as i8 as i64,
            (b'C', &[a]) => a as i64,
            (b's', &[a, b]) => i16::from_le_bytes([a, b]) as i64,
            (b'S', &[a, b]) => u16::from_le_bytes([a, b]) as i64,
            (b'i', &[a, b, c, d]) => i32::from_le_bytes([a, b, c, d]) as i64,
            (b'I', &[a, b, c, d]) => u32::from_le_bytes([a, b, c, d]) as i64,
            _ => return None,
        })
    }
}

/// The fields in order, up to the first that is malformed.
pub fn iter(mut tags: &[u8]) -> impl Iterator<Item = Tag<'_>> {
    std::iter::from_fn(move || {
        let value = tags.get(3..)?;
        let size = match tags[2] {
            b'Z' | b'H' => memchr::memchr(0, value)? + 1,
            b'B' => {
                let count = u32::from_le_bytes(*value.get(1..)?.first_chunk()?);
                5 + width(value[0])? * count as usize
            }
            kind => width(kind)?,
        };
        tags.split_off(..3 + size).map(Tag)
    })
}

/// The bytes in one value of a type of fixed size.
pub fn width(kind: u8) -> Option<usize> {
    match kind {
        b'A' | b'c' | b'C' => Some(1),
        b's' | b'S' => Some(2),
        b'i' | b'I' | b'f' => Some(4),
        _ => None,
    }
}

pub fn find<'a>(tags: &'a [u8], name: &[u8; 2]) -> Option<Tag<'a>> {
    iter(tags).find(|tag| tag.name() == *name)
}

/// Append all fields but the named ones, which the caller is about to write anew.
pub fn copy_except(tags: &[u8], names: &[&[u8; 2]], out: &mut Vec<u8>) {
    for tag in iter(tags).filter(|tag| !names.contains(&&tag.name())) {
        out.extend_from_slice(tag.bytes());
    }
}

pub fn push_text(out: &mut Vec<u8>, name: &[u8; 2], text: &[u8]) {
    out.extend_from_slice(&[name[0], name[1], b'Z']);
    out.extend_from_slice(text);
    out.push(0);
}

/// Give `tags` this value, in place of any that they have.
pub fn replace_text(tags: &mut Vec<u8>, name: &[u8; 2], text: &[u8]) {
    if find(tags, name).is_some() {
        copy_except(&std::mem::take(tags), &[name], tags);
    }
    push_text(tags, name, text);
}

pub fn push_integer(out: &mut Vec<u8>, name: &[u8; 2], value: i32) {
    out.extend_from_slice(name);
    if let Ok(small) = u8::try_from(value) {
        out.extend_from_slice(&[b'C', small]);
    } else {
        out.push(b'i');
        out.extend_from_slice(&value.to_le_bytes());
    }
}

pub fn push_float(out: &mut Vec<u8>, name: &[u8; 2], value: f32) {
    out.extend_from_slice(&[name[0], name[1], b'f']);
    out.extend_from_slice(&value.to_le_bytes());
}

/// Append a field that is spelled as in SAM, `XX:T:value`; or nothing, if it is malformed.
pub fn push_spelled(out: &mut Vec<u8>, text: &[u8]) -> Option<()> {
    let &[first, second, b':', kind, b':', ref value @ ..] = text else {
        return None;
    };
    if !first.is_ascii_alphabetic() || !second.is_ascii_alphanumeric() || value.contains(&0) {
        return None;
    }
    let (name, number) = (&[first, second], || std::str::from_utf8(value).ok());
    match (kind, value) {
        (b'A', &[letter]) => out.extend([first, second, kind, letter]),
        (b'Z' | b'H', _) => out.extend([first, second, kind].iter().chain(value).chain(&[0])),
        (b'f', _) => push_float(out, name, number()?.parse().ok()?),
        (b'i', _) => match number()?.parse() {
            Ok(signed) => push_integer(out, name, signed),
            Err(_) => out.extend(
                [first, second, b'I']
                    .into_iter()
                    .chain(number_bytes(b'I', number()?)?),
            ),
        },
        (b'B', &[element] | &[element, b',', ..]) => {
            number_bytes(element, "0")?;
            let items = number()?.split(',').skip(1);
            let items: Vec<_> = items
                .map(|item| number_bytes(element, item))
                .collect::<Option<_>>()?;
            out.extend([first, second, kind, element]);
            out.extend((items.len() as u32).to_le_bytes());
            out.extend(items.concat());
        }
        _ => return None,
    }
    Some(())
}

fn number_bytes(kind: u8, text: &str) -> Option<Vec<u8>> {
    Some(match kind {
        b'c' => text.parse::<i8>().ok()?.to_le_bytes().into(),
        b'C' => text.parse::<u8>().ok()?.to_le_bytes().into(),
        b's' => text.parse::<i16>().ok()?.to_le_bytes().into(),
        b'S' => text.parse::<u16>().ok()?.to_le_bytes().into(),
        b'i' => text.parse::<i32>().ok()?.to_le_bytes().into(),
        b'I' => text.parse::<u32>().ok()?.to_le_bytes().into(),
        b'f' => text.parse::<f32>().ok()?.to_le_bytes().into(),
        _ => return None,
    })
}

/// Append a number's digits, as text values and read names have them.
pub fn push_decimal(out: &mut Vec<u8>, number: usize) {
    if number >= 10 {
        push_decimal(out, number / 10);
    }
    out.push(b'0' + (number % 10) as u8);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_found_past_arrays_and_not_past_the_end() {
        let mut tags = b"XABs\x02\0\0\0\x01\0\x02\0".to_vec();
        push_integer(&mut tags, b"NM", -7);
        push_text(&mut tags, b"MD", b"10A5");
        assert_eq!(find(&tags, b"NM").unwrap().integer(), Some(-7));
        assert_eq!(find(&tags, b"MD").unwrap().text(), Some(&b"10A5"[..]));
        assert_eq!(iter(&tags[..tags.len() - 1]).count(), 2);
    }
}
