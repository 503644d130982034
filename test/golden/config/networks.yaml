# Probes, LANs, DNS, and a udp radio that lists no peer.
id: 7
keyFile: /etc/forehop/key
radios: [{ type: udp, listen: 7001 }]
ip:
  address: 10.77.0.7/16
  prefixes:
    - 192.168.5.0/24
    - { prefix: 0.0.0.0/0, probe: 192.0.2.1 }
    - { prefix: 172.16.0.0/12, always: true }
  lan: [{ interface: eth0, groups: [239.2.3.1, 'ff02::fb'] }]
  dns: true
