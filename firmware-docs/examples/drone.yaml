# A drone with Wi-Fi for video, a SiK radio for MAVLink, and LTE for when neither has a path.
id: 5
keyFile: /etc/forehop/key
radios:
  - { type: wifi, interface: wlan0 }
  - { type: sik, path: /dev/ttyUSB0, minPriority: high }
  - { type: udp, listen: 7001, peers: ['192.0.2.7:7001'], fallback: true }
ip:
  address: 10.77.0.5/16
  rules:
    # Readings wait up to an hour for a path.
    - { protocol: udp, sourcePort: 5683, priority: low, holdMs: 3600000 }
forward:
  # The flight controller's UART leads to port 14550 of the ground station.
  - {
      listen: /dev/ttyACM0,
      baud: 115200,
      node: 1,
      port: 14550,
      priority: high,
      maxAgeMs: 1000,
      copies: 2,
    }
