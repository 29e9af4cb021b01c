//! Output that waits in a buffer is lost if the process is stopped, and an autograder stops every
//! program that hangs. Native code cannot be asked to pause, so a signal handler writes the buffer.

use std::io::{self, Write};

use super::waiting::Rescue;

/// Calls `run`, which runs one program and writes its output to the writer that it is given.
///
/// On Unix, what that program prints reaches standard output within a moment, and in full if a
/// signal then stops the process. This takes over signals and a timer, so it is for commands.
pub fn with_rescued_stdout<T>(run: impl FnOnce(&mut dyn Write) -> T) -> T {
    let _rescue = Rescue::begin();
    #[cfg(unix)]
    let _handlers = super::signals::Handlers::install();
    run(&mut io::stdout().lock())
}
