//! Ctrl-C and its kin, while the user's commands run or a program is being reduced.
//!
//! A command has a process group of its own, so a signal to Weir does not reach it. Weir kills the
//! commands, and then either dies of the signal or, once it has asked for that, winds up its work.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

static HAS_COME: AtomicBool = AtomicBool::new(false);
static WINDS_UP: AtomicBool = AtomicBool::new(false);

/// From now on, the commands end with the process.
#[cfg(unix)]
pub(super) fn watch() {
    use signal_hook::consts::{SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM};

    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        // The handlers go in only once the thread is there, or the signals would be lost.
        let Ok(mut signals) = signal_hook::iterator::Signals::new([0; 0]) else { return };
        let handle = signals.handle();
        let listener = std::thread::Builder::new().spawn(move || {
            for signal in signals.forever() {
                let is_first = !HAS_COME.swap(true, SeqCst);
                weir_difftest::stop_commands();
                if !(is_first && WINDS_UP.load(SeqCst)) {
                    let _unknown_signal = signal_hook::low_level::emulate_default_handler(signal);
                }
            }
        });
        for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGALRM] {
            if listener.is_ok() && !weir_backend::is_ignored(signal) {
                let _stays_as_it_was = handle.add_signal(signal);
            }
        }
    });
}

/// Elsewhere the commands share the console, and get its Ctrl-C themselves.
#[cfg(not(unix))]
pub(super) fn watch() {}

/// From now on, the first signal only makes [`has_come`] true. A second one ends the process.
pub(super) fn wind_up_on_signal() {
    WINDS_UP.store(true, SeqCst);
    watch();
}

pub(super) fn has_come() -> bool {
    HAS_COME.load(SeqCst)
}

/// Waits for the end if the process is about to die of a signal. Otherwise a command that Weir has
/// just killed would be reported as having crashed.
pub(super) fn yield_if_ending() {
    while has_come() && !WINDS_UP.load(SeqCst) {
        std::thread::park();
    }
}
