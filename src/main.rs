//! The `braidnet` command.

fn main() -> std::process::ExitCode {
    braidnet::command_line()
}
