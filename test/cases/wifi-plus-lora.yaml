# A Wi-Fi diamond 1-{2,3}-4 whose nodes also have LoRa. Relay 2 dies for good; run several seeds, as the path may be through 3.
# Compare with the lora line removed.
durationS: 520
nodes:
  - {
      type: listed,
      positions: [{ x: 0, y: 0 }, { x: 180, y: 60 }, { x: 180, y: -60 }, { x: 360, y: 0 }],
    }
radios:
  - { preset: wifi }
  - { preset: lora }
traffic:
  - { type: constant, from: 1, to: 4, packetsPerS: 50, packetBytes: 200, startS: 390, stopS: 500 }
faults:
  - { type: crash, nodes: [2], atS: 400 }
