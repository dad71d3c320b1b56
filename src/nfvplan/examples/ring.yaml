# A ring of four sites and an island, planned to survive any site, any link, and the loss of one duct.
name: ring
survive: {failures: [site, compute, link, risk], latency_factor: 2.5}
risks:
  - {name: harbour duct, parts: ["link=north,east", "link=north,island"]}

sites:
  - {name: north, capacity: {cpu: 32}, setup_cost: 100}
  - {name: east, capacity: {cpu: 32}, setup_cost: 60}
  - {name: south, capacity: {cpu: 32}, setup_cost: 60}
  - {name: west, capacity: {cpu: 32}, setup_cost: 80}
  - {name: island}

links:
  - {from: north, to: east, latency: 1}
  - {from: east, to: south, latency: 1}
  - {from: south, to: west, latency: 1}
  - {from: west, to: north, latency: 1}
  - {from: north, to: island, latency: 0.5}

functions:
  - {name: firewall, resources: {cpu: 4}, throughput: 1Gbps, cost: 100}

chains:
  - {name: secure, functions: [firewall]}

demands:
  - {name: homes, chain: secure, from: east, to: west, traffic: 1Gbps, max_latency: 3}
  - {name: offices, chain: secure, from: south, to: north, traffic: 1Gbps, max_latency: 3}
  - {name: shops, chain: secure, from: west, to: south, traffic: 800Mbps, max_latency: 3}
  - {name: ferry, chain: secure, from: island, to: east, traffic: 200Mbps, max_latency: 3}
