dialect bril

fn main(a: int, b: int) {
entry:
    c0: int = 0
    done: bool = b == c0
    if done goto b2 else test
test:
    quotient: int = a / b
    whole: int = quotient * b
    rest: int = a - whole
    done.1: bool = a == whole
    if done.1 goto answer else b1
b1:
    a = b
    b = rest
    quotient = a / b
    whole = quotient * b
    rest = a - whole
    done.1 = a == whole
    if done.1 goto answer else b1
b2:
    b = a
    print(b)
    return
answer:
    print(b)
}
