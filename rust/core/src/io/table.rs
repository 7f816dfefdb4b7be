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

/// `value / 10^decimals`. The standard formatter would take most of the stage's time.
#[inline]
fn push_fixed(value: i64, decimals: u32, out: &mut Vec<u8>) {
    match (value, decimals) {
        (0..10, 0) => out.push(b'0' + value as u8),
        (10..100, 0) => out.extend([value / 10, value % 10].map(|digit| b'0' + digit as u8)),
        // A sure site's posterior and entropy.
        (0, 4) => out.extend(b"0.0000"),
        (10_000, 4) => out.extend(b"1.0000"),
        _ => push_any(value, decimals, out),
    }
}

fn push_any(value: i64, decimals: u32, out: &mut Vec<u8>) {
    out.extend((value < 0).then_some(b'-'));
    let (start, mut rest) = (out.len(), value.unsigned_abs());
    for digits in 1.. {
        out.push(b'0' + (rest % 10) as u8);
        rest /= 10;
        out.extend((digits == decimals).then_some(b'.'));
        if rest == 0 && digits > decimals {
            break;
        }
    }
    out[start..].reverse();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_look_as_the_standard_formatter_writes_them() {
        for (value, decimals) in [(0.0, 2), (0.004, 3), (-1.25, 2), (1234.5, 1), (7.0, 0)] {
            let mut text = Vec::new();
            Column::Decimals(&[value], decimals).format(0, &mut text);
            assert_eq!(text, format!("{value:.*}", decimals as usize).into_bytes());
        }
    }
}
