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

    /// An integer and the space or newline after it. Most are small, and take one write.
    #[inline(always)]
    pub(crate) fn int(&mut self, value: i64, separator: u8) {
        match value {
            0..=9 => self.buffer.extend_from_slice(&[b'0' + value as u8, separator]),
            10..=99 => self.buffer.extend_from_slice(&[
                b'0' + value as u8 / 10,
                b'0' + value as u8 % 10,
                separator,
            ]),
            _ => self.value(Type::INT, value as u64, separator),
        }
    }

    /// A value and the space or newline after it.
    #[inline(never)]
    pub(crate) fn value(&mut self, ty: Type, bits: u64, separator: u8) {
        // Writing to a vector cannot fail.
        let _ = match ty {
            Type::INT => self.buffer.write_all(itoa::Buffer::new().format(bits as i64).as_bytes()),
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
        self.buffer.push(separator);
    }

    pub(crate) fn empty_line(&mut self) {
        self.buffer.push(b'\n');
    }

    /// Whether it is time to flush.
    pub(crate) fn is_full(&self) -> bool {
        self.buffer.len() > self.capacity
    }

    pub(crate) fn flush(&mut self, writer: &mut dyn Write) -> io::Result<()> {
        writer.write_all(&self.buffer)?;
        self.buffer.clear();
        writer.flush()
    }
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
