# Each kind of rule between deployments, and the keys of hosts and functions that OpenStack and descriptors need.
name: rules
sites:
  - name: dc
    hosts:
      - name: east
        count: 2
        zone: east
        tags: [feed=north]
        capacity: {cpu: 8, memory: 32}
        cost: 10
      - name: west
        count: 2
        zone: west
        tags: [feed=south]
        capacity: {cpu: 8, memory: 32}
        cost: 12
  - name: cloud
    hosts:
      - name: gpu
        hypervisor: gpu.cloud.example
        compute_host: compute-7
        vim: nova
        tags: [HW_CPU_X86_AVX2]
        lists_traits: true
        capacity: {cpu: 16, memory: 64, vgpu: 8}
        devices: {vgpu: [4, 4]}
        min_vm: {cpu: 2}
        max_vm: {cpu: 8}
        vm_step: {cpu: 2}
        round_up: true
        cost: 50

functions:
  - {name: db, resources: {cpu: 2, memory: 8}}
  - {name: web, resources: {cpu: 1, memory: 2}}
  - name: video
    only: [cloud]
    extra_specs: {"trait:HW_CPU_X86_AVX2": required}
    osm:
      nsd_name: video-ns
      members: {"1": coder}
      starts: {coder/worker: 1}
    components:
      - name: coder/worker
        count: 2
        resources: {cpu: 3.5, memory: 4, vgpu: 3}
        extra_specs: {"hw:cpu_policy": shared}

deployments:
  - {name: primary, function: db}
  - {name: standby, function: db}
  - {name: cache, function: web}
  - {name: probe, function: web}
  - {name: queue, function: web, count: 2}
  - {name: front, function: web, count: 3}
  - {name: canary, function: web}
  - {name: video, function: video}

rules:
  - {apart: [primary, standby], scope: zone}
  - {apart: [front], from: [primary]}
  - {near: [cache], to: [primary]}
  - {near: [probe], scope: zone, already: {dc/west: 1}}
  - {together: [queue], scope: feed}
  - {even: [front], scope: feed, max_skew: 2, counting: [canary], already: {north: 1}, emptiest: 0, only: [dc]}
