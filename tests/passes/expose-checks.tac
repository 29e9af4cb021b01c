// SETUP: none

// FIRES: A pointer splits into its region and its offset.
fn accesses(p: [int], i: int) { q = p + 2; x = q[i]; p[0] = x }

// FIRES: A loop that walks a pointer gets a fixed region.
fn walks(p: [int]) {
    nop
again:
    x = p[0]; p = p + 1
    if x != 0 goto again
}

// STAYS: It accesses nothing.
fn passes_on(p: [int]) -> [int] { q = p + 1; return q }
