//! Allocation that fails with an error, and avoids page faults where it can.
//!
//! A page fault happens when fresh memory is first touched, and the system must clear the page.
//! [`Scratch`] buffers avoid faults by being reused. Linux's *huge pages*, of 2 MiB, make them
//! fewer.

use crate::error::{Error, Result};
use bytemuck::Pod;
use std::cell::RefCell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut, Range};

const CACHE_LINE: usize = 64;
/// The most bytes of scratch memory that a thread keeps between uses.
const KEPT_BYTES: usize = 32 << 20;
/// The most scratch buffers that a thread keeps between uses.
const KEPT_BUFFERS: usize = 32;

thread_local! {
    /// The buffers that this thread keeps for reuse, oldest first.
    static KEPT: RefCell<Vec<Vec<u64>>> = const { RefCell::new(Vec::new()) };
}

/// Returns `vec![value; length]`, or an error in place of an abort when memory runs out.
pub(crate) fn try_filled<T: Clone>(length: usize, value: T) -> Result<Vec<T>> {
    let mut values = Vec::new();
    (values.try_reserve_exact(length))
        .map_err(|_| Error::OutOfMemory(length.saturating_mul(size_of::<T>())))?;
    values.resize(length, value);
    Ok(values)
}

/// Allocates `length` zeros. The system clears each fresh page when some thread first touches it.
pub fn try_zeroed<T: Pod>(length: usize) -> Result<Vec<T>> {
    let bytes = length.saturating_mul(size_of::<T>());
    let mut values = bytemuck::try_zeroed_vec(length).or(Err(Error::OutOfMemory(bytes)))?;
    prefer_huge_pages(&mut values);
    Ok(values)
}

/// Fails unless `count` values of `T` can be allocated now. Call it ahead of code that would abort
/// without that memory.
pub(crate) fn ensure_room<T>(count: usize) -> Result<()> {
    let mut probe = Vec::<T>::new();
    let reserved = probe.try_reserve_exact(count);
    // The optimizer may drop an allocation that nothing sees.
    std::hint::black_box(&probe);
    reserved.or(Err(Error::OutOfMemory(count.saturating_mul(size_of::<T>()))))
}

/// A buffer aligned to a cache line, which its thread keeps for reuse when it is dropped. Touching
/// fresh pages costs more than most of the arithmetic done in them.
pub(crate) struct Scratch<T> {
    words: Vec<u64>,
    /// The index of the first word that lies on a cache line's boundary.
    first: usize,
    length: usize,
    cell: PhantomData<T>,
}

impl<T: Pod> Scratch<T> {
    /// Returns a buffer of `length` values that holds whatever its last user left. Reuses the
    /// smallest kept buffer that fits, unless that is over twice the size needed.
    pub(crate) fn stale(length: usize) -> Result<Self> {
        let bytes = length.saturating_mul(size_of::<T>());
        let needed = bytes.div_ceil(8) + CACHE_LINE / 8;
        let kept = KEPT.with_borrow_mut(|kept| {
            let fitting =
                (0..kept.len()).filter(|&i| (needed..=2 * needed).contains(&kept[i].len()));
            fitting.min_by_key(|&i| kept[i].len()).map(|i| kept.remove(i))
        });
        let words = match kept {
            Some(words) => words,
            None => try_zeroed(needed)?,
        };
        let first = words.as_ptr().align_offset(CACHE_LINE);
        Ok(Self { words, first, length, cell: PhantomData })
    }

    pub(crate) fn zeroed(length: usize) -> Result<Self> {
        let mut buffer = Self::stale(length)?;
        bytemuck::fill_zeroes(&mut buffer);
        Ok(buffer)
    }
}

impl<T: Pod> Deref for Scratch<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        let bytes: &[u8] = bytemuck::cast_slice(&self.words[self.first..]);
        bytemuck::cast_slice(&bytes[..self.length * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Scratch<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut self.words[self.first..]);
        bytemuck::cast_slice_mut(&mut bytes[..self.length * size_of::<T>()])
    }
}

impl<T: Pod + PartialEq> PartialEq for Scratch<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T> Drop for Scratch<T> {
    fn drop(&mut self) {
        if 8 * self.words.len() > KEPT_BYTES / 2 {
            return;
        }
        KEPT.with_borrow_mut(|kept| {
            kept.push(std::mem::take(&mut self.words));
            let bytes = |kept: &[Vec<u64>]| 8 * kept.iter().map(Vec::len).sum::<usize>();
            while kept.len() > KEPT_BUFFERS || bytes(kept) > KEPT_BYTES {
                kept.remove(0);
            }
        });
    }
}

/// The size from which memory comes straight from the system, whose pages are cleared when first
/// touched.
#[cfg(target_os = "linux")]
const FRESH_BYTES: usize = 16 << 20;
#[cfg(target_os = "linux")]
const HUGE_PAGE: usize = 2 << 20;

/// Fills new `memory` with zeros. On Linux a large block is left for the system to clear, page by
/// page, on whichever thread first writes there.
pub fn zeroed<T: Pod>(memory: &mut [MaybeUninit<T>]) -> &mut [T] {
    prefer_huge_pages(memory);
    let cleared = drop_pages(memory);
    memory[..cleared.start].fill(MaybeUninit::zeroed());
    memory[cleared.end..].fill(MaybeUninit::zeroed());
    // SAFETY: every element was written, here or by the system, and any bits are a `T`.
    unsafe { std::slice::from_raw_parts_mut(memory.as_mut_ptr().cast(), memory.len()) }
}

/// Gives Linux `advice` on the whole huge pages within `memory`. Returns the range of the elements
/// that lie wholly in those pages, which is empty if the advice was not taken.
#[cfg(target_os = "linux")]
fn advise<T>(memory: &mut [T], advice: libc::c_int) -> Range<usize> {
    let start = memory.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(memory).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    // SAFETY: the range lies inside `memory`. The one advice that changes its contents is given
    // only for memory that has none.
    let is_taken =
        length > 0 && unsafe { libc::madvise(start.add(skipped).cast(), length, advice) } == 0;
    if is_taken {
        skipped.div_ceil(size_of::<T>())..(skipped + length) / size_of::<T>()
    } else {
        0..0
    }
}

/// Asks Linux to back untouched memory with huge pages, so that it faults in 2 MiB at a time.
#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(memory: &mut [T]) {
    advise(memory, libc::MADV_HUGEPAGE);
}

/// Gives the pages of a large block back to Linux, which clears them when they are next touched.
/// Returns the range of the elements that will read as zeros.
#[cfg(target_os = "linux")]
fn drop_pages<T>(memory: &mut [MaybeUninit<T>]) -> Range<usize> {
    if size_of_val(memory) >= FRESH_BYTES {
        advise(memory, libc::MADV_DONTNEED)
    } else {
        0..0
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_memory: &mut [T]) {}

#[cfg(not(target_os = "linux"))]
fn drop_pages<T>(_memory: &mut [MaybeUninit<T>]) -> Range<usize> {
    0..0
}
