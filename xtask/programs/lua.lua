-- A mix of what Lua programs do. Each workload runs once per unit of scale and gives an integer.
local scale = ...

local state = 1
local function random(limit)
  state = state * 6364136223846793005 + 1442695040888963407
  return (state >> 33) % limit + 1
end

local workloads = {}
local function workload(name, body) workloads[#workloads + 1] = { name, body } end

workload("calls", function()
  local function ways(n) return n < 2 and 1 or ways(n - 1) + ways(n - 2) end
  local function adder(k) return function(x, ...) return x + k + select("#", ...) end end
  local total = ways(17)
  for i = 1, 500 do total = adder(i)(total, i, i) end
  return total
end)

workload("floats", function()
  local inside = 0
  for row = -12, 12 do
    for column = -24, 8 do
      local x, y, steps = 0.0, 0.0, 0
      while steps < 30 and x * x + y * y < 4 do
        x, y, steps = x * x - y * y + column / 12, 2 * x * y + row / 12, steps + 1
      end
      inside = inside + steps + math.floor(math.sqrt(x * x + y * y))
    end
  end
  return inside
end)

workload("arrays", function()
  local composite, numbers, total = {}, {}, 0
  for i = 1, 4000 do composite[i] = false end
  for i = 2, #composite do
    if not composite[i] then
      table.insert(numbers, random(100000))
      for multiple = i * i, #composite, i do composite[multiple] = true end
    end
  end
  table.sort(numbers, function(a, b) return a > b end)
  for index, number in ipairs(numbers) do total = total ~ number * index end
  return total
end)

local Node = {}
Node.__index = Node
function Node.grow(depth)
  local node = setmetatable({ weight = depth }, Node)
  if depth > 0 then node.left, node.right = Node.grow(depth - 1), Node.grow(depth - 1) end
  return node
end
function Node:total()
  return self.weight + (self.left and self.left:total() + self.right:total() or 0)
end
workload("objects", function() return Node.grow(9):total() end)

workload("strings", function()
  local words, counts, total = {}, {}, 0
  for i = 1, 400 do
    words[i] = string.char(96 + random(8), 96 + random(8)):rep(random(3)) .. random(9)
  end
  local text = table.concat(words, " ")
  for word in text:gmatch("%a+") do counts[word] = (counts[word] or 0) + 1 end
  for word, count in pairs(counts) do
    total = total + #string.format("%s=%4d", word:upper(), count) * word:byte(-1)
  end
  return total + #text:gsub("(%a)(%d)", "%2-%1")
end)

workload("control", function()
  local total = 0
  for value in coroutine.wrap(function() for i = 1, 600 do coroutine.yield(i) end end) do
    local ok, result = pcall(function() return value % 4 == 0 and error({ value }) or value end)
    total = total + (ok and result or -result[1])
  end
  return total
end)

workload("compiler", function()
  local lines = { "local a, t = 1, {}" }
  for i = 1, 80 do
    lines[#lines + 1] = ("if a %% 3 == %d then t.k%d = a else a = (a * %d + 1) & 0xffff end")
      :format(i % 3, i, random(99))
  end
  local chunk = assert(load(table.concat(lines, "\n") .. " return a"))
  return load(string.dump(chunk))()
end)

for _, entry in ipairs(workloads) do
  local sum = 0
  for _ = 1, scale do sum = sum * 31 + entry[2]() end
  print(entry[1], sum)
end
