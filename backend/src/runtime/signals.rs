//! The signal handlers that [rescue](super::rescue) output.
//!
//! A signal that asks the process to stop is noted, the waiting output is written, and the process
//! then dies of that same signal. `SIGKILL` cannot be caught, so a timer also writes what is
//! waiting many times a second.

use std::ffi::c_int;
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::SeqCst;
use std::{mem, ptr};

use libc::{SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGVTALRM, SIGXCPU};

use super::waiting::Waiting;

/// What terminals, `timeout`, `ulimit -t` and autograders send to stop a process.
const STOPS: [c_int; 6] = [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXCPU, SIGALRM];
/// The timer counts processor time, which leaves any alarm that the parent has set alone.
const TICK: c_int = SIGVTALRM;
const TICK_MICROSECONDS: libc::suseconds_t = 10_000;
/// How long a stopped process waits for a reader that does not take the rest of the output.
const GRACE_SECONDS: u32 = 1;

/// The signal that has asked the process to stop, or 0.
static STOP: AtomicI32 = AtomicI32::new(0);

/// Installed handlers. Dropping this brings back those from before.
pub(super) struct Handlers {
    replaced: Vec<(c_int, libc::sigaction)>,
}

impl Handlers {
    pub(super) fn install() -> Handlers {
        let mut replaced = vec![(TICK, set_action(TICK, &action(on_signal as *const () as usize)))];
        for signal in STOPS.into_iter().filter(|&signal| !is_ignored(signal)) {
            replaced.push((signal, set_action(signal, &action(on_signal as *const () as usize))));
        }
        set_timer(TICK_MICROSECONDS);
        Handlers { replaced }
    }
}

impl Drop for Handlers {
    fn drop(&mut self) {
        set_timer(0);
        for (signal, before) in &self.replaced {
            set_action(*signal, before);
        }
        die_if_stopped();
    }
}

/// Makes a write past `ulimit -f` fail like any other, where it would kill the process.
pub fn ignore_file_size_signal() {
    set_action(libc::SIGXFSZ, &action(libc::SIG_IGN));
}

/// Whether whoever started the process wants it to outlive `signal`, as `nohup` does.
pub fn is_ignored(signal: c_int) -> bool {
    let mut current = action(libc::SIG_DFL);
    // SAFETY: without a new action, this only writes the current one to a valid place.
    unsafe { libc::sigaction(signal, ptr::null(), &mut current) };
    current.sa_sigaction == libc::SIG_IGN
}

/// Ends the process if a signal has asked for that. The caller has written all the output.
pub(super) fn die_if_stopped() {
    let signal = STOP.load(SeqCst);
    if signal != 0 {
        set_action(signal, &action(libc::SIG_DFL));
        // SAFETY: raising a signal touches no memory.
        unsafe { libc::raise(signal) };
    }
}

/// Like everything that it calls, this neither allocates nor takes a lock.
extern "C" fn on_signal(signal: c_int) {
    let interrupted_errno = errno::errno();
    if signal != TICK && STOP.compare_exchange(0, signal, SeqCst, SeqCst).is_ok() {
        set_action(SIGALRM, &action(on_grace_over as *const () as usize));
        // SAFETY: setting the alarm touches no memory.
        unsafe { libc::alarm(GRACE_SECONDS) };
    }
    // If the buffer is in use, the next tick or the run's own next flush takes over.
    if Waiting::lend_rescued(write_to_stdout) {
        die_if_stopped();
    }
    errno::set_errno(interrupted_errno);
}

extern "C" fn on_grace_over(_: c_int) {
    die_if_stopped();
}

/// What cannot be written stays, so that the run's own flush meets the error and reports it.
fn write_to_stdout(bytes: &mut Vec<u8>) {
    while !bytes.is_empty() {
        // SAFETY: the pointer and the length are those of `bytes`.
        let written =
            unsafe { libc::write(libc::STDOUT_FILENO, bytes.as_ptr().cast(), bytes.len()) };
        if written <= 0 {
            return;
        }
        bytes.drain(..written as usize);
    }
}

fn action(handler: libc::sighandler_t) -> libc::sigaction {
    // SAFETY: all zeros is a valid `sigaction`, with an empty mask.
    let mut action: libc::sigaction = unsafe { mem::zeroed() };
    action.sa_sigaction = handler;
    // An interrupted write goes on afterwards, and a handler stuck in one can be interrupted.
    action.sa_flags = libc::SA_RESTART | libc::SA_NODEFER;
    action
}

/// Gives the action that `signal` had before.
fn set_action(signal: c_int, new: &libc::sigaction) -> libc::sigaction {
    let mut before = action(libc::SIG_DFL);
    // SAFETY: both pointers are valid, and a handler is ours or one that was installed before.
    unsafe { libc::sigaction(signal, new, &mut before) };
    before
}

/// A period of 0 stops the timer.
fn set_timer(microseconds: libc::suseconds_t) {
    let period = libc::timeval { tv_sec: 0, tv_usec: microseconds };
    let timer = libc::itimerval { it_interval: period, it_value: period };
    // SAFETY: `timer` is valid, and the old value is not asked for.
    unsafe { libc::setitimer(libc::ITIMER_VIRTUAL, &timer, ptr::null_mut()) };
}
