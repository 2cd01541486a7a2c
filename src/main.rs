fn main() -> std::process::ExitCode {
    lotka::cli::main()
}
