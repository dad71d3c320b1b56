# A mobile user plane: any peering site, return traffic, headroom, a spare, and links to buy.
name: mobile
currency: EUR
cost_period: year
limits: {max_utilization: 70%, max_link_utilization: 80%}

sites:
  - name: Paris
    lat: 48.86
    lon: 2.35
    tags: [peering]
    setup_cost: 7500/month
    quota: {power: 20kW}
    hosts: [{name: paris, count: 20, cost: 18000 over 5y, capacity: {cpu: 64, memory: 512}}]
  - name: Marseille
    lat: 43.30
    lon: 5.37
    tags: [peering]
    setup_cost: 6000/month
    quota: {power: 12kW}
    hosts: [{name: marseille, count: 12, cost: 18000 over 5y, capacity: {cpu: 64, memory: 512}}]
  - name: Lyon
    lat: 45.76
    lon: 4.84
    setup_cost: 2500/month
    quota: {power: 4kW}
    hosts: [{name: lyon, count: 4, cost: 18000 over 5y, capacity: {cpu: 64, memory: 512}}]
  - {name: Bordeaux, lat: 44.84, lon: -0.58}
  - {name: Toulouse, lat: 43.60, lon: 1.44}
  - {name: Lille, lat: 50.63, lon: 3.06}

links:  # each has 100G, and can get more in steps of 100G
  - {from: Paris, to: Lille, bandwidth: 100G, module: {bandwidth: 100G, cost: 9000}}
  - {from: Paris, to: Lyon, bandwidth: 100G, module: {bandwidth: 100G, cost: 12000}}
  - {from: Paris, to: Bordeaux, bandwidth: 100G, module: {bandwidth: 100G, cost: 14000}}
  - {from: Lyon, to: Marseille, bandwidth: 100G, module: {bandwidth: 100G, cost: 10000}}
  - {from: Marseille, to: Toulouse, bandwidth: 100G, module: {bandwidth: 100G, cost: 11000}}
  - {from: Toulouse, to: Bordeaux, bandwidth: 100G, module: {bandwidth: 100G, cost: 9000}}

functions:
  - {name: upf, throughput: 60G, delay: 0.1, license_cost: 20000, spare: 1, resources: {cpu: 16, memory: 64, power: 250}}
  - {name: nat, throughput: 80G, delay: 0.05, license_cost: 8000, resources: {cpu: 8, memory: 32, power: 120}}

running:  # paid for already, but for their support
  - {function: upf, site: Paris, instances: 3, cost: 4000}

chains:
  - {name: internet, functions: [nat, upf]}
  - {name: campus, functions: [upf]}

demands:  # the downlink comes from either peering site, and the uplink returns the same way
  - {name: Paris, chain: internet, from: [peering], to: Paris, traffic: 180G, return_traffic: 20G, max_latency: 5}
  - {name: Lille, chain: internet, from: [peering], to: Lille, traffic: 90G, return_traffic: 10G, max_latency: 5}
  - {name: Lyon, chain: internet, from: [peering], to: Lyon, traffic: 70G, return_traffic: 8G, max_latency: 5}
  - {name: Marseille, chain: internet, from: [peering], to: Marseille, traffic: 65G, return_traffic: 7G, max_latency: 3}
  - {name: Bordeaux, chain: internet, from: [peering], to: Bordeaux, traffic: 45G, return_traffic: 5G, max_latency: 5}
  - {name: Toulouse, chain: internet, from: [peering], to: Toulouse, traffic: 50G, return_traffic: 6G, max_latency: 5}
  - {name: Lyon campus, chain: campus, from: Lyon, traffic: 2G, return_traffic: 2G, max_latency: 1}
