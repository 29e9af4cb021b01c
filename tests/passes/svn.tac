// SETUP: none

// FIRES: A block with one predecessor inherits its table, and a join does not.
fn extends(a: int, c: bool) {
    x = a * a
    if c goto yes else join
yes:
    y = a * a; print(x, y)
join:
    z = a * a; print(z)
}

// FIRES: The branch above decides the comparison.
fn implied(a: int, b: int) {
    if a < b goto yes else end
yes:
    c = b <= a; print(c)
end:
}

// STAYS: Siblings share nothing.
fn siblings(a: int, c: bool) {
    if c goto yes else no
yes:
    x = a * a; print(x); return
no:
    y = a * a; print(y)
}
