// The target prices a user's equality, whatever the table of costs says of it.
//> rules
//> | define chain(x) = add(add(add(shl(x, 10), shl(x, 7)), add(shl(x, 6), shl(x, 4))), shl(x, 1))
//> | rule apart: mul.i64(x, 1234) => chain(x)
//> | rule together: add(add(shl.i64(x, 9), shl(x, 5)), add(shl(x, 3), x)) => mul(x, 553)

//> case slow: --target inputs/slow-multiply.machine
//> case slow-O0: --target inputs/slow-multiply.machine -O0
//> case named: --target inputs/slow-multiply.machine
//> schedule
//> | promote
//> | saturate apart together
//> case slow, slow-O0, named
//> not mul

//> case slow
//> function product
//> instructions 10
//> function shifts
//> instructions 7

//> case fast: --target riscv64
//> case small: --target inputs/slow-multiply.machine -Os
//> case fast, small
//> function product
//> check mul
//> function shifts
//> check mul

//> case disabled: --target inputs/slow-multiply.machine --disable apart
//> function product
//> check mul

// Where the table is right, the IR has the short form too.
//> case short: --target x86_64
//> emit ir
//> count 2 mul.i64

long product(long a) { return a * 1234; }
unsigned long shifts(unsigned long a) { return ((a << 9) + (a << 5)) + ((a << 3) + a); }
