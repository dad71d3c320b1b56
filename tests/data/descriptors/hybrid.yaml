tosca_definitions_version: tosca_simple_yaml_1_3
node_types:
  example.Vnf: {derived_from: tosca.nodes.nfv.VNF, properties: {descriptor_id: {type: string, default: hybrid-1}}}
  example.Fast:
    derived_from: tosca.nodes.nfv.Vdu.Compute
    properties:
      vdu_profile: {type: tosca.datatypes.nfv.VduProfile, default: {min_number_of_instances: 2}}
    capabilities:
      virtual_compute:
        properties:
          virtual_memory: {default: {virtual_mem_size: 8 GiB, numa_enabled: true}}
topology_template:
  inputs:
    cores: {type: integer, default: 6}
  substitution_mappings:
    node_type: example.Vnf
    substitution_filter: {properties: [{flavour_id: {equal: mixed}}]}
    requirements: {outside: [data_out, virtual_link]}
  node_templates:
    data:
      type: example.Fast
      capabilities:
        virtual_compute:
          properties:
            virtual_cpu:
              num_virtual_cpu: {get_input: cores}
              virtual_cpu_pinning: {virtual_cpu_pinning_policy: static}
            virtual_memory:
              vdu_mem_requirements: {memoryPageSize: '{"mandatory": "true", "configurationValue": "2 MB"}'}
    control:
      type: tosca.nodes.nfv.Vdu.OsContainerDeployableUnit
      requirements: [{container: main}, {container: sidecar}]
    main:
      type: tosca.nodes.nfv.Vdu.OsContainer
      properties:
        requested_cpu_resources: 250
        cpu_resource_limit: 4000
        requested_memory_resources: 100 MB
        huge_pages_resources: [{hugepage_size: 1 GiB, requested_size: 2 GiB}]
    sidecar:
      type: tosca.nodes.nfv.Vdu.OsContainer
      properties: {cpu_resource_limit: 500}
    data_out: {type: tosca.nodes.nfv.VduCp, requirements: [{virtual_binding: data}]}
    data_sync: {type: tosca.nodes.nfv.VduCp, requirements: [{virtual_binding: data}, {virtual_link: sync}]}
    sync: {type: tosca.nodes.nfv.VnfVirtualLink, properties: {vl_profile: {qos: {latency: 500 us}}}}
  policies:
    - aspects:
        type: tosca.policies.nfv.ScalingAspects
        properties: {aspects: {load: {max_scale_level: 3, step_deltas: [step]}}}
    - steps:
        type: tosca.policies.nfv.VduScalingAspectDeltas
        properties: {aspect: load, deltas: {step: {number_of_instances: 2}}}
        targets: [control]
    - levels:
        type: tosca.policies.nfv.InstantiationLevels
        properties:
          levels: {quiet: {description: idle}, busy: {scale_info: {load: {scale_level: 2}}}}
          default_level: quiet
