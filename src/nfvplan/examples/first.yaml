# Start here: one firewall service, and a choice between a near site and a cheap one.
name: first
sites:
  - {name: town, capacity: {cpu: 8}, price_factor: 2}
  - {name: city, capacity: {cpu: 64}, setup_cost: 50}
links:
  - {from: town, to: city, latency: 4ms, bandwidth: 10Gbps}
functions:
  - {name: firewall, resources: {cpu: 4}, throughput: 1Gbps, delay: 0.2ms, cost: 100}
chains:
  - {name: secure, functions: [firewall]}
demands:
  - {name: robots, chain: secure, from: town, traffic: 300Mbps, max_latency: 1ms}
  - {name: offices, chain: secure, from: town, to: city, traffic: 600Mbps}
  - {name: homes, chain: secure, from: town, to: city, traffic: 1.8Gbps, max_latency: 10ms}
