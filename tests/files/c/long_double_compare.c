// The instruction that compares long doubles uses a mode declared after the conditions.
//> run native
int main(void) {
  volatile long double one = 1, two = 2;
  return !(one < two && one != two && two >= one && one == one);
}
