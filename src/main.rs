fn main() -> color_eyre::Result<std::process::ExitCode> {
    if !cfg!(windows) {
        return seqwatch::run();
    }
    // MinGW sets the first thread alone to round with more digits, so a last digit would depend on
    // which thread worked it out. That thread also has a small stack.
    let worker = std::thread::Builder::new().stack_size(8 << 20).spawn(seqwatch::run)?;
    worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
