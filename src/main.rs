//! The `cutwave` command.

fn main() -> std::process::ExitCode {
    cutwave::cli::main()
}
