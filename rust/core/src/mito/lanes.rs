//! The sources of molecules as the lanes of a vector, and conversions between vectors.

use wide::bytemuck::cast;
use wide::{f32x4, f32x8, f64x4};

/// The people have the first lanes.
pub const PEOPLE: usize = 4;
pub const CROWD: usize = 4;
pub const DISTANT: usize = 5;

/// An array's `map`, which the compiler leaves as a call in the middle of the hot loops.
pub trait Each<T, const N: usize> {
    fn each<U: Copy>(self, map: impl Fn(T) -> U) -> [U; N];
}

impl<T: Copy, const N: usize> Each<T, N> for [T; N] {
    #[inline(always)]
    fn each<U: Copy>(self, map: impl Fn(T) -> U) -> [U; N] {
        let mut mapped = [map(self[0]); N];
        for at in 1..N {
            mapped[at] = map(self[at]);
        }
        mapped
    }
}

#[inline(always)]
pub fn people(sources: f32x8) -> f32x4 {
    cast::<f32x8, [f32x4; 2]>(sources)[0]
}

/// The sum over the sources that have no one genome.
#[inline(always)]
pub fn rest(sources: f32x8) -> f32 {
    sources.as_array()[CROWD] + sources.as_array()[DISTANT]
}

#[inline(always)]
pub fn sources(people: f32x4, crowd: f32, distant: f32) -> f32x8 {
    cast([people, f32x4::new([crowd, distant, 0.0, 0.0])])
}

#[inline(always)]
pub fn total(sources: f32x8) -> f32 {
    let [people, rest] = cast::<f32x8, [f32x4; 2]>(sources);
    (people + rest).reduce_add()
}

#[inline(always)]
pub fn widen(values: f32x4) -> f64x4 {
    f64x4::new(values.to_array().each(f64::from))
}

#[inline(always)]
pub fn narrow(values: f64x4) -> f32x4 {
    f32x4::new(values.to_array().each(|value| value as f32))
}

#[inline(always)]
pub fn normalised(weights: f32x4) -> f32x4 {
    weights / weights.reduce_add()
}

#[inline(always)]
pub fn highest(values: f32x4) -> f32 {
    let [a, b, c, d] = values.to_array();
    let higher = |one: f32, other: f32| if one > other { one } else { other };
    higher(higher(a, b), higher(c, d))
}

/// The first of the highest.
#[inline]
pub fn argmax(values: &[f64; 4]) -> usize {
    let higher = |best: usize, next: usize| {
        if values[next] > values[best] {
            next
        } else {
            best
        }
    };
    (1..4).fold(0, higher)
}
