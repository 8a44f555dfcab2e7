// An instruction is found however the C spells its pattern, and however the description does.
//> case operators: --target inputs/with-operators.machine
//> case selects: --target inputs/with-selects.machine
//> case declarations: --target inputs/with-declarations.machine
//> case size: --target inputs/with-selects.machine -Os
//> case branches: --target inputs/without-select.machine
//> case operators, selects, declarations, size, branches
int abs(int);
long labs(long);
#define MAX 2147483647L
#define MIN (-MAX - 1)

//> function absdiff_1
//> check {{^}}absdiff a
int absdiff_1(int a, int b) { return abs(a - b); }
//> function absdiff_2
//> check {{^}}absdiff a
int absdiff_2(int a, int b) { int d = a - b; return d < 0 ? -d : d; }
//> function absdiff_3
//> check {{^}}absdiff a
int absdiff_3(int a, int b) { return a > b ? a - b : b - a; }
//> function absdiff_4
//> check {{^}}absdiff a
int absdiff_4(int a, int b) { if (b >= a) return b - a; return a - b; }
//> function absdiff_5
//> check {{^}}absdiff a
int absdiff_5(int a, int b) { int d = a - b; if (a < b) d = b - a; return d; }
//> function absdiff_6
//> check {{^}}absdiff a
int absdiff_6(int a, int b) { return a - b > 0 ? a - b : -(a - b); }
//> function absdiff_7
//> check {{^}}absdiff a
int absdiff_7(int a, int b) { int d = b - a; return d >= 0 ? d : -d; }

//> function sadd_1
//> check {{^}}sadd a
int sadd_1(int a, int b) { long s = (long)a + b; if (s > MAX) s = MAX; if (s < MIN) s = MIN; return s; }
//> function sadd_2
//> check {{^}}sadd a
int sadd_2(int a, int b) { long s = (long)a + b; return s > MAX ? MAX : s < MIN ? MIN : s; }
//> function sadd_3
//> check {{^}}sadd a
int sadd_3(int a, int b) { long s = (long)a + b; if (s < MIN) s = MIN; if (s > MAX) s = MAX; return s; }
//> function sadd_4
//> check {{^}}sadd a
int sadd_4(int a, int b) { long s = b + (long)a; return s <= MIN ? MIN : MAX <= s ? MAX : s; }
//> function sadd_5
//> check {{^}}sadd a
int sadd_5(int a, int b) { long s = (long)a + b; if (s > MAX) return MAX; if (s < MIN) return MIN; return s; }
//> function sadd_6
//> check {{^}}sadd a
int sadd_6(int a, int b) { long s = (long)a + b; return s < MAX ? (s > MIN ? s : MIN) : MAX; }
//> function sadd_7
//> check {{^}}sadd a
int sadd_7(int a, int b) { long s = (long)a + b; if (s >= MAX + 1) s = MAX; else if (s <= MIN - 1) s = MIN; return s; }

//> function sadd16_1
//> check {{^}}sadd16 a
short sadd16_1(short a, short b) { int s = a + b; return s > 32767 ? 32767 : s < -32768 ? -32768 : s; }
//> function sadd16_2
//> check {{^}}sadd16 a
short sadd16_2(short a, short b) { long s = (long)a + b; if (s < -32768) s = -32768; if (s > 32767) s = 32767; return s; }

//> function usat8_1
//> check {{^}}usat8 a
int usat8_1(int a) { return a < 0 ? 0 : a > 255 ? 255 : a; }
//> function usat8_2
//> check {{^}}usat8 a
int usat8_2(int a) { if (a > 255) a = 255; if (a < 0) a = 0; return a; }
//> function usat8_3
//> check {{^}}usat8 a
int usat8_3(int a) { return a >= 256 ? 255 : a <= 0 ? 0 : a; }

//> function uadd_1
//> check {{^}}uadd a
unsigned uadd_1(unsigned a, unsigned b) { unsigned s = a + b; return s < a ? -1 : s; }
//> function uadd_2
//> check {{^}}uadd a
unsigned uadd_2(unsigned a, unsigned b) { unsigned s = a + b; return s >= b ? s : -1; }
//> function uadd_3
//> check {{^}}uadd a
unsigned uadd_3(unsigned a, unsigned b) { unsigned long s = (unsigned long)a + b; return s > 0xffffffff ? 0xffffffff : s; }

//> function usub_1
//> check {{^}}usub a
unsigned usub_1(unsigned a, unsigned b) { return a > b ? a - b : 0; }
//> function usub_2
//> check {{^}}usub a
unsigned usub_2(unsigned a, unsigned b) { return a < b ? 0 : a - b; }
//> function usub_3
//> check {{^}}usub a
unsigned usub_3(unsigned a, unsigned b) { long d = (long)a - b; return d < 0 ? 0 : d; }
//> function usub_4
//> check {{^}}usub a
unsigned usub_4(unsigned a, unsigned b) { return a - (a < b ? a : b); }

//> function udist_1
//> check {{^}}udist a
unsigned udist_1(unsigned a, unsigned b) { return a > b ? a - b : b - a; }
//> function udist_2
//> check {{^}}udist a
unsigned udist_2(unsigned a, unsigned b) { return (a > b ? a : b) - (a < b ? a : b); }
//> function udist_3
//> check {{^}}udist a
unsigned udist_3(unsigned a, unsigned b) { return labs((long)a - b); }

//> function nand_1
//> check {{^}}nand a
long nand_1(long a, long b) { return ~(a & b); }
//> function nand_2
//> check {{^}}nand a
long nand_2(long a, long b) { return ~a | ~b; }

