//! Code for a polynomial.

use weir_analysis::{Polynomial, SimpleLoop};
use weir_ir::{BinOp, Builder, Operand};

/// Computes `polynomial` in front of a loop. What changes least often comes first, so that `licm`
/// can take it out of the loops around. The constant comes last, so that neighbours share the rest.
pub(crate) fn emit(
    builder: &mut Builder<'_>,
    it: &SimpleLoop<'_>,
    polynomial: &Polynomial,
) -> Operand {
    let mut terms: Vec<_> = polynomial.terms().collect();
    terms.sort_by_key(|&(factors, coefficient)| {
        (factors.is_empty(), it.rank(factors.iter().copied()), coefficient < 0)
    });
    terms.into_iter().fold(Operand::int(0), |sum, (factors, coefficient)| {
        let (op, scale) = if coefficient == -1 && !factors.is_empty() {
            (BinOp::Sub, 1)
        } else {
            (BinOp::Add, coefficient)
        };
        let product = factors.iter().fold(Operand::int(1), |product, &factor| {
            builder.binary(BinOp::Mul, product, factor.into())
        });
        let term = builder.binary(BinOp::Mul, product, Operand::int(scale));
        builder.binary(op, sum, term)
    })
}
