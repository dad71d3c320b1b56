# Central offices that take VMs as they come, each with its own servers and a bandwidth quota.
name: offices
sites:
  - name: centre
    setup_cost: 40
    quota: {bandwidth: 80Gbps}
    hosts: [{name: centre, count: 8, capacity: {cpu: 32, memory: 96GiB}, cost: 3}]
  - name: harbour
    setup_cost: 25
    quota: {bandwidth: 40Gbps}
    hosts: [{name: harbour, count: 6, capacity: {cpu: 24, memory: 128GiB}, cost: 3}]
  - name: airport
    setup_cost: 20
    quota: {bandwidth: 40Gbps}
    hosts: [{name: airport, count: 6, capacity: {cpu: 16, memory: 32GiB}, cost: 2}]
  - name: hills
    setup_cost: 10
    quota: {bandwidth: 20Gbps}
    hosts: [{name: hills, count: 4, capacity: {cpu: 8, memory: 32GiB}, cost: 1}]
links:
  - {from: centre, to: harbour, latency: 0.2ms}
  - {from: centre, to: airport, latency: 0.4ms}
  - {from: airport, to: hills, latency: 0.7ms}
functions:
  - {name: router, resources: {cpu: 2, memory: 4GiB, bandwidth: 1Gbps}}
  - {name: cache, resources: {cpu: 2, memory: 24GiB, bandwidth: 2Gbps}}
  - {name: dpi, resources: {cpu: 8, memory: 8GiB, bandwidth: 1Gbps}}
deployments:
  - {name: routers, function: router, count: 20}
  - {name: caches, function: cache, count: 12}
  - {name: dpis, function: dpi, count: 10}
