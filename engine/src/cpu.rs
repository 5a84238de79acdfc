//! The vector instructions that a run uses.

use fearless_simd::Level;

/// A set of vector instructions that this machine has. Every one gives the same bits.
#[derive(Clone, Copy, Debug)]
pub struct Cpu {
    name: &'static str,
    pub(crate) level: Level,
}

impl Cpu {
    /// The fastest set.
    pub fn best() -> Self {
        Self::available().swap_remove(0)
    }

    /// Every set, the fastest first. On x86-64, `sse4.2` runs the same code as `baseline`.
    pub fn available() -> Vec<Self> {
        let found = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let levels = [
            ("avx512", found.as_avx512().map(Level::Avx512)),
            ("avx2", found.as_avx2().map(Level::Avx2)),
            ("sse4.2", found.as_sse4_2().map(Level::Sse4_2)),
            ("baseline", Some(Level::baseline())),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let levels = [("baseline", Some(found))];
        levels.into_iter().filter_map(|(name, level)| Some(Self { name, level: level? })).collect()
    }

    /// `avx512`, `avx2`, `sse4.2` or `baseline`.
    pub fn name(self) -> &'static str {
        self.name
    }
}

/// Evaluates `$work`, compiled for the instructions of `$level`, with `$simd` as the proof of them. What it calls must
/// be `#[inline(always)]` to be compiled for them too.
///
/// `fearless_simd::dispatch!` would also compile a copy for SSE4.2, which is barely faster than the baseline. Its own
/// way to leave one out is a compiler flag, which a crate cannot set for those who build it.
#[cfg(target_arch = "x86_64")]
macro_rules! dispatch {
    ($level:expr, $simd:pat => $work:expr) => {{
        let level: fearless_simd::Level = $level;
        if let Some(proof) = level.as_avx512() {
            $crate::cpu::dispatch!(@with proof, $simd => $work)
        } else if let Some(proof) = level.as_avx2() {
            $crate::cpu::dispatch!(@with proof, $simd => $work)
        } else {
            let proof = level.as_sse2().expect("every x86-64 has SSE2");
            $crate::cpu::dispatch!(@with proof, $simd => $work)
        }
    }};
    (@with $proof:ident, $simd:pat => $work:expr) => {{
        let $simd = $proof;
        fearless_simd::Simd::vectorize($proof, #[inline(always)] || $work)
    }};
}

#[cfg(target_arch = "x86_64")]
pub(crate) use dispatch;
#[cfg(not(target_arch = "x86_64"))]
pub(crate) use fearless_simd::dispatch;
