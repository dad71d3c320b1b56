"""The keys of other tools' documents that have no bearing on a plan, nor has anything inside them.

A name stands for that key wherever it is, `parent.key` for it only there, and `key=value` for it with that value.
"""


def _keys(text: str) -> frozenset[str]:
    return frozenset(text.split())


KUBERNETES = _keys("""
    apiVersion metadata.labels metadata.namespace metadata.name uid resourceVersion selfLink creationTimestamp
    generation generateName managedFields finalizers remainingItemCount spec.selector strategy updateStrategy
    revisionHistoryLimit progressDeadlineSeconds minReadySeconds serviceName podManagementPolicy backoffLimit
    ttlSecondsAfterFinished activeDeadlineSeconds volumeClaimTemplates containers.name initContainers.name image
    imagePullPolicy imagePullSecrets command args env envFrom workingDir volumeMounts volumes.name configMap secret
    projected downwardAPI emptyDir hostPath stdin tty lifecycle livenessProbe readinessProbe startupProbe
    securityContext terminationMessagePath terminationMessagePolicy terminationGracePeriodSeconds ports.name
    nodeSelector matchExpressions.operator containerPort protocol restartPolicy dnsPolicy dnsConfig hostname subdomain
    hostAliases serviceAccount serviceAccountName automountServiceAccountToken enableServiceLinks schedulerName
    preemptionPolicy tolerationSeconds tolerations preferredDuringSchedulingIgnoredDuringExecution podCIDR podCIDRs
    providerID externalID timeAdded taints.value taints.key status.capacity status.allocatable addresses daemonEndpoints
    nodeInfo images conditions volumesAttached volumesInUse declaredFeatures runtimeHandlers features status.phase
    hostIP hostIPs podIP podIPs qosClass startTime observedGeneration status.replicas readyReplicas availableReplicas
    updatedReplicas
""")
OPENSTACK = _keys("""
    id uuid links generation resource_provider_generation root_provider_uuid hypervisors_links cpu_info host_ip
    current_workload disk_available_least free_disk_gb free_ram_mb hypervisor_type hypervisor_version running_vms uptime
    disabled_reason servers created_at updated_at deleted deleted_at metadata.availability_zone zoneState vcpus
    vcpus_used memory_mb memory_mb_used local_gb local_gb_used active available min_unit=1 step_size=1 nova-conductor
    nova-scheduler nova-consoleauth
""")
SOL001 = _keys("""
    tosca_definitions_version metadata imports node_types data_types policy_types interface_types
    description inputs outputs interfaces artifacts attributes substitution_mappings sw_image_data boot_data boot_order
    configurable_properties modifiable_attributes monitoring_parameters max_number_of_instances max_bitrate_requirements
    descriptor_id descriptor_version provider product_name software_version vnfm_info flavour_id flavour_description
    properties.name layer_protocols protocol order connectivity_type virtual_link_protocol_data aspects aspect deltas
    scale_info cpu_architecture requirements virtual_storage requested_additional_capabilities
    virtual_block_storage_data properties.levels leaf targets type vnic_type=normal
""")
SOL006 = _keys("""
    id name description product-name provider version designer software-version vnfm-info mgmt-cp ext-cpd sw-image-desc
    alternative-sw-image-desc cloud-init cloud-init-file supplemental-boot-data monitoring-parameter alarm
    lcm-operations-configuration scaling-aspect max-number-of-instances vnfd-id virtual-link-desc int-virtual-link-desc
    virtual-network-interface-requirement constituent-cpd-id mgmt-network short-name vendor logo type vim-network-name
    vnfd-connection-point-ref.vnfd-connection-point-ref vnfd-id-ref type-of-storage
""")
PRICES = _keys("vim_url pil_description pil_jitter")
