//! Tab-separated tables with a row for every site, formatted on all threads.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::Path;

use rayon::prelude::*;

use crate::{Error, Monitor, Result};

const ROWS_A_PART: usize = 1 << 13;
const PARTS_AT_ONCE: usize = 32;

pub enum Column<'a> {
    Letters(&'a [u8]),
    Integers(&'a [i64]),
    /// With the number of decimals.
    Decimals(&'a [f64], u32),
}

impl Column<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Letters(values) => values.len(),
            Self::Integers(values) => values.len(),
            Self::Decimals(values, _) => values.len(),
        }
    }

    #[inline(always)]
    fn format(&self, row: usize, out: &mut Vec<u8>) {
        match *self {
            Self::Letters(values) => out.push(values[row]),
            Self::Integers(values) => push_fixed(values[row], 0, out),
            Self::Decimals(values, _) if !values[row].is_finite() => out.extend(b"NA"),
            Self::Decimals(values, decimals) => push_fixed(
                (values[row] * 10u64.pow(decimals) as f64).round() as i64,
                decimals,
                out,
            ),
        }
    }
}

/// Append `opening`, then the rows, each led by `prefix`.
pub fn append(
    path: &Path,
    opening: &str,
    prefix: &str,
    columns: &[Column],
    monitor: &Monitor,
) -> Result<()> {
    let failed = |cause| Error::output(path, cause);
    let mut file = OpenOptions::new()
        .create(true)
        .append(true)
        .open(path)
        .map_err(failed)?;
    file.write_all(opening.as_bytes()).map_err(failed)?;
    let rows = columns.iter().map(Column::len).min().unwrap_or(0);
    let format = |&first: &usize| {
        let mut text = Vec::with_capacity(ROWS_A_PART * (prefix.len() + 5 * columns.len()));
        for row in first..rows.min(first + ROWS_A_PART) {
            text.extend(prefix.as_bytes());
            for column in columns {
                text.push(b'\t');
                column.format(row, &mut text);
            }
            text.push(b'\n');
        }
        text
    };
    for firsts in (0..rows)
        .step_by(ROWS_A_PART)
        .collect::<Vec<_>>()
        .chunks(PARTS_AT_ONCE)
    {
        let parts: Vec<_> = firsts.par_iter().map(format).collect();
        parts
            .iter()
            .try_for_each(|text| file.write_all(text))
            .map_err(failed)?;
        monitor.check()?;
    }
    Ok(())
}

/// Some columns of such a table, each by its name and whether it holds letters. Letters come as
/// their ASCII codes, and the other columns must hold counts.
pub fn read_columns(path: &Path, wanted: &[(String, bool)]) -> Result<Vec<Vec<i32>>> {
    let text = std::fs::read(path).map_err(|cause| Error::input(path, cause))?;
    let corrupt = || Error::input(path, "this is not a table of sites as adnars wrote it");
    let (header, mut rest) = text.split_at(memchr::memchr(b'\n', &text).ok_or_else(corrupt)? + 1);
    let names: Vec<_> = header.trim_ascii().split(|&byte| byte == b'\t').collect();
    let mut slots = vec![None; names.len()];
    for (slot, (name, _)) in wanted.iter().enumerate() {
        let column = names.iter().position(|known| *known == name.as_bytes());
        slots[column.ok_or_else(corrupt)?] = Some(slot);
    }
    let mut columns = vec![Vec::new(); wanted.len()];
    while !rest.is_empty() {
        for &slot in &slots {
            let end = rest
                .iter()
                .position(|&byte| byte <= b'\n')
                .ok_or_else(corrupt)?;
            if let Some(slot) = slot {
                let value = parse(&rest[..end], wanted[slot].1);
                columns[slot].push(value.ok_or_else(corrupt)?);
            }
            rest = &rest[end + 1..];
        }
    }
    Ok(columns)
}

#[inline(always)]
fn parse(field: &[u8], is_letter: bool) -> Option<i32> {
    match field {
        [letter] if is_letter => Some(*letter as i32),
        _ if is_letter || field.is_empty() => None,
        digits => digits.iter().try_fold(0i32, |number, &digit| {
            (number.checked_mul(10)?).checked_add((digit as char).to_digit(10)? as i32)
        }),
    }
}

/// `value / 10^decimals`. The standard formatter would take most of the stage's time.
#[inline(always)]
fn push_fixed(value: i64, decimals: u32, out: &mut Vec<u8>) {
    if value < 0 {
        out.push(b'-');
    }
    let (value, one) = (value.unsigned_abs(), 10u64.pow(decimals));
    push_digits(value / one, out);
    if decimals > 0 {
        // The leading one keeps the zeros after it, and gives way to the point.
        let point = out.len();
        push_digits(one + value % one, out);
        out[point] = b'.';
    }
}

#[inline]
fn push_digits(value: u64, out: &mut Vec<u8>) {
    static GROUPS: [u32; 1000] = {
        let (mut groups, mut at) = ([0; 1000], 0);
        while at < 1000 {
            groups[at as usize] =
                0x30_30_30 + (at / 100) + ((at / 10 % 10) << 8) + ((at % 10) << 16);
            at += 1;
        }
        groups
    };
    if value >= 1000 {
        push_digits(value / 1000, out);
    }
    // How many digits a count has cannot be foreseen, so four bytes are written and some kept.
    let zeros = (value < 100) as usize + (value < 10) as usize;
    let (group, end) = (GROUPS[(value % 1000) as usize], out.len() + 3 - zeros);
    out.extend_from_slice(&(group >> (8 * zeros)).to_le_bytes());
    out.truncate(end);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_look_as_the_standard_formatter_writes_them() {
        let whole = [7.0, 10.0, 99.0, 100.0, 1000.0, 1_002_030.0].map(|value| (value, 0));
        let fractions = [(0.0, 2), (0.004, 3), (-1.25, 2), (1234.5, 1), (1.0, 4)];
        for (value, decimals) in whole.into_iter().chain(fractions) {
            let mut text = Vec::new();
            Column::Decimals(&[value], decimals).format(0, &mut text);
            assert_eq!(text, format!("{value:.*}", decimals as usize).into_bytes());
        }
    }
}
