# A real 50-site backbone and its traffic matrix, from SNDlib. Services and prices are invented.
name: germany50
delay_penalty: 0.085 # per Mbps and ms of fibre

topology:
  source: sndlib/germany50
  site: {capacity: {cpu: 64, memory: 256GiB}, setup_cost: 250, price_factor: 1.1}
  link: {bandwidth: 100Gbps}
  demands:
    total: 60Gbps
    mix:
      - {chain: video, share: 0.85, max_latency: 9ms}
      - {chain: voice, share: 0.15, max_latency: 5.5ms}

sites: # the large data centres
  - {name: Berlin, capacity: {cpu: 192, memory: 768GiB}, setup_cost: 600, price_factor: 0.9}
  - {name: Frankfurt, capacity: {cpu: 192, memory: 768GiB}, setup_cost: 700, price_factor: 0.85}
  - {name: Hamburg, capacity: {cpu: 128, memory: 512GiB}, setup_cost: 500, price_factor: 0.95}
  - {name: Koeln, capacity: {cpu: 128, memory: 512GiB}, setup_cost: 500, price_factor: 0.95}
  - {name: Muenchen, capacity: {cpu: 192, memory: 768GiB}, setup_cost: 600, price_factor: 0.9}

functions:
  - {name: nat, resources: {cpu: 2, memory: 4GiB}, throughput: 4Gbps, delay: 0.05ms, cost: 60}
  - {name: firewall, resources: {cpu: 4, memory: 8GiB}, throughput: 3Gbps, delay: 0.1ms, scale: 0.95, cost: 140}
  - {name: transcoder, resources: {cpu: 16, memory: 16GiB}, throughput: 2Gbps, delay: 0.8ms, scale: 0.6, cost: 380}
  - {name: ids, resources: {cpu: 8, memory: 32GiB}, throughput: 1Gbps, delay: 0.4ms, cost: 260}

chains:
  - {name: video, functions: [nat, firewall, transcoder, ids]}
  - {name: voice, functions: [nat, firewall]}
