//! The command, run as a user runs it.

mod captures;
mod classes;
mod configuration;
mod errors;
mod exports;
mod fitting;
mod forecast_inputs;
mod forecasts;
mod limits;
mod manual;
mod misreads;
mod network_tables;
mod networks;
mod outages;
mod output;
mod packets;
mod pictures;
mod pools;
mod reference;
mod reports;
mod sentences;
mod serving;
mod sharing;
mod support;
mod traces;
mod typing;
