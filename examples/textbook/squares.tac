// Numbered statements, in which `n` is an input. Try `weir analyze reaching --bits --trace`.
// ARGS: 3
(1) s ← 0
(2) i ← 1
(3) if i > n goto (8)
(4) t1 ← i × i
(5) s ← s + t1
(6) i ← i + 1
(7) goto (3)
(8) print s             // OUT: 14
