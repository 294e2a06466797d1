//! Memory that an event will touch, so that it can be fetched while the event before it is handled.
//!
//! A large network does not fit in the processor's cache, and a node follows a few dozen pointers for each frame.
//! Waiting for them one by one would take longer than the work. Nothing is read through these addresses, so a
//! stale one costs time and cannot change a result.

use crate::coding::prefetch;

const LINE: usize = 64;

/// Where some value was.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Address(*const u8);

impl Address {
    pub const NOWHERE: Self = Self(std::ptr::null());

    #[inline]
    pub fn of<T: ?Sized>(value: *const T) -> Self {
        Self(value.cast())
    }

    /// The cache lines of `length` bytes from here.
    #[inline]
    fn lines(self, length: usize) -> impl Iterator<Item = Self> {
        let skipped = self.0.addr() % LINE;
        let count = if length == 0 { 0 } else { (skipped + length).div_ceil(LINE) };
        (0..count).map(move |line| Self(self.0.wrapping_sub(skipped).wrapping_add(line * LINE)))
    }

    #[inline]
    pub fn fetch(self, length: usize) {
        self.lines(length).for_each(|line| prefetch(line.0));
    }
}

#[inline]
pub(super) fn fetch<T: ?Sized>(value: &T) {
    Address::of(value).fetch(size_of_val(value));
}

/// The cache lines of some values that stay in place.
#[derive(Debug, Clone, Default)]
pub(super) struct Footprint(Vec<Address>);

impl Footprint {
    /// A frame touches only a small part of a node that is larger than this.
    const MOST_LINES: usize = 96;

    pub fn add<T: ?Sized>(&mut self, value: &T) {
        self.add_bytes(Address::of(value), size_of_val(value));
    }

    pub fn add_bytes(&mut self, start: Address, length: usize) {
        for line in start.lines(length).take(Self::MOST_LINES - self.0.len()) {
            if !self.0.contains(&line) {
                self.0.push(line);
            }
        }
    }

    /// Fetches the list itself, some time before `fetch` reads it.
    #[inline]
    pub fn prepare(&self) {
        fetch(&self.0[..]);
    }

    #[inline]
    pub fn fetch(&self) {
        self.0.iter().for_each(|line| prefetch(line.0));
    }
}
