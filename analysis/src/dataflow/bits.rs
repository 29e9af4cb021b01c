//! Sets of numbered facts, combined a word at a time.

use bitvec::vec::BitVec;

/// A set of the numbers below a fixed size.
#[derive(Clone, Debug, Eq)]
pub struct Bits(BitVec);

impl Bits {
    pub fn empty(size: usize) -> Bits {
        Bits(BitVec::repeat(false, size))
    }

    pub fn full(size: usize) -> Bits {
        let mut bits = BitVec::repeat(true, size);
        // The padding of the last word stays clear, so that sets compare by words.
        bits.set_uninitialized(false);
        Bits(bits)
    }

    pub fn contains(&self, fact: usize) -> bool {
        self.0[fact]
    }

    pub fn set(&mut self, fact: usize, member: bool) {
        self.0.set(fact, member);
    }

    pub(super) fn insert(&mut self, fact: usize) {
        self.0.set(fact, true);
    }

    pub(super) fn remove(&mut self, fact: usize) {
        self.0.set(fact, false);
    }

    /// The members, in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.0.iter_ones()
    }

    pub fn unite(&mut self, other: &Bits) {
        self.combine(other, |mine, theirs| mine | theirs);
    }

    pub fn intersect(&mut self, other: &Bits) {
        self.combine(other, |mine, theirs| mine & theirs);
    }

    pub fn subtract(&mut self, other: &Bits) {
        self.combine(other, |mine, theirs| mine & !theirs);
    }

    pub(super) fn size(&self) -> usize {
        self.0.len()
    }

    fn combine(&mut self, other: &Bits, operator: impl Fn(usize, usize) -> usize) {
        for (mine, &theirs) in self.0.as_raw_mut_slice().iter_mut().zip(other.words()) {
            *mine = operator(*mine, theirs);
        }
    }

    fn words(&self) -> &[usize] {
        self.0.as_raw_slice()
    }
}

impl PartialEq for Bits {
    fn eq(&self, other: &Bits) -> bool {
        self.words() == other.words()
    }
}
