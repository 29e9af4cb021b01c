//! Runs a process that may do anything: hang, flood its output, read nothing, or leave children.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use weir_frontend::Source;

/// How much of the end of stderr is kept.
const MOST_STDERR: usize = 4 << 20;
/// How long to wait between two looks at a process that has not yet exited.
const LONGEST_PAUSE: Duration = Duration::from_millis(10);
const SHORTEST_PAUSE: Duration = Duration::from_micros(50);
/// How long stderr may stay open after the process is gone, as it does if a server has inherited it.
const GRACE: Duration = Duration::from_millis(200);

pub(super) enum Ending {
    NotStarted(io::Error),
    Exited(ExitStatus),
    TimedOut,
    WroteTooMuch,
}

pub(super) struct Finished {
    pub(super) ending: Ending,
    pub(super) stdout: Vec<u8>,
    pub(super) stderr: String,
}

/// The processes that are running now. `None` once no more may start.
static RUNNING: Mutex<Option<Vec<u32>>> = Mutex::new(Some(Vec::new()));

/// Kills every running command with its children, and lets no more start. A command has a process
/// group of its own, so the terminal's Ctrl-C does not reach it.
pub fn stop_commands() {
    for id in lock(&RUNNING).take().unwrap_or_default() {
        kill_group(id);
    }
}

/// Runs `words` with `input` on stdin, and with its `format` in the variable `WEIR_FORMAT`.
pub(super) fn run(words: &[String], format: &str, input: String, timeout: Duration) -> Finished {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).env("WEIR_FORMAT", format);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    Group::start(&mut command).and_then(|group| group.converse(input, timeout)).unwrap_or_else(
        |error| Finished {
            ending: Ending::NotStarted(error),
            stdout: Vec::new(),
            stderr: String::new(),
        },
    )
}

/// A process and all that it starts. Dropping this kills them.
struct Group(Child);

impl Group {
    fn start(command: &mut Command) -> io::Result<Group> {
        let mut running = lock(&RUNNING);
        let ids = running.as_mut().ok_or(io::ErrorKind::Interrupted)?;
        let child = command.spawn()?;
        ids.push(child.id());
        Ok(Group(child))
    }

    /// Each pipe has a thread, since the process may fill one while we wait on another.
    fn converse(mut self, input: String, timeout: Duration) -> io::Result<Finished> {
        let missing = || io::Error::from(io::ErrorKind::BrokenPipe);
        let mut stdin = self.0.stdin.take().ok_or_else(missing)?;
        let stdout = self.0.stdout.take().ok_or_else(missing)?;
        let stderr = self.0.stderr.take().ok_or_else(missing)?;
        // A process need not read its input, so an error here is none.
        in_background(move || stdin.write_all(input.as_bytes()))?;
        let output = in_background(move || {
            let mut bytes = Vec::new();
            let _unreadable = stdout.take(Source::MAX_SIZE as u64 + 1).read_to_end(&mut bytes);
            bytes
        })?;
        let tail = Arc::new(Mutex::new(Tail::default()));
        let mut sink = SharedTail(tail.clone());
        let stderr_closed = in_background(move || io::copy(&mut { stderr }, &mut sink))?;

        let (ending, stdout) = self.wait(&output, timeout)?;
        drop(self);
        let _still_open = stderr_closed.recv_timeout(GRACE);
        Ok(Finished { ending, stdout, stderr: lock(&tail).text() })
    }

    /// Waits until the process has both exited and closed its output.
    fn wait(
        &mut self,
        output: &Receiver<Vec<u8>>,
        timeout: Duration,
    ) -> io::Result<(Ending, Vec<u8>)> {
        let start = Instant::now();
        let mut stdout = None;
        let mut status = None;
        let mut pause = SHORTEST_PAUSE;
        while start.elapsed() < timeout {
            match output.recv_timeout(LONGEST_PAUSE) {
                Ok(bytes) if bytes.len() > Source::MAX_SIZE => {
                    return Ok((Ending::WroteTooMuch, Vec::new()));
                }
                Ok(bytes) => stdout = Some(bytes),
                Err(RecvTimeoutError::Timeout) => {}
                // The output is closed, so the process is most likely about to exit.
                Err(RecvTimeoutError::Disconnected) => {
                    thread::sleep(pause);
                    pause = LONGEST_PAUSE.min(pause * 2);
                }
            }
            if status.is_none() {
                status = self.0.try_wait()?;
                if status.is_some() {
                    // A child that it has left behind would keep the output open.
                    kill_group(self.0.id());
                }
            }
            if let Some(status) = status
                && let Some(stdout) = stdout
            {
                return Ok((Ending::Exited(status), stdout));
            }
        }
        Ok((Ending::TimedOut, Vec::new()))
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        let Group(child) = self;
        // If it has exited, `wait` has killed the rest of its group.
        if !matches!(child.try_wait(), Ok(Some(_))) {
            kill_group(child.id());
            let _already_gone = child.kill().and_then(|()| child.wait());
        }
        if let Some(ids) = lock(&RUNNING).as_mut() {
            ids.retain(|&id| id != child.id());
        }
    }
}

#[cfg(unix)]
fn kill_group(id: u32) {
    use rustix::process::{Pid, Signal, kill_process_group};
    if let Some(group) = Pid::from_raw(id as i32) {
        let _already_gone = kill_process_group(group, Signal::KILL);
    }
}

/// Elsewhere there are no process groups, and only the process itself is killed.
#[cfg(not(unix))]
fn kill_group(_: u32) {}

/// Nobody joins the thread: it may wait for ever on a pipe that some other process holds.
fn in_background<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<Receiver<T>> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new().spawn(move || sender.send(work()))?;
    Ok(receiver)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The last bytes of a stream.
#[derive(Default)]
struct Tail {
    bytes: VecDeque<u8>,
    is_cut: bool,
}

impl Tail {
    fn text(&mut self) -> String {
        format!(
            "{}{}",
            if self.is_cut { "[...] " } else { "" },
            String::from_utf8_lossy(self.bytes.make_contiguous())
        )
    }
}

struct SharedTail(Arc<Mutex<Tail>>);

impl Write for SharedTail {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut tail = lock(&self.0);
        tail.bytes.extend(bytes);
        let excess = tail.bytes.len().saturating_sub(MOST_STDERR);
        tail.bytes.drain(..excess);
        tail.is_cut |= excess > 0;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
