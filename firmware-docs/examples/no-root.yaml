# No privileges needed. What is sent to local port 14551 reaches port 14550 of node 3, if that node
# exposes it. This node exposes its own port 14550 in the same way.
id: 2
keyFile: mesh.key
radios:
  - { type: udp, listen: 7001, peers: ['192.0.2.3:7001'] }
forward:
  - { listen: 14551, node: 3, port: 14550, rateKbps: 50 }
expose:
  - { port: 14550 }
