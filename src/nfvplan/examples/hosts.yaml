# VMs on hosts: affinity, anti-affinity and the least distance between the VMs of an instance.
name: hosts
objective: distance
sites:
  - name: east
    hosts:
      - {name: e1, rack: r1, count: 2, capacity: {cpu: 16, memory: 64GiB}, vim: east-cloud}
      - {name: e2, rack: r2, count: 2, capacity: {cpu: 24, memory: 96GiB}, vim: east-cloud, tags: [ssd]}
  - name: west
    hosts:
      - {name: w1, rack: r1, count: 3, capacity: {cpu: 16, memory: 64GiB}, vim: west-cloud, tags: [ssd]}
links:
  - {from: east, to: west, latency: 5ms}
functions:
  - name: hss
    components:
      - {name: front, resources: {cpu: 4, memory: 8GiB}}
      - {name: db, resources: {cpu: 8, memory: 32GiB}, only: [ssd]}
      - {name: replica, resources: {cpu: 8, memory: 32GiB}, only: [ssd]}
    connections:
      - {between: [front, db], weight: 3}
      - {between: [db, replica], max_latency: 2ms}
    rules:
      - {anti_affinity: [db, replica]}
    spread: site
  - name: gateway
    components:
      - {name: control, resources: {cpu: 2, memory: 4GiB}}
      - {name: data, resources: {cpu: 8, memory: 8GiB}}
    rules:
      - {affinity: all, scope: rack}
deployments:
  - {name: hss, function: hss, count: 2}
  - {name: gateway, function: gateway, count: 5}
