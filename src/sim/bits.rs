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

    /// A member that is also in one of the two others.
    #[inline]
    pub fn find_in_either(&self, first: &Bits, second: &Bits) -> Option<usize> {
        let mut common =
            self.0.iter().map(|&(index, word)| (index, word & (first.0[index] | second.0[index])));
        common.find(|entry| entry.1 != 0).map(|(index, word)| index * 64 + word.trailing_zeros() as usize)
    }

    /// Visits the members that are also in `other`.
    #[inline]
    pub fn for_each_in(&self, other: &Bits, mut visit: impl FnMut(usize)) {
        self.0.iter().for_each(|&(index, word)| for_each_bit(index, word & other.0[index], &mut visit));
    }
}

/// A set that is filled and emptied again and again, at a cost that follows its size and not the network's.
#[derive(Debug, Clone)]
pub(super) struct Worklist {
    members: Bits,
    /// The words that may have members.
    words: Vec<usize>,
}

impl Worklist {
    pub fn new(size: usize) -> Self {
        Self { members: Bits::new(size), words: Vec::new() }
    }

    #[inline]
    fn add_word(&mut self, index: usize, word: u64) {
        if self.members.0[index] == 0 && word != 0 {
            self.words.push(index);
        }
        self.members.0[index] |= word;
    }

    #[inline]
    pub fn add(&mut self, member: usize) {
        self.add_word(member / 64, 1 << (member % 64));
    }

    /// Adds the members that the two sets share.
    #[inline]
    pub fn add_common(&mut self, first: &SparseBits, second: &Bits) {
        first.0.iter().for_each(|&(index, word)| self.add_word(index, word & second.0[index]));
    }

    #[inline]
    pub fn remove_all(&mut self, others: &SparseBits) {
        others.0.iter().for_each(|&(index, word)| self.members.0[index] &= !word);
    }

    pub fn is_untouched(&self) -> bool {
        self.words.is_empty()
    }

    #[inline]
    pub fn pop(&mut self) -> Option<usize> {
        loop {
            let index = *self.words.last()?;
            let word = self.members.0[index];
            if word != 0 {
                self.members.0[index] = word & (word - 1);
                return Some(index * 64 + word.trailing_zeros() as usize);
            }
            self.words.pop();
        }
    }
}
