//! Parses dates and times of day in the formats that exports use.

use jiff::civil::Date;

use super::words;
use super::{DAY, HOUR, SECOND};

/// No timestamp is this long, so longer text is not parsed.
const LONGEST_STAMP: usize = 80;
/// These years fit in 64 bits as Unix times in nanoseconds.
const YEARS: std::ops::Range<i32> = 1800..2200;
/// Two-digit years from this one on are in the 1900s, since Unix time begins in 1970.
const FIRST_SHORT_YEAR: i32 = 70;

/// This leap year stands in for a missing year.
pub const NO_YEAR: i32 = 1972;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Day {
    /// The year, month and day.
    Known([i32; 3]),
    /// The year, and then the day and month in an unknown order.
    EitherOrder([i32; 3]),
    /// Like `EitherOrder` but written with points, so the day comes first unless the user says otherwise.
    Dotted([i32; 3]),
}

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Stamp {
    pub day: Option<Day>,
    /// The time of day, in nanoseconds since midnight.
    pub clock: Option<i64>,
    /// The UTC offset, in nanoseconds.
    pub offset: Option<i64>,
    /// Whether the zone's name is unknown or ambiguous, so that the offset only distinguishes summer from winter.
    pub is_zone_ambiguous: bool,
}

pub fn looks_like_time(cell: &str) -> bool {
    cell.len() < LONGEST_STAMP && Stamp::parse(cell).is_some()
}

fn whole(digits: &str) -> Option<i64> {
    (!digits.is_empty() && digits.len() <= 9 && digits.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| digits.parse().ok())?
}

/// Converts the digits after a decimal mark to nanoseconds.
pub fn fraction(digits: &str) -> Option<i64> {
    let kept = digits.get(..digits.len().min(9))?;
    digits.bytes().all(|byte| byte.is_ascii_digit()).then_some(())?;
    Some(if kept.is_empty() {
        0
    } else {
        whole(kept)? * 10_i64.pow(9 - kept.len() as u32) + i64::from(digits.as_bytes().get(9) >= Some(&b'5'))
    })
}

impl Day {
    pub fn has_year(self) -> bool {
        let (Self::Known([year, ..]) | Self::EitherOrder([year, ..]) | Self::Dotted([year, ..])) = self;
        year != NO_YEAR
    }

    /// Returns the year, month and day.
    pub fn in_order(self, day_first: Option<bool>) -> [i32; 3] {
        match self {
            Self::EitherOrder([year, day, month]) | Self::Dotted([year, day, month]) if day_first != Some(false) => {
                [year, month, day]
            }
            Self::Known(date) | Self::EitherOrder(date) | Self::Dotted(date) => date,
        }
    }
}

impl Stamp {
    /// Parses a date, a time of day, or both. For a range such as `10:00 - 11:00`, it returns the start.
    pub fn parse(text: &str) -> Option<Self> {
        let in_any_spelling =
            |text: &str| Self::with_colons(text).or_else(|| Self::with_colons(normalise(text)?.trim()));
        Self::plain_iso(text).or_else(|| in_any_spelling(text.trim()))
    }

    /// Parses the most common form of ISO 8601 directly, because jiff's parser made reading such a table about 30%
    /// slower.
    #[inline]
    fn plain_iso(text: &str) -> Option<Self> {
        let (start, rest) = text.as_bytes().split_first_chunk::<19>()?;
        let is_laid_out =
            matches!(start, [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', _, _, b':', _, _, b':', _, _]);
        let (decimals, is_utc) = rest.strip_suffix(b"Z").map_or((rest, false), |decimals| (decimals, true));
        let part = match decimals {
            _ if !is_laid_out => return None,
            [] => 0,
            [b'.', ..] => fraction(&text[20..19 + decimals.len()])?,
            _ => return None,
        };
        let digit = |at: usize| Some(i64::from(start[at].wrapping_sub(b'0'))).filter(|digit| *digit < 10);
        let pair = |at: usize| Some(10 * digit(at)? + digit(at + 1)?);
        let date = [100 * pair(0)? + pair(2)?, pair(5)?, pair(8)?].map(|part| part as i32);
        let (clock, offset) = (clock_of(pair(11)?, pair(14)?, pair(17)?)? + part, is_utc.then_some(0));
        Some(Self { day: Some(Day::Known(date)), clock: Some(clock), offset, is_zone_ambiguous: false })
    }

    /// Parses YYYYMMDD, optionally followed by the digits of hours, minutes and seconds.
    pub fn compact(digits: &str) -> Option<Self> {
        (matches!(digits.len(), 8 | 10 | 12 | 14) && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(())?;
        let pair = |at: usize| digits.get(at..at + 2).map_or(Some(0), whole);
        let date = [whole(&digits[..4])?, pair(4)?, pair(6)?].map(|part| part as i32);
        let clock = clock_of(pair(8)?, pair(10)?, pair(12)?)?;
        days_since_1970(date).map(|_| Self { day: Some(Day::Known(date)), clock: Some(clock), ..Self::default() })
    }

    fn with_colons(text: &str) -> Option<Self> {
        let Some(mut colon) = text.find(':') else {
            return Some(Self { day: Some(day(text, false)?), ..Self::default() });
        };
        let digits_before = |colon: usize| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
        // An access log has a colon after the year.
        if colon - digits_before(colon) == 4 {
            colon += 1 + text[colon + 1..].find(':')?;
        }
        let start = digits_before(colon);
        let length = text[start..].find(|c: char| !c.is_ascii_digit() && !matches!(c, ':' | '.' | ','));
        let (clock, after) = text[start..].split_at(length.unwrap_or(text.len() - start));
        let (clock, part) = clock.split_once(['.', ',']).unwrap_or((clock, ""));
        let mut fields = clock.split(':');
        let (mut hour, minute) = (whole(fields.next()?)?, whole(fields.next()?)?);
        let second = fields.next().map_or(part.is_empty().then_some(0), whole)?;
        fields.next().is_none().then_some(())?;

        let before = text[..start].trim_end_matches([' ', 'T', '_', ',', '@', ':', '\u{a0}', '\u{fffd}']);
        let (mut stamp, mut year) = (Self::default(), "");
        for word in
            after.split_whitespace().take_while(|word| !matches!(*word, "-" | "–" | "to") && !word.starts_with('('))
        {
            let (name, shift) = word.split_at(word.find(['+', '-']).unwrap_or(word.len()));
            let is = |known: &[&str]| known.iter().any(|known| name.eq_ignore_ascii_case(known));
            if is(&["am", "a.m.", "a.", "pm", "p.m.", "p."]) {
                hour = hour % 12 + if name.starts_with(['p', 'P']) { 12 } else { 0 };
            } else if name.len() == 4 && whole(name).is_some() {
                year = name;
            } else if let Some(offset) = words::zone(name) {
                stamp.offset = stamp.offset.or(Some(offset));
            } else if !name.is_empty() && !is(&["m."]) {
                stamp.take_ambiguous_zone(name, after, !before.is_empty())?;
            }
            if !shift.is_empty() {
                (stamp.offset, stamp.is_zone_ambiguous) = (Some(zone_offset(shift)?), false);
            }
        }
        stamp.day = match (before, year) {
            ("", "") => None,
            (_, "") => Some(day(before, true)?),
            _ => Some(day(&format!("{before} {year}"), true)?),
        };
        Some(Self { clock: Some(clock_of(hour, minute, second)? + fraction(part)?), ..stamp })
    }

    /// Accepts a zone's abbreviation, or one word of its full name as Windows writes it after a date.
    fn take_ambiguous_zone(&mut self, word: &str, all: &str, has_date: bool) -> Option<()> {
        let is_in_full = has_date && ["time", "zeit"].iter().any(|end| all.to_lowercase().contains(end));
        (words::looks_like_zone(word) || is_in_full).then_some(())?;
        if self.offset.is_none() || self.is_zone_ambiguous {
            let ahead = if words::indicates_dst(word) { HOUR } else { 0 };
            (self.offset, self.is_zone_ambiguous) = (self.offset.max(Some(ahead)), true);
        }
        Some(())
    }

    /// Returns nanoseconds since 1970, or since midnight if there is no date. Returns `None` for an invalid date.
    pub fn instant(&self, day_first: Option<bool>) -> Option<i64> {
        let days = self.day.map_or(Some(0), |day| days_since_1970(day.in_order(day_first)))?;
        Some(days * DAY + self.clock.unwrap_or(0) - self.offset.unwrap_or(0))
    }
}

fn clock_of(hour: i64, minute: i64, second: i64) -> Option<i64> {
    (hour <= 24 && minute <= 59 && second <= 60).then_some(((hour * 60 + minute) * 60 + second) * SECOND)
}

/// Rewrites rarer formats with colons in the time of day. These are East Asian ones, `22.15.00` after a date, and
/// `20231114T221500`.
fn normalise(text: &str) -> Option<String> {
    if !text.is_ascii() {
        return Some(words::from_east_asian(text));
    }
    let (date, clock) = text.rsplit_once([' ', 'T'])?;
    if clock.matches('.').count() >= 2 && clock.find('.')? <= 2 {
        return Some(format!("{date} {}", clock.replacen('.', ":", 2)));
    }
    let is_compact = date.len() == 8 && text.contains('T') && whole(clock.get(..6)?).is_some();
    is_compact.then(|| format!("{date} {}:{}:{}", &clock[..2], &clock[2..4], &clock[4..]))
}

fn days_since_1970([year, month, day]: [i32; 3]) -> Option<i64> {
    YEARS.contains(&year).then_some(())?;
    let date = Date::new(year as i16, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some(date.duration_since(Date::constant(1970, 1, 1)).as_hours() / 24)
}

fn zone_offset(text: &str) -> Option<i64> {
    let digits = &text[1..];
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() == 4 => digits.split_at_checked(2)?,
        None => (digits, "0"),
    };
    let offset = (whole(hours).filter(|&hours| hours < 24)? * 60 + whole(minutes).filter(|&minutes| minutes < 60)?)
        * 60
        * SECOND;
    Some(if text.starts_with('-') { -offset } else { offset })
}

/// Parses a date. If a time of day follows, the date may lack its year or its separators.
fn day(text: &str, has_clock: bool) -> Option<Day> {
    let (mut numbers, mut count, mut month) = ([(0, 0); 3], 0, None);
    for word in text.split(['-', '/', '.', ',', ' ']).filter(|word| !word.is_empty()) {
        let digits = ["st", "nd", "rd", "th"].iter().find_map(|ordinal| word.strip_suffix(ordinal)).unwrap_or(word);
        if let Some(number) = whole(digits) {
            *numbers.get_mut(count)? = (number as i32, digits.len());
            count += 1;
        } else if let Some(named) = words::month(word) {
            // The last match wins, because a weekday that looks like a month comes before the real month.
            month = Some(named);
        } else if !words::is_filler_word(word) {
            return None;
        }
    }
    let year = |(number, digits): (i32, usize)| match digits {
        2 => Some(number + if number < FIRST_SHORT_YEAR { 2000 } else { 1900 }),
        4 => Some(number),
        _ => None,
    };
    // Three groups separated by commas or blanks are more likely one large number than a date.
    let numeric = text.contains(['-', '/']) || text.contains('.') && !text.contains(',');
    match (month, &numbers[..count]) {
        (Some(month), &[(year, 4), (day, 1..=2)]) => Some(Day::Known([year, month, day])),
        (Some(month), &[(day, 1..=2), last]) => Some(Day::Known([year(last)?, month, day])),
        (None, &[(year, 4), (month, 1..=2), (day, 1..=2)]) if numeric => Some(Day::Known([year, month, day])),
        (None, &[(day, 1..=2), (month, 1..=2), last]) if numeric && text.contains('.') => {
            Some(Day::Dotted([year(last)?, day, month]))
        }
        (None, &[(first, 1..=2), (second, 1..=2), last]) if numeric => {
            Some(Day::EitherOrder([year(last)?, first, second]))
        }
        _ if !has_clock => None,
        (Some(month), &[(day, 1..=2)]) => Some(Day::Known([NO_YEAR, month, day])),
        (None, &[(day, 1..=2), (month, 1..=2)]) if text.ends_with('.') => Some(Day::Dotted([NO_YEAR, day, month])),
        (None, &[(first, 1..=2), (second, 1..=2)]) if text.contains(['-', '/']) => {
            Some(Day::EitherOrder([NO_YEAR, first, second]))
        }
        (None, &[(_, 8)]) => Stamp::compact(text)?.day,
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_instant_agree() {
        for text in [
            "2024-03-01T14:05:09Z",
            "2024-03-01 15:05:09.000+01:00",
            "2024/3/1 14:05:09",
            "01.03.2024 14:05:09",
            "1/3/24 2:05:09 PM",
            "Fri, 01 Mar 2024 09:05:09 -0500",
            "Fri Mar  1 14:05:09 UTC 2024",
            "March 1, 2024 at 14:05:09",
            "01/Mar/2024:16:05:09 +0200",
            "Fr. 1. März 2024 15:05:09 MEZ",
            "1 de marzo de 2024 2:05:09 p. m.",
            "2024年3月1日 14时05分09秒",
            "2024/3/1 下午2:05:09",
            "1.3.2024 14.05.09",
            "20240301T140509Z",
            "Fri Mar 01 2024 15:05:09 GMT+0100 (Central European Standard Time)",
            "Mar  1, 2024 14:05:09.000000000 CST",
            "Mar  1, 2024 15:05:09 W. Europe Daylight Time",
            "1/3/2024 2:05:09 PM - 2:10:09 PM",
        ] {
            assert_eq!(Stamp::parse(text).unwrap().instant(None), Some(1_709_301_909 * SECOND), "{text}");
        }
    }

    #[test]
    fn numbers_and_words_are_not_times() {
        for text in
            ["1.234.567", "1,234,567", "12.5", "1e-5", "time", "eth0:1", "25:00", "1 2 2024", "14-11", "12:00 late"]
        {
            assert!(!looks_like_time(text), "{text}");
        }
    }
}
