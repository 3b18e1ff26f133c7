//! `statmux_io`.

use std::fmt::Display;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use statmux::{Fit, Multiplexer, Size, Warning};
use statmux_io::{Error, Result, Scenario, TraceOptions, Units, significant};

use crate::checks::{Plain, implements};

implements!(Error: Plain + Display + PartialEq + std::error::Error);
const _: fn(&Error) -> Option<usize> = Error::line;
const _: fn(&Error) -> bool = Error::is_past_limit;

const _: fn(Result<u8>) -> std::result::Result<u8, Error> = |result| result;

implements!(Scenario: Plain + PartialEq);
const _: fn(Scenario) -> Multiplexer = |it| it.multiplexer;
const _: fn(Scenario) -> Units = |it| it.units;
const _: fn(Scenario) -> Vec<Warning> = |it| it.warnings;
const _: fn(Scenario) -> Option<String> = |it| it.text;
const _: fn(&str) -> Result<Scenario> = Scenario::from_toml;
const _: fn() -> String = Scenario::json_schema;
const _: fn(&[(&str, &str)]) -> Result<Scenario> = Scenario::on_off;

fn scenario_open(path: impl AsRef<Path>, options: &TraceOptions) -> Result<Scenario> {
    Scenario::open(path, options)
}

fn scenario_read(reader: impl Read, path: impl AsRef<Path>, options: &TraceOptions) -> Result<Scenario> {
    Scenario::read(reader, path, options)
}

implements!(TraceOptions: Plain + Default + PartialEq);
const _: for<'a> fn(&'a mut TraceOptions, &str, &str) -> Result<&'a mut TraceOptions> = TraceOptions::set;
const _: fn(TraceOptions) -> TraceOptions = TraceOptions::with_whole_history;

implements!(Units: Plain + Default + PartialEq);
const _: fn(&Units, &Fit) -> Option<String> = Units::scenario_for;
const _: fn(&Units, (i8, i8)) -> Option<String> = Units::label;
const _: fn(&Units, f64, (i8, i8)) -> (f64, Option<String>) = Units::handy;
const _: fn(&Units, f64, (i8, i8), usize) -> String = Units::show;
const _: fn(&mut Units, &str, &str) -> Result<f64> = Units::rate;
const _: fn(&mut Units, &str, &str) -> Result<f64> = Units::time;
const _: fn(&str, &str) -> Result<Duration> = Units::wall_time;
const _: fn(&mut Units, &str, &str) -> Result<Size> = Units::size;

const _: fn(f64, usize) -> String = significant;
