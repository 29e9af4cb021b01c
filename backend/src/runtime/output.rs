//! Formats what a program prints, into a buffer that its engine empties.

use std::io::{self, Write};
use std::sync::Arc;

use weir_ir::{Dialect, Name, Program, Type};

use super::decimal;
use super::text::Character;
use super::waiting::Waiting;

/// More than this never waits, whatever the limits allow.
const LARGEST_CAPACITY: usize = 1 << 20;
/// The most bytes of any value but a string, with its separator.
const LONGEST_VALUE: usize = 64;
/// How a Bril program prints a pointer. Bril leaves that open, and an address would differ between
/// the engines and the levels.
const POINTER: &str = "<pointer>";

/// An engine asks `is_full` after each value. The buffer then never has to grow, so a
/// program can still print when it has used up all memory.
pub struct Output {
    waiting: Arc<Waiting>,
    capacity: usize,
    is_full: bool,
    dialect: Dialect,
    strings: Vec<Name>,
}

impl Output {
    /// The types that native code prints, which it names by their position here.
    pub(crate) const TYPES: [Type; 5] = [Type::INT, Type::FLOAT, Type::BOOL, Type::CHAR, Type::STR];

    /// For a program with the dialect and the strings of `program`.
    pub fn new(program: &Program) -> Output {
        Output {
            waiting: Arc::default(),
            capacity: 0,
            is_full: false,
            dialect: program.dialect,
            strings: program.strings().cloned().collect(),
        }
    }

    /// Starts a run, in which up to `capacity` bytes may wait.
    pub fn restart(&mut self, capacity: usize) {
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
        match value.unsigned_abs() {
            ..10 => self.with_buffer(|buffer, _| decimal::push_digit(buffer, value, separator)),
            10..decimal::SHORT => {
                self.with_buffer(|buffer, _| decimal::push_short(buffer, value, separator));
            }
            _ => self.any_int(value, separator),
        }
    }

    #[inline(never)]
    fn any_int(&mut self, value: i64, separator: u8) {
        self.with_buffer(|buffer, _| {
            decimal::push_int(buffer, value);
            decimal::push_word(buffer, separator.into(), 1);
        });
    }

    /// A value and the space or newline after it.
    #[inline(never)]
    pub(crate) fn value(&mut self, ty: Type, bits: u64, separator: u8) {
        if ty == Type::INT {
            return self.int(bits as i64, separator);
        }
        let dialect = self.dialect;
        self.with_buffer(|buffer, strings| {
            spell(buffer, dialect, strings, ty, bits);
            buffer.push(separator);
        });
    }

    /// A value with nothing after it.
    pub(crate) fn bare(&mut self, ty: Type, bits: u64) {
        let dialect = self.dialect;
        self.with_buffer(|buffer, strings| spell(buffer, dialect, strings, ty, bits));
    }

    /// Prints values, given as their types and bits, with nothing between them or after them.
    pub fn put(
        &mut self,
        writer: &mut dyn Write,
        values: impl Iterator<Item = (Type, u64)>,
    ) -> io::Result<()> {
        for (ty, bits) in values {
            self.bare(ty, bits);
            if self.is_full() {
                self.flush(writer)?;
            }
        }
        Ok(())
    }

    /// Prints as many of `characters` as one value may take, and gives the rest.
    pub(crate) fn some_of<'c>(&mut self, characters: &'c [Character]) -> &'c [Character] {
        let count = characters.len().min(LONGEST_VALUE / size_of::<Character>());
        let (first, rest) = characters.split_at(count);
        self.with_buffer(|buffer, _| {
            for &cell in first {
                push_character(buffer, u32::from_le_bytes(cell));
            }
        });
        rest
    }

    /// What a scalar prints as.
    pub fn text_of(&self, ty: Type, bits: u64) -> String {
        let mut buffer = Vec::with_capacity(LONGEST_VALUE);
        spell(&mut buffer, self.dialect, &self.strings, ty, bits);
        String::from_utf8(buffer).unwrap_or_default()
    }

    /// Prints one line of values, given as their types and bits.
    pub fn line(
        &mut self,
        writer: &mut dyn Write,
        mut values: impl ExactSizeIterator<Item = (Type, u64)>,
    ) -> io::Result<()> {
        loop {
            let value = values.next();
            let is_last = values.len() == 0;
            let separator = if is_last { b'\n' } else { b' ' };
            match value {
                Some((ty, _)) if ty.is_pointer() => self.pointer(separator),
                Some((ty, bits)) => self.value(ty, bits, separator),
                None => self.empty_line(),
            }
            if self.is_full() {
                self.flush(writer)?;
            }
            if is_last {
                return Ok(());
            }
        }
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

    /// Writes all that is waiting.
    pub fn flush(&mut self, writer: &mut dyn Write) -> io::Result<()> {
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

fn spell(buffer: &mut Vec<u8>, dialect: Dialect, strings: &[Name], ty: Type, bits: u64) {
    // Writing to a vector cannot fail.
    let _ = match ty {
        Type::INT => return decimal::push_int(buffer, bits as i64),
        Type::CHAR => return push_character(buffer, bits as u32),
        Type::FLOAT if dialect == Dialect::Bril => bril_float(buffer, f64::from_bits(bits)),
        Type::FLOAT => write!(buffer, "{:?}", f64::from_bits(bits)),
        Type::BOOL => buffer.write_all(if bits == 0 { b"false" } else { b"true" }),
        _ => buffer.write_all(strings[bits as usize].as_bytes()),
    };
}

fn push_character(buffer: &mut Vec<u8>, code: u32) {
    match char::from_u32(code).unwrap_or_default() {
        character if character.is_ascii() => buffer.push(character as u8),
        character => buffer.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
    }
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
