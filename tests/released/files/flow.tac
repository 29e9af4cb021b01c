fn main(n: int) {
B0: i = 0; s = 0; k = 2
    if n > 9 goto B3
B1: if i >= n goto B4 else B2
B2: t = i * k
    s = s + t
B3: i = i + 1
    u = i * k
    goto B1
B4: print(s)
}
