# Thirty LoRa nodes in range of each other. Each sends 24 bytes to node 1 every 2 minutes: about 3% of the channel.
durationS: 1800
nodes:
  - { type: random, count: 30, widthM: 1500, heightM: 1500 }
radios:
  - { preset: lora }
traffic:
  - {
      type: constant,
      from: 2,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 120.0,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 3,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 124.1,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 4,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 128.3,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 5,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 132.4,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 6,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 136.6,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 7,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 140.7,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 8,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 144.8,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 9,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 149.0,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 10,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 153.1,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 11,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 157.2,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 12,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 161.4,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 13,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 165.5,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 14,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 169.7,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 15,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 173.8,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 16,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 177.9,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 17,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 182.1,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 18,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 186.2,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 19,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 190.3,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 20,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 194.5,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 21,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 198.6,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 22,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 202.8,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 23,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 206.9,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 24,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 211.0,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 25,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 215.2,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 26,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 219.3,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 27,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 223.4,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 28,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 227.6,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 29,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 231.7,
      stopS: 1600,
    }
  - {
      type: constant,
      from: 30,
      to: 1,
      packetsPerS: 0.00833,
      packetBytes: 24,
      startS: 235.9,
      stopS: 1600,
    }
