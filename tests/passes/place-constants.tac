// SETUP: none

// FIRES: Constants leave the loop, and one that is rare stays where it is needed.
fn placed(i: int, c: bool) {
    nop
again:
    i = i + 1
    if i < 9 goto again
    if c goto show else end
show:
    print(77)
end:
}

// FIRES: Doubling needs no constant, and `- 1` shares one with `+ 1`.
fn economized(a: int) { x = a * 2; y = a + -1; z = a + 1; print(x, y, z) }

// STAYS: Bril has `const`, and its loads take no index.
fn free_already(p: [int]) { x = 5; y = p[0]; print(x, y) }
