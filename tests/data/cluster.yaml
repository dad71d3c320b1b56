apiVersion: v1
kind: List
items:
  - kind: Node
    metadata: {name: n1.example, labels: {kubernetes.io/hostname: n1, topology.kubernetes.io/zone: east}}
    status: {allocatable: {cpu: 7500m, memory: 16Gi, pods: "110"}, capacity: {cpu: "8"}}
  - kind: Node
    metadata: {name: n2}
    spec: {taints: [{key: dedicated, value: gpu, effect: NoExecute}]}
    status: {allocatable: {cpu: "8", memory: 16Gi, pods: "110"}}
  - kind: Pod
    metadata: {name: busy}
    spec: {nodeName: n1.example, containers: [{name: c, resources: {limits: {cpu: 500m, memory: 1Gi}}}]}
    status: {phase: Running}
  - kind: Deployment
    metadata: {name: amf}
    spec:
      replicas: 2
      template:
        spec:
          initContainers:
            - {name: proxy, restartPolicy: Always, resources: {requests: {cpu: 100m, memory: 256Mi}}}
            - {name: migrate, resources: {requests: {cpu: "2", memory: 64Mi}}}
          containers:
            - {name: main, resources: {requests: {cpu: "1", memory: 768Mi}, limits: {cpu: "4"}}}
