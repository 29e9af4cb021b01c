//! Makes a run start by initializing the globals. In the IR, that is an ordinary call in `main`.

use weir_ir::{EntityRef, FuncId, Function, Inst, Op};

use super::typed::{Body, Expr, ExprKind, Stmt};

/// Adds `initializer` to the functions, whose positions are their ids, and has `main` call it.
pub(super) fn initialize_first<'a>(bodies: &mut Vec<Body<'a>>, initializer: Body<'a>) {
    let call = Inst::new(Op::Call(FuncId::new(bodies.len())), None, &[], initializer.func.span);
    if let Some(main) = position_of_main(bodies) {
        bodies[main].prologue.insert(0, call);
    }
    bodies.push(initializer);
}

/// A program that calls its own `main` must not initialize the globals again. So that function gets
/// another name, and the run starts in a new `main` that only calls it.
pub(super) fn separate_from_main(bodies: &mut Vec<Body<'_>>) {
    let Some(position) = position_of_main(bodies) else { return };
    let old = &mut bodies[position].func;
    let span = old.span;
    let mut func = Function::new(old.name.clone(), None, span);
    old.name = "main.body".into();
    let mut args = Vec::new();
    for &param in &old.params {
        let var = func.vars.push(old.vars[param].clone());
        func.params.push(var);
        args.push(Expr { kind: ExprKind::Var(var), ty: func.type_of(var), span });
    }
    let call = Stmt::Effect(Op::Call(FuncId::new(position)), args);
    bodies.push(Body { func, prologue: Vec::new(), stmts: vec![(call, span)], end: span });
}

fn position_of_main(bodies: &[Body<'_>]) -> Option<usize> {
    bodies.iter().position(|body| &*body.func.name == "main")
}
