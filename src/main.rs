//! The `rewright` command.

// Compiling makes and drops many small objects, on several threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    rewright::cli::main()
}
