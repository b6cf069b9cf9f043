//! Tests through the library's interface and the binary, against a real nats-server.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "helpers of tests fail by panicking too")]

mod access;
mod backup;
mod calendar;
mod clocks;
mod contract;
mod contractor;
mod devices;
mod directions;
mod drivers;
mod enumeration;
mod faults;
mod files;
mod gis;
mod import;
mod kill_faults;
mod layers;
mod lists;
mod load;
mod maps;
mod planning;
mod programme;
mod record;
mod recovery;
mod releases;
mod restarts;
mod shifts;
mod shipped_broker;
mod stored_state;
mod streams;
mod support;
mod the_loop;
mod tracing;
mod tracks;
mod users;
mod weather;
