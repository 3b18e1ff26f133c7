//! Bytes to text, in the encodings that people's tools save.

use crate::error::{Error, Result};

/// No table has a longer row, and splitting one would be slow.
const LONGEST_LINE: usize = 1 << 20;
/// UTF-16 with no mark shows within this many bytes, since every other byte of a digit or a Latin letter is zero.
const ENCODING_SAMPLE: usize = 200;

/// The text, with no byte-order mark and with `\n` ending each line.
pub fn decode(bytes: Vec<u8>) -> Result<String> {
    let zeros =
        |parity: usize| bytes.iter().take(ENCODING_SAMPLE).skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly = bytes.len().min(ENCODING_SAMPLE) / 4;
    let mut text = match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(Error::new("the file is in UTF-32; save it as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => encoding_rs::UTF_16LE.decode(&bytes).0.into_owned(),
        _ if zeros(1) > mostly && zeros(0) == 0 => encoding_rs::UTF_16LE.decode(&bytes).0.into_owned(),
        _ if zeros(0) > mostly && zeros(1) == 0 => encoding_rs::UTF_16BE.decode(&bytes).0.into_owned(),
        // Digits are the same in every legacy code page, so a wrong guess can only garble a name.
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|error| encoding_rs::WINDOWS_1252.decode(error.as_bytes()).0.into_owned()),
    };
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if memchr::memchr(0, text.as_bytes()).is_some() {
        return Err(Error::new("this is not a text file, nor in a format that statmux reads"));
    }
    if memchr::memchr(b'\r', text.as_bytes()).is_some() {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    if text.trim().is_empty() {
        return Err(Error::new("the file is empty; it should hold a scenario or a measured series"));
    }
    Ok(text)
}

pub fn check_line_lengths(text: &str) -> Result<()> {
    // So long a line covers one of these stretches whole.
    if text.as_bytes().chunks_exact(LONGEST_LINE / 2).all(|stretch| stretch.contains(&b'\n')) {
        return Ok(());
    }
    match text.lines().position(|line| line.len() > LONGEST_LINE) {
        Some(index) => Err(Error::past_limit("the line is longer than the limit of 1 MiB").on_line(index + 1)),
        None => Ok(()),
    }
}

/// The line, counted from 1, that holds this byte.
pub fn line_of(text: &str, offset: usize) -> usize {
    1 + text.as_bytes()[..offset.min(text.len())].iter().filter(|&&byte| byte == b'\n').count()
}

pub fn starts_like_number(cell: &str) -> bool {
    cell.trim_start_matches(['-', '−', '+', '.', ',', '\'', '(']).starts_with(|c: char| c.is_ascii_digit())
}
