//! The commands and their flags.

use crate::support::output_of;

/// Those of every command that takes an input. A value follows `=`, which a switch would refuse.
const COMMON: &str = "INPUT OTHER --capacity=1 --buffer=1 --initial-content=1 --method=auto --format=table --threads=1 \
    --count=1 --peak=1 --mean=1 --mean-on=1 --mean-off=1 --activity=0.5 --scv-on=1 --scv-off=1 --initial=1 \
    --kind=series --series=a --unit=B --interval=1 --column=1 --time-column=1 --time-unit=s --decimal=point \
    --date-order=dmy --seed=1 --precision=0.1 --budget=1 --confidence=0.9 --replications=2 --duration=1";

const COMMANDS: [(&str, &str); 11] = [
    ("describe", "--plot=a.svg --force"),
    ("overflow", "--level=1 --time=1 --plot=a.svg --force"),
    ("loss", "--time=1 --plot=a.svg --force"),
    ("delay", "--quantile=0.5 --time=1 --plot=a.svg --force"),
    ("size capacity", "--loss=0.1 --overflow=0.1 --plot=a.svg --force"),
    ("size buffer", "--loss=0.1 --overflow=0.1 --plot=a.svg --force"),
    ("admit", "--class=a --horizon=1 --beside=b=1 --loss=0.1 --overflow=0.1 --plot=a.svg --force"),
    ("fit", "--model=ar --output=a --force"),
    ("sources", "--time=1 --law --plot=a.svg --force"),
    ("simulate", "--step=1 --diffusion --output=a --plot=a.svg --force"),
    ("report", "--output=a --loss=0.1 --overflow=0.1 --time=1 --class=a --force"),
];

/// Arguments are parsed in order, so `--help` is reached only if all before it are accepted.
#[track_caller]
fn assert_accepts(arguments: &str) {
    assert!(output_of(&format!("{arguments} --help")).contains("Usage:"), "{arguments}");
}

#[test]
fn each_command_accepts_its_flags() {
    for (command, flags) in COMMANDS {
        assert_accepts(&format!("{command} {COMMON} {flags}"));
    }
}

#[test]
fn short_flags_are_kept() {
    for command in ["fit", "simulate", "report"] {
        assert_accepts(&format!("{command} -o a"));
    }
    assert_eq!(output_of("-V"), output_of("--version"));
    assert!(output_of("-h").contains("Usage:"));
}

#[test]
fn the_commands_with_no_input_are_kept() {
    assert!(output_of("schema").contains("$schema"));
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert!(output_of(&format!("completions {shell}")).contains("statmux"));
    }
}
