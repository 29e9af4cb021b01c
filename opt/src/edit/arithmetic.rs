//! Code for a polynomial.

use weir_analysis::{Polynomial, SimpleLoop};
use weir_ir::{BinOp, Builder, Operand};

/// Computes `polynomial` in front of a loop. What changes least often comes first, so that `licm`
/// can take it out of the loops around. The constant comes last, so that neighbours share the rest.
pub(crate) fn emit_polynomial(
    builder: &mut Builder<'_>,
    this_loop: &SimpleLoop<'_>,
    polynomial: &Polynomial,
) -> Operand {
    let mut terms: Vec<_> = polynomial.terms().collect();
    terms.sort_by_key(|&(factors, coefficient)| {
        (factors.is_empty(), this_loop.rank(factors.iter().copied()), coefficient < 0)
    });
    // The builder emits nothing for `0 + x` and `1 * x`.
    let mut sum = Operand::int(0);
    for (factors, coefficient) in terms {
        let mut product = Operand::int(1);
        for &factor in factors {
            product = builder.binary(BinOp::Mul, product, factor.into());
        }
        if coefficient == -1 && !factors.is_empty() {
            sum = builder.binary(BinOp::Sub, sum, product);
        } else {
            let term = builder.binary(BinOp::Mul, product, Operand::int(coefficient));
            sum = builder.binary(BinOp::Add, sum, term);
        }
    }
    sum
}
