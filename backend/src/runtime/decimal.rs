//! Integers as text. Some programs do little but print them, so this works on eight digits at a
//! time.
//!
//! The buffer must have room for 32 more bytes. These functions panic rather than make it grow,
//! which spares them the saving of registers for a call.

const WORD: usize = 8;
/// The least number that has more digits than a word has bytes.
const GROUP: u64 = 100_000_000;
const ZEROS: u64 = u64::from_le_bytes([b'0'; WORD]);
/// The least number that is too long for `push_short`.
pub(super) const SHORT: u64 = 10_000;

/// Appends a value of one digit, and the separator after it.
#[inline(always)]
pub(super) fn push_digit(buffer: &mut Vec<u8>, value: i64, separator: u8) {
    let text = u64::from_le_bytes([b'0', separator, 0, 0, 0, 0, 0, 0]) | value.unsigned_abs();
    push_signed(buffer, value, text, 2);
}

/// Appends a value of at most four digits, and the separator after it.
#[inline(always)]
pub(super) fn push_short(buffer: &mut Vec<u8>, value: i64, separator: u8) {
    const DIGITS: usize = 4;
    let size = value.unsigned_abs();
    let text = u64::from_le_bytes([b'0', b'0', b'0', b'0', separator, 0, 0, 0]) | split_fours(size);
    // The next value has to wait for this one's length, so that is found without the digits.
    let zeros = usize::from(size < 10) + usize::from(size < 100) + usize::from(size < 1000);
    push_signed(buffer, value, text >> (8 * zeros), DIGITS - zeros + 1);
}

/// Appends the sign of `value`, if it has one, and `length` bytes of `text`. This does not branch:
/// signs vary in real data, and a wrong guess costs the processor more than the whole number does.
#[inline(always)]
fn push_signed(buffer: &mut Vec<u8>, value: i64, text: u64, length: usize) {
    let is_negative = value < 0;
    let with_minus = text << 8 | u64::from(b'-');
    let text = std::hint::select_unpredictable(is_negative, with_minus, text);
    push_word(buffer, text, length + usize::from(is_negative));
}

#[inline(always)]
pub(super) fn push_int(buffer: &mut Vec<u8>, value: i64) {
    if value < 0 {
        push_word(buffer, b'-'.into(), 1);
    }
    let size = value.unsigned_abs();
    if size < GROUP {
        push_first_group(buffer, size);
    } else if size < GROUP * GROUP {
        push_first_group(buffer, size / GROUP);
        push_group(buffer, size % GROUP);
    } else {
        push_first_group(buffer, size / GROUP / GROUP);
        push_group(buffer, size / GROUP % GROUP);
        push_group(buffer, size % GROUP);
    }
}

/// Leaves out the leading zeros, but never the last digit.
#[inline(always)]
fn push_first_group(buffer: &mut Vec<u8>, group: u64) {
    let digits = eight_digits(group);
    let zeros = (digits.trailing_zeros() as usize / 8).min(WORD - 1);
    push_word(buffer, (ZEROS | digits) >> (8 * zeros), WORD - zeros);
}

#[inline(always)]
fn push_group(buffer: &mut Vec<u8>, group: u64) {
    push_word(buffer, ZEROS | eight_digits(group), WORD);
}

/// Appends the lowest `length` bytes of `word`. Writing all of it is quicker than a copy whose
/// length varies.
#[inline(always)]
pub(super) fn push_word(buffer: &mut Vec<u8>, word: u64, length: usize) {
    buffer.spare_capacity_mut()[..WORD].write_copy_of_slice(&word.to_le_bytes());
    // SAFETY: that many bytes past the end have just been written.
    unsafe { buffer.set_len(buffer.len() + length.min(WORD)) };
}

/// The decimal digits of a value below 10⁸, one in each byte, with the first in the lowest. The
/// word is halved three times, and one multiplication divides all of its parts, so nothing
/// branches.
#[inline(always)]
fn eight_digits(value: u64) -> u64 {
    split_fours((value / 10_000) | (value % 10_000) << 32)
}

/// Each half of `fours` is below 10,000, and becomes its four digits.
#[inline(always)]
fn split_fours(fours: u64) -> u64 {
    // Below 10,000, `x / 100` is `x * 5243 >> 19`. Below 100, `x / 10` is `x * 103 >> 10`.
    let hundreds = ((fours * 5243) >> 19) & 0x0000_007f_0000_007f;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (twos - 10 * tens) << 8
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_digit_looks_as_in_rust() {
        for value in -9..=9 {
            let mut buffer = Vec::with_capacity(32);
            super::push_digit(&mut buffer, value, b' ');
            assert_eq!(String::from_utf8(buffer).unwrap(), format!("{value} "));
        }
    }

    #[test]
    fn every_short_integer_looks_as_in_rust() {
        let largest = super::SHORT as i64 - 1;
        for value in -largest..=largest {
            let mut buffer = Vec::with_capacity(32);
            super::push_short(&mut buffer, value, b'\n');
            assert_eq!(String::from_utf8(buffer).unwrap(), format!("{value}\n"));
        }
    }

    #[test]
    fn integers_of_every_length_look_as_in_rust() {
        let around_powers =
            (0..19).flat_map(|exponent| [-1, 0, 1].map(|near| 10_i64.pow(exponent) + near));
        // Each half of a group takes all of its values.
        let halves = (0..10_000).flat_map(|half| [half, half * 10_000, half * 1_000_100_010_001]);
        for size in around_powers.chain(halves).chain([i64::MIN, i64::MAX]) {
            for value in [size, size.wrapping_neg()] {
                let mut buffer = Vec::with_capacity(32);
                super::push_int(&mut buffer, value);
                assert_eq!(String::from_utf8(buffer).unwrap(), value.to_string());
            }
        }
    }
}
