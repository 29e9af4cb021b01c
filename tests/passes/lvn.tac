// PASSES: lvn,dce
fn commutes(a: int, b: int) -> int {   // COUNT 1: +
    x = a + b
    y = b + a
    z = x * y
    return z
}
fn overwritten(a: int, b: int) {       // COUNT 2: +
    x = a + b
    a = 7
    y = a + b
    print(x, y)
}
fn outlives_its_variable(a: int, b: int) { // COUNT 1: *
    x = a * b
    kept = x
    x = 0
    y = a * b
    print(x, y, kept)
}
fn identities(a: int) -> int {         // COUNT 1: return a
    x = a * 1
    y = x - a
    z = y + x
    return z
}
fn no_float_identities(x: float) {     // COUNT 3: : float =
    a = x + 0.0
    b = x * 0.0
    c = x - x
    print(a, b, c)
}
fn forwards(p: [int], v: int) -> int { // COUNT 1: return v
    p[2] = v
    x = p[2]
    return x
}
fn may_alias(p: [int], q: [int]) {     // COUNT 2: = p[0]
    x = p[0]
    q[1] = 5
    y = p[0]
    print(x, y)
}
fn cannot_alias(p: [int], q: [int], f: [float]) { // COUNT 1: = p[0]
    restrict(p, q)
    fresh = new(4)
    x = p[0]
    q[0] = 1
    f[0] = 1.0
    p[1] = 2
    fresh[0] = 3
    y = p[0]
    print(x, y)
}
fn freed(p: [int], q: [int]) {         // COUNT 2: = p[0]
    x = p[0]
    free(q)
    y = p[0]
    print(x, y)
}
fn stops_at_blocks(a: int, c: bool) {  // COUNT 2: *
    x = a * a
    if c goto yes else no
yes:
    y = a * a
    print(y)
no:
    print(x)
}
