# One splittable chain: its order, its places and its routes, with functions that scale the traffic.
name: chain
delay_penalty: 0.1
topology:
  source: topozoo/Abilene
  site: {capacity: {cpu: 30}}
  link: {cost: 1}
functions:
  - {name: inspect, resources_per_mbps: {cpu: 1}, cost: 10, cost_per_mbps: 1}
  - {name: compress, resources_per_mbps: {cpu: 2}, scale: 0.5, cost: 10, cost_per_mbps: 1}
  - {name: encrypt, resources_per_mbps: {cpu: 1.5}, scale: 1.2, cost: 10, cost_per_mbps: 1}
chains:
  - {name: backup, functions: [{any_order: [inspect, compress]}, encrypt]}
demands:
  - {name: nightly, chain: backup, from: Seattle, to: Atlanta, traffic: 25Mbps, split: true}
