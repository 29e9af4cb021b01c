//! Lowers `write`, and a `print` that shows an array of characters.
//!
//! ```text
//! print(n, word, "!")    =>    put(n, " ")
//!                              put_text(word)
//!                              put(" ", "!", "\n")
//! ```
//!
//! Only `put_text` reads memory, so the optimizer can see that the others do not.

use weir_ir::{Op, Operand, Type};

use super::Lowering;
use crate::weir::typed::Expr;

impl Lowering<'_> {
    pub(super) fn write(&mut self, args: &[Expr]) {
        let pieces = self.values(args);
        self.put(&pieces);
    }

    pub(super) fn print_text(&mut self, args: &[Expr]) {
        let mut pieces = Vec::new();
        for (index, value) in self.values(args).into_iter().enumerate() {
            let separator = if index + 1 < args.len() { " " } else { "\n" };
            pieces.extend([value, self.program.add_string(separator).into()]);
        }
        self.put(&pieces);
    }

    fn put(&mut self, pieces: &[Operand]) {
        let mut waiting = Vec::new();
        for &piece in pieces {
            if self.func.type_of(piece) == Type::TEXT {
                self.put_waiting(&mut waiting);
                self.emit(Op::PutText, None, &[piece], self.span);
            } else {
                waiting.push(piece);
            }
        }
        self.put_waiting(&mut waiting);
    }

    fn put_waiting(&mut self, waiting: &mut Vec<Operand>) {
        if !waiting.is_empty() {
            self.emit(Op::Put, None, &std::mem::take(waiting), self.span);
        }
    }
}
