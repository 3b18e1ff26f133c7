//! The formats of access logs that are recognised by their lines.
//!
//! They are written with nginx's variables. `$_` is a word that is not needed, and `$_number` and `$_text` are a number
//! and any text. Durations are `$duration_s`, `$duration_ms` or `$duration_us`, and several of them are added up.

use super::template::Template;

/// What a log's time marks.
#[derive(Clone, Copy, PartialEq)]
pub enum Marks {
    Start,
    End,
}

#[derive(Clone)]
pub struct Format {
    pub name: &'static str,
    pub marks: Marks,
    pub template: Template,
}

pub const COMBINED: &str = "common or combined";

/// The first format that suits a log is taken, so each stands before any shorter one that its lines also fit.
const KNOWN: [(&str, Marks, &str); 13] = [
    (
        "AWS Application Load Balancer",
        Marks::Start,
        r#"$_ $_ $_ $remote_addr:$remote_port $_ $duration_s $duration_s $duration_s $status $_ $_number $bytes_sent "$request" "$http_user_agent" $_ $_ $_ "$_" "$host" "$_" $_ $time_iso8601 ""#,
    ),
    // Its older lines lack the time at which the request was received.
    (
        "AWS Application Load Balancer",
        Marks::End,
        r#"$_ $time_iso8601 $_ $remote_addr:$remote_port $_ $duration_s $duration_s $duration_s $status $_ $_number $bytes_sent "$request" "$http_user_agent""#,
    ),
    (
        "AWS Classic Load Balancer",
        Marks::Start,
        r#"$time_iso8601 $_ $remote_addr:$remote_port $_ $duration_s $duration_s $duration_s $status $_ $_number $bytes_sent "$request" "$http_user_agent""#,
    ),
    (
        "AWS Network Load Balancer",
        Marks::End,
        "tls $_number $time_iso8601 $_ $_ $remote_addr:$remote_port $_ $duration_ms $_number $_number $bytes_sent ",
    ),
    (
        "Amazon S3",
        Marks::Start,
        r#"$_ $host [$time_local] $remote_addr $user $_ $_ $_ "$request" $status $_ $bytes_sent $_number $duration_ms $_number "$http_referer" "$http_user_agent""#,
    ),
    (
        "HAProxy HTTP",
        Marks::Start,
        r#"$remote_addr:$remote_port [$time_local] $frontend $backend/$server $_number/$_number/$_number/$_number/$duration_ms $status $bytes_sent $_captures"$request"#,
    ),
    (
        "HAProxy TCP",
        Marks::Start,
        "$remote_addr:$remote_port [$time_local] $frontend $backend/$server $_number/$_number/$duration_ms $bytes_sent ",
    ),
    (
        "Istio",
        Marks::Start,
        r#"[$time_iso8601] "$request" $status $_ $_ $_ "$_" $_number $bytes_sent $duration_ms $_number "$http_x_forwarded_for" "$http_user_agent" "$_" "$host" "$_" $_ $_ $_ $remote_addr "#,
    ),
    // Before version 1.9 it had other details after the flags.
    (
        "Istio",
        Marks::Start,
        r#"[$time_iso8601] "$request" $status $_ "$_text" $_number $bytes_sent $duration_ms $_number "$http_x_forwarded_for" "$http_user_agent" "$_" "$host" "$_" $_ $_ $_ $remote_addr "#,
    ),
    (
        "Envoy",
        Marks::Start,
        r#"[$time_iso8601] "$request" $status $_ $_number $bytes_sent $duration_ms $_number "$http_x_forwarded_for" "$http_user_agent" "$_" "$host""#,
    ),
    (
        "Nginx Proxy Manager",
        Marks::End,
        r#"[$time_local] $_text $status - $request_method $_ $host "$request_uri" [Client $remote_addr] [Length $body_bytes_sent] $_text] "$http_user_agent" "$http_referer""#,
    ),
    // It logs redirections and unknown hosts with no upstream.
    (
        "Nginx Proxy Manager",
        Marks::End,
        r#"[$time_local] $status - $request_method $_ $host "$request_uri" [Client $remote_addr] [Length $body_bytes_sent] $_text] "$http_user_agent" "$http_referer""#,
    ),
    // Servers vary this one at both ends, which `combined.rs` reads.
    (COMBINED, Marks::End, r#"$_lead [$time_local] $_text"$request" $status $size"#),
];

pub fn known() -> impl Iterator<Item = Format> {
    KNOWN.into_iter().map(|(name, marks, format)| Format { name, marks, template: Template::new(format) })
}
