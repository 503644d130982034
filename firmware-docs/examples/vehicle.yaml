# Wi-Fi for signalling, a serial transceiver for data, and a reservation for voice.
id: 5
name: truck-5
keyFile: /etc/forehop/mesh.key
radios:
  - { type: wifi, interface: wlan0, role: control }
  - { type: serial, path: /dev/ttyUSB0, baud: 921600, role: data }
ip:
  address: [10.77.0.5/16, 'fd77::5/64']
  reserve:
    - { protocol: udp, port: 5004, rateKbps: 100, maxDelayMs: 150 }
