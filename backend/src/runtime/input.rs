//! What a program reads: numbers and lines. It takes from its source only when it must, since a
//! person may be typing.

use std::io::{self, Read};

use super::decoder::Decoder;
use super::system::grow;

/// The most bytes that are taken from the source at once.
const CHUNK: usize = 64 << 10;
/// No number has more characters than this.
const LONGEST_NUMBER: usize = 2000;
/// How much of a bad word its message shows.
const LONGEST_SHOWN: usize = 40;

/// Why a read gave nothing.
pub(super) enum Fault {
    /// What was met, in words.
    BadInput(String),
    OutOfMemory,
    /// The prompt could not be written.
    Output(io::Error),
}

pub(super) struct Input<'a> {
    source: &'a mut dyn Read,
    decoder: Decoder,
    chunk: Vec<u8>,
    /// UTF-8. The program has not yet had what lies from `position` on.
    bytes: Vec<u8>,
    position: usize,
    /// So many of those bytes are known to be white space. `eof` need not look at them again.
    known_blanks: usize,
    has_ended: bool,
}

/// One read in progress.
pub(super) struct Reading<'r, 'a> {
    pub(super) input: &'r mut Input<'a>,
    /// Is called before the source is asked, which may take a while.
    pub(super) before_waiting: &'r mut dyn FnMut() -> io::Result<()>,
    /// How many bytes it may look ahead.
    pub(super) room: usize,
}

impl<'a> Input<'a> {
    pub(super) fn new(source: &'a mut dyn Read) -> Self {
        Input {
            source,
            decoder: Decoder::default(),
            chunk: Vec::new(),
            bytes: Vec::new(),
            position: 0,
            known_blanks: 0,
            has_ended: false,
        }
    }

    fn unread(&self) -> &[u8] {
        &self.bytes[self.position..]
    }

    fn advance(&mut self, count: usize) {
        self.position += count;
        self.known_blanks = self.known_blanks.saturating_sub(count);
    }

    fn take_chunk(&mut self) -> Result<(), Fault> {
        self.bytes.drain(..std::mem::take(&mut self.position));
        let missing = CHUNK - self.chunk.len();
        grow(&mut self.chunk, missing, CHUNK).ok_or(Fault::OutOfMemory)?;
        self.chunk.resize(CHUNK, 0);
        // UTF-16 grows by at most a half on its way to UTF-8.
        grow(&mut self.bytes, 2 * CHUNK, usize::MAX).ok_or(Fault::OutOfMemory)?;
        match self.source.read(&mut self.chunk) {
            Ok(0) => {
                self.has_ended = true;
                self.decoder.finish(&mut self.bytes);
            }
            Ok(count) => self.decoder.decode(&self.chunk[..count], &mut self.bytes),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Fault::BadInput(format!("it cannot be read: {error}"))),
        }
        Ok(())
    }
}

impl Reading<'_, '_> {
    /// The byte that lies `ahead` places past the last one read, unless the input ends before it.
    #[inline]
    fn peek(&mut self, ahead: usize) -> Result<Option<u8>, Fault> {
        while ahead >= self.input.unread().len() && !self.input.has_ended {
            if ahead > self.room.max(LONGEST_NUMBER) {
                return Err(Fault::OutOfMemory);
            }
            (self.before_waiting)().map_err(Fault::Output)?;
            self.input.take_chunk()?;
        }
        Ok(self.input.unread().get(ahead).copied())
    }

    fn skip_while(&mut self, is_skipped: impl Fn(u8) -> bool) -> Result<(), Fault> {
        while self.peek(0)?.is_some_and(&is_skipped) {
            self.input.advance(1);
        }
        Ok(())
    }

    /// Reads the next word as a number. `what` names its kind.
    pub(super) fn number<T: std::str::FromStr>(&mut self, what: &str) -> Result<T, Fault> {
        self.skip_while(|byte| byte.is_ascii_whitespace())?;
        let mut length = 0;
        while length < LONGEST_NUMBER
            && self.peek(length)?.is_some_and(|byte| !byte.is_ascii_whitespace())
        {
            length += 1;
        }
        let word = &self.input.unread()[..length];
        let text = str::from_utf8(word).ok().filter(|_| length < LONGEST_NUMBER);
        let number = text.and_then(|text| text.parse().ok()).ok_or_else(|| expected(what, word))?;
        self.input.advance(length);
        // A `read_line` that follows should get the next line, and not the empty end of this one.
        self.skip_while(|byte| byte.is_ascii_whitespace() && byte != b'\n')?;
        if self.peek(0)? == Some(b'\n') {
            self.input.advance(1);
        }
        Ok(number)
    }

    /// Reads the rest of the line, without its end.
    pub(super) fn line(&mut self) -> Result<std::ops::Range<usize>, Fault> {
        let mut length = 0;
        while self.peek(length)?.is_some_and(|byte| byte != b'\n') {
            length += 1;
        }
        let has_newline = self.peek(length)?.is_some();
        if length == 0 && !has_newline {
            return Err(expected("a line", &[]));
        }
        let start = self.input.position;
        self.input.advance(length + usize::from(has_newline));
        Ok(start..start + length)
    }

    /// Whether only white space is left. That stays, since it may be part of a line.
    pub(super) fn is_at_end(&mut self) -> Result<bool, Fault> {
        loop {
            match self.peek(self.input.known_blanks)? {
                Some(byte) if byte.is_ascii_whitespace() => self.input.known_blanks += 1,
                next => return Ok(next.is_none()),
            }
        }
    }
}

impl Input<'_> {
    /// The text of a line that has just been read.
    pub(super) fn text(&self, line: std::ops::Range<usize>) -> Result<&str, Fault> {
        let not_text =
            |_| Fault::BadInput("expected a line, found bytes that are not UTF-8".into());
        str::from_utf8(&self.bytes[line]).map_err(not_text)
    }
}

fn expected(what: &str, word: &[u8]) -> Fault {
    let text = String::from_utf8_lossy(word);
    let start: String = text.chars().take(LONGEST_SHOWN).collect();
    let found = match text.len() {
        0 => "the end of the input".to_owned(),
        length if length > start.len() => format!("{start:?}..."),
        _ => format!("{start:?}"),
    };
    let digits = word.strip_prefix(b"-").unwrap_or(word);
    let is_number = !digits.is_empty() && digits.iter().all(u8::is_ascii_digit);
    let reason = if is_number { ", which is out of range" } else { "" };
    Fault::BadInput(format!("expected {what}, found {found}{reason}"))
}
