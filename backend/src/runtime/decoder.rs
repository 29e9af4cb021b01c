//! Turns input into UTF-8 with LF for line ends, as it arrives. A byte-order mark is dropped, and
//! says if it is UTF-16, which is what PowerShell writes.

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

const MARKS: [(&[u8], Encoding); 3] = [
    (b"\xef\xbb\xbf", Encoding::Utf8),
    (b"\xff\xfe", Encoding::Utf16(u16::from_le_bytes)),
    (b"\xfe\xff", Encoding::Utf16(u16::from_be_bytes)),
];

/// In UTF-16, one of these is the first half of a character.
const HIGH_SURROGATES: std::ops::Range<u16> = 0xd800..0xdc00;

#[derive(Default)]
pub(super) struct Decoder {
    /// It is missing until the first bytes have shown it.
    encoding: Option<Encoding>,
    /// The start of a mark or of a character, whose rest is still to come.
    pending: Vec<u8>,
    /// Whether the last character was a CR, so that an LF would belong to the same line end.
    follows_cr: bool,
}

impl Decoder {
    /// Appends to `text` all that `chunk` completes.
    pub(super) fn decode(&mut self, chunk: &[u8], text: &mut Vec<u8>) {
        let start = text.len();
        self.append_as_utf8(chunk, text);
        if self.follows_cr || text[start..].contains(&b'\r') {
            self.unify_line_ends(text, start);
        }
    }

    /// Turns each CR and each CRLF from `start` on into an LF.
    fn unify_line_ends(&mut self, text: &mut Vec<u8>, start: usize) {
        let mut end = start;
        for position in start..text.len() {
            let byte = text[position];
            if !(self.follows_cr && byte == b'\n') {
                text[end] = if byte == b'\r' { b'\n' } else { byte };
                end += 1;
            }
            self.follows_cr = byte == b'\r';
        }
        text.truncate(end);
    }

    fn append_as_utf8(&mut self, chunk: &[u8], text: &mut Vec<u8>) {
        if let Some(Encoding::Utf8) = self.encoding {
            return text.extend_from_slice(chunk);
        }
        self.pending.extend_from_slice(chunk);
        if self.encoding.is_none() {
            let found = MARKS.iter().find(|(mark, _)| self.pending.starts_with(mark));
            if found.is_none() && MARKS.iter().any(|(mark, _)| mark.starts_with(&self.pending)) {
                return;
            }
            let &(mark, encoding) = found.unwrap_or(&(&[], Encoding::Utf8));
            self.pending.drain(..mark.len());
            self.encoding = Some(encoding);
        }
        let Some(Encoding::Utf16(unit)) = self.encoding else {
            return text.append(&mut self.pending);
        };
        let (mut pairs, _) = self.pending.as_chunks::<2>();
        if let [whole @ .., last] = pairs
            && HIGH_SURROGATES.contains(&unit(*last))
        {
            pairs = whole;
        }
        for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
            let character = character.unwrap_or(char::REPLACEMENT_CHARACTER);
            text.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
        self.pending.drain(..2 * pairs.len());
    }

    /// At the end of the input, what is still pending counts as it is.
    pub(super) fn finish(&mut self, text: &mut Vec<u8>) {
        text.append(&mut self.pending);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_is_the_same_wherever_it_is_cut() {
        let text = "é 😀\r\n\na\rb\r";
        let marked = format!("\u{feff}{text}");
        let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
        let forms: [Vec<u8>; 4] =
            [text.into(), marked.clone().into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)];
        for (form, size) in forms.iter().flat_map(|form| (1..8).map(move |size| (form, size))) {
            let (mut decoder, mut decoded) = (Decoder::default(), Vec::new());
            for chunk in form.chunks(size) {
                decoder.decode(chunk, &mut decoded);
            }
            assert_eq!(decoded, "é 😀\n\na\nb\n".as_bytes());
        }
    }
}
