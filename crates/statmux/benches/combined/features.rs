//! The features that the scenarios combine, and which of them go together.

use std::collections::BTreeSet;

use super::random::Random;
use Feature::*;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    Packets,
    MixedSizes,
    CountedBuffer,
    Poisson,
    Constant,
    OtherBursts,
    Priority,
    Weights,
    OneClass,
    FrequentOutages,
    RareOutages,
    Time,
    Initial,
    Horizon,
    NoBurstLength,
    Downloads,
}

pub type Features = BTreeSet<Feature>;

#[rustfmt::skip]
const ALL: [Feature; 16] = [
    Packets, MixedSizes, CountedBuffer, Poisson, Constant, OtherBursts, Priority, Weights, OneClass, FrequentOutages,
    RareOutages, Time, Initial, Horizon, NoBurstLength, Downloads,
];

/// The chance of each feature beside the seed's own pair. It gives most scenarios three to six features.
const EXTRA: f64 = 0.15;

/// A prime above the number of pairs, so that a short range of seeds meets unrelated pairs and a long one meets all.
const STRIDE: usize = 131;

fn are_compatible(one: Feature, other: Feature) -> bool {
    let excludes = |one, other| {
        matches!(
            (one, other),
            (FrequentOutages, RareOutages)
                | (Time, Horizon)
                | (NoBurstLength, OtherBursts | Time | Initial | Horizon)
                | (Downloads, Packets | MixedSizes | CountedBuffer | Time | Initial | Horizon)
        )
    };
    !excludes(one, other) && !excludes(other, one)
}

/// Every pair of features that one scenario can have.
pub fn pairs() -> Vec<[Feature; 2]> {
    let all = ALL.into_iter().flat_map(|one| ALL.map(|other| [one, other]));
    all.filter(|&[one, other]| one < other && are_compatible(one, other)).collect()
}

/// The pairs that none of these sets has.
pub fn missing_pairs(sets: &[Features]) -> Vec<[Feature; 2]> {
    let occurs = |pair: &[Feature; 2]| sets.iter().any(|set| pair.iter().all(|feature| set.contains(feature)));
    pairs().into_iter().filter(|pair| !occurs(pair)).collect()
}

/// The seed's own pair, some more features at random, and those that they need.
pub fn draw(seed: u64, random: &mut Random) -> Features {
    let pairs = pairs();
    let mut features = Features::from(pairs[seed as usize * STRIDE % pairs.len()]);
    for extra in ALL {
        if random.chance(EXTRA) && features.iter().all(|&feature| are_compatible(feature, extra)) {
            features.insert(extra);
        }
    }
    if !features.contains(&Downloads) && [MixedSizes, CountedBuffer, Poisson].iter().any(|f| features.contains(f)) {
        features.insert(Packets);
    }
    if features.contains(&Initial) && !features.contains(&Horizon) {
        features.insert(Time);
    }
    features
}
