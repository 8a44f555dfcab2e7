/* Fills a shop's database in memory, then queries, changes and checks it. */
#include "corpus.h"
#include <sqlite3.h>

static sqlite3 *db;
static uint32_t sum = FIRST_CHECKSUM;
static int rows;

static const char *const statements[] = {
  "CREATE INDEX by_customer ON orders(customer, day)",
  "CREATE INDEX by_name ON customers(name)",
  "SELECT region, count(*), sum(quantity), round(avg(price), 2) FROM orders"
  " JOIN customers ON customers.id = customer GROUP BY region",
  "SELECT note, id FROM orders ORDER BY note, id LIMIT 200 OFFSET 1000",
  "SELECT count(*), max(length(note)) FROM orders WHERE note LIKE '%ta%e_ %' OR note GLOB 'e*n'",
  "SELECT count(DISTINCT upper(substr(note, 2, 5))), sum(instr(replace(note, ' ', ''), 'et')) FROM orders",
  "SELECT name, (SELECT max(day) FROM orders WHERE customer = c.id) FROM customers c ORDER BY name, id",
  "SELECT max(total), sum(place) FROM (SELECT sum(quantity) OVER w AS total, rank() OVER w AS place"
  " FROM orders WHERE id % 4 = 0 WINDOW w AS (PARTITION BY customer ORDER BY day))",
  "WITH RECURSIVE n(i, x) AS (SELECT 1, 1 UNION ALL SELECT i + 1, x * 31 % 1000003 FROM n"
  " WHERE i < (SELECT max(id) FROM orders)) SELECT sum(x), count(*) FROM n",
  "SELECT sum(json_extract(json_object('q', quantity, 'n', note), '$.q')),"
  " max(date('2020-01-01', day || ' days')) FROM orders WHERE id % 5 = 0",
  "BEGIN; UPDATE orders SET quantity = 0, note = note || ' void' WHERE id % 7 = 0; ROLLBACK",
  "UPDATE orders SET day = day + 1, price = price * 1.25 WHERE quantity > 15",
  "DELETE FROM orders WHERE customer IN (SELECT id FROM customers WHERE region < 3)",
  "SELECT day / 30, printf('%.2f', total(price * quantity)) FROM orders GROUP BY 1",
  "PRAGMA integrity_check",
};

static int absorb(void *unused, int count, char **values, char **names) {
  for (int i = 0; i < count; i++)
    if (values[i]) sum = checksum(sum, values[i], strlen(values[i]) + 1);
  rows++;
  return 0;
}

static void execute(const char *sql) {
  if (sqlite3_exec(db, sql, absorb, NULL, NULL) == SQLITE_OK) return;
  printf("%s: %s\n", sql, sqlite3_errmsg(db));
  exit(1);
}

/* Inserts `count` rows. The parameters are a text, and then numbers below each of `limits`. */
static void insert(const char *sql, int count, int words, const int *limits) {
  sqlite3_stmt *statement;
  REQUIRE(sqlite3_prepare_v2(db, sql, -1, &statement, NULL) == SQLITE_OK);
  while (count--) {
    char text[128];
    size_t length = 0;
    for (int i = 0; i < words; i++) {
      length += put_word(text + length);
      text[length++] = ' ';
    }
    sqlite3_bind_text(statement, 1, text, (int)length - 1, SQLITE_TRANSIENT);
    for (int i = 2; i <= sqlite3_bind_parameter_count(statement); i++)
      sqlite3_bind_int(statement, i, (int)random_below(limits[i - 2]));
    REQUIRE(sqlite3_step(statement) == SQLITE_DONE);
    sqlite3_reset(statement);
  }
  sqlite3_finalize(statement);
}

int main(int argc, char **argv) {
  int orders = 500 * scale_of(argc, argv), customers = orders / 10;
  REQUIRE(sqlite3_open(":memory:", &db) == SQLITE_OK);
  execute("PRAGMA temp_store = MEMORY; BEGIN;"
          "CREATE TABLE customers(id INTEGER PRIMARY KEY, name TEXT, region INT);"
          "CREATE TABLE orders(id INTEGER PRIMARY KEY, note TEXT, customer INT, day INT,"
          " quantity INT, price REAL)");
  insert("INSERT INTO customers VALUES(NULL, ?, ?)", customers, 2, (int[]){25});
  insert("INSERT INTO orders VALUES(NULL, ?, ? + 1, ?, ? + 1, ? / 4.0)", orders, 5,
         (int[]){customers, 1000, 20, 4000});
  execute("COMMIT");
  for (size_t i = 0; i < sizeof statements / sizeof *statements; i++) {
    execute(statements[i]);
    printf("statement %zu: %d rows, %08x\n", i, rows, sum);
  }
  /* Short statements, for which parsing and planning are most of the work. */
  for (int i = 0; i < customers; i++) {
    char sql[200];
    sprintf(sql, "SELECT name, count(*), min(note) FROM customers c JOIN orders ON customer = c.id"
                 " WHERE c.id = %u AND day BETWEEN 100 AND 800", random_below(customers));
    execute(sql);
  }
  printf("lookups: %d rows, %08x\n", rows, sum);
  return sqlite3_close(db);
}
