tosca_definitions_version: tosca_simple_yaml_1_2
topology_template:
  substitution_mappings: {properties: {flavour_id: pair}}
  node_templates:
    control:
      type: tosca.nodes.nfv.Vdu.Compute
      properties: {vdu_profile: {min_number_of_instances: 1}}
      capabilities:
        virtual_compute:
          properties:
            virtual_cpu: {num_virtual_cpu: 2}
            virtual_memory: {virtual_mem_size: 512 MB}
    worker:
      type: tosca.nodes.nfv.Vdu.Compute
      properties: {vdu_profile: {min_number_of_instances: 0}}
      capabilities:
        virtual_compute:
          properties:
            virtual_cpu: {num_virtual_cpu: 4}
            virtual_memory: {virtual_mem_size: 8 GiB}
            virtual_local_storage: [{size_of_storage: 10 GiB}]
  groups:
    all: {type: tosca.groups.nfv.PlacementGroup, members: [control, worker]}
  policies:
    - levels:
        type: tosca.policies.nfv.InstantiationLevels
        properties: {levels: {small: {}, large: {}}, default_level: small}
    - worker_levels:
        type: tosca.policies.nfv.VduInstantiationLevels
        properties: {levels: {small: {number_of_instances: 1}, large: {number_of_instances: 3}}}
        targets: [worker]
    - affinity:
        type: tosca.policies.nfv.AntiAffinityRule
        properties: {scope: nfvi_node}
        targets: [all]
