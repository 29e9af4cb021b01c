fn ackermann(t1: int, t2: int) -> int {
entry:
    t3: bool = t1 == 0
    if t3 goto then.6 else otherwise
otherwise:
    t4: bool = t2 == 0
    if t4 goto then.8 else endif
endif:
    t5: int = t1 - 1
    t6: int = t2 - 1
    t7: bool = t6 == 0
    if t7 goto then.5 else endif.1
endif.1:
    t8: int = t2 + -2
    t9: bool = t8 == 0
    if t9 goto then.4 else endif.2
endif.2:
    t10: int = t2 + -3
    t11: bool = t10 == 0
    if t11 goto then.1 else endif.3
endif.3:
    t12: int = t2 + -4
    t13: int = call ackermann(t1, t12)
    t14: int = call ackermann(t5, t13)
    t15: bool = t5 == 0
    if t15 goto then.2 else otherwise.1
otherwise.1:
    t16: bool = t14 == 0
    if t16 goto then.3 else endif.4
endif.4:
    t17: int = t1 + -2
    t18: int = t14 - 1
    t19: int = call ackermann(t5, t18)
    t20: int = call ackermann(t17, t19)
    t21: int = call ackermann(t5, t20)
    t22: bool = t5 == 0
    if t22 goto then else otherwise.2
then:
    t23: int = t21 + 1
    return t23
then.1:
    t14 = call ackermann(t5, 1)
    t24: bool = t5 == 0
    if t24 goto then.2 else otherwise.1
then.2:
    t20 = t14 + 1
    t21 = call ackermann(t5, t20)
    t22 = t5 == 0
    if t22 goto then else otherwise.2
then.3:
    t25: int = t1 + -2
    t20 = call ackermann(t25, 1)
    t21 = call ackermann(t5, t20)
    t22 = t5 == 0
    if t22 goto then else otherwise.2
then.4:
    t26: bool = t5 == 0
    if t26 goto b1 else endif.5
endif.5:
    t27: int = t1 + -2
    t28: int = call ackermann(t5, 0)
    t29: int = call ackermann(t27, t28)
    t21 = call ackermann(t5, t29)
    t22 = t5 == 0
    if t22 goto then else otherwise.2
b1:
    t29 = 2
    t21 = call ackermann(t5, t29)
    t22 = t5 == 0
    if t22 goto then else otherwise.2
then.5:
    t21 = call ackermann(t5, 1)
    t30: bool = t5 == 0
    if t30 goto then else otherwise.2
otherwise.2:
    t31: bool = t21 == 0
    if t31 goto then.7 else endif.6
endif.6:
    t32: int = t21 - 1
    t2 = call ackermann(t5, t32)
    t1 = t1 + -2
    t33: bool = t1 == 0
    if t33 goto then.6 else otherwise
then.6:
    t34: int = t2 + 1
    return t34
then.7:
    t1 = t1 + -2
    t35: bool = t1 == 0
    t2 = 1
    if t35 goto b2 else otherwise
b2:
    t2 = 1
    t34 = t2 + 1
    return t34
then.8:
    t36: int = t1 - 1
    t37: bool = t36 == 0
    if t37 goto b3 else endif.7
endif.7:
    t2 = call ackermann(t36, 0)
    t1 = t1 + -2
    t38: bool = t1 == 0
    if t38 goto then.6 else otherwise
b3:
    return 2
}

fn main(n: int, x: float, yes: bool, c: char) {
entry:
    print(n, x, yes, c, "tab\tand \"quote\"")
    t1: int = n / -2
    t2: int = n % -2
    t3: int = n << 65
    t4: int = -n
    t5: int = t4 >> 1
    t6: int = !n
    t7: int = t6 & 12
    t8: int = t7 | 3
    print(1240, t1, t2, t3, t5, t8, 6)
    t9: float = sqrt(x)
    t10: float = fmin(x, 1.0)
    t11: int = max(n, 9)
    print(2.0, 0.002, 1e16, inf, NaN, -0.0, t9, t10, t11, 7)
    t12: int = float2int(x)
    t13: float = int2float(n)
    t14: int = char2int(c)
    t15: int = bool2int(yes)
    t16: bool = n > 3
    t17: bool = yes != t16
    t18: bool = c > 'a'
    print(t12, t13, t14, 'a', t15, t17, t18)
    match: int = n + 2
    t19: bool = c == 'a'
    result: int = 1
    if t19 goto case else switch
case:
    result.1: int = result + 10
    t20: int = call ackermann(2, n)
    print(match, 'α', 11, 10, result.1, t20)
    print("write", x)
    print()
    grid: [[int]] = new(3)
    t21: [int] = new(6)
    grid[0] = t21
    t22: [int] = new(6)
    grid[1] = t22
    t23: [int] = new(6)
    grid[2] = t23
    i: int = 0
for.body:
    t24: [int] = grid[i]
    t25: int = t24[0]
    t26: int = t24[2]
    t27: int = i * 2
    t28: int = t26 + t27
    t24[2] = t28
    t29: int = t24[3]
    t30: int = i * 3
    t31: int = t29 + t30
    t24[3] = t31
    t32: int = t24[4]
    t33: int = i * 4
    t34: int = t32 + t33
    t24[4] = t34
    t35: int = t24[5]
    t36: int = i * 5
    t37: int = t35 + t36
    t24[5] = t37
    i = i + 1
    t38: bool = i < 3
    if t38 goto for.body else for.end
for.end:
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
    doubled: [float] = new(3)
    t39: [float] = new(3)
    restrict(doubled, t39)
    t40: float = x * 2.0
    t41: [int] = grid[0]
    free(t41)
    t42: [int] = grid[2]
    t43: int = t42[5]
    t44: int = len(t41)
    t45: int = n * 5
    t46: int = primes[t45]
    print(t43, t44, t46, 0, t40)
    k: int = n
do:
    k = k - 2
    t47: bool = k > 0
    if t47 goto and else or
and:
    if yes goto do else or
or:
    t48: bool = k > 100
    if t48 goto do else while
while:
    k.1: int = k * 3
    k = k.1 + 4
    t49: bool = k > 50
    if t49 goto again else while
again:
    k = k >> 1
    t50: bool = k > 9
    if t50 goto again else endif
endif:
    t51: int = n - 7
    t52: int = 100 / t51
    print(k, t52)
    return
switch:
    t53: bool = c == 'e'
    result = 1
    if t53 goto case else switch.1
switch.1:
    t54: bool = c == 'y'
    result = 0
    if t54 goto case else switch.end
switch.end:
    t55: int = call ackermann(2, n)
    print(match, 'α', 11, 10, -1, t55)
    print("write", x)
    print()
    grid = new(3)
    t56: [int] = new(6)
    grid[0] = t56
    t57: [int] = new(6)
    grid[1] = t57
    t58: [int] = new(6)
    grid[2] = t58
    i = 0
    goto for.body
}
