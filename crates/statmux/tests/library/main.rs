//! Checks of the library against closed forms, conservation laws, and one method against another.

mod approximations;
mod classes;
mod decisions;
mod fitting;
mod gaussian;
mod general;
mod on_off;
mod over_time;
mod packets;
mod requests;
mod sharing;
mod simulation;
mod sizing;
mod support;
mod trust;
