nfv:
  vnfd:
    - id: router
      virtual-compute-desc:
        - id: fast
          virtual-cpu: {num-virtual-cpu: 4, pinning: {policy: static, thread-policy: PREFER}}
          virtual-memory:
            size: 4
            mempage-size: LARGE
            numa-node-policy:
              mem-policy: STRICT
              node:
                - {id: 0, vcpu: [{id: 0}], memory-mb: 1024}
                - {id: 1, vcpu: [{id: 1}, {id: 2}, {id: 3}], memory-mb: 3072}
      vdu: [{id: vm, virtual-compute-desc: fast}]
      df:
        - id: plain
          vdu-profile: [{id: vm}]
          default-instantiation-level: small
          instantiation-level:
            - {id: small, vdu-level: [{vdu-id: vm, number-of-instances: 1}]}
            - {id: large, vdu-level: [{vdu-id: vm, number-of-instances: 2}]}
  nsd:
    - id: region
      virtual-link-desc: [{id: backbone, df: [{id: near, qos: {latency: 5}}]}]
      df:
        - id: plain
          virtual-link-profile:
            - {id: wan, virtual-link-desc-id: backbone, flavour-id: near, min-bitrate-requirements: {root: 100}}
          vnf-profile:
            - {id: hub, vnfd-id: router, virtual-link-connectivity: [{virtual-link-profile-id: wan}]}
          ns-profile:
            - id: edge
              nsd-id: pair
              affinity-or-anti-affinity-group-id: [{id: apart}]
              virtual-link-connectivity:
                - virtual-link-profile-id: wan
                  constituent-cpd-id: [{constituent-base-element-id: edge, constituent-cpd-id: uplink}]
          affinity-or-anti-affinity-group: [{id: apart, affinity-type: anti-affinity, affinity-scope: nfvi-pop}]
          default-instantiation-level: small
          ns-instantiation-level:
            - {id: small, ns-to-level-mapping: [{ns-profile-id: edge, number-of-instances: 1}]}
            - id: large
              ns-to-level-mapping: [{ns-profile-id: edge, number-of-instances: 2}]
              virtual-link-to-level-mapping: [{virtual-link-profile-id: wan, root: 600}]
    - id: pair
      sapd: [{id: uplink, vnf: {vnf-profile-id: outer}}]
      df:
        - id: plain
          vnf-profile:
            - {id: outer, vnfd-id: router, instantiation-level: large}
            - {id: inner, vnfd-id: router}
