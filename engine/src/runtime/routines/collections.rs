//! The routines for arrays, lists, maps and large sets.

use super::routines;
use crate::heap::Shape;
use crate::runtime::{List, Map, Outcome, Runtime, Window};
use crate::types::TypeId;

routines! {
    fn new_array(runtime, window, shape: *mut u8) {
        let shape = &*shape.cast::<Shape>();
        let dimensions = shape.elements.as_ref().map_or(0, |elements| elements.dimensions);
        let lengths = std::slice::from_raw_parts(window.from(1).0.cast::<usize>(), dimensions);
        if let Some(length) = lengths.iter().map(|&length| length as i64).find(|&length| length < 0) {
            return Err(runtime.raise(format!("an array cannot have a negative length: this one is {length}")));
        }
        window.set(0, runtime.allocate_array(shape, lengths)?);
        Ok(())
    }

    fn copy_bytes(runtime, _window, to: *mut u8, from: *mut u8, bytes: usize) {
        runtime.burn_bytes(bytes)?;
        to.copy_from(from, bytes);
        Ok(())
    }

    fn list_reserve(runtime, _window, list: List, _shape: u64, capacity: usize) {
        runtime.list_reserve(list, capacity)
    }

    fn list_insert(runtime, window, list: List, _shape: u64, index: usize) {
        window.set(0, runtime.list_insert(list, index)?);
        Ok(())
    }

    fn list_remove(runtime, _window, list: List, _shape: u64, index: usize) {
        runtime.list_remove(list, index)
    }

    fn elements_contain(runtime, window, element: TypeId, first: *mut u8, count: usize, wanted: u64) {
        window.set(0, runtime.elements_contain(element, first, count, wanted)?);
        Ok(())
    }

    fn elements_equal(runtime, window, element: TypeId, a: *mut u8, b: *mut u8, count: usize) {
        window.set(0, runtime.equal_elements(element, a, b, count)?);
        Ok(())
    }

    fn map_new(runtime, window, ty: TypeId) {
        window.set(0, runtime.new_map(ty)?);
        Ok(())
    }

    fn map_find(runtime, window, map: Map, key: u64) {
        window.set(0, runtime.map_find(map, key)?.unwrap_or(std::ptr::null_mut()));
        Ok(())
    }

    fn map_at(runtime, window, map: Map, key: u64) {
        let Some(value) = runtime.map_find(map, key)? else {
            return Err(runtime.raise(format!("the map has no key {}", runtime.excerpt(map.key_type(), key))));
        };
        window.set(0, value);
        Ok(())
    }

    fn map_insert(runtime, window, map: Map, key: u64) {
        window.set(0, runtime.map_insert(map, key)?);
        Ok(())
    }

    fn map_remove(runtime, window, map: Map, key: u64) {
        window.set(0, runtime.map_remove(map, key)?);
        Ok(())
    }

    fn map_clear(runtime, _window, map: Map) {
        runtime.map_clear(map);
        Ok(())
    }

    fn map_next(runtime, window, map: Map, cursor: u64, stamp: u64) {
        if stamp != 0 && stamp != map.stamp() {
            return Err(runtime.raise("a key was added to or removed from this map while a loop walked it"));
        }
        let (next, key, value) = map.next(cursor as u32).unwrap_or((0, std::ptr::null_mut(), std::ptr::null_mut()));
        // A loop that ends early may pass over the same removed entries again and again.
        runtime.burn_for_value(8 * u64::from(next).saturating_sub(cursor) as usize)?;
        window.0.cast::<[u64; 4]>().write([key as u64, next.into(), map.stamp(), value as u64]);
        Ok(())
    }

    fn set_union(runtime, window) {
        combine_sets(runtime, window, |a, b| a | b)
    }

    fn set_intersection(runtime, window) {
        combine_sets(runtime, window, |a, b| a & b)
    }

    fn set_difference(runtime, window) {
        combine_sets(runtime, window, |a, b| a & !b)
    }

    fn set_symmetric_difference(runtime, window) {
        combine_sets(runtime, window, |a, b| a ^ b)
    }

    fn set_subset(runtime, window, a: *mut u8, b: *mut u8, words: usize) {
        runtime.burn_bytes(8 * words)?;
        window.set(0, (0..words).all(|at| *a.cast::<u64>().add(at) & !*b.cast::<u64>().add(at) == 0));
        Ok(())
    }

    fn set_include(runtime, _window, set: *mut u8, low: i64, high: i64) {
        if low > high {
            return Ok(());
        }
        runtime.burn_bytes((high - low) as usize / 8)?;
        for word in low / 64..=high / 64 {
            let (first, last) = ((low - 64 * word).max(0), (high - 64 * word).min(63));
            *set.cast::<u64>().add(word as usize) |= (u64::MAX << first) & (u64::MAX >> (63 - last));
        }
        Ok(())
    }
}

unsafe fn combine_sets(runtime: &mut Runtime, window: Window, combine: impl Fn(u64, u64) -> u64) -> Outcome {
    // SAFETY: the window holds three sets and their size in words.
    unsafe {
        let ([to, a, b], words) = (window.0.cast::<[*mut u64; 3]>().read(), window.get::<usize>(3));
        runtime.burn_bytes(8 * words)?;
        (0..words).for_each(|at| *to.add(at) = combine(*a.add(at), *b.add(at)));
    }
    Ok(())
}
