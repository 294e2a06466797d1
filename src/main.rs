//! The `braidnet` command.

fn main() -> std::process::ExitCode {
    braidnet::command_line()
}

/// The simulator frees and allocates a packet's worth of bytes millions of times a second.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
