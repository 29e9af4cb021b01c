# Every form that a person may write.
fn `odd name`(p: [int], q: [int]) -> int {
    restrict(p, q)
    n = len(p); m = len(q)
    n = n + m
    return n
}

fn owes(n: int) -> int {
    if n > 0 goto fine
    trap
fine:
    return -1
}

fn main(n: int) {
    var never: float
    i := 0; sum: int = 0
    p: [int] = new(4); q: [int] = alloc(1); none = null([int])
again:
    if i >= 4 goto done
    t = i * n
    p[i] = t
    i = i + 1
    goto again
done:
    r = p + 3
    last = r[0]
    size = call `odd name`(p, q)
    free(q); nop
    u: int = undef
    below = below(-1, n); half = udiv(-1, 2); rest = urem(n, 3); least = min(n, 2)
    x = int2float(n); y = sqrt(x); z = -y; whole = float2int(z); bits = float2bits(inf)
    back = bits2float(bits); c = int2char(98); code = char2int('a'); flag = !below; one = bool2int(flag)
    assert(flag)
    print("values", last, size, u, never, below, half, rest, least, z, whole, back, c, code, one, NaN)
    if flag goto join(1, 2.5) else join(2, -inf)
join(a: int, b: float):
    call owes(n)
    print(a, b)
}
