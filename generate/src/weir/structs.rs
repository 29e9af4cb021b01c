//! Generates structs and globals: fields under several names, lists, and structs that stay local.

use super::{Generator, Ty, Variable};

impl Generator {
    pub(super) fn structs_and_globals(&mut self) {
        self.text += include_str!("structs.weir");
        self.repeats = 1;
        for ty in [Ty::Int, Ty::Int, Ty::Float, Ty::Ints, Ty::Node, Ty::Text] {
            if !self.one_in(3) {
                self.declare(ty);
            }
        }
    }

    /// A field of type `ty`, of a struct in scope or of one that it leads to.
    pub(super) fn field(&mut self, ty: Ty) -> Option<String> {
        let name = match ty {
            Ty::Int => self.pick(&["key", "key", "count", "cells[1]"]),
            Ty::Float => "weight",
            Ty::Bool => "flag",
            Ty::Ints => "cells",
            Ty::Node => "next",
            Ty::Char | Ty::Floats | Ty::Text => return None,
        };
        let object = self.variable(Ty::Node)?;
        Some(format!("{object}{}.{name}", self.pick(&["", "", "", ".next", ".next.next"])))
    }

    /// A new struct, with its fields in any order.
    pub(super) fn node(&mut self, depth: u8) -> String {
        let mut fields = vec![
            ("key", Ty::Int),
            ("count", Ty::Int),
            ("weight", Ty::Float),
            ("flag", Ty::Bool),
            ("cells", Ty::Ints),
            ("next", Ty::Node),
        ];
        fields.rotate_left(self.rng.u8(..6).into());
        let mut values = Vec::new();
        for (name, ty) in fields {
            values
                .push(format!("{name}: {}", self.expr(ty, if ty == Ty::Int { depth } else { 0 })));
        }
        format!("(Node {{ {} }})", values.join(", "))
    }

    pub(super) fn struct_comparison(&mut self, depth: u8) -> String {
        let left = self.expr(Ty::Node, depth);
        let right = if self.one_in(4) { "null".to_owned() } else { self.expr(Ty::Node, 0) };
        format!("({left} {} {right})", self.pick(&["==", "!="]))
    }

    /// Frees a struct or makes it null, which a later access may find.
    pub(super) fn risk_with_struct(&mut self) -> Option<String> {
        let object = self.mutable_variable(Ty::Node).filter(|_| self.takes_risk(1))?;
        Some(match self.rng.u8(..3) {
            0 if self.frees_structs => format!("free({object});"),
            1 => format!("{object}.next = null;"),
            _ => format!("if {} {{ {object} = null; }}", self.expr(Ty::Bool, 1)),
        })
    }

    pub(super) fn struct_work(&mut self) {
        let kind = self.pick(&[
            Self::accumulation as fn(&mut Self),
            Self::accumulation,
            Self::local_struct,
            Self::list,
            Self::choice_of_fields,
            Self::array_of_structs,
        ]);
        self.block("", kind);
    }

    /// Runs `body` in a loop that has at most 8 rounds.
    fn short_loop(&mut self, head: &str, body: impl FnOnce(&mut Self)) {
        let outer = self.repeats;
        self.repeats *= 8;
        self.block(head, body);
        self.repeats = outer;
    }

    /// A loop that updates fields and globals, any two of which may be one.
    fn accumulation(&mut self) {
        let counter = self.fresh("i");
        let last = self.pick(&["3", "opaque(6)", "opaque(0)", "opaque(-1)"]);
        self.short_loop(&format!("for {counter} in 0..={last}"), |this| {
            this.scope.push(Variable { name: counter, ty: Ty::Int, is_mutable: false });
            for _ in 0..this.rng.u8(1..5) {
                let ty = this.pick(&[Ty::Int, Ty::Int, Ty::Int, Ty::Int, Ty::Float, Ty::Node]);
                let place =
                    if this.rng.bool() { this.field(ty) } else { this.mutable_variable(ty) };
                match place {
                    Some(place) if !this.one_in(6) => {
                        let assignment = this.assignment(&place, ty);
                        this.line(&assignment);
                    }
                    _ => this.statements(1, 0),
                }
            }
        });
    }

    /// A struct that may never leave its block.
    fn local_struct(&mut self) {
        let name = self.fresh("s");
        let [first, second] = [0; 2].map(|_| self.expr(Ty::Int, 1));
        let test = self.expr(Ty::Bool, 1);
        self.line(&format!("let {name} = Link {{ key: {first}, next: null }};"));
        let change = self.pick(&[
            format!("{name}.key += {second};"),
            format!("{name}.next = Link {{ key: {second}, next: {name}.next }};"),
            format!("{name} = Link {{ key: {second}, next: {name} }};"),
            format!("{name}.next = {name}; {name}.next.key = {second};"),
        ]);
        let head = self.pick(&[format!("if {test}"), "for round in 0..opaque(3)".to_owned()]);
        self.short_loop(&head, |this| this.line(&change));
        self.line(&format!("print({name}.key, {name}.next == null);"));
        if self.frees_structs {
            self.line(&format!("free({name});"));
            if self.rng.bool() {
                self.line(&format!("print({name} == Link {{ key: 1, next: null }});"));
            } else if self.takes_risk(2) {
                let fault = self.pick(&[format!("free({name});"), format!("{name}.key = 1;")]);
                self.line(&fault);
            }
        }
    }

    /// A walk along a list that ends in null.
    fn list(&mut self) {
        let [cursor, other] = [self.fresh("l"), self.fresh("l")];
        let length = self.pick(&["0", "2", "opaque(0)", "opaque(1)", "opaque(5)"]);
        self.line(&format!("let {cursor} = chain({length}); let {other}: Link = null;"));
        let test = match self.takes_risk(2) {
            true => format!("{cursor}.next != null"),
            false => self.pick(&[format!("{cursor} != null"), format!("!(null == {cursor})")]),
        };
        self.short_loop(&format!("while {test}"), |this| {
            let key = format!("{cursor}.key");
            this.scope.push(Variable { name: key.clone(), ty: Ty::Int, is_mutable: true });
            // A `continue` would skip the step to the next link.
            let loops = std::mem::take(&mut this.loop_depth);
            this.statements(2, 0);
            this.loop_depth = loops;
            let step = match this.rng.u8(..4) {
                0 if this.frees_structs => format!("let old = {cursor}; {cursor} = old.next; free(old);"),
                1 => format!("let rest = {cursor}.next; {cursor}.next = {other}; {other} = {cursor}; {cursor} = rest;"),
                2 if this.takes_risk(1) => format!("{cursor} = {cursor}.next.next;"),
                _ => format!("{other} = {cursor}; {cursor} = {cursor}.next;"),
            };
            this.line(&format!("print({key}); {step}"));
        });
        let guard = if self.takes_risk(2) { "true".to_owned() } else { format!("{other} != null") };
        self.line(&format!("if {guard} {{ print({other}.key, {other}.next == {cursor}); }}"));
    }

    /// A loop in which a branch picks a field. The branch may be all that keeps it from a null.
    fn choice_of_fields(&mut self) {
        let [node, link, sum] = [self.fresh("n"), self.fresh("l"), self.fresh("x")];
        let start = self.expr(Ty::Node, 0);
        let length = self.pick(&["opaque(0)", "opaque(2)"]);
        self.line(&format!("let {node} = {start}; let {link} = chain({length}); let {sum} = 0;"));
        let test = self.pick(&[
            format!("{node}.key & 1 == 0"),
            format!("{node}.count < {sum}"),
            format!("{node}.flag"),
        ]);
        let choice = self.pick(&[
            format!("if {test} {{ {sum} += {node}.key; }} else {{ {sum} ^= {node}.count; }}"),
            format!("if {test} {{ {node} = {node}.next; }} else {{ {sum} += {node}.count; }}"),
            format!("if {node}.key > {sum} {{ {sum} += 2; {link} = null; }}"),
            format!("if {link} != null {{ {link} = {link}.next; }} else {{ {sum} += 1; }}"),
        ]);
        self.short_loop("for round in 0..opaque(5)", |this| {
            this.line(&format!("{choice} {node} = {node}.next;"));
        });
        self.line(&format!("print({sum}, {node}.key, {link} == null);"));
    }

    fn array_of_structs(&mut self) {
        let name = self.fresh("n");
        let nodes = [0; 3].map(|_| self.expr(Ty::Node, 0)).join(", ");
        self.short_loop(&format!("for {name} in [{nodes}]"), |this| {
            let term = this.expr(Ty::Int, 1);
            this.line(&format!("{name}.key += {term};"));
            this.scope.push(Variable { name, ty: Ty::Node, is_mutable: false });
            this.statements(2, 0);
        });
    }
}
