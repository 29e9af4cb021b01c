// SETUP: none

// FIRES: The swap needs a temporary.
fn swap(a: int, b: int) {
    goto again(a, b)
again(x: int, y: int):
    print(x); goto again(y, x)
}

// FIRES: The old value is needed after the loop, so the copy may not precede the branch.
fn lost_copy(n: int) {
    goto again(0)
again(i: int):
    next = i + 1
    if next < n goto again(next) else end
end:
    print(i)
}

// STAYS: It has no parameters.
fn plain(a: int) { print(a) }
