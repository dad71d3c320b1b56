"""The keys and types of descriptors that have no bearing on a plan.

They name and describe, configure software and addresses, or concern what happens after the start: scaling, healing and
monitoring. A maximum of instances or of a bit rate only caps later scaling.
"""

from nfvplan.formats.parts import key_names

# Types, inputs and imports are resolved before a node is read, so what they supply is accounted for in the node.
SOL001 = key_names("""
    tosca_definitions_version metadata imports repositories dsl_definitions description inputs outputs
    node_types data_types policy_types interface_types artifact_types capability_types relationship_types group_types
    substitution_mappings interfaces artifacts attributes workflows type targets capability relationship
    requirements.external_virtual_link requirements.target requirements.dependency
    descriptor_id descriptor_version invariant_id ext_invariant_id designer provider product_name software_version
    product_info_name product_info_description properties.name properties.id properties.vendor properties.version
    vnfm_info flavour_id flavour_description localization_languages default_localization_language
    boot_data boot_order configurable_properties modifiable_attributes lcm_operations_configuration
    monitoring_parameters test_access max_number_of_instances max_bitrate_requirements
    layer_protocols protocol order role trunk_mode vip_function virtual_link_protocol_data additionalServiceData
    flow_pattern=mesh flow_pattern=line bitrate_requirement=0 is_num_of_instances_cluster_based=false rdma_enabled=false
""")
SOL001_PORTS = key_names("VduCp VnfExtCp VipCp VirtualCp VduSubCp Sap")
# The VDU that has a volume tells of it.
SOL001_IDLE_TYPES = key_names("""
    Vdu.VirtualBlockStorage Vdu.VirtualObjectStorage Vdu.VirtualFileStorage
    SecurityGroupRule NsSecurityGroupRule SupportedVnfInterface VnfIndicator VnfPackageChange VnfMonitoring NsMonitoring
    ScalingAspects NsScalingAspects NsAutoScale VirtualLinkToLevelMapping
""")
SOL001_TYPES = (
    SOL001_PORTS
    | SOL001_IDLE_TYPES
    | key_names("""
        VNF NS Vdu.Compute Vdu.OsContainerDeployableUnit Vdu.OsContainer Mciop VnfVirtualLink NsVirtualLink
        AffinityRule AntiAffinityRule NsAffinityRule NsAntiAffinityRule
        InstantiationLevels VduInstantiationLevels VduInitialDelta VduScalingAspectDeltas
        VirtualLinkInstantiationLevels VirtualLinkBitrateInitialDelta VirtualLinkBitrateScalingAspectDeltas
        NsInstantiationLevels VnfToInstantiationLevelMapping NsToInstantiationLevelMapping
        VirtualLinkToInstantiationLevelMapping VnfToLevelMapping NsToLevelMapping
    """)
)
# The lists of ids in an NSD only repeat what its profiles name.
SOL006 = key_names("""
    id name description product-name provider version designer software-version vnfm-info invariant-id short-name
    product-info-name product-info-description localization-language default-localization-language vendor logo
    vnfd-id nested-nsd-id pnfd-id vnfd-id-ref vnfd-connection-point-ref.vnfd-connection-point-ref
    constituent-base-element-id alternative-sw-image-desc virtual-storage-desc.sw-image-desc
    cloud-init cloud-init-file supplemental-boot-data boot-order boot-data configurable-properties modifiable-attributes
    monitoring-parameter monitoring-parameters monitored-info alarm indicator healing-aspect scaling-aspect auto-scale
    autoscale-rule lcm-operations-configuration lifecycle-management-script ns-configuration test-access
    max-number-of-instances max-bit-rate-requirements max-bitrate-requirements
    mgmt-cp ext-cpd.int-cpd ext-cpd.int-virtual-link-desc k8s-cluster-net mgmt-network vim-network-name
    layer-protocol protocol order role trunk-mode position vpci mac-address ip-address virtual-link-protocol-data
    ip-profiles ip-profile-ref security-group-rule security-group-rule-id port-security-enabled
    port-security-disable-strategy vld.type flow-pattern=mesh flow-pattern=line rdma-enabled=false
    vnf-configuration vnf-configuration-id vdu-configuration vdu-configuration-id kdu-configuration
    bandwidth=0 bitrate-requirement=0
""")
PRICES = key_names("vim_url pil_description pil_jitter")
