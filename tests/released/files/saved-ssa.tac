fn `odd name`(p: [int], q: [int]) -> int {
entry:
    restrict(p, q)
    n: int = len(p)
    m: int = len(q)
    n.1: int = n + m
    return n.1
}

fn owes(n: int) -> int {
entry:
    t1: bool = n > 0
    if t1 goto fine else b1
b1:
    trap
fine:
    return -1
}

fn main(n: int) {
entry:
    i: int = 0
    sum: int = 0
    p: [int] = new(4)
    q: [int] = alloc(1)
    none: [int] = null([int])
    goto again(i)
again(i.1: int):
    t1: bool = i.1 >= 4
    if t1 goto done else b1
b1:
    t: int = i.1 * n
    p[i.1] = t
    i.2: int = i.1 + 1
    goto again(i.2)
done:
    r: [int] = p + 3
    last: int = r[0]
    size: int = call `odd name`(p, q)
    free(q)
    nop
    u: int = undef
    below: bool = below(-1, n)
    half: int = udiv(-1, 2)
    rest: int = urem(n, 3)
    least: int = min(n, 2)
    x: float = int2float(n)
    y: float = sqrt(x)
    z: float = -y
    whole: int = float2int(z)
    bits: int = float2bits(inf)
    back: float = bits2float(bits)
    c: char = int2char(98)
    code: int = char2int('a')
    flag: bool = !below
    one: int = bool2int(flag)
    assert(flag)
    print("values", last, size, u, 0.0, below, half, rest, least, z, whole, back, c, code, one, NaN)
    if flag goto join(1, 2.5) else join(2, -inf)
join(a: int, b: float):
    call owes(n)
    print(a, b)
}
