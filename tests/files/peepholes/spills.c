// A counter that is spilled is updated where it lies.
//> options --target x86_64 --registers 4 --disable combine
//> function count

//> case without
//> not {{^addq \$[3579], .*\(%rsp\)}}

//> case with
//> rules
//> | peephole add-to-memory: r <- load(a); r <- add(r, #k); store(a, r)
//> |     => store(a, add(load(a), k))  if dead(r), dead(flags), !mentions(a, r)
//> count 1.. {{^addq \$[3579], .*\(%rsp\)}}
void use(int);
long count(int *p, int n) {
    long a = 0, b = 0, c = 0, d = 0;
    for (int i = 0; i < n; i++) {
        if (p[i] == 1) a += 3;
        else if (p[i] == 2) b += 5;
        else if (p[i] == 3) c += 7;
        else d += 9;
        use(i);
    }
    return a * b + c * d;
}
