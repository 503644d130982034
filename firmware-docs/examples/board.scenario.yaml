# A board on three USB serial cables is the only relay between two simulated nodes.
#   forehop sim board.scenario.yaml        shows what to expect, in virtual time
#   forehop testbed board.scenario.yaml    runs it with the board
durationS: 60
nodes:
  - { type: line, count: 3, spacingM: 700 }
radios:
  - { device: serial, pairs: [[1, 2], [2, 3]] }
traffic:
  - { type: constant, from: 1, to: 3, rateKbps: 16, packetBytes: 200, startS: 5, stopS: 55 }
faults:
  - { type: loss, chance: 0.05, atS: 20, forS: 20 }
expect:
  minDeliveryRatio: 0.99
  maxMedianDelayMs: 300
  pathsThrough: [2]
testbed:
  waitS: 300
  nodes:
    - id: 2
      ports:
        - { device: serial-1, type: serial, path: /dev/ttyUSB0, boardPath: /dev/ttyAMA0 }
        - { device: serial-3, type: serial, path: /dev/ttyUSB1, boardPath: /dev/ttyAMA1 }
        - { device: gnss, type: serial, path: /dev/ttyUSB2, boardPath: /dev/ttyAMA2 }
