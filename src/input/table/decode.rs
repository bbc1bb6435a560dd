//! Bytes to text: byte-order marks, UTF-16 and legacy code pages.

use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::study::limits;
use crate::text::quoted;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The text of a file, and the encoding that it was read in.
pub struct Decoded {
    /// Lines end in LF or CRLF.
    pub text: String,
    pub encoding: &'static str,
    /// The file did not say, so accented letters may be wrong.
    pub guessed: bool,
}

/// Turns bytes into text. A byte-order mark decides the encoding, then `label`, then a guess.
pub fn decode(bytes: Vec<u8>, label: Option<&str>) -> Result<Decoded> {
    let given = label.map(|label| {
        Encoding::for_label(label.as_bytes()).ok_or_else(|| {
            Error::new(Concern::Format, format!("{} is not a known encoding", quoted(label)))
                .remedy("Try utf-8, utf-16 or windows-1252.")
        })
    });
    let known = Encoding::for_bom(&bytes)
        .map(|(encoding, _)| encoding)
        .or(given.transpose()?)
        .or_else(|| unmarked_utf16(&bytes));
    let Decoded { mut text, encoding, guessed } = read_text(bytes, known)?;
    // DOS programs end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches(['\0', '\x1a']).len());
    if text.starts_with('\u{feff}') {
        text.drain(..'\u{feff}'.len_utf8());
    }
    if text.as_bytes().iter().take(1 << 16).any(|&b| b == 0) || text.starts_with("%PDF") {
        return Err(Error::new(Concern::Format, "this is not a table")
            .remedy("Save the data as CSV, TSV, xlsx, xls or ods."));
    }
    let has_lone_return =
        text.match_indices('\r').any(|(i, _)| text.as_bytes().get(i + 1) != Some(&b'\n'));
    if has_lone_return {
        for ending in ["\r\r\n", "\r\n", "\r"] {
            text = text.replace(ending, "\n");
        }
    }
    Ok(Decoded { text, encoding, guessed })
}

/// Reads bytes in the encoding that is known, or else as UTF-8, or else by a guess.
fn read_text(bytes: Vec<u8>, known: Option<&'static Encoding>) -> Result<Decoded> {
    let certain = |text, encoding| Ok(Decoded { text, encoding, guessed: false });
    if bytes.starts_with(&[0xff, 0xfe, 0, 0]) {
        return certain(utf32(&bytes, u32::from_le_bytes), "UTF-32LE");
    }
    if bytes.starts_with(&[0, 0, 0xfe, 0xff]) {
        return certain(utf32(&bytes, u32::from_be_bytes), "UTF-32BE");
    }
    if let Some(encoding) = known.filter(|&encoding| encoding != UTF_8) {
        return certain(convert(encoding, &bytes)?, encoding.name());
    }
    match String::from_utf8(bytes) {
        Ok(text) => certain(text, UTF_8.name()),
        Err(error) => {
            let bytes = error.as_bytes();
            let encoding = known.unwrap_or_else(|| detect(bytes, error.utf8_error().valid_up_to()));
            let text = convert(encoding, bytes)?;
            Ok(Decoded { text, encoding: encoding.name(), guessed: true })
        }
    }
}

/// Converts to UTF-8 in pieces, since room for the worst case would be three times the file.
fn convert(encoding: &'static Encoding, bytes: &[u8]) -> Result<String> {
    let mut decoder = encoding.new_decoder();
    let mut text = String::with_capacity(bytes.len() + bytes.len() / 16);
    let mut piece = String::new();
    for (part, is_last) in bytes.chunks(1 << 16).map(|part| (part, false)).chain([(&[][..], true)])
    {
        piece.clear();
        piece.reserve(decoder.max_utf8_buffer_length(part.len()).unwrap_or_default());
        let _ = decoder.decode_to_string(part, &mut piece, is_last);
        if (text.len() + piece.len()) as u64 > limits::TEXT_BYTES {
            return Err(limits::exceeded("bytes of text", limits::TEXT_BYTES));
        }
        text += &piece;
    }
    Ok(text)
}

/// Guesses the encoding of bytes that are not valid UTF-8.
fn detect(bytes: &[u8], first_odd_byte: usize) -> &'static Encoding {
    // A legacy code page rarely forms valid UTF-8 by chance, so this is UTF-8 with a stray byte.
    let balance = |chunk: std::str::Utf8Chunk| {
        chunk.valid().chars().filter(|c| !c.is_ascii()).count() as i64
            - 2 * chunk.invalid().len() as i64
    };
    let end = bytes.len().min(first_odd_byte + (1 << 16));
    if bytes[..end].utf8_chunks().map(balance).sum::<i64>() > 0 {
        return UTF_8;
    }
    // The detector is slow, and a sample around the first odd byte tells it as much.
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[first_odd_byte.saturating_sub(256)..end], false);
    detector.guess(None, Utf8Detection::Deny)
}

/// Mostly Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(400)];
    let zeros = |offset: usize| sample.iter().skip(offset).step_by(2).filter(|&&b| b == 0).count();
    [(UTF_16LE, 1), (UTF_16BE, 0)]
        .into_iter()
        .find(|&(_, at)| zeros(at) * 4 > sample.len() && zeros(1 - at) == 0)
        .map(|(e, _)| e)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|&four| char::from_u32(unit(four)).unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}
