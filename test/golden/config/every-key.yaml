# With its two neighbours, this uses every key. The same settings are in every-key.json.
id: 5
name: truck-5
network: convoy
key: 5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e
acceptKeys: [a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1]
profile: auto
radios:
  - type: wifi
    interface: wlan0
    port: 6474
    name: wifi-radio
    role: both
    encrypt: true
    bitrateKbps: 250
    reservableKbps: 100
    sensitivityDbm: -90
  - type: udp
    listen: 127.0.0.1:7001
    peers: [127.0.0.1:7002]
    mtuBytes: 1232
    name: udp-radio
    role: control
    encrypt: true
    bitrateKbps: 250
    reservableKbps: 100
    sensitivityDbm: -90
  - type: serial
    path: /dev/ttyUSB2
    baud: 115200
    rtscts: true
    mtuBytes: 1024
    name: serial-radio
    role: data
    encrypt: true
    bitrateKbps: 250
    reservableKbps: 100
    sensitivityDbm: -90
    antenna:
      rotctld: 127.0.0.1:4533
      neighbor: 6
      headingDeg: 90
      followsCourse: true
      minAzimuthDeg: -90
      maxAzimuthDeg: 270
      elevationDeg: 2
      beamWidthDeg: 20
      deadBandDeg: 2
      slewDegPerS: 6
  - type: bluetooth
    path: /dev/ttyUSB3
    baud: 115200
    rtscts: true
    advertising: legacy
    copies: 2
    txPowerDbm: 4
    mtuBytes: 24
    name: bluetooth-radio
    role: both
    encrypt: true
    bitrateKbps: 250
    reservableKbps: 100
    sensitivityDbm: -90
  - type: kiss
    path: /dev/ttyUSB4
    baud: 115200
    rtscts: true
    callsign: N0CALL-7
    bitrate: 1200
    mtuBytes: 256
    tncPort: 1
    txDelayMs: 300
    persistence: 63
    slotTimeMs: 100
    txTailMs: 50
    fullDuplex: false
    silenceMs: 600000
    name: kiss-radio
    role: control
    encrypt: false
    bitrateKbps: 250
    reservableKbps: 100
    sensitivityDbm: -90
  - type: sik
    path: /dev/ttyUSB5
    baud: 115200
    rtscts: true
    airKbps: 64
    ecc: true
    mtuBytes: 100
    name: sik-radio
    role: data
    encrypt: true
    bitrateKbps: 250
    reservableKbps: 100
    sensitivityDbm: -90
  - type: xbee
    path: /dev/ttyUSB6
    baud: 115200
    rtscts: true
    apiMode: 2
    mtuBytes: 84
    name: xbee-radio
    role: both
    encrypt: true
    bitrateKbps: 250
    reservableKbps: 100
    sensitivityDbm: -90
  - type: rnode
    path: /dev/ttyUSB7
    baud: 115200
    rtscts: true
    frequencyHz: 868100000
    bandwidthHz: 125000
    spreadingFactor: 7
    codingRate: 5
    txPowerDbm: 14
    dutyCyclePercent: 1
    mtuBytes: 200
    name: rnode-radio
    role: control
    encrypt: true
    bitrateKbps: 250
    reservableKbps: 100
    sensitivityDbm: -90
  - type: module
    path: /dev/ttyUSB8
    baud: 115200
    rtscts: true
    module: /opt/modem.js
    options: { channel: 3 }
    name: module-radio
    role: data
    encrypt: true
    bitrateKbps: 250
    reservableKbps: 100
    sensitivityDbm: -90
position: { type: nmea, path: /dev/ttyACM0, baud: 9600 }
ip:
  address: [10.77.0.5/24, fd77::5/64]
  interface: forehop0
  mtuBytes: 1400
  prefixes: [192.168.4.0/24]
  acceptPrefixes: true
  reserve:
    - to: 10.77.0.9/32
      protocol: udp
      port: 5004
      dscp: 46
      rateKbps: 400
      minRateKbps: 100
      maxDelayMs: 150
      maxLoss: 0.05
      splits: true
forward:
  - listen: 127.0.0.1:14550
    node: 9
    port: 14550
    rateKbps: 64
    minRateKbps: 16
    maxDelayMs: 200
    maxLoss: 0.1
    splits: false
expose:
  - { port: 14551, to: 127.0.0.1:14552 }
socket: /run/forehop/forehop.sock
mqtt:
  url: mqtts://broker.example:8883
  protocolVersion: '5'
  username: truck-5
  passwordFile: /etc/forehop/password
  caFile: /etc/forehop/ca.pem
  certFile: /etc/forehop/cert.pem
  keyFile: /etc/forehop/key.pem
  stateIntervalMs: 5000
relay: { enabled: true, intervalMs: 30000, airtimeShare: 0.02 }
requests: true
holdMs: 3000
cluster: { weight: 100, hysteresis: 4, maxAdjacentHeads: 1 }
tuning: { searchFanout: 3, rerouteBy: both, waves: true }
logLevel: info
