// Arguments are assigned all at once, and `i` is needed after its successor is born.
// ARGS: 4
fn main(n: int) {
    goto round(1, 2, 3, 0)
round(a: int, b: int, c: int, i: int):
    next = i + 1
    if next < n goto round(b, c, a, next)
    print(a, b, c, i); `odd name` = -1.5
    p = new(2)
    p[1] = `odd name`
    q = p + 1
    x = q[0]
    print("got", x)
}
// OUT: 1 2 3 3
// OUT: got -1.5
