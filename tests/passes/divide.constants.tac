// SETUP: none

// FIRES: The rule's right side folds.
fn folded() -> int { q = 7 / 2; t = q * 2; r = 7 - t; return r }

// STAYS: There is nothing to mask in a constant.
fn no_mask() -> bool { r = 7 % 2; even = r == 0; return even }
