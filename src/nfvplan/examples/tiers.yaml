# The fewest instances in a tree of data centres, where queues make up much of the delay.
name: tiers
sites:
  - {name: north, capacity: unlimited}
  - {name: south, capacity: unlimited}
  - {name: east, capacity: unlimited}
  - {name: metro, capacity: unlimited}
links:
  - {from: north, to: metro, latency: 1.25ms, bandwidth: 1Gbps, queue: mm1}
  - {from: south, to: metro, latency: 1.25ms, bandwidth: 1Gbps, queue: mm1}
  - {from: east, to: metro, latency: 1.25ms, bandwidth: 1Gbps, queue: mm1}
functions:
  - {name: gateway, service_rate: 1000/s, cost: 1}
chains:
  - {name: access, functions: [gateway]}
demands:
  - {name: north, chain: access, from: north, rate: 750/s, request_size: 80kB, max_latency: 3ms}
  - {name: south, chain: access, from: south, rate: 750/s, request_size: 80kB, max_latency: 3ms}
  - {name: east, chain: access, from: east, rate: 750/s, request_size: 80kB, max_latency: 3ms}
