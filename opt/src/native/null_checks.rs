//! Null check elimination (after Kawahito, Komatsu and Nakatani, "Effective Null Pointer Check
//! Elimination Utilizing Hardware Trap", 2000).
//!
//! ```text
//!       if p != null goto body else end            if p != null goto body else end
//! body: check_null(p)                     =>  body:
//!       x = read(p->key)                           x = read(p->key)
//! ```
//!
//! A check goes if `weir_analysis::NonNull` shows that it cannot fail. A check that merely repeats
//! an earlier one on the same variable is left to `gvn`.

use weir_analysis::{Definitions, NonNull};
use weir_ir::{Function, NativeOp, Op};

use crate::context::{Context, PassResult};

const CHECK: Op = Op::Native(NativeOp::CheckNull);

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !func.insts().any(|inst| inst.op == CHECK) {
        return Ok(false);
    }
    let shape = cx.shape(func);
    let non_null = NonNull::new(func, &shape, &Definitions::new(func));
    let mut has_changed = false;
    for &block in shape.rpo() {
        func[block].insts.retain(|inst| {
            let is_needless = inst.op == CHECK && non_null.holds(inst.args[0], block);
            if is_needless {
                cx.remark(inst.span, || "this struct is never null here".to_owned());
                has_changed = true;
            }
            !is_needless
        });
    }
    Ok(has_changed)
}
