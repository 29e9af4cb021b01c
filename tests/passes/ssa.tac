// SETUP: none

// FIRES: `x` needs a parameter at the join. `dead` is not live there, so it gets none.
fn pruned(c: bool) {
    x = 1; dead = 1
    if c goto yes else join
yes:
    x = 2; dead = 2
join:
    print(x)
}

// FIRES: The entry cannot be a loop's header.
fn entry_repeats(n: int) {
again:
    n = n - 1
    if n > 0 goto again
}

// STAYS: It is in SSA form already.
fn already(a: int) { x = a + 1; print(x) }
