# A list of one may be written as its item, and a local address as its port.
id: 6
keyFile: /etc/forehop/key
radios: { type: udp, listen: 7001, peers: '192.0.2.7:7001' }
position: { type: gpsd, address: 127.0.0.1:2947 }
ip: { address: 10.77.0.6/24 }
mqtt: { url: 'mqtt://127.0.0.1:1883', username: mast-6, passwordEnv: MQTT_PASSWORD }
