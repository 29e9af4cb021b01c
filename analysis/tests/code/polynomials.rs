//! A polynomial has the value of the code that it was expanded from, wrapping included.

use fastrand::Rng;
use weir_analysis::{Definitions, Polynomial};

use crate::machine::Machine;
use crate::{EDGES, pick, read};

fn arithmetic(rng: &mut Rng) -> String {
    let mut text = "fn f(v0: int, v1: int, v2: int) {\n".to_owned();
    for dest in 3..16 {
        let operand = |rng: &mut Rng| match rng.u8(..5) {
            0 => pick(rng, &EDGES).to_string(),
            _ => format!("v{}", rng.usize(..dest)),
        };
        let value = match rng.u8(..8) {
            0 => format!("-v{}", rng.usize(..dest)),
            1 => operand(rng),
            2 => format!("{} << {}", operand(rng), pick(rng, &[-1, 0, 3, 63, 64, 65])),
            _ => format!(
                "{} {} {}",
                operand(rng),
                pick(rng, &["+", "-", "*", "+", "^", "<<"]),
                operand(rng)
            ),
        };
        text += &format!("v{dest} = {value}\n");
    }
    text + "}"
}

#[test]
fn expanding_keeps_the_value() {
    let mut expanded = 0;
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let text = arithmetic(rng);
        let program = read(&text);
        let func = program.functions.values().next().unwrap();
        let defs = Definitions::new(func);
        let mut machine = Machine::new(func, &[pick(rng, &EDGES), rng.i64(..), rng.i64(-9..9)]);
        assert!(machine.run(func, 1, |_, _| {}));
        let value =
            |polynomial: &Polynomial| polynomial.evaluate(&|var| Some(machine.value(var))).unwrap();
        let mut previous = Polynomial::default();
        for var in func.vars.keys() {
            let polynomial = Polynomial::of(func, &defs, var.into());
            assert_eq!(value(&polynomial), machine.value(var), "{var} in\n{text}");
            expanded += usize::from(polynomial != Polynomial::atom(var.into()));

            let (without, coefficient) = polynomial.split(func.params[0]);
            assert!(without.vars().all(|var| var != func.params[0]));
            let factor = Polynomial::atom(func.params[0].into());
            assert_eq!(without.plus(&coefficient.times(&factor)), polynomial);
            // Each sum has one spelling, or equal indexes would not be seen to be equal.
            assert_eq!(polynomial.times(&previous), previous.times(&polynomial));
            assert_eq!(polynomial.plus(&previous).minus(&previous), polynomial);
            assert_eq!(
                value(&polynomial.times(&previous)),
                value(&polynomial).wrapping_mul(value(&previous))
            );
            previous = polynomial;
        }
    }
    assert!(expanded > 3000, "{expanded}");
}
