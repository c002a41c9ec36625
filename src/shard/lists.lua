-- The lists of layout.h, as a writer changes them. It runs in the store, ahead of steps.lua.
--
-- Here a list is a map from an id to a value. A value starts with a byte from F8 to FB, which holds
-- a direction, and has no FF. Fields are read once and written at the end, so a call that fails
-- changes none.

local bucket = KEYS[1]
local byte, char, find, sub = string.byte, string.char, string.find, string.sub

local ENTRY, VALUE = '\255', 248
local HEADER, FIRST_ENTRY = '<I4I4I4I4', 17
local CHUNK_ENTRIES = 256
local OUT, IN, BOTH = 1, 2, 3

-- Nobody needs the newest records and keys, and a short head is quicker to rewrite.
local function head_entries(name)
  local kind = sub(name, 1, 1)
  return (kind == 'r' or kind == 'k') and 64 or 1024
end

-- Fields. A missing one is ''.

local fields, changed_fields = {}, {}

local function read(name)
  local text = fields[name]
  if not text then
    text = redis.call('HGET', bucket, name) or ''
    fields[name] = text
  end
  return text
end

local function write(name, text)
  fields[name] = text
  changed_fields[name] = true
end

local function save_fields()
  for name in pairs(changed_fields) do
    if fields[name] == '' then
      redis.call('HDEL', bucket, name)
    else
      redis.call('HSET', bucket, name, fields[name])
    end
  end
end

-- Entries.

local function direction_of(value)
  return value and byte(value) - VALUE or 0
end

-- Where the entry of `id` starts, where its value does, and where the next entry does.
local function locate(text, id, from)
  local needle = ENTRY .. id
  while true do
    local start, id_end = find(text, needle, from, true)
    if not start then return nil end
    if byte(text, id_end + 1) >= VALUE then
      return start, id_end + 1, find(text, ENTRY, id_end + 1, true) or #text + 1
    end
    from = id_end + 1
  end
end

-- Gives the first entry, and the others.
local function split_first(entries)
  local second = find(entries, ENTRY, 2, true) or #entries + 1
  return sub(entries, 1, second - 1), sub(entries, second)
end

local function id_of(entry)
  return string.match(entry, '[^\248-\255]+')
end

-- Chunks.

local function power_of_two_from(count)
  local power = 1
  while power < count do power = power * 2 end
  return power
end

-- layout::ChunkOf().
local function chunk_of(id, chunks)
  local hash = 0
  for i = 1, #id do hash = (hash + byte(id, i)) * 1000003 % 2147483647 end
  local span = power_of_two_from(chunks)
  local chunk = hash % span
  return chunk < chunks and chunk or chunk - span / 2
end

-- The chunk that has the entries of chunk `last` while there is no such chunk.
local function parent_of(last)
  return last - power_of_two_from(last + 1) / 2
end

local function add_chunk(name, last)
  if last == 0 then return end
  local parent = parent_of(last) .. name
  local kept, moved = {}, {}
  for entry in string.gmatch(read(parent), '\255[^\255]+') do
    table.insert(chunk_of(id_of(entry), last + 1) == last and moved or kept, entry)
  end
  write(parent, table.concat(kept))
  write(last .. name, table.concat(moved))
end

local function drop_chunk(name, last)
  if last == 0 then return end
  local parent = parent_of(last) .. name
  write(parent, read(parent) .. read(last .. name))
  write(last .. name, '')
end

local function take_from_chunks(name, chunks)
  for chunk = chunks - 1, 0, -1 do
    local entries = read(chunk .. name)
    if entries ~= '' then
      local first, others = split_first(entries)
      write(chunk .. name, others)
      return first
    end
  end
  return ''
end

-- Lists.

-- Gives size, out, in and chunks.
local function header_of(name)
  local head = read(name)
  if head == '' then return 0, 0, 0, 0 end
  return struct.unpack(HEADER, head)
end

-- The field that has the entry of `id`, and what locate() gives there.
local function search(name, id)
  local head = read(name)
  if head == '' then return nil end
  local start, value_start, stop = locate(head, id, FIRST_ENTRY)
  if start then return name, start, value_start, stop end
  local _, _, _, chunks = header_of(name)
  if chunks == 0 then return nil end
  local field = chunk_of(id, chunks) .. name
  start, value_start, stop = locate(read(field), id, 1)
  return start and field, start, value_start, stop
end

local function get(name, id)
  local field, _, value_start, stop = search(name, id)
  return field and sub(read(field), value_start, stop - 1)
end

-- Keeps the head full but no fuller, and the chunks of a fair size. Gives the head's entries and
-- the number of chunks.
local function balance(name, entries, size, chunks, head_grew, head_shrank)
  local older = size - head_entries(name)
  if head_grew and older > 0 then
    if older > chunks * CHUNK_ENTRIES then
      add_chunk(name, chunks)
      chunks = chunks + 1
    end
    local oldest
    oldest, entries = split_first(entries)
    local field = chunk_of(id_of(oldest), chunks) .. name
    write(field, read(field) .. oldest)
  elseif head_shrank and chunks > 0 then
    entries = take_from_chunks(name, chunks) .. entries
  end
  if chunks > 0 and older <= (chunks - 1) * CHUNK_ENTRIES / 2 then
    chunks = chunks - 1
    drop_chunk(name, chunks)
  end
  return entries, chunks
end

-- Gives `id` the value that change(old value) returns. Nil stands for no entry. An entry that stays
-- keeps its place. Returns the old value and the new.
local function update(name, id, change)
  local field, start, value_start, stop = search(name, id)
  local old = field and sub(read(field), value_start, stop - 1)
  local new = change(old)
  if new == old then return old, new end

  local size, out, incoming, chunks = header_of(name)
  local entry = new and ENTRY .. id .. new or ''
  local head = read(name)
  local entries
  if field == name then
    entries = sub(head, FIRST_ENTRY, start - 1) .. entry .. sub(head, stop)
  elseif field then
    write(field, sub(read(field), 1, start - 1) .. entry .. sub(read(field), stop))
    entries = sub(head, FIRST_ENTRY)
  else
    entries = sub(head, FIRST_ENTRY) .. entry
  end
  local before, after = direction_of(old), direction_of(new)
  size = size + (new and 1 or 0) - (old and 1 or 0)
  out = out + after % 2 - before % 2
  incoming = incoming + (after >= IN and 1 or 0) - (before >= IN and 1 or 0)
  entries, chunks = balance(name, entries, size, chunks, not old, field == name and not new)
  write(name, size > 0 and struct.pack(HEADER, size, out, incoming, chunks) .. entries or '')
  return old, new
end

local function put(name, id, value)
  return update(name, id, function() return value end)
end

-- Sets or clears bits of a direction. Returns the old direction and the new.
local function set_direction(name, id, bits, on)
  local old, new = update(name, id, function(value)
    local direction = direction_of(value)
    direction = on and bit.bor(direction, bits) or bit.band(direction, BOTH - bits)
    return direction > 0 and char(VALUE + direction) or nil
  end)
  return direction_of(old), direction_of(new)
end

-- For a list that never outgrows its head. Returns whether it changed, and the id that made room.
local function add_recent(name, id, most)
  local old, new = set_direction(name, id, OUT, true)
  if header_of(name) <= most then return old ~= new end
  local oldest = id_of(sub(read(name), FIRST_ENTRY))
  put(name, oldest, nil)
  return true, oldest
end

local function all_entries(name)
  local _, _, _, chunks = header_of(name)
  local parts = {sub(read(name), FIRST_ENTRY)}
  for chunk = 0, chunks - 1 do table.insert(parts, read(chunk .. name)) end
  return table.concat(parts)
end
