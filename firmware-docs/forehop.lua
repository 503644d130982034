-- A Wireshark dissector for the files that "forehop capture" writes.
--
-- Copy it to ~/.local/lib/wireshark/plugins/, or name it for one run:
--   tshark -X lua_script:forehop.lua -r forehop.pcapng -Y 'forehop.message == "reservation"'
-- Each field has a filter of its own, such as forehop.pathRequest.label.

-- Generated from the message schemas; "npx vitest run dissector -u" renews it.
local MESSAGES = {
  [0] = { "data", "label:uint32", "seq:uint32", "hops:uint32", "payload:bytes", "returned:bool", "upstream:string", "revision:uint32", "after:uint32", "deadlineMs:uint32" },
  [1] = { "numbered", "lane:uint32", "seq:uint32", "behind:uint32", "opening:bool", "ackMs:uint32" },
  [2] = { "ack", "lane:uint32", "next:uint32", "held:uint32", "later:bytes", "to:uint32", "waitedMs:uint32" },
  [3] = { "probe", "token:uint32", "padding:bytes" },
  [4] = { "echo", "token:uint32" },
  [5] = { "hello", "otherCounter:bytes", "profile:uint32", "capabilities:uint32", "linkClass:uint32", "clockMs:uint32" },
  [6] = { "beacon", "seq:uint32", "nextMs:uint32", "weight:uint32", "head:uint32", "links:bytes", "motion:string", "loads:string", "star:string", "heads:bytes", "stall:string", "busy:bool", "headroom:string", "clockMs:uint32", "linkClasses:bytes" },
  [7] = { "leave", "gone:bool" },
  [8] = { "group", "origin:uint32", "seq:uint32", "hops:uint32", "port:uint32", "payload:bytes" },
  [9] = { "search", "id:uint32", "target:uint32", "path:string", "cost:uint32", "backboneOnly:bool", "soundOnly:bool", "avoidNodes:string", "avoidLinks:string", "hopLimit:uint32", "anyAnswer:bool", "strongOnly:bool", "toward:string", "fanout:uint32", "rateBps:uint32", "packetBytes:uint32", "label:uint32", "delayLeftUs:uint32", "maxTier:uint32", "priority:uint32", "requireEncryption:bool", "avoidLegacy:bool", "avoidRadio:string", "maxHopCost:uint32" },
  [10] = { "place", "id:uint32", "tail:string", "avoidNodes:string", "avoidLinks:string", "duty:bytes" },
  [11] = { "found", "id:uint32", "path:string", "rateBps:uint32", "cores:string", "cost:uint32" },
  [12] = { "routed", "route:string", "body:bytes" },
  [13] = { "pathRequest", "label:uint32", "revision:uint32", "initiator:uint32", "epoch:uint32", "port:uint32", "path:string", "timeoutMs:uint32", "delayUs:uint32", "base:uint32", "rateBps:uint32", "minRateBps:uint32", "packetBytes:uint32", "floorBps:uint32", "maxDelayMs:uint32", "replaces:string", "replacesBps:uint32", "tentative:bool", "splits:bool", "eager:bool", "broken:bool", "maxLossPpm:uint32", "maxTier:uint32", "priority:uint32", "requireEncryption:bool", "avoidLegacy:bool", "avoidRadio:string", "maxAgeMs:uint32", "holdMs:uint32", "copies:uint32", "copyOf:uint32" },
  [14] = { "reservation", "label:uint32", "revision:uint32", "initiator:uint32", "path:string", "delayUs:uint32", "rateBps:uint32", "cause:uint32", "step:uint32", "tookMs:uint32", "tentative:bool", "linkClasses:bytes", "radios:string", "faultLink:string" },
  [15] = { "pathError", "label:uint32", "revision:uint32", "initiator:uint32", "constraint:uint32", "at:uint32", "newest:uint32" },
  [16] = { "release", "label:uint32", "revision:uint32", "initiator:uint32", "backTo:uint32" },
  [17] = { "refresh", "label:uint32" },
  [18] = { "notification", "label:uint32", "revision:uint32", "initiator:uint32", "cause:uint32", "from:uint32", "to:uint32", "broken:bool" },
  [19] = { "unexpected", "label:uint32" },
  [20] = { "greeting", "to:uint32", "challenge:bytes", "response:bytes", "taken:bool" },
  [21] = { "amend", "label:uint32", "revision:uint32", "initiator:uint32", "path:string", "delayUs:uint32", "upstreamUs:uint32" },
  [22] = { "moved", "label:uint32", "motion:string" },
  [23] = { "load", "relay:bool", "loads:string", "headroom:string" },
  [24] = { "status", "label:uint32", "asker:uint32", "rerouting:bool" },
  [25] = { "linkState", "origin:uint32", "seq:uint32", "hops:uint32", "head:uint32", "links:string", "deputy:uint32" },
  [26] = { "mapQuery" },
  [27] = { "gateways", "rows:string" },
  [28] = { "duty", "label:uint32", "revision:uint32", "path:string", "rateBps:uint32", "splits:bool" },
  [29] = { "mend", "id:uint32", "duty:bytes", "avoidNodes:string", "avoidLinks:string" },
  [30] = { "move", "label:uint32", "path:string", "branch:bool" },
  [31] = { "survey", "label:uint32", "revision:uint32", "delayUs:uint32", "lossPermille:uint32", "returning:bool" },
  [32] = { "ping", "id:uint32" },
  [33] = { "pong", "id:uint32" },
  [34] = { "prefixes", "lifetimeMs:uint32", "prefixes:string" },
  [35] = { "prefixQuery" },
  [36] = { "udp", "port:uint32", "session:uint32", "reply:bool", "payload:bytes" },
  [37] = { "drifting", "lifeMs:uint32" },
  [38] = { "stay" },
  [39] = { "uplink", "served:uint32", "gone:bool" },
  [40] = { "report", "run:uint32", "intervalMs:uint32", "transitMs:uint32", "body:bytes", "takesRequests:bool", "last:bool" },
  [41] = { "receipt", "served:uint32", "seq:uint32" },
  [42] = { "request", "id:uint32", "body:bytes" },
  [43] = { "response", "id:uint32", "body:bytes" },
  [44] = { "duplicateId", "heardSeq:uint32" },
  [45] = { "orderStatus", "whole:string", "unfinished:string", "held:string", "cookie:bytes", "echo:bytes" },
  [46] = { "orderParts", "parts:string", "ageMs:uint32" },
  [48] = { "domain", "seq:uint32", "links:string" },
  [49] = { "wave", "covered:string", "rows:string" },
  [50] = { "coreSearch", "id:uint32", "target:uint32", "path:string", "cores:string", "covered:string" },
  [51] = { "piece", "id:uint32", "target:uint32", "path:string", "cores:string", "avoidNodes:string", "avoidLinks:string", "rateBps:uint32", "former:string", "formerBps:uint32" },
  [52] = { "roster", "head:uint32", "path:string", "nodes:string" },
  [53] = { "seek", "id:uint32", "target:uint32", "path:string", "leg:string", "asked:string", "missed:string", "keepers:string", "avoidNodes:string", "avoidLinks:string", "lead:string", "via:string", "isAnswer:bool", "costs:string", "rateBps:uint32", "packetBytes:uint32", "label:uint32" },
  [54] = { "waveQuery", "covered:string" },
  [55] = { "overbooked", "keepPermille:uint32" },
  [56] = { "nodeQuery", "spread:uint32", "name:bytes", "ids:string", "known:string" },
  [57] = { "nodeInfo", "name:bytes", "addresses:string", "silent:string", "epoch:uint32", "order:uint32", "settings:uint32", "spreadMs:uint32", "change:uint32", "changeState:uint32", "problem:bytes", "revoked:bool" },
  [58] = { "speedLoad", "test:uint32", "padding:bytes" },
  [59] = { "speedQuery", "test:uint32", "query:uint32" },
  [60] = { "speedAnswer", "test:uint32", "query:uint32", "loads:uint32", "spanUs:uint32" },
  [61] = { "bulk", "packet:bytes" },
}
local WORDS = {
  cause = { [0] = "other", "opened", "fading", "retries", "separation", "shutdown", "silence", "lostState", "shortcut", "moreRate", "congestion", "makeRoom", "outOfBounds", "alignment" },
  step = { [0] = "other", "samePath", "detour", "cluster", "search", "directed", "map", "corePath", "hierarchy" },
  constraint = { [0] = "other", "link", "bandwidth", "delay", "superseded", "leaving", "tableFull" },
  profile = { [0] = "other", "auto", "aodv", "tdr", "efdcb", "fdcb", "aqa-aodv", "cedar", "acrpn" },
}
-- End of what is generated.

local CAPTURE_FORMAT, RECORD_BYTES = 1, 12
local FIRST_APPLICATION_PORT = 16
-- CBOR's major types.
local UNSIGNED, NEGATIVE, BYTES, TEXT, ARRAY, SIMPLE = 0, 1, 2, 3, 4, 7
local TRUE, NULL = 21, 22
local MAX_DEPTH = 4
-- These byte strings hold messages of their own.
local NESTED = { ["routed.body"] = true, ["mend.duty"] = true, ["place.duty"] = true }
-- These fields say enough about a message to stand beside its name in the list of packets.
local SUMMARIZED = { label = true, path = true, route = true, target = true, cause = true, step = true }

local forehop = Proto("forehop", "Forehop mesh")
local fields = {
  direction = ProtoField.uint8("forehop.direction", "Direction", base.DEC, { [0] = "received", "sent" }),
  from = ProtoField.uint16("forehop.from", "From node"),
  to = ProtoField.uint16("forehop.to", "To node (0 for all)"),
  counter = ProtoField.uint32("forehop.counter", "Frame counter"),
  rssi = ProtoField.int16("forehop.rssi", "Signal, dBm"),
  message = ProtoField.string("forehop.message", "Message"),
}
for _, layout in pairs(MESSAGES) do
  for at = 2, #layout do
    local name, kind = layout[at]:match("(%w+):(%w+)")
    local key = layout[1] .. "." .. name
    layout[at] = { name = name, kind = kind, key = key }
    fields[key] = kind == "uint32" and ProtoField.uint32("forehop." .. key, name, base.DEC, WORDS[name])
      or ProtoField[kind]("forehop." .. key, name)
  end
end
forehop.fields = fields

local unreadable = ProtoExpert.new("forehop.unreadable", "Unknown or malformed message",
  expert.group.UNDECODED, expert.severity.WARN)
forehop.experts = { unreadable }

-- Reads one CBOR item, and raises an error if it is cut short.
local function read_item(tvb, at, depth)
  local head = tvb(at, 1):uint()
  local major, value, after = math.floor(head / 32), head % 32, at + 1
  assert(value <= 26 and depth <= MAX_DEPTH, "not an item of ours")
  if value >= 24 then
    local width = ({ 1, 2, 4 })[value - 23]
    value, after = tvb(after, width):uint(), after + width
  end
  local item = { major = major, value = major == NEGATIVE and -1 - value or value }
  if major == BYTES or major == TEXT then
    item.content = value > 0 and tvb(after, value) or nil
    after = after + value
  elseif major == ARRAY then
    for index = 1, value do item[index], after = read_item(tvb, after, depth + 1) end
  end
  item.range = tvb(at, after - at)
  return item, after
end

local function text_of(item)
  if item.major == TEXT then return item.content and item.content:string(ENC_UTF_8) or "" end
  if item.major == BYTES then return item.content and item.content:bytes():tohex(true) or "" end
  if item.major ~= ARRAY then return tostring(item.value) end
  local parts = {}
  for index, element in ipairs(item) do parts[index] = text_of(element) end
  return table.concat(parts, ",")
end

local function layout_of(item)
  return item.major == ARRAY and item[1] and item[1].major == UNSIGNED and MESSAGES[item[1].value]
end

local function is_ip(range)
  local version, length = math.floor(range(0, 1):uint() / 16), range:len()
  if version == 4 and length >= 20 then return range(2, 2):uint() == length end
  return version == 6 and length >= 40 and range(4, 2):uint() + 40 == length
end

-- A packet does not say its port, so its payload is known by its shape.
local function is_messages(range)
  local tvb, at = range:tvb(), 0
  while at < tvb:len() do
    local is_read, item, after = pcall(read_item, tvb, at, 0)
    if not (is_read and layout_of(item) and item[1].value >= 32) then return false end
    at = after
  end
  return true
end

local dissect_messages

-- Gives the field's value as the list of packets shows it.
local function add_field(tree, field, item)
  local proto_field = fields[field.key]
  if field.kind == "bytes" then
    if item.content then tree:add(proto_field, item.content) end
  elseif field.kind == "bool" then
    tree:add(proto_field, item.range, item.value == TRUE)
  elseif field.kind == "string" then
    tree:add(proto_field, item.range, text_of(item))
  else
    tree:add(proto_field, item.range, item.value)
  end
  return WORDS[field.name] and WORDS[field.name][item.value] or text_of(item)
end

local function dissect_message(item, layout, tree, frame)
  local branch = tree:add(fields.message, item.range, layout[1])
  local summary, place, port = {}, #frame.names + 1, nil
  frame.names[place] = layout[1]
  for at = 2, math.min(#item, #layout) do
    local field, value = layout[at], item[at]
    if not (value.major == SIMPLE and value.value == NULL) then
      local text = add_field(branch, field, value)
      if SUMMARIZED[field.name] then summary[#summary + 1] = field.name .. "=" .. text end
      if field.name == "port" then port = value.value end
      local is_ours = field.name == "payload" and (port or 0) < FIRST_APPLICATION_PORT and layout[1] ~= "udp"
      if value.content and (NESTED[field.key] or is_ours and is_messages(value.content)) then
        dissect_messages(value.content:tvb(), 0, branch, frame)
      elseif value.content and is_ours and is_ip(value.content) then
        frame.ip[#frame.ip + 1] = value.content
      end
    end
  end
  if #summary > 0 then frame.names[place] = layout[1] .. "(" .. table.concat(summary, " ") .. ")" end
end

-- A bulk stands for a numbered and its data, and is shown as those two.
local function dissect_bulk(item, _, tree, frame)
  local bytes = item[2].content
  local function number(range, value) return { major = UNSIGNED, range = range, value = value or range:uint() } end
  local function bits(from, count) return number(bytes(0, 2), bytes(0, 2):bitfield(from, count)) end
  local absent, has_deadline = { major = SIMPLE, value = NULL }, bits(3, 1).value == 1
  local opening = bits(2, 1).value == 1 and number(bytes(0, 1), TRUE) or absent
  local ack_ms = bytes(4, 2):uint() == 0xffff and absent or number(bytes(4, 2))
  local payload_at = has_deadline and 21 or 17
  local payload = { major = BYTES, content = bytes:len() > payload_at and bytes(payload_at) or nil }
  dissect_message({ range = bytes(0, 6), 1, bits(0, 2), number(bytes(2, 2)), bits(4, 12), opening, ack_ms },
    MESSAGES[1], tree, frame)
  dissect_message({ range = bytes(6), 0, number(bytes(6, 4)), number(bytes(10, 4)), number(bytes(14, 1)), payload,
    absent, absent, absent, number(bytes(15, 2)), has_deadline and number(bytes(17, 4)) or absent },
    MESSAGES[0], tree, frame)
end

function dissect_messages(tvb, at, tree, frame)
  while at < tvb:len() do
    local is_read, item, after = pcall(read_item, tvb, at, 0)
    local layout = is_read and layout_of(item)
    if not (layout and pcall(layout[1] == "bulk" and dissect_bulk or dissect_message, item, layout, tree, frame)) then
      tree:add_tvb_expert_info(unreadable, is_read and item.range or tvb(at))
      frame.names[#frame.names + 1] = "unreadable"
    end
    at = is_read and after or tvb:len()
  end
end

function forehop.dissector(tvb, pinfo, root)
  if tvb:len() < RECORD_BYTES or tvb(0, 1):uint() ~= CAPTURE_FORMAT then return 0 end
  local tree, frame = root:add(forehop, tvb()), { names = {}, ip = {} }
  tree:add(fields.direction, tvb(1, 1))
  tree:add(fields.from, tvb(2, 2))
  tree:add(fields.to, tvb(4, 2))
  tree:add(fields.counter, tvb(6, 4))
  if tvb(10, 2):int() ~= 0 then tree:add(fields.rssi, tvb(10, 2)) end
  dissect_messages(tvb, RECORD_BYTES, tree, frame)
  for _, packet in ipairs(frame.ip) do
    pcall(function() Dissector.get("ip"):call(packet:tvb(), pinfo, root) end)
  end
  -- The columns tell of the mesh, whatever the packets inside have written to them.
  local to = tvb(4, 2):uint()
  pinfo.cols.protocol = "Forehop"
  pinfo.cols.src = "node " .. tvb(2, 2):uint()
  pinfo.cols.dst = to == 0 and "all" or "node " .. to
  pinfo.cols.info = table.concat(frame.names, ", ")
  return tvb:len()
end
