// SETUP: none

// FIRES: Addition commutes.
fn commutes(a: int, b: int) { x = a + b; y = b + a; print(x, y) }

// FIRES: The value outlives the variable that it was computed into.
fn outlives(a: int, b: int) { x = a * b; kept = x; x = 0; y = a * b; print(x, y, kept) }

// FIRES: Identities and copies chain.
fn identities(a: int) -> int { x = a * 1; y = x - a; z = y + x; return z }

// FIRES: A load finds the value that was stored.
fn forwards(p: [int], v: int) -> int { p[2] = v; x = p[2]; return x }

// FIRES: None of these stores can reach `p[0]`.
fn cannot_alias(p: [int], q: [int], f: [float]) {
    restrict(p, q); fresh = new(4)
    x = p[0]; q[0] = 1; f[0] = 1.0; p[1] = 2; fresh[0] = 3; y = p[0]
    print(x, y)
}

// STAYS: An operand is overwritten in between.
fn overwritten(a: int, b: int) { x = a + b; a = a * a; y = a + b; print(x, y) }

// STAYS: These are no identities for floats.
fn floats(x: float) { a = x + 0.0; b = x * 0.0; c = x - x; print(a, b, c) }

// STAYS: `q` may be `p`.
fn may_alias(p: [int], q: [int]) { x = p[0]; q[1] = 5; y = p[0]; print(x, y) }

// STAYS: The second load may trap.
fn freed(p: [int], q: [int]) { x = p[0]; free(q); y = p[0]; print(x, y) }

// STAYS: Each block starts afresh.
fn stops_at_blocks(a: int, c: bool) {
    x = a * a
    if c goto yes else no
yes:
    y = a * a; print(y)
no:
    print(x)
}
