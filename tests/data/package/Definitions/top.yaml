tosca_definitions_version: tosca_simple_yaml_1_2
imports:
  - etsi_nfv_sol001_vnfd_types.yaml
  - file: flavour.yaml
topology_template:
  node_templates:
    VNF: {type: example.Gateway, properties: {product_name: gateway}}
