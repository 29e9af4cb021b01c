fn text(struct: int, `null`: int) -> int {
entry:
    match: int = struct + `null`
    loop: int = 1
    t1: int = match * loop
    return t1
}

fn write(floor: float) {
entry:
    print("write", floor)
}

fn abs(x: int) -> int {
entry:
    return 7
}

fn table(eof: bool) -> [char] {
entry:
    t1: [char] = new(4)
    t1[0] = 'a'
    t1[1] = '\n'
    t1[2] = 'α'
    t1[3] = 'A'
    return t1
}

fn scale(to: [float], from: [float], by: float) {
entry:
    restrict(to, from)
    i: int = 0
    t1: int = len(from)
for:
    t2: bool = i < t1
    if t2 goto for.body else for.end
for.body:
    t3: float = from[i]
    t4: float = t3 * by
    to[i] = t4
    i = i + 1
    goto for
for.end:
}

fn kind(c: char) -> int {
entry:
    result: int = 0
    t1: bool = c == 'a'
    if t1 goto case else switch
switch:
    t2: bool = c == 'e'
    if t2 goto case else switch.1
switch.1:
    t3: bool = c == 'y'
    if t3 goto case.1 else default
case:
    result = result + 1
case.1:
    result = result + 10
    goto switch.end
default:
    result = -1
switch.end:
    return result
}

fn ackermann(m: int, n: int) -> int {
entry:
    t1: bool = m == 0
    if t1 goto then else otherwise
then:
    t2: int = n + 1
    return t2
otherwise:
    t3: bool = n == 0
    if t3 goto then.1 else endif
then.1:
    t4: int = m - 1
    t5: int = call ackermann(t4, 1)
    return t5
endif:
    t6: int = m - 1
    t7: int = n - 1
    t8: int = call ackermann(m, t7)
    t9: int = call ackermann(t6, t8)
    return t9
}

fn main(n: int, x: float, yes: bool, c: char) {
entry:
    print(n, x, yes, c, "tab\tand \"quote\"")
    t1: int = 1000 + 255
    t2: int = t1 - 15
    t3: int = n / -2
    t4: int = n % -2
    t5: int = n << 65
    t6: int = -n
    t7: int = t6 >> 1
    t8: int = !n
    t9: int = t8 & 12
    t10: int = 1 ^ 2
    t11: int = t9 | t10
    print(t2, t3, t4, t5, t7, t11, 6)
    t12: float = 1.0 / 0.0
    t13: float = 0.0 / 0.0
    t14: float = sqrt(x)
    t15: float = fmin(x, 1.0)
    t16: int = max(n, 9)
    t17: int = call abs(-1)
    print(2.0, 0.002, 1e16, t12, t13, -0.0, t14, t15, t16, t17)
    t18: int = float2int(x)
    t19: float = int2float(n)
    t20: int = char2int(c)
    t21: char = int2char(97)
    t22: int = bool2int(yes)
    t23: bool = n > 3
    t24: bool = yes != t23
    t25: bool = 'a' < c
    print(t18, t19, t20, t21, t22, t24, t25)
    t26: int = call text(n, 2)
    t27: [char] = call table(true)
    t28: char = t27[2]
    t29: int = call kind('a')
    t30: int = call kind('y')
    t31: int = call kind(c)
    t32: int = call ackermann(2, n)
    print(t26, t28, t29, t30, t31, t32)
    call write(x)
    print()
    grid: [[int]] = new(3)
    t33: int = 0
fill:
    t34: bool = t33 < 3
    if t34 goto fill.body else fill.end
fill.body:
    t35: [int] = new(6)
    grid[t33] = t35
    t33 = t33 + 1
    goto fill
fill.end:
    grid.1: [[int]] = grid
    i: int = 0
for:
    t36: bool = i < 3
    if t36 goto for.body else for.end.1
for.body:
    j: int = 0
for.1:
    t37: bool = j < 6
    if t37 goto for.body.1 else for.end
for.body.1:
    t38: bool = j == 1
    if t38 goto for.next else endif
endif:
    t39: [int] = grid.1[i]
    t40: int = t39[j]
    t41: int = i * j
    t42: int = t40 + t41
    t39[j] = t42
for.next:
    j = j + 1
    goto for.1
for.end:
    i = i + 1
    goto for
for.end.1:
    primes: [int] = new(40)
    primes[0] = 2
    primes[1] = 3
    primes[2] = 5
    primes[3] = 7
    primes[4] = 11
    primes[5] = 13
    primes[6] = 17
    primes[7] = 19
    primes[8] = 23
    primes[9] = 29
    primes[10] = 31
    primes[11] = 37
    primes[12] = 41
    primes[13] = 43
    primes[14] = 47
    primes[15] = 53
    primes[16] = 59
    primes[17] = 61
    primes[18] = 67
    primes[19] = 71
    primes[20] = 73
    primes[21] = 79
    primes[22] = 83
    primes[23] = 89
    primes[24] = 97
    primes[25] = 101
    primes[26] = 103
    primes[27] = 107
    primes[28] = 109
    primes[29] = 113
    primes[30] = 127
    primes[31] = 131
    primes[32] = 137
    primes[33] = 139
    primes[34] = 149
    primes[35] = 151
    primes[36] = 157
    primes[37] = 163
    primes[38] = 167
    primes[39] = 173
    empty: [int] = new(0)
    doubled: [float] = new(3)
    t43: [float] = new(3)
    t43[0] = 1.0
    t43[1] = x
    t43[2] = 3.0
    call scale(doubled, t43, 2.0)
    t44: [int] = grid.1[0]
    free(t44)
    t45: [int] = grid.1[2]
    t46: int = t45[5]
    t47: [int] = grid.1[0]
    t48: int = len(t47)
    t49: int = n * 5
    t50: int = primes[t49]
    t51: int = len(empty)
    t52: float = doubled[1]
    print(t46, t48, t50, t51, t52)
    k: int = n
do:
    k = k - 2
    t53: bool = k > 0
    if t53 goto and else or
and:
    if yes goto do else or
or:
    t54: bool = k > 100
    if t54 goto do else do.end
do.end:
while:
while.body:
    k = k * 3
    k = k + 4
    t55: bool = k > 50
    if t55 goto again else endif.1
endif.1:
    goto while
again:
    k = k >> 1
    t56: bool = k > 9
    if t56 goto again else endif.2
endif.2:
    t57: bool = k < 10
    assert(t57)
    t58: int = n - 7
    t59: int = 100 / t58
    print(k, t59)
}
