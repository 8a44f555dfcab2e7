//! What the workspace's tests share with the project's own commands.

pub mod generate;
