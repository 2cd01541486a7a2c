//! Vector registers behind one trait, with the instruction set chosen at run time.
//!
//! Only correctly rounded operations are offered, and no fused multiply-add, so every
//! instruction set gives the same bits.

#[cfg(target_arch = "x86_64")]
use super::x86;
use std::ops::{Add, Div, Mul, Sub};

/// How many trajectories advance together: eight of the widest registers, which is what hides the
/// latency of two arithmetic units.
pub const LANES: usize = 64;
const REGISTERS: usize = 8;

/// One number for each lane.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub struct Row(pub [f64; LANES]);

impl Row {
    pub const ZERO: Self = Self([0.0; LANES]);
}

pub trait Simd:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const WIDTH: usize;
    fn splat(value: f64) -> Self;
    fn load(from: &[f64]) -> Self;
    fn store(self, to: &mut [f64]);
    /// `then` in the lanes where this is below `bound`, which NaN is not. The compiler would make
    /// branches of such a choice.
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self;
}

/// As much of a row as is held in registers at once.
#[derive(Clone, Copy)]
pub struct Strip<V>([V; REGISTERS]);

impl<V: Simd> Strip<V> {
    /// How many strips make a row.
    pub const COUNT: usize = LANES / Self::WIDTH;
    const WIDTH: usize = REGISTERS * V::WIDTH;

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([V::splat(value); REGISTERS])
    }

    #[inline(always)]
    pub fn load(row: &Row, strip: usize) -> Self {
        let part = &row.0[strip * Self::WIDTH..][..Self::WIDTH];
        let mut loaded = Self::splat(0.0);
        for i in 0..REGISTERS {
            loaded.0[i] = V::load(&part[i * V::WIDTH..]);
        }
        loaded
    }

    #[inline(always)]
    pub fn store(self, row: &mut Row, strip: usize) {
        let part = &mut row.0[strip * Self::WIDTH..][..Self::WIDTH];
        for i in 0..REGISTERS {
            self.0[i].store(&mut part[i * V::WIDTH..]);
        }
    }

    /// See [`Simd::if_below`].
    #[inline(always)]
    pub fn if_below(mut self, bound: Self, then: Self, otherwise: Self) -> Self {
        for i in 0..REGISTERS {
            self.0[i] = self.0[i].if_below(bound.0[i], then.0[i], otherwise.0[i]);
        }
        self
    }
}

/// Implements the four operators of a strip.
macro_rules! strip_operators {
    ($($trait:ident $method:ident),*) => {$(
        impl<V: Simd> $trait for Strip<V> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for i in 0..REGISTERS {
                    self.0[i] = self.0[i].$method(other.0[i]);
                }
                self
            }
        }
    )*};
}
strip_operators!(Add add, Sub sub, Mul mul, Div div);

/// Plain Rust, which the compiler turns into whatever vectors every processor of its target has.
#[derive(Clone, Copy)]
struct TwoLanes([f64; 2]);

impl Simd for TwoLanes {
    const WIDTH: usize = 2;
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; 2])
    }
    #[inline(always)]
    fn load(from: &[f64]) -> Self {
        Self([from[0], from[1]])
    }
    #[inline(always)]
    fn store(self, to: &mut [f64]) {
        [to[0], to[1]] = self.0;
    }
    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        Self([0, 1].map(|i| if self.0[i] < bound.0[i] { then.0[i] } else { otherwise.0[i] }))
    }
}

macro_rules! pair_operators {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for TwoLanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self([self.0[0].$method(other.0[0]), self.0[1].$method(other.0[1])])
            }
        }
    )*};
}
pair_operators!(Add add, Sub sub, Mul mul, Div div);

/// Work that can be compiled for any register. `run` and all that it calls in its inner loops must
/// be `#[inline(always)]`: only what is inlined gets the wider instructions.
pub trait Task {
    fn run<V: Simd>(self);
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Instructions(Set);

#[derive(Clone, Copy, Debug)]
enum Set {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
}

impl Instructions {
    /// All that can be used here, the widest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            (
                Set::Avx512,
                is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq"),
            ),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx2, is_x86_feature_detected!("avx2")),
            (Set::Portable, true),
        ];
        sets.into_iter().filter_map(|(set, present)| present.then_some(Self(set)))
    }

    pub fn widest() -> Self {
        Self::available().next().unwrap_or(Self(Set::Portable))
    }

    pub fn run(self, task: impl Task) {
        match self.0 {
            // SAFETY: `available` found these instructions.
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => unsafe { x86::avx512(task) },
            // SAFETY: likewise.
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { x86::avx2(task) },
            Set::Portable => task.run::<TwoLanes>(),
        }
    }
}
