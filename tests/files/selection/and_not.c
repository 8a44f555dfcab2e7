// Each is `x & ~y`, and so one instruction where the machine has that.
//> case bmi: --target x86_64-bmi
//> count 5 andnq
//> instructions 10
//> case aarch64: --target aarch64
//> count 5 bic x0, x0, x1
//> instructions 10
//> case zbb: --target riscv64-zb -Os
//> count 5 andn a0, a0, a1
//> instructions 10
//> case undone: --target aarch64
//> rules
//> | rule undo: and(x, xor(y, -1)) => sub(or(x, y), y)
//> count 5 bic x0, x0, x1
long plain(long x, long y) { return x & ~y; }
long difference(long x, long y) { return (x | y) - y; }
long complement(long x, long y) { return ~(~x | y); }
long common(long x, long y) { return x - (x & y); }
long flipped(long x, long y) { return x ^ (y & x); }
