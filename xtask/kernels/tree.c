/* Tree: sorts by recursive insertion into a binary tree, and reads the tree back in order. */
#include "kernel.h"

enum { COUNT = 2000 };
static struct node { struct node *left, *right; int value; } nodes[COUNT], *unused;
static int values[COUNT];

static struct node *new_node(int value) {
  unused->left = unused->right = NULL;
  unused->value = value;
  return unused++;
}

static void insert(struct node *tree, int value) {
  if (value < tree->value) {
    if (tree->left) insert(tree->left, value);
    else tree->left = new_node(value);
  } else {
    if (tree->right) insert(tree->right, value);
    else tree->right = new_node(value);
  }
}

static int *flatten(const struct node *tree, int *out) {
  if (tree->left) out = flatten(tree->left, out);
  *out++ = tree->value;
  return tree->right ? flatten(tree->right, out) : out;
}

static void sort(void) {
  unused = nodes;
  struct node *root = new_node(values[0]);
  for (int i = 1; i < COUNT; i++) insert(root, values[i]);
  REQUIRE(flatten(root, values) == values + COUNT);
}

static uint32_t run_once(void) { return try_sort(values, COUNT, sort); }
