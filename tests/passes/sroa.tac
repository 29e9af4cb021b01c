// SETUP: none

// FIRES: Only constants index it.
fn small(a: int) -> int { p: [int] = new(2); p[1] = a; x = p[1]; free(p); return x }

// STAYS: A variable indexes it.
fn indexed(i: int) -> int { p: [int] = new(2); x = p[i]; return x }

// STAYS: The load traps.
fn out_of_bounds() -> int { p: [int] = new(2); x = p[2]; return x }

// STAYS: The load comes after the `free`.
fn used_after_free() -> int { p: [int] = new(2); free(p); x = p[0]; return x }

// STAYS: It escapes.
fn escapes() -> [int] { p: [int] = new(2); return p }
