//! Splits lines by a format that is written like nginx's `log_format`, with `$name` for each field.

use std::ops::Range;

/// A line is given up after this many wrong guesses at where a field ends, which keeps its cost linear in its length.
const MOST_TRIES: u32 = 100;
/// The lengths that a time can have, from `1/2/24 3:04` to one with nanoseconds, a weekday and a zone.
const TIME_LENGTHS: Range<usize> = 11..48;

/// What a field may hold. It decides between the places at which the field could end.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// No blanks, but for those in a list like `502, 200 : 200`.
    Word,
    Number,
    Status,
    /// Any date with a time of day.
    Time,
    /// A time like `2024-03-08T10:00:00Z`.
    IsoTime,
    /// That, or one like `Mar  8 10:00:00`.
    SyslogTime,
    Text,
}

fn is_iso_time(text: &[u8]) -> bool {
    matches!(text, [b'1' | b'2', _, _, _, b'-', _, _, b'-', _, _, b'T', _, _, b':', rest @ ..] if !rest.contains(&b' '))
}

impl Shape {
    fn of(name: &str, is_enclosed: bool) -> Self {
        match name {
            "status" => Self::Status,
            "time_local" | "_time" => Self::Time,
            "time_iso8601" => Self::IsoTime,
            "time_syslog" => Self::SyslogTime,
            "_number" | "msec" | "remote_port" | "bytes_sent" | "body_bytes_sent" | "request_time" => Self::Number,
            _ if name.starts_with("duration_") || name.starts_with("unix_") => Self::Number,
            "_text" | "_lead" | "_captures" | "request" | "remote_user" => Self::Text,
            "remote_addr" | "http_x_forwarded_for" => Self::Word,
            _ if is_enclosed || name.starts_with("http_") => Self::Text,
            _ => Self::Word,
        }
    }

    /// Whether the text suits, or `None` if no longer text can either.
    #[inline]
    fn fits(self, text: &[u8]) -> Option<bool> {
        let is_numeric =
            || !text.is_empty() && text.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+'));
        match self {
            Self::Text => Some(true),
            Self::Number => is_numeric().then_some(true),
            Self::Status => (text.len() <= 3 && is_numeric()).then_some(true),
            Self::Time => (text.len() < TIME_LENGTHS.end && !text.contains(&b']')).then(|| {
                let has_clock = || text.iter().rev().any(|byte| *byte == b':');
                let has_date = || text.iter().any(|byte| matches!(byte, b'/' | b'-' | b' '));
                TIME_LENGTHS.contains(&text.len()) && text[0].is_ascii_alphanumeric() && has_date() && has_clock()
            }),
            Self::IsoTime => is_iso_time(text).then_some(true),
            Self::SyslogTime => (text.len() < TIME_LENGTHS.end).then(|| match text {
                [b'A'..=b'Z', _, _, b' ', _, _, b' ', _, _, b':', _, _, b':', rest @ ..] => !rest.contains(&b' '),
                _ => is_iso_time(text),
            }),
            Self::Word => {
                let word = text.trim_ascii();
                let is_in_a_list = |at: usize| matches!(word[at - 1], b',' | b':') || word[at + 1] == b':';
                (0..word.len()).all(|at| word[at] != b' ' || is_in_a_list(at)).then_some(!word.ends_with(b","))
            }
        }
    }
}

#[derive(Clone)]
struct Field {
    name: String,
    shape: Shape,
    /// The literal text after it.
    then: String,
}

#[derive(Clone, Default)]
pub struct Template {
    start: String,
    fields: Vec<Field>,
}

/// The fields of one line.
#[derive(Clone, Default)]
pub struct Line<'a> {
    pub fields: Vec<&'a str>,
    /// What follows the format's last field.
    pub rest: &'a str,
}

impl Template {
    pub fn new(format: &str) -> Self {
        let (mut template, mut parts) = (Self::default(), format.split('$'));
        template.add_literal(parts.next().unwrap_or(""));
        for part in parts {
            let plain_end = part.find(|it: char| !it.is_ascii_alphanumeric() && it != '_').unwrap_or(part.len());
            let braced = part.strip_prefix('{').and_then(|rest| rest.split_once('}'));
            let (name, literal) = braced.unwrap_or(part.split_at(plain_end));
            if name.is_empty() {
                template.add_literal("$")
            } else {
                template.add_field(name)
            }
            template.add_literal(literal);
        }
        template
    }

    pub fn add_literal(&mut self, text: &str) {
        self.fields.last_mut().map_or(&mut self.start, |field| &mut field.then).push_str(text);
    }

    /// A field that follows another with nothing between them cannot be told from it, and becomes a part of it.
    pub fn add_field(&mut self, name: &str) {
        let before = self.fields.last().map_or(&self.start, |field| &field.then);
        if self.fields.is_empty() || !before.is_empty() {
            let shape = Shape::of(name, before.ends_with(['"', '[']));
            self.fields.push(Field { name: name.to_lowercase(), shape, then: String::new() });
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|field| field.name.as_str())
    }

    /// The place of the field that has the earliest of these names.
    pub fn place(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.names().position(|own| own == *name))
    }

    /// Fills `line` if the text begins as the format says.
    #[inline]
    pub fn split<'a>(&self, text: &'a str, line: &mut Line<'a>) -> bool {
        line.fields.resize(self.fields.len(), "");
        text.strip_prefix(self.start.as_str()).is_some_and(|rest| self.split_from(0, rest, line, &mut 0))
    }

    fn split_from<'a>(&self, place: usize, text: &'a str, line: &mut Line<'a>, tries: &mut u32) -> bool {
        let Some(Field { shape, then, .. }) = self.fields.get(place) else {
            line.rest = text;
            return true;
        };
        let (bytes, then) = (text.as_bytes(), then.as_bytes());
        let Some((&mark, after_mark)) = then.split_first() else {
            let blank =
                bytes.iter().position(|byte| *byte == b' ').filter(|_| !matches!(shape, Shape::Text | Shape::Time));
            (line.fields[place], line.rest) = text.split_at(blank.unwrap_or(text.len()));
            return shape.fits(line.fields[place].as_bytes()) == Some(true);
        };
        for end in memchr::memchr_iter(mark, bytes) {
            let mut following = bytes[end + 1..].iter();
            if !after_mark.iter().all(|byte| following.next() == Some(byte)) {
                continue;
            }
            let Some(fits) = shape.fits(&bytes[..end]) else { break };
            if fits && self.split_from(place + 1, &text[end + then.len()..], line, tries) {
                line.fields[place] = &text[..end];
                return true;
            }
            *tries += 1;
            if *tries > MOST_TRIES {
                break;
            }
        }
        false
    }
}
