//! The queries in real engines. These tests are ignored unless asked for; `.ci/engines` sets the engines up.

mod agreement;
mod connection;
mod definitions;
#[allow(dead_code)] // The command-line tests use the rest.
#[path = "../cli/desk.rs"]
mod desk;
mod engine;
mod extracts;
#[path = "../support/omop.rs"]
mod omop;
mod untidy;
