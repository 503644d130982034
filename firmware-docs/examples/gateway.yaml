# A mast with an uplink. It is the others' default route while the probe answers, and reports to a broker.
id: 1
name: mast
keyFile: /etc/forehop/mesh.key
radios:
  - { type: wifi, interface: wlan0 }
ip:
  address: 10.77.0.1/16
  prefixes: [{ prefix: 0.0.0.0/0, probe: 192.0.2.1 }]
  dns: true
mqtt: { url: 'mqtt://127.0.0.1:1883' }
