// SETUP: none

// FIRES: Both paths have computed it, though neither dominates the join.
fn both_sides(a: int, b: int, c: bool) {
    if c goto yes
    x = a * b; print(x); goto join
yes:
    y = a * b; print(y)
join:
    z = a * b; print(z)
}

// STAYS: One path has not computed it.
fn one_side(a: int, b: int, c: bool) {
    if c goto yes else join
yes:
    y = a * b; print(y)
join:
    z = a * b; print(z)
}

// STAYS: An operand is assigned in between.
fn killed(a: int, b: int) { x = a * b; a = x; y = a * b; print(y) }
