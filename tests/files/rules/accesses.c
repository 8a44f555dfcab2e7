// Rules that join two loads or two stores apply only where nothing comes between.
//> options --disable merge-accesses
//> rules
//> | rule loads: or(zext(load.i8(a)), shl(zext(load.i8(add(a, 1))), 8)) => zext(load.i16(a))
//> | rule stores: store.i8(a, x); store.i8(add(a, 1), y) => store.i16(a, or(zext(x), shl(zext(y), 8)))
//> emit ir
typedef unsigned char byte;

//> function plain
//> count 1 load
unsigned plain(byte *p) { return p[0] | p[1] << 8; }

//> function indexed
//> count 1 load
unsigned indexed(byte *p, int i) { return p[i + 4] | p[i + 5] << 8; }

//> function after_a_store
//> count 1 load
unsigned after_a_store(byte *p, byte *q, int c) {
    *q = 0;
    return c ? p[0] | p[1] << 8 : 0;
}

//> function overwritten
//> count 2 load.i8
unsigned overwritten(byte *p, byte *q) {
    unsigned low = p[0], high = p[1];
    *q = 0;
    return low | high << 8;
}

//> function is_volatile
//> count 2 load.i8
unsigned is_volatile(volatile byte *p) { return p[0] | p[1] << 8; }

//> function put
//> count 1 store
void put(byte *p, byte x, byte y) { p[2] = x, p[3] = y; }

//> function put_apart
//> count 1 store
void put_apart(byte *restrict p, byte *restrict q) { p[0] = q[3], p[1] = q[1]; }

//> function put_observed
//> count 2 store.i8
void put_observed(byte *p, byte *q) { p[0] = q[3], p[1] = q[1]; }
