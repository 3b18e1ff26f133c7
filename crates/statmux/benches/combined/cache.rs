//! Keeps the plain simulator's results in files, so that a second run costs only statmux's time.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;

use super::plain;
use super::scenario::Scenario;
use super::tally::Reading;

/// The simulator's own text is part of the key, so a change to it leaves no stale results.
const SIMULATOR: [&str; 9] = [
    include_str!("plain.rs"),
    include_str!("plain_fluid.rs"),
    include_str!("plain_link.rs"),
    include_str!("plain_packets.rs"),
    include_str!("plain_senders.rs"),
    include_str!("plain_sharing.rs"),
    include_str!("random.rs"),
    include_str!("scenario.rs"),
    include_str!("tally.rs"),
];

pub fn measure(scenario: &Scenario, work: f64) -> Reading {
    let mut key = DefaultHasher::new();
    (SIMULATOR, format!("{scenario:?} {work}")).hash(&mut key);
    let folder =
        option_env!("CARGO_TARGET_TMPDIR").map_or_else(std::env::temp_dir, PathBuf::from).join("combined-plain");
    let file = folder.join(format!("{:016x}", key.finish()));
    let stored = fs::read_to_string(&file).ok().and_then(|text| {
        let (value, error) = text.strip_suffix('\n')?.split_once(' ')?;
        Some(Reading { value: value.parse().ok()?, error: error.parse().ok()? })
    });
    stored.unwrap_or_else(|| {
        let reading = plain::measure(scenario, work);
        let text = format!("{} {}\n", reading.value, reading.error);
        if let Err(error) = fs::create_dir_all(&folder).and_then(|()| fs::write(&file, text)) {
            eprintln!("{} was not written: {error}", file.display());
        }
        reading
    })
}
