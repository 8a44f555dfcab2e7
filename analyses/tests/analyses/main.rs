//! Each analysis against its definition, stated naively, and on examples.

mod availability;
mod estimates;
mod graphs;

use proptest::test_runner::{Config, RngSeed};
use rewright_ir::{Layout, Module, Source, Type, text};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn parse(source: &str) -> Module {
    let layout = Layout { pointer: Type::I64, unaligned_access: true, va_list_bytes: 8 };
    text::parse(&Source::new("test.rw", source.to_owned()), layout)
        .unwrap_or_else(|error| panic!("{error}\n{source}"))
}
