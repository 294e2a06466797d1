//! Sets of lanes as bits, for the conflict tests that every transmission makes.

#[derive(Debug, Clone)]
pub(super) struct Bits(Vec<u64>);

impl Bits {
    pub fn new(size: usize) -> Self {
        Self(vec![0; size.div_ceil(64)])
    }

    #[inline]
    pub fn set(&mut self, index: usize, present: bool) {
        let word = &mut self.0[index / 64];
        *word = *word & !(1 << (index % 64)) | u64::from(present) << (index % 64);
    }

    #[inline]
    pub fn has(&self, index: usize) -> bool {
        self.0[index / 64] >> (index % 64) & 1 == 1
    }

    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        self.0.iter().enumerate().for_each(|(index, &word)| for_each_bit(index, word, &mut visit));
    }
}

#[inline]
fn for_each_bit(index: usize, mut word: u64, visit: &mut impl FnMut(usize)) {
    while word != 0 {
        visit(index * 64 + word.trailing_zeros() as usize);
        word &= word - 1;
    }
}

/// A fixed set that keeps only its nonzero words, so that its cost does not grow with the network.
#[derive(Debug, Clone, Default)]
pub(super) struct SparseBits(Box<[(usize, u64)]>);

impl SparseBits {
    pub fn new(sorted: &[usize]) -> Self {
        let word = |members: &[usize]| {
            (members[0] / 64, members.iter().fold(0, |word, member| word | 1 << (member % 64)))
        };
        Self(sorted.chunk_by(|a, b| a / 64 == b / 64).map(word).collect())
    }

    #[inline]
    pub fn meets(&self, other: &Bits) -> bool {
        self.0.iter().any(|&(index, word)| word & other.0[index] != 0)
    }

    /// Visits the members that are also in `other`.
    #[inline]
    pub fn for_each_in(&self, other: &Bits, mut visit: impl FnMut(usize)) {
        self.0.iter().for_each(|&(index, word)| for_each_bit(index, word & other.0[index], &mut visit));
    }
}
