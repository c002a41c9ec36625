-- Carries out a writer's steps on one bucket, all or none. steps.h says what each does, and has the
-- same constants. It follows lists.lua.
--
-- KEYS: the bucket, then a trace for each step that has one.
-- ARGV: the edge mode, the session or '', the calls that the session has made here, and four words
--       for each step.
-- It returns the bucket's totals, and then one string for each step.

local undirected, mutual = ARGV[1] == 'undirected', ARGV[1] == 'mutual'
local FIRST_STEP, WORDS_OF_A_STEP = 4, 4

local HOLDS, UNFOLLOWED, FOLLOWED_BACK, CHANGED, HAD_RECORD, WAS_BACKED = 1, 2, 4, 8, 16, 32
local NO_CONTACTS, FOLLOWERS_UNCHANGED = -1, -2
local PART, EVERY_KEY = '\248', '\255'
local MOST_DISMISSALS, MOST_UNFOLLOWS = 500, 250  -- GraphBounds.
local TRACE_SECONDS, MOST_TRACED = 900, 256
local FIELDS_OF_A_SCAN = 32
local TOTALS = '<i8i8i8i8'

-- Contacts, and the totals that follow from them. An edge is counted at both of its ends.

local followers  -- Of the node whose contacts the present step has changed.

local function degree_of(name)
  local size, out, incoming = header_of(name)
  return mutual and out + incoming - size or size
end

local function add_to_totals(node_change, edge_change, follow_change)
  local nodes, ends, changes, follows = 0, 0, 0, 0
  if read('#') ~= '' then nodes, ends, changes, follows = struct.unpack(TOTALS, read('#')) end
  write('#', struct.pack(TOTALS, nodes + node_change, ends + edge_change,
                         changes + math.abs(edge_change), follows + follow_change))
end

-- Returns whether that changed anything.
local function set_contact(node, other, bits, on)
  local name = 'c' .. node
  local before = degree_of(name)
  local old, new = set_direction(name, other, undirected and BOTH or bits, on)
  if old == new then return false end
  local after = degree_of(name)
  add_to_totals(math.min(after, 1) - math.min(before, 1), after - before, new % 2 - old % 2)
  local size, _, incoming = header_of(name)
  followers = size > 0 and incoming or NO_CONTACTS
  return true
end

-- Relations, at the owner of a pair.

local function state_of(relation, node, other)
  if relation == 'h' then return read('h' .. node) ~= '' and HOLDS or 0 end
  local direction = direction_of(get(relation .. node, other))
  local state = direction % 2 * HOLDS
  if relation ~= 'c' then return state end
  if direction >= IN then state = state + FOLLOWED_BACK end
  if direction % 2 == 0 and get('u' .. node, other) then state = state + UNFOLLOWED end
  return state
end

-- After a follow has come or gone. Returns the id that made room.
local function update_unfollows(node, other, follows)
  if follows then
    put('u' .. node, other, nil)
    return nil
  end
  local _, forgotten = add_recent('u' .. node, other, MOST_UNFOLLOWS)
  return forgotten
end

-- Returns whether that changed anything, and the id that made room.
local function set_relation(relation, node, other, on, quietly)
  if relation == 'c' then
    local changed = set_contact(node, other, OUT, on)
    if not changed or quietly then return changed end
    -- The other end is about to do the same to its own unfollows.
    if undirected then set_direction('l' .. node, other, IN, not on) end
    return true, update_unfollows(node, other, on)
  elseif relation == 'h' then
    local was_on = read('h' .. node) ~= ''
    write('h' .. node, on and '1' or '')
    return was_on ~= on
  elseif relation == 'd' and on then
    return add_recent('d' .. node, other, MOST_DISMISSALS)
  end
  local old, new = set_direction(relation .. node, other, OUT, on)
  return old ~= new
end

-- A pair's records are the value of its entry: each key, after a PART.

local function records_of(relation, node)
  return 'r' .. relation .. node
end

local function find_key(keys, key)
  return keys and find(keys .. PART, PART .. key .. PART, 1, true)
end

-- Returns the keys that went, and whether any are left.
local function erase_records(relation, node, other, key)
  local erased = ''
  local _, left = update(records_of(relation, node), other, function(keys)
    if key == EVERY_KEY then
      erased = keys or ''
      return nil
    end
    local start = find_key(keys, key)
    if not start then return keys end
    erased = PART .. key
    keys = sub(keys, 1, start - 1) .. sub(keys, start + #erased)
    return keys ~= '' and keys or nil
  end)
  return erased, left ~= nil
end

local function release(relation, node, other, key, even_without, quietly)
  local erased, backed = erase_records(relation, node, other, key)
  local changed, forgotten
  if not backed and (erased ~= '' or even_without) then
    changed, forgotten = set_relation(relation, node, other, false, quietly)
  end
  local flags = (changed and CHANGED or 0) + (erased ~= '' and HAD_RECORD or 0)
  return state_of(relation, node, other) + flags, (forgotten or '') .. erased
end

-- Traces: sorted sets, scored by time.

local traces_taken = 0

local function next_trace()
  traces_taken = traces_taken + 1
  return KEYS[1 + traces_taken]
end

local function now()
  return tonumber(redis.call('TIME')[1])
end

-- Adds `text` unless it is nil, and returns all that the trace has.
local function extend_trace(trace, text)
  if text then
    redis.call('ZADD', trace, now(), text)
    redis.call('PERSIST', trace)
  end
  return redis.call('ZRANGE', trace, 0, -1)
end

-- The steps. Each takes a relation or the name of a field, and two more words. It returns flags and
-- a text.

local steps = {}

function steps.hold(name, other, key)
  local relation, node = sub(name, 1, 1), sub(name, 2)
  local changed, forgotten = set_relation(relation, node, other, true)
  local flags = changed and CHANGED or 0
  if key ~= '' then
    local old, new = update(records_of(relation, node), other, function(keys)
      return find_key(keys, key) and keys or (keys or '') .. PART .. key
    end)
    flags = flags + (old == new and HAD_RECORD or 0) + (old and WAS_BACKED or 0)
  end
  return state_of(relation, node, other) + flags, forgotten
end

function steps.erase(name, other, key)
  return release(sub(name, 1, 1), sub(name, 2), other, key, false, false)
end

function steps.remove(name, other, key)
  return release(sub(name, 1, 1), sub(name, 2), other, key, true, false)
end

function steps.drop(name, other, key)
  return release(sub(name, 1, 1), sub(name, 2), other, key, key == '' or key == EVERY_KEY, true)
end

function steps.look(name, other, key)
  local relation, node = sub(name, 1, 1), sub(name, 2)
  local state = state_of(relation, node, other)
  if key == '' then return state end
  local keys = get(records_of(relation, node), other)
  if key == EVERY_KEY then return state, keys end
  return state + (find_key(keys, key) and HAD_RECORD or 0)
end

function steps.mirror(name, owner, state)
  local relation, node = sub(name, 1, 1), sub(name, 2)
  local holds = bit.band(state, HOLDS) ~= 0
  if relation == 'b' then
    set_direction(name, owner, IN, holds)
  elseif relation ~= 'c' then
    set_direction('l' .. node, owner, relation == 'd' and OUT or IN, holds)
  else
    local unfollowed = bit.band(state, UNFOLLOWED) ~= 0
    set_direction('l' .. node, owner, IN, unfollowed)
    if set_contact(node, owner, IN, holds) and undirected and (holds or unfollowed) then
      return 0, update_unfollows(node, owner, holds)
    end
  end
  return 0
end

function steps.swap(name, key, pair)
  local old = put(name, key, pair ~= '' and pair or nil)
  local former = extend_trace(next_trace(), old ~= pair and old or nil)
  return 0, (old or '') .. ENTRY .. table.concat(former, ENTRY)
end

function steps.index(name, key, pair)
  update(name, key, function(old) return old or pair end)
  return 0
end

function steps.unindex(name, key, pair)
  -- The first byte only says which way round the pair was given.
  update(name, key, function(old) return old and sub(old, 2) ~= sub(pair, 2) and old or nil end)
  return 0
end

function steps.list(name)
  return 0, all_entries(name)
end

function steps.trace_list(name)
  local entries = all_entries(name)
  return 0, table.concat(extend_trace(next_trace(), entries ~= '' and entries or nil))
end

function steps.expire_trace()
  local trace = next_trace()
  redis.call('ZREMRANGEBYSCORE', trace, '-inf', now() - TRACE_SECONDS)
  redis.call('ZREMRANGEBYRANK', trace, 0, -MOST_TRACED - 1)
  redis.call('EXPIRE', trace, TRACE_SECONDS)
  return 0
end

function steps.scan(kind, cursor)
  local page = redis.call('HSCAN', bucket, cursor, 'MATCH', kind .. '*', 'COUNT', FIELDS_OF_A_SCAN)
  local parts = {page[1]}
  for i = 1, #page[2], 2 do table.insert(parts, sub(page[2][i], 2)) end
  return 0, table.concat(parts, ENTRY)
end

function steps.claim(name, session)
  if read(name) ~= '' then write('s' .. read(name), '') end
  write(name, session)
  write('s' .. session, '0')
  return 0
end

function steps.get(name)
  return 0, read(name)
end

function steps.set(name, text)
  write(name, text)
  return 0
end

-- The call.

if ARGV[2] ~= '' then
  local session = 's' .. ARGV[2]
  if read(session) ~= ARGV[3] then return redis.error_reply('SESSIONENDED') end
  -- At once, because a store that is full refuses only a script's first write.
  redis.call('HSET', bucket, session, string.format('%d', ARGV[3] + 1))
end

local replies = {''}
for i = FIRST_STEP, #ARGV, WORDS_OF_A_STEP do
  followers = FOLLOWERS_UNCHANGED
  local flags, text = steps[ARGV[i]](ARGV[i + 1], ARGV[i + 2], ARGV[i + 3])
  table.insert(replies, struct.pack('<Bi4', flags, followers) .. (text or ''))
end
save_fields()
replies[1] = read('#')
return replies
