// SETUP: none

// FIRES: The store is overwritten, and the load shows that it cannot trap.
fn overwritten(p: [int]) { x = p[0]; print(x); p[0] = 1; p[0] = 2 }

// FIRES: The region ends with the function.
fn private() { p = new(2); p[1] = 7 }

// STAYS: The first store may trap.
fn may_trap(p: [int]) { p[0] = 1; print(0); p[0] = 2 }

// STAYS: `q` may read the cell in between.
fn may_be_read(p: [int], q: [int]) { y = p[0]; p[0] = 1; x = q[0]; p[0] = 2; print(x) }

// STAYS: The caller gets the region.
fn returned() -> [int] { p = new(2); p[1] = 7; return p }
