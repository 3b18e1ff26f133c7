//! Reads `--log-format`, which is a format string of nginx or of Apache, with or without its directive.

use super::formats::{Format, Marks};
use super::template::Template;
use crate::error::{Error, Result, quoted};

/// No server's format has more fields, and a line is split by one nested call for each.
const MOST_FIELDS: usize = 200;

/// Apache's directives from mod_log_config and mod_logio, with the variables that they stand for.
const APACHE: [(char, &str); 14] = [
    ('a', "remote_addr"),
    ('h', "remote_addr"),
    ('u', "remote_user"),
    ('r', "request"),
    ('m', "request_method"),
    ('U', "request_uri"),
    ('s', "status"),
    ('b', "body_bytes_sent"),
    ('B', "body_bytes_sent"),
    ('O', "bytes_sent"),
    ('D', "duration_us"),
    ('v', "host"),
    ('V', "host"),
    ('p', "_number"),
];

/// Takes the format out of a directive that was copied whole from a configuration. nginx joins its quoted parts.
fn without_directive(text: &str) -> String {
    let text = text.trim();
    let is_a_directive = ["log_format ", "LogFormat "].iter().any(|start| text.starts_with(start));
    let Some(mark) = text.chars().find(|it| matches!(it, '"' | '\'')).filter(|_| is_a_directive) else {
        return text.into();
    };
    let (mut format, mut is_inside, mut is_escaped) = (String::new(), false, false);
    for letter in text.chars() {
        match letter == mark && !is_escaped {
            true => is_inside = !is_inside,
            false => format.extend(is_inside.then_some(letter)),
        }
        is_escaped = letter == '\\' && !is_escaped;
    }
    format
}

/// If a format has a request's start, the time of its end is passed over.
fn apache_variable(letter: char, argument: &str, has_start: bool) -> String {
    let unit = argument.trim_start_matches("begin:").trim_start_matches("end:");
    match (letter, unit) {
        ('t', "sec" | "msec" | "usec") if has_start && argument.starts_with("end:") => "_number".into(),
        ('t', _) if has_start && argument.starts_with("end:") => "_time".into(),
        ('a' | 'h', "c") => "realip_remote_addr".into(),
        ('t', "sec") => "msec".into(),
        ('t', "msec") => "unix_ms".into(),
        ('t', "usec") => "unix_us".into(),
        ('t', _) => "time_local".into(),
        ('T', "ms" | "us") => format!("duration_{unit}"),
        // Whole seconds are too coarse for a duration.
        ('T', _) => "_number".into(),
        ('i', header) => format!("http_{}", header.to_lowercase().replace('-', "_")),
        _ => APACHE.iter().find(|known| known.0 == letter).map_or("_", |known| known.1).into(),
    }
}

fn of_apache(format: &str) -> Option<(Template, Marks)> {
    let is_a_start = |directive: &str| {
        !directive.starts_with("end:") && directive.split_once('}').is_some_and(|it| it.1.starts_with('t'))
    };
    let has_start = format.contains("%t") || format.split("%{").skip(1).any(is_a_start);
    let (mut template, mut rest, mut follows_time) = (Template::default(), format, false);
    while let Some((literal, directive)) = rest.split_once('%') {
        // A directive may be limited to some statuses, and may be about the first or the last request of a redirection.
        let directive = directive.trim_start_matches(|it: char| it.is_ascii_digit() || "!,<>^".contains(it));
        let (argument, after) = directive.strip_prefix('{').map_or(Some(("", directive)), |it| it.split_once('}'))?;
        let letter = after.chars().next().filter(|it| it.is_ascii_alphabetic() || *it == '%')?;
        let (name, is_time) = (apache_variable(letter, argument, has_start), letter == 't');
        // A time may be made of several directives, as in `%{%d/%b/%Y %T}t.%{msec_frac}t %{%z}t`.
        let continues_time =
            follows_time && ["time_local", "_time"].contains(&&name[..]) && !argument.is_empty() && literal.len() <= 1;
        let brackets = if is_time && argument.is_empty() { ["[", "]"] } else { ["", ""] };
        if letter == '%' {
            template.add_literal(&format!("{literal}%"));
        } else if !continues_time {
            template.add_literal(&format!("{literal}{}", brackets[0]));
            template.add_field(&name);
            template.add_literal(brackets[1]);
        }
        (follows_time, rest) = (is_time && !argument.is_empty(), &after[1..]);
    }
    template.add_literal(rest);
    Some((template, if has_start { Marks::Start } else { Marks::End }))
}

pub fn format(text: &str) -> Result<Format> {
    let wrong = |cause: &str| Error::new(format!("--log-format is {}, {cause}", quoted(text)));
    let format = without_directive(text).replace("\\\"", "\"").replace("\\t", "\t");
    let (template, marks) = match format.matches('$').count() > format.matches('%').count() {
        true => (Template::new(&format), Marks::End),
        false => of_apache(&format).ok_or_else(|| wrong("but that is not Apache's notation; write another server's format with nginx's variables, like $remote_addr"))?,
    };
    match template.names().count() {
        0 => Err(wrong(
            "but has no field; give nginx's or Apache's format in single quotes, like '$remote_addr [$time_local]'",
        )),
        1..=MOST_FIELDS => Ok(Format { name: "given", marks, template }),
        _ => Err(Error::past_limit("--log-format has more than the limit of 200 fields")),
    }
}
