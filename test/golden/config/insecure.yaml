id: 7
insecure: true
radios:
  - { type: wifi, interface: wlan0 }
position: { type: fixed, latitudeDeg: 46.5, longitudeDeg: -7.25 }
