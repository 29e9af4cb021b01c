//! The statements of a fragment. Their keywords may be in any case, and stay free as names.

use rustc_hash::FxHashMap;
use weir_ir::{BinOp, Declarations, Op, Operand, Span, Type, Var};

use super::expression::Setting;
use super::lexer::{Cursor, Kind, eat_any, ends_at, word_at};
use super::syntax::{Action, Fragment, Mark, Quad, Statement, Target, Transfer};
use crate::Diagnostic;
use crate::cursor::{Parse, Word, conclude};
use crate::listing::Ident;

/// The most statements, and the most variables. Finding the inputs can take their product.
const LARGEST: usize = 10_000;

const FORMS: &str = "write `x = a + b`, `x = a[i]`, `print x`, `if a < b goto L` or `L:`";

pub(super) struct Parser<'a> {
    pub(super) input: Cursor<'a>,
    pub(super) fragment: Fragment,
    variables: FxHashMap<&'a str, Var>,
    /// Those of the current statement.
    pub(super) quads: Vec<Quad>,
    /// The values of the `param` statements that no call has taken yet.
    pub(super) params: Vec<Operand>,
    /// How many expressions are open around the next token.
    pub(super) depth: usize,
}

pub(super) fn parse(text: &str) -> Result<Fragment, Vec<Diagnostic>> {
    let mut parser = Parser {
        input: Cursor::new(text),
        fragment: Fragment::default(),
        variables: FxHashMap::default(),
        quads: Vec::new(),
        params: Vec::new(),
        depth: 0,
    };
    let mut errors = Vec::new();
    while !parser.input.is_done() {
        if parser.input.take(Kind::End).is_some() {
            continue;
        }
        let count = parser.fragment.statements.len() + errors.len();
        if count >= LARGEST || parser.variables.len() > LARGEST {
            let message = format!("a fragment has at most {LARGEST} statements and variables");
            let error = Diagnostic::error(parser.input.peek().span, message);
            errors.push(error.help("code inside `fn main() { ... }` has no such limit"));
            break;
        }
        if let Err(error) = parser.statement() {
            errors.push(error);
            // Go on with the next statement, so that one run reports every bad one.
            while !ends_at(&parser.input, 0) {
                parser.input.advance();
            }
        }
    }
    conclude(Ok(parser.fragment), errors)
}

impl<'a> Parser<'a> {
    fn statement(&mut self) -> Parse<()> {
        self.quads.clear();
        self.depth = 0;
        let mut marks = Vec::new();
        while let Some(mark) = self.mark() {
            marks.push(mark);
        }
        let start = self.input.peek().span;
        let (transfer, span) = if ends_at(&self.input, 0) {
            (Transfer::Next, self.input.previous())
        } else {
            (self.body()?, start.to(self.input.previous()))
        };
        if !ends_at(&self.input, 0) {
            return Err(self.input.expected("the end of the line"));
        }
        let quads = std::mem::take(&mut self.quads);
        self.fragment.statements.push(Statement { marks, quads, transfer, span });
        Ok(())
    }

    /// Reads `L:` or `label L`, or a number as in `(1)`, `[1]`, `1)`, `1.`, `1:` or `1`.
    fn mark(&mut self) -> Option<Mark> {
        let input = &mut self.input;
        let is_typed = Type::named(input.look(2).text).is_some() && input.look(3).text == "=";
        let is_assignment = is_typed || matches!(input.look(2).text, "[" | "=");
        if input.kind() == Some(Kind::Word) && input.look(1).text == ":" && !is_assignment {
            let label = input.advance();
            input.advance();
            return Some(mark(label));
        }
        if word_at(input, 0) == "label" && input.look(1).text.starts_with(char::is_alphabetic) {
            input.advance();
            let label = input.advance();
            input.eat(":");
            return Some(mark(label));
        }
        let number = match [0, 1, 2].map(|ahead| input.look(ahead).text) {
            ["(", number, ")"] | ["[", number, "]"] if is_digits(number) => {
                input.advance();
                let number = input.advance();
                input.advance();
                number
            }
            [number, next, _] if is_digits(number) && next != "=" => input.advance(),
            _ => return None,
        };
        eat_any(input, &[")", ".", ":"]);
        Some(mark(number))
    }

    fn body(&mut self) -> Parse<Transfer> {
        let keyword = word_at(&self.input, 0);
        let is_alone = ends_at(&self.input, 1);
        let is_assigned = matches!(word_at(&self.input, 1).as_str(), "=" | ":=" | "<" | ":" | "[");
        let transfer: fn(&mut Self) -> Parse<Transfer> = match keyword.as_str() {
            "..." if is_assigned => Self::some_use,
            _ if is_assigned => return self.assignment_or_call(),
            "(" => return self.arrow_branch(),
            "goto" | "jump" | "jmp" | "->" => |this| Ok(Transfer::Goto(this.target()?)),
            "go" if word_at(&self.input, 1) == "to" => |this| {
                this.input.advance();
                Ok(Transfer::Goto(this.target()?))
            },
            "if" | "iftrue" | "if_true" | "ifnz" => Self::conditional,
            "iffalse" | "if_false" | "ifz" | "ifnot" => Self::negated_conditional,
            "br" => Self::branch,
            "return" | "ret" if is_alone => |_| Ok(Transfer::Return(None)),
            "return" | "ret" => |this| Ok(Transfer::Return(Some(this.expression(Setting::Value)?))),
            "halt" | "stop" | "exit" | "end" if is_alone => |_| Ok(Transfer::Halt),
            "nop" | "skip" | "entry" | "begin" | "..." if is_alone => |_| Ok(Transfer::Next),
            "param" => Self::param,
            "print" | "write" => Self::print,
            "read" => Self::read,
            "restrict" => Self::restrict,
            "fn" => {
                let error = self.input.expected("a statement");
                return Err(error.help("a file holds either functions or one bare fragment"));
            }
            _ => return self.assignment_or_call(),
        };
        self.input.advance();
        transfer(self)
    }

    /// Reads what follows `if`: `a < b goto L`, perhaps with `then`, or with `else M`.
    fn conditional(&mut self) -> Parse<Transfer> {
        let condition = self.condition()?;
        eat_any(&mut self.input, &["then"]);
        if !self.goto() {
            let help = "three-address code jumps, as in `if a < b goto L`";
            return Err(self.input.expected("`goto`").help(help));
        }
        let yes = self.target()?;
        let mut no = Target::Next;
        if eat_any(&mut self.input, &["else"]) {
            self.goto();
            no = self.target()?;
        }
        Ok(Transfer::Branch(condition, [yes, no]))
    }

    fn negated_conditional(&mut self) -> Parse<Transfer> {
        let mut transfer = self.conditional()?;
        if let Transfer::Branch(_, targets) = &mut transfer {
            targets.swap(0, 1);
        }
        Ok(transfer)
    }

    /// Reads what follows `br`: `L`, or `c, L, M`.
    fn branch(&mut self) -> Parse<Transfer> {
        if ends_at(&self.input, 1) {
            return Ok(Transfer::Goto(self.target()?));
        }
        let condition = self.condition()?;
        self.input.expect(",")?;
        let yes = self.target()?;
        self.input.expect(",")?;
        Ok(Transfer::Branch(condition, [yes, self.target()?]))
    }

    /// Reads `(a < b) -> L, M`, as Cooper and Torczon write a branch.
    fn arrow_branch(&mut self) -> Parse<Transfer> {
        let no_statement = self.input.expected("a statement").help(FORMS);
        let condition = self.condition()?;
        if !eat_any(&mut self.input, &["->"]) {
            return Err(no_statement);
        }
        let yes = self.target()?;
        self.input.expect(",")?;
        Ok(Transfer::Branch(condition, [yes, self.target()?]))
    }

    fn condition(&mut self) -> Parse<Operand> {
        let value = self.expression(Setting::Condition)?;
        Ok(self.compute(Action::Truth, vec![value]))
    }

    fn goto(&mut self) -> bool {
        let input = &mut self.input;
        eat_any(input, &["goto", "jump", "jmp"])
            || eat_any(input, &["go"]) && eat_any(input, &["to"])
    }

    fn target(&mut self) -> Parse<Target> {
        let closing = match self.input.peek().text {
            "(" => Some(")"),
            "[" => Some("]"),
            _ => None,
        };
        if closing.is_some() {
            self.input.advance();
        }
        if self.input.kind() != Some(Kind::Word) && !is_digits(self.input.peek().text) {
            return Err(self.input.expected("a label or a statement number"));
        }
        let target = mark(self.input.advance());
        if let Some(closing) = closing {
            self.input.expect(closing)?;
        }
        Ok(Target::Mark(target))
    }

    /// The value is copied, since it is read here and not at the call.
    fn param(&mut self) -> Parse<Transfer> {
        let value = self.expression(Setting::Value)?;
        let copy = self.compute(Action::Op(Op::Copy), vec![value]);
        self.params.push(copy);
        Ok(Transfer::Next)
    }

    fn print(&mut self) -> Parse<Transfer> {
        let args = self.operands()?;
        self.quads.push(Quad { action: Action::Op(Op::Print), dest: None, args });
        Ok(Transfer::Next)
    }

    /// Slides write `... = x` for a use that does not matter. Printing is a use that no pass drops.
    fn some_use(&mut self) -> Parse<Transfer> {
        self.assignment_sign()?;
        self.print()
    }

    /// `read x` is `x = call read()`.
    fn read(&mut self) -> Parse<Transfer> {
        for var in self.variable_list()? {
            let action = Action::Call("read".into());
            self.quads.push(Quad { action, dest: Some(var), args: Vec::new() });
        }
        Ok(Transfer::Next)
    }

    fn restrict(&mut self) -> Parse<Transfer> {
        let start = self.input.previous();
        for var in self.variable_list()? {
            self.fragment.restricted.push((var, start.to(self.input.previous())));
        }
        Ok(Transfer::Next)
    }

    /// Reads `a, b` or `(a, b)`.
    fn variable_list(&mut self) -> Parse<Vec<Var>> {
        let is_bracketed = self.input.eat("(");
        let mut vars = vec![self.variable()?];
        while self.input.eat(",") {
            vars.push(self.variable()?);
        }
        if is_bracketed {
            self.input.expect(")")?;
        }
        Ok(vars)
    }

    /// Reads the operands of `print`. In `print (a + b) * 2`, the brackets are not the statement's.
    fn operands(&mut self) -> Parse<Vec<Operand>> {
        let mut open = 0;
        let mut ahead = 0;
        while !ends_at(&self.input, ahead) && (ahead == 0 || open > 0) {
            match self.input.look(ahead).text {
                "(" => open += 1,
                ")" => open -= 1,
                _ => {}
            }
            ahead += 1;
        }
        if ends_at(&self.input, ahead) && self.input.eat("(") {
            return self.arguments();
        }
        let mut args = vec![self.expression(Setting::Value)?];
        while self.input.eat(",") {
            args.push(self.expression(Setting::Value)?);
        }
        Ok(args)
    }

    /// The left side is read as if it were an operand. Its last quadruple then tells what it is.
    fn assignment_or_call(&mut self) -> Parse<Transfer> {
        let start = self.input.peek();
        if self.input.kind() != Some(Kind::Word) && word_at(&self.input, 0) != "*" {
            return Err(self.input.expected("a statement").help(FORMS));
        }
        let left = self.unary(Setting::Value)?;
        let invalid =
            Diagnostic::error(start.span.to(self.input.previous()), "this is no statement");
        match (self.quads.pop(), left) {
            (None, Operand::Var(var)) => self.assign(var)?,
            (Some(Quad { action: Action::Op(Op::Load), mut args, .. }), _) => {
                let cell = args.clone();
                args.push(self.new_value(|this| this.compute(Action::Op(Op::Load), cell))?);
                self.quads.push(Quad { action: Action::Op(Op::Store), dest: None, args });
            }
            (
                Some(
                    call @ Quad {
                        action: Action::Call(_) | Action::Op(Op::Free | Op::Assert), ..
                    },
                ),
                _,
            ) => {
                self.quads.push(Quad { dest: None, ..call });
            }
            _ => return Err(invalid.help(FORMS)),
        }
        Ok(Transfer::Next)
    }

    fn assign(&mut self, dest: Var) -> Parse<()> {
        if self.input.eat(":") && self.input.peek().text != "=" {
            let ty = crate::tac::ty(&mut self.input, &Declarations::default())?;
            self.fragment.stated_types.push((dest, ty));
        }
        let value = self.new_value(|_| dest.into())?;
        // The last quadruple can put its result where it belongs, with no temporary.
        match self.quads.last_mut().filter(|last| last.dest.map(Operand::from) == Some(value)) {
            Some(last) => last.dest = Some(dest),
            None => {
                let action = Action::Op(Op::Copy);
                self.quads.push(Quad { action, dest: Some(dest), args: vec![value] });
            }
        }
        Ok(())
    }

    /// Reads `= value`, or an update such as `+= value`, which also reads the `old` value.
    fn new_value(&mut self, old: impl FnOnce(&mut Self) -> Operand) -> Parse<Operand> {
        let Some(Update { op, by_one }) = self.update_sign() else {
            self.assignment_sign()?;
            return self.expression(Setting::Value);
        };
        let left = old(self);
        let right = if by_one { Operand::int(1) } else { self.expression(Setting::Value)? };
        Ok(self.compute(Action::Op(op.into()), vec![left, right]))
    }

    /// Reads `+=`, `++` and their like.
    fn update_sign(&mut self) -> Option<Update> {
        let [first, second] = [0, 1].map(|ahead| word_at(&self.input, ahead));
        let by_one = match (first.as_str(), second.as_str()) {
            ("+" | "-" | "*" | "/" | "%", "=") => false,
            ("+", "+") | ("-", "-") => true,
            _ => return None,
        };
        self.input.advance();
        self.input.advance();
        Some(Update { op: BinOp::spelled(&first)?, by_one })
    }

    /// `<-` is two tokens, since `a<-1` in a condition is a comparison.
    fn assignment_sign(&mut self) -> Parse<()> {
        if self.input.peek().text == "<" && word_at(&self.input, 1) == "-" {
            self.input.advance();
            self.input.advance();
        } else if !eat_any(&mut self.input, &["=", ":="]) {
            return Err(self.input.expected("`=` or `:`").help(FORMS));
        }
        Ok(())
    }

    pub(super) fn variable(&mut self) -> Parse<Var> {
        let name = self.input.require(Kind::Word, "a variable or a constant")?.text;
        let names = &mut self.fragment.names;
        Ok(*self.variables.entry(name).or_insert_with(|| names.push(Some(name.into()))))
    }

    /// Adds a quadruple, and gives the temporary that takes its result.
    pub(super) fn compute(&mut self, action: Action, args: Vec<Operand>) -> Operand {
        let dest = self.fragment.names.push(None);
        self.quads.push(Quad { action, dest: Some(dest), args });
        dest.into()
    }

    /// From `start` to the last token taken.
    pub(super) fn span_from(&self, start: Span) -> Span {
        start.to(self.input.previous())
    }
}

/// An assignment such as `x += y` or `x++`.
struct Update {
    op: BinOp,
    by_one: bool,
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn mark(word: Word<'_>) -> Mark {
    let text =
        word.text.parse::<u64>().map_or(word.text.into(), |number| number.to_string().into());
    Mark(Ident { text, span: word.span })
}
