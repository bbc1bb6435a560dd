//! The real binary, used as people and scripts use it.

mod alpha_held;
mod analyze;
mod campaign;
mod cohort;
mod comparators;
mod database;
mod design;
mod desk;
mod dispersion;
mod dose_series;
mod doubts;
mod evaluate;
mod forms;
#[cfg(target_os = "linux")]
mod guide;
mod headers;
mod join;
mod layouts;
mod line_lists;
mod manual;
mod masks;
mod null_trials;
#[path = "../support/omop.rs"]
mod omop;
mod outlook;
mod papers;
#[cfg(target_os = "linux")]
mod picture;
mod plans;
mod prepare;
mod programs;
mod questions;
mod rare_settings;
mod record;
mod refusals;
mod report;
mod review;
mod routes;
#[cfg(unix)]
mod screen;
mod season;
mod settings;
mod shapes;
mod shared_records;
#[cfg(unix)]
#[path = "../support/terminal.rs"]
mod terminal;
mod thresholds;
mod totals;
mod uncertain_rates;
mod vaers;
mod validity;
mod windows;
mod workbooks;
