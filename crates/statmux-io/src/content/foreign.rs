//! Recognises common kinds of file that statmux does not read, and says what would do in their place.

use crate::error::{Error, Result};

const PICTURE: &str =
    "this is a picture, and statmux needs the numbers behind it; export the graph's data as CSV or JSON";
const ARCHIVE: &str = "this is an archive; unpack it, and give the file inside";
const PAGE: &str =
    "this is a web page, perhaps one for logging in; download the data again, or export them as CSV or JSON";
const OTHER_WORKBOOK: &str = "this is a spreadsheet in another format than xlsx; save it as xlsx or CSV";

/// Each kind has these bytes at this offset, in either case.
const KINDS: [(usize, &[u8], &str); 16] = [
    (0, b"\x89PNG", PICTURE),
    (0, b"\xff\xd8\xff", PICTURE),
    (0, b"GIF87a", PICTURE),
    (0, b"GIF89a", PICTURE),
    (8, b"WEBPVP8", PICTURE),
    (0, b"<svg", PICTURE),
    (0, b"%PDF-", "this is a PDF document, and statmux needs the numbers behind it; export them as CSV or JSON"),
    (
        0,
        b"\xd0\xcf\x11\xe0",
        "this is an old .xls workbook, or one with a password; save it as xlsx with none, or as CSV",
    ),
    (38, b"application/vnd.oasis.opendocument.spreadsheet", OTHER_WORKBOOK),
    (0, b"7z\xbc\xaf", ARCHIVE),
    (0, b"Rar!\x1a", ARCHIVE),
    (257, b"ustar", ARCHIVE),
    (0, b"SQLite format 3", "this is an SQLite database; export its table as CSV, or for vnStat run vnstat --json"),
    (0, b"\x0c\xa5", "this is nfdump's own file; give the output of nfdump -r FILE -o json"),
    (0, b"<!doctype html", PAGE),
    (0, b"<html", PAGE),
];

/// Fails if a file begins as one of these kinds does.
pub fn refuse(start: &[u8]) -> Result<()> {
    let has = |offset: usize, magic: &[u8]| {
        let rest = if magic.starts_with(b"<") { Some(start.trim_ascii_start()) } else { start.get(offset..) };
        // An archive's header is padded with zeros, which no text with the same word in that place has.
        rest.and_then(|rest| rest.get(..magic.len())).is_some_and(|found| found.eq_ignore_ascii_case(magic))
            && (magic != b"ustar" || start.contains(&0))
    };
    KINDS.iter().find(|kind| has(kind.0, kind.1)).map_or(Ok(()), |kind| Err(Error::new(kind.2)))
}
