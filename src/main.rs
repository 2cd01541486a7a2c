fn main() -> std::process::ExitCode {
    lotka::main()
}
