//! Constant sets. A set may have millions of members, so it is a binary tree in which a range that is all in or all
//! out takes no memory, and a result shares with its operands all that it has not changed.

use std::ops::Range;
use std::sync::Arc;

use super::parts::mix;

const LEAF_WORDS: usize = 64;
const HALVES_BYTES: u64 = 96;

/// Bit `i` stands for the element type's `i`th value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BitSet(Arc<Tree>);

#[derive(Debug, PartialEq, Eq)]
struct Tree {
    /// Just enough for all the values of the element type.
    words: usize,
    root: Node,
}

/// Each set has one form: `Words` and `Halves` are never empty or full. Both start with a hash of their bits.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Node {
    Empty,
    Full,
    Words(Arc<(u64, Box<[u64]>)>),
    Halves(Arc<(u64, [Node; 2])>),
}

/// The halves of a range of words that is too long for a leaf.
fn split(words: &Range<usize>) -> Option<[Range<usize>; 2]> {
    let middle = words.start + words.len().next_power_of_two() / 2;
    (words.len() > LEAF_WORDS).then_some([words.start..middle, middle..words.end])
}

impl BitSet {
    /// The set with these ranges of bits, each from its first to its last, for a type that has `count` values.
    /// Here and below, `cost` grows by about the bytes that are gone through.
    pub fn new(count: u64, mut ranges: Vec<(usize, usize)>, cost: &mut u64) -> BitSet {
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1 + 1;
            kept.1 = if touches { kept.1.max(next.1) } else { kept.1 };
            touches
        });
        let words = count.div_ceil(64) as usize;
        BitSet(Arc::new(Tree { words, root: Node::of_ranges(0..words, &ranges, cost) }))
    }

    /// Applies a bitwise operation to two sets of one type. It must give zero for two zeros.
    pub fn combine(&self, other: &BitSet, operation: fn(u64, u64) -> u64, cost: &mut u64) -> BitSet {
        let root = self.0.root.combine(&other.0.root, 0..self.0.words, operation, cost);
        let operand = [self, other].into_iter().find(|operand| operand.0.root.is(&root));
        operand.cloned().unwrap_or_else(|| BitSet(Arc::new(Tree { words: self.0.words, root })))
    }

    pub fn is_empty(&self) -> bool {
        matches!(self.0.root, Node::Empty)
    }

    pub fn contains(&self, bit: u64) -> bool {
        self.word((bit / 64) as usize) >> (bit % 64) & 1 == 1
    }

    pub fn word(&self, index: usize) -> u64 {
        let (mut node, mut words) = (&self.0.root, 0..self.0.words);
        while let (Node::Halves(halves), Some([low, high])) = (node, split(&words)) {
            (node, words) = if index < low.end { (&halves.1[0], low) } else { (&halves.1[1], high) };
        }
        node.word(index - words.start)
    }

    /// Gives `visit` the index and the bits of each word, but for long runs of zeros.
    pub fn visit_words(&self, visit: &mut impl FnMut(usize, u64)) {
        self.0.root.visit_words(0..self.0.words, visit);
    }

    /// Its runs of members, each from its first bit to its last, if there are at most so many.
    pub fn ranges(&self, most: usize) -> Option<Vec<(usize, usize)>> {
        let mut ranges = Vec::new();
        self.0.root.add_ranges(0..self.0.words, &mut ranges, most).map(|()| ranges)
    }

    /// The same for all that share this set, and for no others while it lives.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(super) fn hash(&self) -> u64 {
        self.0.root.hash()
    }
}

impl Node {
    /// The ranges are in order, and no two touch.
    fn of_ranges(words: Range<usize>, ranges: &[(usize, usize)], cost: &mut u64) -> Node {
        let bits = words.start * 64..words.end * 64;
        let ranges = &ranges[ranges.partition_point(|range| range.1 < bits.start)..];
        let ranges = &ranges[..ranges.partition_point(|range| range.0 < bits.end)];
        match (ranges, split(&words)) {
            ([], _) => Node::Empty,
            (&[(low, high)], _) if low <= bits.start && bits.end <= high + 1 => Node::Full,
            (_, Some(halves)) => Node::of_halves(halves.map(|half| Node::of_ranges(half, ranges, cost)), cost),
            (_, None) => {
                let mut leaf = vec![0; words.len()];
                for &(low, high) in ranges {
                    for at in words.start.max(low / 64)..words.end.min(high / 64 + 1) {
                        leaf[at - words.start] |=
                            u64::MAX << low.saturating_sub(at * 64) & u64::MAX >> (at * 64 + 63).saturating_sub(high);
                    }
                }
                *cost += 8 * leaf.len() as u64;
                Node::of_words(&leaf)
            }
        }
    }

    fn of_words(words: &[u64]) -> Node {
        match () {
            _ if words.iter().all(|&word| word == 0) => Node::Empty,
            _ if words.iter().all(|&word| word == u64::MAX) => Node::Full,
            _ => Node::Words(Arc::new((words.iter().fold(0, |hash, &word| mix(hash, word)), words.into()))),
        }
    }

    fn of_halves(halves: [Node; 2], cost: &mut u64) -> Node {
        *cost += HALVES_BYTES;
        match &halves {
            [Node::Empty, Node::Empty] => Node::Empty,
            [Node::Full, Node::Full] => Node::Full,
            [low, high] => Node::Halves(Arc::new((mix(low.hash(), high.hash()), halves))),
        }
    }

    fn hash(&self) -> u64 {
        match self {
            Node::Empty => 0,
            Node::Full => 1,
            Node::Words(leaf) => leaf.0,
            Node::Halves(halves) => halves.0,
        }
    }

    /// Whether they are one node, and not merely equal.
    fn is(&self, other: &Node) -> bool {
        match (self, other) {
            (Node::Empty, Node::Empty) | (Node::Full, Node::Full) => true,
            (Node::Words(a), Node::Words(b)) => Arc::ptr_eq(a, b),
            (Node::Halves(a), Node::Halves(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    fn word(&self, index: usize) -> u64 {
        match self {
            Node::Words(leaf) => leaf.1[index],
            Node::Full => u64::MAX,
            _ => 0,
        }
    }

    fn half(&self, index: usize) -> &Node {
        if let Node::Halves(halves) = self { &halves.1[index] } else { self }
    }

    fn combine(&self, other: &Node, words: Range<usize>, operation: fn(u64, u64) -> u64, cost: &mut u64) -> Node {
        // Where only one operand varies, what becomes of its zeros and its ones may say all.
        let is_uniform = |node: &Node| matches!(node, Node::Empty | Node::Full);
        let varying = match () {
            _ if self.is(other) => Some((self, [0, u64::MAX].map(|word| operation(word, word)))),
            _ if is_uniform(other) => Some((self, [0, u64::MAX].map(|word| operation(word, other.word(0))))),
            _ if is_uniform(self) => Some((other, [0, u64::MAX].map(|word| operation(self.word(0), word)))),
            _ => None,
        };
        match varying {
            Some((node, [0, u64::MAX])) => return node.clone(),
            Some((_, [0, 0]) | (Node::Full, [_, 0])) => return Node::Empty,
            Some((_, [u64::MAX, u64::MAX]) | (Node::Empty, [u64::MAX, _])) => return Node::Full,
            _ => {}
        }
        if let Some([low, high]) = split(&words) {
            let halves =
                [(0, low), (1, high)].map(|(at, half)| self.half(at).combine(other.half(at), half, operation, cost));
            let is_unchanged = |node: &&Node| (0..2).all(|at| node.half(at).is(&halves[at]));
            return [self, other]
                .into_iter()
                .find(is_unchanged)
                .cloned()
                .unwrap_or_else(|| Node::of_halves(halves, cost));
        }
        let leaf = &mut [0; LEAF_WORDS][..words.len()];
        leaf.iter_mut().enumerate().for_each(|(at, word)| *word = operation(self.word(at), other.word(at)));
        *cost += 8 * leaf.len() as u64;
        let is_unchanged = |node: &&Node| matches!(node, Node::Words(own) if *own.1 == *leaf);
        [self, other].into_iter().find(is_unchanged).cloned().unwrap_or_else(|| Node::of_words(leaf))
    }

    fn add_ranges(&self, words: Range<usize>, ranges: &mut Vec<(usize, usize)>, most: usize) -> Option<()> {
        let mut add = |first: usize, count: usize| {
            match ranges.last_mut() {
                Some(last) if last.1 + 1 == first => last.1 += count,
                _ => ranges.push((first, first + count - 1)),
            }
            (ranges.len() <= most).then_some(())
        };
        match self {
            Node::Empty => Some(()),
            Node::Full => add(words.start * 64, words.len() * 64),
            Node::Words(leaf) => words.zip(&leaf.1).try_for_each(|(index, &word)| match word {
                0 => Some(()),
                u64::MAX => add(index * 64, 64),
                _ => (0..64).filter(|bit| word >> bit & 1 == 1).try_for_each(|bit| add(index * 64 + bit, 1)),
            }),
            Node::Halves(halves) => {
                halves.1.iter().zip(split(&words)?).try_for_each(|(half, words)| half.add_ranges(words, ranges, most))
            }
        }
    }

    fn visit_words(&self, words: Range<usize>, visit: &mut impl FnMut(usize, u64)) {
        match (self, split(&words)) {
            (Node::Empty, _) => {}
            (Node::Halves(halves), Some(ranges)) => {
                halves.1.iter().zip(ranges).for_each(|(half, words)| half.visit_words(words, visit));
            }
            _ => words.enumerate().for_each(|(within, index)| visit(index, self.word(within))),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::BitSet;

    const COUNT: usize = 5 * 4096 + 70;

    fn ranges() -> impl Strategy<Value = Vec<(usize, usize)>> {
        let end = || {
            prop_oneof![
                0..COUNT,
                (0..=5usize).prop_map(|leaf| leaf * 4096),
                (1..=5usize).prop_map(|leaf| leaf * 4096 - 1)
            ]
        };
        prop::collection::vec((end(), end()).prop_map(|(a, b)| (a.min(b), a.max(b))), 0..4)
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(40))]

        #[test]
        fn operations_agree_with_plain_bits(a in ranges(), b in ranges()) {
            let set = |ranges: &[(usize, usize)]| BitSet::new(COUNT as u64, ranges.to_vec(), &mut 0);
            let has = |ranges: &[(usize, usize)], bit| u64::from(ranges.iter().any(|&(low, high)| (low..=high).contains(&bit)));
            let operations: [fn(u64, u64) -> u64; 4] = [|a, b| a | b, |a, b| a & b, |a, b| a & !b, |a, b| a ^ b];
            for operation in operations {
                let result = set(&a).combine(&set(&b), operation, &mut 0);
                let members = (0..COUNT).filter(|&bit| operation(has(&a, bit), has(&b, bit)) == 1);
                let mut words = vec![0; COUNT.div_ceil(64)];
                members.clone().for_each(|bit| words[bit / 64] |= 1 << (bit % 64));
                prop_assert!((0..).zip(&words).all(|(index, &word)| result.word(index) == word));
                result.visit_words(&mut |index, word| words[index] ^= word);
                prop_assert!(words.iter().all(|&word| word == 0));
                prop_assert_eq!(&set(&result.ranges(usize::MAX).unwrap()), &result);
                prop_assert_eq!(result, set(&members.map(|bit| (bit, bit)).collect::<Vec<_>>()));
            }
        }
    }
}
