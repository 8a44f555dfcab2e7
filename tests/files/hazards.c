// The constructs that optimizers are known to get wrong.
//> run
//> prints
//> | ok
//> case O0: -O0
//> case O1: -O1
//> case O2: -O2
//> case Os: -Os
#include "../programs/hazards.c"
