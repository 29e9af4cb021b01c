//! Formats what a program prints, into a buffer that its engine empties.

use std::io::{self, Write};

use weir_ir::{Dialect, Name, Program, Type};

#[derive(Default)]
pub(crate) struct Output {
    buffer: Vec<u8>,
    capacity: usize,
    dialect: Dialect,
    strings: Vec<Name>,
}

impl Output {
    /// The types that can be printed. Native code names one by its position here.
    pub(crate) const TYPES: [Type; 5] = [Type::INT, Type::FLOAT, Type::BOOL, Type::CHAR, Type::STR];

    pub(crate) fn new(program: &Program) -> Output {
        Output {
            dialect: program.dialect,
            strings: program.strings().cloned().collect(),
            ..Output::default()
        }
    }

    /// Starts a run, in which up to `capacity` bytes may wait.
    pub(crate) fn restart(&mut self, capacity: usize) {
        self.buffer.clear();
        self.capacity = capacity;
    }

    #[inline]
    pub(crate) fn int(&mut self, value: i64) {
        if (0..100_000_000).contains(&value) {
            // Copying all eight bytes and cutting back is quicker than copying just the digits.
            let digits = eight_digits(value as u64);
            let zeros = (digits.trailing_zeros() / 8).min(7);
            self.buffer.extend_from_slice(
                &((digits | 0x3030_3030_3030_3030) >> (8 * zeros)).to_le_bytes(),
            );
            self.buffer.truncate(self.buffer.len() - zeros as usize);
        } else {
            self.buffer.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
        }
    }

    pub(crate) fn value(&mut self, ty: Type, bits: u64) {
        // Writing to a vector cannot fail.
        let _ = match ty {
            Type::INT => return self.int(bits as i64),
            Type::FLOAT if self.dialect == Dialect::Bril => {
                bril_float(&mut self.buffer, f64::from_bits(bits))
            }
            Type::FLOAT => write!(self.buffer, "{:?}", f64::from_bits(bits)),
            Type::BOOL => self.buffer.write_all(if bits == 0 { b"false" } else { b"true" }),
            Type::CHAR => {
                write!(self.buffer, "{}", char::from_u32(bits as u32).unwrap_or_default())
            }
            _ => self.buffer.write_all(self.strings[bits as usize].as_bytes()),
        };
    }

    /// Adds the space or newline after a value, and tells whether it is time to flush.
    #[inline]
    pub(crate) fn separate(&mut self, separator: u8) -> bool {
        self.buffer.push(separator);
        self.buffer.len() > self.capacity && separator == b'\n'
    }

    pub(crate) fn flush(&mut self, writer: &mut dyn Write) -> io::Result<()> {
        writer.write_all(&self.buffer)?;
        self.buffer.clear();
        writer.flush()
    }
}

/// The decimal digits of a number below 10^8, one to a byte, the first in the lowest. Each step
/// halves every group of digits at once, dividing by multiplying.
#[inline]
fn eight_digits(value: u64) -> u64 {
    let fours = (value / 10_000) | ((value % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x7f_0000_007f;
    let twos = hundreds | ((fours - 100 * hundreds) << 16);
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | ((twos - 10 * tens) << 8)
}

/// As Bril's reference interpreter prints: C's `%.17f`, or `%.17e` for extreme magnitudes.
fn bril_float(buffer: &mut Vec<u8>, value: f64) -> io::Result<()> {
    if value.is_infinite() {
        write!(buffer, "{}Infinity", if value < 0.0 { "-" } else { "" })
    } else if value != 0.0 && value.abs().log10().abs() >= 10.0 {
        let text = format!("{value:.17e}");
        let (digits, exponent) = text.split_once('e').unwrap_or_default();
        write!(buffer, "{digits}e{:+03}", exponent.parse::<i32>().unwrap_or_default())
    } else {
        write!(buffer, "{value:.17}")
    }
}
