fn main() -> color_eyre::Result<std::process::ExitCode> {
    seqwatch::run()
}
