//! End-to-end tests, which run the `rewright` program as a user would.

mod cc;
mod command_line;
mod files;
mod runner;
mod support;
