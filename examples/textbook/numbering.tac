// One block, with its inputs unassigned. The last statement repeats the second, but the third only
// looks like the first. Try `weir analyze lvn --trace`.
// ARGS: 1 2 3
a = b + c
b = a - d
c = b + c
d = a - d
print d     // OUT: 0
