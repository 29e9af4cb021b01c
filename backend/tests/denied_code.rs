//! Where the system denies executable memory, the JIT says so and the interpreter still runs. This
//! is a binary of its own, since a process cannot take the denial back.
#![cfg(target_os = "linux")]

use weir_backend::{Codegen, Counts, Executable, Limits, RunError};
use weir_ir::{Function, Program, Span, Terminator};

#[test]
fn a_denial_is_an_error() {
    let refuse = libc::c_ulong::from(libc::PR_MDWE_REFUSE_EXEC_GAIN);
    let unused: libc::c_ulong = 0;
    #[allow(unsafe_code)]
    // SAFETY: this call takes only numbers.
    let status = unsafe { libc::prctl(libc::PR_SET_MDWE, refuse, unused, unused, unused) };
    if status != 0 {
        return eprintln!("skipped: this kernel cannot deny executable memory");
    }
    let mut main = Function::new("main".into(), None, Span::default());
    main.add_block(None, Terminator::Return(None), Span::default());
    let mut program = Program::default();
    program.functions.push(main);

    let error = Executable::new(&program, Codegen::default()).err();
    assert!(
        matches!(error, Some(RunError::Native(why)) if why.contains("denies executable memory"))
    );
    let limits = Limits::default();
    let mut counts = Counts::default();
    assert!(weir_backend::interpret(&program, &[], &limits, &mut Vec::new(), &mut counts).is_ok());
}
