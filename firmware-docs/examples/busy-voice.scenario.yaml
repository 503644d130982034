# For `forehop sim`: a reserved call crosses a grid that best effort would swamp.
# Together the other flows offer more than twice what the channel carries. See `reservedRatio`.
durationS: 60
nodes:
  - { type: grid, count: 12, columns: 4, spacingM: 180 }
radios:
  - { preset: wavelan }
traffic:
  - type: constant
    from: 5
    to: 8
    rateKbps: 32
    packetBytes: 160
    startS: 5
    stopS: 55
    qos: fixed
    maxDelayMs: 150
  - { type: constant, from: 1, to: 4, rateKbps: 1000, packetBytes: 1000, startS: 10, stopS: 55 }
  - { type: constant, from: 12, to: 9, rateKbps: 1000, packetBytes: 1000, startS: 10, stopS: 55 }
  - { type: constant, from: 6, to: 7, rateKbps: 1000, packetBytes: 1000, startS: 10, stopS: 55 }
  - { type: constant, from: 2, to: 10, rateKbps: 1000, packetBytes: 1000, startS: 10, stopS: 55 }
