/* Runs the script that is the second argument, and passes it the scale. */
#include "corpus.h"
#include <lauxlib.h>
#include <lualib.h>

int main(int argc, char **argv) {
  REQUIRE(argc == 3);
  lua_State *state = luaL_newstate();
  luaL_openlibs(state);
  int status = luaL_loadfile(state, argv[2]);
  if (status == LUA_OK) {
    lua_pushinteger(state, scale_of(argc, argv));
    status = lua_pcall(state, 1, 0, 0);
  }
  if (status != LUA_OK) puts(lua_tostring(state, -1));
  lua_close(state);
  return status;
}
