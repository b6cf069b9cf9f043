//! The `dynamix` command.

fn main() -> std::process::ExitCode {
    dynamix::run_command_line()
}
