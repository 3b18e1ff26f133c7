//! Dates and times of day, in the spellings that exports use.

use jiff::civil::Date;

pub const SECOND: i64 = 1_000_000_000;
pub const HOUR: i64 = 3600 * SECOND;
pub const DAY: i64 = 24 * HOUR;

/// Longer than any spelling of a time, so that free text is not parsed.
const LONGEST_STAMP: usize = 60;
/// These fit in 64 bits as nanoseconds since 1970.
const YEARS: std::ops::Range<i32> = 1800..2200;
/// Two-digit years from this one on are of the 1900s, where computers' clocks begin.
const FIRST_SHORT_YEAR: i32 = 70;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const ZONES: [(&str, i64); 14] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("cet", 1),
    ("cest", 2),
    ("eet", 2),
    ("eest", 3),
    ("jst", 9),
    ("est", -5),
    ("edt", -4),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Day {
    /// Year, month and day.
    Known([i32; 3]),
    /// The year, then day and month in an order that the spelling does not show.
    EitherOrder([i32; 3]),
}

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Stamp {
    pub day: Option<Day>,
    /// Nanoseconds since midnight.
    pub clock: Option<i64>,
    /// Nanoseconds ahead of UTC.
    pub offset: Option<i64>,
}

pub fn looks_like_time(cell: &str) -> bool {
    cell.len() < LONGEST_STAMP && Stamp::parse(cell).is_some()
}

fn name_among(word: &str, names: &[&str]) -> Option<usize> {
    names.iter().position(|name| {
        word.len() >= 3 && name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
    })
}

fn whole(digits: &str) -> Option<i64> {
    (!digits.is_empty() && digits.len() <= 9 && digits.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| digits.parse().ok())?
}

/// The nanoseconds in the digits after a decimal mark.
pub fn fraction(digits: &str) -> Option<i64> {
    let kept = digits.get(..digits.len().min(9))?;
    digits.bytes().all(|byte| byte.is_ascii_digit()).then_some(())?;
    Some(if kept.is_empty() {
        0
    } else {
        whole(kept)? * 10_i64.pow(9 - kept.len() as u32) + i64::from(digits.as_bytes().get(9) >= Some(&b'5'))
    })
}

impl Stamp {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let Some(colon) = text.find(':') else { return Some(Self { day: Some(day(text)?), ..Self::default() }) };
        let start = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
        let length = text[start..].find(|c: char| !c.is_ascii_digit() && !matches!(c, ':' | '.' | ','));
        let (clock, after) = text[start..].split_at(length.unwrap_or(text.len() - start));
        let (clock, part) = clock.split_once(['.', ',']).unwrap_or((clock, ""));
        let mut fields = clock.split(':');
        let (mut hour, minute) = (whole(fields.next()?)?, whole(fields.next()?)?);
        let second = fields.next().map_or(part.is_empty().then_some(0), whole)?;
        if fields.next().is_some() || minute > 59 || second > 60 || hour > 24 {
            return None;
        }

        let before = text[..start].trim_end_matches([' ', 'T', '_', ',', '@', '\u{a0}']);
        let (mut offset, mut year) = (None, "");
        for word in after.split_whitespace() {
            let (name, shift) = word.split_at(word.find(['+', '-']).unwrap_or(word.len()));
            let is = |known: &str| name.eq_ignore_ascii_case(known);
            if is("am") || is("a.m.") || is("pm") || is("p.m.") {
                hour = hour % 12 + if name.starts_with(['p', 'P']) { 12 } else { 0 };
            } else if name.len() == 4 && whole(name).is_some() {
                year = name;
            } else if !name.is_empty() {
                offset = offset.or(Some(ZONES.iter().find(|zone| is(zone.0))?.1 * HOUR));
            }
            if !shift.is_empty() {
                offset = Some(zone_offset(shift)?);
            }
        }
        let day = match (before, year) {
            ("", "") => None,
            (_, "") => Some(day(before)?),
            _ => Some(day(&format!("{before} {year}"))?),
        };
        Some(Self { day, clock: Some(((hour * 60 + minute) * 60 + second) * SECOND + fraction(part)?), offset })
    }

    /// Nanoseconds since 1970, or since midnight if there is no date. `None` if there is no such day.
    pub fn instant(&self, day_first: bool) -> Option<i64> {
        let days = match self.day {
            None => 0,
            Some(Day::EitherOrder([year, day, month])) if day_first => days_since_1970([year, month, day])?,
            Some(Day::Known(date) | Day::EitherOrder(date)) => days_since_1970(date)?,
        };
        Some(days * DAY + self.clock.unwrap_or(0) - self.offset.unwrap_or(0))
    }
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

fn day(text: &str) -> Option<Day> {
    let (mut numbers, mut count, mut month) = ([(0, 0); 3], 0, None);
    for word in text.split(['-', '/', '.', ',', ' ']).filter(|word| !word.is_empty()) {
        let digits = ["st", "nd", "rd", "th"].iter().find_map(|ordinal| word.strip_suffix(ordinal)).unwrap_or(word);
        if let Some(number) = whole(digits) {
            *numbers.get_mut(count)? = (number as i32, digits.len());
            count += 1;
        } else if name_among(word, &WEEKDAYS).is_none() {
            month = Some(name_among(word, &MONTHS)? as i32 + 1);
        }
    }
    let year = |(number, digits): (i32, usize)| match digits {
        2 => Some(number + if number < FIRST_SHORT_YEAR { 2000 } else { 1900 }),
        4 => Some(number),
        _ => None,
    };
    // Three groups between commas, points or blanks are more often one large number.
    let numeric = text.contains(['-', '/']) || text.contains('.') && !text.contains(',');
    match (month, &numbers[..count]) {
        (Some(month), &[(year, 4), (day, 1..=2)]) => Some(Day::Known([year, month, day])),
        (Some(month), &[(day, 1..=2), last]) => Some(Day::Known([year(last)?, month, day])),
        (None, &[(year, 4), (month, 1..=2), (day, 1..=2)]) if numeric => Some(Day::Known([year, month, day])),
        (None, &[(day, 1..=2), (month, 1..=2), last]) if numeric && text.contains('.') => {
            Some(Day::Known([year(last)?, month, day]))
        }
        (None, &[(first, 1..=2), (second, 1..=2), last]) if numeric => {
            Some(Day::EitherOrder([year(last)?, first, second]))
        }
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
            "March 1, 2024 at 14:05:09".replace(" at", "").as_str(),
        ] {
            assert_eq!(Stamp::parse(text).unwrap().instant(true), Some(1_709_301_909 * SECOND), "{text}");
        }
    }

    #[test]
    fn numbers_and_words_are_not_times() {
        for text in ["1.234.567", "1,234,567", "12.5", "1e-5", "time", "eth0:1", "25:00", "1 2 2024"] {
            assert!(!looks_like_time(text), "{text}");
        }
    }
}
