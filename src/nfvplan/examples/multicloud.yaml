# The least mean latency over edge and core clouds, under a budget and with service classes.
name: multicloud
objective: latency
packet_size: 500B
limits: {budget: 9}
classes: {gold: 20ms, bronze: 60ms}
sites:
  - {name: core, tags: [core], capacity: {cpu: 200}, setup_cost: 1}
  - {name: coast, tags: [edge], capacity: {cpu: 48}, setup_cost: 1}
  - {name: valley, tags: [edge], capacity: {cpu: 48}, setup_cost: 1}
  - {name: port}
  - {name: farms}
links:
  - {from: core, to: coast, latency: 6ms, bandwidth: 1Gbps, queue: md1}
  - {from: core, to: valley, latency: 4ms, bandwidth: 1Gbps, queue: md1}
  - {from: port, to: coast, latency: 1ms, bandwidth: 10Mbps, queue: md1, oneway: true}
  - {from: farms, to: valley, latency: 2ms, bandwidth: 10Mbps, queue: md1, oneway: true}
functions:
  - {name: nat, resources: {cpu: 1}, cost: 0.1, service_rate: 2000/s, queue: per_instance, only: [edge]}
  - {name: dpi, resources: {cpu: 20}, cost: 0.8, service_rate: 2000/s, queue: per_instance}
  - {name: logic, resources: {cpu: 8}, cost: 0.8, service_rate: 1500/s, queue: per_instance, only: [core]}
chains:
  - name: app
    branches:
      - {share: 0.3, functions: [nat, dpi, logic]}
      - {share: 0.7, functions: [nat, logic]}
demands:
  - {name: port, chain: app, from: port, rate: 1400/s, class: gold}
  - {name: farms, chain: app, from: farms, rate: 900/s, class: bronze}
