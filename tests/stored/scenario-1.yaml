format: 1
name: stored
objective: {cost: 1, latency: 2, distance: 0.5}
classes: {gold: 8ms}
limits: {budget: 1000, max_link_utilization: 0.9}
delay_penalty: 0.001
flavors:
  - {name: small, resources: {cpu: 2, memory: 4GiB}, cost: 3}
sites:
  - {name: edge, tags: [near], capacity: {cpu: 8, memory: 32GiB}, price_factor: 2}
  - name: core
    setup_cost: 20
    internal_bandwidth: 10Gbps
    hosts: [{name: core, count: 3, rack: r1, zone: a, vim: main, cost: 5, capacity: {cpu: 16, memory: 64GiB}}]
links:
  - {from: edge, to: core, latency: 2ms, bandwidth: 10Gbps, queue: md1}
functions:
  - {name: nat, flavor: small, throughput: 1Gbps, service_rate: 100000/s}
  - {name: zip, resources: {cpu: 2}, throughput: 500Mbps, delay: 0.3ms, scale: 0.5, cost: 10}
  - name: db
    components:
      - {name: front, resources: {cpu: 2}, only: [near]}
      - {name: store, count: 2, resources: {cpu: 4, memory: 16GiB}, never: [near]}
    connections: [{between: [front, store], bandwidth: 100Mbps, max_latency: 3ms}]
    rules: [{anti_affinity: [store]}]
chains:
  - name: web
    branches:
      - {share: 0.25, functions: [nat]}
      - {share: 0.75, functions: [{any_order: [nat, zip]}]}
demands:
  - {name: homes, chain: web, from: edge, to: core, traffic: 600Mbps, class: gold, split: true, priority: 1}
deployments:
  - {name: users, function: db}
