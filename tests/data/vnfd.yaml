vnfd:
  id: cache
  virtual-compute-desc:
    - {id: small, virtual-cpu: {num-virtual-cpu: '2'}, virtual-memory: {size: '4.0'}}
  virtual-storage-desc:
    - {id: root, size-of-storage: '10'}
  vdu:
    - {id: active, virtual-compute-desc: small, virtual-storage-desc: [root]}
    - {id: standby, virtual-compute-desc: small, virtual-storage-desc: [root]}
  df:
    - id: default
      affinity-or-anti-affinity-group: [{id: apart, type: anti-affinity, scope: nfvi-node}]
      vdu-profile:
        - {id: active, affinity-or-anti-affinity-group: [{id: apart}]}
        - {id: standby, affinity-or-anti-affinity-group: [{id: apart}]}
