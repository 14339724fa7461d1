//! The `lns` command.

fn main() -> std::process::ExitCode {
    lns_alu::run_command_line()
}
