//! Hands out the parts of one range of addresses, for a system that gives a process only one for code.

use std::collections::BTreeMap;
use std::ops::Range;

pub struct Region {
    /// The end of each free part, by its start. No two of them touch.
    free: BTreeMap<usize, usize>,
}

impl Region {
    pub fn new(addresses: Range<usize>) -> Region {
        Region { free: BTreeMap::from([(addresses.start, addresses.end)]) }
    }

    /// The start of the lowest free part that is large enough.
    pub fn take(&mut self, bytes: usize) -> Option<usize> {
        let (&start, &end) = self.free.iter().find(|&(start, end)| end - start >= bytes)?;
        self.free.remove(&start);
        if end - start > bytes {
            self.free.insert(start + bytes, end);
        }
        Some(start)
    }

    /// The part must be one that [`take`](Self::take) gave.
    pub fn give_back(&mut self, start: usize, bytes: usize) {
        let end = self.free.remove(&(start + bytes)).unwrap_or(start + bytes);
        let before = self.free.range(..start).next_back().filter(|&(_, &its_end)| its_end == start);
        self.free.insert(before.map_or(start, |(&its_start, _)| its_start), end);
    }
}

#[cfg(test)]
mod tests {
    use super::Region;

    #[test]
    fn a_full_region_refuses_until_a_part_comes_back() {
        let mut region = Region::new(100..110);
        assert_eq!([11, usize::MAX, 4, 6, 1].map(|bytes| region.take(bytes)), [None, None, Some(100), Some(104), None]);
        region.give_back(100, 4);
        assert_eq!([5, 3, 1, 1].map(|bytes| region.take(bytes)), [None, Some(100), Some(103), None]);
    }

    #[test]
    fn it_agrees_with_a_map_of_every_byte() {
        const BYTES: usize = 64;
        let (mut region, mut is_taken, mut parts) = (Region::new(0..BYTES), [false; BYTES], Vec::new());
        let mut seed = 1u64;
        let mut below = |limit: usize| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) as usize % limit
        };
        for _ in 0..10_000 {
            if parts.is_empty() || below(5) < 3 {
                let bytes = 1 + below(9);
                let start = region.take(bytes);
                assert_eq!(start, is_taken.windows(bytes).position(|part| !part.contains(&true)));
                start.inspect(|&start| is_taken[start..start + bytes].fill(true));
                parts.extend(start.map(|start| (start, bytes)));
            } else {
                let (start, bytes) = parts.swap_remove(below(parts.len()));
                region.give_back(start, bytes);
                is_taken[start..start + bytes].fill(false);
            }
        }
        parts.into_iter().for_each(|(start, bytes)| region.give_back(start, bytes));
        assert_eq!(region.take(BYTES), Some(0));
    }
}
