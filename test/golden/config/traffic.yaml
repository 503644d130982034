# Radio policy, rules that need not reserve, and serial ports.
id: 7
keyFile: /etc/forehop/key
radios:
  - { type: wifi, interface: wlan0, fallback: false, minPriority: low }
  - { type: udp, listen: 7001, peers: ['192.0.2.7:7001'], fallback: true, minPriority: normal }
  - { type: sik, path: /dev/ttyUSB0, fallback: false, minPriority: high }
  - { type: serial, path: /dev/ttyUSB1, fallback: true, minPriority: high }
  - { type: bluetooth, path: hci0, fallback: true, minPriority: high }
  - { type: kiss, path: /dev/ttyUSB2, callsign: N0CALL, fallback: true, minPriority: high }
  - { type: xbee, path: /dev/ttyUSB3, fallback: true, minPriority: high }
  - { type: rnode, path: /dev/ttyUSB4, frequencyHz: 869525000, fallback: true, minPriority: high }
  - { type: module, module: /opt/driver.js, fallback: true, minPriority: high }
ip:
  address: 10.77.0.7/16
  rules:
    - { protocol: udp, port: 14550-14559, priority: high, maxAgeMs: 1000, copies: 2 }
    - { protocol: udp, sourcePort: 5683, priority: low, holdMs: 3600000 }
    - to: 10.77.1.0/24
      dscp: 34
      port: 5600
      requireEncryption: true
      rateKbps: 2000
      minRateKbps: 500
      maxDelayMs: 100
      maxLoss: 0.1
      splits: true
forward:
  - listen: /dev/ttyACM0
    baud: 115200
    node: 1
    port: 14550
    priority: high
    maxAgeMs: 1000
    holdMs: 500
    copies: 2
    requireEncryption: true
expose: [{ port: 5760, to: /dev/ttyAMA1, baud: 57600 }]
