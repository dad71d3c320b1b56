# By case: its files. tests/test_descriptors_cases.py has the right results.
osm-export-names-and-level:
  nsd.yaml: |
    nsd:
      nsd:
        - id: core_nsd
          name: core
          vnfd-id: [gw]
          df: [{id: std, vnf-profile: [{id: gateway, vnfd-id: gw}]}]
  sites.yaml: |
    sites: [{name: edge, capacity: {cpu: 2, memory: 4}}]
  vnfd.yaml: |
    vnfd:
      id: gw
      virtual-compute-desc: [{id: s, virtual-cpu: {num-virtual-cpu: 2}, virtual-memory: {size: 4}}]
      vdu: [{id: worker, virtual-compute-desc: s}]
      df:
        - id: std
          vdu-profile: [{id: worker, min-number-of-instances: 1, max-number-of-instances: 4}]
          default-instantiation-level: small
          instantiation-level:
            - {id: large, vdu-level: [{vdu-id: worker, number-of-instances: 4}]}
            - {id: small, vdu-level: [{vdu-id: worker, number-of-instances: 1}]}
osm-tar-gz:
  gateway/gateway_vnfd.yaml: |
    vnfd:
      id: gateway
      virtual-compute-desc:
        - {id: small, virtual-cpu: {num-virtual-cpu: 2}, virtual-memory: {size: 4}}
      vdu:
        - {id: worker, virtual-compute-desc: small}
      df:
        - id: default
          vdu-profile: [{id: worker, min-number-of-instances: 1}]
sol001-anti-affinity-between-vdus:
  sites.yaml: |
    sites: [{name: dc, hosts: [{name: h, count: 2, capacity: {cpu: 64, memory: 256}}]}]
  vnfd.yaml: |
    tosca_definitions_version: tosca_simple_yaml_1_2
    topology_template:
      node_templates:
        worker:
          type: tosca.nodes.nfv.Vdu.Compute
          properties: {vdu_profile: {min_number_of_instances: 3, max_number_of_instances: 3}}
          capabilities: &size
            virtual_compute: {properties: {virtual_cpu: {num_virtual_cpu: 1}, virtual_memory: {virtual_mem_size: 1 GiB}}}
        monitor:
          type: tosca.nodes.nfv.Vdu.Compute
          properties: {vdu_profile: {min_number_of_instances: 1, max_number_of_instances: 1}}
          capabilities: *size
      policies:
        - apart: {type: tosca.policies.nfv.AntiAffinityRule, targets: [worker, monitor], properties: {scope: nfvi_node}}
sol001-container-vdu:
  sites.yaml: |
    sites: [{name: dc, hosts: [{name: only-host, capacity: {cpu: 64, memory: 256, disk: 500}}]}]
  vnfd.yaml: |
    tosca_definitions_version: tosca_simple_yaml_1_2
    topology_template:
      node_templates:
        control:
          type: tosca.nodes.nfv.Vdu.Compute
          properties: {name: control, vdu_profile: {min_number_of_instances: 1, max_number_of_instances: 1}}
          capabilities:
            virtual_compute:
              properties:
                virtual_cpu: {num_virtual_cpu: 2}
                virtual_memory: {virtual_mem_size: 4 GiB}
        data:
          type: tosca.nodes.nfv.Vdu.OsContainerDeployableUnit
          properties: {name: data, vdu_profile: {min_number_of_instances: 4, max_number_of_instances: 4}}
          requirements: [{container: data_container}]
        data_container:
          type: tosca.nodes.nfv.Vdu.OsContainer
          properties: {name: data, requested_cpu_resources: 8000, requested_memory_resources: 16 GiB}
sol001-derived-type:
  sites.yaml: |
    sites: [{name: dc, hosts: [{name: only-host, capacity: {cpu: 64, memory: 256, disk: 500}}]}]
  vnfd.yaml: |
    tosca_definitions_version: tosca_simple_yaml_1_2
    node_types:
      tosca.nodes.nfv.Vdu.Compute.Dpdk: {derived_from: tosca.nodes.nfv.Vdu.Compute}
    topology_template:
      node_templates:
        control:
          type: tosca.nodes.nfv.Vdu.Compute
          properties: {name: control, vdu_profile: {min_number_of_instances: 1, max_number_of_instances: 1}}
          capabilities:
            virtual_compute:
              properties:
                virtual_cpu: {num_virtual_cpu: 2}
                virtual_memory: {virtual_mem_size: 4 GiB}
        data:
          type: tosca.nodes.nfv.Vdu.Compute.Dpdk
          properties: {name: data, vdu_profile: {min_number_of_instances: 1, max_number_of_instances: 1}}
          capabilities:
            virtual_compute:
              properties:
                virtual_cpu: {num_virtual_cpu: 16}
                virtual_memory: {virtual_mem_size: 4 GiB}
sol001-lan-bitrate-per-pair:
  sites.yaml: |
    sites:
      - {name: lyon, capacity: {cpu: 4, memory: 16}}
      - {name: tokyo, capacity: {cpu: 4, memory: 16}}
    links: [{from: lyon, to: tokyo, latency: 120ms, bandwidth: 100Mbps}]
  vnfd.yaml: |
    tosca_definitions_version: tosca_simple_yaml_1_2
    topology_template:
      node_templates:
        front:
          type: tosca.nodes.nfv.Vdu.Compute
          properties: {name: front, vdu_profile: {min_number_of_instances: 2, max_number_of_instances: 2}}
          capabilities:
            virtual_compute:
              properties:
                virtual_cpu: {num_virtual_cpu: 2}
                virtual_memory: {virtual_mem_size: 4 GiB}
        back:
          type: tosca.nodes.nfv.Vdu.Compute
          properties: {name: back, vdu_profile: {min_number_of_instances: 2, max_number_of_instances: 2}}
          capabilities:
            virtual_compute:
              properties:
                virtual_cpu: {num_virtual_cpu: 2}
                virtual_memory: {virtual_mem_size: 4 GiB}
        front_port: {type: tosca.nodes.nfv.VduCp, requirements: [{virtual_binding: front}, {virtual_link: fabric}]}
        back_port: {type: tosca.nodes.nfv.VduCp, requirements: [{virtual_binding: back}, {virtual_link: fabric}]}
        fabric:
          type: tosca.nodes.nfv.VnfVirtualLink
          properties:
            connectivity_type: {layer_protocols: [ipv4], flow_pattern: mesh}
            vl_profile: {min_bitrate_requirements: {root: 80000000}, max_bitrate_requirements: {root: 80000000}}
sol001-link-latency:
  sites.yaml: |
    sites:
      - {name: lyon, capacity: {cpu: 4, memory: 16}}
      - {name: tokyo, capacity: {cpu: 4, memory: 16}}
    links: [{from: lyon, to: tokyo, latency: 120ms, bandwidth: 100Mbps}]
  vnfd.yaml: |
    tosca_definitions_version: tosca_simple_yaml_1_2
    topology_template:
      node_templates:
        front:
          type: tosca.nodes.nfv.Vdu.Compute
          properties: {name: front, vdu_profile: {min_number_of_instances: 1, max_number_of_instances: 1}}
          capabilities:
            virtual_compute:
              properties:
                virtual_cpu: {num_virtual_cpu: 4}
                virtual_memory: {virtual_mem_size: 4 GiB}
        back:
          type: tosca.nodes.nfv.Vdu.Compute
          properties: {name: back, vdu_profile: {min_number_of_instances: 1, max_number_of_instances: 1}}
          capabilities:
            virtual_compute:
              properties:
                virtual_cpu: {num_virtual_cpu: 4}
                virtual_memory: {virtual_mem_size: 4 GiB}
        front_port: {type: tosca.nodes.nfv.VduCp, requirements: [{virtual_binding: front}, {virtual_link: fabric}]}
        back_port: {type: tosca.nodes.nfv.VduCp, requirements: [{virtual_binding: back}, {virtual_link: fabric}]}
        fabric:
          type: tosca.nodes.nfv.VnfVirtualLink
          properties:
            vl_profile:
              min_bitrate_requirements: {root: 1000000}
              max_bitrate_requirements: {root: 1000000}
              qos: {latency: 2 ms, packet_delay_variation: 1 ms}
sol001-nsd:
  fw.yaml: |
    tosca_definitions_version: tosca_simple_yaml_1_3
    node_types: {example.fw: {derived_from: tosca.nodes.nfv.VNF}}
    topology_template:
      substitution_mappings: {node_type: example.fw}
      node_templates:
        fw_vm:
          type: tosca.nodes.nfv.Vdu.Compute
          properties: {name: fw, description: VM, vdu_profile: {min_number_of_instances: 1, max_number_of_instances: 1}}
          capabilities: {virtual_compute: {properties: {virtual_cpu: {num_virtual_cpu: 2}, virtual_memory: {virtual_mem_size: 4 GiB}}}}
  ids.yaml: |
    tosca_definitions_version: tosca_simple_yaml_1_3
    node_types: {example.ids: {derived_from: tosca.nodes.nfv.VNF}}
    topology_template:
      substitution_mappings: {node_type: example.ids}
      node_templates:
        ids_vm:
          type: tosca.nodes.nfv.Vdu.Compute
          properties: {name: ids, description: VM, vdu_profile: {min_number_of_instances: 1, max_number_of_instances: 1}}
          capabilities: {virtual_compute: {properties: {virtual_cpu: {num_virtual_cpu: 2}, virtual_memory: {virtual_mem_size: 4 GiB}}}}
  service.yaml: |
    tosca_definitions_version: tosca_simple_yaml_1_3
    imports: [fw.yaml, ids.yaml]
    topology_template:
      node_templates:
        fw: {type: example.fw}
        ids: {type: example.ids}
        lan: {type: tosca.nodes.nfv.NsVirtualLink}
sol001-sriov-port:
  sites.yaml: |
    sites: [{name: dc, hosts: [{name: only-host, capacity: {cpu: 64, memory: 256, disk: 500}}]}]
  vnfd.yaml: |
    tosca_definitions_version: tosca_simple_yaml_1_2
    topology_template:
      node_templates:
        data:
          type: tosca.nodes.nfv.Vdu.Compute
          properties: {name: data, vdu_profile: {min_number_of_instances: 1, max_number_of_instances: 1}}
          capabilities:
            virtual_compute:
              properties:
                virtual_cpu: {num_virtual_cpu: 2}
                virtual_memory: {virtual_mem_size: 4 GiB}
        data_port: {type: tosca.nodes.nfv.VduCp, properties: {vnic_type: direct-physical}, requirements: [{virtual_binding: data}]}
sol006-hugepages-export:
  sites.yaml: |
    sites: [{name: dc, hosts: [{name: h, capacity: {pcpu: 16, memory: 64}}]}]
  vnfd.yaml: |
    vnfd:
      id: dpdk
      virtual-compute-desc:
        - id: s
          virtual-cpu: {num-virtual-cpu: 4, pinning: {policy: static, thread-policy: ISOLATE}}
          virtual-memory: {size: 8, mempage-size: SIZE_1GB, numa-enabled: true, numa-node-policy: {node-cnt: 1}}
      vdu: [{id: vm, virtual-compute-desc: s}]
sol006-kdu-and-nested-ns:
  nsd.yaml: |
    nsd:
      nsd:
        - id: outer
          vnfd-id: [gw]
          nested-nsd-id: [inner]
          df:
            - id: std
              vnf-profile: [{id: g, vnfd-id: gw}]
              ns-profile: [{id: i, nsd-id: inner, ns-df-id: std, instantiation-level-id: one}]
  sites.yaml: |
    sites: [{name: dc, hosts: [{name: only-host, capacity: {cpu: 64, memory: 256, disk: 500}}]}]
  vnfd.yaml: |
    vnfd:
      id: gw
      virtual-compute-desc: [{id: s, virtual-cpu: {num-virtual-cpu: 2}, virtual-memory: {size: 4}}]
      vdu: [{id: mgmt, virtual-compute-desc: s}]
      kdu: [{name: core, helm-chart: core-chart}]
sol006-kdu-only:
  vnfd.yaml: |
    vnfd:
      id: core
      df: [{id: default}]
      kdu: [{name: control-plane, helm-chart: example/core}]
sol006-link-bitrate:
  sites.yaml: |
    sites:
      - {name: lyon, capacity: {cpu: 4, memory: 16}}
      - {name: tokyo, capacity: {cpu: 4, memory: 16}}
    links: [{from: lyon, to: tokyo, latency: 120ms, bandwidth: 100Mbps}]
  vnfd.yaml: |
    vnfd:
      id: gw
      virtual-compute-desc: [{id: s, virtual-cpu: {num-virtual-cpu: 4}, virtual-memory: {size: 4}}]
      int-virtual-link-desc: [{id: fabric, flavour: [{id: fast, qos: {latency: 1, packet-delay-variation: 1}}]}]
      vdu:
        - {id: front, virtual-compute-desc: s, int-cpd: [{id: p, int-virtual-link-desc: fabric}]}
        - {id: back, virtual-compute-desc: s, int-cpd: [{id: p, int-virtual-link-desc: fabric}]}
      df:
        - id: std
          vdu-profile: [{id: front}, {id: back}]
          virtual-link-profile:
            - {id: fabric, flavour: fast, min-bit-rate-requirements: {root: 1000000000}, max-bit-rate-requirements: {root: 1000000000}}
sol006-local-anti-affinity:
  sites.yaml: |
    sites: [{name: dc, hosts: [{name: only-host, capacity: {cpu: 64, memory: 256, disk: 500}}]}]
  vnfd.yaml: |
    vnfd:
      id: db
      virtual-compute-desc: [{id: s, virtual-cpu: {num-virtual-cpu: 2}, virtual-memory: {size: 4}}]
      vdu: [{id: replica, virtual-compute-desc: s}]
      df:
        - id: ha
          vdu-profile:
            - id: replica
              min-number-of-instances: 3
              max-number-of-instances: 3
              local-affinity-or-anti-affinity-rule: [{affinity-type: anti-affinity, affinity-scope: nfvi-node}]
sol006-nsd-counts-and-levels:
  nsd.yaml: |
    nsd:
      nsd:
        - id: core
          vnfd-id: [gw]
          df:
            - id: std
              vnf-profile:
                - {id: gateways, vnfd-id: gw, flavour-id: std, instantiation-level: large,
                   min-number-of-instances: 3, max-number-of-instances: 3}
              ns-instantiation-level:
                - {id: only, vnf-to-level-mapping: [{vnf-profile-id: gateways, number-of-instances: 3}]}
  sites.yaml: |
    sites: [{name: dc, hosts: [{name: only-host, capacity: {cpu: 64, memory: 256, disk: 500}}]}]
  vnfd.yaml: |
    vnfd:
      id: gw
      virtual-compute-desc: [{id: s, virtual-cpu: {num-virtual-cpu: 2}, virtual-memory: {size: 4}}]
      vdu: [{id: worker, virtual-compute-desc: s}]
      df:
        - id: std
          vdu-profile: [{id: worker, min-number-of-instances: 1, max-number-of-instances: 4}]
          default-instantiation-level: small
          instantiation-level:
            - {id: small, vdu-level: [{vdu-id: worker, number-of-instances: 1}]}
            - {id: large, vdu-level: [{vdu-id: worker, number-of-instances: 4}]}
sol006-nsd-latency:
  nsd.yaml: |
    nsd:
      nsd:
        - id: ran
          vnfd-id: [unit]
          virtual-link-desc: [{id: midhaul, df: [{id: fast, qos: {latency: 2, packet-delay-variation: 1}}]}]
          df:
            - id: std
              virtual-link-profile:
                - {id: midhaul, virtual-link-desc-id: midhaul, flavour-id: fast, min-bitrate-requirements: {root: 1000000000}}
              vnf-profile:
                - {id: du, vnfd-id: unit, virtual-link-connectivity: [{virtual-link-profile-id: midhaul}]}
                - {id: cu, vnfd-id: unit, virtual-link-connectivity: [{virtual-link-profile-id: midhaul}]}
  sites.yaml: |
    sites:
      - {name: lyon, capacity: {cpu: 4, memory: 16}}
      - {name: tokyo, capacity: {cpu: 4, memory: 16}}
    links: [{from: lyon, to: tokyo, latency: 120ms, bandwidth: 100Mbps}]
  vnfd.yaml: |
    vnfd:
      id: unit
      virtual-compute-desc: [{id: s, virtual-cpu: {num-virtual-cpu: 4}, virtual-memory: {size: 4}}]
      vdu: [{id: vm, virtual-compute-desc: s}]
sol006-standard-root:
  vnfd.json: |
    {"etsi-nfv-descriptors:nfv": {"vnfd": [{"id": "gw",
      "virtual-compute-desc": [{"id": "s", "virtual-cpu": {"num-virtual-cpu": 2}, "virtual-memory": {"size": "4.0"}}],
      "vdu": [{"id": "vm", "virtual-compute-desc": "s"}]}]}}
sol006-vdu-without-profile:
  sites.yaml: |
    sites: [{name: dc, hosts: [{name: only-host, capacity: {cpu: 64, memory: 256, disk: 500}}]}]
  vnfd.yaml: |
    vnfd:
      id: gw
      virtual-compute-desc: [{id: s, virtual-cpu: {num-virtual-cpu: 2}, virtual-memory: {size: 4}}]
      vdu:
        - {id: mgmt, virtual-compute-desc: s}
        - {id: worker, virtual-compute-desc: s}
      df:
        - id: std
          vdu-profile: [{id: worker, min-number-of-instances: 1, max-number-of-instances: 4}]
nova-disk-rounding:
  sites.yaml: |
    sites: [{name: dc, hosts: [{name: host1, capacity: {cpu: 8, memory: 16, disk: 28}}]}]
  vnfd.yaml: |
    tosca_definitions_version: tosca_simple_yaml_1_2
    topology_template:
      node_templates:
        vm:
          type: tosca.nodes.nfv.Vdu.Compute
          properties: {name: vm, vdu_profile: {min_number_of_instances: 3, max_number_of_instances: 3}}
          capabilities:
            virtual_compute:
              properties:
                virtual_cpu: {num_virtual_cpu: 1}
                virtual_memory: {virtual_mem_size: 1 GB}
                virtual_local_storage: [{size_of_storage: 10 GB}]
