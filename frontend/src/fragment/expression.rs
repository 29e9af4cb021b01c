//! The expressions of a fragment, by precedence climbing. Books write `a[i] = x[j] + y[k]` and call
//! it three-address code, so an expression may nest, and its parts get temporaries.

use weir_ir::{BinOp, Op, Operand, UnOp, Value};

use super::lexer::{Kind, eat_any, ends_at, word_at};
use super::parser::Parser;
use super::syntax::Action;
use crate::cursor::{Parse, Word};
use crate::literal::{self, Number, Sign};
use crate::{Diagnostic, MAX_NESTING};

/// Where an expression stands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Setting {
    Value,
    /// After `if`, where a single `=` compares.
    Condition,
}

/// The binary operators, the loosest first, as in C.
const PRECEDENCE: [&[&str]; 9] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!=", "<", "<=", ">", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

/// What `not` applies to: `not a < b` negates the comparison.
const COMPARISONS: usize = 5;

impl Parser<'_> {
    pub(super) fn expression(&mut self, setting: Setting) -> Parse<Operand> {
        self.binary(0, setting)
    }

    /// Reads operands that are joined by operators of at least this precedence.
    fn binary(&mut self, least: usize, setting: Setting) -> Parse<Operand> {
        let mut left = self.unary(setting)?;
        loop {
            let word = word_at(&self.input, 0);
            let symbol = match word.as_str() {
                "or" => "||",
                "and" => "&&",
                "mod" => "%",
                "div" => "/",
                "=" if setting == Setting::Condition => "==",
                other => other,
            };
            let level = PRECEDENCE.iter().position(|symbols| symbols.contains(&symbol));
            let Some(level) = level.filter(|&level| level >= least) else { return Ok(left) };
            let operator = self.input.advance().span;
            let next = self.input.peek();
            if symbol == "*" && next.text == "*" && next.span.start == operator.end {
                let error = Diagnostic::error(operator.to(next.span), "there is no power operator");
                return Err(error.help("write `pow(a, b)`, or `a * *p` to multiply by a cell"));
            }
            let right = self.binary(level + 1, setting)?;
            left = self.join(left, symbol, right);
        }
    }

    /// Both sides of `and` and `or` are evaluated, since a statement has no branches inside it.
    fn join(&mut self, left: Operand, symbol: &str, right: Operand) -> Operand {
        let mut args = vec![left, right];
        let op = match symbol {
            "&&" | "||" => {
                args = args.iter().map(|&arg| self.compute(Action::Truth, vec![arg])).collect();
                if symbol == "&&" { BinOp::And } else { BinOp::Or }
            }
            _ => BinOp::spelled(symbol).expect("the table has only operators of the IR"),
        };
        self.compute(Action::Op(op.into()), args)
    }

    pub(super) fn unary(&mut self, setting: Setting) -> Parse<Operand> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(Diagnostic::too_deep(self.input.peek().span));
        }
        let value = self.prefixed(setting);
        self.depth -= 1;
        value
    }

    fn prefixed(&mut self, setting: Setting) -> Parse<Operand> {
        let word = word_at(&self.input, 0);
        let has_operand =
            self.input.look(1).text.starts_with(|c: char| c.is_alphanumeric() || c == '(');
        let prefix = match word.as_str() {
            "minus" | "uminus" if has_operand => "-",
            "not" if has_operand => "not",
            symbol @ ("-" | "!" | "~" | "*" | "&") => symbol,
            _ => return self.subscripted(setting),
        };
        let start = self.input.advance().span;
        if prefix == "-" && self.input.kind() == Some(Kind::Number) {
            return self.number(Sign::Minus);
        }
        let operand =
            if prefix == "not" { self.binary(COMPARISONS, setting)? } else { self.unary(setting)? };
        Ok(match prefix {
            "-" => self.compute(Action::Op(UnOp::Neg.into()), vec![operand]),
            "~" => self.compute(Action::Op(UnOp::Complement.into()), vec![operand]),
            "*" => self.compute(Action::Op(Op::Load), vec![operand, Operand::int(0)]),
            "&" => {
                let error = Diagnostic::error(self.span_from(start), "variables have no addresses");
                return Err(error.help("only arrays are in memory: write `p = new(1)` and `*p`"));
            }
            _ => {
                let truth = self.compute(Action::Truth, vec![operand]);
                self.compute(Action::Op(UnOp::Not.into()), vec![truth])
            }
        })
    }

    /// Reads `a`, `a[i]`, and `a[i][j]` or `a[i, j]`.
    fn subscripted(&mut self, setting: Setting) -> Parse<Operand> {
        let mut value = self.primary(setting)?;
        while self.input.eat("[") {
            loop {
                let index = self.expression(Setting::Value)?;
                value = self.compute(Action::Op(Op::Load), vec![value, index]);
                if !self.input.eat(",") {
                    break;
                }
            }
            self.input.expect("]")?;
        }
        Ok(value)
    }

    fn primary(&mut self, setting: Setting) -> Parse<Operand> {
        let Word { text, span } = self.input.peek();
        let value: Value = match (self.input.kind(), word_at(&self.input, 0).as_str()) {
            (Some(Kind::Number), _) => return self.number(Sign::Plus),
            (Some(Kind::Char), _) => literal::character(text, span)?.into(),
            (Some(Kind::Text), _) => {
                self.fragment.program.add_string(&literal::string(text, span)?)
            }
            (_, "true") => true.into(),
            (_, "false") => false.into(),
            (_, "(") => {
                self.input.advance();
                let inner = self.expression(setting)?;
                self.input.expect(")")?;
                return Ok(inner);
            }
            // Slides write `x = ...` for a value that does not matter.
            (_, "...") => {
                self.input.advance();
                return Ok(self.compute(Action::Call("unknown".into()), Vec::new()));
            }
            (_, "call") if self.input.look(1).text.starts_with(char::is_alphabetic) => {
                self.input.advance();
                return self.call();
            }
            (_, "goto") => return Err(self.input.expected("a variable or a constant")),
            (Some(Kind::Word), _) if self.input.look(1).text == "(" => return self.call(),
            _ => return Ok(self.variable()?.into()),
        };
        self.input.advance();
        Ok(value.into())
    }

    fn number(&mut self, sign: Sign) -> Parse<Operand> {
        let Word { text, span } = self.input.advance();
        Ok(Number::parse(text, span)?.value(sign, span)?.into())
    }

    /// Reads `f(a, b)`, or `f, 2` or just `f` for a call that takes the values of `param`s.
    fn call(&mut self) -> Parse<Operand> {
        let name = self.input.require(Kind::Word, "the name of a function")?;
        if matches!(name.text, "φ" | "ϕ" | "Φ" | "phi") {
            let help = "give the code before SSA form, and `weir analyze ssa` places the φs";
            return Err(
                Diagnostic::error(name.span, "Weir does not read φ-functions here").help(help)
            );
        }
        if self.input.eat("(") {
            let args = self.arguments()?;
            let action = built_in(name.text, args.len())
                .map_or_else(|| Action::Call(name.text.into()), Action::Op);
            return Ok(self.compute(action, args));
        }
        let waiting = self.params.len();
        let mut count = waiting;
        if eat_any(&mut self.input, &[","]) || !ends_at(&self.input, 0) {
            let Word { text, span } =
                self.input.require(Kind::Number, "the number of parameters")?;
            count = text.parse().ok().filter(|&count| count <= waiting).ok_or_else(|| {
                let message =
                    format!("this call counts {text}, but the `param`s before it are {waiting}");
                Diagnostic::error(span, message)
            })?;
        }
        let args = self.params.split_off(waiting - count);
        Ok(self.compute(Action::Call(name.text.into()), args))
    }

    /// Reads `a, b)` after an opening parenthesis.
    pub(super) fn arguments(&mut self) -> Parse<Vec<Operand>> {
        let mut args = Vec::new();
        while !self.input.eat(")") {
            args.push(self.expression(Setting::Value)?);
            if !self.input.eat(",") && self.input.peek().text != ")" {
                return Err(self.input.expected("`,` or `)`"));
            }
        }
        Ok(args)
    }
}

/// The operation of the IR that is written like a call of `name` with so many operands.
fn built_in(name: &str, operands: usize) -> Option<Op> {
    match (name.to_ascii_lowercase().as_str(), operands) {
        ("new" | "malloc", 1) => Some(Op::New),
        ("alloc", 1) => Some(Op::Alloc),
        ("free", 1) => Some(Op::Free),
        ("len", 1) => Some(Op::Len),
        ("assert", 1) => Some(Op::Assert),
        ("float" | "inttofloat" | "inttoreal", 1) => Some(UnOp::IntToFloat.into()),
        ("int", 1) => Some(UnOp::FloatToInt.into()),
        // Books apply `pow` and its like to integers too, so those are calls of unknown functions.
        (name, 1) => UnOp::named(name).map(Op::from).filter(|op| !op.is_from_libm()),
        (name, 2) => BinOp::spelled(name).map(Op::from).filter(|op| !op.is_from_libm()),
        _ => None,
    }
}
