"""The keys of descriptors that have no bearing on a plan."""

from nfvplan.formats.parts import key_names

SOL001 = key_names("""
    tosca_definitions_version metadata imports node_types data_types policy_types interface_types
    description inputs outputs interfaces artifacts attributes substitution_mappings sw_image_data boot_data boot_order
    configurable_properties modifiable_attributes monitoring_parameters max_number_of_instances max_bitrate_requirements
    descriptor_id descriptor_version provider product_name software_version vnfm_info flavour_id flavour_description
    properties.name layer_protocols protocol order connectivity_type virtual_link_protocol_data aspects aspect deltas
    scale_info cpu_architecture requirements virtual_storage requested_additional_capabilities
    virtual_block_storage_data properties.levels leaf targets type vnic_type=normal
""")
SOL006 = key_names("""
    id name description product-name provider version designer software-version vnfm-info mgmt-cp ext-cpd sw-image-desc
    alternative-sw-image-desc cloud-init cloud-init-file supplemental-boot-data monitoring-parameter alarm
    lcm-operations-configuration scaling-aspect max-number-of-instances vnfd-id virtual-link-desc int-virtual-link-desc
    virtual-network-interface-requirement constituent-cpd-id mgmt-network short-name vendor logo type vim-network-name
    vnfd-connection-point-ref.vnfd-connection-point-ref vnfd-id-ref type-of-storage
""")
PRICES = key_names("vim_url pil_description pil_jitter")
