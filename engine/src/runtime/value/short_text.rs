//! Builds short texts a word at a time. Most texts that scripts make are names and labels, for which a call of
//! `memcpy` for each part would cost more than all the rest.

use std::mem::MaybeUninit;

use super::Text;

/// Making a text of fewer bytes than this burns no fuel either.
const ROOM: usize = crate::bytecode::BYTES_PER_FUEL;
const EIGHT_DIGITS: u64 = 100_000_000;

pub struct ShortText {
    /// The bytes, the first lowest, with zeros after them in the last word.
    words: [MaybeUninit<u64>; ROOM / 8],
    /// The word that is being filled.
    partial: u64,
    size: usize,
    /// How many bytes continue a scalar.
    continuations: usize,
}

impl ShortText {
    #[inline(always)]
    pub fn new() -> ShortText {
        ShortText { words: [MaybeUninit::uninit(); ROOM / 8], partial: 0, size: 0, continuations: 0 }
    }

    /// Appends one to eight bytes, above which `word` is zero.
    #[inline(always)]
    fn push(&mut self, word: u64, bytes: usize) {
        let (at, filled) = (self.size / 8, self.size % 8);
        let low = self.partial | word << (8 * filled);
        self.partial = if filled + bytes >= 8 { word >> 1 >> (63 - 8 * filled) } else { low };
        self.words[at % (ROOM / 8)].write(low);
        self.size += bytes;
    }

    /// Here and below, nothing means that there is no room, and that the text is of no more use.
    #[inline(always)]
    pub fn push_text(&mut self, text: Text) -> Option<()> {
        let size = text.as_str().len();
        self.continuations += size - text.length();
        self.push_words(text.words(), size)
    }

    #[inline(always)]
    fn push_words(&mut self, words: &[u64], size: usize) -> Option<()> {
        if self.size + size >= ROOM {
            return None;
        }
        match *words {
            [word] => self.push(word, size),
            _ => words.iter().enumerate().for_each(|(at, &word)| self.push(word, (size - 8 * at).min(8))),
        }
        Some(())
    }

    #[inline(always)]
    pub fn push_char(&mut self, letter: char) -> Option<()> {
        let mut bytes = [0; 8];
        let size = letter.encode_utf8(&mut bytes).len();
        self.continuations += size - 1;
        self.push_words(&[u64::from_le_bytes(bytes)], size)
    }

    #[inline(always)]
    pub fn push_integer(&mut self, number: i64) -> Option<()> {
        if number as u64 >= EIGHT_DIGITS {
            let mut long = ShortText::of_integer(number);
            let size = long.size;
            return self.push_words(long.words(), size);
        }
        let (word, size) = without_leading_zeros(number as u64);
        self.push_words(&[word], size)
    }

    #[inline(never)]
    pub fn of_integer(number: i64) -> ShortText {
        let mut text = ShortText::new();
        if number < 0 {
            text.push(b'-'.into(), 1);
        }
        let (mut leading, mut groups, mut count) = (number.unsigned_abs(), [0; 2], 0);
        while leading >= EIGHT_DIGITS {
            (leading, groups, count) = (leading / EIGHT_DIGITS, [leading % EIGHT_DIGITS, groups[0]], count + 1);
        }
        let (word, size) = without_leading_zeros(leading);
        text.push(word, size);
        groups.into_iter().take(count).for_each(|group| text.push(in_ascii(digits(group)), 8));
        text
    }

    /// How many scalars it has.
    #[inline(always)]
    pub fn length(&self) -> usize {
        self.size - self.continuations
    }

    #[inline(always)]
    pub fn size(&self) -> usize {
        self.size
    }

    #[inline(always)]
    pub fn words(&mut self) -> &[u64] {
        self.words[self.size / 8 % (ROOM / 8)].write(self.partial);
        // SAFETY: each push wrote the word that it started in, and the last has just been written.
        unsafe { std::slice::from_raw_parts(self.words.as_ptr().cast(), self.size.div_ceil(8)) }
    }

    pub fn as_str(&mut self) -> &str {
        let size = self.size;
        // SAFETY: only whole scalars were pushed, and the CPU is little-endian.
        unsafe { std::str::from_utf8_unchecked(std::slice::from_raw_parts(self.words().as_ptr().cast(), size)) }
    }
}

/// The eight digits of a number, a byte each, the first lowest. Each step halves every lane at once, and divides by
/// multiplying.
#[inline(always)]
fn digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x7f_0000_007f;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((twos * 103) >> 10) & 0xf_000f_000f_000f;
    tens | (twos - 10 * tens) << 8
}

/// A number below `EIGHT_DIGITS` in decimal, and how many bytes that takes.
#[inline(always)]
fn without_leading_zeros(number: u64) -> (u64, usize) {
    let zeros = (digits(number) | 1 << 56).trailing_zeros() as usize / 8;
    (in_ascii(digits(number)) >> (8 * zeros), 8 - zeros)
}

#[inline(always)]
fn in_ascii(digits: u64) -> u64 {
    digits | u64::from_le_bytes([b'0'; 8])
}
