//! Formats what a program prints, into a buffer that its engine empties.

use std::io::{self, Write};
use std::sync::Arc;

use weir_ir::{Dialect, Name, Program, Type};

use super::waiting::Waiting;

/// More than this never waits, whatever the limits allow.
const LARGEST_CAPACITY: usize = 1 << 20;
/// The most bytes of any value but a string, with its separator.
const LONGEST_VALUE: usize = 64;
/// How a Bril program prints a pointer. Bril leaves that open, and an address would differ between
/// the engines and the levels.
const POINTER: &str = "<pointer>";

/// An engine asks [`Output::is_full`] after each value. The buffer then never has to grow, so a
/// program can still print when it has used up all memory.
pub(crate) struct Output {
    waiting: Arc<Waiting>,
    capacity: usize,
    is_full: bool,
    dialect: Dialect,
    strings: Vec<Name>,
}

impl Output {
    /// The types that native code prints, which it names by their position here.
    pub(crate) const TYPES: [Type; 5] = [Type::INT, Type::FLOAT, Type::BOOL, Type::CHAR, Type::STR];

    pub(crate) fn new(program: &Program) -> Output {
        Output {
            waiting: Arc::default(),
            capacity: 0,
            is_full: false,
            dialect: program.dialect,
            strings: program.strings().cloned().collect(),
        }
    }

    /// Starts a run, in which up to `capacity` bytes may wait.
    pub(crate) fn restart(&mut self, capacity: usize) {
        self.waiting = Waiting::claim();
        self.capacity = capacity.min(LARGEST_CAPACITY);
        let longest_string = self.strings.iter().map(|text| text.len()).max().unwrap_or(0);
        let room = self.capacity + longest_string + LONGEST_VALUE;
        self.with_buffer(|buffer, _| buffer.reserve_exact(room));
    }

    #[inline(always)]
    fn with_buffer<T>(&mut self, action: impl FnOnce(&mut Vec<u8>, &[Name]) -> T) -> T {
        let update = |buffer: &mut Vec<u8>| {
            let result = action(buffer, &self.strings);
            self.is_full = buffer.len() > self.capacity;
            result
        };
        // SAFETY: this takes `&mut self`, so it is not running already, and a handler has finished
        // before the code that it interrupted goes on.
        unsafe { self.waiting.lend(update) }
    }

    /// An integer and the space or newline after it. Most are small, and take one write.
    #[inline(always)]
    pub(crate) fn int(&mut self, value: i64, separator: u8) {
        match value {
            0..=9 => self.append(&[b'0' + value as u8, separator]),
            10..=99 => self.append(&[b'0' + value as u8 / 10, b'0' + value as u8 % 10, separator]),
            100..10_000_000 => self.medium_int(value as u32, separator),
            _ => self.value(Type::INT, value as u64, separator),
        }
    }

    /// Up to seven digits and the separator fit into one word. Copying all of that, and then
    /// cutting it short, is quicker than a copy whose length varies.
    fn medium_int(&mut self, value: u32, separator: u8) {
        let digits = eight_digits(value);
        let leading_zeros = digits.trailing_zeros() as usize / 8;
        let text = (digits | u64::from_le_bytes([b'0'; 8])) >> 8 | u64::from(separator) << 56;
        let word = text >> (8 * (leading_zeros - 1));
        let length = 8 - leading_zeros + 1;
        self.with_buffer(|buffer, _| {
            let end = buffer.len() + length;
            buffer.extend_from_slice(&word.to_le_bytes());
            buffer.truncate(end);
        });
    }

    /// A value and the space or newline after it.
    #[inline(never)]
    pub(crate) fn value(&mut self, ty: Type, bits: u64, separator: u8) {
        let dialect = self.dialect;
        self.with_buffer(|buffer, strings| {
            // Writing to a vector cannot fail.
            let _ = match ty {
                Type::INT => buffer.write_all(itoa::Buffer::new().format(bits as i64).as_bytes()),
                Type::FLOAT if dialect == Dialect::Bril => bril_float(buffer, f64::from_bits(bits)),
                Type::FLOAT => write!(buffer, "{:?}", f64::from_bits(bits)),
                Type::BOOL => buffer.write_all(if bits == 0 { b"false" } else { b"true" }),
                Type::CHAR => write!(buffer, "{}", char::from_u32(bits as u32).unwrap_or_default()),
                _ => buffer.write_all(strings[bits as usize].as_bytes()),
            };
            buffer.push(separator);
        });
    }

    /// A pointer and the space or newline after it.
    pub(crate) fn pointer(&mut self, separator: u8) {
        self.append(POINTER.as_bytes());
        self.append(&[separator]);
    }

    pub(crate) fn empty_line(&mut self) {
        self.append(b"\n");
    }

    #[inline(always)]
    fn append(&mut self, bytes: &[u8]) {
        self.with_buffer(|buffer, _| buffer.extend_from_slice(bytes));
    }

    /// Whether it is time to flush.
    pub(crate) fn is_full(&self) -> bool {
        self.is_full
    }

    pub(crate) fn flush(&mut self, writer: &mut dyn Write) -> io::Result<()> {
        self.with_buffer(|buffer, _| {
            let result = writer.write_all(buffer).and_then(|()| writer.flush());
            // After an error the run ends, and nobody knows how much of this was written.
            buffer.clear();
            result
        })?;
        #[cfg(unix)]
        super::signals::die_if_stopped();
        Ok(())
    }
}

/// The decimal digits of a value below 10⁸, one in each byte, with the first in the lowest. The
/// word is halved three times, and one multiplication divides all of its parts, so nothing branches.
fn eight_digits(value: u32) -> u64 {
    let fours = u64::from(value / 10_000) | u64::from(value % 10_000) << 32;
    // Below 10,000, `x / 100` is `x * 5243 >> 19`. Below 100, `x / 10` is `x * 103 >> 10`.
    let hundreds = ((fours * 5243) >> 19) & 0x0000_007f_0000_007f;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (twos - 10 * tens) << 8
}

/// As Bril's reference interpreter prints: C's `%.17f`, or `%.17e` for extreme magnitudes.
fn bril_float(buffer: &mut Vec<u8>, value: f64) -> io::Result<()> {
    if value.is_infinite() {
        write!(buffer, "{}Infinity", if value < 0.0 { "-" } else { "" })
    } else if value != 0.0 && value.abs().log10().abs() >= 10.0 {
        // Rust writes `e9` and `e-10` where C has a sign and at least two digits.
        write!(buffer, "{value:.17e}")?;
        let start = buffer.iter().rposition(|&byte| byte == b'e').map_or(0, |at| at + 1);
        let exponent: i32 = String::from_utf8_lossy(&buffer[start..]).parse().unwrap_or_default();
        buffer.truncate(start);
        write!(buffer, "{exponent:+03}")
    } else {
        write!(buffer, "{value:.17}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_of_every_length_print_as_in_rust() {
        let mut output = Output::new(&Program::default());
        output.restart(LARGEST_CAPACITY);
        let mut expected = String::new();
        let around_powers =
            (0..19).flat_map(|exponent| [-1, 0, 1].map(|near| 10_i64.pow(exponent) + near));
        // Each half of eight digits takes all of its values.
        let halves = (0..10_000).flat_map(|half| [half, half * 10_000, half * 10_001]);
        for value in around_powers.chain(halves).chain([i64::MIN, -1, i64::MAX]) {
            output.int(value, b' ');
            expected += &format!("{value} ");
        }
        let mut printed = Vec::new();
        output.flush(&mut printed).unwrap();
        assert_eq!(String::from_utf8(printed).unwrap(), expected);
    }
}
